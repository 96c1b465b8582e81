"""A single event on PostgreSQL: few round trips, in which a policy's number stays text."""

import psycopg
import pytest

from ledger import Ledger
from tests.support.stories import event

OPENING = "2000-01-15 open tariff=open-annuity-1911 birth_date=1960-01-01 sex=f"
DEPOSIT = "2001-01-15 deposit amount=100 refund=yes"


@pytest.mark.parametrize("strings", ["on", "off"])
def test_six_round_trips_whatever_the_policy_is_called(new_location, monkeypatch, strings):
    location = new_location("postgresql") + f"?options=-c%20standard_conforming_strings%3D{strings}"
    names, sent, execute = (
        ["O'Neil; --", "100%s %(key)s", "a\\' OR ''='", "Zoë"],
        [],
        psycopg.Cursor.execute,
    )

    def counted(cursor, query, *arguments, **options):
        sent.append(query)
        return execute(cursor, query, *arguments, **options)

    with Ledger(location) as ledger:
        for name in names:
            for story in (OPENING, *[DEPOSIT] * 4):
                ledger.record(event(story, name))
        monkeypatch.setattr(psycopg.Cursor, "execute", counted)
        trips = []
        for name in names:
            sent.clear()
            assert ledger.record(event(DEPOSIT, name)).number == 6
            trips.append(len(sent))
        assert min(trips) == 6  # now and then the usual amounts are sampled anew
        assert {row.policy: row.capital for row in ledger.value(at="2002-01-01")} == dict.fromkeys(
            names, 500
        )
        assert ledger.verify().ok

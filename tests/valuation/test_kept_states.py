"""A new date is valued from states in memory, and must give what the database gives."""

from datetime import date

import pytest

from ledger.book import workers
from ledger.valuation import kept_states
from tests.faults.books import fill
from tests.support.stories import event


@pytest.mark.parametrize("room", [1, 2**20])
def test_new_dates_after_new_events_and_as_known_earlier(
    ledger, location, tmp_path, monkeypatch, room
):
    monkeypatch.setattr(workers, "POLICIES_IN_A_RANGE", 2)
    monkeypatch.setattr(kept_states, "MOST_BYTES", room)
    days = (date(year, 6, 30) for year in range(2005, 2020))

    def assert_same(known_at=None):
        day = next(days)
        listed = ledger.browsing.policies(day, known_at=known_at)
        assert [(row.policy, *row[4:]) for row in listed] == list(
            ledger.value(at=day, known_at=known_at)
        )

    fill(location, tmp_path, 5)
    first = ledger.seal().position
    ledger.record(event("2001-01-01 withdrawal amount=100", "A00001"))
    assert_same()
    assert_same(first)
    ledger.record(event("2002-01-01 withdrawal amount=200", "A00004"))
    ledger.record(
        event("2000-01-15 open tariff=open-annuity-1911 birth_date=1960-01-01 sex=f", "A")
    )
    ledger.reverse("A00000", 2, reason="A slip")
    ledger.reverse("A00000", 1, reason="A slip")
    assert_same()
    assert_same(first)

"""The journal's amounts, reasons, restatements and filters."""

import sqlite3
from contextlib import closing
from datetime import date

import pytest

from engine.events import Death, Withdrawal
from tests.support.paying import set_clock


def test_the_filters_narrow_it(pensioner, command, monkeypatch):
    pensioner.close("1930-12-31")
    set_clock(monkeypatch, "2098-03-15")
    late = Withdrawal(policy="P", date="1920-01-01", amount="100.50")
    pensioner.as_user("anna").record(late, restate=True, reason="Found late")
    pensioner.record(Death(policy="P", date="1940-01-01"))

    (line,) = pensioner.journal(restatements=True)
    assert (line.currency, str(line.amount)) == (pensioner.tariffs()[0].currency, "100.50")
    assert (line.reason, line.restates) == ("Found late", date(1930, 12, 31))
    assert pensioner.journal(user="anna") == pensioner.journal(kind="withdrawal") == [line]
    of_march = pensioner.journal(start="2098-03-14", end="2098-03-16")
    assert [each.event for each in of_march] == ["death", "withdrawal"]
    assert pensioner.journal(end="2098-03-13", count=1)[0].event == "close"
    assert not pensioner.journal(start="2098-03-17")
    assert "Found late" in command("journal", "--by", "anna", "--from", "2098-01-01").out

    assert not any(
        "Quirinus" in str(each) or "Xaverine" in str(each) for each in pensioner.journal()
    )
    pensioner.erase("P")
    (line,) = pensioner.journal(restatements=True)
    assert line.reason is None


@pytest.mark.parametrize("database_kind", ["sqlite"])
@pytest.mark.parametrize("payload", ["{", "[]", '{"amount":"x","tariff":"none"}'])
def test_a_damaged_entry_is_listed_all_the_same(pensioner, payload):
    positions = [line.position for line in pensioner.journal()]
    with closing(sqlite3.connect(pensioner.path)) as raw, raw:
        for (name,) in raw.execute(
            "SELECT name FROM sqlite_master WHERE type = 'trigger'"
        ).fetchall():
            raw.execute(f"DROP TRIGGER {name}")
        raw.execute("UPDATE events SET payload = ? WHERE policy = 'P'", [payload])
    assert [line.position for line in pensioner.journal()] == positions

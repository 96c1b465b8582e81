import json
from pathlib import Path

import pytest

from engine.refusals import AgeOutOfRange, InvalidTariff
from ledger import Ledger
from tests.products.cover.tariffs import tariff
from tests.products.test_bonuses import alive, annuity, money
from tests.support.database import remove_triggers, sql
from tests.support.stories import event, events

OPEN = "2010-01-01 open tariff={} birth_date=1950-01-01 sex=m\n2010-01-01 cover amount=1000"


@pytest.fixture
def book(ledger):
    """At 2 %, A on 3.5 % needs more, and B on 1 % less."""
    ledger.add_tariff(tariff("annuity"))
    ledger.add_tariff(tariff("annuity", 0.01, name="careful"))
    ledger.record_all([*events(OPEN.format("annuity"), "A"), *events(OPEN.format("careful"), "B")])
    Path("today.toml").write_text("[basis]\ninterest = 0.02\n")
    return ledger


def needed(age):
    at_two = sum(1.02**-year * alive(age, year) for year in range(1, 101 - age))
    return money(1000 * at_two) - money(1000 * annuity(age))


def lines(ledger, start, end, **options):
    report = ledger.movement(start=start, end=end, **options)
    found = {row.line: row.amount for row in report}
    assert abs(found["rounding"]) <= report.facts["rounding_bound_CHF"]
    return found


def test_no_policys_surplus_pays_for_anothers_strengthening(book):
    closed = book.close("2020-01-01", basis="today.toml")
    assert [row.strengthening for row in closed] == [needed(70), 0]
    assert closed.totals[0].strengthening == needed(70)
    assert [row[:10] for row in closed] == list(book.value(at="2020-01-01"))
    assert book.closed_values("2020-01-01") == closed


def test_the_movement_books_holds_and_releases_it(book):
    book.close("2020-01-01", basis="today.toml")
    book.close("2021-01-01", basis="today.toml")
    book.close("2022-01-01")
    first = lines(book, "2019-01-01", "2020-01-01")
    assert first["strengthening"] == needed(70)
    assert first["closing"] == book.value(at="2020-01-01").totals[0].total_reserve + needed(70)
    second = lines(book, "2020-01-01", "2021-01-01")
    assert (second["opening"], second["restatements"]) == (first["closing"], 0)
    assert second["strengthening"] == needed(71) - needed(70)
    assert "strengthening" not in lines(book, "2021-01-01", "2021-06-30")
    assert "strengthening" not in lines(book, "2019-01-01", "2020-01-01", tariff="careful")
    assert lines(book, "2021-06-30", "2022-01-01")["strengthening"] == -needed(71)


def test_a_close_without_a_basis_stores_nothing_more(book, location):
    assert book.close("2020-01-01")[0]._fields[-1] == "total_reserve"
    assert json.loads(sql(location, "select content from details")[0][0])[-1] == "annuity"
    (payload,) = sql(location, "select payload from events where kind = 'close'")[0]
    assert "basis" not in payload
    assert "strengthening" not in payload


def test_verify_needs_no_file_and_sees_a_changed_cent(book, location, new_location):
    rates = "".join(f"{age},{min(0.0004 * 1.1 ** (age - 30), 1)}\n" for age in range(30, 115))
    Path("new.csv").write_text("age,qx\n" + rates)
    Path("today.toml").write_text('[basis]\ntable = "new.csv"\ninterest = 0.0125\n')
    closed = book.close("2020-01-01", basis="today.toml")
    assert closed[0].strengthening == book.revalue(at="2020-01-01", basis="today.toml")[0].shortfall
    for name in ("new.csv", "today.toml"):
        Path(name).unlink()
    book.record(event("2019-01-01 death", "A"), restate=True, reason="Late")
    book.export("all.jsonl")
    with Ledger(new_location("sqlite")) as copy:
        copy.restore("all.jsonl")
        assert copy.verify().ok
    remove_triggers(location)
    row = json.loads(sql(location, "select content from details where policy = 'A'")[0][0])
    changed = json.dumps([*row[:-1], row[-1] + 1], separators=(",", ":"))
    sql(location, f"update details set content = '{changed}' where policy = 'A'")
    assert any("strengthening was" in finding.cause for finding in book.verify().findings)


def test_a_basis_that_cannot_value_the_book_closes_nothing(book):
    Path("old.csv").write_text("age,qx\n90,0.2\n91,0.5\n92,1\n")
    for keys, refusal in (('table = "old.csv"', AgeOutOfRange), ("intrest = 0.01", InvalidTariff)):
        Path("today.toml").write_text(f"[basis]\n{keys}\n")
        with pytest.raises(refusal):
            book.close("2020-01-01", basis="today.toml")
    assert not book.closes()

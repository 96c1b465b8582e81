"""Closing, and the movement of the reserve."""

import random
from collections import Counter
from datetime import date, timedelta
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.figures import array_movement
from engine.refusals import InvalidDate
from tests.support.histories import meddle, random_book, random_day
from tests.support.stories import Story, event, story


def lines_of(report):
    return {row.line: row.amount for row in report if row.amount}


def test_closed_figures_stay_and_a_late_event_shows_as_a_restatement(pensioner):
    closed = pensioner.close("1945-12-31")
    pensioner.record(event("1945-06-15 withdrawal amount=3000"), restate=True, reason="Late")
    assert pensioner.closed_values("1945-12-31") == closed
    assert pensioner.value(at="1945-12-31", known_at=closed.facts["position"]) == closed
    lines = lines_of(pensioner.movement(start="1945-12-31", end="1946-12-31"))
    assert lines["opening"] == closed[0].total_reserve
    assert lines["restatements"] == Decimal("-3074.37")  # 6148.75 became 3074.38
    assert [(row.date, row.rules_version) for row in pensioner.closes()] == [
        (date(1945, 12, 31), 1)
    ]
    assert pensioner.verify().ok


def test_a_close_far_in_the_future_is_taken_for_a_slip(pensioner):
    with pytest.raises(InvalidDate):
        pensioner.close("2225-12-31")


def test_each_line_of_a_year_in_payment_by_hand():
    policy = story("""
        1936-04-15 deposit amount=134179 refund=no
        1936-04-15 declaration first_payment=1937-04-15
    """)  # buys 10000 a year at 55
    start, end = (policy.at(day).deckungskapital for day in ("1936-04-15", "1937-04-15"))
    lines = lines_of(policy.ledger.movement(start="1936-04-14", end="1937-04-15"))
    table = policy.ledger.tariff("open-annuity-1911").basis.tables[0]
    expected = {
        "deposits": 134179,
        "interest": start * Decimal("0.035"),
        "survivorship": Decimal(table.at(55)) * (end + 10500),
        "loadings": start - 134179 - 500,
        "pensions": -10000,
        "closing": end,
    }
    lines.pop("rounding", None)
    assert lines == pytest.approx(expected, abs=Decimal("0.01"))


def test_a_death_refunds_the_capital_and_releases_the_rest(pensioner):
    last = pensioner.value(at="1940-10-15")[0]
    pensioner.record(event("1940-10-15 death"))
    lines = lines_of(pensioner.movement("P", start="1940-04-15", end="1941-04-15"))
    assert lines["refunds"] == -6105
    released = last.deckungskapital + last.accrued_pension
    assert lines["release_by_death"] == pytest.approx(-released, abs=Decimal("0.01"))


@given(st.integers(0, 10**6))
def test_the_movement_adds_up_on_random_books(seed):
    rng, ledger = random.Random(seed), Story().ledger
    openings = random_book(rng, ledger, 4)
    start = random_day(rng, 1979, 2010)
    end = start + timedelta(rng.choice([1, 30, 365, 4000, 40_000]))
    opening = sum(row.total_reserve for row in ledger.close(start))
    for _ in range(4):
        meddle(rng, ledger, openings)
    period = {"start": start, "end": end}
    book = ledger.movement(**period)
    tariffs = [ledger.movement(**period, tariff=name) for name in {o.tariff for o in openings}]
    policies = [ledger.movement(opened.policy, **period) for opened in openings]
    for report in (book, *tariffs, *policies):
        lines = lines_of(report)
        assert abs(lines.get("rounding", 0)) <= report.facts.get("rounding_bound_CHF", 0)
        assert lines.pop("closing", 0) == sum(lines.values())
    whole = lines_of(book)
    assert whole.get("opening", 0) == opening
    assert whole.get("closing", 0) == sum(row.total_reserve for row in ledger.value(at=end))
    for parts in (tariffs, policies):
        added = Counter()
        for report in parts:
            added.update(lines_of(report))
        assert {line: amount for line, amount in added.items() if amount} == whole


def test_a_wrong_line_would_show_in_the_rounding(pensioner, monkeypatch):
    monkeypatch.setattr(array_movement, "period_flows", lambda *_: ())
    report = pensioner.movement(start="1940-01-01", end="1941-01-01")
    assert lines_of(report)["rounding"] > report.facts["rounding_bound_CHF"]

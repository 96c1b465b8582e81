"""A policy taken over in mid-life goes on as its full history would."""

import random
from datetime import date, timedelta
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.calendar import to_date, to_day
from engine.events import Takeover
from engine.refusals import AlreadyOpen, EventDoesNotFit, InvalidAmount
from ledger.files.tariffs import bundled_tariff
from tests.support.histories import opening, possible_events, random_day
from tests.support.stories import Story, event, events

HOLDER = "tariff=open-annuity-1911 birth_date=1881-01-20 sex=m anniversary=1911-04-15"


def takeovers(ledger, opened, day):
    """What an old system would export: each layer's balances, rounded to cents."""
    holder = {name: getattr(opened, name) for name in ("policy", "tariff", "birth_date", "sex")}
    view = ledger.policy("P")
    if opened.salary:
        salary = max(e.salary for e in view.events if e.date <= day and e.kind != "death")
        return [Takeover(date=day, anniversary=opened.date, salary=salary, **holder)]
    found = []
    for row in view.layers(day):
        layer = view.state.layers[row.layer]
        plan = layer.terms
        if row.pension or row.capital:
            found.append(
                (
                    plan.deposit,
                    Takeover(
                        date=day,
                        layer=row.layer,
                        anniversary=to_date(layer.at(to_day(day)).origin),
                        pension=row.pension,
                        capital=row.capital,
                        first_payment=to_date(plan.first_payment) if plan.first_payment else None,
                        frequency=plan.frequency,
                        gradual_waiver=plan.gradual,
                        **holder,
                    ),
                )
            )
    return [taken for _, taken in sorted(found, key=lambda pair: pair[0])]


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from(["open-annuity-1911"] * 3 + ["staff-pension-1932"]))
def test_random_policies_agree_with_their_full_histories(seed, tariff):
    rng = random.Random(seed)
    opened = opening(rng, "P", tariff, tariff.startswith("staff"))
    history = possible_events(rng, opened, bundled_tariff, attempts=20)
    day = random_day(rng, 1992, 2000)
    past, future = [e for e in history if e.date <= day], [e for e in history if e.date > day]
    full, moved = Story().ledger, Story().ledger
    full.record_all(past)
    balances = takeovers(full, opened, day)
    if not balances or past[-1].kind == "death":
        return
    moved.record_all(balances + future)
    full.record_all(future)

    days = [day + timedelta(400 * step) for step in range(16)]
    # Half a cent of pension is worth under 25 times as much in reserve, and goes on growing.
    pensions = full.timeline("P", days)
    for ours, theirs in zip(moved.timeline("P", days), pensions, strict=True):
        rounding = Decimal("0.005") * len(balances) * 4
        assert ours.status == theirs.status
        assert ours.pension == pytest.approx(theirs.pension, abs=2 * rounding + Decimal("0.01"))
        assert ours.total_reserve == pytest.approx(theirs.total_reserve, abs=25 * rounding)
    period = {"start": day + timedelta(1), "end": days[-1]}
    ours, theirs = (
        sorted(ledger.payments(**period), key=lambda row: (row.date, row.kind, row.layer))
        for ledger in (moved, full)
    )
    assert [(row.date, row.kind) for row in ours] == [(row.date, row.kind) for row in theirs]
    for own, other in zip(ours, theirs, strict=True):
        assert own.amount == pytest.approx(other.amount, abs=25 * rounding)


def test_a_takeover_pays_nothing_and_is_compared_with_the_old_reserve():
    ledger = Story().ledger
    line = f"1936-12-31 takeover {HOLDER} pension=875.56 capital=6000 first_payment=1937-04-15"
    receipt = ledger.record_all([event(f"{line} old_reserve=15100")])
    (row,) = receipt.takeovers
    assert row.total_reserve == ledger.value(at="1936-12-31")[0].total_reserve
    assert row.difference == row.total_reserve - 15100
    paid = ledger.payments(start="1900-01-01", end="1937-12-31")
    assert [(row.date, row.amount) for row in paid] == [(date(1937, 4, 15), Decimal("875.56"))]
    lines = {row.line: row.amount for row in ledger.movement(start="1936-12-30", end="1936-12-31")}
    assert lines["takeovers"] == pytest.approx(lines["closing"], abs=Decimal("0.02"))


@pytest.mark.parametrize(
    ("text", "refusal"),
    [
        (f"1936-12-31 takeover {HOLDER} pension=100 capital=6000", InvalidAmount),
        (f"1936-12-31 takeover {HOLDER} pension=100 salary=5", EventDoesNotFit),
        (
            f"1936-12-31 takeover {HOLDER} pension=100\n"
            "1937-01-01 takeover anniversary=1912-01-01 pension=1 sex=f",
            AlreadyOpen,
        ),
    ],
)
def test_balances_that_contradict_each_other_are_refused(text, refusal):
    with pytest.raises(refusal):
        Story().ledger.record_all(events(text))

"""What falls due by the passing of time alone."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from engine.basis.annuities import FINAL_PAYMENTS
from engine.calendar import (
    FOREVER,
    Day,
    add_months,
    anniversary,
    part,
    recurring,
    whole_months,
    whole_years,
    years_strictly_before,
)
from engine.policy.costs import Costs
from engine.policy.formulas import amount_at, period_pension, read_clock
from engine.policy.layers import Layer, LayerState, Note


class Period(NamedTuple):
    """The time that one due date settles."""

    due: Day
    length: float  # in years
    age: int  # at its start


def spans(layer: Layer, after: Day, until: Day) -> Iterator[tuple[LayerState, Day, Day]]:
    """Each state with its share of the time after `after`, up to and including `until`."""
    ends = [state.since for state in layer.states[1:]]
    for state, end in zip(layer.states, [*ends, FOREVER], strict=True):
        start, end = max(state.since, after), min(end, until)
        if start < end and (state.amount or state.capital):
            yield state, start, end


def periods(state: LayerState, after: Day, until: Day = FOREVER) -> Iterator[Period]:
    """The due dates after `after`, up to and including `until`."""
    origin, first_due = state.origin, state.first_due
    step, advance = 12 // state.frequency, state.curve.schedule.advance
    if after < first_due <= until and first_due != origin:
        years = years_strictly_before(origin, first_due)
        whole = first_due == anniversary(origin, years + 1)
        length = 1.0 if whole else part(anniversary(origin, years), first_due)
        yield Period(first_due, length, state.entry_age + years)
    for due in recurring(first_due, step, after, until):
        start = due if advance else add_months(first_due, (due >> 5) - (first_due >> 5) - step)
        yield Period(due, 1 / state.frequency, state.entry_age + whole_years(origin, start))


def pension_for(state: LayerState, period: Period) -> float:
    """The unrounded pension of a period, the interest on the capital included."""
    year = state.curve.at(period.age)
    return period_pension(amount_at(state, period.age), state.capital, year, period.length)


def anniversaries(state: LayerState, after: Day, until: Day) -> Iterator[tuple[Day, int]]:
    """Each anniversary after `after`, up to and including `until`, with the age reached."""
    first = whole_years(state.origin, after) + 1
    for years in range(first, whole_years(state.origin, until) + 1):
        yield anniversary(state.origin, years), state.entry_age + years


def premiums(state: LayerState, after: Day, until: Day) -> Iterator[tuple[Day, float]]:
    """Each due date after `after`, up to and including `until`, with the gross yearly premium."""
    origin, step = state.origin, 12 // state.curve.schedule.premium_frequency
    first, last = whole_months(origin, after) // step + 1, whole_months(origin, until) // step
    for months in range(first * step, last * step + 1, step):
        if premium := state.curve.at(state.entry_age + months // 12).premium:
            yield add_months(origin, months), state.amount * premium


def bill_note(costs: Costs, yearly: float, frequency: int) -> Note:
    if not costs.adds_to_bill:
        return ("yearly premium / m = {:money} / {}", yearly, frequency)
    text = (
        "(premium + fee) (1 + loading) (1 + tax) / m = "
        "({:money} + {:money}) x {:factor} x {:factor} / {}"
    )
    factors = 1 + costs.loading_for(frequency), 1 + costs.premium_tax
    return (text, yearly, costs.policy_fee, *factors, frequency)


def dues(state: LayerState, after: Day, until: Day) -> Iterator[tuple[Day, str, float]]:
    """Day, kind and unrounded cents of all that is due after `after`, up to `until`."""
    curve = state.curve
    for period in periods(state, after, until):
        if not curve.at(period.age).reinvests and (pension := pension_for(state, period)):
            yield period.due, "pension", pension
    for day, age in anniversaries(state, after, until):
        if lump := curve.at(age - 1).lump:
            yield day, "benefit", state.amount * lump
    if curve.has_premiums:
        billed, frequency = curve.tariff.costs.billed, curve.schedule.premium_frequency
        for day, yearly in premiums(state, after, until):
            yield day, "premium", billed(yearly, frequency)


def final_pension(state: LayerState, day: Day) -> float:
    """The unrounded life pension that a death on the day pays, by the tariff's terms."""
    final_payment = state.curve.tariff.final_payment
    if not FINAL_PAYMENTS[final_payment]:
        return 0.0
    clock = read_clock(state, day)
    length = next(periods(state, day)).length if final_payment == "full" else clock.settled_part
    return amount_at(state, clock.age) * state.curve.at(clock.age).accrual * length

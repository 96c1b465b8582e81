"""The formulas for a layer's figures, and their use on one state.

The formulas are plain arithmetic, so that `engine.figures` runs the very same on arrays.
"""

from __future__ import annotations

from typing import Any, NamedTuple, TypeVar

from engine.calendar import Day, add_months, anniversary, part, whole_months, whole_years
from engine.policy.curves import PLAIN
from engine.policy.layers import LayerState

Number = TypeVar("Number", bound=Any)
# A named tuple's own constructor takes twice as long, and a replay makes millions.
_new = tuple.__new__


class Figures(NamedTuple):
    """Unrounded cents."""

    pension: float
    capital: float
    capital_reserve: float
    deckungskapital: float
    accrued_pension: float
    unearned_premium: float

    @property
    def life_reserve(self) -> float:
        """What is held for all but the refundable capital."""
        return self.deckungskapital + self.accrued_pension + self.unearned_premium

    @property
    def total_reserve(self) -> float:
        return self.capital_reserve + self.life_reserve


FIGURE_NAMES = (*Figures._fields, "total_reserve")


class Clock(NamedTuple):
    """Where a day lies in a layer's year."""

    age: int  # at the last anniversary
    year_part: float  # f: since the last anniversary
    settled: Day  # the last due date, or anniversary before the first
    settled_age: int
    settled_part: float  # g: since then


def grown_amount(amount: Number, capital: Any, then: Any, now: Any) -> Number:
    """The amount after reinvesting from the year `then` to the year `now`."""
    ratio = now.growth / then.growth
    grown: Number = amount * ratio + capital * (now.capital_growth - then.capital_growth * ratio)
    return grown


def interest_factor(rate: Number, g: Number, compound: bool) -> Number:
    """What a capital of 1 has become after the part `g` of a year (1911, equations 44, 45)."""
    factor: Number = (1 + rate) ** g if compound else 1 + rate * g
    return factor


def period_pension(amount: Number, capital: Any, year: Any, length: Any) -> Number:
    """For a period of `length` years, the interest on the capital included."""
    pension: Number = (amount * year.accrual + capital * year.interest) * length
    return pension


def layer_figures(
    amount: Number,
    capital: Any,
    year: Any,
    rate: Number,
    factor: Number,
    f: Number,
    g: Number,
    u: Number,
) -> tuple[Number, Number, Number, Number, Number, Number]:
    """The `Figures`, from one `Year` or from its columns.

    `g` is the part of a year's pension that has accrued, and `u` that of its premium unearned.
    """
    return (
        amount * year.pension + capital * rate,
        capital,
        capital * factor,
        amount * ((1 - f) * year.reserve + f * year.reserve_end),
        amount * year.accrual * g,
        amount * year.premium * u,
    )


def read_clock(state: LayerState, day: Day) -> Clock:
    origin, first_due, frequency = state.origin, state.first_due, state.frequency
    years = whole_years(origin, day)
    last_anniversary = anniversary(origin, years)
    age = state.entry_age + years
    f = part(last_anniversary, day)
    if day < first_due or (first_due == origin and frequency == 1):
        return _new(Clock, (age, f, last_anniversary, age, f))
    step = 12 // frequency
    settled = add_months(first_due, whole_months(first_due, day) // step * step)
    g = min(part(settled, day), 1 / frequency)
    return _new(Clock, (age, f, settled, age - (settled < last_anniversary), g))


def accrued_part(state: LayerState, clock: Clock) -> float:
    """Of a year's pension. In advance it is negative: the part that is paid ahead."""
    return clock.settled_part - state.curve.schedule.advance / state.frequency


def last_premium_day(state: LayerState, day: Day) -> Day:
    """The due date of the premium that pays for the day, if there is one in that year."""
    step = 12 // state.curve.schedule.premium_frequency
    return add_months(state.origin, whole_months(state.origin, day) // step * step)


def unearned_part(state: LayerState, day: Day) -> float:
    """Of a year's premium: from the day to the next due date."""
    length = 1 / state.curve.schedule.premium_frequency
    return length - min(part(last_premium_day(state, day), day), length)


def amount_at(state: LayerState, age: int) -> float:
    if age == state.base_age or not (then := state.curve.at(state.base_age)).reinvests:
        return state.amount
    return grown_amount(state.amount, state.capital, then, state.curve.at(age))


def capital_factor(state: LayerState, clock: Clock) -> float:
    rate = state.curve.at(clock.settled_age).interest
    return interest_factor(rate, clock.settled_part, state.curve.tariff.compound_interest)


def figures_of(state: LayerState, day: Day) -> Figures:
    """One state's figures after what falls due on the day. No floor is applied."""
    age, f, _, settled_age, g = clock = read_clock(state, day)
    curve, capital = state.curve, state.capital
    rate, factor = 0.0, 1.0
    if capital:
        rate, factor = curve.at(settled_age).interest, capital_factor(state, clock)
    u = 1 - f
    if curve.schedule is not PLAIN:
        g, u = accrued_part(state, clock), unearned_part(state, day) * curve.schedule.held
    figures = layer_figures(amount_at(state, age), capital, curve.at(age), rate, factor, f, g, u)
    return _new(Figures, figures)


def reported_figures(state: LayerState, day: Day) -> Figures:
    """The figures with the tariff's floor, if it has one."""
    figures = figures_of(state, day)
    if state.curve.tariff.floor_reserve and figures.deckungskapital < 0:
        return figures._replace(deckungskapital=0.0)
    return figures

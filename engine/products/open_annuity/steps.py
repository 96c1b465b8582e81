"""The steps from one state of an open-term layer to the next, and those it takes by itself."""

from __future__ import annotations

from itertools import chain
from typing import NamedTuple

from engine.basis.basis import UNSELECTED
from engine.basis.tables import OLDEST_AGE
from engine.calendar import FOREVER, Day, anniversary, recurring, whole_years, years_strictly_before
from engine.money import round_cents
from engine.policy.curves import Curve
from engine.policy.dues import Period, pension_for, periods
from engine.policy.formulas import amount_at, grown_amount, period_pension
from engine.policy.layers import Layer, LayerState, Line, Note, new_state
from engine.products.open_annuity.curves import DEFERRED, OpenTerms

_LOADINGS = Line.LOADINGS  # a member of an enumeration is slow to look up
_WAIVED = "{}: K = {:money} - {:money}; R = R + W / P({}) = {:money} + {:money} / {:factor}"
_STARTED = (
    "In payment, first due {:day}, m = {}: "
    "R = R P({}) / P({}, m) = {:money} x {:factor} / {:factor}"
)


class Decisions(NamedTuple):
    """What the holder has decided for a layer."""

    deposit: int  # the place of the event that it stems from; the parts of a split share it
    first_payment: Day = 0
    frequency: int = 1
    gradual: bool = False


def is_declared(layer: Layer[Decisions], day: Day) -> bool:
    """By the holder, or by passing the latest start age."""
    if layer.terms.first_payment:
        return True
    state = layer.at(day)
    terms: OpenTerms = state.curve.tariff.terms
    return state.entry_age + whole_years(state.origin, day) > terms.latest_start_age


def rolled(
    state: LayerState,
    day: Day,
    age: int,
    pension: float,
    capital: int,
    line: Line | None,
    note: Note,
) -> LayerState:
    """The state with other balances, from the day on."""
    _, curve, _, _, origin, entry_age, _, first_due, frequency, _, _ = state
    return new_state(
        (day, curve, pension, capital, origin, entry_age, age, first_due, frequency, line, note)
    )


def waived(
    state: LayerState, day: Day, age: int, cents: int, price_age: int, price: float, title: str
) -> LayerState:
    _, curve, pension, capital, origin, entry_age, base_age, first_due, m, _, _ = state
    if age != base_age:
        pension = amount_at(state, age)
    note = (_WAIVED, title, capital, cents, price_age, pension, cents, price)
    amount, left = pension + cents / price, capital - cents
    return new_state(
        (day, curve, amount, left, origin, entry_age, age, first_due, m, _LOADINGS, note)
    )


def curve_from(state: LayerState, start_age: int, frequency: int) -> Curve:
    """The state's life, selected at the start age; in payment, for the last time."""
    sex, entry_age, selected_age, birth_year = state.curve.shape[:4]
    if selected_age != UNSELECTED:
        selected_age = start_age
    return state.curve.tariff.curve((sex, entry_age, selected_age, birth_year, frequency))


def foresee(layer: Layer[Decisions], day: Day, horizon: Day = FOREVER) -> None:
    """Add the states that follow from the decisions with no further event."""
    state, decided = layer.at(day), layer.terms
    if decided.first_payment and state.curve.shape[4] == DEFERRED:
        state = _started(state, decided, day)
        layer.change(state)
    if decided.gradual and state.capital:
        _waive_gradually(layer, state, max(day, state.since), horizon)


def _started(state: LayerState, decided: Decisions, day: Day) -> LayerState:
    _, deferred, _, capital, origin, entry_age, *_ = state
    _, first, m, _ = decided
    years = years_strictly_before(origin, first)
    age, since = entry_age + years, max(day, anniversary(origin, years))
    curve = curve_from(state, age, m)
    before, yearly, paid = amount_at(state, age), deferred.at(age).price, curve.at(age).price
    note = (_STARTED, first, m, age, age, before, yearly, paid)
    pension = before * (yearly / paid)
    return new_state(
        (since, curve, pension, capital, origin, entry_age, age, first, m, _LOADINGS, note)
    )


def _last_priced(curve: Curve, age: int) -> int:
    while not curve.at(age).price:
        age -= 1
    return age


def _waive_gradually(layer: Layer[Decisions], state: LayerState, after: Day, until: Day) -> None:
    """A step for each payment, so what holds for a whole age is looked up once."""
    first = next(periods(state, after, until), None)
    if first is None or first.age > OLDEST_AGE:
        return
    curve, origin, entry_age = state.curve, state.origin, state.entry_age
    terms: OpenTerms = curve.tariff.terms
    as_published, length = terms.gradual_last_step == "published", 1 / state.frequency
    later = recurring(state.first_due, 12 // state.frequency, first.due, until)
    paid, capital, steps = round_cents(pension_for(state, first)), state.capital, []
    next_anniversary = 0
    for day in chain([first.due], later):
        if day >= next_anniversary:
            years = whole_years(origin, day)
            age, next_anniversary = entry_age + years, anniversary(origin, years + 1)
            year, price_age = curve.at(age), _last_priced(curve, age)
            price = curve.at(price_age).price
        if paid:
            before, cents = state, paid if paid < capital else capital
            state = waived(before, day, age, cents, price_age, price, "Gradual waiver")
            capital -= cents
            paid = round_cents(period_pension(state.amount, capital, year, length))
            if as_published and 0 < capital < paid:
                state, capital = _last_step(before, day, age, cents, price_age), 0
            steps.append(state)
        else:
            paid = round_cents(period_pension(amount_at(state, age), capital, year, length))
        if not capital or age > OLDEST_AGE:
            break
    if steps:
        layer.change(steps[0])
        layer.states += steps[1:]


def _last_step(state: LayerState, day: Day, age: int, cents: int, price_age: int) -> LayerState:
    curve, left = state.curve, state.capital - cents
    price = curve.at(price_age).price
    # Equation 105: only what is left buys pension; the capital just released keeps its interest.
    pension, kept = amount_at(state, age), cents * curve.at(age).interest
    text = "Last step as published: K = 0; R = R + iW + u / P({}) = {:money} + {:money} + {:money}"
    note = (text + " / {:factor}", price_age, pension, kept, left, price)
    return rolled(state, day, age, pension + kept + left / price, 0, _LOADINGS, note)


def rolled_back(layer: Layer[Decisions], taken: Day, day: Day) -> list[LayerState]:
    """The states from the earlier day on that lead to the balances taken over."""
    state, decided = layer.at(taken), layer.terms
    if decided.gradual and state.capital:
        for period in reversed(list(periods(state, day, taken))):
            state = _before_gradual_step(state, period)
    age = state.entry_age + whole_years(state.origin, day)
    if state.curve.shape[4] != DEFERRED:
        start_age = state.entry_age + years_strictly_before(state.origin, decided.first_payment)
        if age < start_age:
            state = _before_start(state, start_age)
    curve = state.curve
    pension = grown_amount(state.amount, state.capital, curve.at(state.base_age), curve.at(age))
    first = rolled(state, day, age, max(pension, 0.0), state.capital, None, ())
    earlier = Layer(layer.name, first, layer.made_by, decided)
    foresee(earlier, day)
    return earlier.states


def _before_gradual_step(state: LayerState, period: Period) -> LayerState:
    """Solves p = (R + iK) t for the payment p, which then left K and bought p / P of R."""
    curve = state.curve
    if curve.at(period.age).reinvests:
        return state
    age = state.entry_age + whole_years(state.origin, period.due)
    price, rate = curve.at(_last_priced(curve, age)).price, curve.at(period.age).interest
    paid = round_cents(pension_for(state, period) / (1 + period.length * (1 / price - rate)))
    return state._replace(amount=state.amount - paid / price, capital=state.capital + paid)


def _before_start(state: LayerState, age: int) -> LayerState:
    deferred = curve_from(state, state.entry_age, DEFERRED)
    pension = state.amount * state.curve.at(age).price / deferred.at(age).price
    return state._replace(
        curve=deferred, amount=pension, base_age=age, first_due=state.origin, frequency=1
    )

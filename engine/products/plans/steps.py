"""What a disablement or a death does to the layers of a policy."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from engine.calendar import Day, anniversary, to_date, to_day, whole_months, whole_years
from engine.events import Partner, Takeover
from engine.money import round_cents
from engine.policy.curves import Curve
from engine.policy.dues import final_pension
from engine.policy.layers import Layer, LayerState, Line, Note, idle_state
from engine.policy.payments import ALL_LAYERS
from engine.policy.policy import Person, Policy, partner_of
from engine.policy.product import LayerTerms
from engine.products.plans.product import Standing, plan_of, premium_of
from engine.refusals import AfterDeath, EventDoesNotFit, InvalidDate
from engine.states.changes import Change, after
from engine.status import ENDED

History = Sequence[tuple[Day, Change]]

_LINES = {
    Change.DISABLEMENT: Line.DISABLEMENT,
    Change.DEATH: Line.RELEASE_BY_DEATH,
    Change.PARTNER_DEATH: Line.RELEASE_BY_DEATH,
}
_NOTES: dict[Change, Note] = {
    Change.DISABLEMENT: ("The insured became disabled",),
    Change.DEATH: ("The insured died",),
    Change.PARTNER_DEATH: ("The partner died",),
}
_TAKEN_OVER = {
    "disabled_on": Change.DISABLEMENT,
    "died_on": Change.DEATH,
    "partner_died_on": Change.PARTNER_DEATH,
}
TAKEOVER_DATES = tuple(_TAKEN_OVER)
_RAN_OUT: Note = ("The cover has run out",)


def running(
    policy: Policy[Any, LayerTerms], day: Day
) -> list[tuple[Layer[LayerTerms], LayerState]]:
    return [(layer, state) for layer in policy.layers.values() if (state := layer.at(day)).amount]


def foresee_end(layer: Layer) -> None:
    """End the layer on the day from which its last state's curve pays nothing more."""
    state = layer.states[-1]
    curve = state.curve
    if curve.years[-1].status is ENDED:
        last = max(anniversary(state.origin, curve.last_age - state.entry_age), state.since)
        layer.states.append(idle_state(curve.tariff.idle(ENDED), last, None, _RAN_OUT))


class Outcome(NamedTuple):
    """What a change in some year does to an amount of 1."""

    standing: Standing
    sums: float  # that it makes due
    refund: float  # of premiums, counted in their scale
    at_once: bool
    started: float  # the yearly pensions that it starts
    stopped: float  # and those that it stops


@lru_cache(maxsize=1 << 17)
def outcome(curve: Curve, change: Change, year: int) -> Outcome | None:
    """None if the change is nothing to a layer on the curve."""
    life, contract, position = Standing.of(curve.shape)
    before, reached = position.state, after(position.state, change)
    if reached == before or (change is Change.DISABLEMENT and not curve.tariff.basis.incidence):
        return None
    plan = plan_of(curve.tariff, life.sex, contract)
    lost = position.lost
    position, due = position.after_step(plan, reached, year)
    service = year if reached in plan.serving else position.service
    sums = {False: 0.0, True: 0.0}
    for benefit in due:
        sums[benefit.per_premium] += benefit.amount(service, year)
    pensions = {False: 0.0, True: 0.0}
    for number, benefit in enumerate(plan.benefits):
        runs = benefit.runs(reached, year) and not position.lost >> number & 1
        if runs != (benefit.runs(before, year) and not lost >> number & 1):
            pensions[runs] += benefit.amount(service, year)
    standing, at_once = Standing(life, contract, position), plan.sums_due != "year_end"
    return Outcome(standing, sums[False], sums[True], at_once, pensions[True], pensions[False])


def stepped(
    state: LayerState, change: Change, day: Day, history: History = ()
) -> tuple[LayerState, float, float]:
    """The state after the change, and the sum and the final pension that are paid on the day.

    The state comes back as it is if the change is nothing to the layer. `history` has the
    policy's earlier changes, one of which may have stopped the premiums.
    """
    _, curve, amount, _, origin, entry_age, base_age, _, frequency, _, _ = state
    year = whole_years(origin, day)
    found = outcome(curve, change, year)
    if found is None:
        return state, 0.0, 0.0
    age, due, last = entry_age + year, amount * found.sums, 0.0
    if found.stopped and change is not Change.DISABLEMENT:
        last = final_pension(state, day) * (found.stopped / curve.at(age).accrual)
    curve = found.standing.curve(curve.tariff)
    if found.refund:
        # The curve refunds unrounded premiums, and the holder is owed those really paid.
        due += _premiums_paid(state, day, history)
        if curve.at(age).lump and curve.last_age == age + 1:
            amount = due / curve.at(age).lump
    base_age = max(base_age, age)  # the new curve may start only here
    line, note = _LINES[change], _NOTES[change]
    new = LayerState(
        day, curve, amount, 0, origin, entry_age, base_age, origin, frequency, line, note
    )
    return new, due if found.at_once else 0.0, last


def _premiums_paid(state: LayerState, day: Day, history: History) -> int:
    """The rounded premiums, without fee and tax, that fell due up to the day."""
    tariff, (life, contract, position) = state.curve.tariff, Standing.of(state.curve.shape)
    plan, premium = plan_of(tariff, life.sex, contract), premium_of(tariff, life, contract)
    if (due := plan.premiums) is None:
        return round_cents(state.amount * premium)
    if position.state not in plan.serving:
        first = Standing(life, contract, contract.start).curve(tariff)
        stops = (
            when for when, change in history if when >= state.start and outcome(first, change, 0)
        )
        day = min(stops, default=day)
    m, paid = contract.premium_frequency, 0
    count = whole_months(state.origin, day) // (12 // m) + 1
    for year in range(min(due.until, -(-count // m))):
        instalment = round_cents(state.amount * (premium * due.rate(year)) / m)
        paid += instalment * min(m, count - year * m)
    return paid


def undergo(policy: Policy, change: Change, day: Day) -> list[Layer]:
    """Move every running layer to its new state, and pay what is due. Returns those moved."""
    moved, pooled = [], policy.tariff.product.pools_payments
    owed: defaultdict[tuple[str, str], float] = defaultdict(float)
    for layer, before in running(policy, day):
        state, at_once, last_pension = stepped(before, change, day, policy.changes)
        if state is not before:
            name = ALL_LAYERS if pooled else layer.name
            for kind, cents in (("pension", last_pension), ("benefit", at_once)):
                if cents:
                    owed[name, kind] += cents
            layer.change(state)
            moved.append(layer)
    for (name, kind), cents in owed.items():
        policy.pay(day, name, kind, cents, _LINES[change], _NOTES[change])
    policy.changes.append((day, change))
    return moved


def caught_up(state: LayerState, history: Iterable[tuple[Day, Change]]) -> LayerState:
    """A state from a layer's start, brought through earlier changes without paying for them."""
    day, line, note = state.since, state.line, state.note
    earlier: list[tuple[Day, Change]] = []
    for happened, change in history:
        state = stepped(state, change, max(happened, state.start), earlier)[0]
        earlier.append((happened, change))
    return state._replace(since=day, line=line, note=note)


def take_over_history(policy: Policy, event: Takeover, day: Day) -> list[tuple[Day, Change]]:
    """The changes before a takeover. Its first row states them; later rows may repeat them."""
    is_first = not policy.layers
    for field, change in _TAKEN_OVER.items():
        if (given := getattr(event, field)) is None:
            continue
        happened = to_day(given)
        if not is_first and policy.day_of(change) != happened:
            raise EventDoesNotFit("it must be given on the policy's first takeover", field=field)
        if not policy.insured.birth <= happened <= day:
            raise InvalidDate("it lies before the birth or after the takeover", field=field)
        if is_first:
            policy.changes.append((happened, change))
    policy.changes.sort()
    disabled, died = policy.day_of(Change.DISABLEMENT), policy.day_of(Change.DEATH)
    if died is not None and died < max(disabled or 0, to_day(event.start)):
        raise InvalidDate("it lies before the disablement or the layer's start", field="died_on")
    return policy.changes


def require_alive(policy: Policy) -> None:
    if policy.changes and (died := policy.day_of(Change.DEATH)) is not None:
        raise AfterDeath(f"the insured died on {to_date(died)}", field="date")


def require_able(policy: Policy, cause: str) -> None:
    require_alive(policy)
    if policy.changes and (disabled := policy.day_of(Change.DISABLEMENT)) is not None:
        raise EventDoesNotFit(f"the insured is disabled since {to_date(disabled)}{cause}")


def named_partner(policy: Policy, event: Partner) -> Person | None:
    """The partner from now on."""
    require_alive(policy)
    if event.separation:
        if event.partner_birth_date or event.partner_sex or policy.partner is None:
            cause = "a separation needs a partner to part from, and names no new one"
            raise EventDoesNotFit(cause, field="separation")
        return None
    return partner_of(event, "event")

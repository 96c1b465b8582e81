"""What a disablement or a death does to the layers of a policy."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from engine.calendar import Day, anniversary, to_date, to_day, whole_years
from engine.curves import Status
from engine.dues import final_pension
from engine.events import Partner, Takeover
from engine.layers import Layer, LayerState, Line, Note, idle_state
from engine.money import round_cents
from engine.payments import ALL_LAYERS
from engine.policy import Person, Policy
from engine.products.state_product import Standing, plan_of, premium_of
from engine.refusals import AfterDeath, EventDoesNotFit, InvalidDate, MissingField
from engine.states.benefits import Benefit, Kind, Plan, Position
from engine.states.changes import Change, after

History = Iterable[tuple[Day, Change]]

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


def running(policy: Policy, day: Day) -> list[tuple[Layer, LayerState]]:
    return [(layer, state) for layer in policy.layers.values() if (state := layer.at(day)).amount]


def foresee_end(layer: Layer) -> None:
    """End the layer on the day from which its last state's curve pays nothing more."""
    state = layer.states[-1]
    curve = state.curve
    if curve.years[-1].status is Status.ENDED:
        last = max(anniversary(state.origin, curve.last_age - state.entry_age), state.since)
        layer.states.append(idle_state(curve.tariff.idle(Status.ENDED), last, None, _RAN_OUT))


def stepped(state: LayerState, change: Change, day: Day) -> tuple[LayerState, float, float]:
    """The state after the change, the sums that it makes due, and the part of those paid now.

    The state comes back as it is if the change is nothing to the layer.
    """
    tariff = state.curve.tariff
    life, contract, position = Standing.of(state.curve.shape)
    reached = after(position.state, change)
    if reached == position.state or (change is Change.DISABLEMENT and not tariff.basis.incidence):
        return state, 0.0, 0.0
    plan, year = plan_of(tariff, life.sex, contract), whole_years(state.origin, day)
    position, sums = position.after_step(plan, reached, year)
    service = year if reached in plan.serving else position.service
    due = 0.0
    for benefit in sums:
        if benefit.per_premium:
            due += _premiums_paid(state, plan, benefit.rate(service))
        else:
            due += state.amount * benefit.rate(service)
    standing = Standing(life, contract, position)
    new = state._replace(
        since=day,
        curve=standing.curve(tariff),
        base_age=max(state.base_age, contract.age + year),  # the new curve may start only here
        line=_LINES[change],
        note=_NOTES[change],
    )
    if plan.sums_due != "year_end":
        return new, due, due
    if any(benefit.per_premium for benefit in sums) and _only_sums_remain(plan, position):
        # The curve refunds unrounded premiums, and the holder is owed those really paid.
        lump = new.curve.at(contract.age + year).lump
        new = new._replace(amount=due / lump if lump else 0.0)
    return new, due, 0.0


def _only_sums_remain(plan: Plan, position: Position) -> bool:
    return all(
        benefit.first == position.owed_in and benefit.kind is Kind.MATURITY
        for benefit in position.remaining(plan)
    )


def _premiums_paid(state: LayerState, plan: Plan, count: float) -> int:
    """The rounded premiums whose scales add up to `count`."""
    life, contract, _ = Standing.of(state.curve.shape)
    premium = premium_of(state.curve.tariff, life, contract)
    if plan.single_premium:
        return round_cents(state.amount * premium)
    due = next(benefit for benefit in plan.benefits if benefit.kind is Kind.PREMIUM)
    paid, counted = 0, 0.0
    for year in range(due.until):
        if counted >= count:
            break
        paid += round_cents(state.amount * (premium * due.rate(year)))
        counted += due.rate(year)
    return paid


def _last_pension(before: LayerState, now: LayerState, day: Day) -> float:
    """The final payment on those pensions of a layer that a death has stopped."""
    whole = final_pension(before, day)
    if not whole:
        return 0.0
    life, contract, position = Standing.of(before.curve.shape)
    year, reached = whole_years(before.origin, day), Standing.of(now.curve.shape).position.state
    stopped = 0.0
    for benefit in position.remaining(plan_of(before.curve.tariff, life.sex, contract)):
        if _runs(benefit, position.state, year) and not _runs(benefit, reached, year):
            stopped += benefit.rate(year)
    return whole * (stopped / before.curve.at(contract.age + year).accrual)


def _runs(benefit: Benefit, state: int, year: int) -> bool:
    is_open = benefit.first <= year < benefit.until
    return benefit.kind is Kind.PENSION and is_open and state in benefit.states


def undergo(policy: Policy, change: Change, day: Day) -> list[Layer]:
    """Move every running layer to its new state, and pay what is due. Returns those moved."""
    moved, pooled = [], policy.tariff.product.pools_payments
    owed: defaultdict[tuple[str, str], float] = defaultdict(float)
    for layer, before in running(policy, day):
        state, _, at_once = stepped(before, change, day)
        if state is not before:
            name = ALL_LAYERS if pooled else layer.name
            if change is not Change.DISABLEMENT:
                owed[name, "pension"] += _last_pension(before, state, day)
            owed[name, "benefit"] += at_once
            layer.change(state)
            moved.append(layer)
    for (name, kind), cents in owed.items():
        policy.pay(day, name, kind, cents, _LINES[change], _NOTES[change])
    policy.changes.append((day, change))
    return moved


def caught_up(state: LayerState, history: History) -> LayerState:
    """A state from a layer's start, brought through earlier changes without paying for them."""
    day, line, note = state.since, state.line, state.note
    for happened, change in history:
        state = stepped(state, change, max(happened, state.origin))[0]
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
    if died is not None and died < max(disabled or 0, to_day(event.anniversary)):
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
    birth, sex = event.partner_birth_date, event.partner_sex
    if event.separation:
        if birth or sex or policy.partner is None:
            cause = "a separation needs a partner to part from, and names no new one"
            raise EventDoesNotFit(cause, field="separation")
        return None
    if birth is None or sex is None:
        absent = "partner_sex" if birth else "partner_birth_date"
        raise MissingField("a partner needs a birth date and a sex", field=absent)
    if birth > event.date:
        raise InvalidDate(f"{birth} lies after the event", field="partner_birth_date")
    return Person(to_day(birth), sex)

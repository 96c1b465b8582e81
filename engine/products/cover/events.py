"""What each event does to a policy of classical covers. A layer's `amount` is that insured."""

from __future__ import annotations

from collections.abc import Mapping

from engine.calendar import Day, to_day
from engine.events import (
    Conversion,
    Cover,
    Death,
    Disability,
    Open,
    PaidUp,
    Partner,
    Surrender,
    Takeover,
)
from engine.events.day_order import Premature
from engine.events.records import Event
from engine.money import from_cents, round_cents, to_cents
from engine.policy.curves import Curve
from engine.policy.formulas import figures_of, read_clock
from engine.policy.layers import Layer, LayerState, Line, Note, new_state
from engine.policy.policy import Person, Policy
from engine.policy.tariff import Tariff
from engine.products.base import Handler, refuse_other_balances
from engine.products.cover.contracts import (
    NoPartner,
    Terms,
    Wish,
    first_curve,
    outline_of,
    paid_up_curve,
)
from engine.products.plans.product import PAID_UP, SINGLE_PREMIUM, Standing, plan_of, premium_of
from engine.products.plans.steps import (
    TAKEOVER_DATES,
    caught_up,
    foresee_end,
    named_partner,
    require_able,
    require_alive,
    running,
    take_over_history,
    undergo,
)
from engine.refusals import EventDoesNotFit, InvalidAmount, InvalidDate, MissingField
from engine.states.benefits import Kind
from engine.states.changes import ANY, PARTNER_ALIVE, Change
from engine.status import Status

# Its details are the partner at the takeover, who may have died since, and whom later rows need.
CoverPolicy = Policy[Person | None, None, Terms]
Held = list[tuple[Layer[None], LayerState]]


def _open(policy: CoverPolicy, event: Open, day: Day) -> None:
    if event.salary is not None:
        raise EventDoesNotFit(f"{policy.tariff.product.name} has no salary", field="salary")


def _curve(policy: CoverPolicy, tariff: Tariff, wish: Wish, origin: Day) -> Curve:
    insured, partner = policy.insured, policy.partner
    second = None
    if partner is not None and outline_of(tariff).two_lives:
        second = partner.sex, partner.age(origin, tariff)
    births = (insured.birth, partner.birth) if partner and second else (insured.birth,)
    year = tariff.basis.start_year(origin, tariff.age_rule, *births)
    return first_curve(tariff, wish, (insured.sex, insured.age(origin, tariff)), second, year)


def _new_curve(
    policy: CoverPolicy, tariff: Tariff, event: Cover | Conversion, day: Day, frequency: int = 1
) -> Curve:
    require_alive(policy)
    if tariff.basis.incidence:
        require_able(policy, f", and {tariff.name} insures only the active")
    wish = Wish(event.term, event.premium_term, event.deferral, event.frequency or frequency)
    return _curve(policy, tariff, wish, day)


def _starting(
    curve: Curve, amount: float, origin: Day, line: Line | None, note: Note
) -> LayerState:
    _, _, _, _, age, _, _, _, frequency, *_ = curve.shape
    return new_state((origin, curve, amount, 0, origin, age, age, origin, frequency, line, note))


def _add(policy: CoverPolicy, name: str | None, state: LayerState) -> Layer:
    if not policy.layers:
        policy.set_empty_status(state.since, Status.ENDED)
    layer = policy.add_layer(name, state, named_after=state.origin)
    foresee_end(layer)
    return layer


def _buy(policy: CoverPolicy, name: str | None, curve: Curve, amount: float, day: Day) -> None:
    """Add a cover, and collect its first premium or its only one."""
    premium, line = curve.years[0].premium, None
    if not premium:
        life, contract, _ = Standing.of(curve.shape)
        premium, line = premium_of(curve.tariff, life, contract), Line.LOADINGS
    state = _starting(curve, amount, day, line, ("Insured for {:money}", amount))
    note = ("amount x rate = {:money} x {:factor}", amount, premium)
    policy.pay(day, _add(policy, name, state).name, "premium", amount * premium, line, note)


def _cover(policy: CoverPolicy, event: Cover, day: Day) -> None:
    curve = _new_curve(policy, policy.tariff_for(event.tariff), event, day)
    _buy(policy, event.layer, curve, float(to_cents(event.amount)), day)


def _chosen(policy: CoverPolicy, name: str | None, day: Day) -> Held:
    held = running(policy, day)
    if name is not None:
        named = policy.layer(name)
        held = [(layer, state) for layer, state in held if layer is named]
    if not held:
        what = f"layer {name} has ended" if name else "the policy has no running cover"
        raise EventDoesNotFit(what, field="layer" if name else None)
    return held


def _why_bound(state: LayerState, day: Day) -> str | None:
    """Why the reserve is not the holder's to take, if it is not."""
    life, contract, position = Standing.of(state.curve.shape)
    age = read_clock(state, day).age
    if position.owed and position.owed_in == age - contract.age:
        return "owes a sum"
    benefits = plan_of(state.curve.tariff, life.sex, contract).benefits
    is_certain = all(each.states == ANY for each in benefits if each.kind is Kind.PENSION)
    if state.curve.at(age).accrual and not is_certain:
        return "is a life pension in payment"
    return None


def _free(policy: CoverPolicy, name: str | None, day: Day, action: str) -> Held:
    held = _chosen(policy, name, day)
    for layer, state in held:
        if why := _why_bound(state, day):
            raise EventDoesNotFit(f"layer {layer.name} {why}, so it cannot be {action}")
    return held


def _surrender(policy: CoverPolicy, event: Surrender, day: Day) -> None:
    for layer, state in _free(policy, event.layer, day, "surrendered"):
        reserve = figures_of(state, day).life_reserve
        terms: Terms = state.curve.tariff.terms
        kept = 1 - terms.surrender_charge
        note = ("total reserve (1 - charge) = {:money} x {:factor}", reserve, kept)
        policy.pay(day, layer.name, "surrender", reserve * kept, Line.RELEASE_BY_EXIT, note)
        layer.end(day, Line.RELEASE_BY_EXIT, ("Surrendered",))


def _owes_premiums(state: LayerState, day: Day) -> bool:
    later = read_clock(state, day).age + 1 - state.curve.first_age
    years = state.curve.years
    return any(year.premium for year in years[min(later, len(years) - 1) :])


def _make_paid_up(policy: CoverPolicy, event: PaidUp, day: Day) -> None:
    paying = [held for held in _chosen(policy, event.layer, day) if _owes_premiums(held[1], day)]
    if not paying:
        raise EventDoesNotFit("no premium is still to come, so there is none to stop")
    for layer, state in paying:
        unit = state._replace(since=day, curve=paid_up_curve(state.curve), amount=1.0, line=None)
        reserve, price = (figures_of(each, day).life_reserve for each in (state, unit))
        if reserve > 0 and price > 0:
            note = ("Paid up: total reserve / value of 1 = {:money} / {:factor}", reserve, price)
            layer.change(unit._replace(amount=reserve / price, note=note))
            foresee_end(layer)
        else:
            layer.end(day, Line.RELEASE_BY_EXIT, ("Lapsed: the reserve buys nothing",))


def _convert(policy: CoverPolicy, event: Conversion, day: Day) -> None:
    """Kinkelin's equation 30: the reserve buys a paid-up part, and premiums pay for the rest."""
    held = _free(policy, event.layer, day, "converted")
    tariffs = {state.curve.tariff for _, state in held}
    if len(tariffs) > 1 and (event.tariff is None or event.amount is None):
        cause = "covers of several tariffs need the one layer, or else a tariff and an amount"
        raise MissingField(cause, field="layer")
    tariff = policy.tariff_for(event.tariff) if event.tariff else tariffs.pop()
    alike = (state.frequency for _, state in held if state.curve.tariff.product is tariff.product)
    curve = _new_curve(policy, tariff, event, day, max(alike, default=1))
    reserve = old_amount = 0.0
    for _, state in held:
        figures = figures_of(state, day)
        reserve += figures.deckungskapital + figures.accrued_pension
        old_amount += state.amount
    line = Line.RELEASE_BY_EXIT if reserve < 0 else None
    for layer, state in held:
        unearned = figures_of(state, day).unearned_premium
        policy.pay(day, layer.name, "refund", unearned, line, ("The unearned premium",))
        layer.end(day, line, ("Converted",))

    paid_up = paid_up_curve(curve)
    price = paid_up.years[0].reserve
    bought = max(reserve, 0.0) / price
    amount = old_amount if event.amount is None else float(to_cents(event.amount))
    if event.amount is None and Standing.of(curve.shape).contract.premium_term == SINGLE_PREMIUM:
        amount = bought
    elif event.amount is None and held[0][1].curve.tariff.product is not tariff.product:
        raise MissingField("a cover of another product needs its own amount", field="amount")
    if round_cents(bought) > round_cents(amount) or not amount:
        cause = f"the reserve alone buys {from_cents(round_cents(bought)):,}; give at least that"
        raise InvalidAmount(cause, field="amount")
    if round_cents(bought) < round_cents(amount):
        _buy(policy, None, curve, amount - bought, day)
    if bought:
        note = (
            "Bought by the old reserve: reserve / value of 1 = {:money} / {:factor}",
            reserve,
            price,
        )
        _add(policy, None, _starting(paid_up, bought, day, None, note))


def _change(policy: CoverPolicy, change: Change, day: Day) -> None:
    for layer in undergo(policy, change, day):
        foresee_end(layer)


def _knows_disability(policy: CoverPolicy, day: Day) -> bool:
    return any(state.curve.tariff.basis.incidence for _, state in running(policy, day))


def _disable(policy: CoverPolicy, event: Disability, day: Day) -> None:
    require_able(policy, "")
    if not _knows_disability(policy, day):
        raise EventDoesNotFit("no running cover has a tariff with an incidence table")
    _change(policy, Change.DISABLEMENT, day)


def _rests_on_partner(policy: CoverPolicy, day: Day) -> bool:
    states = (Standing.of(state.curve.shape).position.state for _, state in running(policy, day))
    return any(state in PARTNER_ALIVE for state in states)


def _die(policy: CoverPolicy, event: Death, day: Day) -> None:
    if event.person == "child" or event.child_birth_date:
        raise EventDoesNotFit("only a staff pension insures children", field="person")
    if event.person == "insured":
        require_alive(policy)
        _change(policy, Change.DEATH, day)
        policy.set_empty_status(day, Status.ENDED)
    elif policy.partner is None:
        raise NoPartner("the policy has no living partner", field="person")
    else:
        _change(policy, Change.PARTNER_DEATH, day)
        policy.partner = None
    if policy.day_of(Change.DEATH) is not None and not _rests_on_partner(policy, day):
        policy.died = day


def _name_partner(policy: CoverPolicy, event: Partner, day: Day) -> None:
    partner = named_partner(policy, event)
    if _rests_on_partner(policy, day):
        cause = "a running cover is on the present partner's life; surrender or convert it first"
        raise Premature(cause)
    policy.partner = partner


def _take_over(policy: CoverPolicy, event: Takeover, day: Day) -> None:
    own = ("amount", "term", "premium_term", "deferral", "frequency", "paid_up", *TAKEOVER_DATES)
    tariff, origin = policy.tariff_for(event.tariff), to_day(event.anniversary)
    refuse_other_balances(event, tariff.product.name, *own)
    if event.amount is None:
        raise MissingField("a takeover of a cover needs it", field="amount")
    if not policy.layers:
        policy.details = policy.partner
    history = take_over_history(policy, event, day)
    widowed = policy.day_of(Change.PARTNER_DEATH)
    policy.partner = policy.partner or policy.details
    wish = Wish(event.term, event.premium_term, event.deferral, event.frequency)
    curve = _curve(
        policy, tariff, wish._replace(premium_term=PAID_UP) if event.paid_up else wish, origin
    )
    if widowed is not None:
        policy.partner = None
    amount = float(to_cents(event.amount))
    state = _starting(curve, amount, origin, Line.TAKEOVERS, ("Taken over for {:money}", amount))
    for happened, change in history:
        if happened < origin and caught_up(state, [(happened, change)]).curve is not curve:
            field = "disabled_on" if change is Change.DISABLEMENT else "partner_died_on"
            raise InvalidDate("it lies before the start of a cover that depends on it", field=field)
    layer = _add(policy, event.layer, caught_up(state._replace(since=day), history))
    if not layer.at(day).amount:
        raise EventDoesNotFit("by these dates and terms the cover has ended before the takeover")


def possible_events(policy: CoverPolicy, day: Day) -> dict[type[Event], bool]:
    """Whether each event could be recorded on the day."""
    held = running(policy, day)
    alive = policy.day_of(Change.DEATH) is None
    active = alive and policy.day_of(Change.DISABLEMENT) is None
    free = any(not _why_bound(state, day) for _, state in held)
    insurable = active or (alive and not policy.tariff.basis.incidence)
    return {
        Cover: insurable,
        Conversion: insurable and free,
        Surrender: free,
        PaidUp: any(_owes_premiums(state, day) for _, state in held),
        Disability: active and _knows_disability(policy, day),
        Partner: alive and not _rests_on_partner(policy, day),
        Death: alive or policy.partner is not None,
    }


HANDLERS: Mapping[type[Event], Handler] = {
    Open: _open,
    Cover: _cover,
    Conversion: _convert,
    Surrender: _surrender,
    PaidUp: _make_paid_up,
    Disability: _disable,
    Partner: _name_partner,
    Death: _die,
    Takeover: _take_over,
}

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
from engine.money import to_cents
from engine.policy.formulas import read_clock
from engine.policy.layers import Line
from engine.products.base import Handler, refuse_other_balances
from engine.products.cover.contracts import (
    NoPartner,
    Wish,
)
from engine.products.cover.exits import convert, make_paid_up, owes_premiums, surrender, why_bound
from engine.products.cover.starts import (
    CoverPolicy,
    add,
    buy,
    curve_for,
    new_curve,
    starting,
    wish_of,
)
from engine.products.plans.product import PAID_UP, Standing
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
from engine.refusals import EventDoesNotFit, InvalidDate, MissingField
from engine.states.changes import PARTNER_ALIVE, Change
from engine.status import Status


def _open(policy: CoverPolicy, event: Open, day: Day) -> None:
    if event.salary is not None:
        raise EventDoesNotFit(f"{policy.tariff.product.name} has no salary", field="salary")


def _cover(policy: CoverPolicy, event: Cover, day: Day) -> None:
    curve = new_curve(policy, policy.tariff_for(event.tariff), wish_of(event), day)
    buy(policy, event.layer, curve, float(to_cents(event.amount)), day)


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
    own = ("amount", *Wish._fields, "paid_up", *TAKEOVER_DATES)
    tariff, origin = policy.tariff_for(event.tariff), to_day(event.start)
    refuse_other_balances(event, tariff.product.name, *own)
    if event.amount is None:
        raise MissingField("a takeover of a cover needs it", field="amount")
    if not policy.layers:
        policy.details = policy.partner
    history = take_over_history(policy, event, day)
    widowed = policy.day_of(Change.PARTNER_DEATH)
    policy.partner = policy.partner or policy.details
    wish = wish_of(event)
    if event.paid_up:
        wish = wish._replace(premium_term=PAID_UP, premium_frequency=1)
    curve = curve_for(policy, tariff, wish, origin)
    if widowed is not None:
        policy.partner = None
    amount = float(to_cents(event.amount))
    state = starting(curve, amount, origin, Line.TAKEOVERS, ("Taken over for {:money}", amount))
    for happened, change in history:
        if happened < origin and caught_up(state, [(happened, change)]).curve is not curve:
            field = "disabled_on" if change is Change.DISABLEMENT else "partner_died_on"
            raise InvalidDate("it lies before the start of a cover that depends on it", field=field)
    layer = add(policy, event.layer, caught_up(state._replace(since=day), history))
    if not layer.at(day).amount:
        raise EventDoesNotFit("by these dates and terms the cover has ended before the takeover")


def possible_events(policy: CoverPolicy, day: Day) -> dict[type[Event], bool]:
    """Whether each event could be recorded on the day."""
    held = running(policy, day)
    alive = policy.day_of(Change.DEATH) is None
    active = alive and policy.day_of(Change.DISABLEMENT) is None
    free = any(not why_bound(state.curve, read_clock(state, day).age) for _, state in held)
    insurable = active or (alive and not policy.tariff.basis.incidence)
    return {
        Cover: insurable,
        Conversion: insurable and free,
        Surrender: free,
        PaidUp: any(owes_premiums(layer, state, day) for layer, state in held),
        Disability: active and _knows_disability(policy, day),
        Partner: alive and not _rests_on_partner(policy, day),
        Death: alive or policy.partner is not None,
    }


HANDLERS: Mapping[type[Event], Handler] = {
    Open: _open,
    Cover: _cover,
    Conversion: convert,
    Surrender: surrender,
    PaidUp: make_paid_up,
    Disability: _disable,
    Partner: _name_partner,
    Death: _die,
    Takeover: _take_over,
}

"""The partner, the children and the deaths in a staff pension."""

from __future__ import annotations

from engine.calendar import Day, add_months, to_date, to_day
from engine.events import Child, Death, Partner
from engine.policy.dues import final_pension
from engine.policy.layers import Line
from engine.policy.payments import ALL_LAYERS
from engine.products.cover.contracts import NoPartner
from engine.products.plans.steps import foresee_end, named_partner, require_alive, running, undergo
from engine.products.staff_pension.member import (
    StaffPolicy,
    entry_state,
    renew_children,
    require_dependent,
    salary_layers,
    state_of,
)
from engine.refusals import EventDoesNotFit, InvalidDate, MissingField, choices
from engine.states.changes import Change
from engine.status import Status

_MOST_MONTHS_AFTER_DEATH = 10


def _require_partners(policy: StaffPolicy, field: str) -> None:
    if not policy.tariff.terms.has_partners:
        cause = f"{policy.tariff.name} is on one life: it pays nothing to a partner"
        raise EventDoesNotFit(cause, field=field)


def _renew_entry(policy: StaffPolicy, day: Day) -> None:
    member = policy.details
    member.entry = entry_state(policy, member.entry.origin, day, member.drawn)


def name_partner(policy: StaffPolicy, event: Partner, day: Day) -> None:
    """The fund bears what a marriage adds to the reserve, and keeps what a separation frees."""
    _require_partners(policy, "event")
    policy.partner = named_partner(policy, event)
    _renew_entry(policy, day)
    note = ("Separation",) if event.separation else ("A new partner",)
    for layer, before in salary_layers(policy, day):
        layer.change(state_of(policy, layer.terms, day, before.amount, Line.FAMILY_CHANGES, note))
    renew_children(policy, day, Line.FAMILY_CHANGES, note)


def enrol_child(policy: StaffPolicy, birth: Day, day: Day) -> None:
    if not policy.tariff.terms.has_orphans:
        cause = f"{policy.tariff.name} has no orphan's pension"
        raise EventDoesNotFit(cause, field="child_birth_date")
    if birth > day:
        raise InvalidDate(f"{to_date(birth)} lies after the event", field="child_birth_date")
    died = policy.day_of(Change.DEATH)
    if died is not None and birth > add_months(died, _MOST_MONTHS_AFTER_DEATH):
        cause = f"a birth on {to_date(birth)} is too long after the death on {to_date(died)}"
        raise InvalidDate(cause, field="child_birth_date")
    require_dependent(policy, birth, day)
    policy.details.children += (birth,)


def add_child(policy: StaffPolicy, event: Child, day: Day) -> None:
    enrol_child(policy, to_day(event.child_birth_date or event.date), day)
    renew_children(policy, day, Line.FAMILY_CHANGES, ("A child is insured",))


def _lose_child(policy: StaffPolicy, event: Death, day: Day) -> None:
    children = list(policy.details.children)
    if event.child_birth_date is None and len(set(children)) > 1:
        raise MissingField("say which child has died", field="child_birth_date")
    birth = to_day(event.child_birth_date) if event.child_birth_date else min(children, default=0)
    if birth not in children:
        known = choices(str(event.child_birth_date), (str(to_date(each)) for each in children))
        raise EventDoesNotFit(f"no such child is insured; {known}", field="child_birth_date")
    children.remove(birth)
    policy.details.children = tuple(children)
    before = running(policy, day)
    renew_children(policy, day, Line.FAMILY_CHANGES, ("The child died",))
    ended = [state for layer, state in before if not layer.at(day).amount]
    if ended and len(running(policy, day)) < len(before):
        policy.pay(day, ALL_LAYERS, "pension", final_pension(ended[0], day), Line.FAMILY_CHANGES)


def die(policy: StaffPolicy, event: Death, day: Day) -> None:
    if event.person == "child":
        _lose_child(policy, event, day)
    elif event.child_birth_date:
        raise EventDoesNotFit("it goes with person = child", field="child_birth_date")
    elif event.person == "insured":
        require_alive(policy)
        undergo(policy, Change.DEATH, day)
    else:
        _require_partners(policy, "person")
        if policy.partner is None:
            raise NoPartner("the member has no living partner", field="person")
        undergo(policy, Change.PARTNER_DEATH, day)
        policy.partner = None
        _renew_entry(policy, day)
    wind_down(policy, day)
    is_dead = policy.day_of(Change.DEATH) is not None
    has_widow = policy.partner is not None and policy.tariff.terms.has_partners
    if is_dead and not (has_widow or policy.tariff.terms.has_orphans):
        policy.died = day


def wind_down(policy: StaffPolicy, day: Day) -> None:
    """Foresee the end of the children's layers, and of the member's own once the member is dead."""
    is_dead = policy.day_of(Change.DEATH) is not None
    for layer, state in running(policy, day):
        if state is layer.states[-1] and (is_dead or isinstance(layer.terms, Day)):
            foresee_end(layer)
    if is_dead:
        policy.set_empty_status(day, Status.ENDED)

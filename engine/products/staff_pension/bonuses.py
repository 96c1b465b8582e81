"""The bonus of a staff pension: a paid-up salary, which insures the family as any other does.

It stays as it is when the salary changes, and covers a later partner or child too.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from engine.calendar import Day
from engine.events import Bonus, Child, Death, Disability, Partner, Surrender, Takeover
from engine.events.fields import BONUS_SUFFIX
from engine.events.records import Event
from engine.policy.bonuses import (
    Bonuses,
    BonusRules,
    adopted,
    bonus_note,
    guaranteed_part,
    is_meant,
    nothing_to_raise,
    rate_for,
    shadow_of,
    status_of,
    taken_over_note,
)
from engine.policy.formulas import figures_of
from engine.policy.layers import Layer, LayerState, Line, Note
from engine.policy.payments import ALL_LAYERS
from engine.products.cover.contracts import paid_up_curve
from engine.products.plans.bonuses import bonus_unit, open_bonus, set_bonus
from engine.products.plans.steps import running
from engine.products.staff_pension.member import VESTED, Part, StaffPolicy, renew_children
from engine.refusals import EventDoesNotFit
from engine.status import ENDED

Held = list[tuple[Layer, LayerState]]


class StaffBonuses(BonusRules):
    def grant(self, policy: StaffPolicy, event: Bonus, day: Day) -> None:
        if event.layer is not None:
            raise EventDoesNotFit("a bonus of a staff pension raises every layer", field="layer")
        held = _held(policy, day)
        # The member's layers are all in one state, so one of them tells its status.
        own = next((state for layer, state in held if type(layer.terms) is Part), None)
        states = [state for layer, state in held if state is own or type(layer.terms) is not Part]
        if not states or not is_meant(event, states[0], max([status_of(s, day) for s in states])):
            raise nothing_to_raise(event)
        rate = rate_for(event, _pension(held, day) if event.amount else 0.0)
        whole = policy.details.salary + policy.details.vested + _bonuses(policy).salary
        unit = bonus_unit(own, day) if own else None
        if unit and status_of(unit, day) is ENDED:
            unit = None
        note = partial(bonus_note, rate=rate, whole=whole)
        _raise(policy, unit, rate * whole, day, Line.BONUSES, note)

    def take_over(self, policy: StaffPolicy, event: Takeover, cents: int, day: Day) -> None:
        """A salary includes no bonus, so there the part comes on top of the pension insured."""
        is_drawn = event.pension is not None
        plain = guaranteed_part(event, "pension") if is_drawn else event.changed(bonus_part=None)
        self.apply(policy, plain, day)
        held, rise = _held(policy, day), float(cents)
        if not is_drawn:
            if (pension := _pension(held, day)) <= 0:
                cause = "the rows so far insure no pension that it could add to"
                raise EventDoesNotFit(cause, field="bonus_part")
            member = policy.details
            rise *= (member.salary + member.vested + _bonuses(policy).salary) / pension
        own = next((state for layer, state in held if type(layer.terms) is Part), None)
        # A sum that a death before the takeover made due includes its bonus.
        unit = own._replace(since=day, curve=paid_up_curve(own.curve)) if own else None
        _raise(policy, unit, rise, day, Line.TAKEOVERS, lambda _: taken_over_note(cents))

    def apply(self, policy: StaffPolicy, event: Event, day: Day) -> None:
        product, has_any = policy.tariff.product, _bonuses(policy).salary
        follows = has_any and isinstance(event, Partner | Child | Death | Disability)
        shadow = _as_paid_up_member(policy) if follows else None
        product.apply(policy, event, day)
        if shadow:
            with adopted(policy, shadow):
                product.apply(shadow, event, day)
        elif has_any and type(event) is Takeover:
            _renew_children(policy, day, Line.TAKEOVERS, ("Taken over",))
        elif type(event) is Surrender:
            _leave(policy, day)

    def fits(self, policy: StaffPolicy, day: Day) -> bool:
        held = (state for _, state in running(policy, day) if state.since <= day)
        return any(status_of(state, day) is not ENDED for state in held)


def _bonuses(policy: StaffPolicy) -> Bonuses:
    assert policy.bonuses is not None
    return policy.bonuses


def _held(policy: StaffPolicy, day: Day) -> Held:
    layers = (*policy.layers.values(), *_bonuses(policy).layers.values())
    return [(layer, state) for layer in layers if (state := layer.at(day)).amount]


def _pension(held: Held, day: Day) -> float:
    pension = 0.0
    for _, state in held:
        pension += figures_of(state, day).pension
    return pension


def _as_paid_up_member(policy: StaffPolicy) -> StaffPolicy:
    shadow = shadow_of(policy)
    shadow.details = replace(policy.details, salary=0, vested=_bonuses(policy).salary)
    return shadow


def _raise(
    policy: StaffPolicy,
    unit: LayerState | None,
    rise: float,
    day: Day,
    line: Line,
    note: Callable[[float], Note],
) -> None:
    """Without a `unit` only orphans are left. `note` is told the layer's earlier bonus."""
    before = _bonuses(policy).salary
    _bonuses(policy).salary += rise
    if unit:
        layer = open_bonus(policy, ALL_LAYERS, day)
        earlier = layer.at(day).amount if layer else 0.0
        layer = set_bonus(policy, ALL_LAYERS, layer, unit, earlier + rise, line, note(earlier))
        layer.terms = VESTED
    _renew_children(policy, day, line, note(before))


def _renew_children(policy: StaffPolicy, day: Day, line: Line, note: Note) -> None:
    if policy.details.children:
        shadow = _as_paid_up_member(policy)
        with adopted(policy, shadow):
            renew_children(shadow, day, line, note)


def _leave(policy: StaffPolicy, day: Day) -> None:
    """A member who gets back contributions gets nothing for a bonus, as for any other reserve."""
    terms, reserve = policy.tariff.terms, 0.0
    layers = _bonuses(policy).layers.values()
    for layer in layers:
        reserve += figures_of(layer.at(day), day).life_reserve
    kept = 0.0 if terms.pays_contributions_on_exit else 1 - terms.surrender_charge
    note = ("Exit: total reserve x share paid out = {:money} x {:factor}", reserve, kept)
    for layer in layers:
        layer.end(day, Line.RELEASE_BY_EXIT, note)
    name = ALL_LAYERS + BONUS_SUFFIX
    policy.pay(day, name, "surrender", reserve * kept, Line.RELEASE_BY_EXIT, note)

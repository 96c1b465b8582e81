"""The bonuses of covers. Each runs as long as its cover, and leaves with it."""

from __future__ import annotations

from engine.calendar import Day, whole_years
from engine.events import Bonus, Conversion, Death, Disability, Surrender, Takeover
from engine.events.records import Event
from engine.policy.bonuses import (
    BonusRules,
    adopted,
    bonus_note,
    bonuses_of,
    guaranteed_part,
    is_meant,
    nothing_to_raise,
    rate_for,
    shadow_of,
    status_of,
    taken_over_note,
)
from engine.policy.formulas import figures_of
from engine.policy.layers import Layer, LayerState, Line
from engine.products.cover.contracts import paid_up_curve
from engine.products.cover.exits import kept_on_surrender
from engine.products.cover.starts import CoverPolicy, pay_in_advance
from engine.products.plans.bonuses import bonus_unit, open_bonus, set_bonus
from engine.products.plans.steps import foresee_end, running, undergo
from engine.refusals import MissingField
from engine.status import Status


class CoverBonuses(BonusRules):
    def grant(self, policy: CoverPolicy, event: Bonus, day: Day) -> None:
        chosen: list[tuple[str, LayerState, float]] = []
        total = 0.0
        for layer in [policy.layer(event.layer)] if event.layer else policy.layers.values():
            if not (state := layer.at(day)).amount:
                continue
            unit = bonus_unit(state, day)
            year = unit.curve.at(unit.base_age)
            if is_meant(event, unit, year.status):
                whole = state.amount
                for bonus in bonuses_of(policy, layer.name, day):
                    whole += bonus.at(day).amount
                chosen.append((layer.name, unit, whole))
                total += whole * (year.pension or 1.0)
        if not chosen:
            raise nothing_to_raise(event)
        if event.amount and len({unit.curve.tariff.product.name for _, unit, _ in chosen}) > 1:
            cause = "the policy has covers of several products; name the one that the amount is for"
            raise MissingField(cause, field="layer")
        rate = rate_for(event, total)
        for name, unit, whole in chosen:
            own = open_bonus(policy, name, day)
            earlier = own.at(day).amount if own else 0.0
            note = bonus_note(earlier, rate, whole)
            set_bonus(policy, name, own, unit, earlier + rate * whole, Line.BONUSES, note)

    def take_over(self, policy: CoverPolicy, event: Takeover, cents: int, day: Day) -> None:
        policy.tariff.product.apply(policy, guaranteed_part(event, "amount"), day)
        layer = next(reversed(policy.layers.values()))
        state = layer.at(day)
        # A sum that the death before the takeover made due includes its bonus.
        unit = state._replace(curve=paid_up_curve(state.curve))
        note = taken_over_note(cents)
        set_bonus(policy, layer.name, None, unit, float(cents), Line.TAKEOVERS, note)

    def apply(self, policy: CoverPolicy, event: Event, day: Day) -> None:
        if isinstance(event, Death | Disability):
            shadow = shadow_of(policy)
            policy.tariff.product.apply(policy, event, day)
            with adopted(policy, shadow):
                for layer in undergo(shadow, policy.changes[-1][1], day):
                    foresee_end(layer)
            return
        before = running(policy, day)
        policy.tariff.product.apply(policy, event, day)
        ended = [layer.name for layer, _ in before if not layer.at(day).amount]
        if left := [bonus for name in ended for bonus in bonuses_of(policy, name, day)]:
            if type(event) is Conversion:
                _convert(policy, left, day)
            else:
                _pay_out(policy, left, day, type(event) is Surrender)

    def fits(self, policy: CoverPolicy, day: Day) -> bool:
        held = (state for _, state in running(policy, day) if state.since <= day)
        return any(status_of(state, day) is not Status.ENDED for state in held)


def _pay_out(policy: CoverPolicy, layers: list[Layer], day: Day, is_surrender: bool) -> None:
    """A cover that lapses when it is made paid up pays its bonus out without a charge."""
    for layer in layers:
        state, kept = layer.at(day), 1.0
        if is_surrender:
            kept = kept_on_surrender(state.curve.tariff.terms, whole_years(state.origin, day))
        reserve = figures_of(state, day).life_reserve
        note = ("total reserve (1 - charge) = {:money} x {:factor}", reserve, kept)
        policy.pay(day, layer.name, "surrender", reserve * kept, Line.RELEASE_BY_EXIT, note)
        layer.end(day, Line.RELEASE_BY_EXIT, ("Surrendered" if is_surrender else "Paid out",))


def _convert(policy: CoverPolicy, layers: list[Layer], day: Day) -> None:
    """Their reserve buys a bonus on top of the new cover."""
    reserve = 0.0
    for layer in layers:
        reserve += figures_of(layer.at(day), day).life_reserve
        layer.end(day, None, ("Converted",))
    new = next(layer for layer in policy.layers.values() if layer.made_by == policy.place)
    unit = bonus_unit(new.states[0], day)
    price = unit.curve.years[0].reserve
    text = "Bought by the old bonus: reserve / value of 1 = {:money} / {:factor}"
    if reserve > 0:
        note = (text, reserve, price)
        pay_in_advance(policy, set_bonus(policy, new.name, None, unit, reserve / price, None, note))

"""The bonus of an open-term layer: a life pension without capital, with that layer's decisions.

It is a share of the whole pension, the capital's interest included, and stays when capital goes.
"""

from __future__ import annotations

from engine.calendar import Day
from engine.events import Bonus, Takeover
from engine.events.records import Event
from engine.policy.bonuses import (
    BonusRules,
    add_bonus_layer,
    bonus_note,
    bonuses_of,
    guaranteed_part,
    is_meant,
    nothing_to_raise,
    rate_for,
    taken_over_note,
)
from engine.policy.formulas import amount_at, read_clock
from engine.policy.layers import Layer, Line, Note
from engine.policy.policy import Policy
from engine.products.open_annuity.steps import Decisions, foresee, rolled


class AnnuityBonuses(BonusRules):
    def grant(self, policy: Policy, event: Bonus, day: Day) -> None:
        chosen, total = [], 0.0
        for layer in [policy.layer(event.layer)] if event.layer else policy.layers.values():
            own = next(iter(bonuses_of(policy, layer.name, day)), None)
            state, guaranteed = (own or layer).at(day), layer.at(day)
            if not (state.amount or state.capital):
                continue
            clock = read_clock(state, day)
            if is_meant(event, state, state.curve.at(clock.age).status):
                earlier = amount_at(state, clock.age) if own else 0.0
                interest = guaranteed.capital * state.curve.at(clock.settled_age).interest
                whole = amount_at(guaranteed, clock.age) + interest + earlier
                chosen.append((layer, own, clock.age, earlier, whole))
                total += whole
        if not chosen:
            raise nothing_to_raise(event)
        rate = rate_for(event, total)
        for layer, own, age, earlier, whole in chosen:
            if pension := earlier + rate * whole:
                note = bonus_note(earlier, rate, whole)
                _set(policy, layer, own, day, age, pension, Line.BONUSES, note)

    def take_over(self, policy: Policy, event: Takeover, cents: int, day: Day) -> None:
        policy.tariff.product.apply(policy, guaranteed_part(event, "pension"), day)
        layer = next(reversed(policy.layers.values()))
        age, note = read_clock(layer.at(day), day).age, taken_over_note(cents)
        _set(policy, layer, None, day, age, float(cents), Line.TAKEOVERS, note)

    def apply(self, policy: Policy, event: Event, day: Day) -> None:
        """A declaration, a split and a death take the bonuses along by themselves."""
        policy.tariff.product.apply(policy, event, day)

    def fits(self, policy: Policy, day: Day) -> bool:
        states = (layer.at(day) for layer in policy.layers.values())
        return any(state.amount or state.capital for state in states)


def _set(
    policy: Policy,
    layer: Layer[Decisions],
    own: Layer[Decisions] | None,
    day: Day,
    age: int,
    pension: float,
    line: Line,
    note: Note,
) -> None:
    state = rolled((own or layer).at(day), day, age, pension, 0, line, note)
    if own is None:
        decided = layer.terms._replace(gradual=False)
        own = add_bonus_layer(policy, layer.name, Layer("", state, policy.place, decided))
    else:
        own.change(state)
    foresee(own, day)

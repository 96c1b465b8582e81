"""A bonus on the state model: a paid-up layer that stands where the guaranteed one does."""

from __future__ import annotations

from functools import lru_cache

from engine.calendar import Day, whole_years
from engine.policy.bonuses import add_bonus_layer
from engine.policy.curves import Curve
from engine.policy.layers import Layer, LayerState, Line, Note, new_state
from engine.policy.policy import Policy
from engine.products.plans.product import PAID_UP, Standing
from engine.products.plans.steps import foresee_end


@lru_cache(maxsize=1 << 16)
def bonus_curve(curve: Curve) -> Curve:
    """The same benefits without premiums, and without a sum that an earlier death made due."""
    life, contract, position = Standing.of(curve.shape)
    contract = contract._replace(premium_term=PAID_UP, premium_frequency=1)
    return Standing(life, contract, position._replace(owed=0, owed_in=0)).curve(curve.tariff)


def bonus_unit(state: LayerState, day: Day) -> LayerState:
    """A bonus of 1 from the day on, beside a layer in that state."""
    _, curve, _, _, origin, entry_age, _, first_due, frequency, _, _ = state
    age, curve = entry_age + whole_years(origin, day), bonus_curve(curve)
    return new_state((day, curve, 1.0, 0, origin, entry_age, age, first_due, frequency, None, ()))


def _owes_a_sum(state: LayerState, day: Day) -> bool:
    if bonus_curve(state.curve) is state.curve:
        return False
    return Standing.of(state.curve.shape).position.owed_in == whole_years(state.origin, day)


def open_bonus(policy: Policy, beside: str, day: Day) -> Layer | None:
    """The layer that takes further bonuses. One that still owes a sum must not owe more."""
    own = policy.bonuses.of.get(beside, []) if policy.bonuses else []
    for layer in own[::-1]:
        if (state := layer.at(day)).amount and not _owes_a_sum(state, day):
            return layer
    return None


def set_bonus(
    policy: Policy,
    beside: str,
    layer: Layer | None,
    unit: LayerState,
    amount: float,
    line: Line | None,
    note: Note,
) -> Layer:
    """Give the bonus layer, or a new one, that amount."""
    day, curve, _, _, origin, entry_age, age, first_due, m, _, _ = unit
    state = new_state((day, curve, amount, 0, origin, entry_age, age, first_due, m, line, note))
    if layer is None:
        layer = add_bonus_layer(policy, beside, Layer("", state, policy.place))
    else:
        layer.change(state)
    foresee_end(layer)
    return layer

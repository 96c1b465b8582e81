"""Bonuses: layers of their own, each beside the guaranteed layer whose terms it shares.

A product's events never see them. So what is guaranteed comes out as it would without any bonus,
and no event is refused for one. The product's `BonusRules` then let the bonuses follow.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from typing import TYPE_CHECKING

from engine.calendar import Day, whole_years
from engine.events import Bonus, Takeover
from engine.events.fields import BONUS_SUFFIX
from engine.events.records import Event
from engine.money import to_cents
from engine.policy.formulas import figures_of
from engine.policy.layers import Layer, LayerState, Note
from engine.refusals import EventDoesNotFit, InvalidAmount, MissingField, Refusal
from engine.status import ENDED, Status

if TYPE_CHECKING:
    from engine.policy.policy import Policy


class Bonuses:
    """A policy's bonus layers, which are among its `layers` too."""

    __slots__ = ("grants", "layers", "of", "salary")

    def __init__(self) -> None:
        self.layers: dict[str, Layer] = {}
        self.of: dict[str, list[Layer]] = {}  # by the name of the guaranteed layer
        self.salary = 0.0  # in a staff pension: the paid-up salary that they amount to
        # By place: the states before and after.
        self.grants: dict[int, tuple[Day, list[LayerState], list[LayerState]]] = {}

    def cost(self, place: int) -> float:
        """The reserve that the bonus at the place has set up, in unrounded cents."""
        day, before, after = self.grants[place]
        cost = 0.0
        for states, sign in ((after, 1), (before, -1)):
            for state in states:
                cost += sign * figures_of(state, day).total_reserve
        return cost


class BonusRules(ABC):
    """What a product says of bonuses. Meanwhile the policy's `layers` are the guaranteed ones."""

    @abstractmethod
    def grant(self, policy: Policy, event: Bonus, day: Day) -> None:
        """Raise the layers, or refuse before anything has changed."""

    @abstractmethod
    def take_over(self, policy: Policy, event: Takeover, cents: int, day: Day) -> None:
        """Apply a takeover whose bonus part is `cents`."""

    @abstractmethod
    def apply(self, policy: Policy, event: Event, day: Day) -> None:
        """Apply any other event, to what is guaranteed and to the bonuses."""

    @abstractmethod
    def fits(self, policy: Policy, day: Day) -> bool:
        """Whether there is anything to raise."""


def is_declared_bonus(event: Event) -> bool:
    return type(event) is Bonus and event.of_declaration is not None


def apply_with_bonuses(policy: Policy, event: Event, day: Day) -> None:
    """For a bonus, a takeover with a bonus part, and any event after one of those."""
    product = policy.tariff.product
    if (rules := product.bonus_rules) is None:
        field = "event" if type(event) is Bonus else "bonus_part"
        raise EventDoesNotFit(f"the product {product.name} has no bonus", field=field)
    bonuses = policy.bonuses = policy.bonuses or Bonuses()
    layers = policy.layers
    if bonuses.layers:
        policy.layers = {name: own for name, own in layers.items() if name not in bonuses.layers}
    try:
        if type(event) is Bonus:
            if (event.rate is None) == (event.amount is None):
                raise MissingField("a bonus needs either a rate or an amount", field="rate")
            before = [layer.at(day) for layer in bonuses.layers.values()]
            rules.grant(policy, event, day)
            after = [layer.at(day) for layer in bonuses.layers.values()]
            bonuses.grants[policy.place] = day, before, after
        elif type(event) is Takeover and event.bonus_part:
            rules.take_over(policy, event, to_cents(event.bonus_part), day)
        else:
            rules.apply(policy, event, day)
    finally:
        policy.layers = layers | policy.layers | bonuses.layers


def granted(policy: Policy, event: Event, day: Day, place: int) -> bool:
    """Apply a declared bonus. Where it does not fit it lapses, and is never refused."""
    if policy.died is not None:
        return False
    policy.place = place
    try:
        apply_with_bonuses(policy, event, day)
    except Refusal:
        return False
    return True


def can_be_raised(policy: Policy, day: Day) -> bool:
    rules = policy.tariff.product.bonus_rules
    return rules is not None and policy.died is None and rules.fits(policy, day)


def bonuses_of(policy: Policy, name: str, day: Day) -> list[Layer]:
    """The running bonus layers beside a guaranteed one: as a rule one, or none."""
    own = policy.bonuses.of.get(name, ()) if policy.bonuses else ()
    return [layer for layer in own if layer.at(day).amount]


def add_bonus_layer(policy: Policy, beside: str, layer: Layer) -> Layer:
    """Enter the layer, and name it after the guaranteed one."""
    bonuses = policy.bonuses
    assert bonuses is not None
    name, number = beside + BONUS_SUFFIX, 1
    while name in bonuses.layers or name in policy.layers:
        number += 1
        name = f"{beside}/{number}{BONUS_SUFFIX}"
    layer.name, bonuses.layers[name] = name, layer
    bonuses.of.setdefault(beside, []).append(layer)
    return layer


def shadow_of(policy: Policy) -> Policy:
    """The policy as it stands, with its bonuses for layers. See `adopted`."""
    assert policy.bonuses is not None
    shadow = copy(policy)
    shadow.layers, shadow.payments = dict(policy.bonuses.layers), []
    shadow.changes, shadow.bonuses = policy.changes.copy(), None
    shadow.marker = Layer("", policy.marker.states[0], 0)
    return shadow


@contextmanager
def adopted(policy: Policy, shadow: Policy) -> Iterator[None]:
    """What the block adds to the shadow and pays from it becomes the policy's, as bonus."""
    yield
    assert policy.bonuses is not None
    known = policy.bonuses.layers
    for name, layer in shadow.layers.items():
        if name not in known:
            add_bonus_layer(policy, name, layer)
    for payment in shadow.payments:
        name = payment.layer if payment.layer in known else payment.layer + BONUS_SUFFIX
        policy.payments.append(payment._replace(layer=name))


def status_of(state: LayerState, day: Day) -> Status:
    return state.curve.at(state.entry_age + whole_years(state.origin, day)).status


def is_meant(event: Bonus, state: LayerState, status: Status) -> bool:
    """Whether the layer is running, and of the tariff and status that the bonus is for."""
    return (
        status is not ENDED
        and event.of_tariff in (None, state.curve.tariff.name)
        and (event.of_status is None or event.of_status == status.name.lower())
    )


def nothing_to_raise(event: Bonus) -> Refusal:
    what = f"layer {event.layer} has ended" if event.layer else "the policy has no running layer"
    return EventDoesNotFit(f"nothing to raise: {what}", field="layer" if event.layer else None)


def rate_for(event: Bonus, total: float) -> float:
    """An amount is shared among the layers in proportion. `total` is what they pay by now."""
    if event.amount is None:
        return float(event.rate or 0)
    if total <= 0:
        cause = "the policy insures no pension that it could add to; give a rate"
        raise EventDoesNotFit(cause, field="amount")
    return to_cents(event.amount) / total


def bonus_note(earlier: float, rate: float, whole: float) -> Note:
    text = "Bonus: earlier bonus + rate x (guaranteed + bonus) = {:money} + {:factor} x {:money}"
    return text, earlier, rate, whole


def taken_over_note(cents: int) -> Note:
    return "Taken over with a bonus part of {:money}", cents


def guaranteed_part(event: Takeover, field: str) -> Takeover:
    """The takeover with the bonus part taken out of the field that includes it."""
    values = event.given()
    part, whole = values.pop("bonus_part"), values.get(field)
    if whole is None:
        raise MissingField("the bonus part is a part of it", field=field)
    if part >= whole:
        cause = f"{part:,} is not below the {field} of {whole:,}, which includes it"
        raise InvalidAmount(cause, field="bonus_part")
    return Takeover.restore(values | {field: whole - part})

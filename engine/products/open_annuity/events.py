"""What each event does to an open-term annuity.

A layer's `amount` is the life pension R, and its `capital` the refundable capital K.
"""

from __future__ import annotations

from collections.abc import Mapping
from decimal import Decimal
from enum import Enum, auto
from functools import lru_cache
from typing import Literal

from engine.calendar import Day, to_date, to_day, whole_years, years_strictly_before
from engine.events import (
    Death,
    Declaration,
    Deposit,
    GradualWaiver,
    Open,
    Takeover,
    Waiver,
    Withdrawal,
)
from engine.events.fields import ALL, BONUS_SUFFIX
from engine.events.records import Event
from engine.money import from_cents, round_cents, to_cents
from engine.policy.bonuses import add_bonus_layer, bonuses_of
from engine.policy.curves import Curve
from engine.policy.dues import final_pension
from engine.policy.formulas import amount_at, capital_factor, read_clock
from engine.policy.layers import Layer, LayerState, Line, Note, new_state
from engine.policy.policy import Policy
from engine.policy.tariff import Tariff
from engine.products.base import Handler, refuse_other_balances
from engine.products.open_annuity.curves import DEFERRED, OpenTerms, curve_for
from engine.products.open_annuity.steps import (
    Decisions,
    curve_from,
    foresee,
    is_declared,
    rolled,
    waived,
)
from engine.refusals import (
    AgeOutOfRange,
    EventDoesNotFit,
    InsufficientCapital,
    InvalidAmount,
    InvalidDate,
    MissingField,
)

_EVERYTHING = 2**63
_undecided = lru_cache(maxsize=1024)(Decisions)


class Layering(Enum):
    OUT_OF_ORDER = auto()  # a split or a takeover has added a layer that is not the newest


AnnuityPolicy = Policy[Layering | None, Decisions, OpenTerms]


def _open(policy: AnnuityPolicy, event: Open, day: Day) -> None:
    if event.salary is not None:
        raise EventDoesNotFit("an open-term annuity has no salary", field="salary")


def _deposit(policy: AnnuityPolicy, event: Deposit, day: Day) -> None:
    cents = to_cents(event.amount)
    curve, age = _deferred_curve(policy, event.tariff, day, event.refund)
    note: Note
    if event.refund:
        pension, capital, line = 0.0, cents, None
        note = ("Deposit with refund: K = S = {:money}; R = 0", cents)
    else:
        price = curve.at(age).price
        pension, capital, line = cents / price, 0, Line.LOADINGS
        note = ("Deposit without refund: R = S / P({}) = {:money} / {:factor}", age, cents, price)
    state = new_state((day, curve, pension, capital, day, age, age, day, 1, line, note))
    layer = policy.add_layer(event.layer, state, _undecided(policy.place))
    policy.pay(day, layer.name, "deposit", cents, line)


def _deferred_curve(
    policy: AnnuityPolicy, tariff_name: str | None, origin: Day, refund: bool
) -> tuple[Curve, int]:
    """The curve and the age of a deposit made on `origin`."""
    tariff = policy.tariff_for(tariff_name)
    if tariff.product is not policy.tariff.product:
        raise EventDoesNotFit(f"{tariff.name} is no open-term annuity", field="tariff")
    age = policy.insured.age(origin, tariff)
    year = tariff.basis.start_year(origin, tariff.age_rule, policy.insured.birth)
    return _admitting_curve(tariff, policy.insured.sex, age, year, refund), age


@lru_cache(maxsize=1 << 16)
def _admitting_curve(
    tariff: Tariff[OpenTerms], sex: str, age: int, year: int, refund: bool
) -> Curve:
    if refund and min(tariff.basis.interest) < 0:
        cause = f"{tariff.name} has a negative interest rate, so it cannot refund capital"
        raise EventDoesNotFit(cause, field="refund")
    latest = tariff.terms.latest_start_age
    if age > latest:
        raise AgeOutOfRange(f"the age is {age}, and {tariff.name} takes deposits up to {latest}")
    tariff.basis.require_age(sex, age)
    curve = curve_for(tariff, tariff.basis.life(sex, age, year), DEFERRED)
    if not curve.at(age).price:
        raise AgeOutOfRange(f"{tariff.name} has no price at age {age}")
    return curve


def _declare(policy: AnnuityPolicy, event: Declaration, day: Day) -> None:
    first_payment = to_day(event.first_payment)
    if first_payment <= day:
        cause = f"{event.first_payment} is not after the declaration on {event.date}"
        raise InvalidDate(cause, field="first_payment")
    undeclared = [
        layer for layer in holding(policy, event.layer, day) if not is_declared(layer, day)
    ]
    lone = _lone_bonuses(policy, event, day)
    if not undeclared and not lone:
        what = f"layer {event.layer}" if event.layer else "every layer"
        raise EventDoesNotFit(f"nothing to declare: {what} is declared already, or empty")
    chosen = _shared(policy, undeclared, event.share, day)
    for layer in chosen:
        _require_start_age(layer.name, layer.states[0], first_payment)
    if policy.bonuses:
        chosen = [own for layer in chosen for own in (layer, *bonuses_of(policy, layer.name, day))]
    for layer in chosen + lone:
        layer.terms = Decisions(layer.terms.deposit, first_payment, event.frequency)
        foresee(layer, day)


def _lone_bonuses(policy: AnnuityPolicy, event: Declaration, day: Day) -> list[Layer[Decisions]]:
    """Those left by withdrawals that emptied their layers, as far as the declaration suits them."""
    if not policy.bonuses or event.share not in (None, 1):
        return []
    held = holding(policy, event.layer, day)
    emptied = (layer for layer in _oldest_first(policy, event.layer) if layer not in held)
    return [
        bonus
        for layer in emptied
        for bonus in bonuses_of(policy, layer.name, day)
        for state in [bonus.at(day)]
        if not is_declared(bonus, day)
        and _start_age(state, to_day(event.first_payment))
        <= state.curve.tariff.terms.latest_start_age
    ]


def _start_age(state: LayerState, first_payment: Day) -> int:
    return state.entry_age + years_strictly_before(state.origin, first_payment)


def _require_start_age(name: str, state: LayerState, first_payment: Day) -> None:
    age = _start_age(state, first_payment)
    terms: OpenTerms = state.curve.tariff.terms
    if age > (latest := terms.latest_start_age):
        cause = f"layer {name} would start at age {age}; the latest is {latest}"
        raise AgeOutOfRange(cause, field="first_payment")


def _withdraw(policy: AnnuityPolicy, event: Withdrawal, day: Day) -> None:
    for layer, state, cents in _take(policy, event.amount, event.layer, day):
        clock = read_clock(state, day)
        factor = capital_factor(state, clock)
        paid = ("W (1 + interest) = {:money} x {:factor}", cents, factor)
        policy.pay(day, layer.name, "withdrawal", cents * factor, None, paid)
        pension = amount_at(state, clock.age)
        note = ("Withdrawal: K = {:money} - {:money}; R = {:money}", state.capital, cents, pension)
        if pension or cents < state.capital:
            layer.change(rolled(state, day, clock.age, pension, state.capital - cents, None, note))
            foresee(layer, day, policy.horizon)
        else:
            layer.end(day, None, note)


def _waive(policy: AnnuityPolicy, event: Waiver, day: Day) -> None:
    for layer, state, cents in _take(policy, event.amount, event.layer, day):
        clock = read_clock(state, day)
        price = _price_for_waiver(layer, state, clock.settled_age)
        layer.change(waived(state, day, clock.age, cents, clock.settled_age, price, "Waiver"))
        foresee(layer, day, policy.horizon)


def _price_for_waiver(layer: Layer[Decisions], state: LayerState, age: int) -> float:
    price = state.curve.at(age).price
    if not price:
        tariff = state.curve.tariff.name
        raise AgeOutOfRange(f"layer {layer.name}: {tariff} has no price at age {age}")
    return price


def _waive_gradually(policy: AnnuityPolicy, event: GradualWaiver, day: Day) -> None:
    eligible = [
        layer
        for layer in holding(policy, event.layer, day)
        if is_declared(layer, day) and layer.at(day).capital and not layer.terms.gradual
    ]
    if not eligible:
        raise EventDoesNotFit(
            "a gradual waiver needs a declared layer that has capital and is not under one yet"
        )
    for layer in _shared(policy, eligible, event.share, day):
        state = layer.at(day)
        _price_for_waiver(layer, state, read_clock(state, day).settled_age)
        layer.terms = layer.terms._replace(gradual=True)
        foresee(layer, day, policy.horizon)


def _die(policy: AnnuityPolicy, event: Death, day: Day) -> None:
    if event.person != "insured":
        raise EventDoesNotFit("an open-term annuity is on one life", field="person")
    if policy.bonuses:
        policy.layers |= policy.bonuses.layers
    for layer in holding(policy, None, day):
        state = layer.at(day)
        factor = capital_factor(state, read_clock(state, day))
        note = ("K (1 + interest) = {:money} x {:factor}", state.capital, factor)
        policy.pay(day, layer.name, "refund", state.capital * factor, Line.RELEASE_BY_DEATH, note)
        policy.pay(day, layer.name, "pension", final_pension(state, day), Line.RELEASE_BY_DEATH)
    policy.end_by_death(day)


def _take_over(policy: AnnuityPolicy, event: Takeover, day: Day) -> None:
    balances = ("pension", "capital", "first_payment", "frequency", "gradual_waiver")
    refuse_other_balances(event, "open_annuity", *balances)
    if event.pension is None:
        raise MissingField("a takeover of an open-term annuity needs it", field="pension")
    origin, capital = to_day(event.start), to_cents(event.capital or Decimal(0))
    curve, entry_age = _deferred_curve(policy, event.tariff, origin, capital > 0)
    age = entry_age + whole_years(origin, day)
    terms: OpenTerms = curve.tariff.terms
    decided = Decisions(policy.place, gradual=event.gradual_waiver)
    state = LayerState(day, curve, 0.0, capital, origin, entry_age, age, origin, 1, None, ())
    if event.first_payment is not None:
        decided = decided._replace(
            first_payment=to_day(event.first_payment), frequency=event.frequency
        )
        state = _taken_over_declared(state, decided)
    elif event.frequency != 1 or (decided.gradual and age <= terms.latest_start_age):
        raise MissingField("instalments and a gradual waiver need it", field="first_payment")
    interest = capital * state.curve.at(read_clock(state, day).settled_age).interest
    given = to_cents(event.pension)
    if given < round_cents(interest) or not (given or capital):
        cause = f"{event.pension} is 0, or less than the interest on the capital"
        raise InvalidAmount(cause, field="pension")
    note = ("Takeover: R = pension - iK = {:money} - {:money}", given, interest)
    state = state._replace(amount=max(given - interest, 0.0), line=Line.TAKEOVERS, note=note)
    policy.details = Layering.OUT_OF_ORDER
    foresee(policy.add_layer(event.layer, state, decided, named_after=origin), day, policy.horizon)


def _taken_over_declared(state: LayerState, decided: Decisions) -> LayerState:
    if decided.first_payment <= state.origin:
        cause = f"it is not after the layer's start on {to_date(state.origin)}"
        raise InvalidDate(cause, field="first_payment")
    _require_start_age(str(to_date(state.origin)), state, decided.first_payment)
    start_age = _start_age(state, decided.first_payment)
    if start_age > state.base_age:
        return state
    curve = curve_from(state, start_age, decided.frequency)
    return state._replace(curve=curve, first_due=decided.first_payment, frequency=decided.frequency)


def _oldest_first(policy: AnnuityPolicy, name: str | None) -> list[Layer[Decisions]]:
    """The layer named, or all of them. The parts of a split follow their deposit."""
    if name is not None:
        return [policy.layer(name)]
    layers = list(policy.layers.values())
    if policy.details is not None:
        layers.sort(key=lambda layer: (layer.states[0].origin, layer.terms.deposit))
    return layers


def holding(policy: AnnuityPolicy, name: str | None, day: Day) -> list[Layer[Decisions]]:
    """The layer named, or all of them, as far as they hold anything."""
    layers = _oldest_first(policy, name)
    return [layer for layer in layers if (state := layer.at(day)).amount or state.capital]


def _take(
    policy: AnnuityPolicy, amount: Decimal | Literal["all"], name: str | None, day: Day
) -> list[tuple[Layer[Decisions], LayerState, int]]:
    """The layers that give up capital, their states, and how much each gives."""
    wanted = _EVERYTHING if amount == ALL else to_cents(amount)
    givers, taken = [], 0
    for layer in _oldest_first(policy, name):
        state = layer.at(day)
        if state.capital:
            cents = min(state.capital, wanted - taken)
            givers.append((layer, state, cents))
            taken += cents
            if taken == wanted:
                return givers
    if taken and wanted == _EVERYTHING:
        return givers
    holder = "the policy" if name is None else f"layer {name}"
    cause = f"{holder} has a capital of {from_cents(taken):,} on {to_date(day)}"
    asked = "" if amount == ALL else f", less than {amount:,}"
    raise InsufficientCapital(cause + asked, field="amount")


def _shared(
    policy: AnnuityPolicy, layers: list[Layer[Decisions]], share: Decimal | None, day: Day
) -> list[Layer[Decisions]]:
    """The layers that an event applies to, after splitting its share off."""
    if share is None or share == 1 or not layers:
        return layers
    if len(layers) > 1:
        raise MissingField("a share needs the name of the layer to split", field="layer")
    layer, policy.details = layers[0], Layering.OUT_OF_ORDER
    name = policy.free_name(layer.name + "/")
    part = policy.add_layer(name, _split(layer, share, name, day), layer.terms)
    for bonus in bonuses_of(policy, layer.name, day):
        state = _split(bonus, share, name + BONUS_SUFFIX, day)
        foresee(add_bonus_layer(policy, name, Layer("", state, policy.place, bonus.terms)), day)
    return [part]


def _split(layer: Layer[Decisions], share: Decimal, name: str, day: Day) -> LayerState:
    """Take the share off the layer. Returns the first state of the layer that it goes to."""
    state = layer.at(day)
    age = read_clock(state, day).age
    pension, fraction = amount_at(state, age), float(share)
    capital = round_cents(state.capital * fraction)
    note: Note = ("The share {} of R and K goes to layer {}", share, name)
    rest = pension - pension * fraction
    layer.change(rolled(state, day, age, rest, state.capital - capital, None, note))
    foresee(layer, day)
    note = ("Split off layer {}: the share {} of R and K", layer.name, share)
    return rolled(state, day, age, pension * fraction, capital, None, note)


HANDLERS: Mapping[type[Event], Handler] = {
    Open: _open,
    Deposit: _deposit,
    Declaration: _declare,
    Withdrawal: _withdraw,
    Waiver: _waive,
    GradualWaiver: _waive_gradually,
    Death: _die,
    Takeover: _take_over,
}

"""The open-term annuity ("Altersrenten auf unbestimmte Verfallzeit", Zürich 1911).

A layer's `amount` is the life pension R, and its `capital` the refundable capital K.
"""

from __future__ import annotations

from decimal import Decimal
from functools import lru_cache
from typing import Literal

from engine.basis.basis import Basis, Life
from engine.basis.sections import Section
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
from engine.events.fields import ALL
from engine.events.records import Event
from engine.money import from_cents, round_cents, to_cents
from engine.policy.curves import Curve, Shape, Status, Year
from engine.policy.dues import final_pension
from engine.policy.formulas import amount_at, capital_factor, read_clock
from engine.policy.layers import Layer, LayerState, Line, Note, new_state
from engine.policy.policy import Policy
from engine.policy.tariff import Tariff
from engine.products.base import Product, refuse_other_balances
from engine.products.open_annuity import curves as open_annuity_curves
from engine.products.open_annuity.curves import DEFERRED, Terms, curve_for
from engine.products.open_annuity.steps import (
    Plan,
    curve_from,
    foresee,
    is_declared,
    rolled,
    rolled_back,
    waived,
)
from engine.refusals import (
    AgeOutOfRange,
    EventDoesNotFit,
    InsufficientCapital,
    InvalidAmount,
    InvalidDate,
    InvalidTariff,
    MissingField,
)

_EVERYTHING = 2**63
# A policy's `facts` once a split or a takeover has added a layer that is not the newest.
_OUT_OF_ORDER = "out of order"


def _open(policy: Policy, event: Open, day: Day) -> None:
    if event.salary is not None:
        raise EventDoesNotFit("an open-term annuity has no salary", field="salary")


def _deposit(policy: Policy, event: Deposit, day: Day) -> None:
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
    layer = policy.add_layer(event.layer, state, Plan(policy.place))
    policy.pay(day, layer.name, "deposit", cents, line)


def _deferred_curve(
    policy: Policy, tariff_name: str | None, origin: Day, refund: bool
) -> tuple[Curve, int]:
    """The curve and the age of a deposit made on `origin`."""
    tariff = policy.tariff_for(tariff_name)
    if tariff.product is not policy.tariff.product:
        raise EventDoesNotFit(f"{tariff.name} is no open-term annuity", field="tariff")
    age = policy.insured.age(origin, tariff)
    year = tariff.basis.start_year(origin, tariff.age_rule, policy.insured.birth)
    return _admitting_curve(tariff, policy.insured.sex, age, year, refund), age


@lru_cache(maxsize=1 << 16)
def _admitting_curve(tariff: Tariff, sex: str, age: int, year: int, refund: bool) -> Curve:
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


def _declare(policy: Policy, event: Declaration, day: Day) -> None:
    first_payment = to_day(event.first_payment)
    if first_payment <= day:
        cause = f"{event.first_payment} is not after the declaration on {event.date}"
        raise InvalidDate(cause, field="first_payment")
    undeclared = [
        layer for layer in _named_or_all(policy, event.layer, day) if not is_declared(layer, day)
    ]
    if not undeclared:
        what = f"layer {event.layer}" if event.layer else "every layer"
        raise EventDoesNotFit(f"nothing to declare: {what} is declared already, or empty")
    for layer in _shared(policy, undeclared, event.share, day):
        _require_start_age(layer.name, layer.states[0], first_payment)
        layer.terms = Plan(layer.terms.deposit, first_payment, event.frequency)
        foresee(layer, day)


def _require_start_age(name: str, state: LayerState, first_payment: Day) -> None:
    age = state.entry_age + years_strictly_before(state.origin, first_payment)
    latest = state.curve.tariff.terms.latest_start_age
    if age > latest:
        cause = f"layer {name} would start at age {age}; the latest is {latest}"
        raise AgeOutOfRange(cause, field="first_payment")


def _withdraw(policy: Policy, event: Withdrawal, day: Day) -> None:
    for layer, state, cents in _take(policy, event.amount, event.layer, day):
        clock = read_clock(state, day)
        factor = capital_factor(state, clock)
        paid = ("W (1 + interest) = {:money} x {:factor}", cents, factor)
        policy.pay(day, layer.name, "withdrawal", cents * factor, None, paid)
        pension = amount_at(state, clock.age)
        note = ("Withdrawal: K = {:money} - {:money}; R = {:money}", state.capital, cents, pension)
        if pension or cents < state.capital:
            layer.change(rolled(state, day, clock.age, pension, state.capital - cents, None, note))
            foresee(layer, day)
        else:
            layer.end(day, None, note)


def _waive(policy: Policy, event: Waiver, day: Day) -> None:
    for layer, state, cents in _take(policy, event.amount, event.layer, day):
        clock = read_clock(state, day)
        price = _price_for_waiver(layer, state, clock.settled_age)
        layer.change(waived(state, day, clock.age, cents, clock.settled_age, price, "Waiver"))
        foresee(layer, day)


def _price_for_waiver(layer: Layer, state: LayerState, age: int) -> float:
    price = state.curve.at(age).price
    if not price:
        tariff = state.curve.tariff.name
        raise AgeOutOfRange(f"layer {layer.name}: {tariff} has no price at age {age}")
    return price


def _waive_gradually(policy: Policy, event: GradualWaiver, day: Day) -> None:
    eligible = [
        layer
        for layer in _named_or_all(policy, event.layer, day)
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
        foresee(layer, day)


def _die(policy: Policy, event: Death, day: Day) -> None:
    if event.person != "insured":
        raise EventDoesNotFit("an open-term annuity is on one life", field="person")
    for layer in _named_or_all(policy, None, day):
        state = layer.at(day)
        factor = capital_factor(state, read_clock(state, day))
        note = ("K (1 + interest) = {:money} x {:factor}", state.capital, factor)
        policy.pay(day, layer.name, "refund", state.capital * factor, Line.RELEASE_BY_DEATH, note)
        policy.pay(day, layer.name, "pension", final_pension(state, day), Line.RELEASE_BY_DEATH)
    policy.end_by_death(day)


def _take_over(policy: Policy, event: Takeover, day: Day) -> None:
    balances = ("pension", "capital", "first_payment", "frequency", "gradual_waiver")
    refuse_other_balances(event, "open_annuity", *balances)
    if event.pension is None:
        raise MissingField("a takeover of an open-term annuity needs it", field="pension")
    origin, capital = to_day(event.anniversary), to_cents(event.capital or Decimal(0))
    curve, entry_age = _deferred_curve(policy, event.tariff, origin, capital > 0)
    age = entry_age + whole_years(origin, day)
    plan = Plan(policy.place, gradual=event.gradual_waiver)
    state = LayerState(day, curve, 0.0, capital, origin, entry_age, age, origin, 1, None, ())
    if event.first_payment is not None:
        plan = plan._replace(first_payment=to_day(event.first_payment), frequency=event.frequency)
        state = _taken_over_declared(state, plan)
    elif event.frequency != 1 or (plan.gradual and age <= curve.tariff.terms.latest_start_age):
        raise MissingField("instalments and a gradual waiver need it", field="first_payment")
    interest = capital * state.curve.at(read_clock(state, day).settled_age).interest
    given = to_cents(event.pension)
    if given < round_cents(interest) or not (given or capital):
        cause = f"{event.pension} is 0, or less than the interest on the capital"
        raise InvalidAmount(cause, field="pension")
    note = ("Takeover: R = pension - iK = {:money} - {:money}", given, interest)
    state = state._replace(amount=max(given - interest, 0.0), line=Line.TAKEOVERS, note=note)
    policy.facts = _OUT_OF_ORDER
    foresee(policy.add_layer(event.layer, state, plan, named_after=origin), day)


def _taken_over_declared(state: LayerState, plan: Plan) -> LayerState:
    if plan.first_payment <= state.origin:
        cause = f"it is not after the layer's start on {to_date(state.origin)}"
        raise InvalidDate(cause, field="first_payment")
    _require_start_age(str(to_date(state.origin)), state, plan.first_payment)
    start_age = state.entry_age + years_strictly_before(state.origin, plan.first_payment)
    if start_age > state.base_age:
        return state
    curve = curve_from(state, start_age, plan.frequency)
    return state._replace(curve=curve, first_due=plan.first_payment, frequency=plan.frequency)


def _oldest_first(policy: Policy, name: str | None) -> list[Layer]:
    """The layer named, or all of them. The parts of a split follow their deposit."""
    if name is not None:
        return [policy.layer(name)]
    layers = list(policy.layers.values())
    if policy.facts is _OUT_OF_ORDER:
        layers.sort(key=lambda layer: (layer.states[0].origin, layer.terms.deposit))
    return layers


def _named_or_all(policy: Policy, name: str | None, day: Day) -> list[Layer]:
    """Those of them that hold anything."""
    layers = _oldest_first(policy, name)
    return [layer for layer in layers if (state := layer.at(day)).amount or state.capital]


def _take(
    policy: Policy, amount: Decimal | Literal["all"], name: str | None, day: Day
) -> list[tuple[Layer, LayerState, int]]:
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


def _shared(policy: Policy, layers: list[Layer], share: Decimal | None, day: Day) -> list[Layer]:
    """The layers that an event applies to, after splitting its share off."""
    if share is None or share == 1:
        return layers
    if len(layers) > 1:
        raise MissingField("a share needs the name of the layer to split", field="layer")
    layer, policy.facts = layers[0], _OUT_OF_ORDER
    state = layer.at(day)
    age = read_clock(state, day).age
    pension, fraction = amount_at(state, age), float(share)
    capital = round_cents(state.capital * fraction)
    note: Note = ("Split off layer {}: the share {} of R and K", layer.name, share)
    part = policy.add_layer(
        policy.free_name(layer.name + "/"),
        rolled(state, day, age, pension * fraction, capital, None, note),
        layer.terms,
    )
    note = ("The share {} of R and K goes to layer {}", share, part.name)
    rest = pension - pension * fraction
    layer.change(rolled(state, day, age, rest, state.capital - capital, None, note))
    foresee(layer, day)
    return [part]


class OpenAnnuity(Product):
    name = "open_annuity"
    unit = "R"
    empty_status = Status.DEFERRED
    handlers = {  # noqa: RUF012 - read only
        Open: _open,
        Deposit: _deposit,
        Declaration: _declare,
        Withdrawal: _withdraw,
        Waiver: _waive,
        GradualWaiver: _waive_gradually,
        Death: _die,
        Takeover: _take_over,
    }

    def read_terms(self, terms: Section, basis: Basis) -> Terms:
        prices = terms.tables("prices", 0.01, 1000, "price") if terms.has("prices") else None
        last_priced = min(
            min(prices[sex].last_age, basis.last_age(sex)) if prices else basis.last_age(sex) - 1
            for sex in (0, 1)
        )
        latest = terms.whole("latest_start_age", 0, 150, max(min(80, last_priced), 0))
        if latest > last_priced:
            terms.refuse("latest_start_age", f"the last age with a price is {last_priced}")
        last_step = terms.choice("gradual_last_step", ("full", "published"), "full")
        return Terms(latest, prices, last_step)

    def check(self, tariff: Tariff) -> None:
        basis = tariff.basis
        for sex in (0, 1):
            life = basis.life("mf"[sex], basis.first_age(sex), basis.base_year)
            curve = curve_for(tariff, life, DEFERRED)
            ages = range(curve.first_age, tariff.terms.latest_start_age + 1)
            priced = [bool(curve.at(age).price) for age in ages]
            if priced != sorted(priced) or not any(priced):
                cause = "some age up to it has no price, as nobody survives it"
                raise InvalidTariff(cause, field="terms.latest_start_age")

    def years(
        self, tariff: Tariff, shape: Shape, basis: Basis, life: Life
    ) -> tuple[int, list[Year]]:
        return open_annuity_curves.years(tariff, shape, basis, life)

    def describe(self, curve: Curve, age: int) -> list[Note]:
        loaded = 1 + curve.tariff.administration
        year = curve.at(age)
        text = "V({}) = (a + h) (1 + administration) = {:factor} x {:factor} = {:factor}"
        return [
            (text, at, reserve / loaded, loaded, reserve)
            for at, reserve in ((age, year.reserve), (age + 1, year.reserve_end))
        ]

    def rolled_back(self, layer: Layer, taken: Day, day: Day) -> list[LayerState]:
        return rolled_back(layer, taken, day)

    def fitting(self, policy: Policy, day: Day) -> list[type[Event]]:
        layers = _named_or_all(policy, None, day)
        with_capital = [layer for layer in layers if layer.at(day).capital]
        possible: dict[type[Event], bool] = {
            Declaration: not all(is_declared(layer, day) for layer in layers),
            Withdrawal: bool(with_capital),
            Waiver: bool(with_capital),
            GradualWaiver: any(
                is_declared(layer, day) and not layer.terms.gradual for layer in with_capital
            ),
        }
        return [kind for kind in super().fitting(policy, day) if possible.get(kind, True)]

"""How a layer of a cover starts, and what falls due on its first day."""

from __future__ import annotations

from operator import attrgetter

from engine.calendar import Day
from engine.events import Cover, Takeover
from engine.policy.curves import Curve
from engine.policy.dues import bill_note
from engine.policy.layers import Layer, LayerState, Line, Note, new_state
from engine.policy.policy import Person, Policy
from engine.policy.tariff import Tariff
from engine.products.cover.contracts import Terms, Wish, first_curve, outline_of
from engine.products.plans.product import SINGLE_PREMIUM, Standing, pricing_of
from engine.products.plans.steps import foresee_end, require_able, require_alive
from engine.status import ENDED

# Its details are the partner at the takeover, who may have died since, and whom later rows need.
CoverPolicy = Policy[Person | None, None, Terms]
_wished = attrgetter(*Wish._fields)


def wish_of(event: Cover | Takeover) -> Wish:
    return Wish._make(_wished(event))


def curve_for(policy: CoverPolicy, tariff: Tariff, wish: Wish, origin: Day) -> Curve:
    insured, partner = policy.insured, policy.partner
    second = None
    if partner is not None and outline_of(tariff).two_lives:
        second = partner.sex, partner.age(origin, tariff)
    births = (insured.birth, partner.birth) if partner and second else (insured.birth,)
    year = tariff.basis.start_year(origin, tariff.age_rule, *births)
    return first_curve(tariff, wish, (insured.sex, insured.age(origin, tariff)), second, year)


def new_curve(policy: CoverPolicy, tariff: Tariff, wish: Wish, day: Day) -> Curve:
    require_alive(policy)
    if tariff.basis.incidence:
        require_able(policy, f", and {tariff.name} insures only the active")
    return curve_for(policy, tariff, wish, day)


def starting(curve: Curve, amount: float, day: Day, line: Line | None, note: Note) -> LayerState:
    contract, origin = Standing.of(curve.shape).contract, curve.tariff.origin(day)
    age, frequency = contract.age, contract.frequency
    return new_state((day, curve, amount, 0, origin, age, age, origin, frequency, line, note))


def add(policy: CoverPolicy, name: str | None, state: LayerState) -> Layer:
    if not policy.layers:
        policy.set_empty_status(state.since, ENDED)
    layer = policy.add_layer(name, state, named_after=state.start)
    foresee_end(layer)
    return layer


def buy(policy: CoverPolicy, name: str | None, curve: Curve, amount: float, day: Day) -> None:
    """Add a cover, and collect its first premium or its only one."""
    costs, (frequency, _, held) = curve.tariff.costs, curve.schedule
    premium, line = curve.years[0].premium, None
    life, contract, _ = Standing.of(curve.shape)
    is_single = contract.premium_term == SINGLE_PREMIUM
    if is_single or costs.zillmer:
        pricing = pricing_of(curve.tariff, life, contract)
        policy.book(day, Line.INITIAL_COSTS, -amount * pricing.zillmered)
        if is_single:
            premium, line = pricing.premium, Line.LOADINGS
            policy.book(day, Line.INITIAL_COSTS, -amount * pricing.initial)
            policy.book(day, Line.LOADINGS, amount * pricing.initial)
        else:
            policy.book(day, Line.LOADINGS, -amount * premium / frequency * (1 - held))
    layer = add(policy, name, starting(curve, amount, day, line, ("Insured for {:money}", amount)))
    note: Note = ("amount x rate = {:money} x {:factor}", amount, premium)
    if costs.adds_to_bill or frequency > 1:
        text, *numbers = bill_note(costs, amount * premium, frequency)
        note = (f"premium = {note[0]}; {text}", *note[1:], *numbers)
    policy.pay(day, layer.name, "premium", costs.billed(amount * premium, frequency), line, note)
    pay_in_advance(policy, layer)


def pay_in_advance(policy: CoverPolicy, layer: Layer) -> None:
    """The first instalment of a new layer's pension, if it is due on the layer's first day."""
    state = layer.states[0]
    if state.curve.schedule.advance:
        yearly, m = state.amount * state.curve.years[0].accrual, state.frequency
        note = ("In advance: yearly pension / m = {:money} / {}", yearly, m)
        policy.pay(state.since, layer.name, "pension", yearly / m, state.line, note)

"""The premium that pays for a plan's benefits and costs, and the part that its reserve counts."""

from __future__ import annotations

from typing import NamedTuple

from engine.policy.costs import ALL
from engine.policy.layers import Note
from engine.policy.tariff import Tariff
from engine.refusals import EventDoesNotFit
from engine.states.benefits import Kind, Plan
from engine.states.recursion import Model


class Pricing(NamedTuple):
    """For an amount of 1."""

    premium: float  # G: gross, a year, at a step of 1
    taken: float  # the share of it that never reaches the reserve
    initial: float = 0.0  # I
    zillmered: float = 0.0  # Z: the part of I by which the reserve starts below 0


class _Balance(NamedTuple):
    """Present values at the start. The last two are for a premium of 1."""

    benefits: float  # with their administration, and the yearly costs
    income: float  # less acquisition and refunds
    annuity: float


def _balance(tariff: Tariff, model: Model) -> _Balance:
    cost, annuity, income = 0.0, 0.0, model.plan.single_premium * (1 - tariff.acquisition)
    for benefit in model.benefits:
        value = model.value(benefit)
        if benefit.kind is Kind.PREMIUM:
            annuity += value
            income += value * (1 - tariff.acquisition)
        elif benefit.kind is Kind.COST:
            cost += value
        elif benefit.per_premium:
            income -= value * (1 + tariff.administration)
        else:
            cost += value * (1 + tariff.administration)
    return _Balance(cost, income, annuity)


def _agreed(plan: Plan) -> tuple[float, float]:
    """The first year's premium and the sum of all, in steps."""
    due, total = plan.premiums, 0.0
    if due is None:
        return 1.0, 1.0
    for year in range(due.until):
        total += due.rate(year)
    return due.rate(0), total


def price(tariff: Tariff, model: Model) -> Pricing:
    """The model must begin in the plan's first year and state."""
    costs, (cost, income, annuity) = tariff.costs, _balance(tariff, model)
    if income <= 1e-9:
        raise EventDoesNotFit("no premium can pay for this cover: its refund would take it all")
    if not costs.has_initial:
        return Pricing(cost / income, tariff.acquisition)
    first, total = _agreed(model.plan)
    once = costs.initial_of_premiums * total + costs.initial_of_first_premium * first
    if income - once <= 1e-9:
        raise EventDoesNotFit("no premium can pay for this cover: its costs would take it all")
    premium = (cost + costs.initial_of_amount) / (income - once)
    initial = once * premium + costs.initial_of_amount
    if not premium * annuity:
        return Pricing(premium, tariff.acquisition, initial)
    zillmered = initial if costs.zillmer == ALL else min(initial, costs.zillmer * total * premium)
    taken = tariff.acquisition + (initial - zillmered) / (premium * annuity)
    return Pricing(premium, taken, initial, zillmered)


def price_in_words(tariff: Tariff, model: Model) -> list[Note]:
    """How initial costs enter the premium and the reserve."""
    costs, pricing = tariff.costs, price(tariff, model)
    (cost, income, annuity), (first, total) = _balance(tariff, model), _agreed(model.plan)
    of_premiums = costs.initial_of_premiums, total, costs.initial_of_first_premium, first
    once = "{:factor} x {:factor} + {:factor} x {:factor}"
    notes: list[Note] = [
        (
            "at the start: G = (benefits and yearly costs + initial_of_amount) / "
            "(premiums less acquisition and refunds - initial costs on a premium of 1) = "
            f"({{:factor}} + {{:factor}}) / ({{:factor}} - ({once})) = {{:factor}}",
            *(cost, costs.initial_of_amount, income, *of_premiums, pricing.premium),
        ),
        (
            f"initial costs I = {{:factor}} x ({once}) + {{:factor}} = {{:factor}}",
            *(pricing.premium, *of_premiums, costs.initial_of_amount, pricing.initial),
        ),
    ]
    if not annuity:
        return notes
    if costs.zillmer == ALL:
        notes.append(("zillmered Z = I = {:factor}", pricing.zillmered))
    else:
        text = "zillmered Z = min(I, zillmer x premiums) = min(I, {:factor} x {:factor} x G) = "
        notes.append((text + "{:factor}", costs.zillmer, total, pricing.zillmered))
    text = (
        "kept of each premium = 1 - acquisition - (I - Z) / value of the premiums at the start = "
        "1 - {:factor} - {:factor} / {:factor} = {:factor}"
    )
    unzillmered, value = pricing.initial - pricing.zillmered, pricing.premium * annuity
    return [*notes, (text, tariff.acquisition, unzillmered, value, 1 - pricing.taken)]

"""What a new layer would cost and hold, for an amount of 1. Nothing is recorded."""

from __future__ import annotations

from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from engine.calendar import anniversary, to_day
from engine.events import make_event
from engine.figures.experience import claim_on
from engine.money import to_cents
from engine.policy.formulas import amount_at, figures_of
from engine.policy.layers import LayerState
from engine.policy.replay import replay
from engine.policy.tariff import Tariff
from engine.products.cover.contracts import Aged, Outline, Wish, first_curve
from engine.products.plans.product import SINGLE_PREMIUM, Standing, premium_of
from engine.refusals import EventDoesNotFit
from engine.states.changes import Change

_UNIT = Decimal(1_000_000)


class UnitYear(NamedTuple):
    """A year in which nothing befalls the insured or the partner."""

    age: int
    reserve: float  # at its start, before its yearly premium
    premium: float
    pension: float  # paid in arrear
    on_survival: float
    on_death: float


class UnitQuote(NamedTuple):
    pension: float  # insured, a year
    single_premium: float | None
    yearly_premium: float | None  # the first
    entry_fee: float | None
    years: list[UnitYear]


def unit_quote(
    tariff: Tariff, wish: Wish, insured: Aged, partner: Aged | None, year: int
) -> UnitQuote:
    """For a cover's amount, a fund's salary or an open-term annuity's first pension."""
    product = tariff.product
    if partner and not (
        product.two_lives
        if isinstance(product, Outline)
        else getattr(tariff.terms, "has_partners", False)
    ):
        raise EventDoesNotFit(f"{tariff.name} is on one life", field="partner_age")
    if isinstance(product, Outline):
        return _cover(tariff, wish, insured, partner, year)
    if product.name == "staff_pension":
        _refuse_others(wish, product.name)
        return _membership(tariff, insured, partner, year)
    _refuse_others(wish, product.name, "deferral", "frequency")
    return _deposit(tariff, wish, insured, year)


def _refuse_others(wish: Wish, product: str, *own: str) -> None:
    for field, given, default in zip(wish._fields, wish, Wish(), strict=True):
        if given != default and field not in own:
            raise EventDoesNotFit(f"a quote of {product} has no {field}", field=field)


def _cover(tariff: Tariff, wish: Wish, insured: Aged, partner: Aged | None, year: int) -> UnitQuote:
    curve = first_curve(tariff, wish, insured, partner, year)
    once = first_curve(tariff, wish._replace(premium_term=SINGLE_PREMIUM), insured, partner, year)
    life, contract, _ = Standing.of(once.shape)
    years = _years(LayerState(0, curve, 1.0, 0, 0, insured[1], insured[1], 0, 1, None, ()))
    single, first = premium_of(tariff, life, contract), curve.years[0]
    return UnitQuote(first.pension, single, first.premium or None, None, years)


def _years(state: LayerState) -> list[UnitYear]:
    """Up to the last year in which anything is held or paid."""
    curve, years = state.curve, []
    for age in range(state.entry_age, curve.last_age + 1):
        year = curve.at(age)
        on_death = claim_on(curve, age, Change.DEATH).sums
        years.append(UnitYear(age, year.reserve, year.premium, year.accrual, year.lump, on_death))
        if not year.survival:
            break
    while len(years) > 1 and not any(years[-1][1:]):
        years.pop()
    return years


def _first_layer(
    tariff: Tariff,
    insured: Aged,
    year: int,
    opening: dict[str, Any],
    *later: tuple[str, dict[str, Any]],
) -> list[LayerState]:
    """The states of an imagined policy, so that a quote follows the rules of a real one."""
    common = {"policy": "quoted", "date": date(year, 1, 1)}
    person = {"tariff": tariff.name, "sex": insured[0], "birth_date": date(year - insured[1], 1, 1)}
    events = [make_event(kind, common | own) for kind, own in (("open", person | opening), *later)]
    policy = replay(events, lambda name: tariff)
    assert policy is not None
    return next(iter(policy.layers.values())).states


def _membership(tariff: Tariff, insured: Aged, partner: Aged | None, year: int) -> UnitQuote:
    opening: dict[str, Any] = {"salary": _UNIT}
    if partner:
        opening |= {"partner_sex": partner[0], "partner_birth_date": date(year - partner[1], 1, 1)}
    state = _first_layer(tariff, insured, year, opening)[0]
    first = state.curve.at(insured[1])
    return UnitQuote(first.pension, None, first.premium, max(first.reserve, 0.0), _years(state))


def _deposit(tariff: Tariff, wish: Wish, insured: Aged, year: int) -> UnitQuote:
    """A deposit without refund, whose pension starts after the deferral."""
    months = wish.deferral * 12 + 12 // wish.frequency
    first_payment = date(year + months // 12, 1 + months % 12, 1)
    deposit = "deposit", {"amount": _UNIT, "refund": False}
    declaration = "declaration", {"first_payment": first_payment, "frequency": wish.frequency}
    states = _first_layer(tariff, insured, year, {}, deposit, declaration)
    origin, paying = to_day(date(year, 1, 1)), states[-1]
    pension, years = amount_at(paying, insured[1] + wish.deferral), []
    for age in range(insured[1], tariff.basis.last_age("mf".index(insured[0])) + 1):
        day = anniversary(origin, age - insured[1])
        state = next(each for each in reversed(states) if each.since <= day)
        reserve = figures_of(state, day).deckungskapital / pension
        years.append(UnitYear(age, reserve, 0.0, float(state is paying), 0.0, 0.0))
    return UnitQuote(1.0, to_cents(_UNIT) / pension, None, None, years)

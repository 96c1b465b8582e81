"""What a new layer would cost and hold, for an amount of 1. Nothing is recorded."""

from __future__ import annotations

from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from engine.calendar import anniversary, to_day
from engine.events import make_event
from engine.figures.experience import claim_on
from engine.money import to_cents
from engine.policy.curves import Curve
from engine.policy.formulas import amount_at, figures_of
from engine.policy.layers import LayerState
from engine.policy.replay import replay
from engine.policy.tariff import Tariff
from engine.products.cover.contracts import Aged, Outline, Wish, first_curve, paid_up_curve
from engine.products.cover.exits import kept_on_surrender, unspread, why_bound
from engine.products.plans.product import SINGLE_PREMIUM, Standing, net_years, premium_of
from engine.refusals import EventDoesNotFit
from engine.states.changes import Change

_UNIT = Decimal(1_000_000)


class UnitYear(NamedTuple):
    """A year in which nothing befalls the insured or the partner."""

    age: int
    reserve: float  # at its start, before its yearly premium
    premium: float
    pension: float
    on_survival: float
    on_death: float
    # Of a cover only. The first three are before the premium too.
    net_reserve: float | None = None
    surrender_value: float | None = None
    paid_up_amount: float | None = None
    risk_premium: float | None = None
    cost_premium: float | None = None


class UnitQuote(NamedTuple):
    pension: float  # insured, a year
    single_premium: float | None
    yearly_premium: float | None  # the first that is not 0
    entry_fee: float | None
    years: list[UnitYear]
    premium_frequency: int = 1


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
    once = first_curve(tariff, paid_once(wish), insured, partner, year)
    life, contract, _ = Standing.of(once.shape)
    years = _years(LayerState(0, curve, 1.0, 0, 0, insured[1], insured[1], 0, 1, None, ()))
    single = premium_of(tariff, life, contract)
    yearly = next((each.premium for each in curve.years if each.premium), None)
    pension, years = curve.years[0].pension, _with_values(curve, years)
    return UnitQuote(pension, single, yearly, None, years, wish.premium_frequency)


def paid_once(wish: Wish) -> Wish:
    return wish._replace(premium_term=SINGLE_PREMIUM, premium_frequency=1)


def _with_values(curve: Curve, years: list[UnitYear]) -> list[UnitYear]:
    """With what an exit would bring, and what each premium is for."""
    share, net = net_years(curve)
    last_due = max((n for n, each in enumerate(years) if each.premium), default=-1)
    found = []
    for n, each in enumerate(years):
        taken, paid_up = max(each.reserve + unspread(curve, n), 0.0), None
        if n <= last_due:
            price = paid_up_curve(curve).at(each.age).reserve
            paid_up = taken / price if price > 0 else 0.0
        surrender = taken * kept_on_surrender(curve.tariff.terms, n)
        found.append(
            each._replace(
                net_reserve=net[n].reserve,
                surrender_value=None if why_bound(curve, each.age) else surrender,
                paid_up_amount=paid_up,
                risk_premium=-net[n].survivorship / (1 + net[n].interest),
                cost_premium=each.premium * (1 - share),
            )
        )
    return found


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
    fee, m = max(first.reserve, 0.0), state.curve.schedule.premium_frequency
    return UnitQuote(first.pension, None, first.premium, fee, _years(state), premium_frequency=m)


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

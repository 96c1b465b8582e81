"""A pension now or a savings account first (Riem 1920; the 1911 paper, section IV)."""

from __future__ import annotations

from collections.abc import Sequence

from engine.policy.curves import Curve
from engine.policy.formulas import grown_amount
from engine.policy.tariff import Tariff
from engine.products.open_annuity.curves import DEFERRED, OpenTerms, curve_for
from engine.refusals import AgeOutOfRange, InvalidTariff


def deposit_curve(tariff: Tariff, sex: str, age: int, year: int | None) -> Curve:
    """The curve of a deposit made at that age, in the calendar `year` or the base year."""
    basis, latest = tariff.basis, latest_age(tariff)
    basis.require_age(sex, age)
    life = basis.life(sex, age, basis.year_or_base(year))
    curve = curve_for(tariff, life, DEFERRED)
    if age > latest or not curve.at(age).price:
        raise AgeOutOfRange(f"{tariff.name} sells no pension at age {age}", field="age")
    return curve


def latest_age(tariff: Tariff) -> int:
    if not isinstance(tariff.terms, OpenTerms):
        raise InvalidTariff(f"{tariff.name} is no open-term annuity", field="tariff")
    return tariff.terms.latest_start_age


def prices_ahead(tariff: Tariff, sex: str, age: int, year: int | None) -> list[float]:
    """What a person of that age pays for a pension of 1: now, in a year, and so on."""
    first_year = tariff.basis.year_or_base(year)
    return [
        deposit_curve(tariff, sex, later, first_year + later - age).at(later).price
        for later in range(age, max(latest_age(tariff), age) + 1)
    ]


def capital_left(capital: float, pension: float, interest: float) -> list[float]:
    """A savings account that pays the pension, year by year while it lasts, 150 at the most."""
    left = [capital]
    while len(left) <= 150 and (capital := capital * (1 + interest) - pension) > 0:
        left.append(capital)
    return left


def minimum_rate(prices: Sequence[float], interest: float) -> tuple[float, int]:
    """The best pension from 1 that saving first and buying later gives, and the years saved."""
    costs, certain, discount = [], 0.0, 1.0
    for price in prices:
        costs.append(certain + discount * price)
        discount /= 1 + interest
        certain += discount
    cheapest = min(costs)
    return 1 / cheapest, costs.index(cheapest)


def pension_with_refund(curve: Curve, age: int, start: int, deposit: float, kept: float) -> float:
    """From `start` on, if the refund of all but `kept` is then waived."""
    now = curve.at(start)
    earned = grown_amount(0.0, deposit, curve.at(age), now)
    return earned + (deposit - kept) / now.price + kept * now.interest

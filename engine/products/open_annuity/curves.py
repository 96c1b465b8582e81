"""Prices and reserve factors of the open-term annuity."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from engine.basis.annuities import AnnuityYear, life_annuity
from engine.basis.basis import UNSELECTED, Basis, BySex, Life
from engine.policy.curves import Curve, Shape, Year
from engine.policy.tariff import Tariff
from engine.status import Status

DEFERRED = 0  # in place of a frequency


class OpenTerms(NamedTuple):
    latest_start_age: int
    prices: BySex | None
    gradual_last_step: str


def curve_for(tariff: Tariff[OpenTerms], life: Life, frequency: int) -> Curve:
    return tariff.curve((*life, frequency))


def years(
    tariff: Tariff[OpenTerms], shape: Shape, basis: Basis, life: Life
) -> tuple[int, list[Year]]:
    holder, frequency = Life(*shape[:4]), shape[4]
    terms = tariff.terms
    first_age = max(
        *(tariff.basis.first_age(holder.sex), holder.entry_age, holder.selected_age),
        *(basis.first_age(life.sex), life.entry_age, life.selected_age),
    )
    last_age = max(
        tariff.basis.steady_age(holder),
        basis.steady_age(life),
        terms.latest_start_age + 1,
        terms.prices[holder.sex].last_age + 1 if terms.prices else 0,
    )
    # A deferred layer is newly selected each year, until it counts as declared.
    reselect_until = terms.latest_start_age if frequency == DEFERRED else -1
    net = _annuities(tariff, basis, life, first_age, frequency or 1, reselect_until)
    price_of = _prices(tariff, holder, first_age, frequency or 1, reselect_until)
    loaded = 1 + tariff.administration

    found = []
    growth, capital_growth = 1.0, 0.0
    for age in range(first_age, last_age + 1):
        now, following = net(age)
        interest = tariff.basis.rate(holder, age)
        reinvests = age < reselect_until
        found.append(
            Year(
                Status.DEFERRED if age <= reselect_until else Status.IN_PAYMENT,
                reserve=now.value * loaded,
                reserve_end=following.value * loaded,
                pension=1.0,
                accrual=1.0,
                interest=interest,
                earned=(now.value * now.interest - now.timing) * loaded,
                survivorship=(now.mortality * (1 + following.value) - now.dying) * loaded,
                loading=-tariff.administration,
                survival=1 - now.mortality,
                price=price_of(age),
                reinvests=reinvests,
                growth=growth,
                capital_growth=capital_growth,
            )
        )
        if reinvests and (price := price_of(age + 1)):
            growth += growth / price
            capital_growth += (capital_growth + interest) / price
    return first_age, found


def _annuities(
    tariff: Tariff[OpenTerms],
    basis: Basis,
    life: Life,
    first_age: int,
    frequency: int,
    reselect_until: int,
) -> Callable[[int], tuple[AnnuityYear, AnnuityYear]]:
    """For an age: the net annuity then, and a year on under the same selection."""
    mode = tariff.payment_mode(frequency)

    def at(age: int) -> tuple[AnnuityYear, AnnuityYear]:
        selected = life
        if life.selected_age != UNSELECTED and reselect_until >= 0:
            selected = life._replace(selected_age=min(age, reselect_until))
        start = max(first_age, selected.selected_age)
        values = life_annuity(basis, selected, start, mode)
        last = len(values) - 1
        return values[min(age - start, last)], values[min(age + 1 - start, last)]

    return at


def _prices(
    tariff: Tariff[OpenTerms], life: Life, first_age: int, frequency: int, reselect_until: int
) -> Callable[[int], float]:
    """P(z, m) for an age, or 0 where the tariff has no price."""
    price_lists = tariff.terms.prices
    yearly = _annuities(tariff, tariff.basis, life, first_age, 1, reselect_until)
    paid = _annuities(tariff, tariff.basis, life, first_age, frequency, reselect_until)

    def at(age: int) -> float:
        net = yearly(age)[0].value
        if price_lists:
            listed = price_lists[life.sex]
            price = listed.at(age) if listed.covers(age) else 0.0
        else:
            price = net * tariff.loading if age < tariff.basis.last_age(life.sex) else 0.0
        if not price or frequency == 1:
            return float(price)
        return float(price + (paid(age)[0].value - net) * tariff.loading)

    return at

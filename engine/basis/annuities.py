"""Net values of a life annuity in arrear, in instalments and with a final payment."""

from __future__ import annotations

from typing import NamedTuple

from engine.basis.basis import Basis, Life, PensionStart
from engine.basis.portable import logarithm, power

INSTALMENT_METHODS = ("woolhouse2", "woolhouse3", "udd")
# The part of one instalment that a death is expected to pay (Dizler 1906, §1).
FINAL_PAYMENTS = {"none": 0.0, "pro_rata": 0.5, "full": 1.0}
_MOST_ANNUITIES_KEPT = 4000


class PaymentMode(NamedTuple):
    frequency: int = 1
    method: str = "woolhouse2"
    final_payment: str = "none"
    advance: bool = False  # only the state model knows it


class AnnuityYear(NamedTuple):
    """A yearly pension of 1 in one year of age.

    At the year's end, `timing` is the interest lost by paying instalments early and
    `dying` is what those who die in the year have drawn, so that
    `value (1 + interest) = (1 - mortality) (1 + next value) + timing + dying`.
    """

    value: float
    interest: float
    mortality: float
    timing: float
    dying: float


def instalment_costs(mode: PaymentMode, interest: float, mortality: float) -> tuple[float, float]:
    """`timing` and `dying` of one year. Woolhouse's third term is added by the caller."""
    m = mode.frequency
    if mode.method == "udd" and m > 1:
        grown = [power(1 + interest, (m - k) / m) / m for k in range(1, m + 1)]
        timing = _total(grown) - 1
        dying = mortality * (1 - _total([value * k / m for k, value in enumerate(grown, 1)]))
    else:
        h = (m - 1) / (2 * m)
        timing, dying = h * interest, h * mortality
    return timing, dying + mortality * FINAL_PAYMENTS[mode.final_payment] / m * (1 + timing)


def life_annuity(basis: Basis, life: Life, first_age: int, mode: PaymentMode) -> list[AnnuityYear]:
    """One entry for each age from `first_age`. The last holds for every later age too."""
    # A select table needs an annuity for each age at selection, and deposits share them.
    key = life, first_age, mode
    years: list[AnnuityYear] | None = basis.computed.get(key)
    if years is None:
        if len(basis.computed) >= _MOST_ANNUITIES_KEPT:
            basis.computed.clear()
        years = basis.computed[key] = _life_annuity(basis, life, first_age, mode)
    return years


def _life_annuity(basis: Basis, life: Life, first_age: int, mode: PaymentMode) -> list[AnnuityYear]:
    ages = range(first_age, max(basis.steady_age(life), first_age) + 1)
    rates = [basis.rate(life, age) for age in ages]
    deaths = [_mortality(basis, life, age) for age in ages]
    third = third_terms(basis, life, ages, mode)
    years: list[AnnuityYear] = []
    following = 0.0
    for n in reversed(range(len(ages))):
        interest, mortality = rates[n], deaths[n]
        timing, dying = instalment_costs(mode, interest, mortality)
        dying += (1 - mortality) * third[n + 1] - (1 + interest) * third[n]
        following = ((1 - mortality) * (1 + following) + timing + dying) / (1 + interest)
        years.append(AnnuityYear(following, interest, mortality, timing, dying))
    return years[::-1]


def _mortality(basis: Basis, life: Life, age: int) -> float:
    """Such an annuity starts when its life is selected."""
    return basis.mortality(life, age, PensionStart(life.selected_age))


def third_terms(basis: Basis, life: Life, ages: range, mode: PaymentMode) -> list[float]:
    """(m² - 1) / 12m² (δ + μ) by age, with μ from the survival rates on both sides."""
    m = mode.frequency
    terms = [0.0] * (len(ages) + 1)
    if mode.method != "woolhouse3" or m == 1:
        return terms
    youngest = max(basis.first_age(life.sex), life.selected_age)
    h = (m - 1) / (2 * m)
    for n, age in enumerate(ages):
        survival = 1 - _mortality(basis, life, age)
        survival *= 1 - _mortality(basis, life, max(age - 1, youngest))
        force = logarithm(1 + basis.rate(life, age)) - logarithm(survival) / 2 if survival else 1e9
        # At a table's end μ has no bound, and the value must not turn negative.
        terms[n] = min((m * m - 1) / (12 * m * m) * force, h)
    return terms


def _total(values: list[float]) -> float:
    """A plain sum. The built-in one rounds differently from Python 3.12 on."""
    total = 0.0
    for value in values:
        total += value
    return total

"""Dizler's pension rates and their sensitivity to interest, as reports."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from engine.analyses import dizler
from engine.analyses.lifetime import survivors
from engine.basis.sections import SEXES
from ledger.analyses.assumptions import (
    Mortality,
    basis_of,
    check_person,
    checked,
    rates_of,
    table_in_words,
    years_of,
)
from ledger.reports import Report, Row

LONGEST_CERTAIN = 100


class PensionRate(NamedTuple):
    """The yearly pension for a deposit of 100. An annuity certain has `years` payments."""

    form: str
    age: int | None
    years: int | None
    first: float
    second: float
    difference: float
    mark: str | None


class Sensitivity(NamedTuple):
    form: str
    age: int | None
    years: int | None
    pension_rate: float
    exact: float
    first_term: float
    series: float
    mark: str | None


class _Annuity(NamedTuple):
    form: str
    age: int | None
    years: int | None
    payments: dizler.Payments


def pension_rates(
    mortality: Mortality | None,
    first: float,
    second: float,
    *,
    only: Sequence[int] = (),
    sex: str = "m",
    year: int | None = None,
) -> Report[PensionRate]:
    """At two rates of interest: the four life annuities, or without mortality those certain.

    `only` keeps some ages, or numbers of payments, beside those of least difference.
    """
    rates = rates_of([first, second])

    def figures(payments: dizler.Payments) -> tuple[float, ...]:
        one, other = (100 * dizler.pension_rate(payments, rate) for rate in rates)
        return one, other, one - other

    subject, annuities = _annuities(mortality, sex, year)
    title = f"Pension for 100 at {first * 100:g} % and at {second * 100:g} %: {subject}"
    return _report(title, PensionRate, annuities, figures, "difference", only)


def sensitivity(
    mortality: Mortality | None,
    interest: float,
    *,
    order: int = 4,
    only: Sequence[int] = (),
    sex: str = "m",
    year: int | None = None,
) -> Report[Sensitivity]:
    """dU/di: exactly, by the first term of the series, and by the series of U up to `order`."""
    (rate,), order = rates_of([interest]), checked("order", order, 1, 20, whole=True)

    def figures(payments: dizler.Payments) -> tuple[float, ...]:
        by_series = (dizler.slope_by_series(payments, rate, terms) for terms in (1, order))
        return 100 * dizler.pension_rate(payments, rate), dizler.slope(payments, rate), *by_series

    subject, annuities = _annuities(mortality, sex, year)
    title = f"dU/di at {rate * 100:g} %: {subject}"
    return _report(title, Sensitivity, annuities, figures, "exact", only)


def _annuities(
    mortality: Mortality | None, sex: str, year: int | None
) -> tuple[str, list[_Annuity]]:
    check_person(sex, year)
    if mortality is None:
        return "annuities certain", [
            _Annuity(form, None, years, dizler.certain_payments(form, years))
            for form in dizler.CERTAIN_FORMS
            for years in range(1, LONGEST_CERTAIN + 1)
        ]
    basis, index = basis_of(mortality, 0.0, sex), SEXES.index(sex)
    ages = range(basis.first_age(index), basis.last_age(index) + 1)
    alive = {age: survivors(years_of(basis, sex, age, year)) for age in ages}
    annuities = [
        _Annuity(form, age, None, dizler.life_payments(form, alive[age]))
        for form in dizler.LIFE_FORMS
        for age in ages
    ]
    return table_in_words(basis, sex), [one for one in annuities if any(one.payments)]


def _report(
    title: str,
    row_type: type[Row],
    annuities: list[_Annuity],
    figures: Callable[[dizler.Payments], tuple[float, ...]],
    measure: str,
    only: Sequence[int],
) -> Report[Row]:
    """In arrear, the row that answers least to interest is marked. In advance there is no turn."""
    make: Any = row_type
    rows = []
    facts = {}
    for form, own in groupby(annuities, lambda annuity: annuity.form):
        found = [make(*one[:3], *figures(one.payments), None) for one in own]
        least = min(found, key=lambda row: abs(getattr(row, measure)))
        if form != dizler.IN_ADVANCE:
            found[found.index(least)] = least._replace(mark="least")
            where = f"{least.years} years" if least.age is None else f"age {least.age}"
            facts[f"least_sensitive_{form}"] = where
        rows += [r for r in found if not only or r.mark or r.age in only or r.years in only]
    return Report(title, row_type, rows, facts=facts)

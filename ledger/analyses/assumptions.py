"""What an analysis starts from: a table and interest, or a tariff."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from engine.analyses.lifetime import LifeYear, lifetime
from engine.basis.basis import LEAST_INTEREST, MOST_INTEREST, Basis
from engine.basis.sections import SEXES, Section
from engine.basis.shifts import FIRST_YEAR, LAST_YEAR
from engine.basis.tables import Table
from engine.policy.tariff import Tariff
from engine.refusals import InvalidValue, MissingField, Refusal, UnknownTariff, choices, quoted
from ledger.files.tables.sources import Source, load_table
from ledger.files.tariffs import bundled_names, bundled_tariff, read_tariff

# A table as a tariff file names it, with files in the working folder; or a tariff's mortality.
Mortality = Source | os.PathLike[str] | Table | Tariff
Interest = float | Sequence[float]
TariffSource = str | os.PathLike[str] | Tariff


def checked(name: str, value: Any, least: float, most: float, whole: bool = False) -> Any:
    """One argument within bounds that are both included."""
    section = Section({name: value})
    try:
        if whole:
            return section.whole(name, int(least), int(most))
        return section.number(name, least, most)
    except Refusal as refusal:
        raise InvalidValue(refusal.cause, field=name) from None


def rates_of(interest: Interest) -> tuple[float, ...]:
    rates = interest if isinstance(interest, list | tuple) else [interest]
    if not 1 <= len(rates) <= 150:
        raise InvalidValue("give 1 to 150 rates", field="interest")
    return tuple(checked("interest", rate, LEAST_INTEREST, MOST_INTEREST) for rate in rates)


def check_person(sex: str, year: int | None) -> None:
    if sex not in SEXES:
        raise InvalidValue(f"{quoted(sex)} is unknown; {choices(str(sex), SEXES)}", field="sex")
    if year is not None:
        checked("year", year, FIRST_YEAR, LAST_YEAR, whole=True)


def basis_of(mortality: Mortality, interest: Interest | None, sex: str) -> Basis:
    """Without `interest`, a tariff's own holds."""
    if isinstance(mortality, Tariff):
        basis = mortality.basis
        return basis if interest is None else replace(basis, interest=rates_of(interest))
    if interest is None:
        raise MissingField("a table needs a rate of interest, such as 0.035", field="interest")
    if isinstance(mortality, Table):
        table = mortality
    else:
        source = os.fspath(mortality) if isinstance(mortality, os.PathLike) else mortality
        table = load_table(source, Path(), sex=sex)
    return Basis((table, table), rates_of(interest))


def years_of(
    basis: Basis, sex: str, age: int, year: int | None, source: Mortality | None = None
) -> list[LifeYear]:
    """A pension starts at entry, unless the basis is that of a fund with a pension age."""
    check_person(sex, year)
    retires = getattr(source.terms, "retirement_age", None) if isinstance(source, Tariff) else None
    return lifetime(basis, sex, checked("age", age, 0, 150, whole=True), year, retires)


def table_in_words(basis: Basis, sex: str) -> str:
    name = basis.tables[SEXES.index(sex)].name
    if basis.unisex is not None:
        name = basis.table_names
    elif basis.pension_tables:
        name += f", then {basis.pension_tables[SEXES.index(sex)].name}"
    adjustments = basis.age_shift, basis.improvement, basis.selection_factors
    changed = basis.mortality_factor != 1 or any(adjustments)
    return f"{name} as the tariff adjusts it" if changed else name


def tariff_of(source: TariffSource) -> Tariff:
    """A tariff, a bundled one's name, or a tariff file."""
    if isinstance(source, Tariff):
        return source
    if isinstance(source, str) and source in bundled_names():
        return bundled_tariff(source)
    if isinstance(source, str) and not source.lower().endswith(".toml"):
        cause = f"{quoted(source)} is no .toml file; {choices(source, bundled_names())}"
        raise UnknownTariff(cause, field="tariff")
    return read_tariff(source)

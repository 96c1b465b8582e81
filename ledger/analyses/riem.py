"""Riem's quantities, premiums and reserves as reports."""

from __future__ import annotations

from engine.analyses import riem
from engine.analyses.riem import Premiums, Quantities, Reserves
from engine.refusals import AgeOutOfRange
from ledger.analyses.assumptions import (
    Interest,
    Mortality,
    basis_of,
    checked,
    table_in_words,
    years_of,
)
from ledger.reports import Report


def riem_quantities(
    mortality: Mortality,
    interest: Interest | None = None,
    *,
    age: int,
    term: int | None = None,
    sex: str = "m",
    year: int | None = None,
) -> Report[Quantities]:
    """φ, ψ, ω and ωR for each year up to `term`, by default to the table's end."""
    basis = basis_of(mortality, interest, sex)
    rows = riem.quantities(years_of(basis, sex, age, year, mortality))
    wanted = max(len(rows), 1) if term is None else checked("term", term, 1, 150, whole=True)
    if wanted > len(rows):
        raise AgeOutOfRange(f"nobody reaches age {age + wanted} on this table", field="term")
    facts = {
        "table": table_in_words(basis, sex),
        "interest": basis.interest_in_words,
        "entry_age": age,
    }
    return Report("Riem's quantities", Quantities, rows[:wanted], facts=facts)


def riem_premiums(quantities: Report[Quantities]) -> Report[Premiums]:
    """The net premiums for each term."""
    rows = map(riem.premiums, quantities)
    return Report("Net premiums for a sum of 1", Premiums, rows, facts=quantities.facts)


def riem_reserves(quantities: Report[Quantities]) -> Report[Reserves]:
    """The net reserves of covers that end with the last year of the quantities."""
    title = f"Net reserves for a sum of 1, with yearly premiums for {len(quantities)} years"
    return Report(title, Reserves, riem.reserves(list(quantities)), facts=quantities.facts)

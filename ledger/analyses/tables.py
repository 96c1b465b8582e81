"""Finding and printing tables."""

from __future__ import annotations

import re
import unicodedata
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

from engine.analyses.lifetime import Commutation, commutation
from engine.basis.sections import SEXES
from engine.basis.shifts import Shifts
from engine.basis.tables import Table
from engine.refusals import InvalidTable
from ledger.analyses.assumptions import (
    Interest,
    Mortality,
    basis_of,
    check_person,
    checked,
    table_in_words,
    years_of,
)
from ledger.files.tables.sources import BUNDLED_TABLES, Found, Source, columns_of, find_table
from ledger.files.tables.xtbml.contents import contents
from ledger.files.tables.xtbml.soa import PREFIX, soa_headings
from ledger.refusals import MissingExtra
from ledger.reports import Report


class FoundTable(NamedTuple):
    source: str
    holds: str
    name: str


class TableRow(NamedTuple):
    age: int
    qx: float | None
    rate: float | None
    price: float | None
    per_mille: float | None


class ShiftRow(NamedTuple):
    born: int
    age_shift: int


class TableColumn(NamedTuple):
    column: str
    heading: str
    values: int
    first_value: str


def search_tables(*words: str) -> Report[FoundTable]:
    """The tables whose name, description or keywords hold every word. Names come first."""
    wanted = _words(" ".join(words))
    listed = [
        (FoundTable(source, kind, title), "") for source, (kind, title) in BUNDLED_TABLES.items()
    ]
    facts = {}
    try:
        for identity, heading in soa_headings():
            table = FoundTable(f"{PREFIX}{identity}", contents(heading), heading.name)
            listed.append((table, f"{heading.description} {heading.keywords}"))
    except MissingExtra as refusal:
        facts["only_the_bundled_tables"] = refusal.cause

    def has_all(text: str) -> bool:
        there = " " + " ".join(_words(text)) + " "
        return all((f" {word} " if word.isdigit() else f" {word}") in there for word in wanted)

    found = [table for table, more in listed if has_all(f"{' '.join(table)} {more}")]
    found.sort(key=lambda table: not has_all(" ".join(table)))
    return Report("Tables", FoundTable, found, facts=facts)


def _words(text: str) -> list[str]:
    """Without accents or case, and split so that GRM95, GRM_95 and grm 95 are the same."""
    plain = unicodedata.normalize("NFKD", text.casefold())
    return re.findall(r"[^\W\d_]+|\d+", re.sub("[\u0300-\u036f]", "", plain))


def table_columns(source: Source, *, sex: str = "m") -> Report[TableColumn]:
    """The columns of a file that could be a table, each with its letter and its full heading."""
    facts = {"to_choose_one": 'give its letter, as --column B or { file = ..., column = "B" }'}
    columns = columns_of(source, Path(), sex)
    rows = ((one.letter, one.heading, len(one.cells), "".join(one.cells[:1])) for one in columns)
    return Report("Columns", TableColumn, rows, facts=facts)


def show_table(source: Source, *, selected_at: int | None = None, sex: str = "m") -> Report[Any]:
    """A table as it is read. Of a select table: the ultimate rates, or one life's.

    Its rows are `TableRow`s, and for age shifts by year of birth `ShiftRow`s.
    """
    found = find_table(source, Path(), None, sex)
    table, kind, _ = found
    if isinstance(table, Shifts):
        if selected_at is not None:
            raise InvalidTable(f"table {table.name} has no select rates", field="selected_at")
        shifts = enumerate(table.values, table.first_year)
        return Report(f"Table {table.name}", ShiftRow, shifts, facts=_how_read(found))
    first = table.first_age
    if selected_at is not None:
        first = checked("selected_at", selected_at, 0, 150, whole=True)
        if not table.selects_at(first):
            cause = f"table {table.name} has no select rates for age {first}"
            raise InvalidTable(cause, field="selected_at")
    column = {"mortality": "qx", "prices": "price"}.get(kind, "rate")
    rows = []
    for age in range(first, table.last_age + 1):
        value = table.at(age, selected_at)
        cells = {"age": age, column: value}
        if kind != "prices":
            cells["per_mille"] = round(value * 1000, 12)
        rows.append([cells.get(name) for name in TableRow._fields])
    facts = _how_read(found) | (_remarks(table) if kind == "mortality" else {})
    return Report(f"Table {table.name}", TableRow, rows, facts=facts)


def _how_read(found: Found) -> dict[str, Any]:
    """What was chosen or left out, where the file had more than the table."""
    if found.reading is None:
        return {}
    _, layout, columns, empty_ages = found.reading
    facts, read = {}, {layout.age, layout.value, layout.attained, *layout.select}
    if others := [each.letter for each in columns if each.cells and each.number not in read]:
        for name, number in (("column", layout.value), ("age_column", layout.age)):
            facts[name] = f"{columns[number].letter}: {columns[number].heading}".rstrip(": ")
        facts["passed_over"] = ", ".join(others)
    if layout.scale:
        facts["read_as"] = {2: "per cent", 3: "per mille"}.get(
            layout.scale, f"per {10**layout.scale:,}"
        )
    if empty_ages:
        runs = groupby(enumerate(empty_ages), lambda pair: pair[1] - pair[0])
        spans = ([age for _, age in run] for _, run in runs)
        facts["without_a_value"] = ", ".join(
            f"{span[0]} to {span[-1]}" if span[1:] else str(span[0]) for span in spans
        )
    return facts


def _remarks(table: Table) -> dict[str, Any]:
    facts = {}
    if table.select:
        last, years = table.first_select_age + len(table.select) - 1, max(map(len, table.select))
        facts["select"] = f"{years} years, for the ages {table.first_select_age} to {last}"
    if table.values[-1] < 1:
        facts["end"] = f"nobody survives age {table.last_age}, although its rate is below 1"
    return facts


def commutation_numbers(
    mortality: Mortality,
    interest: Interest | None = None,
    *,
    age: int | None = None,
    sex: str = "m",
    year: int | None = None,
) -> Report[Commutation]:
    """For 100,000 lives that enter at `age`. Without one, on the ultimate rates."""
    check_person(sex, year)
    basis = basis_of(mortality, interest, sex)
    if age is None:
        basis = basis.ultimate()
        age = basis.first_age(SEXES.index(sex))
    rows = commutation(years_of(basis, sex, age, year, mortality))
    title = f"Commutation numbers: {table_in_words(basis, sex)}, {basis.interest_in_words}"
    brief = [name for name in Commutation._fields if name not in ("dx", "Sx", "Rx")]
    return Report(title, Commutation, rows, brief=brief)

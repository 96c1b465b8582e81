"""Tables by age from text files and workbooks, in any of the forms that event files take."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from engine.basis.shifts import FIRST_YEAR, LAST_YEAR, Shifts
from engine.basis.tables import OLDEST_AGE, Table
from engine.money import EXACT
from engine.refusals import BatchRefused, InvalidTable, Refusal, quoted
from ledger.files.reading.cells import Cell, Row, cleaned, trimmed
from ledger.files.reading.grid import Grid
from ledger.files.reading.numbers import Numbers
from ledger.files.reading.opening import open_grid
from ledger.files.reading.options import ReadOptions
from ledger.files.reading.refusals import AmbiguousInput, MissingColumn
from ledger.files.tables.header import (
    BY_HEADING,
    BY_NUMBERS,
    Column,
    Sheet,
    is_number,
    read_sheet,
    whole,
)
from ledger.files.tables.layout import Choice, Layout, candidates, lay_out

_SCALES = {"‰": 3, "%": 2}
_UNIT_REMARK = re.compile(
    r"\b(?:in|en) (?:%|Prozent\b|per ?cent\b|pour ?cent\b)"
    r"|(?P<mille>\b(?:in|en) ‰|\(‰\)|(?<![0-9] )\b(?:pro|per|pour) ?mille\b)",
    re.I,
)
_NO_VALUE = {"-", "–", "—", ".", "..", "...", "…", "na", "n/a"}


class Reading(NamedTuple):
    """A table, and how it was found in its file."""

    table: Table | Shifts
    layout: Layout
    columns: list[Column]
    empty_ages: list[int]


class _Line(NamedTuple):
    age: int
    number: int
    value: float | None
    select: tuple[float, ...]


def list_columns(path: Path, options: ReadOptions, age_column: str | None) -> list[Column]:
    with _opened(path, options) as (_, sheet):
        return candidates(sheet.columns, age_column)


@contextmanager
def _opened(path: Path, options: ReadOptions) -> Iterator[tuple[Grid, Sheet]]:
    with ExitStack() as stack:
        try:
            grid, has_age_heading = stack.enter_context(open_grid(path, options, BY_HEADING)), True
        except MissingColumn as first:
            try:
                grid = stack.enter_context(open_grid(path, options, BY_NUMBERS))
            except MissingColumn:
                raise first from None
            has_age_heading = False
        yield grid, read_sheet(grid, has_age_heading)


def read_column(path: Path, options: ReadOptions, choice: Choice) -> Reading:
    with _opened(path, options) as (grid, sheet):
        try:
            layout = lay_out(sheet.columns, choice)
        except Refusal as refusal:
            raise refusal.at(place=grid.place(sheet.header_line)) from None
        if layout.kind in ("qx", "rate") and not layout.scale and not choice.per:
            _check_remarks(grid, sheet, sheet.columns[layout.value])
        reader = _Reader(grid, sheet, layout, options.decimal, choice.column is not None)
        lines = reader.lines()
        if not reader.faults:
            given = [line for line in lines if line.value is not None or line.select]
            empty = [line.age for line in lines if line not in given]
            return Reading(_table(path.stem, given, layout), layout, sheet.columns, empty)
    for fault in reader.faults:
        fault.place = f"{path}, {fault.place}"
    if len(reader.faults) == 1:
        raise reader.faults[0]
    raise BatchRefused(f"{len(reader.faults)} refusals in the table", reader.faults)


def _check_remarks(grid: Grid, sheet: Sheet, column: Column) -> None:
    """A unit in a title or a footnote may be that of another column, so it is not assumed."""
    if column.cells and whole(column.cells[-1]) == 1:
        return  # it ends with certain death, as plain rates do
    for line, text in sheet.remarks:
        if match := _UNIT_REMARK.search(text[:1000]):
            per = 1000 if match["mille"] else 100
            raise AmbiguousInput(
                f"the file says {quoted(text)}; if that holds for these rates, say per = {per}, "
                "and else per = 1",
                place=grid.place(line),
            )


class _Reader:
    def __init__(
        self, grid: Grid, sheet: Sheet, layout: Layout, decimal: str | None, is_named: bool
    ) -> None:
        self.grid, self.sheet, self.layout = grid, sheet, layout
        self.faults = list(grid.faults)
        self._numbers = Numbers(decimal, thousands=layout.kind == "lx")
        self._columns = [*layout.select, layout.value]
        headed = [each.number for each in sheet.columns if each.parts]
        # A number there shows a row that has slipped, as by a decimal comma between commas.
        self._unheaded = [
            each.number
            for each in sheet.columns
            if headed
            and not (each.parts or each.counts_ages or each.number in (layout.age, layout.value))
            and (not is_named or each.number > headed[-1])
        ]
        is_years = layout.kind == "shift"
        self._unit = "year" if is_years else "age"
        self._range = range(FIRST_YEAR, LAST_YEAR + 1) if is_years else range(OLDEST_AGE + 1)

    def lines(self) -> list[_Line]:
        """The rows by age."""
        layout, columns = self.layout, self._columns
        # A table beside a longer one ends early.
        rows = [
            (number, row)
            for number, row in self.sheet.rows
            if any(trimmed(row[n]) for n in (layout.age, *columns, *self._unheaded))
        ]
        self._numbers.observe(_unscaled(row[n])[0] for _, row in rows for n in columns)
        for number, row in self.sheet.titles:
            cells = [trimmed(row[n]) for n in (layout.age, *columns)]
            if whole(cells[0]) in self._range and all(text[:1].isdigit() for text in cells):
                self._refuse("this row stands above the header", number)
        lines = sorted(filter(None, (self._line(*pair) for pair in rows)), key=lambda x: x[:2])
        if not self.faults:
            self._check_sequence(lines)
        return lines

    def _refuse(self, cause: str, line: int, column: int | None = None) -> None:
        self.faults.append(InvalidTable(cause, place=self.grid.place(line, column)))

    def _line(self, number: int, row: Row) -> _Line | None:
        layout, before = self.layout, len(self.faults)
        for column in self._unheaded:
            if is_number(trimmed(row[column])):
                self._refuse(f"{quoted(row[column])} stands under no heading", number, column)
        pair = ",".join(map(trimmed, row[layout.value : layout.value + 2]))
        is_split = self.grid.delimiter == "," and re.fullmatch("0,0[0-9]+", pair)
        if is_split and len(self.faults) == before:
            self._refuse(f"the decimal comma of {pair} splits it into two cells", number)
        age = whole(trimmed(row[layout.age]))
        if age is None or age not in self._range:
            cause = f"is not a whole {self._unit} from {self._range[0]} to {self._range[-1]}"
            self._refuse(f"{quoted(row[layout.age])} {cause}", number, layout.age)
            return None
        *select, value = (self._value(row, number, n) for n in self._columns)
        if len(self.faults) > before:
            return None
        rates = [*select, value] if layout.offset else select
        given = [rate is not None for rate in rates]
        if any(select) and given != sorted(given, reverse=True):
            self._refuse(f"the select rates of age {age} have a gap", number)
        reached = age + layout.offset
        checked = layout.attained if value is not None else None
        if checked is not None and whole(trimmed(row[checked])) != reached:
            self._refuse(f"this should be {reached}", number, checked)
        return _Line(age, number, value, tuple(rate for rate in select if rate is not None))

    def _value(self, row: Row, line: int, column: int) -> float | None:
        try:
            cell, scale = _unscaled(cleaned(row[column]))
            if not cell or str(cell).lower() in _NO_VALUE:
                return None
            value, currency = self._numbers.read(cell)
            if not value.is_finite() or (currency and self.layout.kind != "price"):
                raise InvalidTable(f"{quoted(row[column])} is not a plain number")
            return self._in_range(value.scaleb(-(scale or self.layout.scale), EXACT))
        except Refusal as refusal:
            if refusal.name == "invalid_amount":
                refusal = InvalidTable(refusal.cause.split(" such as")[0])
            self.faults.append(refusal.at(place=self.grid.place(line, column)))
            return None

    def _in_range(self, value: Decimal) -> float:
        kind = self.layout.kind
        if value < 0 and kind not in ("rate", "shift"):
            raise InvalidTable(f"{kind} is {value}, which is negative")
        if value.copy_abs() > (1 if kind in ("qx", "rate") else 10**15):
            could_be = kind in ("qx", "rate") and not self.layout.scale
            advice = (
                "; for rates per mille, say per_mille = true, or else such as per = 100" * could_be
            )
            raise InvalidTable(f"{kind} is {value}, which is too large{advice}")
        return float(value)

    def _check_sequence(self, lines: list[_Line]) -> None:
        is_lx, unit = self.layout.kind == "lx", self._unit
        for one, other in pairwise(lines):
            if one.age == other.age:
                first = self.grid.place(one.number)
                self._refuse(f"{unit} {one.age} comes twice, first in {first}", other.number)
            elif other.age > one.age + 1:
                self._refuse(f"a gap: {unit} {other.age} follows {unit} {one.age}", other.number)
            elif is_lx and one.value is not None and (other.value or 0) > one.value:
                self._refuse(f"lx rises from age {one.age} to {other.age}", other.number)
        for given in ([x.value is not None for x in lines], [bool(x.select) for x in lines]):
            for n, line in enumerate(lines):
                if not given[n] and any(given[:n]) and any(given[n:]):
                    self._refuse(f"a gap: {unit} {line.age} has no value", line.number)


def _unscaled(cell: Cell) -> tuple[Cell, int]:
    text = trimmed(cell)
    if isinstance(cell, str) and text[1:] and text[-1] in _SCALES:
        return text[:-1].rstrip(), _SCALES[text[-1]]
    return cell, 0


def _table(name: str, lines: list[_Line], layout: Layout) -> Table | Shifts:
    values = [line.value for line in lines if line.value is not None]
    if not values:
        raise InvalidTable("the table has no values")
    first_age = next(line.age for line in lines if line.value is not None) + layout.offset
    if layout.kind == "shift":
        return Shifts.from_definition({"name": name, "first_year": first_age, "values": values})
    if layout.kind == "lx":
        return Table.from_survivors(name, first_age, values)
    selected = [line for line in lines if line.select]
    if not selected:
        return Table(name, first_age, tuple(values))
    youngest = selected[0]
    # Below the first ultimate age, the youngest life's select rates are all that there is.
    if 0 < first_age - youngest.age <= len(youngest.select):
        values[:0], first_age = youngest.select[: first_age - youngest.age], youngest.age
    return Table(name, first_age, tuple(values), youngest.age, tuple(x.select for x in selected))

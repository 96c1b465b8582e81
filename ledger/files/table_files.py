"""Tables by age from text files and workbooks, in any of the forms that event files take."""

from __future__ import annotations

import re
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from engine.money import EXACT
from engine.refusals import BatchRefused, InvalidTable, Refusal, quoted
from engine.tables import OLDEST_AGE, Table
from ledger.files.reading import limits
from ledger.files.reading.cells import Cell, Row, cleaned, is_blank, trimmed
from ledger.files.reading.grid import Grid
from ledger.files.reading.numbers import Numbers
from ledger.files.reading.opening import open_grid
from ledger.files.reading.options import ReadOptions
from ledger.files.table_layout import HEADINGS, Layout, lay_out

_MOST_ROWS = 1000
_AGE = re.compile(r"\[?([0-9]{1,3})(?:[.,]0*)?[]+]?")
_SCALES = {"‰": 3, "%": 2}


class TableFile(NamedTuple):
    table: Table  # lx is turned into mortality rates
    column: str  # qx, lx, rate or price: what the file held


class _Line(NamedTuple):
    age: int
    number: int
    value: float | None
    select: tuple[float, ...]


def read_table_file(
    path: Path,
    *,
    per_mille: bool = False,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> TableFile:
    """`decimal` is the decimal mark, for a file that leaves it open."""
    options = ReadOptions(sheet=sheet, decimal=decimal, encoding=encoding)
    with open_grid(path, options, HEADINGS) as grid:
        reader = _Reader(grid, lay_out(grid, per_mille), decimal)
        lines = reader.lines()
        if not reader.faults:
            return TableFile(_table(path.stem, lines, reader.layout), reader.layout.kind)
    for fault in reader.faults:
        fault.place = f"{path}, {fault.place}"
    if len(reader.faults) == 1:
        raise reader.faults[0]
    raise BatchRefused(f"{len(reader.faults)} refusals in the table", reader.faults)


class _Reader:
    def __init__(self, grid: Grid, layout: Layout, decimal: str | None) -> None:
        self.grid, self.layout = grid, layout
        self.faults = list(grid.faults)
        self._numbers = Numbers(decimal, thousands=layout.kind == "lx")

    def lines(self) -> list[_Line]:
        """The rows by age, without those before the first value and after the last."""
        rows, layout = self._rows(), self.layout
        columns = [*layout.select, layout.value]
        self._numbers.observe(_unscaled(row[n])[0] for _, row in rows for n in columns)
        for number, row in self.grid.titles:
            cells = [text for text in map(trimmed, row[layout.age :]) if text]
            if len(cells) == len(columns) + 1 and all(text[0].isdigit() for text in cells):
                self._refuse("this row stands above the header", number)
        lines = sorted(filter(None, (self._line(*pair) for pair in rows)), key=lambda x: x[:2])
        if not self.faults:
            self._check_sequence(lines)
        return [line for line in lines if line.value is not None or line.select]

    def _rows(self) -> list[tuple[int, Row]]:
        header, rows = self.grid.header, []
        for block in self.grid.blocks():
            for number, row in zip(*block, strict=True):
                if not is_blank(row) and row != header:
                    rows.append((number, row + [""] * (len(header) - len(row))))
            limits.require(len(rows), _MOST_ROWS, "rows in a table")
        while rows and _is_footnote(rows[-1][1]):
            rows.pop()
        return rows

    def _refuse(self, cause: str, line: int, column: int | None = None) -> None:
        self.faults.append(InvalidTable(cause, place=self.grid.place(line, column)))

    def _line(self, number: int, row: Row) -> _Line | None:
        layout, before = self.layout, len(self.faults)
        for column, cell in enumerate(row):
            if column not in layout.columns and trimmed(cell):
                self._refuse(f"{quoted(cell)} stands under no heading", number, column)
        match = _AGE.fullmatch(trimmed(row[layout.age]))
        if not match or int(match[1]) > OLDEST_AGE:
            cause = f"{quoted(row[layout.age])} is not a whole age from 0 to {OLDEST_AGE}"
            self._refuse(cause, number, layout.age)
            return None
        age = int(match[1])
        *select, value = (self._value(row, number, n) for n in [*layout.select, layout.value])
        if len(self.faults) > before:
            return None
        rates = [*select, value] if layout.offset else select
        given = [rate is not None for rate in rates]
        if any(select) and given != sorted(given, reverse=True):
            self._refuse(f"the select rates of age {age} have a gap", number)
        if layout.attained is not None and value is not None:
            attained = _AGE.fullmatch(trimmed(row[layout.attained]))
            if not attained or int(attained[1]) != age + layout.offset:
                self._refuse(f"this should be {age + layout.offset}", number, layout.attained)
        return _Line(age, number, value, tuple(rate for rate in select if rate is not None))

    def _value(self, row: Row, line: int, column: int) -> float | None:
        try:
            cell, scale = _unscaled(cleaned(row[column]))
            if not cell:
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
        if value < 0 and kind != "rate":
            raise InvalidTable(f"{kind} is {value}, which is negative")
        if value.copy_abs() > (1 if kind in ("qx", "rate") else 10**15):
            could_be = kind in ("qx", "rate") and not self.layout.scale
            advice = f'; for rates per mille, head the column "{kind} per mille"' * could_be
            raise InvalidTable(f"{kind} is {value}, which is too large{advice}")
        return float(value)

    def _check_sequence(self, lines: list[_Line]) -> None:
        is_lx = self.layout.kind == "lx"
        for one, other in pairwise(lines):
            if one.age == other.age:
                first = self.grid.place(one.number)
                self._refuse(f"age {one.age} comes twice, first in {first}", other.number)
            elif other.age > one.age + 1:
                self._refuse(f"a gap: age {other.age} follows age {one.age}", other.number)
            elif is_lx and one.value is not None and (other.value or 0) > one.value:
                self._refuse(f"lx rises from age {one.age} to {other.age}", other.number)
        for given in ([x.value is not None for x in lines], [bool(x.select) for x in lines]):
            for n, line in enumerate(lines):
                if not given[n] and any(given[:n]) and any(given[n:]):
                    self._refuse(f"a gap: age {line.age} has no value", line.number)


def _unscaled(cell: Cell) -> tuple[Cell, int]:
    text = trimmed(cell)
    if isinstance(cell, str) and text[1:] and text[-1] in _SCALES:
        return text[:-1].rstrip(), _SCALES[text[-1]]
    return cell, 0


def _is_footnote(row: Row) -> bool:
    first, *others = filter(None, map(trimmed, row))
    return not others and not first[0].isdigit() and sum(map(str.isalpha, first)) >= 3


def _table(name: str, lines: list[_Line], layout: Layout) -> Table:
    values = [line.value for line in lines if line.value is not None]
    if not values:
        raise InvalidTable("the table has no values")
    first_age = next(line.age for line in lines if line.value is not None) + layout.offset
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

"""OpenDocument spreadsheets, as a stream.

Calamine would lose error cells, currencies and leading zeros, which this format states plainly.
"""

from __future__ import annotations

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Container, Iterator
from datetime import datetime
from decimal import Decimal
from html import unescape
from typing import Any
from zipfile import ZipFile

from defusedxml.ElementTree import iterparse

from ledger.files.reading import limits
from ledger.files.reading.cells import DIGIT, UNCALCULATED, Cell, Number, Row
from ledger.files.reading.workbooks.formats import to_cell, with_merged
from ledger.files.reading.workbooks.formulas import Formulas

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "style", "table", "text")
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(?:[.,'’\s][0-9]{3})+")
_BREAKS = {f"{_TEXT}s": " ", f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}
_GENERATOR = re.compile(rb"generator>([^<]+)")
_CALCULATES = re.compile(rb"Office|Excel|Gnumeric|Calligra|KSpread|Google", re.I)
_BEFORE_THREE_DIGITS = re.compile(rb"""embedded-text[^<>]*position=["']3["'][^<>]*>([^<]*)""")
_START = 2**22


class _Runs:
    """Lines, kept as runs: one element may hide all of a sheet's million rows."""

    def __init__(self) -> None:
        self.edges: list[int] = []  # the first line of each run, and the line after it

    def __contains__(self, line: Any) -> bool:
        return bisect_right(self.edges, line) % 2 == 1

    def __bool__(self) -> bool:
        return bool(self.edges)


class Ods:
    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self.sheets: dict[str, bool] = {}
        self.hidden: dict[str, Container[int]] = {}
        self.hidden_columns: dict[str, list[range]] = {}
        self.struck: dict[str, Container[int]] = {}
        self._striking: set[str] = set()  # the names of styles, which stand before the rows
        self._formulas: dict[str, Formulas] = defaultdict(Formulas)
        writer = _GENERATOR.search(self._start_of("meta.xml"))
        self._look_over(is_calculated=not writer or bool(_CALCULATES.search(writer[1])))
        # 123.456 is an identifier, not a thousand, if a format puts that very dot there.
        styles = self._start_of("styles.xml") + self._start_of("content.xml")
        found = _BEFORE_THREE_DIGITS.findall(styles)
        self._separators = {unescape(text.decode(errors="replace")) for text in found}

    def _start_of(self, name: str) -> bytes:
        if name not in self._archive.namelist():
            return b""
        with self._archive.open(name) as part:
            return part.read(_START)

    def _look_over(self, is_calculated: bool) -> None:
        line, hidden, struck = 1, _Runs(), _Runs()
        for sheet, element in self._row_elements():
            if sheet not in self.sheets:
                line, hidden, struck = 1, _Runs(), _Runs()
                self.sheets[sheet], self.hidden[sheet], self.struck[sheet] = True, hidden, struck
            end = line + _repeats(element, "rows")
            if element.get(f"{_TABLE}visibility") in ("collapse", "filter"):
                hidden.edges += line, end
            if self._striking and any(map(self._is_struck, element.iter())):
                struck.edges += line, end
            column = 0
            for cell in () if is_calculated else element:
                if formula := cell.get(f"{_TABLE}formula"):
                    result = cell.get(f"{_OFFICE}value") or "".join(cell.itertext())
                    self._formulas[sheet].observe(line, column, formula, result)
                column += _repeats(cell, "columns")
            line = end

    def _is_struck(self, element: Any) -> bool:
        style = element.get(f"{_TABLE}style-name") or element.get(f"{_TEXT}style-name")
        return style in self._striking and any(element.itertext())

    def rows(self, name: str) -> Callable[[], Iterator[tuple[int, Row]]]:
        merged: dict[int, dict[int, int]] = defaultdict(dict)  # filled as the rows go by
        return lambda: with_merged(self._rows(name, merged), merged)

    def _row_elements(self) -> Iterator[tuple[str, Any]]:
        sheet, parents, width = "", [], 0
        with self._archive.open("content.xml") as part:
            for step, element in iterparse(part, ("start", "end")):
                if step == "start":
                    parents.append(element)
                    if element.tag == f"{_TABLE}table":
                        sheet, width = element.get(f"{_TABLE}name", ""), 0
                        self.hidden_columns[sheet] = []
                    elif element.tag == f"{_TABLE}table-column":
                        run = range(width, width := width + _repeats(element, "columns"))
                        if element.get(f"{_TABLE}visibility") == "collapse":
                            self.hidden_columns[sheet].append(run)
                    continue
                parents.pop()
                if element.tag == f"{_TABLE}table-row":
                    yield sheet, element
                    parents[-1].remove(element)
                elif element.tag == f"{_STYLE}style" and any(
                    own.get(f"{_STYLE}text-line-through-style", "none") != "none" for own in element
                ):
                    self._striking.add(element.get(f"{_STYLE}name", ""))

    def _rows(self, name: str, merged: dict[int, dict[int, int]]) -> Iterator[tuple[int, Row]]:
        line, cells = 1, 0
        uncalculated = defaultdict(list)
        for at, column in self._formulas[name].uncalculated():
            limits.require(column, limits.MOST_COLUMNS, "columns")
            uncalculated[at].append(column)
        for sheet, element in self._row_elements():
            if sheet == name:
                (row, spans), repeats = _row(element, self._separators), _repeats(element, "rows")
                for column in uncalculated.get(line, ()):
                    row += [""] * (column + 1 - len(row))
                    row[column] = UNCALCULATED
                for column, span in spans.items():
                    merged[line][column] = line + span - 1
                cells += len(row) * repeats
                limits.require(cells, limits.MOST_CELLS_IN_A_SHEET, "cells in a sheet")
                yield from ((line + n, list(row)) for n in range(repeats if row else 0))
                line += repeats


def _repeats(element: Any, what: str) -> int:
    return max(1, int(element.get(f"{_TABLE}number-{what}-repeated", 1)))


def _row(element: Any, separators: set[str]) -> tuple[Row, dict[int, int]]:
    """The cells, and by column the height of those that are merged."""
    row: Row = []
    spans = {}
    width = 0
    for child in element:
        cell, start = _cell(child, separators), width
        width += _repeats(child, "columns")
        if cell:
            limits.require(width, limits.MOST_COLUMNS, "columns")
            row += [""] * (start - len(row)) + [cell] * (width - start)
            if span := child.get(f"{_TABLE}number-rows-spanned"):
                spans[start] = int(span)
    return row, spans


def _cell(element: Any, separators: set[str]) -> Cell:
    kind = element.get(f"{_OFFICE}value-type")
    shown = "\n".join(map(_text, element.iterfind(f"{_TEXT}p")))
    if element.get(f"{_CALC}value-type") == "error":
        return shown if shown in ("#N/A", "#DIV/0!", "#REF!", "#VALUE!") else "#ERROR!"
    if element.get(f"{_TABLE}formula") and _lacks_result(element):
        return UNCALCULATED
    if kind in ("float", "currency", "percentage"):
        value = Decimal(element.get(f"{_OFFICE}value"))
        digits = re.sub("[^0-9]", "", shown).lstrip("0")
        is_pattern = kind == "float" and digits == str(value) and not _GROUPED.fullmatch(shown)
        pattern = re.sub("[0-9]", DIGIT, shown) if is_pattern else ""
        is_named = kind == "float" and not pattern and _is_identifier(shown, value, separators)
        code = "".join(f"\\{sign}" for sign in shown) if is_named else ""
        return Number(value, element.get(f"{_OFFICE}currency", ""), pattern, code)
    if kind == "date":
        return to_cell(datetime.fromisoformat(element.get(f"{_OFFICE}date-value")))
    if kind == "boolean":
        return str(element.get(f"{_OFFICE}boolean-value"))
    return element.get(f"{_OFFICE}string-value") or shown


def _lacks_result(element: Any) -> bool:
    """A program that calculates writes the result twice: as a value, and as it is shown."""
    kind, value = element.get(f"{_OFFICE}value-type"), element.get(f"{_OFFICE}value")
    if kind in ("float", "currency", "percentage"):
        return not value or (not Decimal(value) and element.find(f"{_TEXT}p") is None)
    has_value = any(name.startswith(_OFFICE) and name.endswith("-value") for name in element.attrib)
    return not has_value and element.find(f"{_TEXT}p") is None


def _is_identifier(shown: str, value: Decimal, separators: set[str]) -> bool:
    """Whether the format adds digits of its own, or separators like those of thousands."""
    own = str(value)
    if not own.isdigit() or shown == own:
        return False
    before, found, after = re.sub("[^0-9]", "", shown).partition(own)
    if _GROUPED.fullmatch(shown) and not before + after:
        return shown[-4] in separators
    return bool(found and (before + after).strip("0")) and "E+" not in shown


def _text(element: Any) -> str:
    if element.tag in _BREAKS:
        return _BREAKS[element.tag] * min(int(element.get(f"{_TEXT}c", 1)), 100)
    inner = (_text(child) + (child.tail or "") for child in element)
    return (element.text or "") + "".join(inner)

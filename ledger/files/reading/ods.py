"""OpenDocument spreadsheets, as a stream.

Calamine would lose error cells, currencies and leading zeros, which this format states plainly.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import datetime
from decimal import Decimal
from typing import Any
from zipfile import ZipFile

from defusedxml.ElementTree import iterparse

from ledger.files.reading import limits
from ledger.files.reading.cells import DIGIT, UNCALCULATED, Cell, Number, Row
from ledger.files.reading.formats import to_cell, with_merged

_OFFICE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text")
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(?:[.,'’\s][0-9]{3})+")
_BREAKS = {f"{_TEXT}s": " ", f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}


class Ods:
    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self.sheets = {sheet: True for sheet, _ in self._row_elements()}

    def rows(self, name: str) -> Callable[[], Iterator[tuple[int, Row]]]:
        merged: dict[int, dict[int, int]] = defaultdict(dict)  # filled as the rows go by
        return lambda: with_merged(self._rows(name, merged), merged)

    def _row_elements(self) -> Iterator[tuple[str, Any]]:
        sheet, parents = "", []
        with self._archive.open("content.xml") as part:
            for step, element in iterparse(part, ("start", "end")):
                if step == "start":
                    parents.append(element)
                    if element.tag == f"{_TABLE}table":
                        sheet = element.get(f"{_TABLE}name", "")
                    continue
                parents.pop()
                if element.tag == f"{_TABLE}table-row":
                    yield sheet, element
                    parents[-1].remove(element)

    def _rows(self, name: str, merged: dict[int, dict[int, int]]) -> Iterator[tuple[int, Row]]:
        line, cells = 1, 0
        for sheet, element in self._row_elements():
            if sheet == name:
                (row, spans), repeats = _row(element), _repeats(element, "rows")
                for column, span in spans.items():
                    merged[line][column] = line + span - 1
                cells += len(row) * repeats
                limits.require(cells, limits.MOST_CELLS_IN_A_SHEET, "cells in a sheet")
                yield from ((line + n, list(row)) for n in range(repeats if row else 0))
                line += repeats


def _repeats(element: Any, what: str) -> int:
    return max(1, int(element.get(f"{_TABLE}number-{what}-repeated", 1)))


def _row(element: Any) -> tuple[Row, dict[int, int]]:
    """The cells, and by column the height of those that are merged."""
    row: Row = []
    spans = {}
    width = 0
    for child in element:
        cell, start = _cell(child), width
        width += _repeats(child, "columns")
        if cell:
            limits.require(width, limits.MOST_COLUMNS, "columns")
            row += [""] * (start - len(row)) + [cell] * (width - start)
            if span := child.get(f"{_TABLE}number-rows-spanned"):
                spans[start] = int(span)
    return row, spans


def _cell(element: Any) -> Cell:
    kind = element.get(f"{_OFFICE}value-type")
    shown = "\n".join(map(_text, element.iterfind(f"{_TEXT}p")))
    if element.get(f"{_CALC}value-type") == "error":
        return shown if shown in ("#N/A", "#DIV/0!", "#REF!", "#VALUE!") else "#ERROR!"
    if kind in ("float", "currency", "percentage"):
        value = Decimal(element.get(f"{_OFFICE}value"))
        digits = re.sub("[^0-9]", "", shown).lstrip("0")
        is_pattern = kind == "float" and digits == str(value) and not _GROUPED.fullmatch(shown)
        pattern = re.sub("[0-9]", DIGIT, shown) if is_pattern else ""
        return Number(value, element.get(f"{_OFFICE}currency", ""), pattern)
    if kind == "date":
        return to_cell(datetime.fromisoformat(element.get(f"{_OFFICE}date-value")))
    if kind == "boolean":
        return str(element.get(f"{_OFFICE}boolean-value"))
    if kind is None and not len(element) and element.get(f"{_TABLE}formula"):
        return UNCALCULATED
    return element.get(f"{_OFFICE}string-value") or shown


def _text(element: Any) -> str:
    if element.tag in _BREAKS:
        return _BREAKS[element.tag] * min(int(element.get(f"{_TEXT}c", 1)), 100)
    inner = (_text(child) + (child.tail or "") for child in element)
    return (element.text or "") + "".join(inner)

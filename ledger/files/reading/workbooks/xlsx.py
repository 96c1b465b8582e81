"""Excel workbooks since 2007.

Calamine reads the values. It gives an error cell as an empty one, knows nothing of number
formats, and lays a sheet out as a full rectangle. So each sheet's XML is looked over first.
"""

from __future__ import annotations

import posixpath
import re
from collections import defaultdict
from collections.abc import Callable, Container, Iterator
from functools import lru_cache, reduce
from typing import IO, Any
from zipfile import ZipFile

from defusedxml.ElementTree import fromstring
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ledger.files.reading import limits
from ledger.files.reading.cells import UNCALCULATED, Number, Row
from ledger.files.reading.workbooks.formats import (
    FIRST_OWN_FORMAT,
    Shown,
    shown_with,
    to_cell,
    with_merged,
)
from ledger.files.reading.workbooks.formulas import Formulas

# By column and then by row: an error's text, or what the format adds.
Marks = dict[int, dict[int, str | Shown]]

_LARGEST_SMALL_PART = 2**26
_CHUNK = 2**22
_TAG = re.compile(
    rb'<(?:\w+:)?(?:row\b([^<>]*)>|c\b(?: r="([A-Z]+)([0-9]+)")?([^<>]*)(?<!/)>'
    rb"(?:\s*<(?:\w+:)?(f\b(?:[^<>]*/>|[^<]*<[^<>]*>)))?"
    rb"(?:\s*<(?:\w+:)?v\b[^<>]*>([^<]*))?|c\b[^<>]*/>)"
)
_ERRORS = (b"#N/A", b"#DIV/0!", b"#NAME?", b"#NULL!", b"#NUM!", b"#REF!", b"#VALUE!")
_TEXT_COUNT = re.compile(rb"""\buniqueCount\s*=\s*["']\+?([0-9]+)""")
_ROW_END = re.compile(rb"</(?:\w+:)?row>")
_HIDDEN = re.compile(rb"""\bhidden\s*=\s*["'](?:1|true)|\bht\s*=\s*["']0(?:\.0*)?["']""")
_COLUMNS = re.compile(rb"<(?:\w+:)?col\b[^<>]*>")
_BOUND = re.compile(rb"""\bm(?:in|ax)\s*=\s*["']([0-9]{1,6})""")
_SHARED = re.compile(rb"""\bsi\s*=\s*["']([0-9]+)""")
_YES, _NO = ("1", "true"), ("0", "false")
_ATTRIBUTE = re.compile(rb"""\b([rst])\s*=\s*["']([^"']*)""")


class Xlsx:
    def __init__(self, file: IO[bytes], archive: ZipFile) -> None:
        self._archive = archive
        _check_text_count(archive)
        file.seek(0)
        self._book = CalamineWorkbook.from_filelike(file)
        self._names = {name.lower(): name for name in archive.namelist()}
        self.hidden: dict[str, Container[int]] = {}
        self.hidden_columns: dict[str, list[range]] = {}
        self.struck: dict[str, Container[int]] = {}
        self.sheets = {
            sheet.name: sheet.visible == SheetVisibleEnum.Visible
            for sheet in self._book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        }

    def rows(self, name: str) -> Callable[[], Iterator[tuple[int, Row]]]:
        with self._archive.open(self._part_of(name)) as part:
            formulas = Formulas() if self._awaits_calculation() else None
            found = _look_over(part, *self._styles(), formulas, f"sheet {name}")
            marks, self.hidden[name], self.struck[name] = found
        with self._archive.open(self._part_of(name)) as part:
            self.hidden_columns[name] = list(_hidden_columns(part.read(_CHUNK // 16)))
        sheet = self._book.get_sheet_by_name(name)
        merged: dict[int, dict[int, int]] = defaultdict(dict)
        for (first, column), (last, _) in sheet.merged_cell_ranges or ():
            merged[first + 1][column] = last + 1
        return lambda: with_merged(_rows(sheet, marks), merged)

    def _xml(self, name: str) -> Any:
        info = self._archive.getinfo(self._names[name.lower()])
        limits.require(info.file_size, _LARGEST_SMALL_PART, f"bytes in {name}")
        return fromstring(self._archive.read(info))

    def _awaits_calculation(self) -> bool:
        """A program that cannot calculate asks Excel to. Excel then drops the request."""
        return any(
            stated.get("fullCalcOnLoad") in _YES or stated.get("calcCompleted") in _NO
            for stated in self._xml("xl/workbook.xml").iterfind("{*}calcPr")
        )

    def _part_of(self, name: str) -> str:
        sheets = self._xml("xl/workbook.xml").iterfind(".//{*}sheet")
        sheet = next(sheet for sheet in sheets if sheet.get("name") == name)
        key = next(value for key, value in sheet.items() if key.endswith("}id"))
        links = self._xml("xl/_rels/workbook.xml.rels")
        target = next(link.get("Target") for link in links if link.get("Id") == key)
        return self._names[
            posixpath.normpath(posixpath.join("/xl", target.replace("\\", "/")))[1:].lower()
        ]

    def _styles(self) -> tuple[dict[bytes, Shown], set[bytes]]:
        """By number, the styles that show a currency or an identifier, and those that strike."""
        if "xl/styles.xml" not in self._names:
            return {}, set()
        styles = self._xml("xl/styles.xml")
        codes = {
            element.get("numFmtId"): element.get("formatCode", "")
            for element in styles.iterfind("{*}numFmts/{*}numFmt")
            if int(element.get("numFmtId")) >= FIRST_OWN_FORMAT
        }
        fonts = {
            str(number)
            for number, font in enumerate(styles.iterfind("{*}fonts/{*}font"))
            if any(strike.get("val") not in _NO for strike in font.iterfind("{*}strike"))
        }
        own = {b"%d" % n: style for n, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))}
        shown = {n: shown_with(codes.get(style.get("numFmtId"), "")) for n, style in own.items()}
        struck = {number for number, style in own.items() if style.get("fontId") in fonts}
        return {number: extra for number, extra in shown.items() if any(extra)}, struck


def _check_text_count(archive: ZipFile) -> None:
    """Calamine makes room for as many texts as the file claims, and aborts if it cannot."""
    for member in archive.infolist():
        with archive.open(member) as part:
            if claim := _TEXT_COUNT.search(part.read(_CHUNK // 16)):
                limits.require(int(claim[1]), limits.MOST_CELLS_IN_A_SHEET, "texts in a workbook")


@lru_cache(maxsize=20_000)
def _column(letters: bytes) -> int:
    return reduce(lambda number, letter: number * 26 + letter - 64, letters, 0) - 1


@lru_cache(maxsize=1000)
def _attributes(text: bytes) -> tuple[bytes, bytes, bytes]:
    found = dict(_ATTRIBUTE.findall(text))
    return found.get(b"r", b"").upper(), found.get(b"s", b"0"), found.get(b"t", b"")


def _hidden_columns(start: bytes) -> Iterator[range]:
    for tag in filter(_HIDDEN.search, _COLUMNS.findall(start)):
        if bounds := list(map(int, _BOUND.findall(tag))):
            yield range(min(bounds) - 1, max(bounds))


def _whole_rows(part: IO[bytes]) -> Iterator[bytes]:
    rest = b""
    while chunk := part.read(_CHUNK):
        rest += chunk
        if end := _ROW_END.search(rest, max(0, len(rest) - _CHUNK // 2)):
            yield rest[: end.end()]
            rest = rest[end.end() :]
    yield rest


def _look_over(
    part: IO[bytes],
    styles: dict[bytes, Shown],
    striking: set[bytes],
    formulas: Formulas | None,
    place: str,
) -> tuple[Marks, set[int], set[int]]:
    """What calamine would lose, and the hidden and the struck rows. A vast sheet is refused."""
    hidden, struck = set(), set()
    marks: Marks = defaultdict(dict)
    row = column = height = width = 0
    for chunk in _whole_rows(part):
        for tag in _TAG.finditer(chunk):
            of_row, letters, digits, of_cell, formula, value = tag.groups()
            if of_row is not None:
                row, column = int(_attributes(of_row)[0] or row + 1), -1
                if _HIDDEN.search(of_row):
                    hidden.add(row)
                continue
            if of_cell is None:
                column += 1
                continue
            address, style, kind = _attributes(of_cell)
            if address:
                letters = address.rstrip(b"0123456789")
                digits = address[len(letters) :]
            row, column = (int(digits), _column(letters)) if letters else (row, column + 1)
            if column >= width or row > height:
                height, width = max(height, row), max(width, column + 1)
            if style in striking and (value or kind == b"inlineStr"):
                struck.add(row)
            if formula and formulas:
                shared = _SHARED.search(formula)
                text = shared[1] if shared else formula
                formulas.observe(
                    row, column, text.decode("latin-1"), (value or b"").decode("latin-1")
                )
            if kind == b"e":
                marks[column][row] = value.decode() if value in _ERRORS else "#ERROR!"
            elif formula and not value and (value is None or kind != b"str"):
                marks[column][row] = UNCALCULATED
            elif style in styles:
                marks[column][row] = styles[style]
        limits.require(height * width, limits.MOST_CELLS_IN_A_SHEET, "cells in a sheet", place)
    for row, column in formulas.uncalculated() if formulas else ():
        marks[column][row] = UNCALCULATED
    return marks, hidden, struck


def _rows(sheet: Any, marks: Marks) -> Iterator[tuple[int, Row]]:
    if sheet.start is None:
        return
    margin: Row = [""] * sheet.start[1]
    last = max((max(own) for own in marks.values()), default=0)
    rows = sheet.iter_rows()
    for line in range(1, max(sheet.end[0] + 1, last) + 1):
        row = margin + [v if type(v) is str else to_cell(v) for v in next(rows, ())]
        for column, own in marks.items():
            if mark := own.get(line):
                row += [""] * (column + 1 - len(row))
                if isinstance(mark, str):
                    row[column] = mark
                elif isinstance(cell := row[column], Number):
                    row[column] = Number(cell.value, *mark)
        yield line, row

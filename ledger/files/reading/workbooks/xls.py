"""Excel workbooks up to 2003. Unlike calamine, xlrd tells error cells and number formats."""

from __future__ import annotations

import io
import struct
from collections import defaultdict
from collections.abc import Callable, Container, Iterator
from typing import IO, Any

import xlrd

from ledger.files.reading.cells import BEFORE_1900, UNCALCULATED, Cell, Number, Row
from ledger.files.reading.workbooks.formats import (
    FIRST_OWN_FORMAT,
    shown_with,
    to_cell,
    with_merged,
)
from ledger.files.reading.workbooks.formulas import Formulas

_BEGIN, _END, _FORMULA, _CALCULATED_BY = 0x0809, 0x000A, 0x0006, 0x01C1  # kinds of record
_WORKSHEET = b"\x10\x00"
_NO_RESULTS = (bytes(8), b"\x03\0\0\0\0\0\xff\xff")  # 0, and the empty text


class Xls:
    def __init__(self, file: IO[bytes]) -> None:
        file.seek(0)
        content = file.read()
        self._book = xlrd.open_workbook(
            file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        self.sheets = {sheet.name: not sheet.visibility for sheet in self._book.sheets()}
        self.hidden: dict[str, Container[int]] = {
            sheet.name: {n + 1 for n, row in sheet.rowinfo_map.items() if row.hidden}
            for sheet in self._book.sheets()
        }
        self.hidden_columns = {
            sheet.name: [range(n, n + 1) for n, own in sheet.colinfo_map.items() if own.hidden]
            for sheet in self._book.sheets()
        }
        self.struck: dict[str, Container[int]] = {}
        self._formulas = dict(zip(self.sheets, _doubtful_formulas(content), strict=False))

    def rows(self, name: str) -> Callable[[], Iterator[tuple[int, Row]]]:
        sheet = self._book.sheet_by_name(name)
        merged: dict[int, dict[int, int]] = defaultdict(dict)
        for first, end, column, _ in sheet.merged_cells:
            merged[first + 1][column] = end

        fonts = {font.font_index for font in self._book.font_list if font.struck_out}
        striking = {style.xf_index for style in self._book.xf_list if style.font_index in fonts}
        self.struck[name] = {
            line
            for line, cells in enumerate(sheet.get_rows() if striking else (), 1)
            if any(cell.xf_index in striking and cell.value != "" for cell in cells)
        }
        uncalculated = defaultdict(list)
        for line, column in self._formulas.get(name, Formulas()).uncalculated():
            uncalculated[line].append(column)

        def read() -> Iterator[tuple[int, Row]]:
            for line, cells in enumerate(sheet.get_rows(), 1):
                row = list(map(self._cell, cells))
                for column in uncalculated.get(line, ()):
                    row[column] = UNCALCULATED
                yield line, row

        return lambda: with_merged(read(), merged)

    def _cell(self, cell: Any) -> Cell:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(cell.value, "#ERROR!"))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return to_cell(bool(cell.value))
        if cell.ctype == xlrd.XL_CELL_DATE and cell.value < 2_900_000:
            if cell.value < 1:
                return BEFORE_1900
            return to_cell(xlrd.xldate_as_datetime(cell.value, self._book.datemode))
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            key = self._book.xf_list[cell.xf_index].format_key
            if key >= FIRST_OWN_FORMAT and key in self._book.format_map:
                return Number(cell.value, *shown_with(self._book.format_map[key].format_str or ""))
        return to_cell(cell.value)


def _doubtful_formulas(content: bytes) -> list[Formulas]:
    """Those of each sheet, unless a spreadsheet program has signed the file as calculated."""
    document = xlrd.compdoc.CompDoc(content, logfile=io.StringIO())
    stream = document.get_named_stream("Workbook") or b""
    sheets: list[Formulas] = []
    at = depth = 0
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        start, at = at + 4, at + 4 + size
        if kind == _CALCULATED_BY:
            return []
        if kind == _BEGIN and not depth and stream[start + 2 : start + 4] == _WORKSHEET:
            sheets.append(Formulas())
        elif kind == _FORMULA and sheets:
            row, column, _, result = struct.unpack_from("<HHH8s", stream, start)
            # The length of its code stands for the formula, whose rows are numbers in it.
            sheets[-1].observe(row + 1, column, str(size), "" if result in _NO_RESULTS else "some")
        depth += (kind == _BEGIN) - (kind == _END)
    return sheets

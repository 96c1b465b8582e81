"""Excel workbooks up to 2003. Unlike calamine, xlrd tells error cells and number formats."""

from __future__ import annotations

import io
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import IO, Any

import xlrd

from ledger.files.reading.cells import BEFORE_1900, Cell, Number, Row
from ledger.files.reading.formats import shown_with, to_cell, with_merged

_FIRST_OWN_FORMAT = 50  # lower ones are built in, and show the currency of whoever opens the file


class Xls:
    def __init__(self, file: IO[bytes]) -> None:
        file.seek(0)
        self._book = xlrd.open_workbook(
            file_contents=file.read(), formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        self.sheets = {sheet.name: not sheet.visibility for sheet in self._book.sheets()}

    def rows(self, name: str) -> Callable[[], Iterator[tuple[int, Row]]]:
        sheet = self._book.sheet_by_name(name)
        merged: dict[int, dict[int, int]] = defaultdict(dict)
        for first, end, column, _ in sheet.merged_cells:
            merged[first + 1][column] = end

        def read() -> Iterator[tuple[int, Row]]:
            rows = (list(map(self._cell, row)) for row in sheet.get_rows())
            return with_merged(enumerate(rows, 1), merged)

        return read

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
            if key >= _FIRST_OWN_FORMAT and key in self._book.format_map:
                return Number(cell.value, *shown_with(self._book.format_map[key].format_str or ""))
        return to_cell(cell.value)

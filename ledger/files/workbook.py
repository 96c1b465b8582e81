"""A report as a workbook: its rows with their totals, and a sheet that says as of when."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, date, datetime
from decimal import Decimal
from itertools import islice
from typing import IO, Any

from engine.money import from_cents, to_cents
from ledger.files import sheets
from ledger.reports import ColumnKind, Report

# Before this day, spreadsheets have no dates or disagree about them by one.
_FIRST_DATE = date(1900, 3, 1)
_DAY_ZERO = date(1899, 12, 30).toordinal()
# A spreadsheet keeps 15 digits, so a larger amount would lose cents as a number.
_MOST_CENTS = 10**15 - 1
_STYLES: dict[ColumnKind, dict[str, Any]] = {
    "text": sheets.TEXT,
    "money": sheets.MONEY,
    "date": sheets.DATE,
    "time": {"num_format": "yyyy-mm-dd hh:mm:ss", "align": "right"},
    "whole": {"num_format": "0"},
    "number": {"num_format": "#,##0.000000"},
}
_KINDS: dict[type, ColumnKind] = {
    Decimal: "money",
    date: "date",
    datetime: "time",
    int: "whole",
    float: "number",
}
_WIDEST_COLUMN = 60


def write_workbook(report: Report[Any], file: IO[bytes]) -> None:
    """Rows that one sheet cannot hold go on in the next. The totals follow the last row."""
    with sheets.new_workbook(file) as book:
        book.set_properties({"title": report.title[:250]})
        room = sheets.MOST_ROWS_IN_A_SHEET - 2 - len(report.totals)
        count = max(1, math.ceil(len(report) / room))
        rows = (row for chunk in report.chunks() for row in zip(*chunk, strict=True))
        for number in range(1, count + 1):
            sheet = book.add_worksheet("Report" if number == 1 else f"Report {number}")
            last = _write_rows(book, sheet, report, islice(rows, room))
        _write_totals(book, sheet, report, last + 2)
        _write_facts(book, report)


def _stored(kind: ColumnKind) -> Callable[[Any], str | float]:
    """How a value of this kind, with money in cents, stands in a cell."""
    if kind == "money":
        return lambda cents: cents / 100 if abs(cents) <= _MOST_CENTS else str(from_cents(cents))
    if kind == "date":
        return lambda day: day.toordinal() - _DAY_ZERO if day >= _FIRST_DATE else day.isoformat()
    if kind == "time":
        zero = datetime.fromordinal(_DAY_ZERO).replace(tzinfo=UTC)
        return lambda moment: (moment.astimezone(UTC) - zero).total_seconds() / 86_400
    if kind == "text":
        return str
    return lambda number: number if math.isfinite(number) else str(number)


def _put(sheet: Any, row: int, column: int, value: str | float, style: Any) -> None:
    if not isinstance(value, str):
        sheet.write_number(row, column, value, style)
    elif value.startswith("<r>") and value.endswith("</r>"):
        # XlsxWriter would take this for its own markup, and copy it into the file unescaped.
        sheet.write_rich_string(row, column, value[:1], value[1:2], value[2:], style)
    elif value:
        sheet.write_string(row, column, value, style)


def _write_rows(book: Any, sheet: Any, report: Report[Any], rows: Iterator[Sequence[Any]]) -> int:
    """Returns the number of the last row, from 0."""
    styles = [book.add_format(_STYLES[column.kind]) for column in report.columns]
    stored = [_stored(column.kind) for column in report.columns]
    for n, (column, width) in enumerate(zip(report.columns, _widths(report), strict=True)):
        sheet.set_column(n, n, width)
        # The indent keeps a heading clear of its filter's button.
        side = {} if column.kind == "text" else {"align": "right", "indent": 2}
        sheet.write_string(0, n, column.name, book.add_format(sheets.HEADER | side))
    sheet.freeze_panes(1, 0)
    sheet.repeat_rows(0)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    last = 0
    for last, row in enumerate(rows, 1):
        for n, value in enumerate(row):
            if value is not None:
                _put(sheet, last, n, stored[n](value), styles[n])
    sheet.autofilter(0, 0, last, len(report.columns) - 1)
    return last


def _widths(report: Report[Any]) -> Iterator[int]:
    """A number in too narrow a column shows as ####, so every chunk counts."""
    longest = [len(column.name) + 2 for column in report.columns]
    totals = [list(map(_in_cents, cells)) for cells in zip(*report.totals, strict=True)]
    for chunks in (report.chunks(), filter(None, [totals])):
        for chunk in chunks:
            for n, (column, cells) in enumerate(zip(report.columns, chunk, strict=True)):
                longest[n] = max(longest[n], _longest(column.kind, list(filter(None, cells))))
    return (min(length + 3, _WIDEST_COLUMN) for length in longest)


def _longest(kind: ColumnKind, cells: list[Any]) -> int:
    if kind == "text":
        return max(map(len, cells), default=0)
    if kind in ("date", "time"):
        return 10 if kind == "date" else 19
    return len(f"-{max(map(abs, cells), default=0):,.{6 if kind == 'number' else 0}f}") + 1


def _in_cents(value: Any) -> Any:
    return to_cents(value) if isinstance(value, Decimal) else value


def _write_totals(book: Any, sheet: Any, report: Report[Any], first: int) -> None:
    """An empty row keeps them out of the filter. They are the ledger's figures, not formulas."""
    for line, row in enumerate(report.totals, first):
        for n, (column, value) in enumerate(zip(report.columns, row, strict=True)):
            style = book.add_format(
                _STYLES[column.kind] | {"bold": True, "top": int(line == first)}
            )
            if n == 0 and (value is None or column.kind == "text"):
                _put(sheet, line, n, f"total {value or ''}".strip(), style)
            elif value is None:
                sheet.write_blank(line, n, None, style)
            else:
                _put(sheet, line, n, _stored(column.kind)(_in_cents(value)), style)


def _write_facts(book: Any, report: Report[Any]) -> None:
    sheet = book.add_worksheet("About")
    sheet.set_column(0, 0, 32)
    sheet.set_column(1, 1, 80)
    bold = book.add_format({"bold": True})
    for line, (name, value) in enumerate({"report": report.title, **report.facts}.items()):
        kind = _KINDS.get(type(value), "text")
        sheet.write_string(line, 0, name.replace("_", " "), bold)
        if value is not None:
            style = book.add_format(_STYLES[kind] | {"align": "left"})
            _put(sheet, line, 1, _stored(kind)(_in_cents(value)), style)

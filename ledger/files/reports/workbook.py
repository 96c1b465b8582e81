"""A report as a workbook: its rows with their totals, and a sheet that says as of when."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, date, datetime
from decimal import Decimal
from itertools import islice
from typing import IO, Any

from engine.money import from_cents, to_cents
from ledger.files.reports import styles
from ledger.files.reports.headings import Wording
from ledger.files.reports.printing import set_up_page
from ledger.reports import ColumnKind, Report

# Before this day, spreadsheets have no dates or disagree about them by one.
_FIRST_DATE = date(1900, 3, 1)
_DAY_ZERO = date(1899, 12, 30).toordinal()
# A spreadsheet keeps 15 digits, so a larger amount would lose cents as a number.
_MOST_CENTS = 10**15 - 1
_STYLES: dict[ColumnKind, dict[str, Any]] = {
    "text": styles.TEXT,
    "money": styles.MONEY,
    "date": styles.DATE,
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
_WIDEST_TEXT = 68
_WIDEST_LEGIBLE = 170  # all columns together, in characters
_WRAPPED = {"text_wrap": True}
_LINE_HEIGHT, _HIGHEST_ROW = 15, 409


def write_workbook(report: Report[Any], file: IO[bytes], wording: Wording | None = None) -> None:
    """Rows that one sheet cannot hold go on in the next. The totals follow the last row."""
    wording = wording or Wording()
    title, name = wording.title(report), wording.frame("Report")
    position = report.facts.get("position")
    remark = "" if position is None else f"{wording.fact('position')} {position}"
    lengths = _lengths(report, wording)
    with styles.new_workbook(file) as book:
        book.set_properties({"title": title[:250]})
        room = styles.MOST_ROWS_IN_A_SHEET - 2 - len(report.totals)
        count = max(1, math.ceil(len(report) / room))
        rows = (row for chunk in wording.chunks(report) for row in zip(*chunk, strict=True))
        for number in range(1, count + 1):
            sheet = book.add_worksheet(name if number == 1 else f"{name} {number}")
            width = _write_header(book, sheet, report, lengths, wording)
            set_up_page(sheet, title, remark, wording, width)
            last = _write_rows(book, sheet, report, islice(rows, room), lengths, wording)
        _write_totals(book, sheet, report, last + 2, wording)
        about = book.add_worksheet(wording.frame("About"))
        set_up_page(about, title, remark, wording, 0, one_page=True)
        _write_facts(book, about, report, wording)


def _style(kind: ColumnKind, wording: Wording) -> dict[str, Any]:
    shown = _STYLES[kind]["num_format"].replace("yyyy-mm-dd", wording.date_format)
    # Text keeps clear of a figure to its left.
    side = {"align": "left", "indent": 1} if kind == "text" else {}
    return _STYLES[kind] | {"num_format": shown, "valign": "top"} | side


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


def _write_header(
    book: Any, sheet: Any, report: Report[Any], lengths: list[int], wording: Wording
) -> int:
    """Returns the width of all columns. A heading wraps, so that the print need not shrink."""
    headings = [wording.heading(column.name) for column in report.columns]
    widths = [
        min(max(length, *(len(word) + 2 for word in heading.split())), _WIDEST_TEXT) + 3
        for heading, length in zip(headings, lengths, strict=True)
    ]
    is_wide = sum(widths) > _WIDEST_LEGIBLE and bool(report)
    upright = [is_wide and not length for length in lengths]  # over an empty column
    heights = [
        len(heading) // 2 + 1 if stands else len(textwrap.wrap(heading, width - 5))
        for heading, width, stands in zip(headings, widths, upright, strict=True)
    ]
    sheet.set_row(0, max(heights) * _LINE_HEIGHT + 2)
    for n, (column, heading) in enumerate(zip(report.columns, headings, strict=True)):
        # The indent keeps a heading clear of its filter's button.
        side: dict[str, Any] = {"align": "right", "indent": 2}
        if upright[n]:
            widths[n], side = 4, {"rotation": 90, "align": "left"}
        elif column.kind == "text":
            side = {"align": "left", "indent": 1}
        sheet.set_column(n, n, widths[n])
        sheet.write_string(0, n, heading, book.add_format(styles.HEADER | _WRAPPED | side))
    sheet.freeze_panes(1, 0)
    sheet.repeat_rows(0)
    return sum(widths)


def _write_rows(
    book: Any,
    sheet: Any,
    report: Report[Any],
    rows: Iterator[Sequence[Any]],
    lengths: list[int],
    wording: Wording,
) -> int:
    """Returns the number of the last row, from 0. Text that paper would cut off wraps."""
    long = [n for n, length in enumerate(lengths) if length > _WIDEST_TEXT]
    looks = [
        book.add_format(_style(column.kind, wording) | {"text_wrap": n in long})
        for n, column in enumerate(report.columns)
    ]
    stored = [_stored(column.kind) for column in report.columns]
    last = 0
    for last, row in enumerate(rows, 1):
        if long:
            _make_room(sheet, last, [row[n] for n in long], _WIDEST_TEXT)
        for n, value in enumerate(row):
            if value is not None:
                _put(sheet, last, n, stored[n](value), looks[n])
    sheet.autofilter(0, 0, last, len(report.columns) - 1)
    return last


def _make_room(sheet: Any, line: int, cells: Sequence[Any], width: int) -> None:
    """LibreOffice prints wrapped text over the next row unless the height is stated."""
    texts = [cell for cell in cells if isinstance(cell, str) and len(cell) > width]
    if texts and (lines := max(len(textwrap.wrap(text, width)) for text in texts)) > 1:
        sheet.set_row(line, min(lines * _LINE_HEIGHT, _HIGHEST_ROW))


def _lengths(report: Report[Any], wording: Wording) -> list[int]:
    """A number in too narrow a column shows as ####, so every chunk counts."""
    longest = [len(wording.frame("total")), *[0] * (len(report.columns) - 1)]
    totals = [list(map(_in_cents, cells)) for cells in zip(*wording.totals(report), strict=True)]
    for chunks in (wording.chunks(report), filter(None, [totals])):
        for chunk in chunks:
            for n, (column, cells) in enumerate(zip(report.columns, chunk, strict=True)):
                longest[n] = max(
                    longest[n], _longest(column.kind, [c for c in cells if c is not None])
                )
    return longest


def _longest(kind: ColumnKind, cells: list[Any]) -> int:
    if not cells:
        return 0
    if kind == "text":
        # Capitals are wider than the digits that a column's width counts in.
        text = max(cells, key=len)
        return len(text) + sum(map(str.isupper, text)) // 3
    if kind in ("date", "time"):
        return 10 if kind == "date" else 19
    return len(f"-{max(map(abs, cells)):,.{6 if kind == 'number' else 0}f}") + 1


def _in_cents(value: Any) -> Any:
    return to_cents(value) if isinstance(value, Decimal) else value


def _write_totals(book: Any, sheet: Any, report: Report[Any], first: int, wording: Wording) -> None:
    """An empty row keeps them out of the filter. They are the ledger's figures, not formulas."""
    for line, row in enumerate(wording.totals(report), first):
        for n, (column, value) in enumerate(zip(report.columns, row, strict=True)):
            style = book.add_format(
                _style(column.kind, wording) | {"bold": True, "top": int(line == first)}
            )
            if n == 0 and (value is None or column.kind == "text"):
                _put(sheet, line, n, f"{wording.frame('total')} {value or ''}".strip(), style)
            elif value is None:
                sheet.write_blank(line, n, None, style)
            else:
                _put(sheet, line, n, _stored(column.kind)(_in_cents(value)), style)


def _write_facts(book: Any, sheet: Any, report: Report[Any], wording: Wording) -> None:
    bold = book.add_format({"bold": True, "valign": "top"})
    facts = [(wording.fact(name), value) for name, value in report.facts.items()]
    sheet.set_column(0, 0, max([12, *(len(name) for name, _ in facts)]) + 6)
    sheet.set_column(1, 1, 80)
    for line, (name, value) in enumerate(
        [(wording.frame("report"), wording.title(report)), *facts]
    ):
        kind = _KINDS.get(type(value), "text")
        _make_room(sheet, line, [value], 76)
        sheet.write_string(line, 0, name, bold)
        if value is not None:
            style = book.add_format(
                _style(kind, wording) | _WRAPPED | {"align": "left", "indent": 0}
            )
            _put(sheet, line, 1, _stored(kind)(_in_cents(value)), style)

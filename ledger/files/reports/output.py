"""Reports as tables, CSV, JSON and workbooks."""

from __future__ import annotations

import csv
import io
import json
import re
from collections.abc import Iterator
from decimal import Decimal
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import IO, Any, Literal, get_args

from ledger.files.atomic import replacing
from ledger.files.reports.headings import Wording
from ledger.files.reports.text_table import table_lines
from ledger.reports import Chunk, ColumnKind, Report

Format = Literal["table", "csv", "json", "xlsx"]
FORMATS: tuple[Format, ...] = get_args(Format)

# A spreadsheet would run a cell that starts with one of these.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_MAY_BE_FORMULA = re.compile(f"\n[{re.escape(''.join(_FORMULA_STARTS))}]")
_ROWS_FOR_ARRAYS = 20_000  # fewer are written sooner than NumPy is imported
_NOTHING = {0: "0.00", None: None}
_CENTS = [f".{cents:02}" for cents in range(100)]


def format_of(path: Path | None) -> Format:
    """The format that a file's ending asks for."""
    ending = path.suffix.lower().lstrip(".") if path else ""
    return next((name for name in FORMATS if name == ending), "table")


def save(
    report: Report[Any], path: Path, format: Format | None = None, *, language: str | None = None
) -> None:
    """`language`, such as `de`, is for a workbook or table. CSV and JSON are for programs."""
    with replacing(path) as draft, draft.open("wb") as file:
        write(report, file, format or format_of(path), language=language)


def write(
    report: Report[Any],
    file: IO[bytes],
    format: Format,
    width: int = 100,
    *,
    language: str | None = None,
) -> None:
    wording = Wording(language)
    if format == "xlsx":
        from ledger.files.reports.workbook import write_workbook

        write_workbook(report, file, wording)
    elif format == "csv":
        file.writelines(text.encode() for text in _csv(report))
    elif format == "json":
        file.writelines(text.encode() for text in _json(report))
    else:
        file.writelines(f"{line}\n".encode() for line in table_lines(report, width, wording))


def plain_cells(cells: list[Any], kind: ColumnKind) -> list[Any]:
    """A column of a chunk as JSON holds it: amounts and dates become text."""
    if kind == "money":
        return [
            _NOTHING[cents]
            if not cents
            else f"{cents // 100}{_CENTS[cents % 100]}"
            if cents > 0
            else f"-{-cents // 100}{_CENTS[-cents % 100]}"
            for cents in cells
        ]
    if kind == "date":
        return [cell and cell.isoformat() for cell in cells]
    if kind == "time":
        return [cell and f"{cell:%Y-%m-%dT%H:%M:%S.%fZ}" for cell in cells]
    return cells


def plain_rows(report: Report[Any]) -> Iterator[dict[str, Any]]:
    names = [column.name for column in report.columns]
    for chunk in report.chunks():
        cells = map(plain_cells, chunk, (column.kind for column in report.columns))
        yield from (dict(zip(names, row, strict=True)) for row in zip(*cells, strict=True))


def _csv_cells(cells: list[Any], kind: ColumnKind) -> list[Any]:
    if kind == "text" and _MAY_BE_FORMULA.search("\n".join(["", *filter(None, cells)])):
        return [f"'{cell}" if cell and cell.startswith(_FORMULA_STARTS) else cell for cell in cells]
    if kind == "number":  # with every digit, and with no exponent
        return [None if cell is None else f"{Decimal(str(cell)):f}" for cell in cells]
    return plain_cells(cells, kind)


def _csv(report: Report[Any]) -> Iterator[str]:
    yield ",".join(column.name for column in report.columns) + "\n"
    kinds = [column.kind for column in report.columns]
    for chunk in report.chunks():
        if len(report) >= _ROWS_FOR_ARRAYS and (lines := _plain_lines(chunk, kinds)):
            yield lines
        else:
            text = io.StringIO()
            rows = zip(*map(_csv_cells, chunk, kinds), strict=True)
            csv.writer(text, lineterminator="\n").writerows(rows)
            yield text.getvalue()


def _plain_lines(chunk: Chunk, kinds: list[ColumnKind]) -> str | None:
    """The quick way, if no cell is empty, a bare number or in need of quotes."""
    from ledger.files.reports.amounts import joined_amounts

    parts: list[list[Any]] = []
    try:
        for kind, neighbours in groupby(zip(kinds, chunk, strict=True), itemgetter(0)):
            own = [cells for _, cells in neighbours]
            parts += (
                [joined_amounts(own)] if kind == "money" else [_csv_cells(c, kind) for c in own]
            )
        text = "\n".join(map(",".join, zip(*parts, strict=True))) + "\n"
    except (TypeError, OverflowError):
        return None
    is_plain = text.count(",") + text.count("\n") == len(chunk) * len(chunk[0])
    return text if is_plain and len(chunk) > 1 and '"' not in text and "\r" not in text else None


def _json(report: Report[Any]) -> Iterator[str]:
    separator = "[\n"
    for row in plain_rows(report):
        yield separator + json.dumps(row, ensure_ascii=False)
        separator = ",\n"
    yield "\n]\n" if report else "[]\n"

"""What a workbook's cell says beyond its value."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from datetime import date, datetime, time
from functools import lru_cache

from ledger.files.reading.cells import BEFORE_1900, DIGIT, MERGED, Cell, Number, Row, is_blank
from ledger.files.reading.identifiers import shapes_identifiers
from ledger.files.reading.numbers import CURRENCIES, currency_code

Shown = tuple[str, str, str]  # what a format adds to a `Number`: currency, pattern and code

FIRST_OWN_FORMAT = 50  # lower ones are built in, and show the currency of whoever opens the file

_UNIT = re.compile(r"\[\$([^-\]]+)|(?<![A-Za-z])([A-Za-z]{2,7}|[€$£])(?![A-Za-z])")
_PATTERN_PART = re.compile(r'"[^"]*"|\\.|[-0/ ]')


@lru_cache(maxsize=1000)
def shown_with(code: str) -> Shown:
    return *_currency_or_pattern(code), code if shapes_identifiers(code) else ""


def _currency_or_pattern(code: str) -> tuple[str, str]:
    """The currency that a number format shows, or else its `Number.pattern`."""
    positive = code.split(";")[0]
    bare = re.sub(r"\[(?!\$[^-])[^\]]*\]|_.", "", positive.replace("\\", ""))
    for declared, word in _UNIT.findall(bare):
        if currency := currency_code(declared) if declared else CURRENCIES.get(word.lower()):
            return currency, ""
    parts = _PATTERN_PART.findall(positive)
    if "".join(parts) != positive or "0" not in parts or parts == ["0"]:
        return "", ""
    return "", "".join(DIGIT if part == "0" else part.strip('"').lstrip("\\") for part in parts)


def with_merged(
    rows: Iterable[tuple[int, Row]], merged: dict[int, dict[int, int]]
) -> Iterator[tuple[int, Row]]:
    """Mark the cells that look filled and are empty.

    `merged` gives the last line of each merged range, by its first line and its column.
    """
    until: dict[int, int] = {}
    for line, row in rows:
        if until and not is_blank(row):
            for column in [column for column, last in until.items() if line <= last]:
                row += [""] * (column + 1 - len(row))
                row[column] = MERGED
        if line in merged:
            until |= {n: last for n, last in merged[line].items() if any(row[n : n + 1])}
        yield line, row


def to_cell(value: object) -> Cell:
    if isinstance(value, str | bool):
        return str(value)
    if isinstance(value, int | float):
        return Number(float(value))
    if isinstance(value, datetime):
        return value.date() if value.time() == time() else str(value)
    if isinstance(value, date):
        return value
    # A day's number below 1 comes as a bare time.
    return BEFORE_1900 if value == time() else str(value)

"""What a workbook's cell says beyond its value."""

from __future__ import annotations

import re
from datetime import date, datetime, time
from functools import lru_cache

from ledger.files.reading.cells import BEFORE_1900, Cell, Number
from ledger.files.reading.numbers import CURRENCIES, currency_code

_UNIT = re.compile(r"\[\$([^-\]]+)|(?<![A-Za-z])([A-Za-z]{2,7}|[€$£])(?![A-Za-z])")


@lru_cache(maxsize=1000)
def shown_with(code: str) -> tuple[str, int]:
    """The currency that a number format shows, and the length to which it pads with zeros."""
    positive = code.split(";")[0].replace("\\", "")
    if re.fullmatch("0{2,40}", positive):
        return "", len(positive)
    for declared, word in _UNIT.findall(re.sub(r"\[(?!\$[^-])[^\]]*\]|_.", "", positive)):
        if currency := currency_code(declared) if declared else CURRENCIES.get(word.lower()):
            return currency, 0
    return "", 0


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

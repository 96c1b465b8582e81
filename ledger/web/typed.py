"""What is typed into a page, as a value for the ledger. Spellings are those of the event file."""

from __future__ import annotations

import re
from datetime import date, datetime, time
from typing import Any

from engine.fields import ALL, LONGEST_KEY, read_date
from engine.records import Spec
from engine.refusals import InvalidAmount, InvalidDate, LimitExceeded, quoted
from ledger.files.reading.dates import Dates
from ledger.files.reading.numbers import Numbers
from ledger.files.reading.refusals import AmbiguousInput

_WORDS_FOR_ALL = (ALL, "alles")
_MOMENT = re.compile(r"([0-9.-]{8,10})(?:,? ([0-9]{1,2}):([0-9]{2})(?::([0-9]{2}))?)?")


def day(text: str) -> date:
    _require_short(text)
    try:
        return read_date(Dates().read(text))
    except AmbiguousInput:
        cause = f"{quoted(text)} can be read in two ways; write 2001-04-15 or 15.04.2001"
        raise InvalidDate(cause) from None


def field_value(text: str, field: Spec) -> tuple[Any, str]:
    """The value, and the currency if the text names one."""
    shape = field.kind.shape
    if shape == "date":
        return day(text), ""
    if shape not in ("money", "share"):
        return text, ""
    if ALL in field.kind.words and text.lower() in _WORDS_FOR_ALL:
        return ALL, ""
    _require_short(text)
    try:
        return Numbers(small=shape == "share").read(text)
    except AmbiguousInput:
        cause = f"{quoted(text)} can be read in two ways; write 6000 or 6,000.00"
        raise InvalidAmount(cause) from None


def known_at(text: str) -> datetime | str | None:
    """A day, minute or second means its end, in the server's zone, and None while it lasts.

    A position, or a time with its own zone, is left to the ledger.
    """
    match = _MOMENT.fullmatch(text)
    if not match or text.isdigit():
        return text or None
    given: list[Any] = [int(part) for part in match.groups()[1:] if part]
    try:
        first, last = (
            datetime.combine(day(match[1]), time(*given, *rest[len(given) :])).astimezone()
            for rest in ((0, 0, 0, 0), (23, 59, 59, 999_999))
        )
    except (ValueError, OSError):
        raise InvalidDate(f"{quoted(text)} is no time of day") from None
    return None if first <= datetime.now().astimezone() <= last else last


def _require_short(text: str) -> None:
    if len(text) > LONGEST_KEY:
        raise LimitExceeded(f"{len(text):,} characters; the limit is {LONGEST_KEY}")

"""What is typed into a page, as a value for the ledger. Spellings are those of the event file."""

from __future__ import annotations

import re
from datetime import date, datetime, time
from typing import Any

from engine.events.records import Event, Spec, specs
from engine.refusals import InvalidDate, quoted
from ledger.files.reading.options import ReadOptions
from ledger.files.reading.refusals import AmbiguousInput
from ledger.files.words.spelling import Spelling

_MOMENT = re.compile(r"([0-9.-]{8,10})(?:,? ([0-9]{1,2}):([0-9]{2})(?::([0-9]{2}))?)?")
_SPELLING = Spelling(ReadOptions())


def field_value(text: str, field: Spec) -> tuple[Any, str]:
    """The checked value, or None for none, and the currency if the text names one."""
    if field.kind.shape in ("key", "text") and field.name != "layer":
        return (field.kind.read(text) if text else None), ""
    try:
        return _SPELLING.read(field, text)
    except AmbiguousInput:
        plain = "2001-04-15, 15.04.2001" if field.kind.shape == "date" else "6000, 6000.00"
        cause = f"{quoted(text)} can be read in two ways; write it like this: {plain}"
        raise AmbiguousInput(cause) from None


def day(text: str) -> date:
    value: date | None = field_value(text, specs(Event)["date"])[0]
    if value is None:
        raise InvalidDate("give a date such as 2001-04-15")
    return value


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


def pairs_in(text: str) -> list[tuple[str, str]]:
    """The names and values of a report's `details`. A value may have spaces."""
    _, *parts = re.split(r"(?:^| )([a-z_]+)=", text)
    return list(zip(parts[::2], parts[1::2], strict=True))

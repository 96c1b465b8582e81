"""What is typed into an option, in any spelling that a file may have."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import date
from decimal import Decimal
from functools import cache
from typing import TYPE_CHECKING, Any

from engine.events.fields import read_date
from engine.events.records import Event, Spec, specs
from engine.refusals import InvalidDate, InvalidValue, Refusal, quoted
from ledger.files.reading.refusals import AmbiguousInput

if TYPE_CHECKING:
    from ledger.files.words.spelling import Spelling


@cache
def _spelling() -> Spelling:
    from ledger.files.reading.options import ReadOptions
    from ledger.files.words.spelling import Spelling

    return Spelling(ReadOptions())


def date_option(text: str, name: str) -> date:
    with suppress(Refusal):
        return read_date(text)  # the usual form needs none of the reading layer loaded
    try:
        day: date | None = field_option(text, specs(Event)["date"])[0]
        if day is None:
            raise InvalidDate("give a date such as 2001-04-15")
    except Refusal as refusal:
        raise refusal.at(field=name) from None
    return day


def known_at_option(text: str | None) -> str | None:
    """A day in any spelling becomes ISO. Positions and times are the ledger's to read."""
    if text and ":" not in text and not text.strip().isdigit():
        with suppress(Refusal):
            return date_option(text, "known_at").isoformat()
    return text


def event_name(text: str) -> str:
    return _spelling().vocabulary.event(text)


def is_doubtful_in_a_fund(text: str) -> bool:
    """Whether this word for an event means something else in a staff pension."""
    return _spelling().vocabulary.doubt(text) is not None


def field_option(text: str, field: Spec) -> tuple[Any, str]:
    """The value, and the currency if the text names one."""
    if field.kind.shape in ("key", "text") and field.name != "layer":
        return text, ""
    try:
        return _spelling().read(field, text)
    except AmbiguousInput as refusal:
        # The options that settle a file would be a detour for one value.
        plain = "2001-04-15" if field.kind.shape == "date" else "1234.00"
        cause = re.sub(";.*", f"; write it in the form {plain}", refusal.cause)
        raise AmbiguousInput(cause) from None


def rate_option(text: str, name: str = "interest") -> float:
    found = re.fullmatch(r"\s*([+-]?(?:[0-9]{1,9}[.,]?[0-9]{0,20}|\.[0-9]{1,20}))\s*(%?)\s*", text)
    if not found:
        raise InvalidValue(f"{quoted(text)} is not a rate such as 0.035 or 3.5%", field=name)
    return float(Decimal(found[1].replace(",", ".")) / (100 if found[2] else 1))


def rates_option(texts: list[str] | None) -> list[float] | None:
    from ledger.analyses import RIEM_SCALE

    if texts == ["riem"]:
        return list(RIEM_SCALE)
    return [rate_option(text) for text in texts] if texts else None

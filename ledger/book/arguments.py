"""Reading what a caller gives, with refusals that name the argument."""

from __future__ import annotations

from collections.abc import Callable
from datetime import date
from typing import Any, TypeVar

from engine.events.fields import read_date, read_key, visible
from engine.refusals import InvalidDate, Refusal
from ledger.book.book import Book
from ledger.book.holders import as_opened
from ledger.store.comparisons import odd_policies
from ledger.store.reader import NO_LIMIT

DateLike = date | str
Read = TypeVar("Read")


def read_argument(name: str, read: Callable[[Any], Read], value: object) -> Read:
    try:
        return read(value)
    except Refusal as refusal:
        raise refusal.at(field=name) from None


def read_day(name: str, value: DateLike) -> date:
    return read_argument(name, read_date, value)


def read_optional_day(name: str, value: DateLike | None) -> date | None:
    return None if value is None else read_day(name, value)


def read_period(start: DateLike, end: DateLike) -> tuple[date, date]:
    return read_day("from", start), read_day("to", end)


def require_period(first: date, last: date) -> None:
    if first > last:
        raise InvalidDate(f"the period starts on {first}, after its end on {last}", field="from")


def meant_policy(book: Book, given: str) -> str:
    """The number as it shows, unless the ledger holds it with invisible characters."""
    name = read_argument("policy", read_key, given)
    if not book.database.exists():
        return read_argument("policy", read_key, visible(name))
    with book.database.reading() as reader:
        if reader.known([name], NO_LIMIT):
            return name
        plain = read_argument("policy", read_key, visible(name))
        odd = odd_policies(reader, [plain[:end] for end in range(len(plain) + 1)])
        twins = list(as_opened(reader, [own for own in odd if visible(own) == plain], NO_LIMIT))
        return twins[0] if len(twins) == 1 and not reader.known([plain], NO_LIMIT) else plain


def read_party(given: object) -> str:
    """A person's number as it shows."""
    return read_argument("party", lambda text: read_key(visible(read_key(text))), given)

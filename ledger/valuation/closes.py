"""Closing a period: each policy's figures, fixed under the hash chain."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date, datetime, timedelta
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from engine import RULES_VERSION
from engine.calendar import to_day
from engine.policy.formulas import FIGURE_NAMES
from engine.refusals import InvalidDate
from ledger.book.book import Book, as_of
from ledger.book.catalogue import CLOSE, Catalogue
from ledger.book.office import Office
from ledger.book.workers import POLICIES_IN_A_RANGE
from ledger.refusals import PeriodClosed, UnknownClose
from ledger.reports import Chunk, Report
from ledger.store.chain import DetailsDigest
from ledger.store.codec import from_json, to_json
from ledger.store.reader import Reader, Selection
from ledger.store.schema import Entry, StoredEvent
from ledger.store.writer import Writer
from ledger.valuation.revaluation import BasisSource, Packed, read_changes
from ledger.valuation.strengthening import (
    ADDED_COLUMNS,
    STRENGTHENING,
    StrengthenedValue,
    strengthening_columns,
)
from ledger.valuation.values import (
    CURRENCY,
    POLICY,
    TARIFF,
    TOTAL_RESERVE,
    Value,
    value_packed,
    value_report,
)

if TYPE_CHECKING:
    from engine.figures.arrays import CurveBook

# A close cannot be undone, so a slip in the year must not shut the books for decades.
_FURTHEST_AHEAD = timedelta(days=366)


class Close(NamedTuple):
    date: date
    policies: int
    rules_version: int
    recorded_at: datetime
    recorded_by: str
    position: int
    seal: str


class ClosedReserve(NamedTuple):
    """What a close holds for one policy, in cents."""

    policy: str
    currency: str
    tariff: str
    reserve: int
    strengthening: int


# What a stored row holds. A close without a basis ends with the tariff.
STORED_COLUMNS = (*Value._fields[1:], "tariff", *ADDED_COLUMNS)


def detail_rows(chunk: Chunk) -> list[tuple[str, str]]:
    """A chunk of values as a close stores it."""
    return [(policy, to_json(figures)) for policy, *figures in zip(*chunk, strict=True)]


def detail_chunk(rows: Iterable[Sequence[str]]) -> Chunk:
    values = [(policy, *from_json(content)) for policy, content in rows]
    columns = [list(column) for column in zip(*values, strict=True)]
    return columns or [[] for _ in range(len(Value._fields) + 1)]


def closed_reserves(
    reader: Reader, close: Entry, policies: Selection | None = None
) -> Iterator[ClosedReserve]:
    """By policy, as stored; by default of the whole book."""
    at = close.position
    for page in reader.detail_pages(at) if policies is None else [reader.details(at, policies)]:
        chunk = detail_chunk(page)
        added = chunk[STRENGTHENING] if len(chunk) > STRENGTHENING else [0] * len(page)
        own = (chunk[column] for column in (POLICY, CURRENCY, TARIFF, TOTAL_RESERVE))
        yield from map(ClosedReserve, *own, added)


def basis_of(close: Entry) -> str | None:
    """The keys of the close's stronger basis as JSON, if it has one."""
    basis = from_json(close.payload).get("basis")
    return None if basis is None else to_json(basis)


def closing_chunk(
    basis: str | None,
    catalogue: Catalogue,
    curves: CurveBook,
    packed: Packed,
    day: date,
    events: Callable[[], Sequence[StoredEvent]],
) -> Chunk:
    """What a close stores of some policies, and what its audit computes again."""
    chunk = value_packed(packed.names, packed.records, to_day(day), packed.position, curves)
    if basis is None:
        return chunk
    return chunk + strengthening_columns(basis, catalogue, curves, packed, to_day(day), events)


def _closed_report(
    day: date, chunks: Iterator[Chunk], facts: dict[str, Any], has_basis: bool
) -> Report[Any]:
    if not has_basis:
        return value_report(f"Closed at {day}", chunks, facts)
    brief = (*Value._fields[:4], "total_reserve", *ADDED_COLUMNS)
    report = Report(f"Closed at {day}", StrengthenedValue, brief=brief)

    def kept() -> Iterator[Chunk]:
        for chunk in chunks:
            report.add(chunk[:TARIFF] + chunk[TARIFF + 1 :])
            yield chunk

    report.facts = value_report("", kept(), facts).facts
    return report.with_totals(report.sums("currency"))


def require_near(day: date, writer: Writer, what: str) -> None:
    require_near_to(day, datetime.fromisoformat(writer.recorded_at).date(), what)


def require_near_to(day: date, today: date, what: str) -> None:
    """A slip in the year would block or silence every regular one until then."""
    if day > today + _FURTHEST_AHEAD:
        raise InvalidDate(f"{day} is more than a year ahead, and a {what} is for good")


def close(office: Office, day: date, basis: BasisSource | None = None) -> Report[Any]:
    """The rows are `Value`s, or with a basis `StrengthenedValue`s."""
    book, workers, user = office
    # Through the stored form, so that the audit reads the very same keys.
    changes = None if basis is None else to_json(from_json(read_changes(basis)))
    digest = DetailsDigest()
    with book.database.writing(user) as writer:
        book.catalogue.refresh(writer)
        if day.isoformat() <= book.catalogue.closed_until:
            raise PeriodClosed(f"the books are closed up to {book.catalogue.closed_until}")
        require_near(day, writer, "close")
        position = writer.start.position
        parts = writer.ranges(POLICIES_IN_A_RANGE)

        def closed_chunks() -> Iterator[Chunk]:
            for done, part in enumerate(parts, 1):
                packed = Packed(*book.packed(writer, part, position), position)
                events = partial(writer.stored_events, part, position)
                chunk = closing_chunk(changes, book.catalogue, book.curves, packed, day, events)
                rows = detail_rows(chunk)
                writer.add_details(rows)
                digest.add(rows)
                workers.tell("Closing", done, len(parts))
                yield chunk

        report = _closed_report(day, closed_chunks(), {"date": day}, changes is not None)
        added_up = (*FIGURE_NAMES, *(() if changes is None else ADDED_COLUMNS))
        summary = {
            "details": str(digest),
            "policies": len(report),
            "rules_version": RULES_VERSION,
            "seal": str(writer.start.seal),
            "totals": {
                total.currency: {name: getattr(total, name) for name in added_up}
                for total in report.totals
            },
        }
        if changes is not None:
            summary["basis"] = from_json(changes)
        writer.append_to_book(CLOSE, day.isoformat(), to_json(summary))
    report.facts |= {"rules_version": RULES_VERSION, **as_of(writer.end)}
    return report


def closes(book: Book) -> Report[Close]:
    rows = [
        (
            *(date.fromisoformat(entry.date), summary["policies"], summary["rules_version"]),
            *(datetime.fromisoformat(entry.recorded_at), entry.recorded_by, entry.position),
            f"{entry.position}:{entry.hash}",
        )
        for entry in book.entries(CLOSE)
        for summary in [from_json(entry.payload)]
    ]
    return Report("Closes", Close, rows, facts=as_of(book.pin()), brief=Close._fields[:-1])


def closed_basis(book: Book, day: date) -> dict[str, Any] | None:
    """The keys of the stronger basis, if the day was closed with one."""
    bases = (basis_of(entry) for entry in book.entries(CLOSE) if entry.date == str(day))
    return next((json.loads(basis) for basis in bases if basis), None)


def closed_values(book: Book, day: date) -> Report[Any]:
    """The figures as they were stored, whatever the rules have become since."""
    entries = {entry.date: entry for entry in book.entries(CLOSE)}
    entry = entries.get(day.isoformat())
    if entry is None:
        raise UnknownClose(f"{day} was not closed. Closed: {', '.join(entries) or 'none'}")
    facts = {"date": day, "rules_version": from_json(entry.payload)["rules_version"]}
    facts |= as_of(book.pin(entry.position))
    with book.database.reading() as reader:
        chunks = map(detail_chunk, reader.detail_pages(entry.position))
        return _closed_report(day, chunks, facts, basis_of(entry) is not None)

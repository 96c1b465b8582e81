"""Closing a period: each policy's figures, fixed under the hash chain."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, timedelta
from typing import NamedTuple

from engine import RULES_VERSION
from engine.calendar import to_day
from engine.policy.formulas import FIGURE_NAMES
from engine.refusals import InvalidDate
from ledger.book.book import Book, as_of
from ledger.book.catalogue import CLOSE
from ledger.book.office import Office
from ledger.book.workers import POLICIES_IN_A_RANGE
from ledger.refusals import PeriodClosed, UnknownClose
from ledger.reports import Chunk, Report
from ledger.store.chain import DetailsDigest
from ledger.store.codec import from_json, to_json
from ledger.store.writer import Writer
from ledger.valuation.values import Value, value_packed, value_report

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


def detail_rows(chunk: Chunk) -> list[tuple[str, str]]:
    """A chunk of values as a close stores it."""
    return [(policy, to_json(figures)) for policy, *figures in zip(*chunk, strict=True)]


def detail_chunk(rows: Iterable[Sequence[str]]) -> Chunk:
    values = [(policy, *from_json(content)) for policy, content in rows]
    columns = [list(column) for column in zip(*values, strict=True)]
    return columns or [[] for _ in range(len(Value._fields) + 1)]


def require_near(day: date, writer: Writer, what: str) -> None:
    """A slip in the year would block or silence every regular one until then."""
    if day > datetime.fromisoformat(writer.recorded_at).date() + _FURTHEST_AHEAD:
        raise InvalidDate(f"{day} is more than a year ahead, and a {what} is for good")


def close(office: Office, day: date) -> Report[Value]:
    book, workers, user = office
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
                names, records = book.packed(writer, part, position)
                chunk = value_packed(names, records, to_day(day), position, book.curves)
                rows = detail_rows(chunk)
                writer.add_details(rows)
                digest.add(rows)
                workers.tell("Closing", done, len(parts))
                yield chunk

        report = value_report(f"Closed at {day}", closed_chunks(), {"date": day})
        summary = {
            "details": str(digest),
            "policies": len(report),
            "rules_version": RULES_VERSION,
            "seal": str(writer.start.seal),
            "totals": {
                total.currency: {name: getattr(total, name) for name in FIGURE_NAMES}
                for total in report.totals
            },
        }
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


def closed_values(book: Book, day: date) -> Report[Value]:
    """The figures as they were stored, whatever the rules have become since."""
    entries = {entry.date: entry for entry in book.entries(CLOSE)}
    entry = entries.get(day.isoformat())
    if entry is None:
        raise UnknownClose(f"{day} was not closed. Closed: {', '.join(entries) or 'none'}")
    facts = {"date": day, "rules_version": from_json(entry.payload)["rules_version"]}
    facts |= as_of(book.pin(entry.position))
    with book.database.reading() as reader:
        chunks = map(detail_chunk, reader.detail_pages(entry.position))
        return value_report(f"Closed at {day}", chunks, facts)

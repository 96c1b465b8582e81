"""The entries as they were recorded, newest first."""

from __future__ import annotations

from datetime import date, datetime
from typing import NamedTuple

from ledger.book.book import Book, as_of
from ledger.reports import Report
from ledger.store.schema import Entry, is_policy


class JournalLine(NamedTuple):
    position: int
    policy: str
    number: int | None  # in its policy
    event: str
    date: date | None
    recorded_at: datetime
    recorded_by: str
    hash: str


def journal(book: Book, last: int | None, count: int) -> Report[JournalLine]:
    head = book.pin()
    last = head.position if last is None else max(min(last, head.position), 0)
    with book.database.reading() as reader:
        entries = [Entry(*row) for row in reader.entries(max(last - count + 1, 1), last)]
    rows = [
        (
            *(
                entry.position,
                *((entry.policy, entry.number) if is_policy(entry.policy) else ("", None)),
                entry.kind,
            ),
            date.fromisoformat(entry.date) if entry.date else None,
            *(datetime.fromisoformat(entry.recorded_at), entry.recorded_by, entry.hash),
        )
        for entry in reversed(entries)
    ]
    return Report("Journal", JournalLine, rows, facts=as_of(head), brief=JournalLine._fields[:-1])

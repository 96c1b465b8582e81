"""Removing an ended policy's names and free text for good."""

from __future__ import annotations

from datetime import date, datetime

from engine.calendar import to_day
from engine.events import Erasure
from ledger.book.book import Book
from ledger.book.workers import policy_name, unknown_policy
from ledger.money.obligations import require_settled
from ledger.recording.batch import Batch, Conditions
from ledger.recording.effects import record_within
from ledger.refusals import DatabaseFailure, PolicyNotEnded
from ledger.store.schema import Entry
from ledger.valuation.values import Value, value_packed


def erase(book: Book, user: str, policy: str) -> int:
    """Returns the number of events whose text went."""
    name = policy_name(policy)
    with book.database.writing(user) as writer:
        position = writer.start.position
        rows = writer.streams([name])
        entries = [Entry(*columns) for *columns, _, _ in rows]
        if not entries:
            raise unknown_policy(name)
        today = datetime.fromisoformat(writer.recorded_at).date()
        names, records = book.packed(writer, [name], position)
        last = max(today, *(date.fromisoformat(entry.date) for entry in entries))
        for day in (today, last):
            chunk = value_packed(names, records, to_day(day), position, book.curves)
            for status in chunk[Value._fields.index("status")]:
                if status != "ended":
                    raise PolicyNotEnded(f"its status on {day} is {status}", policy=name)
        erased = sum(text is not None for *_, text in rows)
        if erased or entries[-1].kind != Erasure.kind:
            require_settled(book, name, today, position)
            record_within(Batch(book, writer, Conditions()), Erasure(policy=name, date=today))
            writer.drop_texts(name, writer.end.position)
            if any(text is not None for *_, text in writer.streams([name])):
                cause = "the database did not delete the texts; a row policy or trigger keeps them"
                raise DatabaseFailure(cause, policy=name)
    # Also when there was nothing left to delete: an earlier run may have been cut off here.
    book.database.wipe_free_space()
    return erased

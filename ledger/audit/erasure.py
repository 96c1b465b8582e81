"""Removing an ended policy's names and free text for good."""

from __future__ import annotations

from datetime import date, datetime

from engine.calendar import to_day
from engine.events import Erasure
from ledger.book.office import Office
from ledger.book.workers import Workers, unknown_policy
from ledger.money.obligations import require_settled
from ledger.recording.batch import Batch, Conditions
from ledger.recording.drafts import Drafts, draft
from ledger.refusals import DatabaseFailure, PolicyNotEnded
from ledger.valuation.values import Value, value_packed


def erase(office: Office, name: str) -> int:
    """Returns the number of events whose text went."""
    book, _, user = office
    with book.database.writing(user) as writer:
        position = writer.start.position
        rows = writer.stream(name)
        entries = [entry for entry, _ in rows]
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
        erased = sum(text is not None for _, text in rows)
        if erased or entries[-1].kind != Erasure.kind:
            require_settled(book, name, today, position)
            with Drafts() as drafts:
                drafts.add(draft(Erasure(policy=name, date=today)))
                Batch(book, writer, Conditions()).take(drafts, Workers(), [])
            writer.drop_texts(name, writer.end.position)
            if any(text is not None for _, text in writer.stream(name)):
                cause = "the database did not delete the texts; a row policy or trigger keeps them"
                raise DatabaseFailure(cause, policy=name)
    # Also when there was nothing left to delete: an earlier run may have been cut off here.
    book.database.wipe_free_space()
    return erased

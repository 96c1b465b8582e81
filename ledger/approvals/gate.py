"""The one place where four eyes is enforced: between a batch's last write and its commit.

It judges what was written and not who wrote it, so no door, file or new operation gets round it.
"""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from hashlib import sha256

from ledger.access.users import lacks_a_second
from ledger.approvals.changes import Change, Reading
from ledger.approvals.once import Once
from ledger.approvals.refusals import ApprovalNeeded, SecondUserNeeded
from ledger.approvals.rule import Rule, rule_at
from ledger.book.book import Book
from ledger.book.parties import DETAILS
from ledger.store.chain import text_digest
from ledger.store.codec import to_json
from ledger.store.database import Database
from ledger.store.writer import Writer

# Of the changes that need no approval themselves. All others are shown.
_MOST_SHOWN_BESIDE = 200

# It stops a batch by raising.
Judge = Callable[[Book, Writer], None]


class Effect:
    """What a batch does. With no `grounds` it needs no approval."""

    def __init__(self, book: Book, writer: Writer, rule: Rule) -> None:
        self.seen = writer.start.position
        self.grounds: set[str] = set()
        self.parties: set[str] = set()
        self.not_shown = 0
        reading, whole = Reading(book, writer, rule), sha256()
        guarded, beside = list[Change](), list[Change]()
        for change in reading.changes():
            # A person's change holds from the day of its approval, unless the call gives a day.
            lasting = change._replace(date="") if change.kind == DETAILS else change
            whole.update(to_json(lasting).encode())
            self.grounds.update(change.grounds)
            self.parties.add(change.party)
            reading.policies.add(change.policy)
            if change.grounds:
                guarded.append(change)
            elif len(beside) < _MOST_SHOWN_BESIDE or change.kind == "payment":
                beside.append(change)
            else:
                self.not_shown += 1
        whole.update(to_json(reading.unseen).encode())
        self.changes, self._whole = guarded + beside, whole.hexdigest()
        self.policies, self.parties = reading.policies - {""}, self.parties - {""}

    def digest(self, salt: str) -> str:
        """Salted, as it stays under the chain when the IBAN in it has been erased."""
        return text_digest(salt, self._whole)


class Stopped(Exception):
    """The batch is rolled back, and is to become a request."""

    def __init__(self, effect: Effect) -> None:
        self.effect = effect


def stop(book: Book, writer: Writer) -> None:
    if effect := _needing_approval(book, writer):
        raise Stopped(effect)


def rehearse(book: Book, writer: Writer) -> None:
    raise Stopped(Effect(book, writer, rule_at(writer, writer.start.position)))


def refuse(book: Book, writer: Writer) -> None:
    if effect := _needing_approval(book, writer):
        grounds = ", ".join(sorted(effect.grounds))
        raise ApprovalNeeded(f"this needs a second user's approval ({grounds})")


def _needing_approval(book: Book, writer: Writer) -> Effect | None:
    # The rule from before the batch, so that switching it off is bound by it.
    rule = rule_at(writer, writer.start.position)
    if not rule and rule_at(writer) and lacks_a_second(writer):
        raise SecondUserNeeded("four eyes needs two users who may record; add the second first")
    effect = Effect(book, writer, rule) if rule else None
    return effect if effect and effect.grounds else None


class _Gated(Database):
    def __init__(self, book: Book, judge: Judge, once: Once | None) -> None:
        self._once: Once | None = None
        vars(self).update(vars(book.database))
        self._book, self._judge, self._once = book, judge, once or self._once

    @contextmanager
    def writing(self, user: str, *, create: bool = False) -> Iterator[Writer]:
        with super().writing(user, create=create) as writer:
            if self._once:
                self._once.require(writer)
            yield writer
            if not writer.abandoned and writer.end != writer.start:
                self._judge(self._book, writer)
                if self._once:
                    self._once.spend(writer)


def gated(book: Book, judge: Judge, once: Once | None = None) -> Book:
    """The same book, on the same connections, with this judge in the place of any other."""
    other = copy.copy(book)
    other.database = _Gated(book, judge, once)
    return other

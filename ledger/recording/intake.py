"""From what comes in to sorted drafts."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import repeat

from engine.events.fields import visible
from engine.refusals import InvalidValue, Refusal
from ledger.book.batches import MOST_REFUSALS, Refusals, raise_refusals
from ledger.book.book import Book
from ledger.book.workers import Workers
from ledger.files.events.file import EventFile
from ledger.files.reading.incoming import Events, Incoming
from ledger.recording.drafts import Drafts, draft, drafts_of
from ledger.recording.twins import with_meant_keys

_KEYS = ("policy", "reference")
_ROWS_BETWEEN_NEWS = 10_000


def read_drafts(
    book: Book, drafts: Drafts, incoming: EventFile | Iterable[Incoming], workers: Workers
) -> Refusals:
    """Fill `drafts`. Returns the refusals of the rows that could not be read."""
    intake = _Intake(book, drafts, workers)
    if isinstance(incoming, EventFile):
        for events, faults in incoming.portions():
            for line, fault in faults:
                intake.refuse(line, fault)
            for own in events:
                intake.take_all(own)
    else:
        for item in incoming:
            intake.take(item)
    return intake.refusals


class _Intake:
    def __init__(self, book: Book, drafts: Drafts, workers: Workers) -> None:
        self._book, self._drafts, self._workers = book, drafts, workers
        self.refusals: Refusals = []
        self._told = 0

    def refuse(self, order: int, refusal: Refusal) -> None:
        self.refusals.append((order, refusal))
        if len(self.refusals) >= MOST_REFUSALS:
            raise_refusals(self.refusals)

    def take(self, item: Incoming) -> None:
        event = item.event
        try:
            if not _are_visible([event.policy, event.reference or ""]):
                event = with_meant_keys(self._book, event)
        except InvalidValue as refusal:
            self.refuse(abs(item.order), refusal.at(place=item.place or None))
        else:
            self._drafts.add(draft(event, *item[1:]))
            self._tell()

    def take_all(self, events: Events) -> None:
        keys = (map(dict.get, events.values, repeat(n), repeat("")) for n in _KEYS)
        if all(_are_visible(list(own)) for own in keys):
            self._drafts.extend(drafts_of(events))
            self._tell()
        else:
            for item in events.one_by_one():
                self.take(item)

    def _tell(self) -> None:
        if self._drafts.count >= self._told + _ROWS_BETWEEN_NEWS:
            self._told = self._drafts.count
            self._workers.tell("Reading", self._told)


def _are_visible(keys: list[str]) -> bool:
    return "".join(keys).isascii() or keys == list(map(visible, keys))

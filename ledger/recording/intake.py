"""From what comes in to sorted drafts. A large text file is read by several processes."""

from __future__ import annotations

import tempfile
from collections.abc import Iterable
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path

from engine.events.fields import visible
from engine.refusals import InvalidValue, Refusal
from ledger.book.batches import MOST_REFUSALS, Refusals, raise_refusals
from ledger.book.book import Book
from ledger.book.workers import Workers
from ledger.files.events.file import EventFile, Incoming
from ledger.files.reading.incoming import Money
from ledger.recording.drafts import Drafts, draft
from ledger.recording.twins import with_meant_keys

_ROWS_BETWEEN_NEWS = 10_000
# Each reader parses the whole file and converts its share, so more would gain little.
_MOST_READERS = 3


def read_drafts(
    book: Book, drafts: Drafts, incoming: Iterable[Incoming | Refusal], workers: Workers
) -> Refusals:
    """Fill `drafts`. Returns the refusals of the rows that could not be read."""
    readers = min(workers.processes, _MOST_READERS)
    if isinstance(incoming, EventFile) and readers > 1 and incoming.is_large_text():
        if _read_in_shares(drafts, incoming, readers, workers):
            return []
        drafts.clear()  # one reader lists the faults in their order
    return _read(book, drafts, incoming, workers)


def _read(
    book: Book | None, drafts: Drafts, incoming: Iterable[Incoming | Refusal], workers: Workers
) -> Refusals:
    """A share has no `book`, so it leaves keys with invisible characters to the one reader."""
    refusals: Refusals = []
    row, add = 0, drafts.add
    for count, item in enumerate(incoming, 1):
        if not isinstance(item, Refusal):
            event = item.event
            if not event.policy.isascii() or (event.reference and not event.reference.isascii()):
                item = _as_meant(book, item)
        if isinstance(item, Refusal):
            refusals.append((abs(row) + bool(row), item))
            if len(refusals) >= MOST_REFUSALS:
                raise_refusals(refusals)
        else:
            add(draft(*item))
            row = item.order
        if not count % _ROWS_BETWEEN_NEWS:
            workers.tell("Reading", count)
    return refusals


def _as_meant(book: Book | None, item: Incoming) -> Incoming | Refusal:
    keys = item.event.policy, item.event.reference or ""
    if keys == tuple(map(visible, keys)):
        return item
    if book is None:
        return InvalidValue("a key holds an invisible character")
    try:
        return item._replace(event=with_meant_keys(book, item.event))
    except InvalidValue as refusal:
        return refusal.at(place=item.place or None)


def _read_in_shares(drafts: Drafts, file: EventFile, readers: int, workers: Workers) -> bool:
    """Whether every row was sound, and every reader saw the same file."""
    from ledger.book.pools import local_pool

    def tell(task: str, done: int, total: int | None) -> None:
        workers.tell(task, done * readers)

    with tempfile.TemporaryDirectory() as folder, local_pool(readers - 1) as pool:
        others = [
            pool.start(partial(_spill_share, replace(file, share=(number, readers)), Path(folder)))
            for number in range(1, readers)
        ]
        own = replace(file, share=(0, readers))
        if not _is_sound(drafts, own, Workers(progress=tell)):
            return False
        file.cells_digest, file.reading = own.cells_digest, own.reading
        for wait in others:
            digest, count, runs, money = wait()
            if digest != own.cells_digest:
                return False
            drafts.adopt(runs, count)
            file.reading.add_money(money)
    return True


def _spill_share(file: EventFile, folder: Path) -> tuple[str, int, list[Path], list[Money]]:
    """The digest of the file's cells, or none for a fault, and the share's drafts and money."""
    with closing(Drafts(Path(tempfile.mkdtemp(dir=folder)))) as drafts:
        is_sound = _is_sound(drafts, file, Workers())
        digest = file.cells_digest if is_sound else ""
        return digest, drafts.count, drafts.hand_over(), file.reading.money


def _is_sound(drafts: Drafts, file: EventFile, workers: Workers) -> bool:
    try:
        return not _read(None, drafts, file, workers)
    except Refusal:
        return False

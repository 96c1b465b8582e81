"""Registers: streams of entries that are no policy's, such as a person's or the money's.

Their names start with a space, as no policy's can. A key and the values are under the hash for
good, so names, accounts and free text belong in the `text`, which can be erased.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from engine.events import Erasure
from ledger.refusals import DatabaseFailure, NewerLedger
from ledger.store.codec import SCHEMA_VERSION, from_json, to_json
from ledger.store.reader import NO_LIMIT, Reader, Selection
from ledger.store.writer import Writer

KEYS_IN_A_PAGE = 2000


class Record(NamedTuple):
    position: int
    key: str
    number: int
    kind: str
    date: str
    values: dict[str, Any]
    text: dict[str, Any] | None  # empty if it had none, and None if it was erased
    recorded_at: str
    recorded_by: str
    batch: int


class NewRecord(NamedTuple):
    key: str
    kind: str
    date: str
    values: Mapping[str, Any]
    text: Mapping[str, Any] | None = None


def in_pages(keys: Iterable[str]) -> Iterator[list[str]]:
    """Each key once, in order, and few enough at a time for one query."""
    ordered = sorted(set(keys))
    for start in range(0, len(ordered), KEYS_IN_A_PAGE):
        yield ordered[start : start + KEYS_IN_A_PAGE]


class Register:
    """One stream for each key. A register of one stream has the empty key."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._stem = f" {name} "

    def stream(self, key: str = "") -> str:
        return self._stem + key if key else self._stem[:-1]

    def key(self, stream: str) -> str:
        return stream[len(self._stem) :]

    def read(
        self, reader: Reader, keys: Iterable[str], position: int = NO_LIMIT
    ) -> dict[str, list[Record]]:
        """By key, in the order of recording. A key without entries is left out."""
        found: dict[str, list[Record]] = {}
        for page in in_pages(map(self.stream, keys)):
            found |= self._records(reader, page, position)
        return found

    def pages(self, reader: Reader, position: int = NO_LIMIT) -> Iterator[dict[str, list[Record]]]:
        """All of the register, some keys at a time."""
        for part in reader.ranges(KEYS_IN_A_PAGE, reader.starting(self.stream())):
            if page := self._records(reader, part, position):
                yield page

    def append(self, writer: Writer, records: Iterable[NewRecord]) -> range:
        """Returns their positions."""
        new, first = list(records), writer.end.position + 1
        numbers: dict[str, int] = {}
        for page in in_pages(self.stream(record.key) for record in new):
            numbers |= writer.last_numbers(page)
        entries = []
        for key, kind, day, values, text in new:
            stream = self.stream(key)
            number = numbers[stream] = numbers.get(stream, 0) + 1
            private = to_json(text) if text else ""
            entries.append((stream, number, kind, day, "", to_json(values), private))
        if entries:
            writer.append(entries)
        return range(first, writer.end.position + 1)

    def erase(self, writer: Writer, keys: Iterable[str], day: str) -> int:
        """Returns how many entries had text. After the commit, wipe the database's free space."""
        counts = {
            key: count
            for key, records in self.read(writer, keys).items()
            if (count := sum(bool(record.text) for record in records))
        }
        self.append(writer, (NewRecord(key, Erasure.kind, day, {}) for key in counts))
        for key in counts:
            writer.drop_texts(self.stream(key), writer.end.position)
        if any(record.text for own in self.read(writer, counts).values() for record in own):
            cause = "the database did not delete the texts; a row policy or trigger keeps them"
            raise DatabaseFailure(cause)
        return sum(counts.values())

    def _records(
        self, reader: Reader, selection: Selection, position: int
    ) -> dict[str, list[Record]]:
        found: dict[str, list[Record]] = {}
        for entry, content in reader.streams(selection, position):
            if entry.schema_version != SCHEMA_VERSION:
                cause = f"entry {entry.position} has a later schema; install a newer release"
                raise NewerLedger(cause)
            key = self.key(entry.policy)
            text = from_json(content) if content else None if entry.text_digest else {}
            found.setdefault(key, []).append(
                Record(
                    *(entry.position, key, entry.number, entry.kind, entry.date),
                    *(from_json(entry.payload), text, entry.recorded_at, entry.recorded_by),
                    entry.batch,
                )
            )
        return found

"""Moves as the entries of the money's stream store them. docs/audit.md specifies the rows."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import lru_cache
from sys import intern
from typing import Any

from engine.items.moves import Item, Move, Place
from ledger.book.registers import Record, Register, in_pages
from ledger.store.codec import from_json, to_json
from ledger.store.reader import NO_LIMIT, PolicyRange, Reader, Selection

MONEY = Register("money")

_place = lru_cache(maxsize=1024)(Place)


def stored_place(place: Place) -> Sequence[str]:
    return place if place.reference else place[:2] if place.party else place[:1]


def encoded(moves: Iterable[Move]) -> str:
    """The moves of one policy."""
    return to_json(
        [
            (*item[1:], cents, stored_place(source), stored_place(target), day)
            for item, cents, source, target, day in moves
        ]
    )


def item_of(policy: str, stored: Sequence[Any]) -> Item:
    return Item(policy, *map(intern, stored[:5]))


def place_of(stored: Sequence[str]) -> Place:
    return _place(*stored)


def decoded(policy: str, content: str) -> list[Move]:
    """A row that holds facts, and so is an object, has no moves."""
    if content[0] != "[":
        return []
    return [
        Move(item_of(policy, row), row[5], _place(*row[6]), _place(*row[7]), intern(row[8]))
        for row in from_json(content)
    ]


def entries(
    reader: Reader, position: int = NO_LIMIT, *, kinds: Collection[str] = (), after: int = 0
) -> list[Record]:
    """Those after one position and up to another; by default of all kinds."""
    return [
        Record(
            *(entry.position, "", entry.number, entry.kind, entry.date, from_json(entry.payload)),
            *({}, entry.recorded_at, entry.recorded_by, entry.batch),
        )
        for entry in reader.entries_of(MONEY.stream(), kinds, after, position)
    ]


def moves(reader: Reader, entry_position: int, policies: Selection | None = None) -> Iterator[Move]:
    """Those of one entry, by policy. By default all, with those of suspense."""
    pages: Iterable[list[tuple[str, str]]]
    if policies is None:
        pages = reader.detail_pages(entry_position)
    elif isinstance(policies, PolicyRange):
        pages = [reader.details(entry_position, policies)]
    else:
        pages = (reader.details(entry_position, page) for page in in_pages(policies))
    for page in pages:
        for policy, content in page:
            yield from decoded(policy, content)


def moves_of(
    reader: Reader, policies: Selection, entry_positions: Iterable[int]
) -> list[tuple[int, Move]]:
    """Some policies' moves in some entries, each with its entry's position, in that order."""
    positions = list(entry_positions)
    parts = [policies] if isinstance(policies, PolicyRange) else in_pages(policies)
    rows = sorted(row for part in parts for row in reader.details_of(positions, part))
    return [(at, move) for at, policy, content in rows for move in decoded(policy, content)]


def facts(
    reader: Reader, entry_position: int, keys: Iterable[str] | None = None
) -> dict[str, dict[str, Any]]:
    """What an entry has stored beside its moves."""
    pages = (
        reader.detail_pages(entry_position)
        if keys is None
        else (reader.details(entry_position, page) for page in in_pages(keys))
    )
    return {key: from_json(content) for page in pages for key, content in page if content[0] == "{"}

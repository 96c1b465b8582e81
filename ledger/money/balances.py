"""What is held and not yet settled: a cache of the sum of all moves, one row for each policy."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from engine.items.moves import UNCONFIRMED, Balances, Item, Place, add, fold
from engine.policy.layers import INCOMING
from ledger.book.book import Book
from ledger.book.registers import KEYS_IN_A_PAGE, in_pages
from ledger.money import stored
from ledger.money.stored import MONEY
from ledger.refusals import DamagedLedger
from ledger.store.codec import from_json, to_json
from ledger.store.reader import REGISTERS, PolicyRange, Reader, Selection
from ledger.store.schema import CacheRow
from ledger.store.writer import Writer

# The rows lie among the layer states, under names that no policy can have. The mark's version is
# the number of the last entry that they include.
_MARK, _STEM = " held", " held "
_PACKING = 1
_ENTRIES_AT_A_TIME = 50
_LAST_DATE = re.compile(rb'.*\["([0-9-]{10})')
_UNCONFIRMED = UNCONFIRMED.encode()

# An item without its policy, the cents, and their place. A policy's rows are in order, so by date.
Row = tuple[Any, ...]


def held(reader: Reader, policies: Selection | None = None) -> Balances:
    """As of now, so the reader must be a writer or a snapshot. By default all, with suspense."""
    require_current(reader)
    return {
        _key(policy, row): row[5]
        for policy, content in cached(reader, policies)
        for row in from_json(content)
    }


def _key(policy: str, row: Row) -> tuple[Item, Place]:
    return stored.item_of(policy, row), stored.place_of(row[6])


def held_at(
    book: Book, position: int, day: str | None = None, policies: Selection | None = None
) -> Balances:
    """As known at the position, and at the end of the day: the cache, less all later moves."""
    with book.database.snapshot() as reader:
        now, balances = reader.head().position, held(reader, policies)
    with book.database.reading() as reader:
        for entry in stored.entries(reader, now, after=0 if day else position):
            if entry.position > position:
                fold(balances, stored.moves(reader, entry.position, policies), -1)
            elif day and entry.values["last_day"] > day:
                moves = stored.moves(reader, entry.position, policies)
                fold(balances, (move for move in moves if move.day > day), -1)
    return balances


def cached(reader: Reader, policies: Selection | None) -> Iterator[tuple[str, bytes]]:
    parts: Iterable[Selection]
    if isinstance(policies, list):
        parts = in_pages(_STEM + policy for policy in policies)
    else:
        after, last = policies or PolicyRange("")
        parts = [PolicyRange(_STEM + after, _STEM + last)]
    for part in parts:
        for name, row in reader.cache(part).items():
            yield name[len(_STEM) :], row.states


def mark_fault(reader: Reader) -> str | None:
    mark = reader.cache([_MARK]).get(_MARK)
    number = _last_number(reader)
    if (mark[1:3] if mark else (0, _PACKING)) == (number, _PACKING):
        return None
    return "the cached open items are not those of the last entry; run rebuild"


def require_current(reader: Reader) -> None:
    if (fault := mark_fault(reader)) is not None:
        raise DamagedLedger(fault)


def listed(balances: Balances) -> dict[str, list[Row]]:
    own = defaultdict(list)
    for (item, place), cents in sorted(balances.items()):
        own[item.policy].append((*item[1:], cents, stored.stored_place(place)))
    return own


def rows_of(balances: Balances) -> dict[str, bytes]:
    return {policy: to_json(rows).encode() for policy, rows in listed(balances).items()}


def added(policy: str, content: bytes, rows: list[Row]) -> bytes:
    """Later items are appended unread, so a month's run does not pay for what is still open."""
    last = _LAST_DATE.match(content)
    if not last or last[1].decode() < rows[0][0]:
        new = to_json(rows).encode()
        return b",".join((content[:-1], new[1:])) if last else new
    found: Balances = {}
    for row in (*from_json(content), *rows):
        add(found, _key(policy, row), row[5])
    return rows_of(found).get(policy, b"")


def unconfirmed(content: bytes) -> frozenset[bool]:
    """For each item of a cached row that waits to be confirmed, whether it comes in."""
    rows = from_json(content) if _UNCONFIRMED in content else ()
    return frozenset([row[2] in INCOMING for row in rows if row[6][0] == UNCONFIRMED])


def save(writer: Writer, rows: Mapping[str, bytes]) -> None:
    """Each in the place of what its policy held, which may be nothing."""
    writer.drop_states([_STEM + name for name, own in rows.items() if not own])
    writer.save_states([CacheRow(_STEM + n, 0, _PACKING, own) for n, own in rows.items() if own])


def mark(writer: Writer) -> None:
    if number := _last_number(writer):
        writer.save_states([CacheRow(_MARK, number, _PACKING, b"")])


def derived(reader: Reader, policies: Selection, position: int) -> Balances:
    """From the moves alone."""
    positions = [entry.position for entry in stored.entries(reader, position)]
    balances: Balances = {}
    for start in range(0, len(positions), _ENTRIES_AT_A_TIME):
        moves = stored.moves_of(reader, policies, positions[start : start + _ENTRIES_AT_A_TIME])
        fold(balances, (move for _, move in moves))
    return balances


def rebuild(writer: Writer) -> None:
    writer.replace_states(REGISTERS, [])
    if _last_number(writer):
        for part in (REGISTERS, *writer.ranges(KEYS_IN_A_PAGE)):
            save(writer, rows_of(derived(writer, part, writer.end.position)))
        mark(writer)


def _last_number(reader: Reader) -> int:
    return reader.last_numbers([MONEY.stream()]).get(MONEY.stream(), 0)

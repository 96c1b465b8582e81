"""The whole book's layer states, kept in memory, so that another date needs no reading."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from engine.calendar import Day
from engine.figures.arrays import Integers, States, is_known, unpacked
from ledger.book.book import Book
from ledger.book.workers import selections
from ledger.store.policy_list import MOST_ENTRIES_TO_CATCH_UP, touched
from ledger.store.reader import Selection

MOST_BYTES = 256 * 2**20


class InForce(NamedTuple):
    names: NDArray[np.object_]
    states: States
    owners: Integers  # index `names`
    curves: Integers


class Part(NamedTuple):
    """All the records of some policies. Their dates lie apart too, to be searched quickly."""

    names: NDArray[np.object_]
    records: States
    ends: Integers
    since: Integers
    until: Integers

    @classmethod
    def read(cls, book: Book, selection: Selection, position: int) -> Part:
        with book.database.reading() as reader:
            names, packed = book.packed(reader, selection, position)
        records, ends = unpacked(packed)
        since, until = records["since"].copy(), records["until"].copy()
        return cls(np.array(names, object), records, ends, since, until)

    def on(self, book: Book, day: Day, position: int) -> InForce:
        chosen = np.flatnonzero((self.since <= day) & (self.until > day))
        states = self.records.take(chosen)
        if not (known := is_known(states, position)).all():
            chosen, states = chosen[known], states[known]
        curves = book.curves.numbers(states["curve"].tolist())
        return InForce(self.names, states, self.ends.searchsorted(chosen, side="right"), curves)


class KeptStates:
    """Right for every earlier position too, and for later ones but for the `changed` policies."""

    def __init__(self, book: Book, position: int) -> None:
        self.position = position
        self._selections = selections(book, (), position)
        self._parts: list[Part] = []
        room = MOST_BYTES
        for selection in self._selections:
            self._parts.append(part := Part.read(book, selection, position))
            room -= part.records.nbytes + part.since.nbytes + part.until.nbytes
            if room <= 0:
                break

    def parts(self, book: Book) -> Iterator[Part]:
        """Those for which there was no room are read again."""
        yield from self._parts
        for selection in self._selections[len(self._parts) :]:
            yield Part.read(book, selection, self.position)

    def changed(self, book: Book, position: int) -> list[str]:
        with book.database.reading() as reader:
            return touched(reader, self.position, position) if position > self.position else []


_kept: WeakKeyDictionary[Book, KeptStates] = WeakKeyDictionary()


def kept_states(book: Book, position: int) -> KeptStates:
    if book not in _kept or position > _kept[book].position + MOST_ENTRIES_TO_CATCH_UP:
        _kept.pop(book, None)
        _kept[book] = KeptStates(book, position)
    return _kept[book]

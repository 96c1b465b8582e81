"""Whether a file lists the oldest or the newest event first.

It matters only where a policy has two events of one rank on one day, such as two deposits.
"""

from __future__ import annotations

from array import array
from collections.abc import Callable, Iterable, Sequence

from ledger.files.reading.cells import Cell

_MOST_DISTINCT_DATES = 1_000_000


class _Numbering(dict[Cell, int]):
    def __missing__(self, cell: Cell) -> int:
        if len(self) >= _MOST_DISTINCT_DATES:
            return 0
        self[cell] = len(self)
        return len(self) - 1


class RowOrder:
    """Keeps 13 bytes a row, since dates cannot be compared until their convention is known."""

    def __init__(self) -> None:
        self._policies, self._days, self._ranks = array("q"), array("i"), array("b")
        self._dates = _Numbering({"": 0})

    def observe(self, policies: Iterable[str], dates: Iterable[Cell], ranks: Sequence[int]) -> None:
        self._policies.extend(map(hash, policies))
        self._days.extend(map(self._dates.__getitem__, dates))
        self._ranks.extend(ranks)

    def direction(self, ordinal: Callable[[Cell], int]) -> tuple[int, int | None]:
        """1 for oldest first or -1, and any row, counted from 0, whose turn the file leaves open.

        `ordinal` gives a date's number, or 0 if it is no date.
        """
        import numpy as np

        days = np.array([*map(ordinal, self._dates)], np.int32)[np.frombuffer(self._days, np.intc)]
        rows = np.flatnonzero(days).astype(np.int32)
        days = days[rows]
        policies = np.frombuffer(self._policies, np.int64)[rows]
        ranks = np.frombuffer(self._ranks, np.int8)[rows]
        overall = np.diff(days)

        by_policy = np.argsort(policies, kind="stable")
        policies, days = policies[by_policy], days[by_policy]
        ranks, rows = ranks[by_policy], rows[by_policy]
        same = policies[1:] == policies[:-1]
        steps = np.diff(days)[same]
        turns = np.diff(ranks)[same][steps == 0]
        rising, falling = int((steps > 0).sum()), int((steps < 0).sum())
        forwards, backwards = bool((turns > 0).any()), bool((turns < 0).any())

        if not rising and not falling:
            runs_back = (overall < 0).sum() > 1 and not (overall > 0).any()
        else:
            runs_back = not rising
        # A sort by date alone leaves each day's rows as they were: opening first, death last.
        if forwards and not backwards:
            return 1, None
        if not forwards and not rising and (runs_back or backwards):
            return -1, None
        if not runs_back and falling <= 3 * rising:
            return 1, None
        by_turn = np.lexsort((ranks, days, policies))
        ties = np.ones(len(rows) - 1, bool)
        for column in (policies, days, ranks):
            ties &= np.diff(column[by_turn]) == 0
        return 1, int(rows[by_turn][1:][ties].min()) if ties.any() else None

"""Telling a formula's result from the 0 that a program writes in its place."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator

_ROW_NUMBER = re.compile(r"(?<=[A-Z$])[0-9]+")


class Formulas:
    """Those of one sheet whose writer may have calculated nothing.

    A result of 0, or an empty one, is believed if the same formula has another result further
    up or down its column. A total below does not vouch for the rows above it.
    """

    def __init__(self) -> None:
        self._doubtful: dict[tuple[int, str], list[int]] = defaultdict(list)
        self._calculated: set[tuple[int, str]] = set()

    def observe(self, line: int, column: int, formula: str, result: str) -> None:
        key = column, _ROW_NUMBER.sub("", formula)
        if result.strip("0."):
            self._calculated.add(key)
        else:
            self._doubtful[key].append(line)

    def uncalculated(self) -> Iterator[tuple[int, int]]:
        """The line and the column of each."""
        for key, lines in self._doubtful.items():
            if key not in self._calculated:
                yield from ((line, key[0]) for line in lines)

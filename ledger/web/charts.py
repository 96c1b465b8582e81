"""Where the parts of a chart lie. Places are percentages, so that a chart fits any width."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

from ledger.web.words import Words

_MOST_YEAR_LABELS = 7
_MARKS_APART = 2.4  # percent of the width
_MARK_ROWS = 3


class Tick(NamedTuple):
    place: float
    label: str


class Line(NamedTuple):
    name: str
    heights: list[float]
    points: str
    area: str


class Panel(NamedTuple):
    ticks: list[Tick]
    lines: list[Line]


class Mark(NamedTuple):
    place: float
    row: int
    number: int
    label: str


class Bar(NamedTuple):
    left: float
    width: float
    start: float
    end: float
    kind: str


class TimeAxis(NamedTuple):
    first: date
    last: date

    def place(self, day: date) -> float:
        return round(100 * (day - self.first).days / max((self.last - self.first).days, 1), 2)

    @property
    def ticks(self) -> list[Tick]:
        step = int(_round_step(max((self.last.year - self.first.year) / _MOST_YEAR_LABELS, 1)))
        starts = (date(year, 1, 1) for year in range(self.first.year, self.last.year + 1))
        return [
            Tick(self.place(day), str(day.year))
            for day in starts
            if day >= self.first and not day.year % step
        ]

    def marks(self, events: Sequence[tuple[date, int, str]]) -> list[Mark]:
        """Events that lie close together are stacked."""
        marks, taken = [], [-math.inf] * _MARK_ROWS
        for day, number, label in sorted(events):
            place = self.place(day)
            free = (row for row, last in enumerate(taken) if place - last >= _MARKS_APART)
            row = next(free, taken.index(min(taken)))
            taken[row] = place
            marks.append(Mark(place, row, number, label))
        return marks

    def panel(
        self, days: Sequence[date], series: Mapping[str, Sequence[float]], words: Words, rows: int
    ) -> Panel:
        """Lines over a scale that includes 0, with about `rows` grid lines."""
        values = [0.0, *(value for line in series.values() for value in line)]
        step = _round_step(max((max(values) - min(values)) / rows, 1))
        low = math.floor(min(values) / step)
        high = max(math.ceil(max(values) / step), low + 1)

        def height(value: float) -> float:
            return round(100 * (high - value / step) / (high - low), 2)

        ticks = [
            Tick(height(n * step), _short(n * step, step, words)) for n in range(low, high + 1)
        ]
        places, lines = list(map(self.place, days)), []
        for name, line in series.items():
            heights = list(map(height, line))
            points = " ".join(f"{x},{y}" for x, y in zip(places, heights, strict=True))
            area = f"{places[0]},{height(0)} {points} {places[-1]},{height(0)}"
            lines.append(Line(name, heights, points, area))
        return Panel(ticks, lines)


def waterfall(amounts: Sequence[float]) -> tuple[list[Bar], float]:
    """Bars for an opening, its changes and a closing, and the value at the left edge.

    A year's changes are small beside the reserve, so the scale need not start at 0.
    """
    levels = [amounts[0]]
    for amount in amounts[1:-1]:
        levels.append(levels[-1] + amount)
    low, high = min(levels), max(levels)
    margin = (high - low) / 4
    step = _round_step(max(margin, 1))
    left = max(math.floor((low - margin) / step) * step, 0) if low >= 0 else low
    span = max(high, 0) - left or 1

    def bar(start: float, end: float, kind: str) -> Bar:
        one, other = (round(100 * (value - left) / span, 2) for value in (start, end))
        return Bar(min(one, other), round(abs(other - one), 2), one, other, kind)

    changes = [
        bar(level, level + amount, "rise" if amount >= 0 else "fall")
        for level, amount in zip(levels, amounts[1:-1], strict=False)
    ]
    base = max(left, 0)
    return [bar(base, amounts[0], "level"), *changes, bar(base, amounts[-1], "level")], base


def _round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)


def _short(value: float, step: float, words: Words) -> str:
    if value and step >= 500_000:
        return words("{number} m", number=words.number(value / 1e6, int(step < 1e6)))
    return words.number(value)

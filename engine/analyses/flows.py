"""Sums of expected payments, by kind and by year after a day."""

from __future__ import annotations

from typing import Any

import numpy as np

from engine.figures.arrays import Floats

KINDS = PREMIUMS, PENSIONS, BENEFITS, REFUNDS = range(4)
# The oldest age, a term that starts at it, and room to spare.
MOST_YEARS = 500


class Flows:
    """Each array has a row for each kind and a column for each year, in unrounded cents."""

    def __init__(self) -> None:
        self.amounts: Floats = np.zeros((len(KINDS), MOST_YEARS))
        self.values: Floats = np.zeros_like(self.amounts)
        self.timed_values: Floats = np.zeros_like(self.amounts)  # times the years until due

    def add(self, kind: int, years: Any, amounts: Any, values: Any, times: Any) -> None:
        """`years` count from 0. `values` are the amounts' present values."""
        self.amounts[kind] += np.bincount(years, amounts, MOST_YEARS)
        self.values[kind] += np.bincount(years, values, MOST_YEARS)
        self.timed_values[kind] += np.bincount(years, values * times, MOST_YEARS)

    def spread(self, kind: int, bounds: Floats, amounts: Floats, values: Floats) -> None:
        """Add what falls evenly between neighbouring times, which are at most a year apart."""
        start, end = bounds[:-1], bounds[1:]
        years = start.astype(int)
        turn = np.minimum(end, years + 1)
        later = (end - turn) / np.maximum(end - start, 1e-9)
        self.add(kind, years, amounts * (1 - later), values * (1 - later), (start + turn) / 2)
        self.add(kind, years + 1, amounts * later, values * later, (turn + end) / 2)

    def include(self, other: Flows) -> None:
        self.amounts += other.amounts
        self.values += other.values
        self.timed_values += other.timed_values

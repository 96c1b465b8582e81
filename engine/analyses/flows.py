"""Sums of expected payments, by kind and by year after a day."""

from __future__ import annotations

from typing import Any

import numpy as np

from engine.valuation import Floats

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

    def include(self, other: Flows) -> None:
        self.amounts += other.amounts
        self.values += other.values
        self.timed_values += other.timed_values

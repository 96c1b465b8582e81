"""What it costs, at a year's end, that something is paid within the year."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

from engine.basis.annuities import FINAL_PAYMENTS, PaymentMode, instalment_costs
from engine.basis.portable import logarithm, power

CONTINUOUS = 0  # as a frequency


class Timing(NamedTuple):
    early: float  # the interest lost on the instalments of a whole year's pension
    drawn: float  # the instalments of one who leaves in the year
    final: float  # the payment that a death adds
    sum: float  # a sum of 1


@lru_cache(maxsize=4096)
def timing(mode: PaymentMode, sums_due: str, interest: float) -> Timing:
    m = mode.frequency
    spread = interest / logarithm(1 + interest) if 1 + interest != 1 else 1.0
    paid = {"year_end": 1.0, "at_once": spread, "mid_year": power(1 + interest, 0.5)}[sums_due]
    if m == CONTINUOUS:
        if mode.method == "udd" and 1 + interest != 1:
            return Timing(spread - 1, 1 - (spread - 1) / logarithm(1 + interest), 0.0, paid)
        return Timing(interest / 2, 0.5, 0.0, paid)
    early, drawn = instalment_costs(mode._replace(final_payment="none"), interest, 1.0)
    final = instalment_costs(mode, interest, 1.0)[1] - drawn
    if is_complete(mode):
        final = spread / (2 * m)
    if mode.advance:
        # As in arrear, with one more instalment at the year's start and one less at its end.
        early, drawn = early + interest / m, drawn + 1 / m
    return Timing(early, drawn, final, paid)


def is_complete(mode: PaymentMode) -> bool:
    """Whether the final payment is valued as Schaertlin does (equation 52), with μ."""
    return mode.method == "woolhouse3" and FINAL_PAYMENTS[mode.final_payment] == 0.5


def third_term(mode: PaymentMode, running: float, dying: float) -> float:
    """Woolhouse's third term, from the force at which a pension's value falls off.

    `dying` is the part of that force which brings a final payment. At a table's end a
    force has no bound, and the value must not turn negative.
    """
    m = mode.frequency
    square, h = (1 / (m * m), (m - 1) / (2 * m)) if m else (0.0, 0.5)
    term = max(min((1 - square) / 12 * running, h), -h)
    if m and is_complete(mode):
        term += min(square / 12 * dying, 0.25 / m)
    return term

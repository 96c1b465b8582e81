"""The pension that 1 buys, and how it answers to interest.

Dizler, "Die Wirkung der Zinsfussermässigung auf Rentensätze", 1906. An annuity is here
the list of its expected payments, the first one due at once.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import comb

from engine.basis.annuities import FINAL_PAYMENTS

Payments = Sequence[float]

IN_ADVANCE = "advance"
# In arrear, the forms are named after what the year of death pays.
LIFE_FORMS = (IN_ADVANCE, "full", "none", "pro_rata")
CERTAIN_FORMS = (IN_ADVANCE, "arrear")


def life_payments(form: str, survivors: Sequence[float]) -> Payments:
    if form == IN_ADVANCE:
        return survivors
    share, following = FINAL_PAYMENTS[form], [*survivors[1:], 0.0]
    return [
        0.0,
        *(p + share * (before - p) for before, p in zip(survivors, following, strict=True)),
    ]


def certain_payments(form: str, years: int) -> Payments:
    return [0.0] * (form != IN_ADVANCE) + [1.0] * years


def pension_rate(payments: Payments, interest: float) -> float:
    """U, the pension for a deposit of 1."""
    return 1 / sum(paid / (1 + interest) ** year for year, paid in enumerate(payments))


def slope(payments: Payments, interest: float) -> float:
    """dU/di: the rising annuity, discounted a year, over the squared one (equations 34 to 38)."""
    rising = sum(year * paid / (1 + interest) ** year for year, paid in enumerate(payments))
    return rising / (1 + interest) * pension_rate(payments, interest) ** 2


def series(payments: Payments, order: int) -> list[float]:
    """U in powers of i up to `order`: equation 2 inverted, which gives equations 6 to 10."""
    annuity = [sum(payments)]
    for power in range(1, order + 1):
        terms = (comb(year + power - 1, power) * paid for year, paid in enumerate(payments))
        annuity.append((-1) ** power * sum(terms))
    inverse = [1 / annuity[0]]
    for power in range(1, order + 1):
        known = sum(annuity[k] * inverse[power - k] for k in range(1, power + 1))
        inverse.append(-known / annuity[0])
    return inverse


def slope_by_series(payments: Payments, interest: float, order: int) -> float:
    terms = list(enumerate(series(payments, order)))[1:]
    return sum(power * term * interest ** (power - 1) for power, term in terms)

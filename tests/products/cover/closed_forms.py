"""Kinkelin's own formulas on his table, without rounding and without the state model."""

import math
from itertools import accumulate

from tests.products.cover.tariffs import english_17

_LIVING = list(accumulate(english_17()["values"], lambda alive, q: alive * (1 - q), initial=1.0))


def living(age):
    return _LIVING[age - 10] if age < 100 else 0.0


def on_survival(years, *ages, interest=0.035):
    """Equations 1 and 39: of 1, if all are alive after so many years."""
    return math.prod(living(age + years) / living(age) for age in ages) / (1 + interest) ** years


def annuity(*ages, first=1, last=99, interest=0.035):
    """Equations 6 and 42: of 1 a year while all live, from the first year to the last."""
    return math.fsum(on_survival(n, *ages, interest=interest) for n in range(first, last + 1))

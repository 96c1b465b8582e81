"""One person's years on a basis, and the commutation numbers that follow."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from engine.basis.basis import Basis, PensionStart

RADIX = 100_000


class LifeYear(NamedTuple):
    age: int
    interest: float
    mortality: float


class Commutation(NamedTuple):
    age: int
    qx: float
    lx: float
    dx: float
    Dx: float
    Nx: float
    Sx: float
    Cx: float
    Mx: float
    Rx: float
    annuity_due: float


def lifetime(
    basis: Basis, sex: str, age: int, year: int | None = None, pension_age: int | None = None
) -> list[LifeYear]:
    """From entry in the calendar `year`, by default the base year, to the year nobody survives.

    A pension starts at `pension_age`, by default at entry.
    """
    basis.require_age(sex, age)
    life = basis.life(sex, age, basis.year_or_base(year))
    start = PensionStart(age if pension_age is None else pension_age)
    years = []
    for reached in range(age, basis.last_age(life.sex) + 1):
        dying = basis.mortality(life, reached, start)
        years.append(LifeYear(reached, basis.rate(life, reached), dying))
        if years[-1].mortality == 1:
            break
    return years


def survivors(years: Sequence[LifeYear]) -> list[float]:
    """The chance of being alive at the start of each year."""
    return list(accumulate(years[:-1], lambda p, year: p * (1 - year.mortality), initial=1.0))


def commutation(years: Sequence[LifeYear]) -> list[Commutation]:
    """Discounted to age 0, as tables print them, with deaths paid at the year's end."""
    discount = (1 + years[0].interest) ** -years[0].age
    plain = []
    for year, share in zip(years, survivors(years), strict=True):
        living, dying = RADIX * share, RADIX * share * year.mortality
        plain.append((living, dying, living * discount, dying * discount / (1 + year.interest)))
        discount /= 1 + year.interest
    rows = []
    n = s = m = r = 0.0
    for (age, _, q), (living, dying, d, c) in zip(years[::-1], plain[::-1], strict=True):
        n, m = n + d, m + c
        s, r = s + n, r + m
        rows.append(Commutation(age, q, living, dying, d, n, s, c, m, r, n / d if d else 1.0))
    return rows[::-1]

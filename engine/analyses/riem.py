"""Riem's four quantities ("Variabler Zinsfuss für Rententarife", 1920), and what they give."""

from __future__ import annotations

from collections.abc import Sequence
from math import sqrt
from typing import NamedTuple

from engine.analyses.lifetime import LifeYear

# 4.25 % for ten years, then 0.075 points less each year down to 3.5 %.
RIEM_SCALE = (*[0.0425] * 10, *((42500 - 750 * year) / 1e6 for year in range(1, 11)))


class Quantities(NamedTuple):
    """What each survivor holds after `year` years."""

    year: int
    age: int
    interest: float
    phi: float  # from 1 paid at entry
    psi: float  # from 1 paid at the start of each year
    omega: float  # the cost so far of 1 on death
    omega_r: float  # psi, when the dead get their payments back


class Premiums(NamedTuple):
    """Net, for a sum of 1 and a term of `term` years."""

    term: int
    annuity_due: float
    single_pure_endowment: float
    single_term: float
    single_endowment: float
    yearly_pure_endowment: float
    yearly_with_refund: float | None
    yearly_term: float
    yearly_endowment: float


class Reserves(NamedTuple):
    """For a sum of 1 and yearly premiums, before the premium of the next year."""

    year: int
    age: int
    pure_endowment: float
    with_refund: float | None
    term: float
    endowment: float


def quantities(years: Sequence[LifeYear]) -> list[Quantities]:
    """By forward recursion, with deaths paid in the middle of the year."""
    rows = []
    phi, psi, omega, omega_r = 1.0, 0.0, 0.0, 0.0
    for number, (age, interest, mortality) in enumerate(years[:-1], 1):
        growth = (1 + interest) / (1 - mortality)
        claim = sqrt(1 + interest) * mortality / (1 - mortality)
        phi, psi, omega = phi * growth, (psi + 1) * growth, omega * growth + claim
        omega_r = (omega_r + 1) * growth - number * claim
        rows.append(Quantities(number, age + 1, interest, phi, psi, omega, omega_r))
    return rows


def premiums(end: Quantities) -> Premiums:
    """His formulas 1 to 7. Under negative interest no premium may pay for its own refund."""
    term, _, _, phi, psi, omega, omega_r = end
    single = 1 / phi, omega / phi, (1 + omega) / phi
    with_refund = 1 / omega_r if omega_r > 0 else None
    return Premiums(term, psi / phi, *single, 1 / psi, with_refund, omega / psi, (1 + omega) / psi)


def reserves(rows: Sequence[Quantities]) -> list[Reserves]:
    """His formula 8, for covers that end with the last row."""
    premium = premiums(rows[-1])
    return [
        Reserves(
            row.year,
            row.age,
            premium.yearly_pure_endowment * row.psi,
            premium.yearly_with_refund and premium.yearly_with_refund * row.omega_r,
            (row.psi / rows[-1].psi) * rows[-1].omega - row.omega,
            premium.yearly_endowment * row.psi - row.omega,
        )
        for row in rows
    ]

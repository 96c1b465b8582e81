"""The probability of each move, year by year (Schaertlin 1906, §2 to §5)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from engine.basis.basis import Basis, Life, PensionStart
from engine.basis.portable import logarithm
from engine.refusals import InvalidTable
from engine.states.changes import ACTIVE, ALIVE, MOVES, PARTNER_ALIVE, Change, Move, State, after

Column = list[float]

# Rounding may leave this much below 0 where a probability is exactly 0.
_NOISE = 1e-12
_UNBOUNDED = 1e9


class NegativeProbability(InvalidTable):
    """The mortality, incidence and disabled tables contradict each other at some age."""


class Rates(NamedTuple):
    """One life's rates for each age from `first_age`. The last hold for every later age."""

    first_age: int
    interest: Column
    mortality: Column  # of the table itself
    dying_active: Column
    incidence: Column
    dying_disabled: Column


@lru_cache(maxsize=4096)
def rates_of(basis: Basis, life: Life, start: PensionStart | None = None) -> Rates:
    first, last = max(basis.first_age(life.sex), life.selected_age), basis.last_age(life.sex)
    disabled = replace(basis, tables=basis.disabled_tables or basis.tables)
    ages = range(first, max(basis.steady_age(life), disabled.steady_age(life), first) + 1)
    interest = [basis.rate(life, age) for age in ages]
    mortality = [basis.mortality(life, age, start) for age in ages]
    if basis.incidence is None:
        return Rates(first, interest, mortality, mortality, [0.0] * len(ages), mortality)
    incidence = [
        basis.disablement(life.sex, age) if rate < 1 else 0.0
        for age, rate in zip(ages, mortality, strict=True)
    ]
    dying_active, dying_disabled = mortality, mortality
    if basis.disabled_tables:
        dying_disabled = basis.disabled_mortality(life, ages)
    if basis.table_covers == "all":
        dying_disabled = [
            1.0 if age >= last else rate for age, rate in zip(ages, dying_disabled, strict=True)
        ]
        dying_active = _mortality_of_actives(mortality, incidence, dying_disabled)
    for age, dying, disabling in zip(ages, dying_active, incidence, strict=True):
        for what, chance in (("dying", dying), ("staying active", 1 - dying - disabling)):
            if chance < -_NOISE:
                cause = f"the tables give an active of age {age} a probability of {what} of "
                raise NegativeProbability(f"{cause}{chance:.6f}", field="basis.incidence")
    return Rates(first, interest, mortality, dying_active, incidence, dying_disabled)


def _mortality_of_actives(mortality: Column, incidence: Column, disabled: Column) -> Column:
    """Equation 13, for a population in which all are active at the table's first age."""
    found, actives, invalids = [], 1.0, 0.0
    for q, i, q_disabled in zip(mortality, incidence, disabled, strict=True):
        dying = 1 - i
        if actives > 0 and q < 1:
            dying = q - i * q_disabled / 2 + invalids / actives * (q - q_disabled)
        found.append(dying)
        invalids = invalids * (1 - q_disabled) + actives * i * (1 - q_disabled / 2)
        actives *= 1 - dying - i
    return found


class Lives(NamedTuple):
    """The people of a layer on a basis, with their ages at its start."""

    basis: Basis
    life: Life
    age: int
    partner: Life | None = None
    partner_age: int = 0
    start: PensionStart | None = None
    partner_start: PensionStart | None = None

    def with_pension_after(self, years: int) -> Lives:
        """Both lives are annuitants from then on."""
        if not self.basis.knows_pension_start:
            return self
        start, partner_start = (PensionStart(age + years) for age in (self.age, self.partner_age))
        return self._replace(start=start, partner_start=partner_start)

    def retiring_at(self, age: int) -> Lives:
        """A member's pension starts at that age. The partner changes table at it, unselected."""
        if not self.basis.knows_pension_start:
            return self
        return self._replace(start=PensionStart(age), partner_start=PensionStart(age, False))

    def span(self, state: State) -> tuple[int, int]:
        """The first year that the tables cover, and the one from which nothing changes."""
        first, steady = 0, len(self.basis.interest)
        for life, age, start, counts in (
            (self.life, self.age, self.start, state in ALIVE),
            (self.partner, self.partner_age, self.partner_start, state in PARTNER_ALIVE),
        ):
            if life is not None and counts:
                rates = rates_of(self.basis, life, start)
                first = max(first, rates.first_age - age)
                steady = max(steady, rates.first_age + len(rates.mortality) - 1 - age)
        return first, steady


def _cut(column: Column, start: int, count: int) -> Column:
    """`count` entries from `start` on. The column's ends continue outwards."""
    part = [column[0]] * min(-start, count) + column[max(start, 0) : max(start + count, 0)]
    return part + [column[-1]] * (count - len(part))


class Chances:
    """Each column has an entry for each of the `years`."""

    def __init__(self, lives: Lives, years: range) -> None:
        self._lives, self._years = lives, years
        self._rates = rates_of(lives.basis, lives.life, lives.start)
        self._known: dict[State, tuple[Column, list[tuple[Move, Column]]]] = {}
        self.interest = _cut(list(lives.basis.interest), years.start, len(years))

    def of(self, state: State) -> tuple[Column, list[tuple[Move, Column]]]:
        """The chance of staying in the state, and that of each possible move out of it."""
        if state not in self._known:
            fates = self._fates(state)
            moves = [(move, fates[move.own]) for move in MOVES[state] if move.own in fates]
            staying = fates[()]
            if state in PARTNER_ALIVE:
                dying = self._partner_mortality()
                living, half = [1 - q for q in dying], [q / 2 for q in dying]
                staying = _product(staying, living)
                moves = [
                    (m, _product(own, (half if m.own else dying) if m.partner_dies else living))
                    for m, own in moves
                ]
            self._known[state] = staying, moves
        return self._known[state]

    def of_change(self, state: State, change: Change) -> Column:
        """The chance of the change for the one person whom it strikes, in that very state."""
        if change is Change.PARTNER_DEATH:
            return self._partner_mortality()
        return (
            self._own(self._rates.incidence)
            if change is Change.DISABLEMENT
            else self._fates(state)[(change,)]
        )

    def forces(self, state: State) -> list[tuple[Change, State, Column]]:
        """The force of each change at the start of each year, and the state that it leads to.

        It comes from the chances of staying in that year and the one before. An active's is
        shared between death and disablement as their probabilities are.
        """
        before = Chances(self._lives, range(self._years.start - 1, self._years.stop - 1))
        found = []
        if state in ALIVE:
            fates = self._fates(state)
            leaving = dying = _forces(before._fates(state)[()], fates[()])
            if (Change.DISABLEMENT,) in fates:
                rates = zip(
                    leaving, self._own(self._rates.incidence), fates[(Change.DEATH,)], strict=True
                )
                disabling = [force * i / (i + q) if i else 0.0 for force, i, q in rates]
                dying = [total - part for total, part in zip(leaving, disabling, strict=True)]
                found.append((Change.DISABLEMENT, disabling))
            found.append((Change.DEATH, dying))
        if state in PARTNER_ALIVE:
            living = ([1 - q for q in each._partner_mortality()] for each in (before, self))
            found.append((Change.PARTNER_DEATH, _forces(*living)))
        return [(change, after(state, change), force) for change, force in found]

    def _own(self, column: Column) -> Column:
        start = self._lives.age + self._years.start - self._rates.first_age
        return _cut(column, start, len(self._years))

    def _partner_mortality(self) -> Column:
        lives = self._lives
        assert lives.partner is not None
        rates = rates_of(lives.basis, lives.partner, lives.partner_start)
        start = lives.partner_age + self._years.start - rates.first_age
        return _cut(rates.mortality, start, len(self._years))

    def _fates(self, state: State) -> dict[tuple[Change, ...], Column]:
        """The chance of each thing that can befall the insured."""
        if state not in ALIVE:
            return {(): [1.0] * len(self._years)}
        rates = self._rates
        dying = self._own(rates.dying_active if state in ACTIVE else rates.dying_disabled)
        if state not in ACTIVE or self._lives.basis.incidence is None:
            return {(): [1 - q for q in dying], (Change.DEATH,): dying}
        incidence = self._own(rates.incidence)
        both = [i * q / 2 for i, q in zip(incidence, self._own(rates.dying_disabled), strict=True)]
        return {
            (): [max(1 - q - i, 0.0) for q, i in zip(dying, incidence, strict=True)],
            (Change.DEATH,): dying,
            (Change.DISABLEMENT,): [i - lost for i, lost in zip(incidence, both, strict=True)],
            (Change.DISABLEMENT, Change.DEATH): both,
        }


def _product(first: Sequence[float], second: Sequence[float]) -> Column:
    return [a * b for a, b in zip(first, second, strict=True)]


def _forces(before: Column, now: Column) -> Column:
    return [-logarithm(both) / 2 if both else _UNBOUNDED for both in _product(before, now)]

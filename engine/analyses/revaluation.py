"""The guaranteed payments of layers, valued on another basis than their tariff's."""

from __future__ import annotations

import json
import struct
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from engine.basis.basis import LEAST_INTEREST, MORTALITY_KEYS, MOST_INTEREST, Basis, BySex, Life
from engine.basis.sections import SEXES, Section
from engine.basis.tables import Table
from engine.calendar import Day, age_on, whole_years, year_of, years_strictly_before
from engine.figures.arrays import CurveBook, Integers, States
from engine.figures.valuation import Valued, sum_by_policy
from engine.policy.curves import KEY_BYTES, Curve, Year
from engine.policy.tariff import Tariff
from engine.products.open_annuity.curves import DEFERRED, OpenTerms
from engine.products.plans.product import Standing, StateProduct
from engine.refusals import AgeOutOfRange, InvalidTariff, InvalidValue, Refusal
from engine.states.changes import ALONE, IS_DEAD

# A life on the other basis, and whether it entered below that basis's table.
_LIFE = struct.Struct("<4h?")
_NOBODY = _LIFE.pack(0, 0, 0, 0, False)


class Births(NamedTuple):
    """Of a policy's insured, and of everyone who has been the partner, the latest first."""

    insured: Day
    partners: tuple[Day, ...]


def changed_basis(tariff: Tariff, changes: Mapping[str, Any], interest_shift: float) -> Basis:
    """The tariff's basis with other keys of `[basis]`, and then every rate shifted."""
    own = json.loads(tariff.definition)["basis"]
    if "table" in changes:
        own = {key: value for key, value in own.items() if key not in MORTALITY_KEYS}
    if "age_shift" in changes and not ("improvement" in own or "improvement" in changes):
        own.pop("base_year", None)  # it went with shifts by year of birth
    basis = Basis.read(Section(own | dict(changes), "basis"))
    interest = tuple(rate + interest_shift for rate in basis.interest)
    if not all(LEAST_INTEREST <= rate <= MOST_INTEREST for rate in interest):
        cause = f"it takes a rate of {tariff.name} outside {LEAST_INTEREST} to {MOST_INTEREST}"
        raise InvalidValue(cause, field="interest_shift")
    return replace(basis, interest=interest)


class Revaluation:
    """Curves on the other basis, for the same array function that values the book."""

    def __init__(
        self, find: Callable[[bytes], Curve], changes: Mapping[str, Any], interest_shift: float
    ) -> None:
        self._find, self._changes, self._shift = find, changes, interest_shift
        self._bases: dict[tuple[Tariff, bool], Basis] = {}
        self._reserves = CurveBook(self._curve)
        self._guarantees = CurveBook(self._interest_guarantee)

    def value(
        self, states: States, owners: Integers, day: Day, births: Callable[[int], Births]
    ) -> tuple[Valued, Valued]:
        """The figures on the other basis, and the interest guarantee as a `deckungskapital`.

        A refusal's `number` is the owner of the state that the basis cannot value.
        `births` is asked of an owner only for age shifts by year of birth.
        """
        columns = (states[name].tolist() for name in ("curve", "entry_age", "origin", "first_due"))
        keys = []
        for owner, layer, *state in zip(
            owners.tolist(), states["layer"].tolist(), *columns, strict=True
        ):
            try:
                keys.append(
                    state[0] + (self._life(day, births, owner, *state) if layer else _NOBODY)
                )
            except AgeOutOfRange as refusal:
                refusal.number = owner
                raise
        reserves = sum_by_policy(states, owners, self._reserves.numbers(keys), day, self._reserves)

        chosen = (states["capital"] != 0) | (states["layer"] == 0)
        capitals = states[chosen]
        capitals["amount"], capitals["capital"] = capitals["capital"], 0
        book = self._guarantees
        numbers = book.numbers([keys[n] for n in chosen.nonzero()[0].tolist()])
        return reserves, sum_by_policy(capitals, owners[chosen], numbers, day, book)

    def _basis(self, tariff: Tariff, from_birth: bool = False) -> Basis:
        basis = self._bases.get((tariff, from_birth))
        if basis is None:
            try:
                basis = changed_basis(tariff, self._changes, self._shift)
            except InvalidTariff as refusal:
                raise refusal.at(place=f"tariff {tariff.name} on the other basis") from None
            if from_birth:
                basis = replace(basis, tables=_from_birth(basis.tables))
            self._bases[tariff, from_birth] = basis
        return basis

    def _life(
        self,
        day: Day,
        births: Callable[[int], Births],
        owner: int,
        key: bytes,
        entry_age: int,
        origin: Day,
        first_due: Day,
    ) -> bytes:
        """A shape's life has forgotten what its own basis ignores, so the state must tell."""
        curve = self._find(key)
        basis, sex, selected = self._basis(curve.tariff), curve.shape[0], entry_age
        if isinstance(curve.tariff.terms, OpenTerms) and curve.shape[4] != DEFERRED:
            selected += years_strictly_before(origin, first_due)
        entered_below = entry_age < basis.first_age(sex)
        if entered_below and not _is_certain(curve):
            basis.require_age(
                SEXES[sex], min(entry_age + whole_years(origin, day), basis.last_age(sex))
            )
        year = year_of(origin)
        if basis.shifts_by_birth:
            lives = _born(curve, origin, births(owner))
            year = basis.start_year(origin, curve.tariff.age_rule, *lives)
        return _LIFE.pack(*basis.life(SEXES[sex], entry_age, year, selected), entered_below)

    def _parts(self, key: bytes) -> tuple[Curve, Basis, Life]:
        curve = self._find(key[:KEY_BYTES])
        *life, entered_below = _LIFE.unpack(key[KEY_BYTES:])
        return curve, self._basis(curve.tariff, entered_below), Life(*life)

    def _curve(self, key: bytes) -> Curve:
        curve, basis, life = self._parts(key)
        try:
            return curve.tariff.curve_on(curve.shape, basis, life)
        except Refusal as refusal:
            raise refusal.at(place=f"tariff {curve.tariff.name} on the other basis") from None

    def _interest_guarantee(self, key: bytes) -> Curve:
        """What it costs to pay the tariff's interest on a capital of 1, earning the other's.

        The holder can withdraw at any time, so it is never worth less than nothing.
        """
        _, basis, life = self._parts(key)
        curve = self._reserves.curves[int(self._reserves.numbers([key])[0])]
        years, following = [], 0.0
        for age in range(curve.last_age, curve.first_age - 1, -1):
            year, earned = curve.at(age), basis.rate(life, age)
            owed = (year.interest - earned + year.survival * following) / (1 + earned)
            years.append(Year(year.status, max(owed, 0.0), following))
            following = years[-1].reserve
        return replace(curve, years=years[::-1])


def _is_certain(curve: Curve) -> bool:
    """Whether it rests on no life, as an orphan's pension does."""
    is_plan = isinstance(curve.tariff.product, StateProduct)
    return is_plan and Standing.of(curve.shape).position.state == IS_DEAD + ALONE


def _born(curve: Curve, origin: Day, births: Births) -> list[Day]:
    """The insured's birth, and that of the partner who has the age that the layer knows."""
    tariff = curve.tariff
    if isinstance(tariff.product, StateProduct):
        contract = Standing.of(curve.shape).contract
        # A survivor who was taken over is the insured, and is valued as the partner.
        for birth in (*births.partners, births.insured) if contract.two_lives else ():
            if age_on(birth, origin, tariff.age_rule) == contract.partner_age:
                return [births.insured, birth]
    return [births.insured]


def _from_birth(tables: BySex) -> BySex:
    """Curves start at entry. The rates filled in for the years that are past are never used."""

    def extended(table: Table) -> Table:
        return replace(table, first_age=0, values=table.values[:1] * table.first_age + table.values)

    return extended(tables[0]), extended(tables[1])

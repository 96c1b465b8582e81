"""The whole book on one day, as arrays that can be summed, sorted and brought up to date."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.calendar import Day
from engine.figures.arrays import Integers, States, round_cents
from engine.figures.valuation import Valued, sum_by_policy, value_policies, value_states
from engine.policy.formulas import FIGURE_NAMES
from engine.status import Status
from ledger.book.book import Book
from ledger.book.workers import selections
from ledger.store.reader import Selection
from ledger.valuation.kept_states import Part, kept_states
from ledger.valuation.values import STATUS_NAMES

_TOTAL = FIGURE_NAMES.index("total_reserve")
_PENSION = FIGURE_NAMES.index("pension")
_DECKUNGSKAPITAL = FIGURE_NAMES.index("deckungskapital")


@dataclass(frozen=True)
class Sheet:
    """A row for each policy that is open on the day, in the order of their numbers."""

    position: int
    policies: NDArray[np.object_]
    tariffs: Integers  # index `tariff_names`
    status: Integers
    cents: Integers  # a column for each of FIGURE_NAMES
    paying: Integers  # the part of the pension that is in payment
    tariff_names: list[str]
    _orders: dict[tuple[str, bool], Integers] = field(default_factory=dict)

    @cached_property
    def sums(self) -> list[tuple[str, int, list[int]]]:
        """For each tariff: its name, how many policies, and the further columns of its total."""
        found = []
        for name, own in self._by_tariff():
            cents = self.cents[own]
            negative = int(np.minimum(cents[:, _DECKUNGSKAPITAL], 0).sum())
            running = int((self.status[own] != Status.ENDED).sum()), int(self.paying[own].sum())
            found.append((name, len(cents), [*cents.sum(axis=0).tolist(), negative, *running]))
        return found

    def order(self, column: str, descending: bool) -> Integers:
        """The rows sorted by a column. Equal ones stay in the order of their numbers."""
        if (column, descending) not in self._orders:
            keys: Any = np.arange(len(self.policies))
            if column == "tariff":
                keys = np.argsort(np.argsort(self.tariff_names))[self.tariffs]
            elif column == "status":
                keys = self.status
            elif column in FIGURE_NAMES:
                keys = self.cents[:, FIGURE_NAMES.index(column)]
            order = np.argsort(-keys if descending else keys, kind="stable")
            self._orders[column, descending] = order
        return self._orders[column, descending]

    def having(self, tariff: str | None, status: str | None) -> NDArray[np.bool_]:
        chosen = np.ones(len(self.policies), bool)
        for wanted, names, column in (
            (tariff, self.tariff_names, self.tariffs),
            (status, STATUS_NAMES, self.status),
        ):
            if wanted:
                chosen &= column == (names.index(wanted) if wanted in names else -1)
        return chosen

    def replacing(self, changed: Sequence[str], fresh: Sheet) -> Sheet:
        """The sheet with the rows of the changed policies taken from `fresh`."""
        wanted = np.array(changed, object)
        places = self.policies.searchsorted(wanted)
        inside = places < len(self.policies)
        gone = places[inside][self.policies[places[inside]] == wanted[inside]]
        kept = [np.delete(column, gone, axis=0) for column in self._columns]
        places = kept[0].searchsorted(fresh.policies)
        policies, tariffs, status, cents, paying = (
            np.insert(old, places, new, axis=0)
            for old, new in zip(kept, fresh._columns, strict=True)
        )
        return Sheet(fresh.position, policies, tariffs, status, cents, paying, fresh.tariff_names)

    @property
    def _columns(self) -> tuple[NDArray[Any], ...]:
        return self.policies, self.tariffs, self.status, self.cents, self.paying

    def _by_tariff(self) -> Iterator[tuple[str, NDArray[np.bool_]]]:
        for name in sorted(self.tariff_names):
            own = self.tariffs == self.tariff_names.index(name)
            if own.any():
                yield name, own


def read_sheet(
    book: Book, policies: list[str] | None, day: Day, position: int, tariffs: Sequence[str] = ()
) -> Sheet:
    """Of the policies named, or of all. `tariffs` keep their numbers."""
    if policies is not None:
        parts = [Part.read(book, policies, position)] if policies else []
        return _sheet_of(book, parts, day, position, tariffs)
    kept = kept_states(book, position)
    sheet = _sheet_of(book, kept.parts(book), day, position, tariffs)
    if changed := kept.changed(book, position):
        return sheet.replacing(
            changed, read_sheet(book, changed, day, position, sheet.tariff_names)
        )
    return sheet


def _sheet_of(
    book: Book, parts: Iterable[Part], day: Day, position: int, tariffs: Sequence[str]
) -> Sheet:
    numbers = {name: number for number, name in enumerate(tariffs)}
    owners, own_tariffs = [np.zeros(0, object)], [np.zeros(0, np.int64)]
    status, paying = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
    cents = [np.zeros((0, len(FIGURE_NAMES)), np.int64)]
    for part in parts:
        names, states, holders, curves = part.on(book, day, position)
        valued = sum_by_policy(states, holders, curves, day, book.curves)
        paying.append(_in_payment(book, valued, states, holders, curves, day))
        owners.append(names.take(valued.owners))
        of_policies = book.curves.tariff_numbers.take(curves[states["layer"] == 0])
        known = [numbers.setdefault(tariff.name, len(numbers)) for tariff in book.curves.tariffs]
        own_tariffs.append(np.array(known, np.int64).take(of_policies))
        status.append(valued.status)
        cents.append(valued.cents)
    return Sheet(
        position,
        np.concatenate(owners),
        np.concatenate(own_tariffs),
        np.concatenate(status),
        np.concatenate(cents),
        np.concatenate(paying),
        list(numbers),
    )


def _in_payment(
    book: Book, valued: Valued, states: States, owners: Integers, curves: Integers, day: Day
) -> Integers:
    """Each policy's pension in cents, without the layers that do not pay yet."""
    is_paying = valued.status == Status.IN_PAYMENT
    places = valued.owners.searchsorted(owners)
    # With its marker, a policy of one layer has two states.
    mixed = (is_paying & (np.bincount(places, minlength=len(is_paying)) > 2))[places]
    cents: Integers = valued.cents[:, _PENSION] * is_paying
    if mixed.any():
        chosen = np.flatnonzero(mixed)
        status, figures = value_states(states.take(chosen), curves.take(chosen), day, book.curves)
        waiting = figures[_PENSION] * (status != Status.IN_PAYMENT)
        cents -= round_cents(np.bincount(places[mixed], waiting, len(cents)).astype(float))
    return cents


def reserves(
    book: Book, policies: list[str] | None, days: Sequence[Day], position: int
) -> dict[Day, Counter[str]]:
    """The total reserve in cents by day and currency, in one reading of the states."""
    sums: dict[Day, Counter[str]] = {day: Counter() for day in days}
    for _, records in _packed(book, policies, position):
        for day in days:
            valued = value_policies(records, day, position, book.curves)
            currencies = np.array([tariff.currency for tariff in valued.tariffs], object)
            for currency in set(currencies):
                sums[day][currency] += int(valued.cents[currencies == currency, _TOTAL].sum())
    return sums


def _packed(
    book: Book, policies: list[str] | None, position: int
) -> Iterator[tuple[list[str], list[bytes]]]:
    if policies == []:
        return
    parts: Sequence[Selection] = selections(book, (), position) if policies is None else [policies]
    for part in parts:
        with book.database.reading() as reader:
            names, records = book.packed(reader, part, position)
        if names:
            yield names, records

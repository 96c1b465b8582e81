"""Many layer states at once, with the calendar and the clock of `engine.policy` for arrays."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.calendar import month_length
from engine.money import TIE_SCALE, TIE_SHIFT
from engine.policy.curves import PLAIN, Curve, Schedule, Year
from engine.policy.formulas import Figures, grown_amount, interest_factor, layer_figures
from engine.policy.packing import KNOWLEDGE_LAYOUT, RECORD_BYTES, STATE_LAYOUT, records_of
from engine.policy.tariff import Tariff

Flags = NDArray[np.bool_]
Integers = NDArray[np.int64]
Floats = NDArray[np.float64]
States = NDArray[np.void]

STATE_TYPE = np.dtype(
    [
        (name, f"V{code[:-1]}" if code.endswith("s") else f"<{code}")
        for name, code in (*STATE_LAYOUT, *KNOWLEDGE_LAYOUT)
    ]
)
_YEARS_IN_A_CYCLE = 400
_MONTH_LENGTHS = np.resize([month_length(m) for m in range(12 * _YEARS_IN_A_CYCLE)], 12 * 2800)


class CurveBook:
    """The curves met so far, laid end to end, so that a look-up is one index."""

    def __init__(self, find: Callable[[bytes], Curve]) -> None:
        self._find = find
        self._numbers: dict[bytes, int] = {}
        self._lock = threading.Lock()
        self._rows = 0
        self.curves: list[Curve] = []
        self.columns: Floats = np.zeros((len(Year._fields), 0))
        # By curve: the row of age 0, the last row, and the tariff's two switches.
        self.directory: Integers = np.zeros((4, 0), np.int64)
        self.schedules: Floats = np.zeros((len(Schedule._fields), 0))
        self.tariffs: dict[Tariff, int] = {}
        self.tariff_numbers: Integers = np.zeros(0, np.int64)  # by curve
        self.is_plain = True  # while it is, nobody looks at the schedules

    def numbers(self, keys: list[bytes]) -> Integers:
        try:
            return np.fromiter(map(self._numbers.__getitem__, keys), np.int64, len(keys))
        except KeyError:
            with self._lock:
                self._add([key for key in dict.fromkeys(keys) if key not in self._numbers])
            return self.numbers(keys)

    def _add(self, keys: list[bytes]) -> None:
        if not keys:
            return
        curves = [self._find(key) for key in keys]
        entries, rows = [], self._rows
        for curve in curves:
            switches = curve.tariff.compound_interest, curve.tariff.floor_reserve
            entries.append((rows - curve.first_age, rows + len(curve.years) - 1, *switches))
            rows += len(curve.years)
        # Other threads go on reading, so arrays only grow, and the keys are entered last.
        columns = self.columns
        if rows > columns.shape[1]:
            columns = np.zeros((len(Year._fields), 2 * rows))
            columns[:, : self._rows] = self.columns[:, : self._rows]
        values = chain.from_iterable(chain.from_iterable(curve.years for curve in curves))
        columns[:, self._rows : rows] = np.fromiter(values, float).reshape(-1, len(columns)).T
        self.columns, self._rows = columns, rows
        self.directory = np.hstack([self.directory, np.array(entries, np.int64).T])
        schedules = np.array([curve.schedule for curve in curves], float)
        self.schedules = np.hstack([self.schedules, schedules.T])
        self.is_plain &= all(curve.schedule is PLAIN for curve in curves)
        tariffs = self.tariffs.copy()
        own = [tariffs.setdefault(curve.tariff, len(tariffs)) for curve in curves]
        self.tariffs, self.tariff_numbers = tariffs, np.hstack([self.tariff_numbers, own])
        first = len(self.curves)
        self.curves += curves
        self._numbers.update(zip(keys, range(first, len(self.curves)), strict=True))


class Years:
    """Many `Year`s at once. A column is only gathered when a formula asks for it."""

    def __init__(self, columns: Floats, rows: Integers) -> None:
        self._columns, self._rows = columns, rows

    def __getattr__(self, name: str) -> Floats:
        column: Floats = self._columns[Year._fields.index(name)].take(self._rows)
        return column


def add_months(origin: Integers, months: Any) -> Integers:
    month = (origin >> 5) + months
    days: Integers = month << 5 | np.minimum(origin & 31, _MONTH_LENGTHS.take(month))
    return days


def recurrences(origin: Integers, step: Any, day: Any) -> Integers:
    """How often the origin has recurred by the day, every `step` months."""
    early = (day & 31) < np.minimum(origin & 31, _MONTH_LENGTHS[day >> 5])
    count: Integers = ((day >> 5) - (origin >> 5) - early) // step
    return count


def part(start: Integers, end: Any) -> Floats:
    days = ((end >> 5) - (start >> 5)) * 30 + np.minimum(end & 31, 30) - np.minimum(start & 31, 30)
    share: Floats = np.minimum(days, 360) / 360
    return share


def round_cents(cents: Floats) -> Integers:
    return np.copysign(np.floor(np.abs(cents) * TIE_SCALE + TIE_SHIFT), cents).astype(np.int64)


def unpacked(packed: Sequence[bytes]) -> tuple[States, Integers]:
    """The records of all the policies, and the index at which each policy's end."""
    records = list(map(records_of, packed))
    ends = np.fromiter(map(len, records), np.int64, len(records)).cumsum() // RECORD_BYTES
    return np.frombuffer(b"".join(records), STATE_TYPE), ends


def is_known(records: States, position: int) -> Flags:
    known: Flags = (records["known_from"] <= position) & (records["known_until"] > position)
    return known


class Clocks(NamedTuple):
    """See `formulas.Clock`."""

    age: Integers
    year_part: Floats
    settled_age: Integers
    settled_part: Floats


class Layers(NamedTuple):
    """The columns of `LayerState`s. The methods answer to the functions of `formulas`."""

    book: CurveBook
    curve: Integers  # the book's numbers
    amount: Floats
    capital: Floats
    origin: Integers
    entry_age: Integers
    base_age: Integers
    first_due: Integers
    frequency: Integers

    @classmethod
    def of(cls, states: States, curves: Integers, book: CurveBook) -> Layers:
        money = (states[name].astype(float) for name in cls._fields[2:4])
        columns: list[Any] = [*money, *(states[n].astype(np.int64) for n in cls._fields[4:])]
        return cls(book, curves, *columns)

    def take(self, rows: Integers) -> Layers:
        columns: list[Any] = [column.take(rows) for column in self[1:]]
        return Layers(self.book, *columns)

    def at(self, age: Integers) -> Any:
        """The `Year` of each one's curve."""
        age_zero, last_row = self.book.directory[:2].take(self.curve, axis=1)
        return Years(self.book.columns, np.minimum(age_zero + age, last_row))

    @property
    def schedule(self) -> Floats:
        """The three rows of `Schedule`."""
        return self.book.schedules.take(self.curve, axis=1)

    @property
    def is_floored(self) -> Flags:
        is_floored: Flags = self.book.directory[3].take(self.curve) != 0
        return is_floored

    def amount_at(self, age: Integers) -> Floats:
        then = self.at(self.base_age)
        if not (grows := then.reinvests).any():
            return self.amount
        grown = grown_amount(self.amount, self.capital, then, self.at(age))
        return np.where(grows, grown, self.amount)

    def read_clock(self, day: Any) -> Clocks:
        years = recurrences(self.origin, 12, day)
        last_anniversary, step = add_months(self.origin, 12 * years), 12 // self.frequency
        instalments = recurrences(self.first_due, step, day)
        last_due, is_due = add_months(self.first_due, instalments * step), instalments >= 0
        age, f = self.entry_age + years, part(last_anniversary, day)
        g = np.where(is_due, np.minimum(part(last_due, day), 1 / self.frequency), f)
        return Clocks(age, f, age - (is_due & (last_due < last_anniversary)), g)

    def capital_factor(self, clock: Clocks) -> Floats:
        rate, g = self.at(clock.settled_age).interest, clock.settled_part
        factor: Floats = interest_factor(rate, g, False)
        if (compound := self.book.directory[2].take(self.curve)).any():
            factor = np.where(compound, interest_factor(rate, g, True), factor)
        return factor

    def accrued_part(self, clock: Clocks) -> Floats:
        if self.book.is_plain:
            return clock.settled_part
        accrued: Floats = clock.settled_part - self.schedule[1] / self.frequency
        return accrued

    def unearned_part(self, clock: Clocks, day: Any) -> Floats:
        u = 1 - clock.year_part
        if not self.book.is_plain and (some := np.flatnonzero(self.schedule[0] > 1)).size:
            premiums, origin = self.schedule[0][some], self.origin[some]
            length, days = 1 / premiums, np.broadcast_to(day, u.shape)[some]
            step = 12 // premiums.astype(np.int64)
            billed = add_months(origin, recurrences(origin, step, days) * step)
            u[some] = length - np.minimum(part(billed, days), length)
        return u

    def figures(self, day: Any) -> tuple[Floats, Any]:
        """The status, and `Figures` whose fields are arrays. No floor is applied."""
        clock = self.read_clock(day)
        year, u = self.at(clock.age), self.unearned_part(clock, day)
        if not self.book.is_plain:
            u *= self.schedule[2]
        amount, rate = self.amount_at(clock.age), self.at(clock.settled_age).interest
        parts = self.capital_factor(clock), clock.year_part, self.accrued_part(clock), u
        return year.status, Figures._make(layer_figures(amount, self.capital, year, rate, *parts))

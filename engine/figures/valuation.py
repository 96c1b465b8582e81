"""The one array function from layer states and a date to figures."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.calendar import Day, month_length
from engine.money import TIE_SCALE, TIE_SHIFT
from engine.policy.curves import PLAIN, Curve, Schedule, Year
from engine.policy.formulas import FIGURE_NAMES, grown_amount, interest_factor, layer_figures
from engine.policy.packing import KNOWLEDGE_LAYOUT, RECORD_BYTES, STATE_LAYOUT
from engine.policy.tariff import Tariff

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


class Valued(NamedTuple):
    """One entry for each policy that was open on the day."""

    owners: Integers  # its index among the policies given
    tariffs: list[Tariff]
    status: Integers
    cents: Integers  # a row a policy, a column for each of FIGURE_NAMES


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
        values = (value for curve in curves for year in curve.years for value in year)
        columns[:, self._rows : rows] = np.fromiter(values, float).reshape(-1, len(columns)).T
        self.columns, self._rows = columns, rows
        self.directory = np.hstack([self.directory, np.array(entries, np.int64).T])
        schedules = np.array([curve.schedule for curve in curves], float)
        self.schedules = np.hstack([self.schedules, schedules.T])
        self.is_plain &= all(curve.schedule is PLAIN for curve in curves)
        first = len(self.curves)
        self.curves += curves
        self._numbers.update(zip(keys, range(first, len(self.curves)), strict=True))


class _Years:
    """Many `Year`s at once. A column is only gathered when a formula asks for it."""

    def __init__(self, columns: Floats, rows: Integers) -> None:
        self._columns, self._rows = columns, rows

    def __getattr__(self, name: str) -> Floats:
        column: Floats = self._columns[Year._fields.index(name)].take(self._rows)
        return column


def _recurrence(origin: Integers, step: Any, day: Any) -> tuple[Integers, Integers]:
    """How often the origin has recurred by the day, every `step` months, and when last."""
    month, day_of_month = origin >> 5, origin & 31
    early = (day & 31) < np.minimum(day_of_month, _MONTH_LENGTHS[day >> 5])
    count = ((day >> 5) - month - early) // step
    month = month + count * step
    return count, month << 5 | np.minimum(day_of_month, _MONTH_LENGTHS.take(month))


def _part(start: Integers, end: Any) -> Floats:
    days = ((end >> 5) - (start >> 5)) * 30 + np.minimum(end & 31, 30) - np.minimum(start & 31, 30)
    part: Floats = np.minimum(days, 360) / 360
    return part


def value_states(
    states: States, curves: Integers, day: Day | Integers, book: CurveBook
) -> tuple[Floats, tuple[Floats, ...]]:
    """The status and the unrounded `Figures` of each state. `curves` are the book's numbers."""
    first_due, frequency = states["first_due"].astype(np.int64), states["frequency"]
    years, last_anniversary = _recurrence(states["origin"].astype(np.int64), 12, day)
    instalments, last_due = _recurrence(first_due, 12 // frequency, day)
    f = _part(last_anniversary, day)
    is_due = instalments >= 0
    g = np.where(is_due, np.minimum(_part(last_due, day), 1 / frequency), f)

    age_zero, last_row, compound, floored = book.directory.take(curves, axis=1)
    row = age_zero + states["entry_age"] + years
    year, then, settled = (
        _Years(book.columns, np.minimum(rows, last_row))
        for rows in (
            row,
            age_zero + states["base_age"],
            row - (is_due & (last_due < last_anniversary)),
        )
    )
    capital, rate = states["capital"].astype(float), settled.interest
    factor = interest_factor(rate, g, False)
    if compound.any():
        factor = np.where(compound, interest_factor(rate, g, True), factor)
    amount = grown_amount(states["amount"], capital, then, year)
    u = 1 - f
    if not book.is_plain:
        premiums, advance, held = book.schedules.take(curves, axis=1)
        g = g - advance / frequency
        if (some := np.flatnonzero(premiums > 1)).size:
            length, days = 1 / premiums[some], np.broadcast_to(day, f.shape)[some]
            step = 12 // premiums[some].astype(np.int64)
            _, billed = _recurrence(states["origin"][some].astype(np.int64), step, days)
            u[some] = length - np.minimum(_part(billed, days), length)
        u *= held
    figures = list(layer_figures(amount, capital, year, rate, factor, f, g, u))
    if floored.any():
        reserve = FIGURE_NAMES.index("deckungskapital")
        figures[reserve] = np.where(floored, np.maximum(figures[reserve], 0), figures[reserve])
    return year.status, tuple(figures)


def in_force(packed: Sequence[bytes], day: Day, position: int) -> tuple[States, Integers]:
    """The states that hold on the day as known at the position, and whose each is."""
    records = np.frombuffer(b"".join(packed), STATE_TYPE)
    ends = np.fromiter(map(len, packed), np.int64, len(packed)).cumsum() // RECORD_BYTES
    chosen = np.flatnonzero((records["since"] <= day) & (records["until"] > day))
    states = records.take(chosen)
    known = (states["known_from"] <= position) & (states["known_until"] > position)
    if not known.all():
        chosen, states = chosen[known], states[known]
    return states, ends.searchsorted(chosen, side="right")


def sum_by_policy(
    states: States, owners: Integers, curves: Integers, day: Day | Integers, book: CurveBook
) -> Valued:
    """Value the states and round each owner's sums. `owners` ascends, one marker each."""
    status, figures = value_states(states, curves, day, book)
    markers = np.flatnonzero(states["layer"] == 0)
    # Adding in the order of the layers gives the same bits however the records came to lie.
    order = np.argsort(owners << 16 | states["layer"], kind="stable")
    starts = np.flatnonzero(states["layer"].take(order) == 0)
    cents = np.zeros((len(markers), len(FIGURE_NAMES)), np.int64)
    if len(markers):
        sums = np.add.reduceat(np.array(figures).take(order, axis=1), starts, axis=1)
        cents[:, :-1] = np.copysign(np.floor(np.abs(sums) * TIE_SCALE + TIE_SHIFT), sums).T
        cents[:, -1] = cents[:, FIGURE_NAMES.index("capital_reserve") : -1].sum(axis=1)
        status = np.maximum.reduceat(status.take(order), starts)
    known = book.curves
    tariffs = [known[number].tariff for number in curves.take(markers).tolist()]
    return Valued(owners.take(markers), tariffs, status.astype(np.int64), cents)


def value_policies(packed: Sequence[bytes], day: Day, position: int, book: CurveBook) -> Valued:
    """Value policies, each given as its packed records, on the day as known at the position."""
    states, owners = in_force(packed, day, position)
    return sum_by_policy(states, owners, book.numbers(states["curve"].tolist()), day, book)


def value_over_time(packed: bytes, days: Sequence[Day], position: int, book: CurveBook) -> Valued:
    """Value one policy on many days. The result's `owners` index the days."""
    records = np.frombuffer(packed, STATE_TYPE)
    records = records[(records["known_from"] <= position) & (records["known_until"] > position)]
    dates = np.array(days, np.int64)[:, None]
    owners, chosen = np.nonzero((records["since"] <= dates) & (records["until"] > dates))
    curves = book.numbers(records["curve"].tolist()).take(chosen)
    return sum_by_policy(records.take(chosen), owners, curves, dates[owners, 0], book)

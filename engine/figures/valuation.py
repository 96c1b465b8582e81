"""The one array function from layer states and a date to figures."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.calendar import Day
from engine.figures.arrays import (
    CurveBook,
    Floats,
    Integers,
    Layers,
    States,
    is_known,
    round_cents,
    unpacked,
)
from engine.policy.formulas import FIGURE_NAMES
from engine.policy.tariff import Tariff


class Valued(NamedTuple):
    """One entry for each policy that was open on the day."""

    owners: Integers  # its index among the policies given
    tariffs: list[Tariff]
    status: Integers
    cents: Integers  # a row a policy, a column for each of FIGURE_NAMES


def value_states(
    states: States, curves: Integers, day: Day | Integers, book: CurveBook
) -> tuple[Floats, tuple[Floats, ...]]:
    """The status and the unrounded `Figures` of each state. `curves` are the book's numbers."""
    layers = Layers.of(states, curves, book)
    status, figures = layers.figures(day)
    if (floored := layers.is_floored).any():
        reserve = figures.deckungskapital
        figures = figures._replace(deckungskapital=np.where(floored & (reserve < 0), 0, reserve))
    return status, tuple(figures)


def in_force(packed: Sequence[bytes], day: Day, position: int) -> tuple[States, Integers]:
    """The states that hold on the day as known at the position, and whose each is."""
    records, ends = unpacked(packed)
    chosen = np.flatnonzero((records["since"] <= day) & (records["until"] > day))
    states = records.take(chosen)
    known = is_known(states, position)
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
        cents[:, :-1] = round_cents(sums).T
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
    records, _ = unpacked([packed])
    records = records[is_known(records, position)]
    dates = np.array(days, np.int64)[:, None]
    owners, chosen = np.nonzero((records["since"] <= dates) & (records["until"] > dates))
    curves = book.numbers(records["curve"].tolist()).take(chosen)
    return sum_by_policy(records.take(chosen), owners, curves, dates[owners, 0], book)

"""What time alone makes due, for many policies at once: `engine.policy.dues` for arrays.

Sums are added in the order in which the replay adds them, and so have the same bits.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from engine.calendar import Day
from engine.figures.arrays import (
    CurveBook,
    Flags,
    Floats,
    Integers,
    Layers,
    add_months,
    is_known,
    part,
    recurrences,
    round_cents,
    unpacked,
)
from engine.policy.costs import Costs
from engine.policy.formulas import period_pension
from engine.policy.tariff import Tariff

KINDS = ("pension", "benefit", "premium")
PENSION, BENEFIT, PREMIUM = range(len(KINDS))


class Window:
    """The packed states of some policies that hold at any time from `after` to `until`.

    Its rows are sorted by policy, layer and date. A policy is its index among those given.
    """

    def __init__(
        self, packed: Sequence[bytes], after: Day, until: Day, position: int, book: CurveBook
    ) -> None:
        self.after, self.until, self.book, self.size = after, until, book, len(packed)
        records, ends = unpacked(packed)
        chosen = np.flatnonzero((records["since"] <= until) & (records["until"] > after))
        states = records.take(chosen)
        if not (known := is_known(states, position)).all():
            chosen, states = chosen[known], states[known]
        owners = ends.searchsorted(chosen, side="right")
        order = np.argsort((owners << 16 | states["layer"]) << 22 | states["since"], kind="stable")
        states, owners = states.take(order), owners.take(order)
        curves, is_marker = book.numbers(states["curve"].tolist()), states["layer"] == 0
        # None for a policy that is not open by `until`.
        self.tariffs: list[Tariff | None] = [None] * len(packed)
        for owner, curve in zip(
            owners[is_marker].tolist(), curves[is_marker].tolist(), strict=True
        ):
            self.tariffs[owner] = book.curves[curve].tariff
        rows = np.flatnonzero(~is_marker)
        states, self.owner = states.take(rows), owners.take(rows)
        self.layers = Layers.of(states, curves.take(rows), book)
        self.layer, self.since, self.ends = (
            states[name].astype(np.int64) for name in ("layer", "since", "until")
        )

    def spans(self, policies: Flags) -> Spans:
        """Each state of these policies with its share of the time."""
        start, end = np.maximum(self.since, self.after), np.minimum(self.ends, self.until)
        rows = np.flatnonzero((start < end) & policies.take(self.owner))
        return Spans(rows, self.layers.take(rows), start.take(rows), end.take(rows))


class Spans(NamedTuple):
    """Each owes what falls due after `start`, up to and including `end`."""

    rows: Integers  # of the window
    layers: Layers
    start: Integers
    end: Integers


def each_number(first: Integers, last: Integers) -> tuple[Integers, Integers]:
    """For each pair its index, with every number from the first to the last."""
    counts = np.maximum(last - first + 1, 0)
    index = np.repeat(np.arange(len(counts)), counts)
    return index, np.arange(len(index)) + (first + counts - counts.cumsum()).take(index)


class Periods(NamedTuple):
    span: Integers
    layers: Layers
    due: Integers
    length: Floats
    age: Integers

    @property
    def pensions(self) -> Floats:
        layers, age = self.layers, self.age
        return period_pension(layers.amount_at(age), layers.capital, layers.at(age), self.length)


def periods(spans: Spans) -> Periods:
    _, layers, start, end = spans
    step, has_first = 12 // layers.frequency, layers.first_due != layers.origin
    first = np.maximum(recurrences(layers.first_due, step, start) + 1, 1 - has_first)
    span, number = each_number(first, recurrences(layers.first_due, step, end))
    own, step = layers.take(span), step.take(span)
    due, length = add_months(own.first_due, number * step), 1 / own.frequency
    begun = add_months(own.first_due, (number - 1 + own.schedule[1].astype(np.int64)) * step)
    years = recurrences(own.origin, 12, begun)
    if (opening := np.flatnonzero(number == 0)).size:
        # The first period runs from the anniversary before its due date.
        origin, day = own.origin[opening], due[opening]
        years[opening] = before = recurrences(origin, 12, day - 1)
        is_whole = day == add_months(origin, 12 * before + 12)
        length[opening] = np.where(is_whole, 1.0, part(add_months(origin, 12 * before), day))
    return Periods(span, own, due, length, own.entry_age + years)


def anniversaries(spans: Spans) -> tuple[Integers, Layers, Integers]:
    """The span of each, its layer, and the years completed."""
    _, layers, start, end = spans
    first, last = (recurrences(layers.origin, 12, day) for day in (start, end))
    span, years = each_number(first + 1, last)
    return span, layers.take(span), years


def premiums(spans: Spans) -> tuple[Integers, Integers, Floats]:
    """The span of each due date, the date, and the gross yearly premium."""
    _, layers, start, end = spans
    step = 12 // layers.schedule[0].astype(np.int64)
    first, last = (recurrences(layers.origin, step, day) for day in (start, end))
    span, number = each_number(first + 1, last)
    own, months = layers.take(span), number * step.take(span)
    premium = own.at(own.entry_age + months // 12).premium
    some = np.flatnonzero(premium)
    return span[some], add_months(own.origin, months)[some], (own.amount * premium)[some]


def by_bill(book: CurveBook, curves: Integers) -> Iterator[tuple[Integers, Costs, int]]:
    """The indices of the curves that are billed alike, their costs and their frequency."""
    kinds = book.tariff_numbers.take(curves) * 16 + book.schedules[0].take(curves).astype(np.int64)
    for kind in set(kinds.tolist()):
        some = np.flatnonzero(kinds == kind)
        yield some, book.curves[curves[some[0]]].tariff.costs, kind % 16


class Dues(NamedTuple):
    """Sorted by policy, day, layer and kind."""

    rows: Integers  # of the window
    day: Integers
    kind: Integers
    cents: Floats

    def take(self, some: Integers | Flags) -> Dues:
        return Dues(self.rows[some], self.day[some], self.kind[some], self.cents[some])


def dues(window: Window, spans: Spans, found: Periods | None = None) -> Dues:
    """Unrounded, for each state. `found` are the spans' periods, if they are at hand."""
    found = found or periods(spans)
    cents = found.pensions
    paid = (cents != 0) & (found.layers.at(found.age).reinvests == 0)
    pensions = found.span[paid], found.due[paid], cents[paid]

    span, own, years = anniversaries(spans)
    lump = own.at(own.entry_age + years - 1).lump
    paid = lump != 0
    benefits = span[paid], add_months(own.origin, 12 * years)[paid], (own.amount * lump)[paid]

    span, _, cents = bills = premiums(spans)
    for some, costs, frequency in by_bill(window.book, spans.layers.curve.take(span)):
        cents[some] = costs.instalment(cents[some], frequency)

    columns: list[Any] = list(map(np.concatenate, zip(pensions, benefits, bills, strict=True)))
    span, day, cents = columns
    kind = np.repeat(np.arange(len(KINDS)), [len(each[0]) for each in (pensions, benefits, bills)])
    rows = spans.rows.take(span)
    order = np.argsort(_key(window, rows, day, window.layer.take(rows), kind), kind="stable")
    return Dues(rows, day, kind, cents).take(order)


def _key(
    window: Window, rows: Integers, day: Integers, group: Integers, kind: Integers
) -> Integers:
    return ((window.owner.take(rows) << 22 | day) << 16 | group) << 2 | kind


def rounded(window: Window, due: Dues, groups: Integers) -> tuple[Dues, Integers]:
    """The first due of each payment, and the payment's cents, even if 0.

    `groups` has a number for each row of the window. A policy's layers with one are pooled.
    """
    keys = _key(window, due.rows, due.day, groups.take(due.rows), due.kind)
    if (np.diff(keys) > 0).all():
        return due, round_cents(due.cents)
    _, firsts, payment = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(firsts)
    cents = round_cents(np.bincount(payment, due.cents).astype(float)).take(order)
    return due.take(firsts.take(order)), cents

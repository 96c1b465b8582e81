"""The movement of many policies at once: `engine.figures.movement` for arrays.

Sums are added in the order in which it adds them, and so have the same bits.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from engine.figures import array_dues
from engine.figures.array_dues import PREMIUM, Dues, Periods, Spans, Window, each_number
from engine.figures.arrays import Clocks, Flags, Floats, Integers, round_cents
from engine.figures.movement import (
    PAYMENT_LINES,
    ROUNDED_FIGURES,
    STEPS,
    STEPS_OF_A_CHANGE,
    Flow,
    accrual_flows,
    bill_flows,
    change_flows,
    instalment_flows,
    payment_flows,
    period_flows,
    renewal_flows,
    year_flows,
)
from engine.policy.layers import Line
from engine.policy.policy import Policy

# A flow's turn is its policy, then its layer, then its row or this.
_AFTER_THE_ROWS = 2**26 - 1
_AFTER_THE_LAYERS = 2**16 - 1
_OWNER_SHIFT = 42


def _turn(owner: Any, layer: Any, row: Any) -> Any:
    return owner << _OWNER_SHIFT | layer << 26 | row


class Changes:
    """The changes of state in a window, as its records show them.

    A record does not name its line, but without events there are only two changes that it can
    tell: a layer runs out, or a gradual waiver takes a step. A bonus adds a third.
    """

    def __init__(self, window: Window) -> None:
        owner, layer, since, ends = window.owner, window.layer, window.since, window.ends
        self.follows = (np.diff(owner << 16 | layer, prepend=-1) == 0) & (np.roll(ends, 1) == since)
        self.is_new = since > window.after
        self.runs_out = (ends <= window.until) & ~np.roll(self.follows, -1)
        self.is_waived = self.follows & (np.roll(window.layers.capital, 1) > 0)
        self._window = window

    def unclear(self, has_bonus: Flags) -> Flags:
        """The policies with any other change, given those with a bonus in the window."""
        window, curve = self._window, self._window.layers.curve
        rows = self.follows & (np.roll(curve, 1) != curve)
        rows |= np.where(has_bonus.take(window.owner), self.runs_out, self.is_new & ~self.is_waived)
        return np.bincount(window.owner[rows], minlength=window.size) > 0


class Movements:
    """Gathers the flows of a window's policies."""

    def __init__(self, window: Window) -> None:
        self._window = window
        self._turns = _turn(window.owner, window.layer, np.arange(len(window.owner)))
        self._flows: defaultdict[str, list[tuple[Integers, Any]]] = defaultdict(list)

    def add_time(self, policies: Flags) -> Dues:
        """All that time does to these policies, but for what falls due, which is returned."""
        spans = self._window.spans(policies)
        first, last = spans.layers.read_clock(spans.start), spans.layers.read_clock(spans.end)
        periods = array_dues.periods(spans)
        self._add_years(spans, first, last)
        self._add_settlements(spans, periods, first, last)
        if not self._window.book.is_plain:
            self._add_instalments(spans, first, last)
        self._add_floors(policies)
        return array_dues.dues(self._window, spans, periods)

    def add_dues(self, due: Dues, groups: Integers) -> None:
        """See `array_dues.rounded`. These are whole cents, so their order does not matter."""
        window = self._window
        (rows, _, kinds, _), cents = array_dues.rounded(window, due, groups)
        self._add(rows, [(STEPS, 1)])
        for kind, name in enumerate(array_dues.KINDS):
            own, sign = kinds == kind, 1 if kind == PREMIUM else -1
            self._add(rows[own], [(PAYMENT_LINES[name], sign * cents[own])])
        rows, cents = rows[kinds == PREMIUM], cents[kinds == PREMIUM]
        for some, costs, frequency in array_dues.by_bill(window.book, window.layers.curve[rows]):
            if costs.adds_to_bill:
                bills, index = np.unique(cents[some], return_inverse=True)
                parts = np.array([costs.split(bill, frequency) for bill in bills.tolist()])
                self._add(rows[some], bill_flows(parts[index, 1], parts[index, 2]))

    def add_changes(self, changes: Changes, policies: Flags) -> None:
        """For policies whose changes are clear."""
        window = self._window
        chosen = policies.take(window.owner)
        for some in (changes.is_new, changes.runs_out):
            self._add(np.flatnonzero(chosen & some), [(STEPS, STEPS_OF_A_CHANGE)])
        for line, some in ((Line.LOADINGS, changes.is_waived), (Line.BONUSES, ~changes.is_waived)):
            rows = np.flatnonzero(chosen & changes.is_new & some)
            now, before = (
                window.layers.take(own).figures(window.since.take(rows))[1].total_reserve
                for own in (rows, rows - changes.follows.take(rows))
            )
            cents = np.column_stack([now, -before * changes.follows.take(rows)]).ravel()
            self._flows[line].append((self._turns.take(rows).repeat(2) | _AFTER_THE_ROWS, cents))

    def add_replayed(self, policies: Mapping[int, Policy]) -> None:
        """The changes of these policies, and what their events have paid and booked."""
        after, until = self._window.after, self._window.until
        found: defaultdict[str, list[tuple[int, float]]] = defaultdict(list)
        for owner, policy in policies.items():
            for number, layer in enumerate(policy.layers.values(), 1):
                if layer.states[-1].since > after:
                    turn = _turn(owner, number, _AFTER_THE_ROWS)
                    for line, cents in change_flows(layer, after, until):
                        found[line].append((turn, cents))
            turn = _turn(owner, _AFTER_THE_LAYERS, 0)
            for line, cents in payment_flows(policy, [], after, until):
                found[line].append((turn, cents))
        for line, flows in found.items():
            turns, amounts = zip(*flows, strict=True)
            self._flows[line].append((np.array(turns, np.int64), np.array(amounts, float)))

    def lines(self) -> tuple[dict[str, Integers], Integers]:
        """For each policy: the lines in cents, and the roundings that lie behind the rest."""
        size, lines = self._window.size, {}
        roundings = np.full(size, ROUNDED_FIGURES)
        for line, flows in self._flows.items():
            turns = np.concatenate([turns for turns, _ in flows])
            cents = np.concatenate([np.broadcast_to(each, own.shape) for own, each in flows])
            if line != STEPS:
                order = np.argsort(turns, kind="stable")
                turns, cents = turns.take(order), cents.take(order)
            sums = np.bincount(turns >> _OWNER_SHIFT, cents, size).astype(float)
            if line == STEPS:
                roundings += sums.astype(np.int64)
            else:
                lines[str(line)] = round_cents(sums)
                roundings += sums != np.trunc(sums)
        return lines, roundings

    def _add(self, rows: Integers, flows: Iterable[Flow]) -> None:
        turns = self._turns.take(rows)
        for line, cents in flows:
            self._flows[line].append((turns, cents))

    def _add_years(self, spans: Spans, first: Clocks, last: Clocks) -> None:
        span, age = each_number(first.age, last.age)
        share = np.where(age == last.age.take(span), last.year_part.take(span), 1.0)
        share -= np.where(age == first.age.take(span), first.year_part.take(span), 0.0)
        own = spans.layers.take(span)
        self._add(spans.rows.take(span), year_flows(own.amount_at(age) * share, own.at(age)))

        span, own, years = array_dues.anniversaries(spans)
        some = np.flatnonzero(own.at(own.entry_age + years - 1).reinvests)
        own, age = own.take(some), (own.entry_age + years).take(some)
        flows = renewal_flows(own.amount_at(age - 1), own.capital, own.at(age - 1), own.at(age))
        self._add(spans.rows.take(span.take(some)), flows)

    def _add_settlements(self, spans: Spans, periods: Periods, first: Clocks, last: Clocks) -> None:
        span, own, _, length, age = periods
        flows = period_flows(periods.pensions, own.capital, own.at(age), length)
        self._add(spans.rows.take(span), flows)
        own = spans.layers
        for clock, sign in ((first, -1), (last, 1)):
            amount, year = own.amount_at(clock.age), own.at(clock.age)
            parts = own.capital_factor(clock), own.accrued_part(clock)
            self._add(spans.rows, accrual_flows(sign, amount, own.capital, year, *parts))

    def _add_instalments(self, spans: Spans, first: Clocks, last: Clocks) -> None:
        own, size = spans.layers, len(spans.rows)
        frequency, advance, held = own.schedule
        span, age = each_number(first.age, last.age - 1)
        ended = own.take(span)
        passed = np.bincount(span, ended.amount * ended.at(age).premium, size)
        span, _, yearly = array_dues.premiums(spans)
        due = np.bincount(span, yearly / frequency.take(span), size)
        ends = (
            (own.amount * own.at(clock.age).premium, clock.year_part, own.unearned_part(clock, day))
            for day, clock in ((spans.start, first), (spans.end, last))
        )
        some = (frequency != 1) | (advance != 0) | (held != 1)
        flows = instalment_flows(passed, due, held, *ends)
        self._add(spans.rows[some], [(line, cents[some]) for line, cents in flows])

    def _add_floors(self, policies: Flags) -> None:
        window = self._window
        floored = window.layers.is_floored & policies.take(window.owner)
        if not floored.any():
            return
        lifted: Floats = np.zeros(len(floored))
        is_first = np.diff(window.owner << 16 | window.layer, prepend=-1) != 0
        first_rows = np.flatnonzero(is_first).take(is_first.cumsum() - 1)
        for day, sign in ((window.until, 1), (window.after, -1)):
            rows = np.flatnonzero(floored & (window.since <= day) & (window.ends > day))
            reserve = window.layers.take(rows).figures(day)[1].deckungskapital
            lifted[first_rows.take(rows)] += sign * np.maximum(-reserve, 0)
        rows = np.flatnonzero(is_first)
        self._add(rows, [("reserve_floor", lifted.take(rows))])

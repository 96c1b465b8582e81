"""Pensions that start or end soon, and sums that mature.

The stored layer states tell which policies change, and only those are replayed.
"""

from __future__ import annotations

import threading
from collections import Counter
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from engine.calendar import Day, add_months, to_date, to_day
from engine.money import round_cents
from engine.policy.dues import anniversaries, dues, spans
from engine.policy.formulas import read_clock, reported_figures
from engine.policy.layers import Layer
from engine.policy.policy import Policy
from engine.products.staff_pension.member import Member
from engine.products.staff_pension.plan import Pension
from engine.status import Status
from ledger.book.book import Book, as_of
from ledger.book.holders import holders
from ledger.book.registers import in_pages
from ledger.book.workers import selections
from ledger.reports import Report
from ledger.store.policy_list import touched
from ledger.store.reader import Head, Selection

MONTHS_AHEAD = 3
RETIREMENT, MATURITY, LAST_PENSION = "retirement", "maturity", "last_pension"
LAST_ORPHAN_PENSION = "last_orphan_pension"


class Coming(NamedTuple):
    """A retirement's `amount` is the yearly pension; any other is what is paid on the date."""

    date: date
    kind: str
    policy: str
    currency: str
    amount: Decimal
    name: str | None


class Outlook:
    """Made once a day, and from then on only for the policies with new events."""

    def __init__(self, book: Book) -> None:
        self._book = book
        self._lock = threading.Lock()
        self._day, self._position = 0, 0
        self._rows: list[tuple[Any, ...]] = []

    def coming(self, today: date, head: Head) -> Report[Coming]:
        with self._lock:
            self._catch_up(to_day(today), head.position)
            rows = self._rows
        names = holders(self._book, sorted({row[2] for row in rows}), head.position)
        named = ((*row, names[row[2]].name if row[2] in names else None) for row in rows)
        return Report("Coming", Coming, named, facts={"date": today, **as_of(head)})

    def _catch_up(self, day: Day, position: int) -> None:
        book, last = self._book, add_months(day, MONTHS_AHEAD)
        parts: list[Selection]
        if day != self._day:
            rows, parts = [], list(selections(book, (), position))
        elif position > self._position:
            with book.database.reading() as reader:
                changed = set(touched(reader, self._position, position))
            rows, parts = [r for r in self._rows if r[2] not in changed], list(in_pages(changed))
        else:
            return
        for part in parts:
            for page in in_pages(_changing(book, part, day, last, position)):
                for policy in book.policies(page, position):
                    rows += _changes(policy, day, last)
        self._day, self._position, self._rows = day, position, sorted(rows)


def _changing(book: Book, part: Selection, day: Day, last: Day, position: int) -> list[str]:
    """The policies with a layer that has ended by the last day, or has another status."""
    import numpy as np

    from engine.figures.valuation import in_force, value_states

    with book.database.reading() as reader:
        names, records = book.packed(reader, part, position)
    marks = []
    for moment in (day, last):
        states, owners = in_force(records, moment, position)
        numbers = book.curves.numbers(states["curve"].tolist())
        status = value_states(states, numbers, moment, book.curves)[0].astype(np.int64)
        marks.append(((owners << 16 | states["layer"]) << 2 | status)[states["layer"] > 0])
    return [names[owner] for owner in np.unique(np.setxor1d(*marks) >> 18).tolist()]


def _changes(policy: Policy, day: Day, last: Day) -> Iterator[tuple[Any, ...]]:
    cents: Counter[tuple[Day, str]] = Counter()
    ending = LAST_ORPHAN_PENSION if _has_orphans(policy, day, last) else LAST_PENSION
    for layer in policy.layers.values():
        own = list(spans(layer, day, last))
        due = [each for state, start, end in own for each in dues(state, start, end)]
        found: Any = [(when, MATURITY, amount) for when, kind, amount in due if kind == "benefit"]
        if not _is_paying(layer, day):
            days = {start for _, start, _ in own} | {last}
            days.update(when for span in own for when, _ in anniversaries(*span))
            if first := min((when for when in days if _is_paying(layer, when)), default=None):
                found.append((first, RETIREMENT, reported_figures(layer.at(first), first).pension))
        elif not _is_paying(layer, last):
            found += [(when, ending, amount) for when, kind, amount in due if kind == "pension"][
                -1:
            ]
        for when, kind, amount in found:
            cents[when, kind] += amount
    for (when, kind), total in cents.items():
        if total:
            yield to_date(when), kind, policy.name, policy.tariff.currency, round_cents(total)


def _is_paying(layer: Layer, day: Day) -> bool:
    state = layer.at(day)
    if state.since > day:
        return False
    return state.curve.at(read_clock(state, day).age).status == Status.IN_PAYMENT


def _has_orphans(policy: Policy, day: Day, last: Day) -> bool:
    """Whether a child's pension ends. The terms of a child's layer are its birth."""
    if not isinstance(member := policy.details, Member):
        return False
    return (member.drawn is not None and member.drawn.kind is Pension.ORPHAN) or any(
        isinstance(layer.terms, int) and _is_paying(layer, day) and not _is_paying(layer, last)
        for layer in policy.layers.values()
    )

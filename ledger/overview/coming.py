"""Pensions that start or end soon, and sums that mature.

The stored layer states tell which policies change, and only those are replayed.
"""

from __future__ import annotations

import threading
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from engine.calendar import Day, add_months, to_date, to_day
from engine.money import round_cents
from engine.policy.dues import dues, spans
from engine.policy.formulas import read_clock
from engine.policy.layers import Layer, Line
from engine.policy.payments import payments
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
    """A first pension, a last one or a maturing sum, with what is due of it on the date."""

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
    """The policies with a layer that ends by the last day, or has only just begun to pay.

    A pension in arrear counts as in payment up to a year before it is first due.
    """
    import numpy as np

    from engine.figures.valuation import in_force, value_states

    with book.database.reading() as reader:
        names, records = book.packed(reader, part, position)
    running, paying = [], []
    for moment in (add_months(day, -12), day, last):
        states, owners = in_force(records, moment, position)
        numbers = book.curves.numbers(states["curve"].tolist())
        status = value_states(states, numbers, moment, book.curves)[0]
        layers = (owners << 16 | states["layer"]) << 2 | status.astype(np.int64)
        running.append(layers[states["layer"] > 0])
        paying.append(owners[status == Status.IN_PAYMENT])
    changed = np.setdiff1d(running[1], running[2]) >> 18
    starting = np.setdiff1d(np.union1d(paying[1], paying[2]), paying[0])
    return [names[owner] for owner in np.union1d(changed, starting).tolist()]


def _changes(policy: Policy, day: Day, last: Day) -> Iterator[tuple[Any, ...]]:
    amounts: dict[tuple[Day, str], float] = defaultdict(float)
    due = payments(policy, max(add_months(day, -12), policy.first_day), last)
    pensions = [each for each in due if each.kind == "pension"]
    first = min((each.day for each in pensions), default=0)
    if first > day and not any(map(_came_in_payment, policy.layers.values())):
        amounts[first, RETIREMENT] = sum(each.cents for each in pensions if each.day == first)
    ending = LAST_ORPHAN_PENSION if _has_orphans(policy, day, last) else LAST_PENSION
    for layer in policy.layers.values():
        own = [each for span in spans(layer, day, last) for each in dues(*span)]
        for when, kind, amount in own:
            if kind == "benefit":
                amounts[when, MATURITY] += amount
        paid = [(when, amount) for when, kind, amount in own if kind == "pension"]
        if paid and _is_paying(layer, day) and not _is_paying(layer, last):
            amounts[paid[-1][0], ending] += paid[-1][1]
    for (when, kind), total in amounts.items():
        yield to_date(when), kind, policy.name, policy.tariff.currency, round_cents(total)


def _came_in_payment(layer: Layer) -> bool:
    state = layer.states[0]
    is_paying = state.first_due <= state.since and _is_paying(layer, state.since)
    return state.line is Line.TAKEOVERS and is_paying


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

"""What falls due, in and out."""

from __future__ import annotations

from collections import Counter
from datetime import date
from decimal import Decimal
from operator import itemgetter
from typing import NamedTuple

from engine.calendar import Day, to_date, to_day
from engine.events.fields import is_bonus
from engine.policy.layers import INCOMING
from engine.policy.payments import payments as payments_of
from engine.policy.policy import Policy
from ledger.book.arguments import require_period
from ledger.book.book import Book, as_of
from ledger.book.office import Scope
from ledger.reports import Chunk, Report
from ledger.store.reader import Selection

# Date, layer, kind, currency: what a payment is netted by.
Item = tuple[str, str, str, str]


class Payment(NamedTuple):
    policy: str
    layer: str
    date: date
    kind: str
    direction: str
    currency: str
    amount: Decimal

    @property
    def is_bonus(self) -> bool:
        """Whether it is bonus and not guaranteed. In a file, such a layer ends in `+bonus`."""
        return is_bonus(self.layer)


def direction(kind: str, cents: int) -> str:
    return "in" if (kind in INCOMING) == (cents > 0) else "out"


def payments_part(book: Book, selection: Selection, first: Day, last: Day, position: int) -> Chunk:
    from ledger.valuation.look_ups import Due, look_ups

    columns: Chunk = [[] for _ in Due._fields]
    with book.database.reading() as reader:
        for look_up in look_ups(book, reader, selection, first - 1, last, position):
            due, others = look_up.payments()
            replayed = [
                (policy.name, layer, day, kind, policy.tariff.currency, cents)
                for policy in look_up.replayed(others)
                for day, layer, kind, cents, _, _ in payments_of(policy, first, last)
            ]
            for number, column in enumerate(columns):
                column += due[number]
                column += map(itemgetter(number), replayed)
    order = sorted(range(len(columns[0])), key=columns[0].__getitem__)
    columns = [list(map(column.__getitem__, order)) for column in columns]
    policies, layers, days, kinds, currencies, amounts = columns
    dates = {day: to_date(day) for day in set(days)}
    ways = {kind: direction(kind, 1) for kind in set(kinds)}
    return [
        *(policies, layers, [dates[day] for day in days], kinds),
        *([ways[kind] for kind in kinds], currencies, amounts),
    ]


def payments(scope: Scope, first: date, last: date) -> Report[Payment]:
    require_period(first, last)
    facts = {"from": first, "to": last, **as_of(scope.head)}
    report = Report(f"Payments from {first} to {last}", Payment, facts=facts)
    for chunk in scope.over("Listing payments", payments_part, to_day(first), to_day(last)):
        report.add(chunk)
    return report.with_totals(report.sums("currency", "direction"))


def owed(policy: Policy | None, last: Day) -> Counter[Item]:
    """All that has fallen due up to and including the day."""
    items: Counter[Item] = Counter()
    if policy is not None:
        for day, layer, kind, cents, _, _ in payments_of(policy, policy.first_day, last):
            items[to_date(day).isoformat(), layer, kind, policy.tariff.currency] += cents
    return items

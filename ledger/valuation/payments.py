"""What falls due, in and out."""

from __future__ import annotations

from collections import Counter
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from engine.calendar import Day, to_date, to_day
from engine.events.fields import is_bonus
from engine.policy.layers import INCOMING
from engine.policy.payments import payments as payments_of
from engine.policy.policy import Policy
from ledger.book.arguments import require_period
from ledger.book.book import Book, as_of
from ledger.book.office import Scope
from ledger.reports import Report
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


def payments_part(
    book: Book, selection: Selection, first: Day, last: Day, position: int
) -> list[tuple[Any, ...]]:
    return [
        (policy.name, layer, to_date(day), kind, direction(kind, cents), currency, cents)
        for policy in book.policies(selection, position)
        for currency in [policy.tariff.currency]
        for day, layer, kind, cents, _, _ in payments_of(policy, first, last)
    ]


def payments(scope: Scope, first: date, last: date) -> Report[Payment]:
    require_period(first, last)
    facts = {"from": first, "to": last, **as_of(scope.head)}
    report = Report(f"Payments from {first} to {last}", Payment, facts=facts)
    for rows in scope.over("Listing payments", payments_part, to_day(first), to_day(last)):
        report.add_rows(rows)
    return report.with_totals(report.sums("currency", "direction"))


def owed(policy: Policy | None, last: Day) -> Counter[Item]:
    """All that has fallen due up to and including the day."""
    items: Counter[Item] = Counter()
    if policy is not None:
        for day, layer, kind, cents, _, _ in payments_of(policy, policy.first_day, last):
            items[to_date(day).isoformat(), layer, kind, policy.tariff.currency] += cents
    return items

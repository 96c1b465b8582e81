"""A report's figure at a closed date, beside the one that was closed."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from engine.money import from_cents
from ledger.book.book import Book
from ledger.book.catalogue import CLOSE
from ledger.reports import Report
from ledger.store.schema import Entry

# Each figure that a close may have fixed, and the fact that holds its date.
_DATE_FACTS = {"opening": "from", "closing": "to", "total_reserve": "date"}


class Restatement(NamedTuple):
    """`restated_by` is the figure now, less as closed. `position` is that of the close."""

    figure: str
    date: date
    currency: str
    as_closed: Decimal
    restated_by: Decimal
    position: int


def close_of(book: Book, day: date, position: int) -> Entry | None:
    closes = book.catalogue.entries(CLOSE, position)
    return next((entry for entry in closes if entry.date == day.isoformat()), None)


def restatement_facts(
    figure: str, close: Entry, closed: Mapping[str, int], now: Mapping[str, int]
) -> dict[str, Any]:
    """From cents by currency."""
    facts: dict[str, Any] = {}
    for currency in sorted({*closed, *now}):
        before = closed.get(currency, 0)
        facts[f"{figure}_as_closed_{currency}"] = from_cents(before)
        facts[f"{figure}_restated_by_{currency}"] = from_cents(now.get(currency, 0) - before)
    return facts | {f"{figure}_closed_at_position": close.position}


def restatements(report: Report[Any]) -> list[Restatement]:
    """What the facts of a movement or of values say of restated closes; mostly nothing."""
    facts = report.facts
    return [
        Restatement(
            *(figure, facts[day], currency, facts[name]),
            *(facts[f"{figure}_restated_by_{currency}"], facts[f"{figure}_closed_at_position"]),
        )
        for figure, day in _DATE_FACTS.items()
        for name in facts
        if (currency := name.removeprefix(f"{figure}_as_closed_")) != name
    ]

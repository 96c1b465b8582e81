"""Valuing policies from their cached states."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NamedTuple

from engine.calendar import Day, to_day
from engine.money import from_cents, to_cents
from engine.status import Status
from ledger.book.book import Book, as_of
from ledger.book.office import Scope
from ledger.book.workers import selections, unknown_policy
from ledger.reports import Chunk, Report
from ledger.store.codec import from_json
from ledger.store.reader import Head, Selection
from ledger.store.schema import Entry
from ledger.valuation.restatements import close_of, restatement_facts

if TYPE_CHECKING:
    from engine.figures.arrays import CurveBook
    from engine.figures.valuation import Valued

STATUS_NAMES = [status.name.lower() for status in Status]
# A part is valued so quickly that starting other processes only pays for many.
_FEWEST_PARTS_TO_SHARE, _FEWEST_PARTS_TO_FORK = 100, 10


class Value(NamedTuple):
    policy: str
    status: str
    currency: str
    pension: Decimal
    capital: Decimal
    capital_reserve: Decimal
    deckungskapital: Decimal
    accrued_pension: Decimal
    unearned_premium: Decimal
    total_reserve: Decimal


# Where a chunk of values keeps what. The policy's tariff follows the report's own columns.
POLICY, CURRENCY, DECKUNGSKAPITAL, TOTAL_RESERVE = map(
    Value._fields.index, ("policy", "currency", "deckungskapital", "total_reserve")
)
TARIFF = len(Value._fields)


def value_chunk(names: Sequence[Any], valued: Valued) -> Chunk:
    return [
        [names[owner] for owner in valued.owners.tolist()],
        [STATUS_NAMES[status] for status in valued.status.tolist()],
        [tariff.currency for tariff in valued.tariffs],
        *valued.cents.T.tolist(),
        [tariff.name for tariff in valued.tariffs],
    ]


def value_packed(
    names: Sequence[str], records: Sequence[bytes], day: Day, position: int, curves: CurveBook
) -> Chunk:
    from engine.figures.valuation import value_policies

    return value_chunk(names, value_policies(records, day, position, curves))


def value_part(book: Book, selection: Selection, day: Day, position: int) -> Chunk:
    with book.database.reading() as reader:
        names, records = book.packed(reader, selection, position)
    return value_packed(names, records, day, position, book.curves)


def value_report(title: str, chunks: Iterator[Chunk], facts: dict[str, Any]) -> Report[Value]:
    report = Report(title, Value, facts=facts)
    negative: dict[str, int] = {}
    for chunk in chunks:
        report.add(chunk[:TARIFF])
        if min(chunk[DECKUNGSKAPITAL], default=0) < 0:
            for currency, cents in zip(chunk[CURRENCY], chunk[DECKUNGSKAPITAL], strict=True):
                if cents < 0:
                    negative[currency] = negative.get(currency, 0) + cents
    for currency, cents in sorted(negative.items()):
        report.facts[f"negative_deckungskapital_{currency}"] = from_cents(cents)
    return report.with_totals(report.sums("currency"))


def value(scope: Scope, day: date) -> Report[Value]:
    book, workers, policies, head = scope
    parts = selections(book, policies, head.position)
    if len(parts) < (_FEWEST_PARTS_TO_FORK if workers.can_fork(book) else _FEWEST_PARTS_TO_SHARE):
        workers = replace(workers, processes=1)
    _ = book.curves  # NumPy is imported before any fork, and so only once
    chunks = workers.over("Valuing", book, value_part, parts, to_day(day), head.position)
    report = value_report(f"Values at {day}", chunks, {"date": day, **as_of(head)})
    close = close_of(book, day, head.position)
    if close and close.position < head.position:
        closed = _closed_reserves(book, close, policies, head.position)
        now = {total.currency: to_cents(total.total_reserve) for total in report.totals}
        if any(closed.get(currency, 0) != now.get(currency, 0) for currency in {*closed, *now}):
            report.facts |= restatement_facts("total_reserve", close, closed, now)
    return report


def _closed_reserves(
    book: Book, close: Entry, policies: Sequence[str], position: int
) -> dict[str, int]:
    """Cents by currency, of the policies or of the whole book."""
    if not policies:
        totals = from_json(close.payload)["totals"].items()
        return {currency: to_cents(Decimal(own["total_reserve"])) for currency, own in totals}
    sums: Counter[str] = Counter()
    for part in selections(book, policies, position):
        with book.database.reading() as reader:
            for policy, content in reader.details(close.position, part):
                row: list[Any] = [policy, *from_json(content)]
                sums[row[CURRENCY]] += row[TOTAL_RESERVE]
    return sums


class ValueOnDate(NamedTuple):
    date: date
    status: str
    currency: str
    pension: Decimal
    capital: Decimal
    capital_reserve: Decimal
    deckungskapital: Decimal
    accrued_pension: Decimal
    unearned_premium: Decimal
    total_reserve: Decimal


def timeline(book: Book, policy: str, days: Sequence[date], head: Head) -> Report[ValueOnDate]:
    from engine.figures.valuation import value_over_time

    with book.database.reading() as reader:
        _, records = book.packed(reader, [policy], head.position)
    if not records:
        raise unknown_policy(policy)
    valued = value_over_time(records[0], list(map(to_day, days)), head.position, book.curves)
    report = Report(f"Policy {policy} over time", ValueOnDate, facts=as_of(head))
    report.add(value_chunk(days, valued)[:TARIFF])
    return report

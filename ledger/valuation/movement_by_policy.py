"""One line of the movement, policy by policy. The rows add up to the line."""

from __future__ import annotations

from collections import Counter, defaultdict
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from engine.calendar import to_day
from engine.figures.movement import ALL_LINES, movement
from ledger.book.arguments import require_period
from ledger.book.book import Book, as_of
from ledger.book.catalogue import CLOSE
from ledger.book.office import Scope
from ledger.book.streams import replayed
from ledger.reports import Report
from ledger.store.reader import Selection
from ledger.valuation.closes import ClosedReserve, closed_reserves
from ledger.valuation.values import CURRENCY, POLICY, TARIFF, TOTAL_RESERVE, value_part

LINES = ("opening", "restatements", *ALL_LINES, "strengthening", "rounding", "closing")


class PolicyMovement(NamedTuple):
    policy: str
    tariff: str
    currency: str
    amount: Decimal


def by_policy(
    scope: Scope, line: str, first: date, last: date, tariff: str | None
) -> Report[PolicyMovement]:
    require_period(first, last)
    facts = {"from": first, "to": last, **as_of(scope.head)}
    report = Report(f"Movement from {first} to {last}: {line}", PolicyMovement, facts=facts)
    for rows in scope.over("Tracing the reserve", _part, line, first, last):
        report.add_rows(row for row in rows if tariff in (None, row[1]))
    return report.with_totals(report.sums("currency"))


def _part(
    book: Book, selection: Selection, line: str, first: date, last: date, position: int
) -> list[tuple[str, str, str, int]]:
    lines: defaultdict[tuple[str, str, str], Counter[str]] = defaultdict(Counter)
    if line == "rounding" or line in ALL_LINES:
        for policy in replayed(book.stored_events(selection, position), book.catalogue.tariff):
            if policy.first_day <= to_day(last):
                flows, _ = movement(policy, to_day(first), to_day(last))
                lines[policy.name, policy.tariff.name, policy.tariff.currency].update(flows)
    ends = ("opening", first, -1), ("closing", last, 1)
    for figure, day, sign in () if line in ALL_LINES else ends:
        closed, is_of_the_day = _last_close(book, selection, day, position)
        as_closed = figure == "opening" and is_of_the_day
        chunk = value_part(book, selection, to_day(day), position)
        columns = (chunk[column] for column in (POLICY, TARIFF, CURRENCY, TOTAL_RESERVE))
        for name, tariff, currency, cents in zip(*columns, strict=True):
            lines[name, tariff, currency]["restatements" if as_closed else figure] += cents
        for held in closed:
            own = lines[held.policy, held.tariff, held.currency]
            own.update({figure: held.strengthening, "strengthening": sign * held.strengthening})
            if as_closed:
                own.update({"opening": held.reserve, "restatements": -held.reserve})
    for own in lines.values() if line == "rounding" else ():
        own["rounding"] = own["closing"] - sum(own[name] for name in LINES[:-2])
    return sorted((*key, own[line]) for key, own in lines.items() if own[line])


def _last_close(
    book: Book, selection: Selection, day: date, position: int
) -> tuple[list[ClosedReserve], bool]:
    """What the last close up to the day holds, and whether it is that day's."""
    closes = [each for each in book.catalogue.entries(CLOSE, position) if each.date <= str(day)]
    if not closes:
        return [], False
    with book.database.reading() as reader:
        return list(closed_reserves(reader, closes[-1], selection)), closes[-1].date == str(day)

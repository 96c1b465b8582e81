"""The movement of the total reserve between two balance dates."""

from __future__ import annotations

from collections import Counter
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from engine.calendar import to_day
from engine.figures.movement import ALL_LINES, OCCASIONAL_LINES
from engine.money import from_cents
from ledger.book.arguments import require_period
from ledger.book.book import Book, as_of
from ledger.book.catalogue import CLOSE
from ledger.book.office import Scope
from ledger.reports import Chunk, Report
from ledger.store import activity
from ledger.store.reader import Selection
from ledger.valuation.closes import basis_of, closed_reserves, detail_chunk
from ledger.valuation.restatements import close_of, restatement_facts
from ledger.valuation.values import CURRENCY, TARIFF, TOTAL_RESERVE, value_packed

_ROUNDINGS, _RESTATED = "roundings", "restated policies"
STRENGTHENING = "strengthening"


class MovementLine(NamedTuple):
    line: str
    currency: str
    amount: Decimal


def _strengthening(
    book: Book, selection: Selection, day: date, tariff: str | None, position: int
) -> list[tuple[str, int]]:
    """Currency and cents. What a close has booked stands until the next one."""
    closes = [each for each in book.catalogue.entries(CLOSE, position) if each.date <= str(day)]
    if not closes or basis_of(closes[-1]) is None:
        return []
    with book.database.reading() as reader:
        held = closed_reserves(reader, closes[-1], selection)
        return [(own.currency, own.strengthening) for own in held if tariff in (None, own.tariff)]


def movement_part(
    book: Book, selection: Selection, first: date, last: date, tariff: str | None, position: int
) -> Counter[tuple[str, str]]:
    """Cents by currency and line."""
    from ledger.valuation.look_ups import look_ups

    sums: Counter[tuple[str, str]] = Counter()

    def add(line: str, chunk: Chunk, sign: int = 1) -> None:
        for currency, cents, name in zip(
            chunk[CURRENCY], chunk[TOTAL_RESERVE], chunk[TARIFF], strict=True
        ):
            if tariff in (None, name):
                sums[currency, line] += sign * cents

    names, packed, moved = [], [], []
    with book.database.reading() as reader:
        for look_up in look_ups(book, reader, selection, to_day(first), to_day(last), position):
            names += look_up.names
            packed += look_up.packed
            moved += list(look_up.movements(tariff))
    for figure, day in (("opening", first), ("closing", last)):
        add(figure, value_packed(names, packed, to_day(day), position, book.curves))
        for currency, cents in _strengthening(book, selection, day, tariff, position):
            sums[currency, f"{figure}_{STRENGTHENING}"] += cents
        if close := close_of(book, day, position):
            with book.database.reading() as reader:
                add(f"closed {figure}", detail_chunk(reader.details(close.position, selection)))
    # A restatement may move the lines of the period and leave its closing figure as it was.
    late: set[str] = set()
    if close:
        with book.database.reading() as reader:
            late = activity.late(reader, selection, close.date, close.position, position)
    for currency, policies, lines, roundings in moved:
        restated = len(late.intersection(policies))
        for line, cents in (*lines.items(), (_ROUNDINGS, roundings), (_RESTATED, restated)):
            sums[currency, line] += cents
    return sums


def movement(scope: Scope, first: date, last: date, tariff: str | None) -> Report[MovementLine]:
    require_period(first, last)
    book, _, policies, head = scope
    sums: Counter[tuple[str, str]] = Counter()
    for part in scope.over("Tracing the reserve", movement_part, first, last, tariff):
        sums.update(part)
    of = "".join([f", tariff {tariff}" if tariff else "", *(f", {name}" for name in policies)])
    title = f"Movement of the total reserve from {first} to {last}{of}"
    report = Report(title, MovementLine, facts={"from": first, "to": last})
    explained = ("opening", "restatements", *ALL_LINES, STRENGTHENING)
    occasional = (*OCCASIONAL_LINES, STRENGTHENING)
    currencies = sorted({currency for currency, _ in sums})
    stated: dict[str, Any] = {}
    for figure, day in (("opening", first), ("closing", last)):
        if close := close_of(book, day, head.position):
            now = {currency: sums[currency, figure] for currency in currencies}
            closed = {currency: sums[currency, f"closed {figure}"] for currency in currencies}
            is_late = figure == "closing" and any(sums[each, _RESTATED] for each in currencies)
            if now != closed or is_late:
                stated |= restatement_facts(figure, close, closed, now)
            for currency in currencies if figure == "opening" else ():
                sums[currency, "restatements"] = now[currency] - closed[currency]
                sums[currency, "opening"] = closed[currency]
    for currency in currencies:
        for figure, sign in (("opening", -1), ("closing", 1)):
            if cents := sums[currency, f"{figure}_{STRENGTHENING}"]:
                sums[currency, figure] += cents
                sums[currency, STRENGTHENING] += sign * cents
                stated[f"{figure}_{STRENGTHENING}_{currency}"] = from_cents(cents)
        reached = sum(sums[currency, line] for line in explained)
        sums[currency, "rounding"] = sums[currency, "closing"] - reached
        shown = (line for line in explained if sums[currency, line] or line not in occasional)
        lines = (*shown, "rounding", "closing")
        report.add_rows((line, currency, sums[currency, line]) for line in lines)
        report.facts[f"rounding_bound_{currency}"] = from_cents(-(-sums[currency, _ROUNDINGS] // 2))
    report.facts |= stated | as_of(head)
    return report

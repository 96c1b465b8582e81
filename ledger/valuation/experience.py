"""Expected deaths, disablements and claims beside the actual ones."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from engine.calendar import Day, to_day
from engine.figures.experience import experience as experience_of
from engine.money import round_cents
from ledger.book.arguments import require_period
from ledger.book.book import Book, as_of
from ledger.book.office import Scope
from ledger.reports import Report
from ledger.store.reader import Selection

# Sums are kept in whole parts of 10¹², so that they do not depend on how the work was shared.
_SCALE = 10**12
Sums = dict[tuple[str, str, str], list[int]]


class Experience(NamedTuple):
    tariff: str | None
    risk: str
    currency: str
    years_exposed: float
    expected: float
    actual: int
    actual_to_expected: float | None
    expected_claims: Decimal
    actual_claims: Decimal
    expected_pensions: Decimal
    actual_pensions: Decimal


_BRIEF = ("tariff", "risk", "currency", "expected", "actual", "expected_claims", "actual_claims")


def _add(sums: Sums, key: tuple[str, str, str], figures: Sequence[int]) -> None:
    before = sums.get(key)
    sums[key] = [a + b for a, b in zip(before, figures, strict=True)] if before else list(figures)


def experience_part(book: Book, selection: Selection, first: Day, stop: Day, position: int) -> Sums:
    sums: Sums = {}
    for policy in book.policies(selection, position):
        for (tariff, change), tally in experience_of(policy, first, stop).items():
            figures = [round(figure * _SCALE) for figure in vars(tally).values()]
            _add(sums, (tariff, change.name.lower(), policy.tariff.currency), figures)
    return sums


def _row(
    key: tuple[str, str, str], figures: list[int], money: Sequence[int] = ()
) -> tuple[Any, ...]:
    years, expected, actual, *cents = (figure / _SCALE for figure in figures)
    ratio = round(actual / expected, 4) if expected else None
    counts = round(years, 2), round(expected, 6), round(actual), ratio
    tariff, risk, currency = key
    return tariff or None, risk, currency, *counts, *(money or map(round_cents, cents))


def experience(scope: Scope, first: date, last: date) -> Report[Experience]:
    require_period(first, last)
    sums: Sums = {}
    period = to_day(first), to_day(last + timedelta(1))
    for part in scope.over("Counting the risks", experience_part, *period):
        for key, figures in part.items():
            _add(sums, key, figures)
    rows = [_row(key, sums[key]) for key in sorted(sums)]
    totals: Sums = {}
    rounded: Sums = {}
    for tariff, risk, currency, _, _, _, _, *money in rows:
        _add(totals, ("", risk, currency), sums[tariff, risk, currency])
        _add(rounded, ("", risk, currency), money)
    facts = {"from": first, "to": last, **as_of(scope.head)}
    title = f"Expected and actual from {first} to {last}"
    report = Report(title, Experience, rows, facts=facts, brief=_BRIEF)
    return report.with_totals(_row(key, totals[key], rounded[key]) for key in sorted(totals))

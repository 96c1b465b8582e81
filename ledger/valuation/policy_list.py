"""The book a page at a time.

The first look at a date values the whole book. The result stays in memory, and from then
on only the policies with new events are valued again.
"""

from __future__ import annotations

import threading
from collections import Counter
from collections.abc import Container, Sequence
from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NamedTuple

from engine.calendar import Day, to_day
from engine.events.fields import choice
from engine.money import to_cents
from engine.policy.formulas import FIGURE_NAMES
from ledger.book.arguments import read_argument
from ledger.book.book import Book, KnownAt, as_of
from ledger.book.holders import Directory, folded, holders
from ledger.reports import Report
from ledger.store.policy_list import MOST_ENTRIES_TO_CATCH_UP, earliest_date, touched
from ledger.valuation.values import STATUS_NAMES

if TYPE_CHECKING:
    from ledger.valuation.book_on_day import Sheet

SORTABLE = ("policy", "name", "tariff", "status", *FIGURE_NAMES)
_DATES_KEPT = 4
_YEAR_ENDS_SHOWN = 16


class Listed(NamedTuple):
    policy: str
    name: str | None
    birth_date: date | None
    tariff: str
    status: str
    currency: str
    pension: Decimal
    capital: Decimal
    capital_reserve: Decimal
    deckungskapital: Decimal
    accrued_pension: Decimal
    unearned_premium: Decimal
    total_reserve: Decimal


class TariffTotal(NamedTuple):
    """`policies` counts the ended too, and `pension` those that are only insured so far."""

    tariff: str | None
    currency: str
    policies: int
    pension: Decimal
    capital: Decimal
    capital_reserve: Decimal
    deckungskapital: Decimal
    accrued_pension: Decimal
    unearned_premium: Decimal
    total_reserve: Decimal
    negative_deckungskapital: Decimal
    in_force: int
    pension_in_payment: Decimal


class Reserve(NamedTuple):
    date: date
    currency: str
    total_reserve: Decimal


class Browsing:
    def __init__(self, book: Book) -> None:
        self._book = book
        self._directory = Directory(book)
        self._lock = threading.Lock()
        self._sheets: dict[Day, Sheet] = {}
        self._reserves: tuple[int, dict[Day, Counter[str]]] = 0, {}
        self._earliest = 0, date.max

    def policies(
        self,
        at: date,
        *,
        search: str = "",
        tariff: str | None = None,
        status: str | None = None,
        sort: str = "policy",
        offset: int = 0,
        limit: int = 50,
        known_at: KnownAt = None,
        also: Container[str] = (),
    ) -> Report[Listed]:
        """One page. The fact `matches` counts the rows of all pages.

        Each word of `search` must be in the number or in the latest name, unless the policy is
        `also` found. A minus before `sort` turns the order round.
        """
        column, descending = sort.removeprefix("-"), sort.startswith("-")
        read_argument("sort", choice(*SORTABLE).read, column)
        book, head = self._book, self._book.pin(known_at)
        sheet = self._sheet(to_day(at), head.position)
        rows: Any = sheet.order(column, descending and column != "name")
        if tariff or status:
            rows = rows[sheet.having(tariff, status)[rows]]
        words = folded(search).split()
        # Also without a search, so that an erased name does not stay in memory.
        if words or column == "name" or self._directory.is_loaded:
            names = self._directory.names(book.pin().position)
        if words:
            texts = ((own, f"{folded(own)} {names[own]}") for own in sheet.policies[rows])
            fits = (own in also or all(w in text for w in words) for own, text in texts)
            rows = rows[[n for n, does in enumerate(fits) if does]]
        if column == "name":
            keys = [names[policy] for policy in sheet.policies[rows]]
            rows = rows[sorted(range(len(keys)), key=keys.__getitem__, reverse=descending)]
        shown = rows[offset : offset + limit].tolist()
        known = holders(book, sheet.policies[shown].tolist(), head.position)
        lines = [
            (
                *(sheet.policies[row], *known[sheet.policies[row]], name),
                *(STATUS_NAMES[sheet.status[row]], book.catalogue.tariff(name).currency),
                *sheet.cents[row].tolist(),
            )
            for row in shown
            for name in [sheet.tariff_names[sheet.tariffs[row]]]
        ]
        facts = {"date": at, "matches": len(rows), **as_of(head)}
        return Report(f"Policies at {at}", Listed, lines, facts=facts)

    def totals(self, at: date, *, known_at: KnownAt = None) -> Report[TariffTotal]:
        """A policy counts under the tariff that it was opened on."""
        head = self._book.pin(known_at)
        rows: list[tuple[Any, ...]] = [
            (name, self._book.catalogue.tariff(name).currency, count, *cents)
            for name, count, cents in self._sheet(to_day(at), head.position).sums
        ]
        report = Report(f"Totals at {at}", TariffTotal, rows, facts={"date": at, **as_of(head)})
        return report.with_totals(
            (None, own, *map(sum, zip(*(row[2:] for row in rows if row[1] == own), strict=True)))
            for own in sorted({row[1] for row in rows})
        )

    def reserve_over_time(self, until: date, *, known_at: KnownAt = None) -> Report[Reserve]:
        """At year-ends, evenly spread since the first event, and on `until` itself."""
        head = self._book.pin(known_at)
        with self._lock:
            first = min(self._first_date(head.position), until).year - 1
            step = -(-(until.year - first) // _YEAR_ENDS_SHOWN)
            ends = [date(year, 12, 31) for year in range(first, until.year, step)]
            sums = self._reserves_on(list(map(to_day, ends)), head.position)
        last = self.totals(until, known_at=head.position).totals
        report = Report(f"Total reserve up to {until}", Reserve, facts=as_of(head))
        for total in last:
            report.add_rows(
                (day, total.currency, sums[to_day(day)][total.currency]) for day in ends
            )
            report.add_rows([(until, total.currency, to_cents(total.total_reserve))])
        return report

    def recorded_references(self, references: Sequence[str]) -> int:
        """How many of them the ledger holds."""
        with self._book.database.reading() as reader:
            return len(reader.referenced(references))

    def _sheet(self, day: Day, position: int) -> Sheet:
        from ledger.valuation.book_on_day import read_sheet

        sheet = self._sheets.get(day)
        if sheet is not None and sheet.position == position:
            return sheet
        with self._lock:
            sheet = self._sheets.pop(day, None)
            if sheet is None or (changed := self._changed(sheet.position, position)) is None:
                sheet = read_sheet(self._book, None, day, position)
            else:
                fresh = read_sheet(self._book, changed, day, position, sheet.tariff_names)
                sheet = sheet.replacing(changed, fresh)
            self._sheets = dict([*self._sheets.items(), (day, sheet)][-_DATES_KEPT:])
        return sheet

    def _reserves_on(self, days: list[Day], position: int) -> dict[Day, Counter[str]]:
        from ledger.valuation.book_on_day import reserves

        known, kept = self._reserves
        changed = self._changed(known, position) if kept else None
        sums = {} if changed is None else {day: own.copy() for day, own in kept.items()}
        if changed:
            before, after = (reserves(self._book, changed, [*sums], at) for at in (known, position))
            for day, own in sums.items():
                own.subtract(before[day])
                own.update(after[day])
        if missing := [day for day in days if day not in sums]:
            sums |= reserves(self._book, None, missing, position)
        self._reserves = position, sums
        return sums

    def _changed(self, known: int, position: int) -> list[str] | None:
        if abs(position - known) > MOST_ENTRIES_TO_CATCH_UP:
            return None
        with self._book.database.reading() as reader:
            return touched(reader, known, position)

    def _first_date(self, position: int) -> date:
        known, first = self._earliest
        if position > known:
            with self._book.database.reading() as reader:
                found = earliest_date(reader, known, position)
            first = min(first, date.fromisoformat(found) if found else first)
            self._earliest = position, first
        return first

"""Pay-runs, which settle what has fallen due."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple

from engine.calendar import to_day
from ledger.book.book import Book, as_of
from ledger.book.catalogue import PAY_RUN
from ledger.book.office import Office, Scope
from ledger.book.workers import POLICIES_IN_A_RANGE
from ledger.refusals import UnknownPayRun
from ledger.reports import Report
from ledger.store.chain import DetailsDigest
from ledger.store.codec import from_json, to_json
from ledger.store.reader import Selection
from ledger.valuation.closes import require_near
from ledger.valuation.payments import direction, owed


class Settlement(NamedTuple):
    """`cause` is `due`, `arrears` (owed for a period already run) or `claim` (paid too much).

    A claim goes against the usual direction of its kind.
    """

    policy: str
    layer: str
    date: date
    kind: str
    direction: str
    currency: str
    amount: Decimal
    cause: str


class PayRun(NamedTuple):
    number: int
    to: date
    lines: int
    recorded_at: datetime
    recorded_by: str
    position: int


def unsettled_part(
    book: Book, selection: Selection, last: date, position: int
) -> list[tuple[str, str]]:
    """For each policy with anything open, its lines as a pay-run stores them."""
    policies = {policy.name: policy for policy in book.policies(selection, position)}
    runs = book.catalogue.entries(PAY_RUN, position)
    # Earlier runs count by what they recorded, not by what today's rules would have paid.
    earlier = defaultdict(list)
    with book.database.reading() as reader:
        for run in runs:
            for name, content in reader.details(run.position, selection):
                earlier[name].append(content)
    run_until, until = max((run.date for run in runs), default=""), last.isoformat()
    rows = []
    for name in sorted(policies.keys() | earlier.keys()):
        open_items = owed(policies.get(name), to_day(last))
        for content in earlier[name]:
            for day, layer, kind, currency, cents, _ in from_json(content):
                if day <= until:
                    open_items[day, layer, kind, currency] -= cents
        lines = [
            (day, *item, cents, "claim" if cents < 0 else "arrears" if day <= run_until else "due")
            for (day, *item), cents in sorted(open_items.items())
            if cents
        ]
        if lines:
            rows.append((name, to_json(lines)))
    return rows


def pay_run(office: Office, last: date, dry_run: bool) -> Report[Settlement]:
    book, workers, user = office
    report = Report(f"Pay-run to {last}", Settlement, facts={"to": last})
    digest, count = DetailsDigest(), 0
    # The lock is held from first reading to last writing, so two runs never pay the same item.
    # Rows wait in a report meanwhile: on SQLite, writing early would shut the readers out.
    stored = Report("", _Detail, rows_in_memory=POLICIES_IN_A_RANGE)
    with book.database.writing(user) as writer:
        if not dry_run:
            require_near(last, writer, "pay-run")
        scope = Scope(book, workers, (), writer.start)
        for rows in scope.over("Netting payments", unsettled_part, last):
            stored.add_rows(rows)
            digest.add(rows)
            count += len(rows)
            report.add_rows(_settlements(rows))
        if not dry_run:
            for chunk in stored.chunks():
                writer.add_details(zip(*chunk, strict=True))
            summary = {"details": str(digest), "policies": count, "lines": len(report)}
            writer.append_to_book(PAY_RUN, last.isoformat(), to_json(summary))
            report.facts["run"] = len(book.catalogue.entries(PAY_RUN, scope.head.position)) + 1
    report.facts |= as_of(writer.end)
    return report.with_totals(report.sums("currency", "direction"))


def pay_runs(book: Book) -> Report[PayRun]:
    rows = [
        (
            *(number, date.fromisoformat(run.date), from_json(run.payload)["lines"]),
            *(datetime.fromisoformat(run.recorded_at), run.recorded_by, run.position),
        )
        for number, run in enumerate(book.entries(PAY_RUN), 1)
    ]
    return Report("Pay-runs", PayRun, rows, facts=as_of(book.pin()))


def past_pay_run(book: Book, number: int) -> Report[Settlement]:
    runs = book.entries(PAY_RUN)
    if not 1 <= number <= len(runs):
        raise UnknownPayRun(f"there is no pay-run {number}; the ledger has {len(runs)}")
    run = runs[number - 1]
    facts = {"to": date.fromisoformat(run.date), "run": number, **as_of(book.pin(run.position))}
    report = Report(f"Pay-run to {run.date}", Settlement, facts=facts)
    with book.database.reading() as reader:
        for page in reader.detail_pages(run.position):
            report.add_rows(_settlements(page))
    return report.with_totals(report.sums("currency", "direction"))


class _Detail(NamedTuple):
    policy: str
    content: str


def _settlements(rows: Iterable[tuple[str, str]]) -> list[tuple[Any, ...]]:
    return [
        (
            *(policy, layer, date.fromisoformat(day), kind),
            *(direction(kind, cents), currency, abs(cents), cause),
        )
        for policy, content in rows
        for day, layer, kind, currency, cents, cause in from_json(content)
    ]

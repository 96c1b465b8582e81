"""What falls due, and the pay-runs that settle it."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple

from engine.calendar import Day, to_date, to_day
from engine.policy.layers import INCOMING
from engine.policy.payments import payments as payments_of
from engine.policy.policy import Policy
from engine.refusals import InvalidDate
from ledger.book.book import Book, as_of
from ledger.book.catalogue import PAY_RUN
from ledger.book.streams import replayed
from ledger.book.workers import POLICIES_IN_A_RANGE, Workers, selections
from ledger.refusals import UnknownPayRun
from ledger.reports import Report
from ledger.store.chain import DetailsDigest
from ledger.store.codec import from_json, to_json
from ledger.store.reader import Head, Selection
from ledger.store.schema import Entry
from ledger.valuation.closes import require_near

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


def direction(kind: str, cents: int) -> str:
    return "in" if (kind in INCOMING) == (cents > 0) else "out"


def require_period(first: date, last: date) -> None:
    if first > last:
        raise InvalidDate(f"the period starts on {first}, after its end on {last}", field="from")


def policies_in(book: Book, selection: Selection, position: int) -> Iterable[Policy]:
    with book.database.reading() as reader:
        facts = reader.facts(selection, position)
        book.catalogue.refresh(reader)
    return replayed(facts, book.catalogue.tariff)


def payments_part(
    book: Book, selection: Selection, first: Day, last: Day, position: int
) -> list[tuple[Any, ...]]:
    return [
        (policy.name, layer, to_date(day), kind, direction(kind, cents), currency, cents)
        for policy in policies_in(book, selection, position)
        for currency in [policy.tariff.currency]
        for day, layer, kind, cents, _, _ in payments_of(policy, first, last)
    ]


def payments(
    book: Book, workers: Workers, policies: Sequence[str], first: date, last: date, head: Head
) -> Report[Payment]:
    require_period(first, last)
    facts = {"from": first, "to": last, **as_of(head)}
    report = Report(f"Payments from {first} to {last}", Payment, facts=facts)
    parts = selections(book, policies, head.position)
    period = to_day(first), to_day(last), head.position
    for rows in workers.over("Listing payments", book, payments_part, parts, *period):
        report.add_rows(rows)
    return report.with_totals(report.sums("currency", "direction"))


def owed(policy: Policy | None, last: Day) -> Counter[Item]:
    """All that has fallen due up to and including the day."""
    items: Counter[Item] = Counter()
    if policy is not None:
        for day, layer, kind, cents, _, _ in payments_of(policy, policy.first_day, last):
            items[to_date(day).isoformat(), layer, kind, policy.tariff.currency] += cents
    return items


def unsettled_part(
    book: Book, selection: Selection, last: date, position: int
) -> list[tuple[str, str]]:
    """For each policy with anything open, its lines as a pay-run stores them."""
    policies = {policy.name: policy for policy in policies_in(book, selection, position)}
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
            (*item, cents, "claim" if cents < 0 else "arrears" if item[0] <= run_until else "due")
            for item, cents in sorted(open_items.items())
            if cents
        ]
        if lines:
            rows.append((name, to_json(lines)))
    return rows


def pay_run(
    book: Book, workers: Workers, user: str, last: date, dry_run: bool
) -> Report[Settlement]:
    report = Report(f"Pay-run to {last}", Settlement, facts={"to": last})
    digest, count = DetailsDigest(), 0
    # The lock is held from first reading to last writing, so two runs never pay the same item.
    # Rows wait in a report meanwhile: on SQLite, writing early would shut the readers out.
    stored = Report("", _Detail, rows_in_memory=POLICIES_IN_A_RANGE)
    with book.database.writing(user) as writer:
        if not dry_run:
            require_near(last, writer, "pay-run")
        position = writer.start.position
        parts = selections(book, (), position)
        for rows in workers.over("Netting payments", book, unsettled_part, parts, last, position):
            stored.add_rows(rows)
            digest.add(rows)
            count += len(rows)
            report.add_rows(_settlements(rows))
        if not dry_run:
            for chunk in stored.chunks():
                writer.add_details(zip(*chunk, strict=True))
            summary = {"details": str(digest), "policies": count, "lines": len(report)}
            writer.append_to_book(PAY_RUN, last.isoformat(), to_json(summary))
            report.facts["run"] = len(book.catalogue.entries(PAY_RUN, position)) + 1
    report.facts |= as_of(writer.end)
    return report.with_totals(report.sums("currency", "direction"))


def pay_runs(book: Book) -> Report[PayRun]:
    rows = [
        (
            *(number, date.fromisoformat(run.date), from_json(run.payload)["lines"]),
            *(datetime.fromisoformat(run.recorded_at), run.recorded_by, run.position),
        )
        for number, run in enumerate(_runs(book), 1)
    ]
    return Report("Pay-runs", PayRun, rows, facts=as_of(book.pin()))


def past_pay_run(book: Book, number: int) -> Report[Settlement]:
    runs = _runs(book)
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


def _runs(book: Book) -> list[Entry]:
    with book.database.reading() as reader:
        book.catalogue.refresh(reader)
    return book.catalogue.entries(PAY_RUN)


def _settlements(rows: Iterable[tuple[str, str]]) -> list[tuple[Any, ...]]:
    return [
        (
            *(policy, layer, date.fromisoformat(day), kind),
            *(direction(kind, cents), currency, abs(cents), cause),
        )
        for policy, content in rows
        for day, layer, kind, currency, cents, cause in from_json(content)
    ]

"""Pay-runs, which settle what has fallen due."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from engine import RULES_VERSION
from engine.calendar import add_months, to_day, to_text
from engine.items.moves import UNCONFIRMED
from engine.items.releases import Terms
from ledger.book.book import Book, as_of
from ledger.book.catalogue import PAY_RUN
from ledger.book.office import Office, Scope
from ledger.book.workers import POLICIES_IN_A_RANGE
from ledger.money import journal, releases
from ledger.money.releases import Runs
from ledger.money.stored import decoded, encoded
from ledger.people.office import OFFICE
from ledger.refusals import UnknownPayRun
from ledger.reports import Report
from ledger.store.chain import DetailsDigest
from ledger.store.codec import from_json, to_json
from ledger.store.reader import Selection
from ledger.store.writer import Writer
from ledger.valuation.closes import require_near
from ledger.valuation.payments import direction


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


class _Detail(NamedTuple):
    policy: str
    lines: str
    moves: str
    unconfirmed: int  # how many of its items look like history


def unsettled_part(
    book: Book, selection: Selection, last: date, position: int
) -> list[tuple[str, str]]:
    """For each policy with anything open, its lines as a pay-run stores them."""
    return [
        (row.policy, row.lines) for row in _released_part(book, selection, last, None, position)
    ]


def _released_part(
    book: Book, selection: Selection, last: date, terms: Terms | None, position: int
) -> list[_Detail]:
    """Without `terms`, no office is set, and so there are no items."""
    rows = book.stored_events(selection, position)
    with book.database.reading() as reader:
        runs = Runs.at(reader, book.catalogue, position)
        tariffs, until = book.catalogue.tariff, last.isoformat()
        found = releases.pending(reader, tariffs, runs, rows, until, by_role=terms is not None)
        moves = (
            releases.moves(reader, runs, found, terms, selection, position)
            if terms
            else [[] for _ in found]
        )
        run_until = runs.furthest.date
        return [
            _Detail(
                each.policy,
                releases.stored_lines(each.changes, run_until),
                encoded(own),
                sum(move.target.state == UNCONFIRMED for move in own),
            )
            for each, own in zip(found, moves, strict=True)
        ]


def pay_run(office: Office, last: date, dry_run: bool, settled: bool = False) -> Report[Settlement]:
    book, workers, user = office
    report = Report(f"Pay-run to {last}", Settlement, facts={"to": last})
    # The lock is held from first reading to last writing, so two runs never pay the same item.
    # Rows wait in a report meanwhile: on SQLite, writing early would shut the readers out.
    waiting = Report("", _Detail, rows_in_memory=POLICIES_IN_A_RANGE)
    with book.database.writing(user) as writer:
        if not dry_run:
            require_near(last, writer, "pay-run")
        book.catalogue.refresh(writer)
        terms = _terms(book, writer, last, settled) if OFFICE.read(writer, [""]) else None
        scope, unconfirmed = Scope(book, workers, (), writer.start), 0
        for rows in scope.over("Netting payments", _released_part, last, terms):
            waiting.add_rows(rows)
            unconfirmed += sum(row.unconfirmed for row in rows)
            report.add_rows(_settlements((row.policy, row.lines) for row in rows if row.lines))
        if not dry_run:
            _record_lines(writer, waiting, last, len(report))
            report.facts["run"] = len(book.catalogue.entries(PAY_RUN, scope.head.position)) + 1
            if terms:
                _record_items(writer, waiting, last, settled)
    if unconfirmed:
        report.facts["unconfirmed"] = unconfirmed
    report.facts |= as_of(writer.end)
    return report.with_totals(report.sums("currency", "direction"))


def late_day(book: Book, day: str) -> str:
    """On which to count what became known by the day: never in a period that is run or closed."""
    days = [day, *(run.date for run in book.catalogue.entries(PAY_RUN))]
    if closed := book.catalogue.closed_until:
        days.append(str(date.fromisoformat(closed) + timedelta(days=1)))
    return max(days)


def year_before(day: date) -> str:
    return to_text(add_months(to_day(day), -12))


def _terms(book: Book, writer: Writer, last: date, settled: bool) -> Terms:
    run_until = max((run.date for run in book.catalogue.entries(PAY_RUN)), default="")
    today = datetime.fromisoformat(writer.recorded_at).date()
    return Terms(
        settled, run_until, late_day(book, last.isoformat()), year_before(today), year_before(last)
    )


def _record_lines(writer: Writer, waiting: Report[_Detail], last: date, lines: int) -> None:
    digest, count = DetailsDigest(), 0
    for policies, contents, *_ in waiting.chunks():
        rows = [row for row in zip(policies, contents, strict=True) if row[1]]
        writer.add_details(rows)
        digest.add(rows)
        count += len(rows)
    summary = {"details": str(digest), "policies": count, "lines": lines}
    writer.append_to_book(
        PAY_RUN, last.isoformat(), to_json(summary | {"rules_version": RULES_VERSION})
    )


def _record_items(writer: Writer, waiting: Report[_Detail], last: date, settled: bool) -> None:
    run, draft = writer.end.position, journal.Draft(writer)
    for policies, _, contents, _ in waiting.chunks():
        draft.add(dict(zip(policies, map(decoded, policies, contents), strict=True)))
    draft.record(journal.ITEMS, last.isoformat(), {"run": run, "settled": settled})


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


def _settlements(rows: Iterable[tuple[str, str]]) -> list[tuple[Any, ...]]:
    return [
        (
            *(policy, layer, date.fromisoformat(day), kind),
            *(direction(kind, cents), currency, abs(cents), cause),
        )
        for policy, content in rows
        for day, layer, kind, currency, cents, cause in from_json(content)
    ]

"""Pay-runs, which settle what has fallen due."""

from __future__ import annotations

import os
import pickle
from collections.abc import Iterable, Iterator
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cache
from tempfile import SpooledTemporaryFile
from typing import IO, Any, NamedTuple

from engine import RULES_VERSION
from engine.calendar import add_months, to_day, to_text
from engine.items.releases import Terms
from ledger.book.book import Book, as_of
from ledger.book.catalogue import PAY_RUN
from ledger.book.office import Office, Scope
from ledger.money import journal
from ledger.money.run_rows import released_part
from ledger.people.office import OFFICE
from ledger.refusals import UnknownPayRun
from ledger.reports import Chunk, Report
from ledger.store.chain import DetailsDigest
from ledger.store.codec import from_json, to_json
from ledger.store.reader import Selection
from ledger.store.writer import Writer
from ledger.valuation.closes import require_near
from ledger.valuation.payments import direction

_BYTES_IN_MEMORY = 1 << 20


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


class _Prepared(NamedTuple):
    """As a worker hands a part over, so that little is left to the one process that writes."""

    listed: Chunk
    lines: bytes
    items: bytes
    unconfirmed: int


def _prepared(
    book: Book, selection: Selection, last: date, terms: Terms | None, position: int
) -> _Prepared:
    part = released_part(book, selection, last, terms, position)
    items = pickle.dumps((part.moves, part.held, part.days))
    return _Prepared(_settlements(part.lines), pickle.dumps(part.lines), items, part.unconfirmed)


def pay_run(office: Office, last: date, dry_run: bool, settled: bool = False) -> Report[Settlement]:
    book, _, user = office
    report = Report(f"Pay-run to {last}", Settlement, facts={"to": last})
    # The lock is held from first reading to last writing, so two runs never pay the same item.
    # Parts wait in a file meanwhile: on SQLite, writing early would shut the readers out.
    lines, items = (SpooledTemporaryFile(_BYTES_IN_MEMORY) for _ in range(2))  # noqa: SIM115
    crew = office.workers.standing_by(book)
    with crew as workers, lines, items, book.database.writing(user) as writer:
        if not dry_run:
            require_near(last, writer, "pay-run")
        book.catalogue.refresh(writer)
        terms = _terms(book, writer, last, settled) if OFFICE.read(writer, [""]) else None
        scope, unconfirmed = Scope(book, workers, (), writer.start), 0
        for part in scope.over("Netting payments", _prepared, last, terms):
            report.add(part.listed)
            lines.write(part.lines)
            items.write(part.items)
            unconfirmed += part.unconfirmed
        if not dry_run:
            _record_lines(writer, _parts(lines), last, len(report))
            report.facts["run"] = len(book.catalogue.entries(PAY_RUN, scope.head.position)) + 1
            if terms:
                _record_items(writer, _parts(items), last, settled)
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


def _parts(waiting: IO[bytes]) -> Iterator[Any]:
    end = waiting.seek(0, os.SEEK_END)
    waiting.seek(0)
    while waiting.tell() < end:
        yield pickle.load(waiting)


def _record_lines(writer: Writer, parts: Iterable[Any], last: date, lines: int) -> None:
    digest, count = DetailsDigest(), 0
    for rows in parts:
        writer.add_details(rows)
        digest.add(rows)
        count += len(rows)
    summary = {"details": str(digest), "policies": count, "lines": lines}
    writer.append_to_book(
        PAY_RUN, last.isoformat(), to_json(summary | {"rules_version": RULES_VERSION})
    )


def _record_items(writer: Writer, parts: Iterable[Any], last: date, settled: bool) -> None:
    run, draft = writer.end.position, journal.Draft(writer)
    for moves, held, days in parts:
        draft.add_stored(moves, held, days)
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
            report.add(_settlements(page))
    return report.with_totals(report.sums("currency", "direction"))


def _settlements(rows: Iterable[tuple[str, str]]) -> Chunk:
    # One object for each day, so that few are sent between processes.
    read_day = cache(date.fromisoformat)
    found = [
        (policy, layer, read_day(day), kind, direction(kind, cents), currency, abs(cents), cause)
        for policy, content in rows
        for day, layer, kind, currency, cents, cause in from_json(content)
    ]
    return list(map(list, zip(*found, strict=True)))

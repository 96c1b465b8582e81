"""The movement of the reserve, pay-runs, and closing a period."""

from __future__ import annotations

import threading
from datetime import date
from itertools import groupby
from typing import Any

from fastapi import APIRouter
from starlette.responses import Response

from engine.refusals import Refusal
from ledger.refusals import VersionConflict
from ledger.reports import Report
from ledger.valuation.restatements import restatements
from ledger.web import typed
from ledger.web.charts import waterfall
from ledger.web.reports import Paging, download
from ledger.web.visit import Admin, Clerk, Viewer, Visit, see

router = APIRouter()
# The second half of a double click waits here, and then finds the work done.
_ONE_AT_A_TIME = threading.Lock()


@router.get("/movement")
def movement(visit: Viewer) -> Response:
    ledger, year = visit.ledger, date.today().year - 1
    first, last = visit.day("from", date(year - 1, 12, 31)), visit.day("to", date(year, 12, 31))
    tariff, position = visit.text("tariff") or None, visit.position()
    report, tables = None, []
    try:
        if not visit.errors:
            report = visit.request.app.state.reports.get(
                ("movement", first, last, tariff, position),
                lambda: ledger.movement(start=first, end=last, tariff=tariff, known_at=position),
            )
    except Refusal as refusal:
        visit.refuse(refusal, "from", "to", "tariff")
    if report is not None and (wanted := visit.text("download")):
        return download(report, f"movement-{first}-{last}", wanted, visit.words.language)
    for currency, group in groupby(report or (), lambda row: row.currency):
        lines = [row for row in group if row.amount or row.line in ("opening", "closing")]
        bars, base = waterfall([float(row.amount) for row in lines])
        tables.append((currency, list(zip(lines, bars, strict=True)), base))
    return visit.page(
        "movement.html",
        report=report,
        tables=tables,
        restated=[] if report is None else restatements(report),
        tariffs=[
            (line.name, line.name) for line in ledger.tariffs() if line.source == "registered"
        ],
        query={"from": first, "to": last, "tariff": tariff, "known_at": position},
    )


@router.get("/pay-runs")
def pay_runs(visit: Viewer) -> Response:
    visit.day("to", date.today())
    return visit.page("pay_runs.html", runs=visit.ledger.pay_runs())


@router.api_route("/pay-runs/new", methods=["GET", "POST"])
def new_pay_run(visit: Clerk) -> Response:
    ledger, last = visit.ledger, visit.day("to", date.today())
    if visit.errors:
        return pay_runs(visit)
    if visit.request.method == "POST":
        with _ONE_AT_A_TIME:
            seen = visit.whole("position")
            for run in ledger.pay_runs():
                if (run.position, run.to) == (seen + 1, last):
                    return see(f"/pay-runs/{run.number}")
            if ledger.seal().position == seen:
                try:
                    return see(f"/pay-runs/{ledger.pay_run(last).facts['run']}")
                except Refusal as refusal:
                    visit.refuse(refusal.at(field="to"), "to")
                    return pay_runs(visit)
        visit.refuse(VersionConflict("the ledger has changed since the preview"))
    report = visit.request.app.state.reports.get(
        ("pay-run", last, ledger.seal().position), lambda: ledger.pay_run(last, dry_run=True)
    )
    return _settlements(visit, report, f"pay-run-preview-{last}", {"to": last})


@router.get("/pay-runs/{number}")
def pay_run(visit: Viewer, number: int) -> Response:
    return _settlements(visit, visit.ledger.past_pay_run(number), f"pay-run-{number}", {})


def _settlements(visit: Visit, report: Report[Any], name: str, query: dict[str, Any]) -> Response:
    if wanted := visit.text("download"):
        return download(_named(visit, report), name, wanted, visit.words.language)
    paging = Paging.of(visit.whole("page", 1), len(report))
    return visit.page("pay_run.html", report=report, paging=paging, query=query)


@router.get("/closes")
def closes(visit: Viewer) -> Response:
    found = visit.ledger.closes()
    year = found[-1].date.year + 1 if found else date.today().year - 1
    visit.day("date", date(year, 12, 31))
    return visit.page("closes.html", closes=found)


@router.api_route("/closes/new", methods=["GET", "POST"])
def new_close(visit: Admin) -> Response:
    ledger, day = visit.ledger, visit.day("date", date(date.today().year - 1, 12, 31))
    if visit.errors:
        return closes(visit)
    with _ONE_AT_A_TIME:
        if any(close.date == day for close in ledger.closes()):
            return see(f"/closes/{day}")
        if visit.request.method == "POST":
            try:
                ledger.close(day)
            except Refusal as refusal:
                visit.refuse(refusal.at(field="date"), "date")
                return closes(visit)
            return see(f"/closes/{day}")
    totals = ledger.browsing.totals(day)
    return visit.page("close_preview.html", day=day, totals=totals, is_ahead=day >= date.today())


@router.get("/closes/{day}")
def close(visit: Viewer, day: str) -> Response:
    report = visit.ledger.closed_values(typed.day(day))
    if wanted := visit.text("download"):
        return download(
            _named(visit, report), f"close-{report.facts['date']}", wanted, visit.words.language
        )
    entry = next(close for close in visit.ledger.closes() if close.date == report.facts["date"])
    paging = Paging.of(visit.whole("page", 1), len(report))
    return visit.page("close.html", report=report, entry=entry, paging=paging)


def _named(visit: Visit, report: Report[Any]) -> Report[Any]:
    return visit.ledger.with_names(report) if visit.text("names") else report

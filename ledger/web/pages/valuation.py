"""The movement of the reserve, and closing a period."""

from __future__ import annotations

from datetime import date
from functools import partial
from itertools import groupby

from fastapi import APIRouter, Response

from ledger.valuation.restatements import restatements
from ledger.web import entries
from ledger.web.charts import waterfall
from ledger.web.confirmation import confirmed
from ledger.web.visit import Admin, Viewer

router = APIRouter()


@router.get("/movement")
def movement(visit: Viewer) -> Response:
    ledger, year = visit.ledger, date.today().year - 1
    first, last = visit.day("from", date(year - 1, 12, 31)), visit.day("to", date(year, 12, 31))
    tariff, position = visit.text("tariff") or None, visit.position()
    moved = partial(ledger.movement, start=first, end=last, tariff=tariff, known_at=position)
    kept = partial(visit.kept, (first, last, tariff, position), moved)
    report = None if visit.errors else visit.attempt(kept, "from", "to", "tariff")
    if file := visit.file(report, f"movement-{first}-{last}"):
        return file
    tables = []
    for currency, group in groupby(report or (), lambda row: row.currency):
        lines = [row for row in group if row.amount or row.line in ("opening", "closing")]
        bars, base = waterfall([float(row.amount) for row in lines])
        tables.append((currency, list(zip(lines, bars, strict=True)), base))
    return visit.page(
        "valuation/movement.html",
        report=report,
        tables=tables,
        restated=[] if report is None else restatements(report),
        tariffs=[
            (line.name, line.name) for line in ledger.tariffs() if line.source == "registered"
        ],
        query={"from": first, "to": last, "tariff": tariff, "known_at": position},
    )


@router.get("/closes")
def closes(visit: Viewer) -> Response:
    found = visit.ledger.closes()
    year = found[-1].date.year + 1 if found else date.today().year - 1
    visit.day("date", date(year, 12, 31))
    return visit.page("valuation/closes.html", closes=found)


@router.api_route("/closes/new", methods=["GET", "POST"])
def new_close(visit: Admin) -> Response:
    ledger, day = visit.ledger, visit.day("date", date(date.today().year - 1, 12, 31))

    def done() -> str | None:
        return f"/closes/{day}" if any(close.date == day for close in ledger.closes()) else None

    def record() -> str:
        ledger.close(day)
        return f"/closes/{day}"

    if answer := confirmed(visit, "date", form=closes, done=done, record=record):
        return answer
    totals, is_ahead = ledger.browsing.totals(day), day >= date.today()
    return visit.page("valuation/close_preview.html", day=day, totals=totals, is_ahead=is_ahead)


@router.get("/closes/{day}")
def close(visit: Viewer, day: str) -> Response:
    report = visit.ledger.closed_values(entries.day(day))
    entry = next(close for close in visit.ledger.closes() if close.date == report.facts["date"])
    file = visit.file(report, f"close-{entry.date}", names=True)
    return file or visit.table("valuation/close.html", report, entry=entry)

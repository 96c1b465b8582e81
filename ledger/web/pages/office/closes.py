"""Closing a period, on the tariffs' own bases or with a stronger one."""

from __future__ import annotations

from datetime import date
from functools import partial

from fastapi import APIRouter, Response

from ledger.web import entries
from ledger.web.confirmation import confirmed
from ledger.web.links import link
from ledger.web.pages.office.uploads import held_basis
from ledger.web.visit import Admin, Viewer, see

router = APIRouter()


@router.get("/closes")
def closes(visit: Viewer) -> Response:
    """It proposes the next year-end that is over, and no day if there is none."""
    found, today = visit.ledger.closes(), date.today()
    last = found[-1].date if found else date(today.year - 2, 12, 31)
    year_end = date(last.year + (last == date(last.year, 12, 31)), 12, 31)
    if year_end < today:
        visit.day("date", year_end)
    return visit.page("valuation/closes.html", closes=found)


@router.api_route("/closes/new", methods=["GET", "POST"])
def new_close(visit: Admin) -> Response:
    ledger = visit.ledger
    if "date" in visit.typed and not visit.text("date"):
        visit.attempt(lambda: entries.day(""))
        return closes(visit)
    day, basis = visit.day("date", date(date.today().year - 1, 12, 31)), held_basis(visit)
    if visit.text("step") == "basis" and not visit.errors:
        return see(link("/closes/new", date=day, upload=visit.text("upload")))
    revalued = None
    if basis and not visit.is_posted and not visit.errors:
        revalued = visit.attempt(partial(ledger.revalue, at=day, basis=basis))

    def done() -> str | None:
        return f"/closes/{day}" if any(close.date == day for close in ledger.closes()) else None

    def record() -> str:
        ledger.close(day, basis=basis)
        return f"/closes/{day}"

    if answer := confirmed(visit, "date", form=closes, done=done, record=record):
        return answer
    visit.will_wait = ledger.approvals.rule().closes  # a rehearsal would value the book again
    totals, is_ahead = ledger.browsing.totals(day), day >= date.today()
    return visit.page(
        "valuation/close_preview.html", day=day, totals=totals, is_ahead=is_ahead, revalued=revalued
    )


@router.get("/closes/{day}")
def close(visit: Viewer, day: str) -> Response:
    report = visit.ledger.closed_values(entries.day(day))
    entry = next(close for close in visit.ledger.closes() if close.date == report.facts["date"])
    file = visit.file(report, f"close-{entry.date}", names=True)
    return file or visit.table("valuation/close.html", report, entry=entry)

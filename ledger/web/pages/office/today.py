"""The first page, the first steps of a new ledger, and the search."""

from __future__ import annotations

from datetime import date
from typing import Any

from fastapi import APIRouter, Response

from ledger.web.pages.book import QUERY, book
from ledger.web.visit import Viewer, Visit

router = APIRouter()
_LONGEST_SEARCH = 200
_COMING_SHOWN = 8


@router.get("/")
def today(visit: Viewer) -> Response:
    # The book was here in release 0.1.0, and links to it carry its query.
    if not QUERY.isdisjoint(visit.typed):
        return book(visit)
    ledger = visit.ledger
    steps = _steps(visit)
    if not steps["has_policies"]:
        return visit.page("office/setup.html", **steps)
    agenda = ledger.overview.agenda()
    return visit.page(
        "office/today.html",
        **steps,
        today=date.today(),
        agenda=agenda,
        coming=agenda.coming[:_COMING_SHOWN],
        approvals=len(ledger.approvals.waiting()),
    )


@router.get("/coming")
def coming(visit: Viewer) -> Response:
    report = visit.ledger.overview.agenda().coming
    return visit.file(report, "coming") or visit.table("office/coming.html", report)


@router.get("/setup")
def setup(visit: Viewer) -> Response:
    return visit.page("office/setup.html", **_steps(visit))


@router.get("/search")
def search(visit: Viewer) -> Response:
    found = visit.ledger.overview.search(visit.text("q")[:_LONGEST_SEARCH])
    dead = visit.ledger.overview.with_dead_insured(row.key for row in found if row.status)
    return visit.page("office/search.html", found=found, dead=dead)


def _steps(visit: Visit) -> dict[str, Any]:
    ledger = visit.ledger
    return {
        "office": ledger.people.office(),
        "has_tariffs": any(line.source == "registered" for line in ledger.tariffs()),
        "has_policies": ledger.overview.has_policies(),
        "has_begun": bool(ledger.closes() or ledger.pay_runs()),
    }

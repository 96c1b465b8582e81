"""The revaluation, expected cash flows, and experience. They record nothing."""

from __future__ import annotations

from datetime import date
from decimal import Decimal, InvalidOperation
from functools import partial

from fastapi import APIRouter, Response

from engine.refusals import InvalidValue, quoted
from ledger.web.links import link
from ledger.web.pages.office.uploads import held_basis
from ledger.web.visit import Viewer, Visit, see

router = APIRouter()


@router.api_route("/revaluation", methods=["GET", "POST"])
def revaluation(visit: Viewer) -> Response:
    """Posting only hands the basis over; the figures have an address of their own."""
    is_asked = "at" in visit.typed
    at, basis, shift = visit.day("at", date.today()), held_basis(visit), _shift(visit)
    query = {"at": at, "shift": visit.text("shift"), "upload": visit.text("upload")}
    if visit.is_posted and not visit.errors:
        return see(link("/revaluation", **query))
    report, position = None, visit.ledger.seal().position
    if is_asked and not visit.errors:
        revalue = partial(
            visit.ledger.revalue, at=at, basis=basis, interest_shift=shift, known_at=position
        )
        report = visit.attempt(partial(visit.kept, (*query.values(), position), revalue), "at")
    file = visit.file(report, f"revaluation-{at}", names=True)
    return file or visit.table("office/revaluation.html", report, query=query)


@router.get("/cashflows")
def cashflows(visit: Viewer) -> Response:
    is_asked, report = "at" in visit.typed, None
    at, position = visit.day("at", date.today()), visit.ledger.seal().position
    if is_asked and not visit.errors:
        expected = partial(visit.ledger.cashflows, at=at, known_at=position)
        report = visit.attempt(partial(visit.kept, (at, position), expected), "at")
    file = visit.file(report, f"cashflows-{at}")
    return file or visit.table("office/cashflows.html", report, query={"at": at})


@router.get("/experience")
def experience(visit: Viewer) -> Response:
    is_asked, report, year = "from" in visit.typed, None, date.today().year - 1
    first, last = visit.day("from", date(year, 1, 1)), visit.day("to", date(year, 12, 31))
    position = visit.ledger.seal().position
    if is_asked and not visit.errors:
        counted = partial(visit.ledger.experience, start=first, end=last, known_at=position)
        report = visit.attempt(partial(visit.kept, (first, last, position), counted), "from", "to")
    file = visit.file(report, f"experience-{first}-{last}")
    return file or visit.table("office/experience.html", report, query={"from": first, "to": last})


def _shift(visit: Visit) -> float:
    """Typed in percentage points."""
    text = visit.text("shift").replace("\N{MINUS SIGN}", "-").replace(",", ".").removesuffix("%")
    try:
        if -10 <= (points := Decimal(text or 0)) <= 10:
            return float(points / 100)
    except InvalidOperation:
        pass
    cause = f"{quoted(text)} is no number from -10 to 10; half a point less is -0.5"
    visit.errors["shift"] = InvalidValue(cause)
    return 0.0

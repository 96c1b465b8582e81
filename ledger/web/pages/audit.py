"""The audit replay, the journal and the export."""

from __future__ import annotations

from fastapi import APIRouter, Response

from ledger.web.reports import ROWS_ON_A_PAGE, attachment
from ledger.web.visit import Viewer

router = APIRouter()


@router.api_route("/verify", methods=["GET", "POST"])
def verify(visit: Viewer) -> Response:
    """It changes nothing, but takes long: a link from elsewhere must not set it off."""
    ledger, seal = visit.ledger, visit.text("seal") or None
    verification = visit.attempt(lambda: ledger.verify(seal), "seal") if visit.is_posted else None
    return visit.page("audit/verify.html", verification=verification)


@router.get("/journal")
def journal(visit: Viewer) -> Response:
    lines = visit.ledger.journal(last=visit.whole("last") or None, count=ROWS_ON_A_PAGE)
    return visit.page("audit/journal.html", lines=lines, step=ROWS_ON_A_PAGE)


@router.get("/export")
def export(visit: Viewer) -> Response:
    return attachment(visit.ledger.export_lines(), "ledger.jsonl", "application/x-ndjson")

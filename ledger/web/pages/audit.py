"""The audit replay, the journal, the movement by policy and the export."""

from __future__ import annotations

from datetime import date
from functools import partial

from fastapi import APIRouter, Response

from engine.events import RECORDABLE
from ledger.valuation.policy_view import HistoryLine
from ledger.web.reports import ROWS_ON_A_PAGE, attachment
from ledger.web.visit import Viewer

router = APIRouter()
_MOST_DOWNLOADED = 100_000
_OTHER_KINDS = (
    *("reversal", "erasure", "tariff", "import", "close", "pay_run", "office", "person", "link"),
    *("unlink", "died", "hold", "release", "instalment", "items", "confirmation", "settlement"),
    *("order", "cancellation", "statement", "status", "match", "unmatch", "receipt", "rejection"),
    *("write_off", "undoing", "request", "approval", "decline"),
    *("declared_bonus", "reversed_bonus", "tariff_closing", "account_hold"),
)


@router.api_route("/verify", methods=["GET", "POST"])
def verify(visit: Viewer) -> Response:
    """It changes nothing, but takes long: a link from elsewhere must not set it off."""
    ledger, seal = visit.ledger, visit.text("seal") or None
    verification = visit.attempt(lambda: ledger.verify(seal), "seal") if visit.is_posted else None
    return visit.page("audit/verify.html", verification=verification)


@router.get("/journal")
def journal(visit: Viewer) -> Response:
    names = "user", "kind", "from", "to", "restatements"
    is_download = bool(visit.text("download"))
    listed = partial(
        visit.ledger.journal,
        last=visit.whole("last") or None,
        count=_MOST_DOWNLOADED if is_download else ROWS_ON_A_PAGE + 1,
        user=visit.text("user") or None,
        kind=visit.text("kind") or None,
        start=visit.any_day("from"),
        end=visit.any_day("to"),
        restatements=bool(visit.text("restatements")),
    )
    lines = None if visit.errors else visit.attempt(listed, *names)
    return visit.file(lines, "journal") or visit.page(
        "audit/journal.html",
        lines=lines,
        step=ROWS_ON_A_PAGE,
        most=_MOST_DOWNLOADED,
        kinds=sorted({*RECORDABLE, *_OTHER_KINDS}),
        query={name: visit.text(name) for name in names},
    )


@router.get("/movement/{line}")
def movement_by_policy(visit: Viewer, line: str) -> Response:
    ledger, year = visit.ledger, date.today().year - 1
    first, last = visit.day("from", date(year - 1, 12, 31)), visit.day("to", date(year, 12, 31))
    tariff, position = visit.text("tariff") or None, visit.position()
    if visit.errors:
        raise next(iter(visit.errors.values()))
    report = visit.kept(
        (first, last, tariff, position),
        lambda: ledger.movement_by_policy(
            line, start=first, end=last, tariff=tariff, known_at=position
        ),
    )

    def events(policy: str) -> list[HistoryLine]:
        """Those of the period; for a restatement, those that came after the close."""
        history = ledger.history(policy, known_at=position)
        if line != "restatements":
            return [own for own in history if first < own.date <= last and not own.reversed_by]
        closed = next(close.position for close in ledger.closes() if close.date == first)
        return [own for own in history if own.date <= first and own.position > closed]

    return visit.file(report, f"movement-{line}-{first}-{last}", names=True) or visit.table(
        "audit/movement_line.html",
        report,
        line=line,
        events=events,
        query={"from": first, "to": last, "tariff": tariff, "known_at": position},
    )


@router.get("/export")
def export(visit: Viewer) -> Response:
    return attachment(visit.ledger.export_lines(), "ledger.jsonl", "application/x-ndjson")

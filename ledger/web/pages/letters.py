"""Letters: who gets one and who is left out, and then the PDF."""

from __future__ import annotations

from datetime import date, timedelta

from fastapi import APIRouter, Response

from engine.refusals import InvalidValue
from ledger.letters.kinds import KINDS, REASONS, STATEMENT, TAX
from ledger.letters.run import LETTERS_IN_A_DOWNLOAD, Run
from ledger.web.reports import attachment
from ledger.web.visit import Viewer, Visit

router = APIRouter()

_FIELDS = ("policy", "party", "at", "year", "maximum_rate", "due", "language")
_LEFT_OUT_SHOWN = 100


@router.get("/letters")
def letters(visit: Viewer) -> Response:
    kind, today = visit.text("kind") or STATEMENT, date.today()
    if kind not in KINDS:
        visit.refuse(InvalidValue("there is no such kind of letter"))
        kind = STATEMENT
    visit.typed["year"] = visit.text("year") or str(today.year - 1)
    days = {"at": date(today.year - 1, 12, 31), "due": today + timedelta(days=30)}
    at, due = (visit.day(name, default) for name, default in days.items())
    own = ("at",) if kind == STATEMENT else ("year", "maximum_rate") if kind == TAX else ("due",)
    whom = {name: visit.text(name) for name in ("policy", "party", "language")}
    # A whole book takes a while, so it waits to be asked for.
    is_asked = visit.text("show") or whom["policy"] or whom["party"]
    run, position = None, visit.position()
    if refusal := visit.errors.pop("known_at", None):
        visit.refuse(refusal)
    if is_asked and not visit.errors:
        run = visit.attempt(lambda: _run(visit, kind, at, due, position), *_FIELDS)
    if run and visit.text("part"):
        start = max(visit.whole("part") - 1, 0) * LETTERS_IN_A_DOWNLOAD
        if content := visit.attempt(lambda: run.pdf(start, start + LETTERS_IN_A_DOWNLOAD)):
            name = f"{kind}-{run.date}-{start + 1}.pdf"
            return attachment(iter([content]), name, "application/pdf", len(content))
    if file := visit.file(run.left_out if run else None, f"left-out-{kind}"):
        return file
    query = {"kind": kind, "show": "yes", **whom, **{name: visit.text(name) for name in own}}
    return visit.table(
        "letters/letters.html",
        run.letters if run else None,
        kind=kind,
        run=run,
        whom=whom,
        # Pinned, so that the parts of a run neither skip nor repeat a letter.
        query=query | {"known_at": run.letters.facts["position"] if run else None},
        size=LETTERS_IN_A_DOWNLOAD,
        reasons=REASONS,
        left_out=run.left_out[:_LEFT_OUT_SHOWN] if run else [],
    )


def _run(visit: Visit, kind: str, at: date, due: date, position: int) -> Run:
    return visit.ledger.letters.run(
        kind,
        *filter(None, [visit.text("policy")]),
        at=at,
        year=visit.text("year"),
        maximum_rate=visit.text("maximum_rate") or None,
        due=due,
        party=visit.text("party") or None,
        language=visit.text("language") or None,
        known_at=position,
    )

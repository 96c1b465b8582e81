"""Whether the ledger is there, and whether it is intact."""

from __future__ import annotations

from typing import Annotated

from fastapi import APIRouter, Query, Request

from ledger.audit.chain import Finding
from ledger.audit.journal import JournalLine
from ledger.valuation.movement_by_policy import PolicyMovement
from ledger.web.api.answers import Answer, Paged, shaped, whole
from ledger.web.api.calls import PREFIX, AnyDay, AnyFrom, From, Policies, To, Viewer
from ledger.web.api.schemas import (
    FLAG,
    TEXT,
    WHOLE,
    answers,
    listed,
    record,
    rows,
    totalled,
)

unguarded = APIRouter()
router = APIRouter(prefix=PREFIX)

EarlierSeal = Annotated[str | None, Query(description="An earlier seal that must still hold")]
Since = Annotated[
    str | None, Query(description="Replay only the policies recorded on after this seal")
]
_VERIFIED = record(
    ok=FLAG,
    seal=TEXT,
    policies=WHOLE,
    closes=WHOLE,
    findings=rows(Finding),
    not_checked={"type": ["string", "null"]},
)


@unguarded.get("/health", **answers(record(status=TEXT)))
def health(request: Request) -> Answer:
    """Whether the server reaches its ledger. It needs no token, and says nothing of the book."""
    request.app.state.ledger.seal()
    return {"status": "ok"}


@router.get("/verify", **answers(_VERIFIED))
def verify(ledger: Viewer, seal: EarlierSeal = None, since: Since = None) -> Answer:
    """The audit replay. It answers 200 either way: read `ok`."""
    return shaped(_VERIFIED, ledger.verify(seal, since=since))


@router.get("/journal", **answers(listed(JournalLine)))
def journal(
    ledger: Viewer,
    last: Annotated[int | None, Query(ge=0, description="The newest position to list")] = None,
    limit: Annotated[int, Query(ge=1, le=10_000, description="How many entries")] = 500,
    user: str | None = None,
    kind: str | None = None,
    start: AnyFrom = None,
    to: AnyDay = None,
    restatements: Annotated[bool, Query(description="Leave out all else")] = False,
) -> Answer:
    """The entries, newest first. `from` and `to` are days of recording."""
    who, days = {"user": user, "kind": kind}, {"start": start, "end": to}
    return whole(ledger.journal(last=last, count=limit, restatements=restatements, **who, **days))


@router.get("/movement/{line}", **answers(totalled(PolicyMovement)))
def movement_by_policy(
    ledger: Viewer,
    line: str,
    start: From,
    to: To,
    policy: Policies,
    page: Paged,
    tariff: str | None = None,
) -> Answer:
    """Each policy's part in one line of the movement."""
    report = page.kept(
        lambda known: ledger.movement_by_policy(
            line, *policy, start=start, end=to, tariff=tariff, known_at=known
        )
    )
    return page.with_totals(report)

"""Whether the ledger is there, and whether it is intact."""

from __future__ import annotations

from typing import Annotated

from fastapi import APIRouter, Query, Request

from ledger.audit.verification import Finding
from ledger.web.api.answers import Answer, shaped
from ledger.web.api.calls import PREFIX, Viewer
from ledger.web.api.schemas import FLAG, TEXT, WHOLE, answers, record, rows

unguarded = APIRouter()
router = APIRouter(prefix=PREFIX)

EarlierSeal = Annotated[str | None, Query(description="An earlier seal that must still hold")]
_VERIFIED = record(ok=FLAG, seal=TEXT, policies=WHOLE, closes=WHOLE, findings=rows(Finding))


@unguarded.get("/health", **answers(record(status=TEXT)))
def health(request: Request) -> Answer:
    """Whether the server reaches its ledger. It needs no token, and says nothing of the book."""
    request.app.state.ledger.seal()
    return {"status": "ok"}


@router.get("/verify", **answers(_VERIFIED))
def verify(ledger: Viewer, seal: EarlierSeal = None) -> Answer:
    """The audit replay. It answers 200 either way: read `ok`."""
    return shaped(_VERIFIED, ledger.verify(seal))

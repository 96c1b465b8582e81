"""What needs doing, and the search."""

from __future__ import annotations

from typing import Annotated

from fastapi import APIRouter, Query

from ledger.overview.coming import Coming
from ledger.overview.desk import Named
from ledger.overview.search import Found
from ledger.overview.tasks import Task
from ledger.web.api.answers import Answer, plain, whole
from ledger.web.api.calls import PREFIX, Viewer
from ledger.web.api.schemas import WHOLE, answers, listed, rows

router = APIRouter(prefix=PREFIX)
_TODAY = listed(Task, approvals=WHOLE, concerned=rows(Named), coming=rows(Coming))


@router.get("/today", **answers(_TODAY))
def today(ledger: Viewer) -> Answer:
    """What needs doing, the first few whom that concerns, and what three months bring."""
    tasks, concerned, coming = ledger.overview.agenda()
    more = {"concerned": plain(concerned), "coming": plain(coming)}
    return whole(tasks) | more | {"approvals": len(ledger.approvals.waiting())}


@router.get("/search", **answers(listed(Found, total=WHOLE)))
def search(
    ledger: Viewer,
    q: Annotated[str, Query(max_length=200, description="A number, name, birth date or IBAN")],
    limit: Annotated[int, Query(ge=1, le=1000)] = 50,
) -> Answer:
    """Policies and persons, the best matches first."""
    found = ledger.overview.search(q, limit=limit)
    return whole(found) | {"total": found.facts["matches"]}

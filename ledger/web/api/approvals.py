"""Four eyes: the requests, and deciding one. A call that has to wait answers 202."""

from __future__ import annotations

from typing import Annotated, Any

from fastapi import APIRouter, Query, Response
from starlette.responses import JSONResponse

from ledger.approvals.desk import ChangeLine, RequestLine, line_of
from ledger.bound import BoundLedger
from ledger.reports import Report
from ledger.web.api.answers import Answer, Paged, plain
from ledger.web.api.calls import PREFIX, Clerk, Viewer
from ledger.web.api.schemas import (
    CAUSE,
    TEXT,
    WHOLE,
    answers,
    many,
    or_null,
    paged,
    record,
    row,
    rows,
)

router = APIRouter(prefix=f"{PREFIX}/approvals")

State = Annotated[
    str | None, Query(description="Only waiting, approved, declined, withdrawn or void")
]
Reason = Annotated[str | None, Query(description="Why it is declined")]
_REQUEST = record(
    **row(RequestLine)["properties"],
    reason=or_null(TEXT),
    changes=rows(ChangeLine),
    not_shown=WHOLE,
    warnings=many(CAUSE),
)


@router.get("", **answers(paged(RequestLine)))
def list_requests(ledger: Viewer, page: Paged, state: State = None) -> Answer:
    """The requests for approval, the newest first."""
    report = page.kept(lambda known: ledger.approvals.requests(known_at=known))
    return page.of(report.where(lambda line: state in (None, line.state)))


@router.get("/{number}", **answers(_REQUEST))
def read_request(ledger: Viewer, number: int) -> Answer:
    """A request, with what its approval records."""
    request, shown = ledger.approvals.request(number), ledger.approvals.shown(number)
    return plain(Report("", RequestLine, [line_of(request)]))[0] | {
        "reason": request.reason,
        "changes": plain(shown.report()),
        "not_shown": shown.not_shown,
        "warnings": [
            {"name": name, "detail": cause} | ({"policy": policy} if policy else {})
            for name, policy, cause in shown.warnings
        ],
    }


@router.post("/{number}/approval", **answers(_REQUEST))
def approve_request(ledger: Clerk, number: int) -> Answer:
    """Record what another user has asked for. Repeating the call records nothing."""
    return read_request(ledger, ledger.approvals.approve(number).number)


@router.post("/{number}/decline", **answers(_REQUEST))
def decline_request(ledger: Clerk, number: int, reason: Reason = None) -> Answer:
    """Turn another user's request down."""
    return read_request(ledger, ledger.approvals.decline(number, reason=reason).number)


@router.post("/{number}/withdrawal", **answers(_REQUEST))
def withdraw_request(ledger: Clerk, number: int) -> Answer:
    """Take your own request back."""
    return read_request(ledger, ledger.approvals.withdraw(number).number)


def accepted(ledger: BoundLedger, number: int) -> Response:
    location = f"{router.prefix}/{number}"
    return JSONResponse(read_request(ledger, number), 202, {"location": location})


def describe_waiting(document: dict[str, Any]) -> None:
    document["components"]["schemas"]["Request"] = _REQUEST
    content = {"application/json": {"schema": {"$ref": "#/components/schemas/Request"}}}
    waits = {"description": "If the office wants a second user's approval", "content": content}
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            if method != "get" and not path.startswith(router.prefix):
                operation["responses"]["202"] = waits

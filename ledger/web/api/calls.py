"""What every call of the API shares: its token, its body and its pages."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Annotated, Any
from urllib.parse import urlencode

from fastapi import Depends, Query, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from ledger.access.users import CLERK, VIEWER, NotSignedIn
from ledger.files.reports.output import plain_cells
from ledger.ledger import Ledger
from ledger.reports import Report
from ledger.web.refusals import MalformedRequest

PREFIX = "/api/v1"
_bearer = HTTPBearer(auto_error=False, description="A token from `policy-ledger user token`")


def _needing(role: str) -> Callable[..., Ledger]:
    def ledger_of(
        request: Request,
        given: HTTPAuthorizationCredentials | None = Depends(_bearer),  # noqa: B008
    ) -> Ledger:
        ledger: Ledger = request.app.state.ledger
        user = ledger.accounts.by_token(given.credentials) if given else None
        if user is None:
            raise NotSignedIn("send a valid API token as: Authorization: Bearer TOKEN")
        user.require(role)
        return ledger.as_user(user.name)

    return ledger_of


Reading = Annotated[Ledger, Depends(_needing(VIEWER))]
Writing = Annotated[Ledger, Depends(_needing(CLERK))]
Limit = Annotated[int, Query(ge=1, le=10_000, description="Rows on a page")]
Offset = Annotated[int, Query(ge=0, le=2**31, description="Rows to skip")]
KnownAt = Annotated[
    str | None, Query(description="Answer as at this ISO 8601 time or ledger position")
]


async def _body(request: Request, _: Writing) -> dict[str, Any]:
    """Read here and not by the framework, so that the token is checked first."""
    content = await request.body()
    try:
        body = json.loads(content, parse_float=Decimal, object_pairs_hook=_without_repeats)
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise MalformedRequest(f"the body is no valid JSON: {error}") from None
    if not isinstance(body, dict):
        raise MalformedRequest("the body must be a JSON object")
    return body


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        raise ValueError("an object has the same key twice")
    return members


Body = Annotated[dict[str, Any], Depends(_body)]


def plain(report: Report[Any], rows: Sequence[Any] | None = None) -> list[dict[str, Any]]:
    """The report's rows, or some of them, with amounts and dates as text."""
    return [
        {
            name: str(cell)
            if kind == "money" and cell is not None
            else plain_cells([cell], kind)[0]
            for (name, kind), cell in zip(report.columns, row, strict=True)
        }
        for row in (report if rows is None else rows)
    ]


def page(
    request: Request, report: Report[Any], rows: Sequence[Any], offset: int, total: int
) -> dict[str, Any]:
    """`next` is pinned to this page's position, so that no row is skipped or comes twice."""
    position, end = report.facts["position"], offset + len(rows)
    query = [
        *((k, v) for k, v in request.query_params.multi_items() if k not in ("offset", "known_at")),
        *(("known_at", position), ("offset", end)),
    ]
    return {
        "items": plain(report, rows),
        "total": total,
        "next": f"{request.scope['path']}?{urlencode(query)}" if rows and end < total else None,
        "position": position,
        "seal": report.facts["seal"],
    }

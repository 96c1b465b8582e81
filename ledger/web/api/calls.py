"""What every call of the API shares: its token, its usual parameters and its body."""

from __future__ import annotations

import json
from collections.abc import Callable
from decimal import Decimal
from difflib import get_close_matches
from typing import Annotated, Any

from fastapi import Depends, Query, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from engine.refusals import UnknownField, choices
from ledger.access.users import ADMIN, CLERK, VIEWER, NotSignedIn
from ledger.bound import BoundLedger
from ledger.web.refusals import MalformedRequest

PREFIX = "/api/v1"
_bearer = HTTPBearer(auto_error=False, description="A token from `policy-ledger user token`")


def _needing(role: str) -> Callable[..., BoundLedger]:
    def ledger_of(
        request: Request,
        given: HTTPAuthorizationCredentials | None = Depends(_bearer),  # noqa: B008
    ) -> BoundLedger:
        ledger: BoundLedger = request.app.state.ledger
        user = ledger.accounts.by_token(given.credentials) if given else None
        if user is None:
            raise NotSignedIn("send a valid API token as: Authorization: Bearer TOKEN")
        request.state.user = user
        user.require(role)
        _check_query(request)
        return ledger.as_user(user.name)

    return ledger_of


def _check_query(request: Request) -> None:
    """A mistyped `dry_run` must not record, nor a mistyped `known_at` answer for today.

    A call that reads passes over what resembles no parameter, such as a cache's key.
    """
    operation = request.app.openapi()["paths"][request.scope["route"].path_format]
    parameters = operation[request.method.lower()].get("parameters", ())
    known = [each["name"] for each in parameters if each["in"] == "query"]
    for name in (name[:100] for name in request.query_params if name not in known):
        if request.method != "GET" or get_close_matches(name.lower(), [*known, "known_at"], 1, 0.7):
            cause = "this call's query has no such parameter"
            raise UnknownField(f"{cause}; {choices(name, known)}" if known else cause, field=name)


Viewer = Annotated[BoundLedger, Depends(_needing(VIEWER))]
Clerk = Annotated[BoundLedger, Depends(_needing(CLERK))]
Admin = Annotated[BoundLedger, Depends(_needing(ADMIN))]

A_DATE: Any = {"format": "date"}
At = Annotated[str, Query(description="The day, at its end", json_schema_extra=A_DATE)]
From = Annotated[str, Query(alias="from", json_schema_extra=A_DATE)]
To = Annotated[str, Query(json_schema_extra=A_DATE)]
AnyDay = Annotated[str | None, Query(json_schema_extra=A_DATE)]
AnyFrom = Annotated[str | None, Query(alias="from", json_schema_extra=A_DATE)]
Policies = Annotated[
    list[str], Query(default_factory=list, description="Repeatable; by default the whole book")
]
KnownAt = Annotated[
    str | None, Query(description="Answer as at this ISO 8601 time or ledger position")
]


async def _body(request: Request, ledger: Clerk) -> dict[str, Any]:
    return await _viewers_body(request, ledger)


async def _viewers_body(request: Request, _: Viewer) -> dict[str, Any]:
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
ViewersBody = Annotated[dict[str, Any], Depends(_viewers_body)]

"""Refusals as the problem details of RFC 9457."""

from __future__ import annotations

import json
from typing import Any

from starlette.responses import Response

from engine.refusals import BatchRefused, Refusal
from ledger.web.refusals import status_of

MEDIA_TYPE = "application/problem+json"


def problem(refusal: Refusal) -> Response:
    status = status_of(refusal)
    body = {
        "type": f"urn:policy-ledger:refusal:{refusal.name}",
        "title": refusal.name.replace("_", " ").capitalize(),
        "status": status,
        **members(refusal),
    }
    if isinstance(refusal, BatchRefused):
        body["errors"] = list(map(members, refusal.refusals))
    headers = {"www-authenticate": "Bearer"} if status == 401 else {}
    # Escaped to ASCII, as a refusal may quote text that is not valid Unicode.
    return Response(json.dumps(body), status, headers, MEDIA_TYPE)


def members(refusal: Refusal) -> dict[str, Any]:
    where = {"policy": refusal.policy, "field": refusal.field, "place": refusal.place}
    given = {name: value for name, value in where.items() if value}
    return {"name": refusal.name, "detail": refusal.cause, **given}

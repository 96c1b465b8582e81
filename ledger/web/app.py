"""The back office and the API as one ASGI application."""

from __future__ import annotations

from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.routing import Route

from engine.refusals import InvalidValue, MissingField, Refusal
from ledger.access.users import NotSignedIn
from ledger.approvals.refusals import AwaitsApproval
from ledger.bound import BoundLedger
from ledger.ledger import Ledger
from ledger.web import api
from ledger.web.actions.action import Answered
from ledger.web.api.approvals import accepted, describe_waiting
from ledger.web.api.problems import problem
from ledger.web.api.schemas import describe
from ledger.web.guard import HEADERS, Guard, log, origin_of
from ledger.web.imports.uploads import Uploads
from ledger.web.links import link, path_of
from ledger.web.pages import ROUTERS
from ledger.web.refusals import (
    ForeignHost,
    InternalError,
    MalformedRequest,
    MethodNotAllowed,
    NotFound,
    status_of,
)
from ledger.web.reports import RecentReports
from ledger.web.visit import Visit, see


def create_app(
    ledger: Ledger, *, hosts: Iterable[str] = (), secure: bool = False, url: str = ""
) -> FastAPI:
    """It answers for loopback and for `hosts`. With `secure`, cookies only travel over TLS.

    `url` is where users reach it through a proxy. It stands for both, and may end in a prefix.
    """
    app = FastAPI(
        title="policy-ledger",
        version=version("policy-ledger"),
        # The ready-made documentation pages load scripts from another host.
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
    )
    app.state.ledger, app.state.origin = BoundLedger(ledger), origin_of(url)
    app.state.secure = secure or app.state.origin.startswith("https:")
    app.state.uploads, app.state.reports = Uploads(), RecentReports()
    app.state.answered = Answered()
    for router in ROUTERS:
        app.include_router(router, include_in_schema=False)
    for router in api.ROUTERS:
        app.include_router(router)
    app.mount("/static", StaticFiles(directory=Path(__file__).parent / "static"))
    for kind in (Refusal, HTTPException, RequestValidationError, ClientDisconnect, Exception):
        app.add_exception_handler(kind, _answer)
    app.add_exception_handler(AwaitsApproval, _waits)
    app.add_middleware(Guard, hosts=hosts, url=url, answer=_answer)
    describe(app)
    describe_waiting(app.openapi())
    return app


def _waits(request: Request, error: Exception) -> Response:
    assert isinstance(error, AwaitsApproval)
    if path_of(request.scope).startswith("/api/"):
        return accepted(request.app.state.ledger, error.number)
    return see(f"/approvals/{error.number}")


def _answer(request: Request, error: Exception) -> Response:
    refusal, path = _as_refusal(error), path_of(request.scope)
    if refusal is error and status_of(refusal) >= 500:
        log.error("%s", refusal)
        if getattr(request.state, "user", None) is None:
            # A driver's message names hosts, roles and paths.
            refusal = type(refusal)("the ledger cannot be used now; the server's log says why")
    visit = Visit(request, getattr(request.state, "user", None), errors={"": refusal})
    if path.startswith(("/api/", "/health", "/openapi.json")) or isinstance(refusal, ForeignHost):
        response = problem(refusal)
    elif isinstance(refusal, NotSignedIn):
        is_worth_returning = request.method == "GET" and visit.address != "/"
        response = see(link("/sign-in", next=visit.address if is_worth_returning else None))
    else:
        response = visit.page("refused.html")
    # The answer to an unexpected error does not pass the guard.
    response.headers.update(HEADERS | dict(getattr(error, "headers", None) or {}))
    if isinstance(refusal, MethodNotAllowed):
        response.headers["allow"] = ", ".join(_methods_at(path))
    return response


def _methods_at(path: str) -> list[str]:
    """The framework names only those of the first route that has the path."""
    methods = {
        method
        for router in (*ROUTERS, *api.ROUTERS)
        for route in router.routes
        if isinstance(route, Route) and route.path_regex.match(path)
        for method in route.methods or ()
    } or {"GET"}
    return sorted(methods | {"HEAD"} if "GET" in methods else methods)


def _as_refusal(error: Exception) -> Refusal:
    if isinstance(error, Refusal):
        return error
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        kind = MissingField if first["type"] == "missing" else InvalidValue
        return kind(first["msg"].lower(), field=str(first["loc"][1]))
    if isinstance(error, ClientDisconnect):
        return MalformedRequest("the body was broken off")
    if not isinstance(error, HTTPException):
        return InternalError("the program failed; the server's log says where")
    if error.status_code == 404:
        return NotFound("there is nothing at this address")
    if error.status_code == 405:
        return MethodNotAllowed("this address does not take that method")
    return MalformedRequest(error.detail)

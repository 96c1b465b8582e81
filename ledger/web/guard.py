"""What every request passes first: its host, its origin and its size."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from urllib.parse import quote, urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from engine.refusals import Refusal
from ledger.web.refusals import BodyTooLarge, CrossSiteRequest, ForeignHost

LOOPBACK = ("localhost", "127.0.0.1", "::1")
MEGABYTE = 1_000_000
LARGEST_BODY = MEGABYTE // 4
LARGER_BODIES = {"/import": 50 * MEGABYTE, "/api/v1/batches": 20 * MEGABYTE}

HEADERS = {
    "content-security-policy": (
        "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "x-content-type-options": "nosniff",
    # Under no-referrer, browsers would send our own forms with the origin "null".
    "referrer-policy": "same-origin",
    "cross-origin-opener-policy": "same-origin",
    "cross-origin-resource-policy": "same-origin",
}


class Guard:
    def __init__(
        self, app: ASGIApp, hosts: Iterable[str], answer: Callable[[Request, Refusal], Response]
    ) -> None:
        self._app, self._answer = app, answer
        self._hosts = {*LOOPBACK, *(host.lower() for host in hosts)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        # A policy's number may hold a slash, so routes are matched before escapes are undone.
        scope["path"] = quote(scope["raw_path"], safe="/%")
        limit, received = LARGER_BODIES.get(scope["path"], LARGEST_BODY), 0

        async def counting() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            _require_within(received, limit)
            return message

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(HEADERS)
                is_static = scope["path"].startswith("/static/")
                headers["cache-control"] = "no-cache" if is_static else "no-store"
            await send(message)

        try:
            self._check(scope["method"], Headers(scope=scope), limit)
        except Refusal as refusal:
            await self._answer(Request(scope), refusal)(scope, receive, with_headers)
        else:
            await self._app(scope, counting, with_headers)

    def _check(self, method: str, headers: Headers, limit: int) -> None:
        host = headers.get("host", "").lower()
        if _host_name(host) not in self._hosts:
            raise ForeignHost("this server does not answer for that host; see serve --url")
        if method not in ("GET", "HEAD"):
            site, origin = headers.get("sec-fetch-site"), headers.get("origin")
            is_foreign = origin is not None and origin.lower().partition("://")[2] != host
            if is_foreign or site not in (None, "same-origin", "none"):
                raise CrossSiteRequest("the request comes from another site")
        length = headers.get("content-length", "")
        if length.isascii() and length.isdigit():
            _require_within(int(length[:30]), limit)


def _host_name(header: str) -> str | None:
    try:
        parts = urlsplit(f"//{header}")
        _ = parts.port
    except ValueError:
        return None
    return parts.hostname if parts.netloc == header and "@" not in header else None


def _require_within(size: int, limit: int) -> None:
    if size > limit:
        raise BodyTooLarge(f"the limit here is {limit / MEGABYTE:g} MB")

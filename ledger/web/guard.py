"""What every request passes first: its address, its host, its origin and its size."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable
from urllib.parse import quote, unquote, urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from engine.refusals import Refusal
from ledger.web.links import path_of, root_of
from ledger.web.refusals import BodyTooLarge, CrossSiteRequest, ForeignHost, MalformedRequest

LOOPBACK = ("localhost", "127.0.0.1", "::1")
MEGABYTE = 1_000_000
LARGEST_BODY = MEGABYTE // 4
LARGER_BODIES = {
    "/import": 50 * MEGABYTE,
    "/api/v1/imports": 50 * MEGABYTE,
    "/people/import": 50 * MEGABYTE,
    "/api/v1/imports/people": 50 * MEGABYTE,
    "/statements/new": 70 * MEGABYTE,
    "/api/v1/statements": 70 * MEGABYTE,
    **dict.fromkeys(("/new-tariff", "/revaluation", "/closes/new"), 20 * MEGABYTE),
    **dict.fromkeys(("/api/v1/tariffs", "/api/v1/revaluation", "/api/v1/closes"), 20 * MEGABYTE),
    "/api/v1/batches": 20 * MEGABYTE,
}
_SINGLE_HEADERS = ("authorization", "idempotency-key")
_USUAL_PORTS = {"http": ":80", "https": ":443"}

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

log = logging.getLogger("ledger.web")


class BrokenOff(Exception):
    """A refusal came after the answer had begun, when only a cut connection can tell of it."""


class Guard:
    def __init__(
        self,
        app: ASGIApp,
        hosts: Iterable[str],
        url: str,
        answer: Callable[[Request, Refusal], Response],
    ) -> None:
        self._app, self._answer = app, answer
        public = urlsplit(url)
        self._hosts = {*LOOPBACK, *(host.lower() for host in (*hosts, public.hostname) if host)}
        self._origin, self._prefix = origin_of(url), unquote(public.path)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        _settle_path(scope, scope.get("root_path") or self._prefix)
        path, root, is_head = path_of(scope), root_of(scope), scope["method"] == "HEAD"
        limit, received = LARGER_BODIES.get(path, LARGEST_BODY), 0
        if is_head:
            # A copy, as the server reads the method again to know that no body follows.
            scope = {**scope, "method": "GET"}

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
                headers["cache-control"] = "no-cache" if path.startswith("/static/") else "no-store"
                if headers.get("location", "").startswith("/"):
                    headers["location"] = root + headers["location"]
            elif is_head:
                more = message.get("more_body", False)
                message = {"type": "http.response.body", "body": b"", "more_body": more}
            await send(message)

        try:
            self._check(Request(scope), limit)
        except Refusal as refusal:
            await self._answer(Request(scope), refusal)(scope, receive, with_headers)
            return
        try:
            await self._app(scope, counting, with_headers)
        except BrokenOff as error:
            log.error("A download was broken off: %s", error)

    def _check(self, request: Request, limit: int) -> None:
        headers = request.headers
        host = headers.get("host", "").lower()
        if _host_name(host) not in self._hosts:
            raise ForeignHost("this server does not answer for that host; see serve --url")
        if request.method != "GET":
            site, origin = headers.get("sec-fetch-site"), headers.get("origin")
            is_own = origin is None or self._is_own(origin.lower(), host)
            if not is_own or site not in (None, "same-origin", "none"):
                raise CrossSiteRequest("the request comes from another site")
        length = headers.get("content-length", "")
        if length.isascii() and length.isdigit():
            _require_within(int(length[:30]), limit)
        require_single(pair for pair in headers.items() if pair[0] in _SINGLE_HEADERS)
        repeatable = "policy" if path_of(request.scope).startswith("/api/") else None
        require_single(pair for pair in request.query_params.multi_items() if pair[0] != repeatable)

    def _is_own(self, origin: str, host: str) -> bool:
        """A proxy may drop the port from the host, or add the usual one."""
        scheme = origin.partition("://")[0]
        own = (f"{scheme}://{name}" for name in (host, _without_usual_port(scheme, host)))
        return origin in own or (bool(origin) and origin == self._origin)


def origin_of(url: str) -> str:
    """As a browser writes it. Empty for no address."""
    parts = urlsplit(url.lower())
    return url and f"{parts.scheme}://{_without_usual_port(parts.scheme, parts.netloc)}"


def require_single(pairs: Iterable[tuple[str, object]]) -> None:
    """Of two values for one name, the framework would keep one and say nothing."""
    seen: dict[str, object] = {}
    for name, value in pairs:
        if seen.setdefault(name, value) != value:
            cause = f"{name[:100]} is given twice, with different values; give one"
            raise MalformedRequest(cause, field=name[:100])


def _settle_path(scope: Scope, prefix: str) -> None:
    """A policy's number may hold a slash, so routes are matched before escapes are undone."""
    raw, prefix = scope.get("raw_path"), prefix.rstrip("/")
    steps = (quote(raw, safe="/%") if raw else quote(scope["path"])).split("/")
    depth = prefix.count("/") + 1
    # Some servers and proxies leave the prefix in the path, and some take it out.
    below = steps[depth:] if unquote("/".join(steps[:depth])) == prefix else steps[1:]
    scope["root_path"] = quote(prefix)
    scope["path"] = f"{scope['root_path']}/{'/'.join(below)}"


def _without_usual_port(scheme: str, host: str) -> str:
    return host.removesuffix(_USUAL_PORTS.get(scheme, ""))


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

"""One request for a page: who asks, in which language, and what they typed."""

from __future__ import annotations

import hmac
from collections.abc import AsyncIterator, Callable, Hashable
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, TypeVar

from fastapi import Depends, Request
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile
from starlette.responses import HTMLResponse, RedirectResponse, Response

from engine.refusals import InvalidValue, Refusal
from ledger.access.users import ADMIN, CLERK, VIEWER, NotSignedIn, User
from ledger.bound import BoundLedger
from ledger.ledger import Ledger
from ledger.reports import Report
from ledger.web import entries
from ledger.web.definitions import MOST_TABLES
from ledger.web.guard import require_single
from ledger.web.links import link, party_link, path_of, policy_link, root_of, tariff_link
from ledger.web.refusals import CrossSiteRequest, status_of
from ledger.web.reports import Paging, RecentReports, download
from ledger.web.words import LANGUAGES, Words, preferred

Result = TypeVar("Result")

SESSION_COOKIE = "ledger_session"
LANGUAGE_COOKIE = "ledger_language"
_MOST_FIELDS = 5000  # the import has two for each column and code

templates = Environment(
    loader=FileSystemLoader(Path(__file__).parent / "templates"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
templates.globals.update(
    link=link,
    party_link=party_link,
    policy_link=policy_link,
    tariff_link=tariff_link,
    languages=LANGUAGES,
    pairs_in=entries.pairs_in,
)


@dataclass
class Visit:
    """`typed` is the form that was posted, or else the query. `errors` are by field."""

    request: Request
    user: User | None = None
    typed: dict[str, str] = field(default_factory=dict)
    files: dict[str, UploadFile] = field(default_factory=dict)
    errors: dict[str, Refusal] = field(default_factory=dict)
    tables: list[UploadFile] = field(default_factory=list)  # the one field that takes many files
    will_wait: bool = False  # for a second user, once the preview is confirmed

    @cached_property
    def ledger(self) -> BoundLedger:
        shared: BoundLedger = self.request.app.state.ledger
        return shared.as_user(self.user.name) if self.user else shared

    @property
    def name(self) -> str:
        assert self.user is not None
        return self.user.name

    @cached_property
    def words(self) -> Words:
        chosen = self.request.cookies.get(LANGUAGE_COOKIE)
        return preferred(chosen, self.request.headers.get("accept-language", ""))

    @property
    def session(self) -> str:
        return self.request.cookies.get(SESSION_COOKIE, "")

    @property
    def form_token(self) -> str:
        """Only a page of this session can know it."""
        return hmac.new(self.session.encode(), b"form", "sha256").hexdigest()

    @property
    def root(self) -> str:
        return root_of(self.request.scope)

    @property
    def path(self) -> str:
        return path_of(self.request.scope)

    @property
    def address(self) -> str:
        query = self.request.scope["query_string"].decode("latin-1")
        return self.path + (f"?{query}" if query else "")

    @property
    def is_posted(self) -> bool:
        return self.request.method == "POST"

    def text(self, name: str) -> str:
        return self.typed.get(name, "").strip()

    def whole(self, name: str, default: int = 0) -> int:
        text = self.text(name)
        return int(text) if text.isascii() and text.isdigit() and len(text) < 10 else default

    def day(self, name: str, default: date) -> date:
        """The date typed. Without one, or with an error noted for the field, the default."""
        if not self.text(name):
            self.typed[name] = self.words.day(default)
        try:
            return entries.day(self.text(name))
        except Refusal as refusal:
            self.errors[name] = refusal
            return default

    def any_day(self, name: str) -> date | None:
        """As `day`, for a field that may stay empty."""
        day = self.day(name, date.min) if self.text(name) else None
        return None if name in self.errors else day

    def any_whole(self, name: str) -> int | None:
        """Unlike `whole`, it notes an error for what is no number."""
        if self.text(name) and self.whole(name, -1) < 0:
            self.errors[name] = InvalidValue("give a whole number")
        return self.whole(name) if self.text(name) else None

    def position(self) -> int:
        """Where the ledger stood at the time typed as `known_at`; by default now."""
        try:
            point = entries.known_at(self.text("known_at"))
            position = self.ledger.seal(point).position
        except Refusal as refusal:
            if status_of(refusal) >= 500:
                raise
            self.errors["known_at"] = refusal
            return self.ledger.seal().position
        if isinstance(point, str):
            self.typed["known_at"] = str(position)
        return position

    def refuse(self, refusal: Refusal, *fields: str) -> None:
        """Show it beside its field if that is one of these, or else above the form."""
        if status_of(refusal) >= 500:
            raise refusal
        self.errors[refusal.field if refusal.field in fields else ""] = refusal

    def attempt(self, call: Callable[[], Result], *fields: str) -> Result | None:
        """The call's result, or None with its refusal noted as `refuse` does."""
        try:
            return call()
        except Refusal as refusal:
            self.refuse(refusal, *fields)
            return None

    def rehearse(self, step: Callable[[Ledger], object]) -> None:
        self.will_wait = self.ledger.would_wait(step)

    def kept(self, key: Hashable, make: Callable[[], Report[Any]]) -> Report[Any]:
        reports: RecentReports = self.request.app.state.reports
        return reports.get((self.path, key), make)

    def file(self, report: Report[Any] | None, name: str, names: bool = False) -> Response | None:
        """The report's download, if one is asked for. `names` offers the holders' names too."""
        if report is None or self.errors or not self.text("download"):
            return None
        if names and self.text("names"):
            report = self.ledger.with_names(report)
        return download(report, name, self.text("download"), self.words.language)

    def table(self, template: str, report: Report[Any] | None, /, **values: Any) -> Response:
        """A page whose template also gets the `report`, and the `paging` that was asked for."""
        paging = Paging.of(self.whole("page", 1), len(report or ()))
        return self.page(template, report=report, paging=paging, **values)

    def page(self, template: str, /, **values: Any) -> Response:
        status = max(map(status_of, self.errors.values()), default=200)
        zone = datetime.now().astimezone().tzname()
        html = templates.get_template(template).render(
            visit=self,
            user=self.user,
            w=self.words,
            _=self.words,
            zone=zone,
            root=self.root,
            **values,
        )
        return HTMLResponse(html, status)

    def with_cookie(self, target: str, name: str, value: str, seconds: int | None) -> Response:
        response = see(target)
        secure = self.request.url.scheme == "https" or self.request.app.state.secure
        response.set_cookie(
            name,
            value,
            seconds,
            path=self.root or "/",
            secure=secure,
            httponly=True,
            samesite="lax",
        )
        return response


def see(target: str) -> Response:
    """The guard puts the prefix in front, if there is one."""
    return RedirectResponse(target, 303)


def _needing(role: str | None) -> Callable[[Request], AsyncIterator[Visit]]:
    async def visit_of(request: Request) -> AsyncIterator[Visit]:
        visit = Visit(request, typed=dict(request.query_params))
        # Who asks is settled before any body is read.
        if role is not None:
            accounts = request.app.state.ledger.accounts
            visit.user = request.state.user = await run_in_threadpool(
                accounts.by_session, visit.session
            )
            if visit.user is None:
                raise NotSignedIn("sign in first")
            visit.user.require(role)
        if not visit.is_posted:
            yield visit
            return
        async with request.form(max_files=MOST_TABLES + 1, max_fields=_MOST_FIELDS) as form:
            require_single(pair for pair in form.multi_items() if pair[0] != "tables")
            tables = (file for file in form.getlist("tables") if isinstance(file, UploadFile))
            visit.tables = [file for file in tables if file.filename]
            visit.typed = {name: text for name, text in form.items() if isinstance(text, str)}
            visit.files = {
                name: file
                for name, file in form.items()
                if isinstance(file, UploadFile) and file.filename
            }
            given = visit.text("form_token").encode(errors="replace")
            if role is not None and not hmac.compare_digest(given, visit.form_token.encode()):
                raise CrossSiteRequest("the form is not from this session; open it again")
            yield visit

    return visit_of


Anyone = Annotated[Visit, Depends(_needing(None))]
Viewer = Annotated[Visit, Depends(_needing(VIEWER))]
Clerk = Annotated[Visit, Depends(_needing(CLERK))]
Admin = Annotated[Visit, Depends(_needing(ADMIN))]

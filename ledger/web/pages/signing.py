"""Signing in and out, one-time links, and the choice of language."""

from __future__ import annotations

from fastapi import APIRouter
from starlette.responses import Response

from engine.refusals import Refusal
from ledger.access.attempts import TooManyAttempts
from ledger.access.passwords import SHORTEST_PASSWORD, PasswordsDiffer
from ledger.web.links import local
from ledger.web.visit import LANGUAGE_COOKIE, SESSION_COOKIE, Anyone, Viewer, Visit

router = APIRouter()
_A_YEAR_SECONDS = 365 * 86_400


@router.get("/sign-in")
def sign_in_form(visit: Anyone) -> Response:
    return visit.page("sign_in.html")


@router.post("/sign-in")
def sign_in(visit: Anyone) -> Response:
    try:
        secret = new_session(visit, visit.text("user"), visit.typed.get("password", ""))
    except Refusal as refusal:
        visit.refuse(refusal)
        response = visit.page("sign_in.html")
        if isinstance(refusal, TooManyAttempts):
            response.headers["retry-after"] = str(refusal.seconds)
        return response
    return visit.with_cookie(local(visit.text("next")), SESSION_COOKIE, secret, None)


@router.post("/sign-out")
def sign_out(visit: Viewer) -> Response:
    visit.ledger.accounts.sign_out(visit.session)
    return visit.with_cookie("/sign-in", SESSION_COOKIE, "", 0)


@router.get("/welcome")
def welcome_form(visit: Anyone) -> Response:
    holder = visit.ledger.accounts.link_holder(visit.text("key"))
    return visit.page("welcome.html", holder=holder, shortest=SHORTEST_PASSWORD)


@router.post("/welcome")
def welcome(visit: Anyone) -> Response:
    accounts = visit.ledger.accounts
    try:
        secret = accounts.redeem(visit.text("key"), new_password(visit), visit.text("user"))
    except Refusal as refusal:
        visit.refuse(refusal, "user", "password", "password_again")
        return welcome_form(visit)
    return visit.with_cookie("/", SESSION_COOKIE, secret, None)


@router.get("/language")
def language(visit: Anyone) -> Response:
    chosen = "de" if visit.text("to") == "de" else "en"
    return visit.with_cookie(local(visit.text("next")), LANGUAGE_COOKIE, chosen, _A_YEAR_SECONDS)


def new_session(visit: Visit, name: str, password: str) -> str:
    client = visit.request.client
    return visit.ledger.accounts.sign_in(name, password, client.host if client else "")


def new_password(visit: Visit) -> str:
    password = visit.typed.get("password", "")
    if password != visit.typed.get("password_again"):
        raise PasswordsDiffer("the two passwords differ", field="password_again")
    return password

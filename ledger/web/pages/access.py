"""Signing in and out, one's own language, password and tokens, and an admin's care of the users."""

from __future__ import annotations

from fastapi import APIRouter, Response

from engine.refusals import Refusal
from ledger.access.attempts import TooManyAttempts
from ledger.access.passwords import SHORTEST_PASSWORD, PasswordsDiffer
from ledger.access.users import ROLES, SignInFailed
from ledger.web.links import link, local
from ledger.web.refusals import MalformedRequest
from ledger.web.visit import LANGUAGE_COOKIE, SESSION_COOKIE, Admin, Anyone, Viewer, Visit, see
from ledger.web.words import LANGUAGES

router = APIRouter()
_A_YEAR_SECONDS = 365 * 86_400


@router.get("/sign-in")
def sign_in_form(visit: Anyone) -> Response:
    return visit.page("access/sign_in.html")


@router.post("/sign-in")
def sign_in(visit: Anyone) -> Response:
    try:
        secret = _new_session(visit, visit.text("user"), visit.typed.get("password", ""))
    except Refusal as refusal:
        visit.refuse(refusal)
        response = visit.page("access/sign_in.html")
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
    return visit.page("access/welcome.html", holder=holder, shortest=SHORTEST_PASSWORD)


@router.post("/welcome")
def welcome(visit: Anyone) -> Response:
    accounts = visit.ledger.accounts
    try:
        secret = accounts.redeem(visit.text("key"), _new_password(visit), visit.text("user"))
    except Refusal as refusal:
        visit.refuse(refusal, "user", "password", "password_again")
        return welcome_form(visit)
    return visit.with_cookie("/", SESSION_COOKIE, secret, None)


@router.get("/language")
def language(visit: Anyone) -> Response:
    chosen = visit.text("to") if visit.text("to") in LANGUAGES else "en"
    return visit.with_cookie(local(visit.text("next")), LANGUAGE_COOKIE, chosen, _A_YEAR_SECONDS)


@router.get("/account")
def account(visit: Viewer) -> Response:
    return _account_page(visit)


@router.post("/account")
def change_account(visit: Viewer) -> Response:
    accounts, action = visit.ledger.accounts, visit.text("action")
    try:
        if action == "token":
            return _account_page(visit, accounts.add_token(visit.name, visit.text("label")))
        if action == "revoke":
            accounts.revoke(visit.whole("number"), of=visit.name)
            return see("/account")
        if action != "password":
            raise MalformedRequest("the form names no action")
        password = _new_password(visit)
        accounts.sign_out(_new_session(visit, visit.name, visit.typed.get("old_password", "")))
        accounts.set_password(visit.name, password)
        secret = _new_session(visit, visit.name, password)
        return visit.with_cookie("/account?changed=yes", SESSION_COOKIE, secret, None)
    except Refusal as refusal:
        if isinstance(refusal, SignInFailed):
            refusal.at(field="old_password")
        visit.refuse(refusal, "label", "old_password", "password", "password_again")
        return _account_page(visit)


@router.get("/users")
def users(visit: Admin) -> Response:
    return _users_page(visit)


@router.post("/users")
def change_users(visit: Admin) -> Response:
    accounts, action, name = visit.ledger.accounts, visit.text("action"), visit.text("name")
    try:
        if action == "add":
            name = accounts.add(visit.text("user"), visit.text("role")).name
        if action in ("add", "link"):
            visit.typed.clear()
            return _users_page(visit, name, accounts.link(name))
        if action == "role":
            accounts.set_role(name, visit.text("new_role"))
        elif action == "disable":
            accounts.disable(name)
        elif action == "enable":
            accounts.enable(name)
        elif action == "revoke":
            accounts.revoke(visit.whole("number"))
        else:
            raise MalformedRequest("the form names no action")
    except Refusal as refusal:
        visit.refuse(refusal, *(("user", "role") if action == "add" else ()))
        return _users_page(visit)
    return see("/users")


def _account_page(visit: Visit, token: str = "") -> Response:
    tokens = visit.ledger.accounts.tokens(visit.name)
    return visit.page("access/account.html", tokens=tokens, token=token, shortest=SHORTEST_PASSWORD)


def _users_page(visit: Visit, invited: str = "", secret: str = "") -> Response:
    accounts, request = visit.ledger.accounts, visit.request
    scheme = "https" if request.app.state.secure else request.url.scheme
    origin = request.app.state.origin or f"{scheme}://{request.headers['host']}"
    return visit.page(
        "access/users.html",
        users=accounts.users(),
        tokens=accounts.tokens(),
        roles=[(role, visit.words.label(role)) for role in ROLES],
        invited=invited,
        invitation=link(f"{origin}{visit.root}/welcome", key=secret),
    )


def _new_session(visit: Visit, name: str, password: str) -> str:
    client = visit.request.client
    return visit.ledger.accounts.sign_in(name, password, client.host if client else "")


def _new_password(visit: Visit) -> str:
    password = visit.typed.get("password", "")
    if password != visit.typed.get("password_again"):
        raise PasswordsDiffer("the two passwords differ", field="password_again")
    return password

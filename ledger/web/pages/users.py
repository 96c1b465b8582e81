"""One's own password and tokens, and an admin's care of the users."""

from __future__ import annotations

from fastapi import APIRouter
from starlette.responses import Response

from engine.refusals import Refusal
from ledger.access.passwords import SHORTEST_PASSWORD
from ledger.access.users import ROLES, SignInFailed
from ledger.web.links import link
from ledger.web.pages.signing import new_password, new_session
from ledger.web.refusals import MalformedRequest
from ledger.web.visit import SESSION_COOKIE, Admin, Viewer, Visit, see

router = APIRouter()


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
        password = new_password(visit)
        accounts.sign_out(new_session(visit, visit.name, visit.typed.get("old_password", "")))
        accounts.set_password(visit.name, password)
        secret = new_session(visit, visit.name, password)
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
    return visit.page("account.html", tokens=tokens, token=token, shortest=SHORTEST_PASSWORD)


def _users_page(visit: Visit, invited: str = "", secret: str = "") -> Response:
    accounts, request = visit.ledger.accounts, visit.request
    scheme = "https" if request.app.state.secure else request.url.scheme
    origin = request.app.state.origin or f"{scheme}://{request.headers['host']}"
    return visit.page(
        "users.html",
        users=accounts.users(),
        tokens=accounts.tokens(),
        roles=[(role, visit.words.label(role)) for role in ROLES],
        invited=invited,
        invitation=link(f"{origin}{visit.root}/welcome", key=secret),
    )

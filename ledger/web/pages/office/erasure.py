"""Erasing names and free text. It cannot be undone, so the number has to be typed again."""

from __future__ import annotations

from collections.abc import Callable

from fastapi import APIRouter, Response

from engine.refusals import InvalidValue
from ledger.web.links import PartyInPath, PolicyInPath, party_link, policy_link
from ledger.web.visit import Admin, Visit, see

router = APIRouter()


@router.api_route("/policies/{policy}/erase", methods=["GET", "POST"])
def erase_policy(visit: Admin, policy: PolicyInPath) -> Response:
    view = visit.ledger.policy(policy)
    return _erase(visit, visit.ledger.erase, view.name, view.holder, policy_link(view.name))


@router.api_route("/people/{party}/erase", methods=["GET", "POST"])
def erase_person(visit: Admin, party: PartyInPath) -> Response:
    person = visit.ledger.people.person(party)
    name = " ".join(filter(None, (person.first_name, person.name)))
    home = party_link(person.party)
    return _erase(visit, visit.ledger.erase_person, person.party, name, home)


def _erase(
    visit: Visit, erase: Callable[..., int], key: str, name: str | None, home: str
) -> Response:
    if visit.is_posted and visit.text("again") == key:
        visit.attempt(lambda: erase(key))
        visit.ledger.overview.forget_erased()
        if not visit.errors:
            return see(home)
    elif visit.is_posted:
        visit.errors["again"] = InvalidValue("this is not the number that is to be erased")
    else:
        visit.attempt(lambda: erase(key, dry_run=True))
    page = visit.page("office/erase.html", key=key, name=name, home=home)
    if not visit.is_posted:
        # That it cannot be erased yet is the answer to the question, and no fault of the request.
        page.status_code = 200
    return page

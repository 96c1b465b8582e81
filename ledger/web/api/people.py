"""Persons and employers, their roles and their money."""

from __future__ import annotations

from typing import Annotated

from fastapi import APIRouter, Query

from ledger.money.by_person import Paid
from ledger.money.open_items import OpenItem
from ledger.people.listing import LinkLine, PersonEntry, PersonLine
from ledger.reports import Report
from ledger.web.api.answers import Answer, Paged, plain, whole
from ledger.web.api.calls import PREFIX, AnyDay, KnownAt, Policies, Viewer
from ledger.web.api.schemas import TEXT, WHOLE, answers, listed, paged, record, row, rows
from ledger.web.links import PartyInPath

router = APIRouter(prefix=PREFIX)

Search = Annotated[str, Query(max_length=200, description="Words of any field, former ones too")]
_PERSON = record(
    person=row(PersonLine),
    roles=rows(LinkLine),
    open_items=rows(OpenItem),
    paid=rows(Paid),
    position=WHOLE,
    seal=TEXT,
)


@router.get("/people", **answers(paged(PersonLine)))
def people(ledger: Viewer, page: Paged, search: Search = "", at: AnyDay = None) -> Answer:
    """All, or those who fit the search."""
    return page.of(ledger.people.persons(search, at=at, known_at=page.known_at))


@router.get("/people/{party}", **answers(_PERSON))
def person(
    ledger: Viewer, party: PartyInPath, at: AnyDay = None, known_at: KnownAt = None
) -> Answer:
    """Their details on the day `at`, their roles, what is open and what the bank has booked."""
    seal = ledger.seal(known_at)
    line = ledger.people.person(party, at=at, known_at=seal.position)
    return {
        "person": plain(Report("", PersonLine, [line]))[0],
        "roles": plain(ledger.people.links(party=party, known_at=seal.position)),
        "open_items": plain(ledger.money.open_with(party, known_at=seal.position)),
        "paid": plain(ledger.money.paid(party, known_at=seal.position)),
        "position": seal.position,
        "seal": str(seal),
    }


@router.get("/people/{party}/history", **answers(listed(PersonEntry)))
def person_history(ledger: Viewer, party: PartyInPath, known_at: KnownAt = None) -> Answer:
    """Their changes, roles and holds, as recorded."""
    return whole(ledger.people.history(party, known_at=known_at))


@router.get("/roles", **answers(paged(LinkLine)))
def roles(ledger: Viewer, policy: Policies, page: Paged) -> Answer:
    """Who is linked to the policies, and as what."""
    return page.of(ledger.people.links(*policy, known_at=page.known_at))

"""Persons and employers, and who is linked to a policy."""

from __future__ import annotations

from datetime import date

from fastapi import APIRouter, Response

from engine.items.payees import Family
from ledger.web.links import PartyInPath, PolicyInPath
from ledger.web.reports import Paging
from ledger.web.visit import Viewer

router = APIRouter()


@router.get("/people")
def people(visit: Viewer) -> Response:
    search = visit.text("search")[:200]
    report = visit.ledger.people.persons(search)
    file = visit.file(report, "people")
    return file or visit.table("people/list.html", report, query={"search": search})


@router.get("/people/{party}")
def person(visit: Viewer, party: PartyInPath) -> Response:
    ledger, today = visit.ledger, date.today()
    found, paid = ledger.people.person(party), ledger.money.paid(party)
    if file := visit.file(paid, "paid"):
        return file
    links = ledger.people.links(party=party)
    paging = Paging.of(visit.whole("roles", 1), len(links))
    shown = links[paging.start : paging.end]
    policies = sorted({link.policy for link in shown})
    values = ledger.with_names(ledger.value(*policies, at=today)) if policies else ()
    return visit.table(
        "people/person.html",
        paid,
        person=found,
        links=shown,
        links_paging=paging,
        values={value.policy: value for value in values},
        dead=ledger.overview.with_dead_insured(policies, today),
        items=ledger.money.open_with(party),
        instalment=ledger.money.instalment(party),
        history=ledger.people.history(party),
        today=today,
    )


@router.get("/policies/{policy}/people")
def policy_people(visit: Viewer, policy: PolicyInPath) -> Response:
    view, links = visit.ledger.policy(policy), visit.ledger.people.links(policy)
    taken = {link.role for link in links}
    cancelled = {line.number for line in view.history() if line.reversed_by}
    events = (event for number, event in enumerate(view.events, 1) if number not in cancelled)
    family = Family(sorted(events, key=lambda event: event.date))
    vacant = [role for role in family.roles if role not in taken]
    return visit.page("people/of_policy.html", view=view, links=links, vacant=vacant)

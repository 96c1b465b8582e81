"""Four eyes: the requests, what each would do, and deciding one."""

from __future__ import annotations

from datetime import date
from decimal import Decimal

from fastapi import APIRouter, Response

from engine.events import EVENT_TYPES
from engine.events.records import specs
from engine.money import from_cents
from ledger.approvals.changes import Change
from ledger.web.refusals import NotFound
from ledger.web.reports import Paging
from ledger.web.visit import Clerk, Viewer, Visit, see
from ledger.web.words import Words

router = APIRouter()

_WORDS = ("event", "kind", "direction", "state")


@router.get("/approvals")
def requests(visit: Viewer) -> Response:
    approvals = visit.ledger.approvals
    lines = approvals.requests()
    waiting = [line for line in reversed(lines) if line.state == "waiting"]
    decided = lines.where(lambda line: line.state != "waiting")
    return visit.table("approvals/list.html", decided, pending=waiting, rule=approvals.rule())


@router.get("/approvals/{number}")
def request(visit: Viewer, number: int) -> Response:
    return _request_page(visit, number)


@router.post("/approvals/{number}/{decision}")
def decide(visit: Clerk, number: int, decision: str) -> Response:
    approvals = visit.ledger.approvals
    decisions = {
        "approve": lambda: approvals.approve(number),
        "decline": lambda: approvals.decline(number, reason=visit.text("reason")),
        "withdraw": lambda: approvals.withdraw(number),
    }
    if decision not in decisions:
        raise NotFound("there is nothing at this address")
    if visit.attempt(decisions[decision], "reason"):
        return see(f"/approvals/{number}")
    return _request_page(visit, number)


def _request_page(visit: Visit, number: int) -> Response:
    own, shown = visit.ledger.approvals.request(number), visit.ledger.approvals.shown(number)
    paging = Paging.of(visit.whole("page", 1), len(shown.changes))
    changes = shown.changes[paging.start : paging.end]
    policies, parties = visit.ledger.approvals.recorded(changes)
    rows = [
        {
            **change._asdict(),
            "date": date.fromisoformat(change.date) if change.date else None,
            "amount": None if change.cents is None else from_cents(change.cents),
            "has_policy": change.policy in policies,
            "has_party": change.party in parties,
            "fields": _readable(visit.words, change),
        }
        for change in changes
    ]
    return visit.page("approvals/request.html", request=own, shown=shown, rows=rows, paging=paging)


def _readable(words: Words, change: Change) -> list[tuple[str, str, str]]:
    # A reversal has the fields of the event that it cancels.
    kind = next((value for name, _, value in change.fields if name == "event"), change.kind)
    fields = specs(EVENT_TYPES[kind]) if kind in EVENT_TYPES else {}

    def read(name: str, text: str) -> str:
        shape = fields[name].kind.shape if name in fields else ""
        if (name, text) == ("state", "open"):
            return words("Open")  # as a label, it is the event that opens a policy
        if text and (name in _WORDS or shape == "flag"):
            return words.label(text)
        if text[-1:].isdigit() and (shape == "money" or name == "approval.limit"):
            return words.money(Decimal(text))
        if text and shape == "date":
            return words.day(date.fromisoformat(text))
        if name == "iban":
            return " ".join(text[start : start + 4] for start in range(0, len(text), 4))
        if name.startswith("approval."):
            return words.label("yes" if text else "no")
        return words.value(fields[name], text) if shape == "choice" else text

    return [
        (name, before and read(name, before), read(name, value))
        for name, before, value in change.fields
    ]

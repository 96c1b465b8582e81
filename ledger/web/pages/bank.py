"""The bank's statements, matching, postings and the trail."""

from __future__ import annotations

from collections import defaultdict
from datetime import date
from typing import Any

from fastapi import APIRouter, Response

from ledger.reports import Report
from ledger.web.downloads import beancount
from ledger.web.visit import Viewer

router = APIRouter()


@router.get("/statements")
def statements(visit: Viewer) -> Response:
    report = visit.ledger.bank.statements()
    return visit.file(report, "statements") or visit.table("money/statements.html", report)


@router.get("/statements/{number}")
def statement(visit: Viewer, number: int) -> Response:
    report = visit.ledger.bank.transactions(number)
    return visit.file(report, f"statement-{number}") or visit.table(
        "money/transactions.html",
        report,
        statement=visit.ledger.bank.statements()[number - 1],
        query={},
    )


@router.get("/transactions")
def transactions(visit: Viewer) -> Response:
    today = date.today()
    first, last = visit.day("from", today.replace(month=1, day=1)), visit.day("to", today)
    report = visit.ledger.bank.transactions(start=first, end=last)
    return visit.file(report, "transactions") or visit.table(
        "money/transactions.html", report, statement=None, query={"from": first, "to": last}
    )


@router.get("/matching")
def matching(visit: Viewer) -> Response:
    bank, offers = visit.ledger.bank, defaultdict(list)
    report = bank.suspense()
    for offer in bank.offers(known_at=report.facts["position"]) if report else ():
        offers[offer.transaction].append(offer)
    return visit.file(report, "suspense") or visit.table(
        "money/matching.html", report, offers=offers
    )


@router.get("/matching/decisions")
def decisions(visit: Viewer) -> Response:
    report = visit.ledger.bank.decisions()
    return visit.file(report, "decisions") or visit.table("money/decisions.html", report)


@router.get("/matching/references")
def references(visit: Viewer) -> Response:
    ledger, policy = visit.ledger, visit.text("policy")
    report = None
    if ledger.people.office():
        report = visit.attempt(lambda: ledger.bank.references(*filter(None, [policy])), "policy")
    return visit.file(report, "references", names=True) or visit.table(
        "money/references.html", report, query={"policy": policy}
    )


@router.get("/postings")
def postings(visit: Viewer) -> Response:
    """`entry`, and `line` with `currency`, are where a sum or a balance leads."""
    ledger, entry, line = visit.ledger, visit.whole("entry"), visit.text("line")
    query = {name: visit.text(name) for name in ("policy", "after", "entry", "line", "currency")}
    if not visit.typed:
        visit.day("from", date.today().replace(month=1, day=1))
    first, last, position = visit.any_day("from"), visit.any_day("to"), visit.position()
    summed, after = visit.text("by") != "policy", visit.any_whole("after") or 0
    query |= {"from": str(first or ""), "to": str(last or ""), "known_at": str(position)}

    def make() -> Report[Any]:
        report = ledger.postings(
            *filter(None, [query["policy"]]),
            start=first,
            end=last,
            after=min(max(after, entry - 1), position) if entry else after,
            summed=summed,
            known_at=position,
        )
        if not (entry or line):
            return report
        report = report.where(
            lambda row: (
                entry in (0, row.entry)
                and line in ("", row.line)
                and query["currency"] in ("", row.currency)
            )
        )
        return report.with_totals(report.sums("currency"))

    report = None
    if ledger.people.office() and not visit.errors:
        key = summed, *query.values()
        report = visit.attempt(lambda: visit.kept(key, make), "policy", "from", "to", "after")
    if report is not None and visit.text("download") == "beancount" and not line:
        return beancount(report)
    query["by"] = "sum" if summed else "policy"
    return visit.file(report, "postings") or visit.table("money/postings.html", report, query=query)


@router.get("/postings/balances")
def balances(visit: Viewer) -> Response:
    ledger, day, position = visit.ledger, visit.day("at", date.today()), visit.position()
    report = None
    if ledger.people.office() and not visit.errors:
        report = visit.kept((day, position), lambda: ledger.balances(at=day, known_at=position))
    return visit.file(report, f"balances-{day}") or visit.table(
        "money/balances.html", report, query={"at": day, "known_at": position}
    )


@router.get("/trail")
def trail(visit: Viewer) -> Response:
    ledger, position = visit.ledger, visit.position()
    policy, key = visit.text("policy") or None, visit.text("transaction") or None
    event, due = visit.any_whole("event"), visit.any_day("due")
    names = "policy", "transaction", "event", "due"
    report = None
    if (policy or key) and not visit.errors:
        report = visit.attempt(
            lambda: ledger.trail(policy, transaction=key, event=event, due=due, known_at=position),
            *names,
        )
    return visit.file(report, "trail") or visit.table(
        "money/trail.html",
        report,
        transaction=ledger.bank.transaction(key) if key and report is not None else None,
        query={name: visit.text(name) for name in (*names, "known_at")},
    )

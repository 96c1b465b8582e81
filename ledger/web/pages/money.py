"""Open items, pay-runs and orders."""

from __future__ import annotations

from collections import Counter
from datetime import date
from decimal import Decimal
from typing import Any

from fastapi import APIRouter, Response

from engine.money import from_cents, to_cents
from engine.policy.layers import INCOMING, OUTGOING
from ledger.money import open_items as items
from ledger.money.open_items import OpenByPayee, OpenItem
from ledger.money.pay_runs import Settlement
from ledger.reports import Report
from ledger.web.confirmation import confirmed
from ledger.web.downloads import order_file
from ledger.web.visit import Clerk, Viewer, Visit

router = APIRouter()
_FILTERS = ("state", "kind", "direction", "party")


@router.get("/money")
def open_items(visit: Viewer) -> Response:
    at, position, by = visit.any_day("at"), visit.position(), visit.text("by")
    policies, day = filter(None, [visit.text("policy")]), at or date.today()
    money = visit.ledger.money
    found = visit.attempt(lambda: money.open_items(*policies, at=at, known_at=position), "policy")
    report: Report[Any] | None = None
    if found is not None and not visit.errors:
        report = _filtered(visit, found, day)
        if by in ("payee", "age"):
            report = items.by_payee(report) if by == "payee" else items.by_age(report, day)
    query = {name: visit.text(name) for name in (*_FILTERS, "age", "policy", "at", "known_at")}
    return visit.file(report, "open-items", names=True) or visit.table(
        "money/open_items.html",
        report,
        query=query,
        by=by if by in ("payee", "age") else "",
        kinds=(*INCOMING, *OUTGOING),
        ages=items.AGES,
        unconfirmed=sum(item.state == "unconfirmed" for item in found or ()),
    )


def _filtered(visit: Visit, found: Report[OpenItem], day: date) -> Report[OpenItem]:
    wanted = [(name, visit.text(name)) for name in _FILTERS if visit.text(name)]
    age = visit.text("age")
    if not wanted and not age:
        return found
    report = found.where(
        lambda item: (
            all(getattr(item, name) == value for name, value in wanted)
            and age in ("", items.AGES[items.age_of(item.date, day)])
        )
    )
    return report.with_totals(report.sums("currency", "direction"))


@router.get("/pay-runs")
def pay_runs(visit: Viewer) -> Response:
    visit.day("to", date.today())
    return visit.page("money/pay_runs.html", runs=visit.ledger.pay_runs())


@router.api_route("/pay-runs/new", methods=["GET", "POST"])
def new_pay_run(visit: Clerk) -> Response:
    ledger, last, seen = visit.ledger, visit.day("to", date.today()), visit.whole("position")
    settled = bool(visit.text("settled"))

    def done() -> str | None:
        runs = ledger.pay_runs() if visit.is_posted else ()
        own = (run for run in runs if (run.position, run.to) == (seen + 1, last))
        return next((f"/pay-runs/{run.number}" for run in own), None)

    def record() -> str:
        lines = ledger.once(position=seen).pay_run(last, settled=settled)
        return f"/pay-runs/{lines.facts['run']}"

    if answer := confirmed(visit, "to", form=pay_runs, done=done, record=record):
        return answer
    report = visit.kept(
        (last, settled, ledger.seal().position),
        lambda: ledger.pay_run(last, settled=settled, dry_run=True),
    )
    if settled:  # no other pay-run waits
        visit.rehearse(lambda on: on.pay_run(last, settled=True))
    query = {"to": last, "settled": "yes" if settled else ""}
    file = visit.file(report, f"pay-run-preview-{last}", names=True)
    return file or visit.table("money/pay_run.html", report, query=query, sums=_sums(report))


@router.get("/pay-runs/{number}")
def pay_run(visit: Viewer, number: int) -> Response:
    lines, by = visit.ledger.past_pay_run(number), visit.text("by")
    payees = visit.kept(number, lambda: visit.ledger.money.run_by_payee(number))
    report: Report[Any] = payees if by == "payee" else lines
    query = {"by": by if by == "payee" else ""}
    file = visit.file(report, f"pay-run-{number}", names=by != "payee")
    return file or visit.table("money/pay_run.html", report, query=query, sums=_sums(lines, payees))


def _sums(
    lines: Report[Settlement], payees: Report[OpenByPayee] | None = None
) -> list[tuple[str, str, Decimal]]:
    """Deposits stand apart: they have come, and are not to be collected.

    A line nets a claim on an estate with the widow's pension, so a run's `payees` go before it.
    """
    sums: Counter[tuple[str, str]] = Counter()
    for *_, kind, way, currency, cents, _ in lines.sums("currency", "direction", "kind"):
        sums["deposits" if (kind, way) == ("deposit", "in") else way, currency] += cents
    if payees:
        sums = Counter({key: cents for key, cents in sums.items() if key[0] == "deposits"})
        for row in payees.totals:
            come = sums["deposits", row.currency] if row.direction == "in" else 0
            sums[row.direction, row.currency] = to_cents(row.amount) - come
    return [(*key, from_cents(sums[key])) for key in sorted(+sums, reverse=True)]


@router.get("/orders")
def orders(visit: Viewer) -> Response:
    return visit.table("money/orders.html", visit.ledger.money.orders())


@router.get("/orders/{number}")
def order(visit: Viewer, number: int) -> Response:
    money = visit.ledger.money
    report = money.past_order(number)
    return visit.file(report, f"order-{number}") or visit.table(
        "money/order.html",
        report,
        order=money.orders()[number - 1],
        states=Counter(line.state for line in report),
    )


@router.get("/orders/{number}/file")
def bank_file(visit: Clerk, number: int) -> Response:
    return order_file(visit.ledger, number)

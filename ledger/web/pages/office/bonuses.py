"""Declaring a bonus for a tariff, and reversing one."""

from __future__ import annotations

from datetime import date

from fastapi import APIRouter, Response

from engine.events import RUNNING, Bonus
from engine.events.records import specs
from engine.refusals import MissingField, Refusal
from ledger.ledger import Ledger
from ledger.recording.declarations import Declared
from ledger.recording.receipt import Receipt
from ledger.refusals import PeriodClosed
from ledger.web import entries
from ledger.web.refusals import NotFound
from ledger.web.visit import Admin, Viewer, Visit, see

router = APIRouter()
_COSTS_SHOWN = 10


@router.get("/bonuses")
def bonuses(visit: Viewer) -> Response:
    report = visit.ledger.declared_bonuses()
    return visit.file(report, "bonuses") or visit.page("office/bonuses.html", bonuses=report)


@router.api_route("/bonuses/new", methods=["GET", "POST"])
def new_bonus(visit: Admin) -> Response:
    ledger, step = visit.ledger, visit.text("step")
    if not visit.is_posted:
        visit.day("date", date(date.today().year, 12, 31))
    if not visit.is_posted or step == "edit":
        return _form(visit)
    values = {}
    for name in ("date", "rate"):
        try:
            values[name] = entries.field_value(visit.text(name), specs(Bonus)[name])[0]
        except Refusal as refusal:
            visit.errors[name] = refusal
    for name in ("tariff", "date", "rate", *(["reason"] if visit.text("restate") else [])):
        if not visit.text(name):
            visit.errors[name] = MissingField("this is needed")
    if visit.errors:
        return _form(visit)

    def declare(ledger: Ledger, dry_run: bool = False) -> Declared:
        return ledger.declare_bonus(
            *(visit.text("tariff"), values["date"], values["rate"]),
            status=visit.text("status") or None,
            catch_up=bool(visit.text("catch_up")),
            restate=bool(visit.text("restate")),
            reason=visit.text("reason") if visit.text("restate") else None,
            dry_run=dry_run,
        )

    try:
        declared = declare(ledger, dry_run=True)
        if not declared.policies:
            return see(f"/bonuses?declared={declared.number}")
        seen, visit.typed["seen"] = visit.text("seen"), f"{declared.policies} {declared.cost}"
        if step == "confirm" and seen == visit.typed["seen"]:
            return see(f"/bonuses?declared={declare(ledger).number}")
    except PeriodClosed as refusal:
        visit.errors["restate"] = refusal
        return _form(visit)
    except Refusal as refusal:
        visit.refuse(refusal, "tariff", "date", "rate", "status")
        return _form(visit)
    visit.rehearse(declare)
    return visit.page(
        "office/bonus_preview.html",
        declared=declared,
        **values,
        costs=sorted(declared.receipt.bonuses, key=lambda row: -row.cost)[:_COSTS_SHOWN],
        is_stale=step == "confirm",
    )


@router.api_route("/bonuses/{number}/reverse", methods=["GET", "POST"])
def reverse_bonus(visit: Admin, number: int) -> Response:
    ledger, step, receipt = visit.ledger, visit.text("step"), None
    bonus = next((row for row in ledger.declared_bonuses() if row.number == number), None)
    if bonus is None:
        raise NotFound("there is no such bonus")
    if bonus.reversed_at:
        return see("/bonuses")

    def reverse(ledger: Ledger, dry_run: bool = False) -> Receipt:
        reason, restate = visit.text("reason"), bool(visit.text("restate"))
        return ledger.reverse_bonus(number, reason=reason, restate=restate, dry_run=dry_run)

    if visit.is_posted and step != "edit":
        receipt = visit.attempt(lambda: reverse(ledger, step != "confirm"), "reason")
    if receipt and not receipt.dry_run:
        return see("/bonuses")
    if receipt:
        visit.rehearse(reverse)
    return visit.page(
        "office/reverse_bonus.html", bonus=bonus, receipt=receipt, closed_until=_closed(visit)
    )


def _closed(visit: Visit) -> date | None:
    return max((close.date for close in visit.ledger.closes()), default=None)


def _form(visit: Visit) -> Response:
    names = [line.name for line in visit.ledger.tariffs() if line.source == "registered"]
    return visit.page(
        "office/bonus_form.html",
        tariffs=[(name, name) for name in names],
        statuses=[(name, visit.words.label(name)) for name in RUNNING.words],
        closed_until=_closed(visit),
    )

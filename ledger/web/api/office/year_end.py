"""Bonuses, the revaluation and other analyses, and closes."""

from __future__ import annotations

from datetime import date
from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Response

from engine.events import RUNNING
from engine.events.fields import FLAG as YES_OR_NO
from engine.events.fields import read_key
from ledger.book.arguments import read_argument, read_day
from ledger.recording.declarations import DeclaredBonus
from ledger.refusals import PeriodClosed
from ledger.reports import Report
from ledger.valuation.cashflows import Cashflow
from ledger.valuation.closes import Close, require_near_to
from ledger.valuation.experience import Experience
from ledger.valuation.revaluation import Revalued
from ledger.valuation.strengthening import ADDED_COLUMNS, StrengthenedValue
from ledger.web.api.answers import Answer, Paged, plain, whole
from ledger.web.api.calls import PREFIX, Admin, At, Body, From, Policies, To, Viewer
from ledger.web.api.office.bodies import Files, members, with_files
from ledger.web.api.receipts import RECEIPT, DryRun, Reason, Restate, receipt_answer
from ledger.web.api.schemas import (
    DATE,
    FLAG,
    MONEY,
    REASON,
    TEXT,
    WHOLE,
    answers,
    listed,
    many,
    paged,
    record,
    row,
    totalled,
)
from ledger.web.definitions import checked_basis

router = APIRouter(prefix=PREFIX)

_BONUS = record(
    ("status", "catch_up"),
    tariff=TEXT,
    date=DATE,
    rate={"type": "string", "examples": ["0.015"]},
    status={"enum": list(RUNNING.words)},
    catch_up=FLAG,
)
_DECLARED = record(**RECEIPT["properties"], number=WHOLE, currency=TEXT, cost=MONEY)
_REASON = record(reason=REASON)
_REVALUED = totalled(Revalued)
_ON_A_BASIS = with_files(_REVALUED)
del _ON_A_BASIS["responses"][201]
_TOTALS = many(
    record(ADDED_COLUMNS, currency=TEXT, **dict.fromkeys(("total_reserve", *ADDED_COLUMNS), MONEY))
)
_CLOSED = record(date=DATE, policies=WHOLE, totals=_TOTALS, repeated=FLAG, dry_run=FLAG)
_STORED = totalled(StrengthenedValue)
_STORED["properties"]["items"] = many(record(ADDED_COLUMNS, **row(StrengthenedValue)["properties"]))
Shift = Annotated[float, Query(description="Added to every rate; half a point less is -0.005")]


@router.get("/bonuses", **answers(listed(DeclaredBonus)))
def bonuses(ledger: Viewer) -> Answer:
    """Those declared for a tariff."""
    return whole(ledger.declared_bonuses())


@router.post("/bonuses", **answers(_DECLARED, _BONUS))
def declare_bonus(
    ledger: Admin,
    body: Body,
    response: Response,
    dry_run: DryRun = False,
    restate: Restate = False,
    reason: Reason = None,
) -> Answer:
    """Raise every running layer of a tariff. A dry run gives the cost; again records nothing."""
    given = members(body, _BONUS)
    declared = ledger.declare_bonus(
        *(read_argument("tariff", read_key, given["tariff"]), given["date"], given["rate"]),
        status=given.get("status"),
        catch_up=read_argument("catch_up", YES_OR_NO.read, given.get("catch_up", False)),
        restate=restate,
        reason=reason,
        dry_run=dry_run,
    )
    own = {"number": declared.number, "currency": declared.currency, "cost": str(declared.cost)}
    return receipt_answer(declared.receipt, response, _DECLARED, **own)


@router.post("/bonuses/{number}/reversal", **answers(RECEIPT, _REASON))
def reverse_bonus(
    ledger: Admin,
    number: int,
    body: Body,
    response: Response,
    dry_run: DryRun = False,
    restate: Restate = False,
) -> Answer:
    """Cancel a declared bonus on every policy. Again records nothing."""
    reason = members(body, _REASON)["reason"]
    receipt = ledger.reverse_bonus(number, reason=reason, restate=restate, dry_run=dry_run)
    return receipt_answer(receipt, response)


@router.get("/revaluation", **answers(_REVALUED))
def revaluation(
    ledger: Viewer, at: At, policy: Policies, page: Paged, interest_shift: Shift = 0.0
) -> Answer:
    """The guaranteed benefits at other interest, beside their reserve on the tariff's."""
    report = page.kept(
        lambda known: ledger.revalue(*policy, at=at, interest_shift=interest_shift, known_at=known)
    )
    return page.with_totals(report)


@router.post("/revaluation", **_ON_A_BASIS)
def revaluation_on_a_basis(
    ledger: Viewer, sent: Files, at: At, policy: Policies, page: Paged, interest_shift: Shift = 0.0
) -> Answer:
    """The same on the basis of a file. It records nothing. Post the files to `next` too."""
    basis = sent.read(checked_basis)
    return page.with_totals(
        ledger.revalue(
            *policy, at=at, basis=basis, interest_shift=interest_shift, known_at=page.known_at
        )
    )


@router.get("/cashflows", **answers(paged(Cashflow)))
def cashflows(ledger: Viewer, at: At, policy: Policies, page: Paged) -> Answer:
    """The expected payments by year."""
    return page.of(page.kept(lambda known: ledger.cashflows(*policy, at=at, known_at=known)))


@router.get("/experience", **answers(paged(Experience)))
def experience(ledger: Viewer, start: From, to: To, policy: Policies, page: Paged) -> Answer:
    """Expected deaths and claims beside the actual ones. Both dates are included."""
    return page.of(
        page.kept(lambda known: ledger.experience(*policy, start=start, end=to, known_at=known))
    )


@router.get("/closes", **answers(listed(Close)))
def closes(ledger: Viewer) -> Answer:
    """The periods that are closed."""
    return whole(ledger.closes())


@router.post("/closes", **with_files(_CLOSED, required=False))
def close(
    ledger: Admin, sent: Files, to: To, response: Response, dry_run: DryRun = False
) -> Answer:
    """Close the books up to and including the day. A body is the file of a stronger basis.

    The same close again records nothing.
    """
    day, basis = read_day("to", to), sent.read(checked_basis) if sent.file else None
    days = [each.date for each in ledger.closes()]
    repeated = day in days and ledger.closed_basis(day) == basis
    if days and day <= days[-1] and not repeated:
        raise PeriodClosed(f"the books are closed up to {days[-1]}", field="to")
    if repeated:
        report = ledger.closed_values(day)
    elif dry_run:
        require_near_to(day, date.today(), "close")
        report = ledger.value(at=day) if basis is None else ledger.revalue(at=day, basis=basis)
    else:
        report, response.status_code = ledger.close(day, basis=basis), 201
    flags = {"repeated": repeated, "dry_run": dry_run}
    return {"date": str(day), "policies": len(report), "totals": _totals(report), **flags}


@router.get("/closes/{day}", **answers(_STORED))
def closed_values(
    ledger: Viewer, day: Annotated[str, Path(json_schema_extra={"format": "date"})], page: Paged
) -> Answer:
    """The figures that the close of that day stored."""
    return page.with_totals(page.kept(lambda _: ledger.closed_values(day)))


def _totals(report: Report[Any]) -> list[Answer]:
    totals = plain(report, report.totals)
    for total in totals:
        lacking = report.facts.get(f"shortfall_without_surpluses_{total['currency']}")
        if lacking is not None:
            total["strengthening"] = str(lacking)
    names = ("currency", "total_reserve", *ADDED_COLUMNS)
    return [{name: total[name] for name in names if name in total} for total in totals]

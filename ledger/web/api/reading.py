"""The calls that record nothing."""

from __future__ import annotations

from datetime import date
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response

from engine.events.fields import read_date
from engine.refusals import Refusal
from ledger.audit.verification import Finding
from ledger.money.pay_runs import Payment
from ledger.reports import Report
from ledger.valuation.movement import MovementLine
from ledger.valuation.policy_list import SORTABLE, Listed, TariffTotal
from ledger.valuation.policy_view import HistoryLine, LayerValue
from ledger.valuation.restatements import Restatement, restatements
from ledger.valuation.values import Value
from ledger.web.api.calls import PREFIX, KnownAt, Limit, Offset, Reading, page, plain
from ledger.web.api.preconditions import Conditional
from ledger.web.api.schemas import FLAG, TEXT, WHOLE, answers, many, or_null, paged, record, row
from ledger.web.links import PolicyInPath

unguarded = APIRouter()
router = APIRouter(prefix=PREFIX)

Answer = dict[str, Any]
_DATE: Any = {"format": "date"}
At = Annotated[str, Query(description="The day, at its end", json_schema_extra=_DATE)]
From = Annotated[str, Query(alias="from", json_schema_extra=_DATE)]
To = Annotated[str, Query(json_schema_extra=_DATE)]
Policies = Annotated[
    list[str], Query(default_factory=list, description="Repeatable; by default the whole book")
]
_PAGE = 500
_RESTATEMENTS = many(row(Restatement))


def _totals(row_type: type) -> dict[str, Any]:
    """Like the rows, without the columns that cannot be added."""
    return many(row(row_type) | {"title": f"{row_type.__name__}Total", "required": ["currency"]})


@unguarded.get("/health", **answers(record(status=TEXT)))
def health(request: Request) -> Answer:
    """Whether the server reaches its ledger. It needs no token, and says nothing of the book."""
    request.app.state.ledger.seal()
    return {"status": "ok"}


@router.get(
    "/values", **answers(paged(row(Value), totals=_totals(Value), restatements=_RESTATEMENTS))
)
def values(
    ledger: Reading,
    request: Request,
    at: At,
    policy: Policies,
    known_at: KnownAt = None,
    limit: Limit = _PAGE,
    offset: Offset = 0,
) -> Answer:
    """One row for each policy opened by that day. `totals` are of all pages."""
    position = ledger.seal(known_at).position
    report = request.app.state.reports.get(
        ("values", *policy, at, position), lambda: ledger.value(*policy, at=at, known_at=position)
    )
    return _paged_with_totals(request, report, offset, limit) | _restated(report)


@router.get("/payments", **answers(paged(row(Payment), totals=_totals(Payment))))
def payments(
    ledger: Reading,
    request: Request,
    start: From,
    to: To,
    policy: Policies,
    known_at: KnownAt = None,
    limit: Limit = _PAGE,
    offset: Offset = 0,
) -> Answer:
    """What falls due, in and out. Both dates are included. `totals` are of all pages."""
    position = ledger.seal(known_at).position
    report = request.app.state.reports.get(
        ("payments", *policy, start, to, position),
        lambda: ledger.payments(*policy, start=start, end=to, known_at=position),
    )
    return _paged_with_totals(request, report, offset, limit)


@router.get("/policies", **answers(paged(row(Listed))))
def policies(
    ledger: Reading,
    request: Request,
    at: At,
    search: Annotated[str, Query(max_length=200, description="Words of a number or name")] = "",
    tariff: str | None = None,
    status: str | None = None,
    sort: Annotated[str, Query(description=f"{', '.join(SORTABLE)}; - reverses")] = "policy",
    known_at: KnownAt = None,
    limit: Limit = _PAGE,
    offset: Offset = 0,
) -> Answer:
    """Find policies, with their holders and figures."""
    report = ledger.browsing.policies(
        _date("at", at),
        search=search,
        tariff=tariff,
        status=status,
        sort=sort,
        offset=offset,
        limit=limit,
        known_at=known_at,
    )
    return page(request, report, report, offset, report.facts["matches"])


@router.get(
    "/policies/{policy}/value",
    **answers(
        record(
            policy=TEXT,
            version=WHOLE,
            position=WHOLE,
            value=or_null(row(Value)),
            layers=many(row(LayerValue)),
        )
    ),
)
def value(
    ledger: Reading,
    response: Response,
    conditions: Conditional,
    policy: PolicyInPath,
    at: At,
    known_at: KnownAt = None,
) -> Answer | Response:
    """One policy's figures and layers. `value` is null before it opens. The ETag is its version."""
    view, day = ledger.policy(policy, known_at=known_at), _date("at", at)
    rows = plain(ledger.value(view.name, at=day, known_at=view.position))
    return conditions.unchanged(view.name, view.version, response) or {
        "policy": view.name,
        "version": view.version,
        "position": view.position,
        "value": next(iter(rows), None),
        "layers": plain(view.layers(day)),
    }


@router.get("/policies/{policy}/history", **answers(paged(row(HistoryLine), version=WHOLE)))
def history(
    ledger: Reading,
    request: Request,
    response: Response,
    conditions: Conditional,
    policy: PolicyInPath,
    known_at: KnownAt = None,
    limit: Limit = _PAGE,
    offset: Offset = 0,
) -> Answer | Response:
    """The events, numbered from 1 as recorded. The ETag is the policy's version."""
    report = ledger.history(policy, known_at=known_at)
    if unchanged := conditions.unchanged(policy, len(report), response):
        return unchanged
    rows = report[offset : offset + limit]
    return page(request, report, rows, offset, len(report)) | {"version": len(report)}


@router.get("/totals", **answers(record(items=many(row(TariffTotal)), position=WHOLE, seal=TEXT)))
def totals(ledger: Reading, at: At, known_at: KnownAt = None) -> Answer:
    """The book's figures by tariff."""
    return _whole(ledger.browsing.totals(_date("at", at), known_at=known_at))


@router.get(
    "/movement",
    **answers(
        record(items=many(row(MovementLine)), position=WHOLE, seal=TEXT, restatements=_RESTATEMENTS)
    ),
)
def movement(
    ledger: Reading,
    start: From,
    to: To,
    policy: Policies,
    tariff: str | None = None,
    known_at: KnownAt = None,
) -> Answer:
    """From the total reserve at the end of one day to that at the end of another."""
    report = ledger.movement(*policy, start=start, end=to, tariff=tariff, known_at=known_at)
    return _whole(report) | _restated(report)


@router.get(
    "/verify",
    **answers(
        record(ok=FLAG, seal=TEXT, policies=WHOLE, closes=WHOLE, findings=many(row(Finding)))
    ),
)
def verify(
    ledger: Reading,
    seal: Annotated[str | None, Query(description="An earlier seal that must still hold")] = None,
) -> Answer:
    """The audit replay. It answers 200 either way: read `ok`."""
    found = ledger.verify(seal)
    return {
        "ok": found.ok,
        "seal": str(found.seal),
        "policies": found.policies,
        "closes": found.closes,
        "findings": plain(found.findings),
    }


def _whole(report: Report[Any]) -> Answer:
    return {"items": plain(report), **{name: report.facts[name] for name in ("position", "seal")}}


def _restated(report: Report[Any]) -> Answer:
    return {"restatements": plain(Report("Restatements", Restatement), restatements(report))}


def _paged_with_totals(request: Request, report: Report[Any], offset: int, limit: int) -> Answer:
    rows = report[offset : offset + limit]
    totals = [
        {name: cell for name, cell in total.items() if cell is not None}
        for total in plain(report, report.totals)
    ]
    return page(request, report, rows, offset, len(report)) | {"totals": totals}


def _date(name: str, text: str) -> date:
    try:
        return read_date(text)
    except Refusal as refusal:
        raise refusal.at(field=name) from None

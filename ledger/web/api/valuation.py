"""The figures of the book and of one policy, and how they came about."""

from __future__ import annotations

from typing import Annotated, Any

from fastapi import APIRouter, Query, Response

from ledger.book.arguments import read_day
from ledger.reports import Report
from ledger.valuation.movement import MovementLine
from ledger.valuation.policy_list import SORTABLE, Listed, TariffTotal
from ledger.valuation.policy_view import HistoryLine, LayerValue
from ledger.valuation.restatements import Restatement, restatements
from ledger.valuation.values import Value
from ledger.web.api import schemas
from ledger.web.api.answers import Answer, Paged, plain, whole
from ledger.web.api.calls import PREFIX, At, From, KnownAt, Policies, To, Viewer
from ledger.web.api.preconditions import Conditional
from ledger.web.api.schemas import TEXT, WHOLE, answers, listed, paged, rows, totalled
from ledger.web.links import PolicyInPath

router = APIRouter(prefix=PREFIX)

_VALUES = totalled(Value, restatements=rows(Restatement))
_VALUE = schemas.record(
    policy=TEXT,
    version=WHOLE,
    position=WHOLE,
    value=schemas.or_null(schemas.row(Value)),
    layers=rows(LayerValue),
)


@router.get("/values", **answers(_VALUES))
def values(ledger: Viewer, at: At, policy: Policies, page: Paged) -> Answer:
    """One row for each policy opened by that day. `totals` are of all pages."""
    report = page.kept(lambda position: ledger.value(*policy, at=at, known_at=position))
    return page.with_totals(report) | _restated(report)


@router.get("/policies", **answers(paged(Listed)))
def policies(
    ledger: Viewer,
    page: Paged,
    at: At,
    search: Annotated[str, Query(max_length=200, description="Words of a number or name")] = "",
    tariff: str | None = None,
    status: str | None = None,
    sort: Annotated[str, Query(description=f"{', '.join(SORTABLE)}; - reverses")] = "policy",
) -> Answer:
    """Find policies, with their holders and figures."""
    report = ledger.browsing.policies(
        read_day("at", at),
        search=search,
        tariff=tariff,
        status=status,
        sort=sort,
        offset=page.offset,
        limit=page.limit,
        known_at=page.known_at,
    )
    return page.of(report, report.facts["matches"])


@router.get("/policies/{policy}/value", **answers(_VALUE))
def value(
    ledger: Viewer, conditions: Conditional, policy: PolicyInPath, at: At, known_at: KnownAt = None
) -> Answer | Response:
    """One policy's figures and layers. `value` is null before it opens. The ETag is its version."""
    view, day = ledger.policy(policy, known_at=known_at), read_day("at", at)
    found = plain(ledger.value(view.name, at=day, known_at=view.position))
    return conditions.unchanged(view.name, view.version) or {
        "policy": view.name,
        "version": view.version,
        "position": view.position,
        "value": next(iter(found), None),
        "layers": plain(view.layers(day)),
    }


@router.get("/policies/{policy}/history", **answers(paged(HistoryLine, version=WHOLE)))
def history(
    ledger: Viewer, conditions: Conditional, policy: PolicyInPath, page: Paged
) -> Answer | Response:
    """The events, numbered from 1 as recorded. The ETag is the policy's version."""
    report = ledger.history(policy, known_at=page.known_at)
    return conditions.unchanged(policy, len(report)) or page.of(report) | {"version": len(report)}


@router.get("/totals", **answers(listed(TariffTotal)))
def totals(ledger: Viewer, at: At, known_at: KnownAt = None) -> Answer:
    """The book's figures by tariff."""
    return whole(ledger.browsing.totals(read_day("at", at), known_at=known_at))


@router.get("/movement", **answers(listed(MovementLine, restatements=rows(Restatement))))
def movement(
    ledger: Viewer,
    start: From,
    to: To,
    policy: Policies,
    tariff: str | None = None,
    known_at: KnownAt = None,
) -> Answer:
    """From the total reserve at the end of one day to that at the end of another."""
    report = ledger.movement(*policy, start=start, end=to, tariff=tariff, known_at=known_at)
    return whole(report) | _restated(report)


def _restated(report: Report[Any]) -> Answer:
    return {"restatements": plain(Report("Restatements", Restatement), restatements(report))}

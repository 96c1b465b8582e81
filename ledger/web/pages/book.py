"""The book: its totals, its reserve over time, and the list of policies."""

from __future__ import annotations

from datetime import date
from itertools import groupby

from fastapi import APIRouter, Response

from ledger.reports import Report
from ledger.valuation.policy_list import SORTABLE, Listed, Reserve
from ledger.valuation.values import STATUS_NAMES
from ledger.web.charts import Panel, TimeAxis
from ledger.web.reports import ROWS_ON_A_PAGE, Paging, download
from ledger.web.visit import Viewer, Visit

router = APIRouter()
_ALL_ROWS = 2**31
QUERY = {"at", "known_at", "search", "tariff", "status", "sort", "page", "download", "part"}


@router.get("/book")
def book(visit: Viewer) -> Response:
    at, position = visit.day("at", date.today()), visit.position()
    browsing, wanted = visit.ledger.browsing, visit.text("download")
    sort = visit.text("sort") if visit.text("sort").removeprefix("-") in SORTABLE else "policy"
    filters = {name: visit.text(name) for name in ("search", "tariff", "status")}
    search = filters["search"][:200]
    also = visit.ledger.overview.policies_matching(search) if search else ()

    def listed(offset: int, limit: int) -> Report[Listed]:
        return browsing.policies(
            at, **filters, sort=sort, offset=offset, limit=limit, known_at=position, also=also
        )

    totals = browsing.totals(at, known_at=position)
    if wanted and not visit.errors:
        if visit.text("part") == "totals":
            return download(totals, f"totals-{at}", wanted, visit.words.language)
        return download(listed(0, _ALL_ROWS), f"policies-{at}", wanted, visit.words.language)
    number = max(visit.whole("page", 1), 1)
    policies = listed((number - 1) * ROWS_ON_A_PAGE, ROWS_ON_A_PAGE)
    paging = Paging.of(number, policies.facts["matches"])
    if paging.number != number:
        policies = listed(paging.start, ROWS_ON_A_PAGE)
    return visit.page(
        "book.html",
        at=at,
        position=position,
        totals=totals,
        charts=_charts(visit, browsing.reserve_over_time(at, known_at=position)),
        policies=policies,
        dead=visit.ledger.overview.with_dead_insured(
            (row.policy for row in policies), at, position
        ),
        paging=paging,
        sort=sort,
        statuses=[(name, visit.words.label(name)) for name in STATUS_NAMES],
        tariffs=[(row.tariff, row.tariff) for row in totals],
        query={"at": at, "known_at": visit.text("known_at"), "sort": sort, **filters},
    )


def _charts(
    visit: Visit, reserves: Report[Reserve]
) -> list[tuple[str, TimeAxis, Panel, list[Reserve]]]:
    charts = []
    for currency, group in groupby(reserves, lambda row: row.currency):
        rows = list(group)
        days, axis = [row.date for row in rows], TimeAxis(rows[0].date, rows[-1].date)
        series = {"total_reserve": [float(row.total_reserve) for row in rows]}
        charts.append((currency, axis, axis.panel(days, series, visit.words, 4), rows))
    return charts

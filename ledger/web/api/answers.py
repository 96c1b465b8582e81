"""Results as JSON: an object by its schema, and a report whole or a page at a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any
from urllib.parse import urlencode

from fastapi import Depends, Query, Request

from ledger.files.reports.output import plain_cells
from ledger.reports import Report
from ledger.web.api.calls import KnownAt, Viewer
from ledger.web.api.schemas import TEXT, Schema
from ledger.web.reports import RecentReports

Answer = dict[str, Any]


def plain(report: Report[Any], rows: Sequence[Any] | None = None) -> list[dict[str, Any]]:
    """The report's rows, or some of them, with amounts and dates as text."""
    return [
        {
            name: str(cell)
            if kind == "money" and cell is not None
            else plain_cells([cell], kind)[0]
            for (name, kind), cell in zip(report.columns, row, strict=True)
        }
        for row in (report if rows is None else rows)
    ]


def shaped(schema: Schema, result: object, /, **given: Any) -> Answer:
    """The members that the schema names: those given, and the rest from the result."""
    answer = {}
    for name, member in schema["properties"].items():
        value = given[name] if name in given else getattr(result, name)
        if isinstance(value, Report):
            value = plain(value)
        answer[name] = str(value) if member == TEXT else value
    return answer


def whole(report: Report[Any]) -> Answer:
    """Its schema is `listed`."""
    return {"items": plain(report), **{name: report.facts[name] for name in ("position", "seal")}}


@dataclass
class Page:
    """The rows that a call asks for. The schema of its answers is `paged`."""

    ledger: Viewer
    request: Request
    known_at: KnownAt = None
    limit: Annotated[int, Query(ge=1, le=10_000, description="Rows on a page")] = 500
    offset: Annotated[int, Query(ge=0, le=2**31, description="Rows to skip")] = 0

    def kept(self, make: Callable[[int], Report[Any]], has_names: bool = False) -> Report[Any]:
        """What `make` gives for a ledger position, kept for the other pages of the same query."""
        position = self.ledger.seal(self.known_at).position
        # A later erasure takes names from the past too.
        positions = position, self.ledger.seal().position if has_names else None
        key = (self.request.scope["path"], *self._query("limit", "offset", "known_at"), positions)
        reports: RecentReports = self.request.app.state.reports
        return reports.get(key, lambda: make(position))

    def of(self, report: Report[Any], total: int | None = None) -> Answer:
        """With a `total`, the report holds only this page's rows."""
        rows: Sequence[Any] = report
        if total is None:
            rows, total = report[self.offset : self.offset + self.limit], len(report)
        position, end = report.facts["position"], self.offset + len(rows)
        # Pinned to this page's position, so that no row is skipped or comes twice.
        query = [*self._query("offset", "known_at"), ("known_at", position), ("offset", end)]
        following = f"{self.request.scope['path']}?{urlencode(query)}"
        return {
            "items": plain(report, rows),
            "total": total,
            "next": following if rows and end < total else None,
            "position": position,
            "seal": report.facts["seal"],
        }

    def with_totals(self, report: Report[Any]) -> Answer:
        totals = [
            {name: cell for name, cell in total.items() if cell is not None}
            for total in plain(report, report.totals)
        ]
        return self.of(report) | {"totals": totals}

    def _query(self, *without: str) -> list[tuple[str, str]]:
        return [pair for pair in self.request.query_params.multi_items() if pair[0] not in without]


Paged = Annotated[Page, Depends()]

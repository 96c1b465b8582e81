"""The movement of the reserve."""

from __future__ import annotations

from datetime import date
from functools import partial
from itertools import groupby

from fastapi import APIRouter, Response

from ledger.valuation.restatements import restatements
from ledger.web.charts import waterfall
from ledger.web.visit import Viewer

router = APIRouter()


@router.get("/movement")
def movement(visit: Viewer) -> Response:
    ledger, year = visit.ledger, date.today().year - 1
    first, last = visit.day("from", date(year - 1, 12, 31)), visit.day("to", date(year, 12, 31))
    tariff, position = visit.text("tariff") or None, visit.position()
    moved = partial(ledger.movement, start=first, end=last, tariff=tariff, known_at=position)
    kept = partial(visit.kept, (first, last, tariff, position), moved)
    report = None if visit.errors else visit.attempt(kept, "from", "to", "tariff")
    if file := visit.file(report, f"movement-{first}-{last}"):
        return file
    tables = []
    for currency, group in groupby(report or (), lambda row: row.currency):
        lines = [row for row in group if row.amount or row.line in ("opening", "closing")]
        bars, base = waterfall([float(row.amount) for row in lines])
        tables.append((currency, list(zip(lines, bars, strict=True)), base))
    return visit.page(
        "valuation/movement.html",
        report=report,
        tables=tables,
        restated=[] if report is None else restatements(report),
        tariffs=[
            (line.name, line.name) for line in ledger.tariffs() if line.source == "registered"
        ],
        query={"from": first, "to": last, "tariff": tariff, "known_at": position},
    )

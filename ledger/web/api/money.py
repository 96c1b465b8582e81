"""What falls due."""

from __future__ import annotations

from fastapi import APIRouter

from ledger.valuation.payments import Payment
from ledger.web.api.answers import Answer, Paged
from ledger.web.api.calls import PREFIX, From, Policies, To, Viewer
from ledger.web.api.schemas import answers, paged, totals_of

router = APIRouter(prefix=PREFIX)


@router.get("/payments", **answers(paged(Payment, totals=totals_of(Payment))))
def payments(ledger: Viewer, start: From, to: To, policy: Policies, page: Paged) -> Answer:
    """What falls due, in and out. Both dates are included. `totals` are of all pages."""
    report = page.kept(lambda known: ledger.payments(*policy, start=start, end=to, known_at=known))
    return page.with_totals(report)

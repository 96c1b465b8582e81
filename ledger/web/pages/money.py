"""Pay-runs."""

from __future__ import annotations

from datetime import date

from fastapi import APIRouter, Response

from ledger.web.confirmation import confirmed
from ledger.web.visit import Clerk, Viewer

router = APIRouter()


@router.get("/pay-runs")
def pay_runs(visit: Viewer) -> Response:
    visit.day("to", date.today())
    return visit.page("money/pay_runs.html", runs=visit.ledger.pay_runs())


@router.api_route("/pay-runs/new", methods=["GET", "POST"])
def new_pay_run(visit: Clerk) -> Response:
    ledger, last, seen = visit.ledger, visit.day("to", date.today()), visit.whole("position")

    def done() -> str | None:
        runs = ledger.pay_runs() if visit.is_posted else ()
        own = (run for run in runs if (run.position, run.to) == (seen + 1, last))
        return next((f"/pay-runs/{run.number}" for run in own), None)

    def record() -> str:
        return f"/pay-runs/{ledger.pay_run(last).facts['run']}"

    if answer := confirmed(visit, "to", form=pay_runs, done=done, record=record, position=seen):
        return answer
    report = visit.kept((last, ledger.seal().position), lambda: ledger.pay_run(last, dry_run=True))
    file = visit.file(report, f"pay-run-preview-{last}", names=True)
    return file or visit.table("money/pay_run.html", report, query={"to": last})


@router.get("/pay-runs/{number}")
def pay_run(visit: Viewer, number: int) -> Response:
    report = visit.ledger.past_pay_run(number)
    file = visit.file(report, f"pay-run-{number}", names=True)
    return file or visit.table("money/pay_run.html", report, query={})

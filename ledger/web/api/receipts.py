"""What the calls that record share: their switches, and their answers."""

from __future__ import annotations

from typing import Annotated, Any

from fastapi import Query, Response

from ledger.recording.batch import Receipt, Shortfall, TakeoverDifference
from ledger.recording.effects import FigureChange, PaymentChange, Recorded
from ledger.warnings import Warnings
from ledger.web.api.calls import plain
from ledger.web.api.problems import members
from ledger.web.api.schemas import CAUSE, FLAG, TEXT, WHOLE, many, record, row

DryRun = Annotated[bool, Query(description="Show the effect; record nothing")]
Strict = Annotated[bool, Query(description="Refuse what would be a warning")]
Restate = Annotated[bool, Query(description="Allow a date in a closed period; needs a reason")]
Reason = Annotated[str | None, Query(description="Why the past is changed")]

_WARNINGS = {
    "warnings": many(CAUSE) | {"description": "The first 100 of each name"},
    "warning_counts": {"type": "object", "additionalProperties": WHOLE},
}
RECORDED = record(
    policy=TEXT,
    number=WHOLE,
    repeated=FLAG,
    dry_run=FLAG,
    seal=TEXT,
    figures=many(row(FigureChange)),
    payments=many(row(PaymentChange)),
    shortfalls=many(row(Shortfall)),
    **_WARNINGS,
)
RECEIPT = record(
    events=WHOLE,
    policies=WHOLE,
    repeated=WHOLE,
    dry_run=FLAG,
    seal=TEXT,
    shortfalls=many(row(Shortfall)),
    takeovers=many(row(TakeoverDifference)),
    **_WARNINGS,
)


def recorded_answer(recorded: Recorded, response: Response) -> dict[str, Any]:
    dry_run = recorded.receipt.dry_run
    if not dry_run:
        response.status_code = 200 if recorded.repeated else 201
        response.headers["etag"] = f'"{recorded.number}"'
    return {
        "policy": recorded.policy,
        "number": recorded.number,
        "repeated": recorded.repeated,
        "dry_run": dry_run,
        "seal": str(recorded.seal),
        "figures": plain(recorded.figure_changes()),
        "payments": plain(recorded.payment_changes()),
        "shortfalls": plain(recorded.receipt.shortfalls),
        **_warnings(recorded.warnings),
    }


def receipt_answer(receipt: Receipt, response: Response) -> dict[str, Any]:
    response.status_code = 201 if receipt.events and not receipt.dry_run else 200
    return {
        "events": receipt.events,
        "policies": receipt.policies,
        "repeated": receipt.repeated,
        "dry_run": receipt.dry_run,
        "seal": str(receipt.seal),
        "shortfalls": plain(receipt.shortfalls),
        "takeovers": plain(receipt.takeovers),
        **_warnings(receipt.warnings),
    }


def _warnings(warnings: Warnings) -> dict[str, Any]:
    return {"warnings": list(map(members, warnings)), "warning_counts": dict(warnings.counts)}

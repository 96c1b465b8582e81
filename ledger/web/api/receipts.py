"""What the calls that record share: their terms, their key and their answers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, TypedDict

from fastapi import Depends, Header, Query, Response

from engine.events.fields import LONGEST_KEY, read_key
from engine.refusals import Refusal
from ledger.recording.effects import DeclaredPension, FigureChange, PaymentChange, Recorded
from ledger.recording.receipt import Receipt, Shortfall, TakeoverDifference
from ledger.warnings import Warnings
from ledger.web.api.answers import Answer, shaped
from ledger.web.api.calls import Clerk
from ledger.web.api.preconditions import Conditional
from ledger.web.api.problems import members
from ledger.web.api.schemas import CAUSE, FLAG, MONEY, TEXT, WHOLE, Schema, many, record, rows

DryRun = Annotated[bool, Query(description="Show the effect; record nothing")]
Strict = Annotated[bool, Query(description="Refuse what would be a warning")]
Restate = Annotated[bool, Query(description="Allow a date in a closed period; needs a reason")]
Reason = Annotated[str | None, Query(description="Why the past is changed")]
_KEY = "Repeating a call with this key records nothing; other content is refused"
Key = Annotated[str | None, Header(max_length=LONGEST_KEY - 20, description=_KEY)]

WARNINGS = {
    "warnings": many(CAUSE) | {"description": "The first 100 of each name"},
    "warning_counts": {"type": "object", "additionalProperties": WHOLE},
}
RECORDED = record(
    policy=TEXT,
    number=WHOLE,
    repeated=FLAG,
    dry_run=FLAG,
    seal=TEXT,
    figures=rows(FigureChange),
    payments=rows(PaymentChange),
    shortfalls=rows(Shortfall),
    **WARNINGS,
    net_change=MONEY | {"description": "Of `payments`: to pay, or below 0 to collect"},
    declared_pensions=rows(DeclaredPension),
)
RECEIPT = record(
    events=WHOLE,
    policies=WHOLE,
    repeated=WHOLE,
    dry_run=FLAG,
    seal=TEXT,
    shortfalls=rows(Shortfall),
    takeovers=rows(TakeoverDifference),
    **WARNINGS,
)


class _Flags(TypedDict):
    dry_run: bool
    strict: bool
    restate: bool


class _Terms(_Flags):
    reason: str | None


def _terms(
    dry_run: DryRun = False, strict: Strict = False, restate: Restate = False, reason: Reason = None
) -> _Terms:
    return {**_flags(dry_run, strict, restate), "reason": reason}


def _flags(dry_run: DryRun = False, strict: Strict = False, restate: Restate = False) -> _Flags:
    return {"dry_run": dry_run, "strict": strict, "restate": restate}


# The ledger's keywords. `Flags` is for a call whose reason is in its body.
Terms = Annotated[_Terms, Depends(_terms)]
Flags = Annotated[_Flags, Depends(_flags)]


def reference_of(key: str | None) -> str | None:
    try:
        return None if key is None else read_key(key.removeprefix('"').removesuffix('"'))
    except Refusal as refusal:
        raise refusal.at(field="Idempotency-Key") from None


@dataclass
class PolicyCall:
    """A call that records on one policy. The schema of its answer is `RECORDED`."""

    ledger: Clerk
    response: Response
    conditions: Conditional
    idempotency_key: Key = None

    def record(self, policy: str, attempt: Callable[[int | None], Recorded]) -> Answer:
        """`attempt` takes the version to expect."""
        recorded = self.conditions.record(self.ledger, policy, attempt)
        if not recorded.receipt.dry_run:
            self.response.status_code = 200 if recorded.repeated else 201
            self.response.headers["etag"] = f'"{recorded.number}"'
        return shaped(
            RECORDED,
            recorded,
            dry_run=recorded.receipt.dry_run,
            figures=recorded.figure_changes(),
            payments=recorded.payment_changes(),
            shortfalls=recorded.receipt.shortfalls,
            net_change=str(recorded.net_change()),
            declared_pensions=recorded.declared_pensions(),
            **warnings_of(recorded.warnings),
        )


OnPolicy = Annotated[PolicyCall, Depends()]


def receipt_answer(
    receipt: Receipt, response: Response, schema: Schema = RECEIPT, **given: Any
) -> Answer:
    response.status_code = 201 if receipt.events and not receipt.dry_run else 200
    return shaped(schema, receipt, **warnings_of(receipt.warnings), **given)


def warnings_of(warnings: Warnings) -> Answer:
    return {"warnings": list(map(members, warnings)), "warning_counts": dict(warnings.counts)}

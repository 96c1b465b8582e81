"""Warnings in the pages. A confirmation is strict, but for the warnings that the clerk has seen.

The ledger compares their fingerprint under its lock, so a new warning cannot slip in between.
"""

from __future__ import annotations

from typing import Any

from engine.refusals import BatchRefused, Refusal
from ledger.warnings import Improbable
from ledger.web.visit import Visit

FIELD = "acknowledged"


def terms(visit: Visit, dry_run: bool) -> dict[str, Any]:
    """The keywords for a call that records."""
    return {"dry_run": dry_run, "strict": not dry_run, "acknowledged": visit.text(FIELD) or None}


def is_owed(visit: Visit, refusal: Refusal) -> bool:
    """Whether only an acknowledgement is missing. If so, the next page says it."""
    causes = refusal.refusals if isinstance(refusal, BatchRefused) else [refusal]
    if all(isinstance(cause, Improbable) for cause in causes):
        visit.errors[FIELD] = refusal
    return FIELD in visit.errors

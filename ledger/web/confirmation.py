"""A preview, then its confirmation: nothing is recorded but what the user has seen."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import TypedDict

from starlette.responses import Response

from engine.refusals import BatchRefused, Refusal
from ledger.ledger import Ledger
from ledger.refusals import VersionConflict
from ledger.warnings import Improbable
from ledger.web.visit import Result, Visit, see

# The second half of a double click waits here, and then finds the work done.
_ONE_AT_A_TIME = threading.Lock()


class Terms(TypedDict):
    dry_run: bool
    strict: bool
    acknowledged: str | None


def tried_or_recorded(visit: Visit, step: str, record: Callable[[Ledger, Terms], Result]) -> Result:
    """A dry run, unless the step is `confirm`. That is strict, but for the warnings acknowledged.

    The ledger compares their fingerprint under its lock, so a new warning cannot slip in between.
    If only an acknowledgement is missing, it is a dry run again, and the page says why.
    """
    seen = visit.text("acknowledged") or None
    if step == "confirm":
        try:
            return record(visit.ledger, Terms(dry_run=False, strict=True, acknowledged=seen))
        except Refusal as refusal:
            causes = refusal.refusals if isinstance(refusal, BatchRefused) else [refusal]
            if not all(isinstance(cause, Improbable) for cause in causes):
                raise
            visit.errors["acknowledged"] = refusal
    tried = record(visit.ledger, Terms(dry_run=True, strict=False, acknowledged=seen))
    visit.rehearse(lambda on: record(on, Terms(dry_run=False, strict=False, acknowledged=None)))
    return tried


def confirmed(
    visit: Visit,
    field: str,
    *,
    form: Callable[[Visit], Response],
    done: Callable[[], str | None],
    record: Callable[[], str],
) -> Response | None:
    """For a step that concerns the whole book. None means that its preview is to be shown.

    `record` gives the address of the result, and `done` gives it if there is one already.
    A refusal stands beside `field` of the `form`.
    """
    if visit.errors:
        return form(visit)
    with _ONE_AT_A_TIME:
        if address := done():
            return see(address)
        if not visit.is_posted:
            return None
        try:
            return see(record())
        except VersionConflict as refusal:
            visit.refuse(refusal)
            return None
        except Refusal as refusal:
            visit.refuse(refusal.at(field=field), field)
    return form(visit)

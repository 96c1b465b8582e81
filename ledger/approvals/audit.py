"""What `verify` checks of approvals, beyond their hashes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ledger.approvals.rule import is_same_user
from ledger.approvals.stored import APPROVAL, APPROVALS, REQUEST, STATES
from ledger.book.registers import Record
from ledger.refusals import NewerLedger
from ledger.store.reader import Reader
from ledger.store.schema import Entry

# The check, the position, the policy and the cause.
Fault = tuple[str, int | None, None, str]


def approval_faults(reader: Reader, position: int) -> Iterator[Fault]:
    try:
        for page in APPROVALS.pages(reader, position):
            for key, records in page.items():
                for at, cause in _faults(reader, records):
                    yield "approval", at, None, f"request {key}: {cause}"
    except (NewerLedger, ValueError, TypeError, LookupError, AttributeError) as error:
        yield "approval", None, None, f"a request is unreadable: {error}"


def _faults(reader: Reader, records: Sequence[Record]) -> Iterator[tuple[int, str]]:
    request, decisions = records[0], [record for record in records if record.kind in STATES]
    if request.kind != REQUEST:
        yield request.position, "it is decided without having been made"
        return
    for later in decisions[1:]:
        yield later.position, "it is decided a second time"
    for approval in (record for record in decisions if record.kind == APPROVAL):
        at = approval.position
        if is_same_user(approval.recorded_by, request.recorded_by):
            yield at, f"{approval.recorded_by} approved their own request"
        if approval.values["digest"] != request.values["digest"]:
            yield at, "another effect was approved than was asked for"
        before = [Entry(*row) for row in reader.entries(at - 1, at - 1)]
        expected = approval.values["batch"], request.recorded_by
        if [(entry.batch, entry.recorded_by) for entry in before] != [expected]:
            yield at, "the batch before its approval is not the one approved"

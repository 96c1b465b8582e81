"""Taking in a status report: what the bank has accepted of an order, and what it rejects."""

from __future__ import annotations

import re

from ledger.bank.answers import Answered, Answers
from ledger.bank.refusals import UnexpectedAnswer
from ledger.bank.sheet import Sheet
from ledger.bank.transactions import STATUS
from ledger.files.bank.records import StatusReport
from ledger.money import journal

_ONLY_READ = "ACTC"  # the file is sound, which says nothing of its payments


def code_of(reason: str) -> str:
    """It goes under the hash, so it must be no bank's free text."""
    return reason if re.fullmatch("[A-Z0-9]{4}", reason) else ""


def order_answered(answers: Answers, report: StatusReport) -> Answered | None:
    named = (name for status in report.statuses for name in (status.group_id, status.end_to_end_id))
    return next(filter(None, map(answers.named, (report.original_message_id, *named))), None)


def take_report(sheet: Sheet, order: Answered, report: StatusReport) -> int:
    """Returns how many payments are open again."""
    number, message = order.order.number, report.original_message_id
    payments = [
        each
        for each in order.payments.values()
        if each.message == message or message not in order.order.messages
    ]
    booked = {
        name for each in payments if order.is_paid(each) for name in (each.message, each.group)
    }
    rejected = 0
    doubts: dict[tuple[str, str], None] = {}
    for each in payments:
        status = report.status_of(each.group, each.end_to_end)
        if status is None or (status.level == "file" and each.message != message):
            continue
        is_one = status.level == "payment"
        place = f"order {number}" + (f", party {each.party}" if is_one else "")
        whole = each.group if status.level == "group" else each.message
        if status.duplicate:
            doubts[place, "the bank has had it before; the first copy stands"] = None
        elif status.rejected and (order.is_paid(each) or (not is_one and whole in booked)):
            cause = "it is rejected, but a statement has booked it; the statement stands"
            doubts[place, cause] = None
        elif status.rejected and order.is_live(each):
            sheet.reject([each], sheet.today)
            rejected += 1
            # A fault of the whole file is no fault of a payee's account.
            if is_one:
                sheet.hold([each], "rejected", code_of(status.reason))
        elif status.accepted and status.code != _ONLY_READ and not order.was_sent(each):
            cause = "it was cancelled or rejected, yet is accepted; await its statement"
            doubts[place, cause] = None
    for place, cause in doubts:
        sheet.warnings.add(UnexpectedAnswer(cause, place=place))
    is_accepted = any(s.accepted or s.duplicate or s.code == "PART" for s in report.statuses)
    earlier = journal.entries(sheet.writer, kinds=[STATUS], after=order.order.position)
    if rejected or (is_accepted and not any(number in e.values["accepted"] for e in earlier)):
        values = {"order": number, "accepted": [number] * is_accepted, "rejected": rejected}
        sheet.record(STATUS, sheet.today, values)
    return rejected

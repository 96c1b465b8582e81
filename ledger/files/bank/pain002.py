"""Reading a bank's status report on an order (pain.002), of any version."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Literal

from ledger.files.bank.elements import Record
from ledger.files.bank.records import Status, StatusReport


def read_status_reports(records: Iterable[Record], place: str) -> Iterator[StatusReport]:
    message_id = original = ""
    statuses: list[Status] = []
    for record in records:
        if record.tag == "GrpHdr":
            message_id = record.text("MsgId")
        elif record.tag == "OrgnlGrpInfAndSts":
            original = record.only("OrgnlMsgId")
            statuses.append(_status(record, "file", "GrpSts"))
        elif record.tag == "OrgnlPmtInfAndSts":
            statuses.append(_status(record, "group", "PmtInfSts", record.id("OrgnlPmtInfId")))
        elif record.tag == "TxInfAndSts":
            group = (record.parent or record).id("OrgnlPmtInfId")
            own = record.id("OrgnlEndToEndId") or record.id("OrgnlInstrId")
            statuses.append(_status(record, "payment", "TxSts", group, own))
        elif record.tag == "CstmrPmtStsRpt":
            if not original:
                raise record.refusal("OrgnlMsgId", "the report does not say which order it answers")
            yield StatusReport(place, message_id, original, tuple(s for s in statuses if s.code))
            message_id, original, statuses = "", "", []


def _status(
    record: Record,
    level: Literal["file", "group", "payment"],
    path: str,
    group_id: str = "",
    end_to_end_id: str = "",
) -> Status:
    reason = record.text("StsRsnInf/Rsn/Cd", "StsRsnInf/Rsn/Prtry")
    words = record.joined("StsRsnInf/AddtlInf")
    return Status(level, group_id, end_to_end_id, record.only(path).upper(), reason, words)

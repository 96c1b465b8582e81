"""Reading statements (camt.053) and notifications (camt.054), of any version."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from datetime import date

from engine.money import from_cents
from engine.refusals import quoted
from ledger.files.bank.details import (
    DIRECTIONS,
    SUB_FAMILY,
    Detail,
    read_batch,
    read_detail,
    transactions,
)
from ledger.files.bank.elements import Money, Record
from ledger.files.bank.identifiers import compact
from ledger.files.bank.records import Direction, Entry, Statement

_NOT_BOOKED = ("PDNG", "INFO", "FUTR")
_MOST_WARNINGS = 20


def read_statements(records: Iterable[Record], place: str) -> Iterator[Statement]:
    header = Record("GrpHdr", 0, None)
    entries: list[Entry] = []
    balances: list[Record] = []
    details: list[Detail] = []
    number = before_batch = 0
    for record in records:
        above = record.parent or record
        if record.tag == "TxDtls":
            details.append(read_detail(record, above))
        elif record.tag == "NtryDtls":
            if len(details) == before_batch and record.values:
                details.append(read_batch(record))
            before_batch = len(details)
        elif record.tag == "Ntry":
            number += 1
            if _is_booked(record):
                entries.append(_entry(record, above, number, details))
            details, before_batch = [], 0
        elif record.tag == "Bal":
            balances.append(record)
        elif record.tag == "GrpHdr":
            header = record
        elif record.tag in ("Stmt", "Ntfctn"):
            statement = _statement(record, header, balances, entries, place)
            statement = statement._replace(not_booked=number - len(entries))
            yield statement._replace(warnings=tuple(_warnings(statement)))
            entries, balances, number = [], [], 0


def _is_booked(record: Record) -> bool:
    status = (record.only("Sts/Cd") or record.only("Sts") or record.only("Sts/Prtry")).upper()
    if status != "BOOK" and status not in _NOT_BOOKED and not record.text("Sts/Prtry"):
        raise record.refusal("Sts", f"{quoted(status)} does not say whether the entry is booked")
    return status == "BOOK"


def _entry(record: Record, statement: Record, number: int, details: list[Detail]) -> Entry:
    money = _money(record, statement)
    booked = record.day("BookgDt/Dt", "BookgDt/DtTm") or record.day("ValDt/Dt", "ValDt/DtTm")
    booked = booked or statement.day("FrToDt/ToDtTm", "CreDtTm")
    if booked is None:
        raise record.refusal("BookgDt", "the entry has no date")
    code = [record.text(path) for path in ("BkTxCd/Domn/Cd", "BkTxCd/Domn/Fmly/Cd", SUB_FAMILY)]
    entry = Entry(
        number,
        booked,
        _direction(record),
        money.currency,
        money.cents,
        record.id("AcctSvcrRef"),
        "/".join(code) if any(code) else record.text("BkTxCd/Prtry/Cd"),
        record.flag("RvslInd"),
        record.text("AddtlNtryInf"),
        (),
    )
    return entry._replace(transactions=transactions(entry, record, details, _account(statement)))


def _money(record: Record, statement: Record) -> Money:
    money = record.money("Amt")
    if money is None:
        raise record.refusal("Amt", "the amount is missing")
    currency = money.currency or statement.text("Acct/Ccy")
    if not re.fullmatch(r"[A-Z]{3}", currency):
        raise record.refusal("Amt", f"{quoted(currency)} is no currency's code")
    return Money(currency, money.cents)


def _direction(record: Record) -> Direction:
    given = record.only("CdtDbtInd")
    if given.upper() not in DIRECTIONS:
        raise record.refusal("CdtDbtInd", f"{quoted(given)} is neither CRDT nor DBIT")
    return DIRECTIONS[given.upper()]


def _account(statement: Record) -> str:
    return compact(statement.text("Acct/Id/IBAN")) or statement.text("Acct/Id/Othr/Id")


def _statement(
    record: Record, header: Record, balances: list[Record], entries: list[Entry], place: str
) -> Statement:
    by_code: dict[str, list[Record]] = {}
    for balance in balances:
        by_code.setdefault(balance.text("Tp/CdOrPrtry/Cd"), []).append(balance)
    openings, closings = by_code.get("OPBD") or by_code.get("PRCD", []), by_code.get("CLBD", [])
    # The pages of a long statement are joined by interim balances.
    interim = by_code.get("ITBD", [])
    opening = next(iter(openings or interim[: len(interim) - (not closings)]), None)
    closing = next(reversed(closings or interim[not openings :]), None)
    currencies = [_money(balance, record).currency for balance in (opening, closing) if balance]
    currencies += [record.text("Acct/Ccy"), *(entry.currency for entry in entries[:1])]
    own = f"{record.tag}Pgntn"
    paging, path = (record, own) if record.text(f"{own}/PgNb") else (header, "MsgPgntn")
    return Statement(
        "statement" if record.tag == "Stmt" else "notification",
        place,
        header.text("MsgId"),
        record.id("Id"),
        record.whole("ElctrncSeqNb", "LglSeqNb"),
        paging.whole(f"{path}/PgNb") or 1,
        paging.flag(f"{path}/LastPgInd") or not paging.text(f"{path}/LastPgInd"),
        _account(record),
        next(filter(None, currencies), ""),
        record.day("FrToDt/FrDtTm")
        or _day(opening)
        or min((e.date for e in entries), default=None),
        record.day("FrToDt/ToDtTm")
        or _day(closing)
        or max((e.date for e in entries), default=None),
        _signed(opening, record),
        _signed(closing, record),
        tuple(entries),
        0,
        (),
    )


def _day(balance: Record | None) -> date | None:
    return balance.day("Dt/Dt", "Dt/DtTm") if balance else None


def _signed(balance: Record | None, statement: Record) -> int | None:
    if balance is None:
        return None
    cents = _money(balance, statement).cents
    return cents if _direction(balance) == "credit" else -cents


def _warnings(statement: Statement) -> list[str]:
    found = []
    if not statement.account:
        found.append("it names no account")
    if gap := statement.gap:
        found.append(
            f"the closing balance is {statement.currency} {from_cents(abs(gap))} "
            f"{'above' if gap > 0 else 'below'} the opening balance and the entries"
        )
    for entry in statement.entries:
        last = entry.transactions[-1]
        if last.kind == "difference":
            amount = f"{last.currency} {from_cents(last.cents)}"
            found.append(f"entry {entry.number} differs from its details by {amount}")
        if entry.currency != statement.currency and statement.kind == "statement":
            found.append(f"entry {entry.number} is in {entry.currency}, unlike the account")
    if len(found) > _MOST_WARNINGS:
        found[_MOST_WARNINGS:] = [f"and {len(found) - _MOST_WARNINGS:,} more of the kind"]
    return found

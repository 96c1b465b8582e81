"""What a bank's file holds, as reports."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from engine.money import from_cents
from ledger.files.bank.records import Statement, StatusReport
from ledger.files.bank.repeats import Seen, breaks
from ledger.reports import Report


class TransactionRow(NamedTuple):
    date: datetime.date
    direction: str
    currency: str
    amount: Decimal
    reference: str | None
    kind: str  # payment, return, charges or difference
    name: str | None
    iban: str | None
    text: str | None
    end_to_end_id: str | None
    reason: str | None
    message_id: str | None
    group_id: str | None
    bank_reference: str | None
    account: str | None
    statement: str | None
    entry: int


class StatusRow(NamedTuple):
    message_id: str
    group_id: str | None
    end_to_end_id: str | None
    status: str
    reason: str | None
    text: str | None


def transactions_report(statements: Sequence[Statement]) -> Report[TransactionRow]:
    """A row for each booked transaction of each statement, with totals for each direction."""
    report = Report(
        "Booked transactions",
        TransactionRow,
        facts=_facts(statements),
        brief=("date", "direction", "currency", "amount", "reference", "kind", "name"),
    )
    for statement in statements:
        report.add_rows(_rows(statement))
    return report.with_totals(report.sums("currency", "direction"))


def statuses_report(reports: Iterable[StatusReport]) -> Report[StatusRow]:
    rows = (
        _cells(report.original_message_id, *status[1:])
        for report in reports
        for status in report.statuses
    )
    return Report("Status of the order", StatusRow, rows)


def remarks(statements: Sequence[Statement]) -> Iterator[tuple[str, str]]:
    """What a reader of these statements should know: the place, and the cause."""
    last: dict[tuple[str, str], Statement] = {}
    seen = Seen()
    for statement in statements:
        causes = list(statement.warnings)
        verdicts = seen.sort_out(statement) if len(statements) > 1 else []
        again = sum(verdict.new != verdict.entry.transactions for verdict in verdicts)
        if again:
            causes.append(f"it repeats money that is shown before, in {again:,} of its entries")
        elif statement.kind == "statement":
            account = statement.account, statement.currency
            causes += breaks(last[account], statement) if account in last else []
            last[account] = statement
        place = f"{statement.place}, {statement.kind} {statement.id}".rstrip()
        yield from ((place, cause) for cause in causes)


def _rows(statement: Statement) -> Iterator[tuple[Any, ...]]:
    for t in statement.transactions:
        yield _cells(
            *(t.date, t.direction, t.currency, t.cents, t.reference),
            "return" if t.returned else t.kind,
            *(t.name, t.iban, t.text, t.end_to_end_id, t.reason, t.message_id, t.group_id),
            *(t.bank_reference or t.entry_reference, statement.account, statement.id, t.entry),
        )


def _cells(*values: object) -> tuple[Any, ...]:
    return tuple(None if value == "" else value for value in values)


def _facts(statements: Sequence[Statement]) -> dict[str, Any]:
    if len({(s.account, s.currency) for s in statements}) != 1:
        return {}
    first, last = statements[0], statements[-1]
    facts = {
        "account": first.account or None,
        "opening_balance": None if first.opening is None else from_cents(first.opening),
        "closing_balance": None if last.closing is None else from_cents(last.closing),
        "not_booked": sum(statement.not_booked for statement in statements) or None,
    }
    return {name: value for name, value in facts.items() if value is not None}

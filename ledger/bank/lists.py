"""Statements and their transactions, as known at any time."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple

from ledger.bank import statements, transactions
from ledger.bank.refusals import UnknownTransaction
from ledger.bank.statements import Header
from ledger.bank.transactions import BY_HAND, IN_SUSPENSE, RECEIPT, Booked
from ledger.book.book import Book, as_of
from ledger.money import journal
from ledger.money.balances import held_at
from ledger.reports import Report
from ledger.store.reader import Head

_DECISIONS = (
    *(transactions.MATCH, transactions.UNMATCH, RECEIPT, transactions.REJECTION),
    *(transactions.WRITE_OFF, journal.CONFIRMATION, journal.SETTLEMENT),
)


class StatementLine(NamedTuple):
    """`transactions` are those that it was the first to bring. `gap` is what does not add up."""

    number: int
    kind: str
    date: date
    currency: str | None
    opening_balance: Decimal | None
    closing_balance: Decimal | None
    gap: Decimal | None
    transactions: int
    note: str | None
    account: str
    statement: str | None


class TransactionLine(NamedTuple):
    """`matched` says how, and `suspense` is what is left of it, above 0 for a credit."""

    transaction: str
    date: date
    direction: str
    currency: str
    amount: Decimal
    suspense: Decimal
    matched: str | None
    policy: str | None
    party: str | None
    name: str | None
    kind: str
    iban: str | None
    reference: str | None
    text: str | None
    reason: str | None
    order: int | None
    end_to_end_id: str | None
    counterpart: str | None  # its receipt by hand, its reversal, or the other way round


class DecisionLine(NamedTuple):
    """`entry` is the position that `undo` takes, and `undone_by` that of the undoing."""

    entry: int
    kind: str
    date: date
    transactions: str | None
    reason: str | None
    undone_by: int | None
    recorded_at: datetime
    recorded_by: str


def decisions_known(book: Book, head: Head) -> Report[DecisionLine]:
    with book.database.reading() as reader:
        found = journal.entries(reader, head.position, kinds=(*_DECISIONS, journal.UNDOING))
        own = [e for e in found if e.kind in _DECISIONS and not e.values.get("automatic")]
        notes = journal.REASONS.read(reader, (str(entry.position) for entry in own))
    undone = {entry.values.get("undoes"): entry.position for entry in found}
    rows = (
        (
            *(entry.position, entry.kind, date.fromisoformat(entry.date)),
            " ".join(entry.values.get("transactions", ())) or None,
            next((n.text["reason"] for n in notes.get(str(entry.position), ()) if n.text), None),
            undone.get(entry.position),
            *(datetime.fromisoformat(entry.recorded_at), entry.recorded_by),
        )
        for entry in reversed(own)
    )
    return Report("Decisions", DecisionLine, rows, facts=as_of(head))


def statements_known(book: Book, head: Head) -> Report[StatementLine]:
    with book.database.reading() as reader:
        return statements_report(statements.headers(reader, head.position), 0, as_of(head))


def statements_report(
    headers: Sequence[Header], after: int, facts: dict[str, Any]
) -> Report[StatementLine]:
    notes = defaultdict(list)
    for _, header, cause in statements.missing(headers):
        notes[header.number].append(cause)
    rows = (
        (
            *(own.number, own.kind, date.fromisoformat(own.end), own.currency or None),
            *(own.opening, own.closing, own.gap, own.transactions),
            *("; ".join(notes[own.number]) or None, own.account, own.id or None),
        )
        for own in headers[after:]
    )
    brief = StatementLine._fields[:-2]
    return Report("Statements", StatementLine, rows, facts=facts, brief=brief)


def transactions_known(
    book: Book, head: Head, statement: int | None, first: date | None, last: date | None
) -> Report[TransactionLine]:
    """By default of all statements, and the receipts by hand."""
    start, end = str(first or date.min), str(last or date.max)
    left = transactions.unmatched_cents(held_at(book, head.position, policies=IN_SUSPENSE))
    with book.database.reading() as reader:
        headers, keys = statements.headers(reader, head.position), []
        if statement is None:
            receipts = journal.entries(reader, head.position, kinds=[RECEIPT])
            keys = [f"{BY_HAND}-{n}" for n, e in enumerate(receipts, 1) if start <= e.date <= end]
        elif not 1 <= statement <= len(headers):
            cause = f"there is no statement {statement}; the ledger has {len(headers)}"
            raise UnknownTransaction(cause)
        for own in headers:
            if statement in (None, own.number) and own.start <= end and own.end >= start:
                keys += (f"{own.number}-{n}" for n in range(1, own.transactions + 1))
        found = transactions.read(reader, keys, head.position).values()
    return transactions_report((t for t in found if start <= t.date <= end), left, as_of(head))


def transaction_known(book: Book, head: Head, key: str) -> Report[TransactionLine]:
    with book.database.reading() as reader:
        found = transactions.find(reader, key)
    stream = transactions.TRANSACTIONS.stream(found.key)
    left = transactions.unmatched_cents(held_at(book, head.position, policies=[stream]))
    return transactions_report([found], left, as_of(head))


def transactions_report(
    found: Iterable[Booked], left: Mapping[str, int], facts: dict[str, Any]
) -> Report[TransactionLine]:
    rows = (
        (
            *(t.key, date.fromisoformat(t.date), direction(t.cents), t.currency, abs(t.cents)),
            left.get(t.key, 0),
            *(cell or None for cell in _details(t)),
        )
        for t in sorted(found, key=lambda each: transactions.in_order(each.key))
    )
    brief = TransactionLine._fields[:10]
    return Report("Transactions", TransactionLine, rows, facts=facts, brief=brief)


def _details(t: Booked) -> tuple[Any, ...]:
    return (
        *(t.how, t.policy, t.party, t.name, t.kind, t.iban, t.reference, t.text),
        *(f"{t.reason} {t.reason_text}".strip(), t.order, t.payment),
        t.same_as or t.reverses or t.reversed_by,
    )


def direction(cents: int) -> str:
    return "debit" if cents < 0 else "credit"

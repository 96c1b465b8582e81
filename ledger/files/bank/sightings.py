"""What is kept of an entry in order to know it again, and how two such records compare."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

from ledger.files.bank.records import Entry, Statement, Transaction, digest


class Sighting(NamedTuple):
    """That a file has shown an entry. It is stored, and holds no personal text."""

    key: str  # of the booking
    date: str
    account: str
    currency: str
    signed: int
    kind: str  # of the file
    statement: str  # its id
    sequence: int | None
    page: int
    days: str  # the first and last of its entries
    opening: int | None
    closing: int | None
    bank_reference: str
    references: str  # this and the next two are digests of the details, empty if they have none
    ids: str
    bank_references: str
    depth: int  # how much the details tell
    parts: Sequence[str] = ()  # the payments that it has booked, where they can be told apart
    taken: Sequence[str] = ()  # payments or bookings of the other kind of file that it repeats


def sighting_of(statement: Statement, entry: Entry, days: str, key: str) -> Sighting:
    payments = [t for t in entry.transactions if t.kind == "payment"]
    references = _digest_of(t.reference for t in payments)
    ids = _digest_of(t.end_to_end_id for t in payments)
    named = len(payments) > 1 or any(t.name or t.iban or t.instruction_id for t in payments)
    return Sighting(
        key,
        str(entry.date),
        statement.account,
        entry.currency,
        entry.signed,
        statement.kind,
        statement.id,
        statement.sequence,
        statement.page,
        days,
        statement.opening,
        statement.closing,
        entry.bank_reference,
        references,
        ids,
        _digest_of(t.bank_reference for t in payments if t.bank_reference != entry.bank_reference),
        2 * bool(references) + 2 * bool(ids) + named,
        parts_of(payments),
    )


def _digest_of(texts: Iterable[str]) -> str:
    present = sorted(filter(None, texts))
    return digest(*present) if present else ""


def part_of(transaction: Transaction) -> str:
    mark = transaction.end_to_end_id or transaction.reference
    if not mark and transaction.bank_reference != transaction.entry_reference:
        mark = transaction.bank_reference
    return mark and digest(transaction.date, transaction.currency, transaction.signed, mark)


def parts_of(transactions: Iterable[Transaction]) -> tuple[str, ...]:
    return tuple(filter(None, map(part_of, transactions)))


def money_of(s: Sighting) -> Hashable:
    return s.date, s.currency, s.signed


def side_of(s: Sighting) -> Hashable:
    return s.date, s.currency, s.signed > 0


def source_of(s: Sighting) -> Hashable:
    return s.kind, s.statement, s.page, s.opening, s.closing


def marks_of(s: Sighting) -> Hashable:
    return money_of(s), s.bank_reference, s.references, s.ids, s.bank_references


def is_bare(s: Sighting) -> bool:
    return not s.references and not s.ids


def is_telling(s: Sighting) -> bool:
    """A payer may send the same reference and id twice; only the bank's own tell payments apart."""
    return s.kind == "statement" or bool(
        s.bank_reference or s.bank_references or (s.signed < 0 and s.ids)
    )


def agree(one: Sighting, other: Sighting) -> bool:
    pairs = (one.references, other.references), (one.ids, other.ids)
    return not any(a and b and a != b for a, b in pairs)


def agree_wholly(one: Sighting, other: Sighting) -> bool:
    pairs = (one.bank_reference, other.bank_reference), (one.bank_references, other.bank_references)
    return agree(one, other) and not any(a and b and a != b for a, b in pairs)


def leads_to(earlier: Sighting, later: Sighting) -> bool:
    is_next = earlier.sequence is not None and later.sequence == earlier.sequence + 1
    return is_next and earlier.closing is not None and earlier.closing == later.opening


def are_apart(one: Sighting, other: Sighting) -> bool:
    """Whether two files of one kind cannot show the same entry, as one continues the other."""
    if one.statement == other.statement and one.page != other.page:
        return True
    if None in (one.opening, one.closing, other.opening, other.closing):
        return False
    if one.opening == other.opening or one.closing == other.closing:
        # The same stretch of the account, unless the first left the balance as it was.
        differ = (one.opening, one.closing) != (other.opening, other.closing)
        return (
            differ
            and one.days == other.days
            and one.statement != other.statement
            and (one.opening == one.closing or other.opening == other.closing)
        )
    return one.days == other.days or one.closing == other.opening or other.closing == one.opening

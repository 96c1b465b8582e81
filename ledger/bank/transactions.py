"""The transactions, each a stream: what the bank said, and then each decision on it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from engine.events import Erasure
from engine.items import matching
from engine.items.moves import Balances, Item, Move
from engine.refusals import quoted
from ledger.bank.refusals import UnknownTransaction
from ledger.book.registers import NewRecord, Record, Register
from ledger.money import journal
from ledger.money.balances import held
from ledger.store.reader import NO_LIMIT, Reader

TRANSACTIONS = Register("transaction")
IN_SUSPENSE = Reader.starting(TRANSACTIONS.stream())

# The kinds of the money's entries.
STATEMENT, STATUS, MATCH, UNMATCH = "statement", "status", "match", "unmatch"
RECEIPT, REJECTION, WRITE_OFF = "receipt", "rejection", "write_off"

# How a transaction was matched. Beside these, what it was booked away as.
ORDER, RETURN, REFERENCE, REVERSAL, CLERK = "order", "return", "reference", "reversal", "clerk"
REFUND, REPLACED, UNMATCHED, UNDONE = "refund", "replaced", "unmatched", "undone"
BOOKED_AWAY = ("charges", "interest", "other")

BY_HAND = "hand"
_TEXTS = ("name", "iban", "text", "reference", "reason_text")
_VALUES = (
    "currency",
    "cents",
    "kind",
    "reason",
    "instructed",
    "order",
    "batch",
    "payment",
    "policy",
)


@dataclass(slots=True)
class Booked:
    """Its key is the statement's number and its own, as in `12-3`. A credit is above 0."""

    key: str
    date: str
    currency: str
    cents: int
    kind: str = "payment"  # or return, reversal, charges, difference
    reason: str = ""  # the bank's code
    instructed: int = 0  # the cents before the charges of other banks
    order: int = 0  # this and the next two are stored only if they are ours
    batch: str = ""
    payment: str = ""
    name: str = ""
    iban: str = ""
    text: str = ""
    reference: str = ""
    reason_text: str = ""
    how: str = ""
    party: str = ""
    policy: str = ""
    same_as: str = ""  # pairs a receipt by hand with the statement's line
    reverses: str = ""
    reversed_by: str = ""
    entry: int = 0  # the position of the money's entry that brought it
    last: int = 0  # and that of the last one in force that concerns it
    entries: tuple[int, ...] = ()  # those whose moves say what it is for

    @property
    def item(self) -> Item:
        return matching.suspense_item(TRANSACTIONS.stream(self.key), self.date, self.currency)

    @property
    def is_by_hand(self) -> bool:
        return self.key.startswith(BY_HAND)

    def days_from(self, day: str) -> int:
        return (date.fromisoformat(self.date) - date.fromisoformat(day)).days

    def first_record(self, decided: dict[str, Any]) -> NewRecord:
        values = {name: value for name in _VALUES if (value := getattr(self, name))}
        text = {name: value for name in _TEXTS if (value := getattr(self, name))}
        return NewRecord(self.key, "transaction", self.date, values | decided, text)


def read(reader: Reader, keys: Iterable[str], position: int = NO_LIMIT) -> dict[str, Booked]:
    return {key: folded(own) for key, own in TRANSACTIONS.read(reader, keys, position).items()}


def find(reader: Reader, key: str) -> Booked:
    if found := read(reader, [key]):
        return found[key]
    raise UnknownTransaction(f"there is no transaction {quoted(key)}; see bank suspense")


def folded(records: Sequence[Record]) -> Booked:
    first = records[0]
    booked = Booked(first.key, first.date, "", 0, **first.text or {})
    undone = {record.values.get("undoes") for record in records}
    for record in records:
        values = record.values
        if record.kind == Erasure.kind or "undoes" in values or values["entry"] in undone:
            continue
        for name, value in values.items():
            setattr(booked, name, value)
        booked.last = booked.entry
        booked.entries = () if booked.how in (UNMATCHED, UNDONE) else (*booked.entries, booked.last)
    booked.entry = first.values["entry"]
    return booked


def own_moves(reader: Reader, booked: Booked) -> list[Move]:
    """What it is matched to."""
    return [
        move
        for position in booked.entries
        for move in journal.moves(reader, position)
        if matching.belongs_to(move, booked.key)
    ]


def unmatched_cents(balances: Balances) -> dict[str, int]:
    return {TRANSACTIONS.key(item.policy): cents for (item, _), cents in balances.items()}


def waiting(reader: Reader) -> dict[str, int]:
    """What is in suspense now, by key."""
    return unmatched_cents(held(reader, IN_SUSPENSE))


def by_hand(reader: Reader, position: int = NO_LIMIT) -> Iterator[Booked]:
    """The receipts by hand that no statement has shown yet."""
    keys = (entry.values["key"] for entry in journal.entries(reader, position, kinds=[RECEIPT]))
    found = read(reader, keys, position).values()
    return (each for each in found if not each.same_as and each.how != UNDONE)


def in_order(key: str) -> tuple[int, str, int]:
    statement, _, number = key.partition("-")
    return len(statement), statement, int(number)

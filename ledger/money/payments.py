"""The orders that were recorded, and their payments."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

from engine.items.moves import ORDERED, Move
from ledger.money import journal
from ledger.store.reader import NO_LIMIT, Reader


class Order(NamedTuple):
    number: int
    position: int
    date: str  # of its execution
    payments: int
    messages: list[str]  # the id of each of its files
    is_cancelled: bool
    digests: list[str]  # of its files
    recorded_at: str
    recorded_by: str


class OrderedPayment(NamedTuple):
    """It is live while the targets of its `moves` hold their cents."""

    order: int
    end_to_end: str
    party: str
    currency: str
    cents: int
    message: str
    group: str
    account: int  # the position of the entry that stated the IBAN
    moves: list[Move]


def payment_key(party: str, currency: str) -> str:
    """Of the facts that an order stores for each payment."""
    return f" payment {currency} {party}"


def orders(reader: Reader, position: int = NO_LIMIT) -> list[Order]:
    found = journal.entries(reader, position, kinds=(journal.ORDER, journal.CANCELLATION))
    cancelled = {entry.values["undoes"] for entry in found if entry.kind == journal.CANCELLATION}
    return [
        Order(
            *(entry.values["number"], entry.position, entry.date, entry.values["payments"]),
            *(entry.values["messages"], entry.position in cancelled, entry.values["digests"]),
            *(entry.recorded_at, entry.recorded_by),
        )
        for entry in found
        if entry.kind == journal.ORDER
    ]


def payments_of(reader: Reader, order: Order) -> list[OrderedPayment]:
    """By currency and party."""
    moves = defaultdict(list)
    for move in journal.moves(reader, order.position):
        if move.target.state == ORDERED:
            moves[move.target.reference].append(move)
    return [
        OrderedPayment(
            *(order.number, each["id"], each["party"], each["currency"], each["cents"]),
            *(order.messages[each["file"]], each["group"], each["account"], moves[each["id"]]),
        )
        for each in journal.facts(reader, order.position).values()
    ]

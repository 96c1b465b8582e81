"""The orders that were recorded: listing them, their payments, and cancelling one."""

from __future__ import annotations

from collections import Counter, defaultdict
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from engine.items.moves import BANK, OPEN, ORDERED, SET_OFF, Move
from engine.refusals import Refusal
from ledger.book.book import Book, as_of
from ledger.book.office import Office
from ledger.money import journal
from ledger.money.pay_runs import late_day
from ledger.reports import Report
from ledger.store.reader import NO_LIMIT, Head, Reader

CANCELLED = "cancelled"
# A payment's fate is followed for so long, which keeps an old order quick to show.
_FOLLOWED = timedelta(days=400)


class UnknownOrder(Refusal):
    """There is no order of that number."""


class NotCancellable(Refusal):
    """The order was cancelled already, or the bank has answered it."""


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


class OrderLine(NamedTuple):
    """`amount` is sent, and `set_off` was kept for claims.

    `state` is `payable` in a dry run, then `ordered`, `paid`, `returned`, `rejected` or
    `cancelled`; it is `set_off` if nothing is sent.
    """

    party: str
    currency: str
    amount: Decimal
    set_off: Decimal
    policies: str
    end_to_end_id: str | None
    state: str


class PastOrder(NamedTuple):
    number: int
    date: date
    payments: int
    state: str
    recorded_at: datetime
    recorded_by: str
    position: int
    message_id: str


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


def find(reader: Reader, number: int, position: int = NO_LIMIT) -> Order:
    found = orders(reader, position)
    if not 1 <= number <= len(found):
        raise UnknownOrder(f"there is no order {number}; the ledger has {len(found)}")
    return found[number - 1]


def listing(book: Book, head: Head) -> Report[PastOrder]:
    with book.database.reading() as reader:
        rows = [
            (
                *(order.number, date.fromisoformat(order.date), order.payments),
                CANCELLED if order.is_cancelled else "recorded",
                *(datetime.fromisoformat(order.recorded_at), order.recorded_by, order.position),
                " ".join(order.messages),
            )
            for order in orders(reader, head.position)
        ]
    brief = PastOrder._fields[:-2]
    return Report("Payment orders", PastOrder, rows, facts=as_of(head), brief=brief)


def lines(book: Book, number: int, head: Head) -> Report[OrderLine]:
    with book.database.reading() as reader:
        order = find(reader, number, head.position)
        moves = list(journal.moves(reader, order.position))
        fates = {} if order.is_cancelled else _fates(reader, order, moves, head.position)
    said = {"date": date.fromisoformat(order.date), "order": number, **as_of(head)}
    usual = CANCELLED if order.is_cancelled else ORDERED
    return line_report(f"Payment order {number}", _rows(moves, fates, usual), said)


def cancel(office: Office, number: int, reason: str | None, dry_run: bool) -> Report[OrderLine]:
    """Its items are open again, each for the payee that it was ordered for."""
    with office.book.database.writing(office.user) as writer:
        order = find(writer, number)
        if order.is_cancelled:
            raise NotCancellable(f"order {number} is cancelled already")
        moves = list(journal.moves(writer, order.position))
        if _was_accepted(writer, order) or _fates(writer, order, moves, NO_LIMIT):
            cause = f"the bank has answered order {number}; its statement says what was paid"
            raise NotCancellable(cause)
        office.book.catalogue.refresh(writer)
        today = writer.recorded_at[:10]
        day = late_day(office.book, today)
        backwards = [
            move._replace(
                source=move.target, target=move.target._replace(state=OPEN, reference=""), day=day
            )
            for move in moves
            if move.target.state in (ORDERED, SET_OFF)
        ]
        if not dry_run:
            values = {"undoes": order.position}
            journal.record(writer, journal.CANCELLATION, today, backwards, values, reason=reason)
    said = {"date": date.fromisoformat(order.date), "order": number, **as_of(writer.end)}
    return line_report(f"Payment order {number}", _rows(moves, {}, CANCELLED), said)


def _was_accepted(reader: Reader, order: Order) -> bool:
    reports = journal.entries(reader, kinds=["status", "statement"], after=order.position)
    return any(order.number in each.values.get("accepted", ()) for each in reports)


def _fates(reader: Reader, order: Order, moves: list[Move], position: int) -> dict[str, str]:
    """By end-to-end id, of the payments that are no longer ordered."""
    ids = {(m.item, m.target.party): m.target.reference for m in moves if m.target.state == ORDERED}
    policies = list({item.policy for item, _ in ids})
    until = (datetime.fromisoformat(order.recorded_at) + _FOLLOWED).isoformat()
    fates: dict[str, str] = {}
    for entry in journal.entries(reader, position, after=order.position):
        if entry.recorded_at > until and len(fates) == order.payments:
            break
        if entry.kind in (journal.ITEMS, journal.ORDER):
            continue
        for item, _, source, target, _ in journal.moves(reader, entry.position, policies):
            own = ids.get((item, source.party))
            if own is None:
                continue
            if target.reference == own:
                fates.pop(own, None)
            elif source.reference == own:
                fates[own] = "paid" if target.state == BANK else "rejected"
            elif source.state == BANK and target.state == OPEN and fates.get(own) == "paid":
                fates[own] = "returned"
    return fates


def _rows(moves: list[Move], fates: dict[str, str], usual: str) -> list[tuple[Any, ...]]:
    sums: defaultdict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    policies, ids = defaultdict(set), {}
    for item, cents, _, (state, party, reference), _ in moves:
        if state in (ORDERED, SET_OFF):
            key = item.currency, party
            sums[key][state] += max(cents, 0)
            policies[key].add(item.policy)
            if reference:
                ids[key] = reference
    return [
        (
            *(key[1], key[0], own[ORDERED], own[SET_OFF], ", ".join(sorted(policies[key]))),
            ids.get(key),
            fates.get(ids[key], usual) if key in ids else usual if usual == CANCELLED else SET_OFF,
        )
        for key, own in sorted(sums.items())
    ]


def line_report(title: str, rows: list[Any], facts: dict[str, Any]) -> Report[OrderLine]:
    report = Report(title, OrderLine, rows, facts=facts)
    return report.with_totals(report.sums("currency"))

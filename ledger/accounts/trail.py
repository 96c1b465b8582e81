"""From a bank's transaction to the events that caused it, and back."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from itertools import chain
from typing import Any, NamedTuple

from engine.events import Erasure
from engine.events.fields import read_key
from engine.items.moves import BANK, DUE, SET_OFF, SUSPENSE, Item, Move
from engine.refusals import InvalidValue, MissingField, quoted
from ledger.accounts.vouchers import title_of
from ledger.bank.refusals import UnknownTransaction
from ledger.bank.transactions import TRANSACTIONS
from ledger.book.arguments import read_argument
from ledger.book.book import Book, as_of
from ledger.book.catalogue import PAY_RUN
from ledger.book.office import Scope
from ledger.book.registers import Record
from ledger.money import journal
from ledger.money.open_items import direction
from ledger.reports import Report
from ledger.store.reader import Head, Reader
from ledger.valuation.policy_view import HistoryLine, view

# Each with the position of its entry.
Moves = list[tuple[int, Move]]


class TrailStep(NamedTuple):
    """An event of a policy, or a move of the item that fell due on `date`."""

    entry: int
    step: str
    policy: str | None
    date: date
    kind: str
    direction: str | None
    currency: str | None
    amount: Decimal | None
    state: str | None
    party: str | None
    reference: str | None
    details: str
    layer: str | None
    recorded_at: datetime
    recorded_by: str


def trail(
    scope: Scope, transaction: str | None, event: int | None, due: date | None
) -> Report[TrailStep]:
    if transaction is None:
        if not scope.policies:
            raise MissingField("give a policy, or the key of a bank's transaction", field="policy")
        return _of_policy(scope.book, scope.policies[0], event, due, scope.head)
    if scope.policies or event is not None or due:
        raise InvalidValue("start from a policy or a transaction, not both", field="transaction")
    key = read_argument("transaction", read_key, transaction)
    return _of_transaction(scope.book, key, scope.head)


def _of_transaction(book: Book, key: str, head: Head) -> Report[TrailStep]:
    with book.database.reading() as reader:
        trail = _Trail(book, reader, head)
        keys, positions = _traces(reader, key, head.position)
        items = {
            move.item
            for at in positions
            for move in journal.moves(reader, at)
            if any(p.state == BANK and p.reference in keys for p in (move.source, move.target))
        }
        moves = [each for each in trail.moves({i.policy for i in items}) if each[1].item in items]
        return trail.report(f"Trail of transaction {key}", moves + trail.set_against(moves))


def _traces(reader: Reader, key: str, position: int) -> tuple[set[str], set[int]]:
    """The keys under which its money was booked, and the entries that have decided on them."""
    records = TRANSACTIONS.read(reader, [key], position).get(key)
    if not records:
        raise UnknownTransaction(f"there is no transaction {quoted(key)}; see bank transactions")
    keys = {key, *filter(None, (record.values.get("same_as") for record in records))}
    found = chain(*TRANSACTIONS.read(reader, keys, position).values())
    return keys, {record.values["entry"] for record in found if "entry" in record.values}


def _of_policy(
    book: Book, policy: str, event: int | None, due: date | None, head: Head
) -> Report[TrailStep]:
    if event is not None:
        view(book, policy, head).event(event)
    with book.database.reading() as reader:
        trail = _Trail(book, reader, head)
        history = trail.history(policy)
        moves = [each for each in trail.moves({policy}) if not due or each[1].item.date == str(due)]
        if event is not None:
            line = history[event - 1]
            items = {move.item for at, move in moves if line in trail.causes(at, move)}
            moves = [each for each in moves if each[1].item in items]
        title = f"Trail of policy {policy}"
        start = [(policy, history[event - 1])] if event else []
        report = trail.report(title, moves + trail.set_against(moves), start)
    report.facts = {k: v for k, v in (("event", event), ("date", due)) if v} | report.facts
    return report


class _Trail:
    def __init__(self, book: Book, reader: Reader, head: Head) -> None:
        book.catalogue.refresh(reader)
        self._book, self._reader, self._head = book, reader, head
        self._entries = {entry.position: entry for entry in journal.entries(reader, head.position)}
        self._runs = book.catalogue.entries(PAY_RUN, head.position)
        self._histories: dict[str, list[HistoryLine]] = {}

    def moves(self, policies: set[str]) -> Moves:
        return journal.moves_of(self._reader, sorted(policies), self._entries)

    def history(self, policy: str) -> list[HistoryLine]:
        if policy not in self._histories:
            self._histories[policy] = list(view(self._book, policy, self._head).history())
        return self._histories[policy]

    def causes(self, at: int, move: Move) -> list[HistoryLine]:
        """An item comes from the events up to its date; a change to it, from those since."""
        if move.source.state != DUE:
            return []
        run, day = self._entries[at].values["run"], move.item.date
        reached = [each.position for each in self._runs if each.position < run and each.date >= day]
        since = max(reached, default=0)
        lines = self.history(move.item.policy)
        is_change = lines[0].position < since
        return [
            line
            for line in lines
            if since < line.position < run and line.event != Erasure.kind
            if is_change or str(line.date) <= day
        ]

    def set_against(self, moves: Moves) -> Moves:
        """The other side of each set-off, without which a payment's amount makes no sense."""
        payees = defaultdict(set)
        for at, (item, _, _, target, _) in moves:
            if target.state == SET_OFF:
                payees[at].add((target.party, item.currency))
        items: set[Item] = {
            move.item
            for at, own in payees.items()
            for move in journal.moves(self._reader, at)
            if move.target.state == SET_OFF and (move.target.party, move.item.currency) in own
        } - {move.item for _, move in moves}
        return [each for each in self.moves({i.policy for i in items}) if each[1].item in items]

    def report(
        self, title: str, moves: Moves, start: Sequence[tuple[str, HistoryLine]] = ()
    ) -> Report[TrailStep]:
        events = {(m.item.policy, line) for at, m in moves for line in self.causes(at, m)}
        rows = [*map(_event_row, {*events, *start}), *self._move_rows(moves)]
        rows.sort(key=lambda row: (row[0], row[2] or "", row[3]))
        brief = ("entry", "step", "policy", "date", "kind", "direction", "amount", "state")
        return Report(title, TrailStep, rows, facts=as_of(self._head), brief=(*brief, "reference"))

    def _move_rows(self, moves: Moves) -> Iterator[tuple[Any, ...]]:
        steps = {at: title_of(self._book, self._entries[at]) for at in {at for at, _ in moves}}
        reasons = journal.REASONS.read(self._reader, map(str, steps), self._head.position)
        for at, (item, cents, source, target, day) in moves:
            entry = self._entries[at]
            details = f"from {source.state} on {day}{_reason(reasons.get(str(at), ()))}"
            # A credit in suspense is owed to somebody, but it is money that came in.
            way = direction(-cents if item.kind == SUSPENSE else cents)
            ends = (source, target) if source.state == BANK else (target, source)
            yield (
                *(at, steps[at], None if item.kind == SUSPENSE else item.policy),
                *(date.fromisoformat(item.date), item.kind, way, item.currency),
                *(abs(cents), target.state, target.party or source.party or None),
                *(ends[0].reference or ends[1].reference or None, details, item.layer or None),
                *(datetime.fromisoformat(entry.recorded_at), entry.recorded_by),
            )


def _event_row(cause: tuple[str, HistoryLine]) -> tuple[Any, ...]:
    policy, line = cause
    details = f"{line.details}: {line.reason}" if line.reason else line.details
    return (
        *(line.position, f"event {line.number}", policy, line.date, line.event),
        *(None, None, None, None, None, line.reference, details, None),
        *(line.recorded_at, line.recorded_by),
    )


def _reason(records: Sequence[Record]) -> str:
    return "".join(f": {record.text['reason']}" for record in records if record.text)

"""`Ledger.bank`: the bank's answers, and a clerk's decisions on them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from engine.events import fields
from engine.items.moves import BANK, OPEN, SUSPENSE, Move
from engine.money import to_cents
from engine.policy.layers import INCOMING, OUTGOING
from engine.refusals import MissingField
from ledger.bank import imports, lists, references, suspense, transactions
from ledger.bank.answers import Answers
from ledger.bank.decisions import Decision
from ledger.bank.imports import Imported
from ledger.bank.lists import DecisionLine, StatementLine, TransactionLine
from ledger.bank.references import PolicyReference
from ledger.bank.refusals import NotMatchable
from ledger.bank.rules import match_waiting
from ledger.bank.sheet import Sheet
from ledger.bank.suspense import InSuspense, Offer
from ledger.bank.transactions import BOOKED_AWAY, REFUND
from ledger.bank.undoing import Deciding, Undoing
from ledger.book.arguments import DateLike, meant_policy, read_argument, read_day, read_optional_day
from ledger.book.book import KnownAt, as_of
from ledger.book.office import Office
from ledger.money import journal
from ledger.people.office import require_office
from ledger.reports import Report
from ledger.warnings import Warnings

Amount = Decimal | str | int
Kind = TypeVar("Kind", bound=Deciding)


class Moved(NamedTuple):
    """An item's money has gone from the state `source` to `target`. Suspense has no policy."""

    policy: str | None
    party: str | None
    date: date
    kind: str
    direction: str
    currency: str
    amount: Decimal
    source: str
    target: str
    transaction: str | None


@dataclass
class Decided:
    """`position` is what `undo` takes. A dry run has none."""

    position: int | None
    moves: Report[Moved]
    warnings: Warnings


class Bank:
    def __init__(self, office: Office) -> None:
        self._office = office
        self._book = office.book

    def import_file(
        self, source: str | PathLike[str] | bytes, *, name: str = "", dry_run: bool = False
    ) -> Imported:
        """Book a camt.053, camt.054 or pain.002, or a zip of them. `name` is for messages."""
        given = source if isinstance(source, bytes) else Path(source)
        return imports.import_file(self._office, given, name, dry_run)

    def statements(self, *, known_at: KnownAt = None) -> Report[StatementLine]:
        return lists.statements_known(self._book, self._book.pin(known_at))

    def transactions(
        self,
        statement: int | None = None,
        *,
        start: DateLike | None = None,
        end: DateLike | None = None,
        known_at: KnownAt = None,
    ) -> Report[TransactionLine]:
        """Each with how it is matched. By default of all statements, and the receipts by hand."""
        days = read_optional_day("from", start), read_optional_day("to", end)
        return lists.transactions_known(self._book, self._book.pin(known_at), statement, *days)

    def transaction(self, key: str) -> Report[TransactionLine]:
        """One of them, by its key."""
        return lists.transaction_known(self._book, self._book.pin(), _key(key))

    def suspense(
        self, *, at: DateLike | None = None, known_at: KnownAt = None
    ) -> Report[InSuspense]:
        return suspense.suspense(self._book, self._book.pin(known_at), read_optional_day("at", at))

    def offers(self, *, known_at: KnownAt = None) -> Report[Offer]:
        """The guesses of `suspense`, one a row."""
        return suspense.offers(self._book, self._book.pin(known_at))

    def decisions(self, *, known_at: KnownAt = None) -> Report[DecisionLine]:
        """What clerks have decided on money, the latest first."""
        return lists.decisions_known(self._book, self._book.pin(known_at))

    def references(self, *policies: str) -> Report[PolicyReference]:
        """What a payer quotes, so that a receipt finds its policy. It never changes."""
        return references.references(self._office.scope(policies))

    def match(
        self,
        key: str,
        *,
        reason: str,
        policy: str | None = None,
        amount: Amount | None = None,
        due: DateLike | None = None,
        kind: str | None = None,
        payments: Sequence[str] = (),
        order: int | None = None,
        without: Sequence[str] = (),
        transaction: str | None = None,
        dry_run: bool = False,
    ) -> Decided:
        """Say what a transaction in suspense is. What is left of it stays there.

        Give one of: a `policy`, narrowed by `amount`, `due` and `kind`; `payments`, by their
        end-to-end ids; an `order`, `without` some; or a `transaction` that it repeats or reverses.
        """
        if sum(map(bool, (policy, payments, order is not None, transaction))) != 1:
            raise MissingField("give one of a policy, payments, an order and a transaction")
        if (not policy and (amount is not None or due or kind)) or (without and order is None):
            raise NotMatchable("amount, due and kind go with a policy, and without with an order")
        key, ids = _key(key), _keys(payments or without)

        def decide(own: Decision) -> None:
            if policy:
                own.to_policy(key, name, _cents(amount), read_optional_day("due", due), _kind(kind))
            elif transaction:
                own.to_transaction(key, _key(transaction))
            else:
                own.to_payments(key, ids, order)

        name = meant_policy(self._book, policy) if policy else ""
        return self._decide(Decision, decide, reason, dry_run)

    def book_as(
        self,
        what: str,
        *keys: str,
        reason: str,
        amount: Amount | None = None,
        policy: str | None = None,
        dry_run: bool = False,
    ) -> Decided:
        """Book transactions away as `charges`, `interest` or `other`, or one as a `refund`."""
        what = read_argument("as", fields.choice(*BOOKED_AWAY, REFUND).read, what)
        own, cents = _keys(keys), _cents(amount)
        if not own or (own[1:] and (cents or what == REFUND)):
            raise MissingField("give one transaction, or several to book wholly away")
        if policy and what != REFUND:
            raise NotMatchable(f"{what} belong to no policy", field="policy")
        name = policy and meant_policy(self._book, policy)
        if what == REFUND:
            return self._decide(Decision, lambda d: d.refund(own[0], name, cents), reason, dry_run)
        return self._decide(Decision, lambda d: d.book_away(own, what, cents), reason, dry_run)

    def unmatch(self, key: str, *, reason: str, dry_run: bool = False) -> Decided:
        """Put a transaction back in suspense, whoever has matched it."""
        return self._decide(Undoing, lambda own: own.unmatch(_key(key)), reason, dry_run)

    def receipt(
        self,
        policy: str,
        amount: Amount,
        day: DateLike,
        *,
        reason: str,
        again: bool = False,
        dry_run: bool = False,
    ) -> Decided:
        """Enter money that has come. `again` says that an equal receipt is another one."""
        cents = to_cents(read_argument("amount", fields.read_money, amount))
        given = meant_policy(self._book, policy), cents, read_day("date", day), again
        return self._decide(
            Decision, lambda own: own.receipt(*given), reason, dry_run, is_dated=True
        )

    def reject(self, *payments: str, reason: str, dry_run: bool = False) -> Decided:
        """Open payments again, by their end-to-end ids, that the bank says it will not make."""
        if not payments:
            raise MissingField("give the end-to-end id of a payment")
        return self._decide(Decision, lambda own: own.reject(_keys(payments)), reason, dry_run)

    def write_off(
        self,
        policy: str,
        *,
        reason: str,
        amount: Amount | None = None,
        end: DateLike | None = None,
        kind: str | None = None,
        party: str | None = None,
        direction: str = "in",
        dry_run: bool = False,
    ) -> Decided:
        """Give up what is open to come in, or with `direction="out"` what will never be paid."""
        is_incoming = read_argument("direction", fields.choice("in", "out").read, direction) == "in"
        given = meant_policy(self._book, policy), is_incoming, _cents(amount)
        only: dict[str, Any] = {
            "last": read_optional_day("to", end),
            "kind": _kind(kind),
            "party": party,
        }
        return self._decide(Decision, lambda own: own.write_off(*given, **only), reason, dry_run)

    def undo(self, position: int, *, reason: str, dry_run: bool = False) -> Decided:
        """Take back a clerk's decision on money, by its position in the journal."""
        number = read_argument("position", fields.count(1, 2**62).read, position)
        return self._decide(Undoing, lambda own: own.undo(number), reason, dry_run)

    def match_waiting(self) -> int:
        """Match receipts that came ahead of their pay-run, as each pay-run does. Says how many."""
        with self._book.database.snapshot() as reader:
            if not transactions.waiting(reader):
                return 0
        with self._book.database.writing(self._office.user) as writer:
            sheets = match_waiting(self._book, writer, Answers(writer), Warnings())
            return sum(len(sheet.changed) for sheet in sheets)

    def _decide(
        self,
        kind: type[Kind],
        decide: Callable[[Kind], None],
        reason: str,
        dry_run: bool,
        is_dated: bool = False,
    ) -> Decided:
        if not (reason or "").strip():
            raise MissingField("say why", field="reason")
        reason = read_argument("reason", fields.read_text, reason)
        with self._book.database.writing(self._office.user) as writer:
            require_office(writer)
            # What was posted for earlier days stays true.
            first = "" if is_dated else writer.recorded_at[:10]
            sheet = Sheet(self._book, writer, Answers(writer), Warnings(), first)
            decision = kind(self._office, sheet, reason)
            decide(decision)
            found = journal.moves(writer, decision.entry)
            # That money leaves suspense is said by where it goes.
            rows = [_row(m) for m in found if m.item.kind != SUSPENSE or m.source.state != OPEN]
            if dry_run:
                writer.abandon()
        moves = Report("Moves", Moved, rows, facts=as_of(writer.start if dry_run else writer.end))
        return Decided(None if dry_run else decision.entry, moves, sheet.warnings)


def _row(move: Move) -> tuple[object, ...]:
    item, cents, source, target, _ = move
    key = next((place.reference for place in (source, target) if place.state == BANK), None)
    is_suspense = item.kind == SUSPENSE
    return (
        *(None if is_suspense else item.policy, target.party or source.party or None),
        *(date.fromisoformat(item.date), item.kind),
        *("in" if (cents < 0) != is_suspense else "out", item.currency, abs(cents)),
        *(source.state, SUSPENSE if is_suspense and target.state == OPEN else target.state, key),
    )


def _key(key: str) -> str:
    return read_argument("transaction", fields.read_key, key)


def _keys(keys: Sequence[str]) -> list[str]:
    return list(map(_key, [keys] if isinstance(keys, str) else keys))


def _cents(amount: Amount | None) -> int | None:
    return None if amount is None else to_cents(read_argument("amount", fields.read_money, amount))


def _kind(kind: str | None) -> str | None:
    return kind and read_argument("kind", fields.choice(*INCOMING, *OUTGOING).read, kind)

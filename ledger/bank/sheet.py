"""One entry of the money's stream in the making: moves, and what they say of each transaction."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta
from typing import Any

from engine.items import matching
from engine.items.matching import Part
from engine.items.moves import BANK, OPEN, SUSPENSE, Balances, Move, Place, fold
from engine.items.payees import INSURED, PAYER
from ledger.bank import transactions
from ledger.bank.answers import CREDIT, DEBIT, EARLY, Answers, Payments, facts_key
from ledger.bank.refusals import PaidTwice, UnexpectedAnswer
from ledger.bank.transactions import ORDER, RECEIPT, RETURN, REVERSAL, TRANSACTIONS, Booked
from ledger.book.book import Book
from ledger.book.registers import NewRecord, in_pages
from ledger.money import journal
from ledger.money.balances import held
from ledger.people.persons import hold_accounts
from ledger.people.roles import Link, links_of
from ledger.store.writer import Writer
from ledger.warnings import Warnings


class Sheet:
    """What is left of a transaction when the sheet is recorded lies in suspense."""

    def __init__(
        self, book: Book, writer: Writer, answers: Answers, warnings: Warnings, day: str = ""
    ) -> None:
        """No move counts before `day`, or in a closed period."""
        self.writer, self.answers, self.warnings = writer, answers, warnings
        book.catalogue.refresh(writer)
        closed = book.catalogue.closed_until
        self._earliest = max(day, closed and str(date.fromisoformat(closed) + timedelta(days=1)))
        self.today = writer.recorded_at[:10]
        self.moves: list[Move] = []
        self.booked: dict[str, Booked] = {}
        self.left: dict[str, int] = {}
        self.orders: set[int] = set()  # those that it has changed
        self._before: dict[str, int] = {}
        self._days: dict[str, str] = {}
        self._notes: dict[str, dict[str, Any]] = defaultdict(dict)
        self._rows: dict[int, list[tuple[str, str, list[str]]]] = defaultdict(list)
        self._holds: dict[str, list[tuple[str, int]]] = defaultdict(list)
        self._open: dict[str, Balances] = {}
        self._links: dict[str, list[Link]] = {}

    def day(self, day: str) -> str:
        return max(day, self._earliest)

    def add(self, booked: Booked) -> None:
        """One that is not recorded yet."""
        self.booked[booked.key], self.left[booked.key] = booked, booked.cents
        self.note(booked)

    def take(self, keys: Iterable[str]) -> list[Booked]:
        """Recorded ones, as far as they exist."""
        wanted = list(keys)
        found = transactions.read(self.writer, (key for key in wanted if key not in self.booked))
        balances = held(self.writer, [TRANSACTIONS.stream(key) for key in found])
        before = dict.fromkeys(found, 0) | transactions.unmatched_cents(balances)
        self.booked |= found
        self._before |= before
        self.left |= before
        return [self.booked[key] for key in wanted if key in self.booked]

    def note(self, booked: Booked, **values: Any) -> None:
        self._notes[booked.key] |= values
        for name, value in values.items():
            setattr(booked, name, value)

    def place(self, booked: Booked, moves: Iterable[Move], how: str, **values: Any) -> None:
        own = list(moves)
        self.moves += own
        self.shift(
            booked, matching.arriving(own, booked.key), max((m.day for m in own), default="")
        )
        self.note(booked, how=how, **values)

    def shift(self, booked: Booked, cents: int, day: str) -> None:
        self.left[booked.key] += cents
        self._days[booked.key] = max(day, self._days.get(booked.key, ""))

    def debit(self, booked: Booked, payments: Payments) -> None:
        order, day = self.answers[payments[0].order], self.day(booked.date)
        moves: list[Move] = []
        for each in payments:
            moves += matching.debited(each.moves, order.is_live(each), booked.key, day)
            place = f"order {each.order}, party {each.party}"
            if order.is_paid(each):
                cause = "the bank has paid it again; the payee owes it back"
                self.warnings.add(PaidTwice(cause, place=place))
            elif not order.is_expected(each):
                was = "cancelled" if order.order.is_cancelled else "rejected or returned"
                cause = f"the bank has paid it, though it was {was}; it counts as paid"
                self.warnings.add(UnexpectedAnswer(cause, place=place))
        self._answer(booked, payments, DEBIT, moves, ORDER)

    def give_back(self, booked: Booked, payments: Payments) -> None:
        day = self.day(booked.date)
        moves = [m for each in payments for m in matching.returned(each.moves, booked.key, day)]
        self._answer(booked, payments, CREDIT, moves, RETURN)

    def await_debit(self, booked: Booked, payments: Payments) -> None:
        """They are owed again from now on, and the return stays in suspense until their debit."""
        self.reject(list(filter(self.answers[payments[0].order].is_live, payments)), booked.date)
        self._tell(booked, payments, EARLY)

    def reject(self, payments: Payments, day: str) -> None:
        """They must be live."""
        for each in payments:
            self.moves += matching.rejected(each.moves, self.day(day))
            self.answers[each.order].take([each])
            self.orders.add(each.order)

    def hold(self, payments: Payments, cause: str, code: str) -> None:
        accounts = ((each.party, each.account) for each in payments)
        self._holds[f"a payment was {cause}" + (code and f" ({code})")] += accounts

    def forget(self, booked: Booked, order: int) -> None:
        self._rows[order].append((booked.key, "", []))

    def _answer(
        self, booked: Booked, payments: Payments, answer: str, moves: list[Move], how: str
    ) -> None:
        first = payments[0]
        one = {"party": first.party, "payment": first.end_to_end} if len(payments) == 1 else {}
        self.place(booked, moves, how, order=first.order, **one)
        self._tell(booked, payments, answer)

    def _tell(self, booked: Booked, payments: Payments, answer: str) -> None:
        order = payments[0].order
        self.answers[order].take(payments, answer)
        self._rows[order].append((booked.key, answer, [each.end_to_end for each in payments]))
        self.orders.add(order)

    def look_at(self, policies: Iterable[str]) -> None:
        """Read what these hold, in one go."""
        new = [policy for policy in set(policies) if policy not in self._open]
        self._open |= {policy: {} for policy in new}
        for key, cents in held(self.writer, new).items():
            if key[1].state == OPEN:
                self._open[key[0].policy][key] = cents
        self._links |= links_of(self.writer, new)

    def open_parts(self, policy: str, currency: str, is_incoming: bool = True) -> list[Part]:
        self.look_at([policy] * (policy not in self._open))
        own = self._open[policy].items()
        return matching.in_turn(
            {key: n for key, n in own if key[0].currency == currency and (n < 0) == is_incoming}
        )

    def party(self, policy: str, role: str) -> str:
        """Nobody, if several have the role."""
        own = [link.party for link in self._links.get(policy, ()) if link.role == role]
        if role == PAYER and not own:
            return self.party(policy, INSURED)
        return own[0] if len(own) == 1 else ""

    def settle(self, booked: Booked, parts: Sequence[Part], how: str) -> None:
        """Money that has waited for its item counts against it from the item's day on."""
        day = self.day(max(booked.date, *(item.date for item, _, _ in parts if booked.entry), ""))
        moves = [
            Move(item, cents, place, Place(BANK, party, booked.key), day)
            for item, place, cents in parts
            for party in [place.party or self.party(item.policy, item.role)]
        ]
        policy = moves[0].item.policy
        fold(self._open[policy], moves)
        self.place(booked, moves, how, policy=policy, party=moves[0].target.party)

    def confirm(self, booked: Booked, receipt: Booked) -> None:
        """The statement shows money that was entered by hand."""
        own, other = Place(BANK, "", booked.key), Place(BANK, "", receipt.key)
        move = Move(booked.item, booked.cents, own, other, self.day(booked.date))
        said = {"same_as": receipt.key, "policy": receipt.policy, "party": receipt.party}
        self.place(booked, [move], RECEIPT, **said)
        self.note(receipt, same_as=booked.key)

    def reverse(self, booked: Booked, original: Booked) -> None:
        """Take back what the original has settled, and what is left of it in suspense."""
        day = self.day(max(booked.date, original.date))
        own = transactions.own_moves(self.writer, original)
        moves = list(matching.reversed_by(own, original.key, booked.key, day))
        if left := self.left[original.key]:
            places = Place(BANK, "", booked.key), Place(BANK, "", original.key)
            moves.append(Move(booked.item, -left, *places, day))
            self.shift(original, -left, day)
        said = {"reverses": original.key, "policy": original.policy, "party": original.party}
        self.place(booked, moves, REVERSAL, **said)
        self.note(original, reversed_by=booked.key)

    def take_back(self, booked: Booked, how: str, **values: Any) -> list[Move]:
        """All that it is matched to. Returns those moves."""
        own = transactions.own_moves(self.writer, booked)
        backwards = (
            move._replace(cents=-move.cents, day=day)
            if move.item.kind == SUSPENSE
            else move.undone(day)
            for move in own
            for day in [self.day(move.day)]
        )
        self.place(booked, backwards, how, **values)
        return own

    @property
    def is_blank(self) -> bool:
        return not self.moves and not self._notes

    def record(
        self, kind: str, day: str, values: Mapping[str, Any] = {}, reason: str | None = None
    ) -> int:
        """Returns the entry's position."""
        moves = self.moves + [self._to_suspense(self.booked[key]) for key in self._notes]
        facts = {facts_key(order): {"answers": rows} for order, rows in self._rows.items()}
        said = {**values, "orders": sorted(self._rows)} if self._rows else values
        position = journal.record(self.writer, kind, day, moves, said, facts=facts, reason=reason)
        for page in in_pages(self._notes):
            TRANSACTIONS.append(self.writer, [self._record(key, position, day) for key in page])
        for cause, accounts in self._holds.items():
            hold_accounts(self.writer, accounts, self.today, cause)
        return position

    @property
    def changed(self) -> list[Booked]:
        return [self.booked[key] for key in self._notes]

    def _record(self, key: str, position: int, day: str) -> NewRecord:
        booked, values = self.booked[key], {**self._notes[key], "entry": position}
        if booked.entry:
            return NewRecord(key, "matching", day, values)
        return booked.first_record({name: value for name, value in values.items() if value})

    def _to_suspense(self, booked: Booked) -> Move:
        key = booked.key
        before, day = self._before.get(key, 0), self.day(max(booked.date, self._days.get(key, "")))
        move = Move(booked.item, self.left[key] - before, Place(BANK, "", key), Place(OPEN), day)
        return move._replace(cents=-move.cents).undone(day) if move.cents * before < 0 else move

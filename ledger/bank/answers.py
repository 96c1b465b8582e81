"""What the bank has said so far of each payment of an order. An order is read when it is needed."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cached_property

from engine.refusals import quoted
from ledger.bank.refusals import UnknownPayment
from ledger.bank.transactions import MATCH, STATEMENT, UNMATCH, Booked
from ledger.money import journal
from ledger.money.balances import held
from ledger.money.past_orders import Order, OrderedPayment, orders, payments_of
from ledger.people.names import words
from ledger.people.persons import persons_at
from ledger.store.reader import NO_LIMIT, Reader

Payments = Sequence[OrderedPayment]
Test = Callable[[OrderedPayment], bool]
DEBIT, CREDIT, EARLY = "debit", "credit", "early"  # the last is a return ahead of its debit


def facts_key(order: int) -> str:
    """Its rows have a transaction, its answer, and the ids. With no answer, earlier ones lapse."""
    return f" order {order}"


class Answered:
    """One order."""

    def __init__(self, reader: Reader, order: Order) -> None:
        self._reader, self.order = reader, order
        self.payments = {each.end_to_end: each for each in payments_of(reader, order)}
        firsts = {identifier: each.moves[0] for identifier, each in self.payments.items()}
        balances = held(reader, [move.item.policy for move in firsts.values()])
        self.live = {own for own, move in firsts.items() if (move.item, move.target) in balances}
        self.rows = list(self._rows())
        self.standing: Counter[str] = Counter()  # debits, less returns
        self._debited: set[str] = set()
        self._early: set[str] = set()
        for _, _, answer, ids in self.rows:
            self._count(answer, ids)
        self._alike: dict[Hashable, dict[Hashable, list[OrderedPayment]]] = {}
        self._batches: dict[Hashable, dict[Hashable, Payments]] = {}

    def take(self, payments: Payments, answer: str = "") -> None:
        """With no `answer`, they were rejected."""
        ids = [each.end_to_end for each in payments]
        self._batches.clear()
        self.live.difference_update(ids)
        self._count(answer, ids)

    def _count(self, answer: str, ids: list[str]) -> None:
        if answer == DEBIT:
            self.standing.update(ids)
            self._debited.update(ids)
        elif answer == CREDIT:
            self.standing.subtract(ids)
        elif answer == EARLY:
            self._early.update(ids)

    def is_expected(self, payment: OrderedPayment) -> bool:
        """Its debit is still to come: it is live, or its return has overtaken it."""
        own = payment.end_to_end
        return own in self.live or (own in self._early and own not in self._debited)

    def is_live(self, payment: OrderedPayment) -> bool:
        return payment.end_to_end in self.live

    def is_paid(self, payment: OrderedPayment) -> bool:
        return self.standing[payment.end_to_end] > 0

    def is_unpaid(self, payment: OrderedPayment) -> bool:
        return not self.is_paid(payment)

    def is_under_way(self, payment: OrderedPayment) -> bool:
        return self.is_live(payment) or self.is_paid(payment)

    def was_sent(self, payment: OrderedPayment) -> bool:
        """It was neither rejected nor cancelled, or was debited all the same."""
        return self.is_expected(payment) or payment.end_to_end in self._debited

    @cached_property
    def batch_ids(self) -> set[str]:
        return {*self.order.messages, *(each.group for each in self.payments.values())}

    def batch(self, booked: Booked, test: Test) -> Payments:
        """The payments of a group or a file that pass the test, if they add up to the amount."""
        if test not in self._batches:
            members = defaultdict(list)
            for each in filter(test, self.payments.values()):
                members[each.message, each.currency].append(each)
                members[each.group, each.currency].append(each)
            found = self._batches[test] = {}
            for (identifier, currency), own in members.items():
                money = currency, sum(each.cents for each in own)
                named = [identifier, own[0].message, ""]
                for key in ((name, *money) for name in named):
                    # Of two groups with one sum, only an id tells which is meant.
                    found[key] = own if found.get(key, own) == own else ()
        return self._batches[test].get((booked.batch, booked.currency, abs(booked.cents)), ())

    def alike(self, booked: Booked) -> Payments:
        """The payments of its amount to its account, or failing that to its name, or to anyone."""
        money = booked.currency, abs(booked.cents)
        same = self._by_amount.get(money, [])
        if not same or not (booked.iban or booked.name):
            return same
        if money not in self._alike:
            parties, order = (each.party for each in same), self.order
            persons = persons_at(self._reader, parties, order.date, order.position)
            found = self._alike[money] = defaultdict(list)
            for each in same:
                person = persons[each.party]
                found[person.iban].append(each)
                found[frozenset(words(f"{person.first_name} {person.name}"))].append(each)
        by_name = self._alike[money].get(frozenset(words(booked.name)), [])
        if not booked.iban:
            return by_name
        by_account = self._alike[money].get(booked.iban, [])
        return [each for each in by_account if each in by_name] or by_account

    @cached_property
    def _by_amount(self) -> dict[tuple[str, int], list[OrderedPayment]]:
        found = defaultdict(list)
        for each in self.payments.values():
            found[each.currency, each.cents].append(each)
        return found

    def _rows(self) -> Iterator[tuple[int, str, str, list[str]]]:
        """Those in force, each after the position of its entry."""
        kinds, key = (STATEMENT, MATCH, UNMATCH, journal.UNDOING), facts_key(self.order.number)
        entries = journal.entries(self._reader, kinds=kinds, after=self.order.position)
        undone = {entry.values.get("undoes") for entry in entries}
        cleared = set()
        for entry in reversed(entries):
            if self.order.number in entry.values.get("orders", ()) and entry.position not in undone:
                facts = journal.facts(self._reader, entry.position, [key])
                for transaction, answer, ids in facts[key]["answers"]:
                    if not answer:
                        cleared.add(transaction)
                    elif transaction not in cleared:
                        yield entry.position, transaction, answer, ids


class Answers:
    """All orders. It follows what is matched through it, so one serves a whole import."""

    def __init__(self, reader: Reader, position: int = NO_LIMIT) -> None:
        self._reader = reader
        self.orders = orders(reader, position)
        self._by_message = {each: order for order in self.orders for each in order.messages}
        self._read: dict[int, Answered] = {}

    def __getitem__(self, number: int) -> Answered:
        if number not in self._read:
            self._read[number] = Answered(self._reader, self.orders[number - 1])
        return self._read[number]

    def named(self, identifier: str) -> Answered | None:
        """By the id of a message, a group or a payment."""
        order = self._by_message.get(identifier.partition("-")[0])
        return self[order.number] if order else None

    def payment(self, identifier: str) -> OrderedPayment:
        order = self.named(identifier)
        if order is None or identifier not in order.payments:
            cause = f"no payment has the id {quoted(identifier)}; order --show lists an order's"
            raise UnknownPayment(cause)
        return order.payments[identifier]

    def near(self, booked: Booked, days_before: int, days_after: int) -> Iterator[Answered]:
        """The order that it names, or those of about its day, from the latest on."""
        if booked.order:
            yield self[booked.order]
            return
        for order in reversed(self.orders):
            if -days_after <= booked.days_from(order.date) <= days_before:
                yield self[order.number]

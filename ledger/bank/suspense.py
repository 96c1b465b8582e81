"""What is in suspense, each with guesses at what it is. A guess is only offered."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import islice
from typing import NamedTuple

from engine.items.moves import OPEN, Balances
from ledger.bank import transactions
from ledger.bank.lists import direction
from ledger.bank.transactions import IN_SUSPENSE, Booked
from ledger.book.book import Book, as_of
from ledger.book.holders import holders_in
from ledger.book.registers import in_pages
from ledger.money.balances import held_at
from ledger.people.names import words
from ledger.people.persons import persons_at
from ledger.people.roles import links_of
from ledger.reports import Report
from ledger.store.reader import POLICIES, Head, Reader

_MOST_OFFERS = 3


class Offer(NamedTuple):
    """`to` is the keyword of `match` that takes the `value`."""

    transaction: str
    to: str
    value: str
    why: str


class InSuspense(NamedTuple):
    """`amount` is what is left of the transaction."""

    transaction: str
    date: date
    direction: str
    currency: str
    amount: Decimal
    kind: str
    name: str | None
    offer: str | None
    text: str | None
    iban: str | None
    reference: str | None
    policy: str | None


def suspense(book: Book, head: Head, at: date | None) -> Report[InSuspense]:
    left, found = _waiting(book, head, at)
    said = defaultdict(list)
    for offer in _offers(book, head, left, found):
        said[offer.transaction].append(f"{offer.to} {offer.value} ({offer.why})")
    rows = (
        (
            *(t.key, date.fromisoformat(t.date), direction(left[t.key]), t.currency),
            *(abs(left[t.key]), t.kind, t.name or None, "; ".join(said[t.key]) or None),
            *(cell or None for cell in (t.text, t.iban, t.reference, t.policy)),
        )
        for t in found
    )
    facts = ({"date": at} if at else {}) | as_of(head)
    report = Report("In suspense", InSuspense, rows, facts=facts, brief=InSuspense._fields[:8])
    return report.with_totals(report.sums("currency", "direction"))


def offers(book: Book, head: Head) -> Report[Offer]:
    rows = _offers(book, head, *_waiting(book, head, None))
    return Report("Offers", Offer, rows, facts=as_of(head))


def _waiting(book: Book, head: Head, at: date | None) -> tuple[dict[str, int], list[Booked]]:
    balances = held_at(book, head.position, str(at) if at else None, IN_SUSPENSE)
    left = transactions.unmatched_cents(balances)
    with book.database.reading() as reader:
        found = transactions.read(reader, left, head.position)
    return left, [found[key] for key in sorted(found, key=transactions.in_order)]


def _offers(book: Book, head: Head, left: dict[str, int], found: Sequence[Booked]) -> list[Offer]:
    amounts = {(t.currency, left[t.key]) for t in found if left[t.key] > 0}
    balances = held_at(book, head.position, policies=POLICIES) if amounts else {}
    with book.database.reading() as reader:
        guesses = _Guesses(reader, head.position, balances, amounts)
    return [
        Offer(each.key, *guess)
        for each in found
        for guess in islice(guesses.at(each, left[each.key]), _MOST_OFFERS)
    ]


class _Guesses:
    def __init__(
        self, reader: Reader, position: int, balances: Balances, amounts: set[tuple[str, int]]
    ) -> None:
        self._receipts = list(transactions.by_hand(reader, position)) if amounts else []
        self._owing: dict[tuple[str, int], set[str]] = defaultdict(set)
        sums: Counter[tuple[str, str]] = Counter()
        for (item, place), cents in balances.items():
            if cents < 0 and place.state == OPEN:
                self._owing[item.currency, -cents].add(item.policy)
                sums[item.policy, item.currency] -= cents
        for (policy, currency), cents in sums.items():
            self._owing[currency, cents].add(policy)
        self._numbers = {policy.casefold(): policy for policy, _ in sums}
        # By an IBAN or a word of a name: the policies that owe one of the amounts.
        self._marks: dict[str, set[str]] = defaultdict(set)
        for page in in_pages(policy for money in amounts for policy in self._owing[money]):
            for policy, marks in _marks(reader, page, position):
                for mark in filter(None, marks):
                    self._marks[mark].add(policy)

    def at(self, booked: Booked, left: int) -> Iterator[tuple[str, str, str]]:
        if booked.kind == "charges" or (booked.how and booked.order and left < 0):
            yield "as", "charges", "taken from a payment"
        elif booked.payment:
            yield "payment", booked.payment, "its id"
        elif booked.order:
            yield "order", str(booked.order), "its id"
        elif left > 0:
            for receipt in self._receipts:
                is_same = (receipt.currency, receipt.cents) == (booked.currency, left)
                if is_same and not booked.is_by_hand:
                    yield "transaction", receipt.key, "entered by hand"
            for policy, why in self._policies(booked, left).items():
                yield "policy", policy, why

    def _policies(self, booked: Booked, left: int) -> dict[str, str]:
        owing = self._owing.get((booked.currency, left), set())
        found = {booked.policy: "its reference"} if booked.policy else {}
        for word in booked.text.casefold().split():
            if policy := self._numbers.get(word.strip(".,;:()")):
                found.setdefault(policy, "its number is in the text")
        for policy in sorted(owing & self._marks.get(booked.iban, set())):
            found.setdefault(policy, "account and amount")
        named = (owing & self._marks.get(word, set()) for word in words(booked.name) if word[1:])
        shared = Counter(policy for own in named for policy in sorted(own))
        best = max(shared.values(), default=0)
        for policy in sorted(policy for policy, count in shared.items() if count == best):
            found.setdefault(policy, "name and amount")
        return found or (dict.fromkeys(owing, "amount") if len(owing) == 1 else {})


def _marks(reader: Reader, policies: list[str], position: int) -> Iterator[tuple[str, list[str]]]:
    links = [link for own in links_of(reader, policies, position).values() for link in own]
    persons = persons_at(reader, (link.party for link in links), str(date.max), position)
    for link in links:
        person = persons[link.party]
        yield link.policy, [person.iban, *words(f"{person.first_name} {person.name}")]
    for policy, holder in holders_in(reader, policies, position).items():
        yield policy, words(holder.name or "")

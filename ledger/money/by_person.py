"""Money by whom it concerns: what one person was paid, and whom a pay-run's items are for."""

from __future__ import annotations

import datetime
from collections import defaultdict
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from engine.items.moves import BANK, DUE, Balances, Move, add
from ledger.book.book import Book, as_of
from ledger.book.parties import PERSONS
from ledger.money import journal
from ledger.money.balances import held_at
from ledger.money.open_items import OpenByPayee, OpenItem, by_payee, direction, items_report
from ledger.money.pay_runs import pay_runs
from ledger.money.payees import People
from ledger.people.persons import unknown_party
from ledger.refusals import UnknownPayRun
from ledger.reports import Report
from ledger.store.reader import Head, Reader


class Paid(NamedTuple):
    """A person's part in a bank's transaction: a `payment`, a `receipt`, or a `return` of one."""

    date: date
    direction: str
    currency: str
    amount: Decimal
    policies: str
    first_due: datetime.date
    last_due: datetime.date
    transaction: str
    kind: str


def paid(book: Book, head: Head, party: str) -> Report[Paid]:
    """The latest first."""
    booked: dict[tuple[str, str], list[tuple[int, Move]]] = defaultdict(list)
    with book.database.reading() as reader:
        entries = (entry.position for entry in journal.entries(reader, head.position))
        for _, move in journal.moves_of(reader, _policies(reader, party, head), entries):
            for place, sign in ((move.source, -1), (move.target, 1)):
                if (place.state, place.party) == (BANK, party):
                    booked[place.reference, move.item.currency].append((sign * move.cents, move))
    rows = []
    for (key, currency), own in booked.items():
        if cents := sum(cents for cents, _ in own):
            day = date.fromisoformat(min(move.day for _, move in own))
            dues = sorted(date.fromisoformat(move.item.date) for _, move in own)
            policies = ", ".join(sorted({move.item.policy for _, move in own}))
            is_back = cents * sum(move.cents for _, move in own) < 0
            kind = "return" if is_back else "payment" if cents > 0 else "receipt"
            money = direction(cents), currency, abs(cents)
            rows.append((day, *money, policies, dues[0], dues[-1], key, kind))
    rows.sort(key=lambda row: row[0])
    report = Report(f"Paid to and by {party}", Paid, reversed(rows), facts=as_of(head))
    return report.with_totals(report.sums("currency", "direction"))


def open_with(book: Book, head: Head, party: str) -> Report[OpenItem]:
    with book.database.reading() as reader:
        policies = _policies(reader, party, head)
    balances = held_at(book, head.position, policies=policies) if policies else {}
    with book.database.reading() as reader:
        people = People(book, reader, balances, str(date.today()), head.position)
    report = items_report(f"Open items of {party}", people, balances, as_of(head))
    own = report.where(lambda item: item.party == party)
    return own.with_totals(own.sums("currency", "direction"))


def run_by_payee(book: Book, number: int) -> Report[OpenByPayee]:
    """By the links as they were then. A run from before an office was set has no items."""
    runs = pay_runs(book)
    balances: Balances = {}
    if not 1 <= number <= len(runs):
        raise UnknownPayRun(f"there is no pay-run {number}; the ledger has {len(runs)}")
    run, head = runs[number - 1], book.pin()
    with book.database.reading() as reader:
        for entry in journal.entries(reader, kinds=[journal.ITEMS], after=run.position):
            if entry.values["run"] == run.position:
                for item, cents, source, target, _ in journal.moves(reader, entry.position):
                    if source.state == DUE:
                        add(balances, (item, target), cents)
        people = People(book, reader, balances, str(run.to), run.position)
    facts = {"to": run.to, "run": number, **as_of(head)}
    return by_payee(items_report(f"Pay-run to {run.to}", people, balances, facts))


def _policies(reader: Reader, party: str, head: Head) -> list[str]:
    """All that they were ever linked to."""
    records = PERSONS.read(reader, [party], head.position).get(party)
    if not records:
        raise unknown_party(party)
    return sorted(set(filter(None, (record.values.get("policy") for record in records))))

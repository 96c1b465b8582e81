"""All that is not yet paid, received or written off, and what a clerk can say of it."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple

from engine.items.moves import OPEN, ORDERED, OUTSIDE, UNCONFIRMED, Balances, Item, Move, Place, add
from engine.refusals import Refusal
from ledger.book.book import as_of
from ledger.book.office import Office, Scope
from ledger.book.workers import selections
from ledger.money import journal
from ledger.money.balances import held, held_at
from ledger.money.pay_runs import late_day
from ledger.money.payees import People
from ledger.reports import Report
from ledger.store.reader import POLICIES, Selection

ON_HOLD = "held"
_AGES = ((-1, "not yet due"), (30, "0 to 30 days"), (90, "31 to 90 days"), (365, "91 to 365 days"))
AGES = (*(name for _, name in _AGES), "over a year")


class NothingOpen(Refusal):
    """No item is in the state that the step needs."""


class OpenItem(NamedTuple):
    """`state` is `open`, `ordered`, `held` (its payee is) or `unconfirmed` (it may be history)."""

    policy: str
    party: str | None
    date: date
    kind: str
    direction: str
    currency: str
    amount: Decimal
    state: str
    role: str
    layer: str


class OpenByPayee(NamedTuple):
    party: str | None
    direction: str
    currency: str
    amount: Decimal
    items: int
    oldest: date


class OpenByAge(NamedTuple):
    age: str
    direction: str
    currency: str
    amount: Decimal
    items: int


def direction(cents: int) -> str:
    return "out" if cents > 0 else "in"


def open_items(scope: Scope, at: date | None) -> Report[OpenItem]:
    book, position = scope.book, scope.head.position
    balances = held_at(book, position, at.isoformat() if at else None, _selection(scope))
    with book.database.reading() as reader:
        people = People(book, reader, balances, str(at or date.today()), position)
    title = f"Open items at {at}" if at else "Open items"
    facts = ({"date": at} if at else {}) | as_of(scope.head)
    return items_report(title, people, balances, facts)


def by_payee(items: Report[OpenItem]) -> Report[OpenByPayee]:
    groups = _grouped(items, (party or "" for party in _column(items, "party")))
    rows = [
        (party or None, *rest, sum(cents for cents, _ in own), len(own), min(d for _, d in own))
        for (party, *rest), own in sorted(groups.items())
    ]
    report = Report(f"{items.title}, by payee", OpenByPayee, rows, facts=items.facts)
    return report.with_totals(report.sums("currency", "direction"))


def age_of(due: date, day: date) -> int:
    """An index of `AGES`."""
    return sum((day - due).days > most for most, _ in _AGES)


def by_age(items: Report[OpenItem], day: date) -> Report[OpenByAge]:
    ages = (age_of(due, day) for due in _column(items, "date"))
    rows = [
        (AGES[age], *rest, sum(cents for cents, _ in own), len(own))
        for (age, *rest), own in sorted(_grouped(items, ages).items())
    ]
    report = Report(f"{items.title}, by age", OpenByAge, rows, facts=items.facts)
    return report.with_totals(report.sums("currency", "direction"))


def decide(
    office: Office,
    policies: Sequence[str],
    last: date | None,
    reason: str,
    *,
    settled: bool,
    dry_run: bool,
) -> Report[OpenItem]:
    """Say that items were settled outside, or that unconfirmed ones are really owed."""
    book = office.book
    selection = _selection(office.scope(policies))
    states = (UNCONFIRMED, OPEN) if settled else (UNCONFIRMED,)
    with book.database.writing(office.user) as writer:
        found = {
            (item, place): cents
            for (item, place), cents in held(writer, selection).items()
            if place.state in states and (last is None or item.date <= last.isoformat())
        }
        if not found:
            raise NothingOpen(f"no such item is {' or '.join(states)}")
        today = datetime.fromisoformat(writer.recorded_at).date().isoformat()
        people = People(book, writer, found, today, writer.start.position)
        day, state = late_day(book, ""), OUTSIDE if settled else OPEN
        moves = (
            Move(item, cents, place, Place(state, place.party), day)
            for (item, place), cents in found.items()
        )
        facts: dict[str, Any] = {}
        if not dry_run:
            kind = journal.SETTLEMENT if settled else journal.CONFIRMATION
            facts["entry"] = journal.record(writer, kind, day, moves, reason=reason)
    title = "Settled outside" if settled else "Confirmed as owed"
    after: Balances = {}
    for (item, place), cents in found.items():
        add(after, (item, Place(state, place.party)), cents)
    return items_report(title, people, after, facts | as_of(writer.end))


def _selection(scope: Scope) -> Selection:
    if not scope.policies:
        return POLICIES
    parts = selections(scope.book, scope.policies, scope.head.position)
    return [policy for part in parts for policy in part]


def items_report(
    title: str, people: People, balances: Balances, facts: dict[str, Any]
) -> Report[OpenItem]:
    sums: Counter[tuple[Item, str, str]] = Counter()
    for item, place, party, cents, _ in people.owed(balances):
        # On a day between the bank's debit and the end of the period that it paid for.
        state = OPEN if place.state == ORDERED and cents < 0 else place.state
        sums[item, party, state] += cents
    rows = []
    for (item, party, state), cents in sorted(sums.items()):
        person = people.persons.get(party)
        if state == OPEN and cents > 0 and person and person.hold:
            state = ON_HOLD
        if cents:
            rows.append(
                (
                    *(item.policy, party or None, date.fromisoformat(item.date), item.kind),
                    *(direction(cents), item.currency, abs(cents), state, item.role, item.layer),
                )
            )
    report = Report(title, OpenItem, rows, facts=facts, brief=OpenItem._fields[:-2])
    return report.with_totals(report.sums("currency", "direction"))


def _column(items: Report[OpenItem], name: str) -> Iterable[Any]:
    index = OpenItem._fields.index(name)
    return (cell for chunk in items.chunks() for cell in chunk[index])


def _grouped(
    items: Report[OpenItem], keys: Iterable[Any]
) -> dict[tuple[Any, str, str], list[tuple[int, date]]]:
    groups = defaultdict(list)
    columns = (_column(items, name) for name in ("direction", "currency", "amount", "date"))
    for key, way, currency, cents, day in zip(keys, *columns, strict=True):
        groups[key, way, currency].append((cents, day))
    return groups

"""The audit of the registers, the pay-runs, their items, the bank's lines and the open items."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from engine import RULES_VERSION
from engine.items import releases as rules
from engine.items.moves import BANK, DUE, outgoing
from engine.items.releases import Amounts
from engine.money import from_cents
from engine.policy.policy import Tariffs
from ledger.bank.transactions import REPLACED, STATEMENT, TRANSACTIONS, UNDONE, folded
from ledger.book.book import Book
from ledger.book.catalogue import Catalogue
from ledger.book.registers import Record, in_pages
from ledger.book.streams import Stages
from ledger.money import balances, journal
from ledger.money.releases import Run, Runs, attributed, day_of, lines_of
from ledger.money.stored import decoded
from ledger.store.persons import touched_keys
from ledger.store.reader import Reader, Selection

RULES_CHANGED = "rules_changed"

# Check, position, policy and cause.
Fault = tuple[str, int | None, str | None, str]


def held_faults(book: Book, policies: Selection) -> Iterator[Fault]:
    """The cache against the sum of all moves."""
    with book.database.snapshot() as reader:
        position, cached = reader.head().position, dict(balances.cached(reader, policies))
    with book.database.reading() as reader:
        derived = balances.rows_of(balances.derived(reader, policies, position))
    for policy in sorted(cached.keys() | derived.keys()):
        if cached.get(policy) != derived.get(policy):
            yield (
                "cache",
                None,
                policy,
                "its cached open items differ from their moves; run rebuild",
            )


def numbering_faults(reader: Reader, streams: Selection) -> Iterator[Fault]:
    numbers: dict[str, int] = {}
    for entry in reader.stored_events(streams):
        expected = numbers[entry.policy] = numbers.get(entry.policy, 0) + 1
        if entry.number != expected:
            yield "chain", entry.position, None, "its register is not numbered 1, 2, 3 and so on"
            return


def bank_faults(book: Book, after: int, position: int) -> Iterator[Fault]:
    """Each transaction is moved off the bank's account once, and nothing else is."""
    with book.database.reading() as reader:
        entries = journal.entries(reader, position, after=after)
        # What an entry says of transactions follows it in the chain.
        ends = [*(entry.position for entry in entries[1:]), position]
        for entry, end in zip(entries, ends, strict=False):
            if entry.kind not in (journal.ITEMS, journal.ORDER):
                causes = _booking_faults(reader, entry, end)
                yield from (("bank", entry.position, None, cause) for cause in islice(causes, 10))


def _booking_faults(reader: Reader, entry: Record, end: int) -> Iterator[str]:
    moved: Counter[str] = Counter()
    for _, cents, source, target, _ in journal.moves(reader, entry.position):
        for place, own in ((source, cents), (target, -cents)):
            if place.state == BANK:
                moved[place.reference] += own
    new = 0
    for page in in_pages(
        {*moved, *touched_keys(reader, TRANSACTIONS.stream(), entry.position, end)}
    ):
        found = TRANSACTIONS.read(reader, page, end)
        for key in page:
            records = found.get(key, [])
            before = [record for record in records if record.position < entry.position]
            new += bool(records and not before)
            if moved[key] != (cents := _counted(records) - _counted(before)):
                brought, booked = from_cents(cents), from_cents(moved[key])
                yield f"transaction {key} brings {brought}, but {booked} is booked"
    if entry.kind == STATEMENT and new != entry.values["transactions"]:
        yield f"the statement counts {entry.values['transactions']} transactions, but has {new}"


def _counted(records: Sequence[Record]) -> int:
    """What a transaction adds to the account. A receipt by hand gives way to its statement."""
    if not records:
        return 0
    booked = folded(records)
    is_void = booked.how in (REPLACED, UNDONE) or (booked.is_by_hand and booked.same_as)
    return 0 if is_void else booked.cents


class _Step(NamedTuple):
    run: Run
    before: Run  # the furthest of the earlier ones
    last: int
    first: int | None  # the first day that no earlier run had reached


class RunAudit:
    """Each pay-run and its items, against the events that were known then."""

    def __init__(self, book: Book, catalogue: Catalogue, names: list[str], position: int) -> None:
        """`faults` is to be asked in the order of the `names`."""
        self._book, self._catalogue, self._names, self._position = book, catalogue, names, position
        self._at_hand: set[str] = set()
        self._unnamed = Runs()
        self._stored: dict[tuple[int, str], str] = {}

    @cached_property
    def _runs(self) -> Runs:
        with self._book.database.reading() as reader:
            return Runs.at(reader, self._catalogue, self._position)

    @cached_property
    def _steps(self) -> list[_Step]:
        steps, before = [], Runs().furthest
        for run in self._runs:
            first = day_of(before.date) + 1 if before.date else None
            steps.append(_Step(run, before, day_of(run.date), first))
            before = run if run.date >= before.date else before
        return steps

    def faults(self, name: str, stages: Stages) -> Iterator[Fault]:
        if not self._steps:
            return
        if name not in self._at_hand:
            names = next(self._runs.in_parts(self._names[self._names.index(name) :]))
            positions = [at for run in self._runs for at in (run.position, run.items) if at]
            with self._book.database.reading() as reader:
                self._stored = {(at, n): row for at, n, row in reader.details_of(positions, names)}
            self._at_hand, self._unnamed = set(names), self._runs.without_items
        yield from _policy_faults(
            name, stages, self._steps, self._unnamed, self._stored, self._catalogue.tariff
        )


def _policy_faults(
    name: str,
    stages: Stages,
    steps: list[_Step],
    unnamed: Runs,
    stored: Mapping[tuple[int, str], str],
    tariffs: Tariffs,
) -> Iterator[Fault]:
    rows = stages.rows
    earlier: Amounts = Counter()
    by_role = False
    for run, before, last, first in steps:
        replay = stages.before(run.position)
        known = len(replay.events)
        if run.items and not by_role:
            earlier, by_role = attributed(earlier, rows, unnamed, tariffs), True
        is_new = known and rows[known - 1].position > before.position
        if is_new or run.rules_version != before.rules_version or not run.rules_version:
            due = rules.less(rules.due(replay, None, last, by_role=by_role), earlier, run.date)
        else:
            due = rules.due(replay, first, last, by_role=by_role)
        lines = lines_of(name, stored.get((run.position, name), "[]"))
        found = _items(name, stored.get((run.items, name), "[]")) if by_role else lines
        earlier.update(found)
        if by_role and dict(sums := rules.without_roles(found)) != dict(lines):
            cause = f"its items do not add up to the pay-run's lines: {_difference(sums, lines)}"
            yield "pay_run", run.items, name, cause
        elif dict(found) != dict(due):
            what = _difference(found, due)
            if run.rules_version == RULES_VERSION:
                yield "pay_run", run.position, name, f"pay-run to {run.date}: {what}"
            else:
                under = f"under earlier rules, recomputed under rules {RULES_VERSION}"
                yield RULES_CHANGED, run.position, name, f"pay-run to {run.date} {under}: {what}"


def _items(name: str, content: str) -> Amounts:
    found: Amounts = Counter()
    for move in decoded(name, content):
        if move.source.state == DUE:
            found[move.item] += move.cents
    return found


def _difference(then: Amounts, now: Amounts) -> str:
    item = min(item for item in then.keys() | now.keys() if then.get(item) != now.get(item))
    was, is_now = (from_cents(outgoing(item.kind, each[item])) for each in (then, now))
    whose = f" ({item.role})" if item.role else ""
    return f"the {item.kind} of {item.date}{whose} was {was}, is {is_now}"

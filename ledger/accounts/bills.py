"""The fee and the tax in the premiums that an entry books."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence

from engine.items.moves import DUE, Item, Move
from engine.items.postings import Surcharges, bill_of, earned
from engine.policy.payments import bill_parts
from engine.policy.policy import Policy
from ledger.book.book import Book
from ledger.book.catalogue import PAY_RUN
from ledger.book.streams import by_policy, replay_of
from ledger.money.releases import lines_of
from ledger.store.reader import Reader


def surcharges(
    book: Book, reader: Reader, position: int, moves: Sequence[Move]
) -> dict[Item, Surcharges]:
    """A change to a bill takes back its old parts and books its new ones, so no cent drifts."""
    catalogue = book.catalogue
    if not any(catalogue.tariff(name).costs.adds_to_bill for name in list(catalogue.definitions)):
        return {}
    changes: Counter[Item] = Counter()
    for move in moves:
        if move.item.kind == "premium" and earned(move):
            changes[bill_of(move.item)] += earned(move)
    if not changes:
        return {}
    billed = _billed(book, reader, position, set(changes))
    rows = dict(by_policy(reader.stored_events(sorted({i.policy for i in changes}), position)))
    known: dict[tuple[str, int], Policy | None] = {}

    def parts(bill: Item, cents: int, at: int) -> Surcharges:
        if cents and (bill.policy, at) not in known:
            then = [row for row in rows[bill.policy] if row.position < at]
            known[bill.policy, at] = replay_of(then, catalogue.tariff).policy
        policy = known[bill.policy, at] if cents else None
        return Surcharges(*bill_parts(policy, bill.layer, cents)[1:]) if policy else Surcharges()

    is_run = any(move.source.state == DUE for move in moves)
    found = {}
    for bill, change in changes.items():
        runs = [at for at, _ in billed[bill]] or [position]
        total = sum(cents for _, cents in billed[bill])
        # A run has stored the new total. Settling outside takes from it, and undoing that adds.
        old = total - change if is_run or change > 0 else total
        earlier = runs[-2] if is_run and len(runs) > 1 else runs[-1]
        before, after = parts(bill, old, earlier), parts(bill, old + change, runs[-1])
        found[bill] = Surcharges(after.fee - before.fee, after.tax - before.tax)
    return found


def _billed(
    book: Book, reader: Reader, position: int, bills: set[Item]
) -> defaultdict[Item, list[tuple[int, int]]]:
    """The position and the cents of each run that has a line for the bill."""
    runs = book.catalogue.entries(PAY_RUN, position)
    by_date = defaultdict(set)
    for bill in bills:
        by_date[bill.date].add(bill.policy)
    first: dict[str, int] = {}
    for day in sorted(by_date, reverse=True):
        start = next((n for n, run in enumerate(runs) if run.date >= day), len(runs))
        first |= dict.fromkeys(by_date[day], start)
    found = defaultdict(list)
    for start in set(first.values()):
        names = [name for name, own in first.items() if own == start]
        positions = [run.position for run in runs[start:]]
        for at, name, content in sorted(reader.details_of(positions, names)):
            for bill, cents in lines_of(name, content).items():
                if bill in bills:
                    found[bill].append((at, -cents))
    return found

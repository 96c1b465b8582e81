"""What the next pay-run would release. Only a policy with late events is netted from its start."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

from engine import RULES_VERSION
from engine.calendar import Day, to_day
from engine.items import releases as rules
from engine.items.moves import DUE, Item, outgoing
from engine.items.releases import Amounts
from engine.policy.payments import changes_only_after
from engine.policy.policy import Tariffs
from engine.products.built_in import is_built_in
from ledger.book.catalogue import PAY_RUN, Catalogue
from ledger.book.streams import by_policy, replay_of
from ledger.money import journal
from ledger.store.codec import from_json
from ledger.store.reader import Reader
from ledger.store.schema import StoredEvent

_ROWS_AT_A_TIME = 100_000


class Run(NamedTuple):
    position: int
    date: str
    rules_version: int | None  # the first release did not state it
    items: int  # the position of the entry with its items; 0 before an office was set
    is_settled: bool


class Runs(tuple[Run, ...]):
    @classmethod
    def at(cls, reader: Reader, catalogue: Catalogue, position: int) -> Runs:
        entries = journal.entries(reader, position, kinds=[journal.ITEMS])
        items = {each.values["run"]: (each.position, each.values["settled"]) for each in entries}
        return cls(
            Run(
                *(run.position, run.date, from_json(run.payload).get("rules_version")),
                *items.get(run.position, (0, True)),
            )
            for run in catalogue.entries(PAY_RUN, position)
        )

    @property
    def furthest(self) -> Run:
        """The last of those with the latest date: it left nothing open up to that date."""
        return max(reversed(self), key=lambda run: run.date, default=Run(0, "", None, 0, True))

    @property
    def settled_at(self) -> int:
        """The position of the last one that was settled outside, or 0."""
        return max((run.position for run in self if run.is_settled), default=0)

    @property
    def without_items(self) -> Runs:
        return Runs(run for run in self if not run.items)

    def in_parts(self, policies: list[str]) -> Iterator[list[str]]:
        """Few enough at a time that their rows in all runs fit into memory."""
        size = max(_ROWS_AT_A_TIME // (len(self) + 1), 1)
        return (policies[start : start + size] for start in range(0, len(policies), size))


class Release(NamedTuple):
    policy: str
    changes: Amounts
    dates: frozenset[str] = frozenset()  # as in `Past`


def day_of(text: str) -> Day:
    return to_day(date.fromisoformat(text))


def pending(
    reader: Reader,
    tariffs: Tariffs,
    runs: Runs,
    rows: Sequence[StoredEvent],
    until: str,
    *,
    by_role: bool,
) -> list[Release]:
    """For each policy of the rows with anything to release, in their order."""
    furthest, last = runs.furthest, day_of(until)
    first = day_of(furthest.date) + 1 if runs else None
    found, changed = [], {}
    for name, own in by_policy(rows):
        if runs and _may_have_changed(own, furthest, tariffs):
            changed[name] = own
        elif until > furthest.date:
            changes = rules.due(replay_of(own, tariffs, last), first, last, by_role=by_role)
            found.append(Release(name, changes))
    for names in runs.in_parts(list(changed)):
        # Earlier runs count by what they recorded, not by what today's rules would have paid.
        unnamed = runs.without_items if by_role else runs
        lines = released_lines(reader, names, [run.position for run in unnamed])
        named = released_items(reader, names, [run.items for run in runs if run.items and by_role])
        for name in names:
            own, earlier = changed[name], lines[name]
            if by_role:
                earlier = attributed(earlier, own, unnamed, tariffs)
                earlier.update(named[name])
            owed = rules.due(replay_of(own, tariffs, last), None, last, by_role=by_role)
            dates = frozenset(item.date for item, cents in earlier.items() if cents)
            found.append(Release(name, rules.less(owed, earlier, until), dates))
    return sorted((each for each in found if each.changes), key=lambda each: each.policy)


def _may_have_changed(rows: list[StoredEvent], run: Run, tariffs: Tariffs) -> bool:
    """Whether what a policy had due up to the run's date may no longer be what the run found."""
    if run.rules_version != RULES_VERSION:
        return True
    news = [row for row in rows if row.position > run.position]
    if not all(changes_only_after(run.date, row.kind, row.date) for row in news):
        return True
    named = (from_json(row.payload).get("tariff") for row in rows) if news else ()
    return not all(is_built_in(tariffs(name).product) for name in named if name)


def released_lines(
    reader: Reader, policies: list[str], positions: list[int]
) -> defaultdict[str, Amounts]:
    found: defaultdict[str, Amounts] = defaultdict(Counter)
    for _, name, content in reader.details_of(positions, policies):
        found[name].update(lines_of(name, content))
    return found


def lines_of(policy: str, content: str) -> Amounts:
    """From a pay-run's row."""
    found: Amounts = Counter()
    for day, layer, kind, currency, cents, _ in from_json(content):
        found[Item(policy, day, layer, kind, currency, "")] += outgoing(kind, cents)
    return found


def released_items(
    reader: Reader, policies: list[str], positions: list[int]
) -> defaultdict[str, Amounts]:
    found: defaultdict[str, Amounts] = defaultdict(Counter)
    for _, move in journal.moves_of(reader, policies, positions):
        if move.source.state == DUE:
            found[move.item.policy][move.item] += move.cents
    return found


def attributed(
    lines: Amounts, rows: Sequence[StoredEvent], runs: Runs, tariffs: Tariffs
) -> Amounts:
    """The lines of runs without items, by the roles that they were for as known then."""
    then: Amounts = Counter()
    covered = ""
    # Each day counts as the last run to reach it left it.
    for run in reversed(runs) if lines else ():
        if run.date > covered:
            replay = replay_of([row for row in rows if row.position < run.position], tariffs)
            first = day_of(covered) + 1 if covered else None
            then.update(rules.due(replay, first, day_of(run.date), by_role=True))
            covered = run.date
    return rules.with_roles(lines, then)

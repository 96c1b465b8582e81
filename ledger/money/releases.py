"""What the next pay-run would release. Only a policy with late events is netted from its start."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

from engine import RULES_VERSION
from engine.calendar import Day, to_day
from engine.figures.layer_names import is_built_in
from engine.items import releases as rules
from engine.items.moves import DUE, UNCONFIRMED, Balances, Item, Move, outgoing
from engine.items.releases import Amounts, Past, Terms
from engine.policy.layers import INCOMING
from engine.policy.payments import changes_only_after
from engine.policy.policy import Tariffs
from ledger.book.book import Book
from ledger.book.catalogue import PAY_RUN, Catalogue
from ledger.book.streams import by_policy
from ledger.book.streams import replay_of as replay_of
from ledger.money import journal
from ledger.store import activity
from ledger.store.codec import from_json, to_json
from ledger.store.reader import Reader, Selection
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
    def without_items(self) -> Runs:
        return Runs(run for run in self if not run.items)

    def in_parts(self, policies: list[str]) -> Iterator[list[str]]:
        """Few enough at a time that their rows in all runs fit into memory."""
        size = max(_ROWS_AT_A_TIME // (len(self) + 1), 1)
        return (policies[start : start + size] for start in range(0, len(policies), size))


class Release(NamedTuple):
    policy: str
    changes: Amounts
    first_position: int  # of the policy's events
    dates: frozenset[str] = frozenset()


def day_of(text: str) -> Day:
    return to_day(date.fromisoformat(text))


def pending_part(
    book: Book,
    reader: Reader,
    runs: Runs,
    selection: Selection,
    until: str,
    position: int,
    *,
    by_role: bool,
) -> list[Release]:
    """As `pending`, but what time alone has made due since the last run is looked up."""
    furthest, found = runs.furthest, []
    if furthest.rules_version == RULES_VERSION and until <= furthest.date:
        selection = reader.changed_since(selection, furthest.position)
    elif furthest.rules_version == RULES_VERSION:
        from ledger.valuation.look_ups import look_ups

        period, others = (day_of(furthest.date), day_of(until)), []
        firsts = activity.first_positions(reader, selection)
        for look_up in look_ups(book, reader, selection, *period, position, furthest.position):
            due, to_replay = look_up.payments(of_the_living=by_role)
            amounts = rules.due_to_the_living(zip(*due, strict=True), by_role=by_role)
            found += [Release(name, changes, firsts[name]) for name, changes in amounts.items()]
            others += to_replay
        selection = others
    rows = reader.stored_events(selection, position) if selection else []
    found += pending(reader, book.catalogue.tariff, runs, rows, until, by_role=by_role)
    return sorted(found, key=lambda each: each.policy)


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
            found.append(Release(name, changes, own[0].position))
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
            found.append(Release(name, rules.less(owed, earlier, until), own[0].position, dates))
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


def stored_lines(changes: Amounts, run_until: str) -> str:
    """As a pay-run stores them; empty if the changes of the roles cancel out."""
    sums: dict[tuple[str, ...], int] = {}
    for item, out in changes.items():
        line = item[1:5]
        sums[line] = sums.get(line, 0) + outgoing(item.kind, out)
    lines = [
        (*line, cents, "claim" if cents < 0 else "arrears" if line[0] <= run_until else "due")
        for line, cents in sorted(sums.items())
        if cents
    ]
    return to_json(lines) if lines else ""


def moves(
    reader: Reader,
    runs: Runs,
    releases: list[Release],
    terms: Terms,
    held: Balances,
    position: int,
) -> Iterator[list[Move]]:
    """For each of the releases."""
    waiting = defaultdict(set)
    for item, place in held:
        if place.state == UNCONFIRMED:
            waiting[item.policy].add(item.kind in INCOMING)
    known = {item for each in releases for item in each.changes if item.date <= terms.run_until}
    places = rules.places_of(_history(reader, runs, known, position))
    settled_at = max((run.position for run in runs if run.is_settled), default=0)
    for name, changes, first_position, dates in releases:
        past = Past(dates, places, frozenset(waiting.get(name, ())), first_position < settled_at)
        yield rules.moves(changes, terms, past)


def _history(reader: Reader, runs: Runs, items: set[Item], position: int) -> Iterator[Move]:
    """No entry moves an item before the first run that reached its date."""
    if not items:
        return
    first: dict[str, str] = {}
    for item in items:
        first[item.policy] = min(item.date, first.get(item.policy, item.date))
    starts = defaultdict(list)
    for name, day in first.items():
        starts[next((run.position for run in runs if run.date >= day), position)].append(name)
    positions = [entry.position for entry in journal.entries(reader, position, after=min(starts))]
    for start, names in starts.items():
        for part in runs.in_parts(names):
            for _, move in journal.moves_of(reader, part, (at for at in positions if at > start)):
                if move.item in items:
                    yield move

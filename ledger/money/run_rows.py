"""The rows that a pay-run stores for some policies: lines, moves, and the cached open items."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date

from engine import RULES_VERSION
from engine.calendar import to_text
from engine.items import releases as rules
from engine.items.moves import DUE, HELD, UNCONFIRMED, Balances, Item, Move, fold, outgoing
from engine.items.releases import Amounts, Past, Terms
from engine.policy.layers import INCOMING
from ledger.book.book import Book
from ledger.money import balances, stored
from ledger.money.releases import Release, Runs, day_of, pending
from ledger.store import activity
from ledger.store.codec import to_json
from ledger.store.reader import Reader, Selection

# Date, layer, kind, currency and cents.
_Line = tuple[str, str, str, str, int]


@dataclass
class Part:
    """Workers prepare it, as only one can write. The rows are in the order of their policies."""

    lines: list[tuple[str, str]] = field(default_factory=list)
    moves: list[tuple[str, str]] = field(default_factory=list)
    held: dict[str, bytes] = field(default_factory=dict)  # the cached rows that change
    days: set[str] = field(default_factory=set)  # of the moves
    unconfirmed: int = 0  # how many of the items look like history


def released_part(
    book: Book, selection: Selection, last: date, terms: Terms | None, position: int
) -> Part:
    """Without `terms`, no office is set, and so there are no items."""
    part, until, by_role = Part(), last.isoformat(), terms is not None
    with book.database.reading() as reader:
        book.catalogue.refresh(reader)
        runs = Runs.at(reader, book.catalogue, position)
        new, others = _looked_up(book, reader, runs, selection, until, position, by_role)
        rows = reader.stored_events(others, position) if others else []
        replayed = pending(reader, book.catalogue.tariff, runs, rows, until, by_role=by_role)
        if terms and (new or replayed):
            items = _Items(reader, runs, selection, terms, part)
            items.add_new(new)
            items.add_changes(replayed, position)
    run_until = runs.furthest.date
    part.lines += ((name, to_json([(*line, "due") for line in own])) for name, own in new.items())
    part.lines += ((r.policy, own) for r in replayed if (own := _lines(r.changes, run_until)))
    part.lines.sort()
    part.moves.sort()
    return part


def _looked_up(
    book: Book,
    reader: Reader,
    runs: Runs,
    selection: Selection,
    until: str,
    position: int,
    by_role: bool,
) -> tuple[dict[str, list[_Line]], Selection]:
    """What time alone has made due since the last run, and the policies that need a replay."""
    furthest = runs.furthest
    if furthest.rules_version != RULES_VERSION:
        return {}, selection
    if until <= furthest.date:
        return {}, reader.changed_since(selection, furthest.position)
    from ledger.valuation.look_ups import look_ups

    found, others, period = defaultdict(list), [], (day_of(furthest.date), day_of(until))
    for look_up in look_ups(book, reader, selection, *period, position, furthest.position):
        due, to_replay = look_up.payments(of_the_living=by_role)
        lines = zip(
            map(to_text, due.days), due.layers, due.kinds, due.currencies, due.cents, strict=True
        )
        for name, line in sorted(zip(due.policies, lines, strict=True)):
            found[name].append(line)
        others += to_replay
    return found, others


def _lines(changes: Amounts, run_until: str) -> str:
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


class _Items:
    """Fills in a part's moves and cached rows."""

    def __init__(
        self, reader: Reader, runs: Runs, selection: Selection, terms: Terms, part: Part
    ) -> None:
        balances.require_current(reader)
        self._reader, self._runs, self._terms, self._part = reader, runs, terms, part
        self._cached = dict(balances.cached(reader, selection))
        self._firsts = activity.first_positions(reader, selection)
        self._settled_at = runs.settled_at

    def add_new(self, due: dict[str, list[_Line]]) -> None:
        """Most of a month. These items have no past, so they go straight to their stored form."""
        terms, part = self._terms, self._part
        for name, lines in due.items():
            ways = rules.waiting([(line[0], line[2]) for line in lines], terms, self._past(name))
            moves, held = [], []
            for due_on, layer, kind, currency, cents in lines:
                state, day = rules.arrival(due_on, (kind in INCOMING) in ways, terms)
                item = due_on, layer, kind, currency, rules.usual_role(kind), outgoing(kind, cents)
                moves.append((*item, (DUE,), (state,), day))
                if state in HELD:
                    held.append((*item, (state,)))
                part.days.add(day)
                part.unconfirmed += state == UNCONFIRMED
            part.moves.append((name, to_json(moves)))
            self._hold(name, held)

    def add_changes(self, releases: list[Release], position: int) -> None:
        terms, part = self._terms, self._part
        known = {item for each in releases for item in each.changes if item.date <= terms.run_until}
        places = rules.places_of(_history(self._reader, self._runs, known, position))
        change: Balances = {}
        for name, changes, dates in releases:
            past = self._past(name)._replace(dates=dates, places=places)
            moves = rules.moves(changes, terms, past)
            fold(change, moves)
            part.moves.append((name, stored.encoded(moves)))
            part.days.update(move.day for move in moves)
            part.unconfirmed += sum(move.target.state == UNCONFIRMED for move in moves)
        for name, rows in balances.listed(change).items():
            self._hold(name, rows)

    def _past(self, name: str) -> Past:
        ways = balances.unconfirmed(self._cached.get(name, b""))
        return Past(ways, self._firsts[name] < self._settled_at)

    def _hold(self, name: str, rows: list[balances.Row]) -> None:
        if rows:
            self._part.held[name] = balances.added(name, self._cached.get(name, b""), rows)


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
    positions = [entry.position for entry in stored.entries(reader, position, after=min(starts))]
    for start, names in starts.items():
        for part in runs.in_parts(names):
            for _, move in stored.moves_of(reader, part, (at for at in positions if at > start)):
                if move.item in items:
                    yield move

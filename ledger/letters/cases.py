"""All that a letter needs to know of one policy: its events, its people and its money."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

from engine.calendar import Day, to_day, to_text
from engine.events.records import Event
from engine.items.moves import (
    BANK,
    DUE,
    HELD,
    OPEN,
    OUTSIDE,
    SET_OFF,
    UNCONFIRMED,
    Balances,
    Item,
    Move,
    Place,
    add,
    fold,
)
from engine.items.payees import INSURED, PAYER, Family, items
from engine.policy.policy import Policy, Tariffs
from engine.policy.replay import Replay
from ledger.book.holders import holders_in
from ledger.book.office import Scope
from ledger.book.streams import by_policy, replay_of
from ledger.book.workers import selections
from ledger.money import journal
from ledger.money.pay_runs import year_before
from ledger.money.payees import People, shares_of
from ledger.money.releases import Runs, attributed, released_lines
from ledger.store.schema import StoredEvent

_POLICIES_AT_A_TIME = 250


class Reader(NamedTuple):
    """A person by their number, or a role that nobody is linked to."""

    party: str
    role: str = ""


Sums = defaultdict[Reader, Counter[Item]]


@dataclass
class Case:
    """Cents above 0 go out. `moves` include, as settled outside, the runs that made no items."""

    name: str
    holder: str  # the insured's name
    replay: Replay
    policy: Policy
    people: People
    moves: list[Move]
    run_until: str
    tariffs: Tariffs

    @cached_property
    def family(self) -> Family:
        return Family.of(self.replay)

    @cached_property
    def held(self) -> Balances:
        balances: Balances = {}
        fold(balances, self.moves)
        return balances

    def events_until(self, day: date) -> list[Event]:
        events = (event for _, event in self.replay.in_force() if event.date <= day)
        return [e if e.corrects is None else e.changed(corrects=None) for e in events]

    def until(self, day: date) -> Replay:
        """As if nothing had happened since."""
        events = self.events_until(day)
        is_all = len(events) == len(self.replay.in_force())
        return self.replay if is_all else Replay(self.tariffs).extend(events)

    def readers(self, role: str) -> list[Reader]:
        linked = [Reader(link.party) for link in self.people.holders(self.name, role)]
        return linked or [Reader("", INSURED if role == PAYER else role)]

    def shares(self, role: str, cents: int) -> list[tuple[Reader, int]]:
        parts = shares_of(self.people.holders(self.name, role), cents)
        nobody = Reader("", INSURED if role == PAYER else role)
        return [(Reader(party), part) for party, part in parts] or [(nobody, cents)]

    def due(self, first: Day, last: Day, replay: Replay | None = None) -> Sums:
        sums: Sums = defaultdict(Counter)
        for item, cents in items(replay or self.replay, first, last).items():
            for reader, part in self.shares(item.role, cents):
                sums[reader][item] += part
        return sums

    def paid(self, first: date, last: date) -> Sums:
        """What the bank booked in the period, or was set off or settled outside."""
        sums: Sums = defaultdict(Counter)
        for move in self.moves:
            if str(first) <= _day_of(move) <= str(last):
                for place, cents in ((move.target, move.cents), (move.source, -move.cents)):
                    if place.state in (BANK, SET_OFF, OUTSIDE):
                        own = [(Reader(place.party), cents)] if place.party else None
                        for reader, part in own or self.shares(move.item.role, cents):
                            sums[reader][move.item] += part
        return sums

    def outstanding(self, day: date) -> Sums:
        """What is due by the day and not settled by then, whether a pay-run has seen it or not."""
        balances: Balances = {}
        for item, cents in items(self.replay, None, to_day(day)).items():
            add(balances, (item, Place(OPEN)), cents)
        for move in self.moves:
            if max(move.item.date, _day_of(move)) <= str(day):
                for place, cents in ((move.target, move.cents), (move.source, -move.cents)):
                    if place.state == DUE or place.state in HELD:
                        party = "" if place.state == DUE else place.party
                        add(balances, (move.item, Place(OPEN, party)), cents)
        sums: Sums = defaultdict(Counter)
        for item, _, party, cents, _ in self.people.owed(balances):
            for reader, part in (
                [(Reader(party), cents)] if party else self.shares(item.role, cents)
            ):
                sums[reader][item] += part
        return sums

    def unreleased(self, kinds: tuple[str, ...], last: Day) -> bool:
        """Whether a pay-run up to the day would have anything to say of these kinds."""
        left, until = items(self.replay, None, last), to_text(last)
        for item, cents, source, target, _ in self.moves:
            if item.date <= until:
                left[item] += cents * ((target.state == DUE) - (source.state == DUE))
        return any(cents for item, cents in left.items() if item.kind in kinds)

    def doubt(self, day: date) -> str:
        """Why the ledger cannot tell what has been paid, if it cannot."""
        if any(place.state == UNCONFIRMED for _, place in self.held):
            return "unconfirmed"
        if not self.moves:
            before = to_day(date.fromisoformat(year_before(day)) if self.run_until else day)
            if items(self.replay, None, before):
                return "no_pay_run"
        return ""


def _day_of(move: Move) -> str:
    """Of what was settled outside the ledger knows only when it was due."""
    return move.item.date if OUTSIDE in (move.source.state, move.target.state) else move.day


def cases(scope: Scope, today: date) -> Iterator[Case]:
    """Addresses are those of `today`."""
    for selection in selections(scope.book, scope.policies, scope.head.position):
        found = list(by_policy(scope.book.stored_events(selection, scope.head.position)))
        for start in range(0, len(found), _POLICIES_AT_A_TIME):
            yield from _cases(scope, dict(found[start : start + _POLICIES_AT_A_TIME]), today)


def _cases(scope: Scope, rows: dict[str, list[StoredEvent]], today: date) -> list[Case]:
    book, position, names = scope.book, scope.head.position, list(rows)
    tariffs, moves = book.catalogue.tariff, defaultdict(list)
    with book.database.reading() as reader:
        runs = Runs.at(reader, book.catalogue, position)
        early = runs.without_items
        lines = released_lines(reader, names, [run.position for run in early])
        for name, own in lines.items():
            for item, cents in attributed(own, rows[name], early, tariffs).items():
                moves[name].append(Move(item, cents, Place(DUE), Place(OUTSIDE), item.date))
        entries = [entry.position for entry in journal.entries(reader, position)]
        for _, move in journal.moves_of(reader, names, entries):
            moves[move.item.policy].append(move)
        # `People` learns its policies and parties from balances.
        named: Balances = {(Item(name, "", "", "", "", ""), Place(DUE)): 0 for name in names}
        for name, own_moves in moves.items():
            fold(named, own_moves)
            for party in {move.target.party for move in own_moves}:
                named[Item(name, "", "", "", "", ""), Place(DUE, party)] = 0
        people = People(book, reader, named, str(today), position)
        holders = {name: own.name for name, own in holders_in(reader, names, position).items()}
    replays = ((name, replay_of(own, tariffs)) for name, own in rows.items())
    return [
        Case(
            name,
            holders.get(name) or "",
            replay,
            replay.policy,
            people,
            moves[name],
            runs.furthest.date,
            tariffs,
        )
        for name, replay in replays
        if replay.policy is not None
    ]

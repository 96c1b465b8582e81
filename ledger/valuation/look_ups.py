"""Payments and movements of a part of the book, looked up in the cached states.

States do not say what events have paid. So a policy is replayed if an event in the period may have
paid, or if its outline was not known yet at the position.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from engine.calendar import Day
from engine.events import Bonus, Declaration, GradualWaiver, Waiver
from engine.figures import array_dues
from engine.figures.array_dues import KINDS, Window
from engine.figures.array_movement import Changes, Movements
from engine.figures.arrays import Flags, Integers
from engine.figures.movement import movement
from engine.policy.packing import outline_of
from engine.policy.payments import ALL_LAYERS, changes_only_after
from engine.policy.policy import Policy
from engine.products.built_in import is_built_in
from ledger.book.book import Book
from ledger.book.streams import replayed
from ledger.book.workers import POLICIES_IN_A_RANGE
from ledger.store import activity
from ledger.store.reader import NO_LIMIT, Reader, Selection

_POLICY_MONTHS = 30_000
_PAY_NOTHING = {Bonus.kind, Declaration.kind, Waiver.kind, GradualWaiver.kind}


class Due(NamedTuple):
    """Columns, in the order of the policies and then of `payments`. The cents are above 0."""

    policies: list[str]
    layers: list[str]
    days: list[Day]
    kinds: list[str]
    currencies: list[str]
    cents: list[int]


class Moved(NamedTuple):
    """The sums of what `engine.figures.movement` gives for each of these policies."""

    currency: str
    policies: list[str]
    lines: dict[str, int]
    roundings: int


class LookUp:
    """Of the time after `after`, up to and including `until`. It serves one question."""

    def __init__(
        self,
        book: Book,
        reader: Reader,
        selection: Selection,
        after: Day,
        until: Day,
        position: int,
        seen: int = NO_LIMIT,
    ) -> None:
        """A policy is left to the replay if events after the position `seen` reach back."""
        self._book, self._reader, self._position = book, reader, position
        self.names, self.packed = book.packed(reader, selection, position)
        self._owners = {name: owner for owner, name in enumerate(self.names)}
        self._window = window = Window(self.packed, after, until, position, book.curves)
        self._period = _text(after), _text(until)
        self._outlines = outlines = list(map(outline_of, self.packed))
        products = {tariff: tariff.product for tariff in set(window.tariffs) if tariff}
        foreign = {tariff for tariff, product in products.items() if not is_built_in(product)}
        pooled = {tariff for tariff, product in products.items() if product.pools_payments}
        self._is_pooled = np.array([tariff in pooled for tariff in window.tariffs], bool)
        self._to_replay = np.array([tariff in foreign for tariff in window.tariffs], bool)
        self._to_replay |= np.array([own.known_from > position for own in outlines], bool)
        # The events of all other policies are not even read.
        is_stirred = np.array([o.last_day > after or o.known_from > seen for o in outlines], bool)
        stirred = self._named(is_stirred & ~self._to_replay)
        self._events = activity.eventful(reader, stirred, *self._period, position, seen)
        # A death before the takeover may pay before the policy is open.
        if unopened := [n for n, own in zip(self.names, window.tariffs, strict=True) if not own]:
            early = activity.eventful(reader, unopened, "", self._period[1], position)
            self._to_replay |= self._flags(name for name, *_ in early)

    def payments(self, *, of_the_living: bool = False) -> tuple[Due, list[str]]:
        """What is due to and from the policies that need no replay, and those that do.

        With `of_the_living`, a policy that states a death needs one.
        """
        window, (after, until) = self._window, self._period
        self._to_replay |= self._flags(
            name
            for name, kind, day, is_news in self._events
            if (after < day <= until and kind not in _PAY_NOTHING)
            or (is_news and not changes_only_after(after, kind, day))
        )
        due = array_dues.dues(window, window.spans(~self._to_replay))
        if of_the_living:
            has_dues = np.bincount(window.owner.take(due.rows), minlength=window.size) > 0
            self._to_replay |= has_dues & np.array([o.states_a_death for o in self._outlines], bool)
            due = due.take(~self._to_replay.take(window.owner.take(due.rows)))
        names = self._payment_names(due.rows)
        due, cents = array_dues.rounded(window, due, self._groups(names))
        rows, days, kinds, cents = (each[cents > 0] for each in (*due[:3], cents))
        owners = window.owner.take(rows).tolist()
        currencies = [tariff.currency if tariff else "" for tariff in window.tariffs]
        found = Due(
            [self.names[owner] for owner in owners],
            [names[row] for row in rows.tolist()],
            days.tolist(),
            [KINDS[kind] for kind in kinds.tolist()],
            [currencies[owner] for owner in owners],
            cents.tolist(),
        )
        return found, self._named(self._to_replay)

    def movements(self, tariff: str | None) -> Iterator[Moved]:
        """Of the policies on the tariff, or of all, some at a time."""
        window = self._window
        is_wanted = np.array([bool(t) and tariff in (None, t and t.name) for t in window.tariffs])
        is_wanted = is_wanted.astype(bool) & ~self._to_replay
        changes, flows = Changes(window), Movements(window)
        busy = self._busy(changes) & is_wanted
        policies = {
            self._owners[policy.name]: policy for policy in self.replayed(self._named(busy))
        }
        for owner, policy in policies.items():
            # A premium that an exit leaves uncollected is known to the replay alone.
            if any(layer.uncollected > window.after for layer in policy.layers.values()):
                self._to_replay[owner] = True
        due = flows.add_time(is_wanted & ~self._to_replay)
        pooled = due.rows[self._is_pooled.take(window.owner.take(due.rows))]
        flows.add_dues(due, self._groups(self._payment_names(pooled)))
        flows.add_changes(changes, is_wanted & ~busy)
        flows.add_replayed(policies)

        lines, roundings = flows.lines()
        by_currency = defaultdict(list)
        for owner in np.flatnonzero(is_wanted & ~self._to_replay).tolist():
            by_currency[own.currency if (own := window.tariffs[owner]) else ""].append(owner)
        for currency, owners in by_currency.items():
            sums = {line: sum(cents.take(owners).tolist()) for line, cents in lines.items()}
            names = [self.names[owner] for owner in owners]
            yield Moved(currency, names, sums, int(roundings.take(owners).sum()))
        for policy in self.replayed(self._named(self._to_replay)):
            if tariff in (None, policy.tariff.name) and policy.first_day <= window.until:
                own_lines = movement(policy, window.after, window.until)
                yield Moved(policy.tariff.currency, [policy.name], *own_lines)

    def replayed(self, names: list[str]) -> Iterator[Policy]:
        """As far as the period needs them."""
        rows = self._reader.stored_events(names, self._position) if names else []
        return replayed(rows, self._book.catalogue.tariff, self._window.until)

    def _busy(self, changes: Changes) -> Flags:
        """The policies whose states do not tell all that has changed them in the period."""
        others, bonuses = [], set()
        for name, kind, day, _ in self._events:
            if kind != Bonus.kind or (name, day) in bonuses:
                others.append(name)
            bonuses.add((name, day))
        return self._flags(others) | changes.unclear(self._flags(name for name, _ in bonuses))

    def _payment_names(self, rows: Integers) -> dict[int, str]:
        """By row of the window."""
        window = self._window
        rows = np.flatnonzero(np.bincount(rows))
        owners, layers = window.owner.take(rows).tolist(), window.layer.take(rows).tolist()
        own = {owner: self._outlines[owner].payment_names() for owner in set(owners)}
        names = (own[owner][layer - 1] for owner, layer in zip(owners, layers, strict=True))
        return dict(zip(rows.tolist(), names, strict=True))

    def _groups(self, names: dict[int, str]) -> Integers:
        """For each row of the window its layer, or which of the two pools it is paid in."""
        is_bonus = np.zeros(len(self._window.owner), np.int64)
        is_bonus[list(names)] = [name != ALL_LAYERS for name in names.values()]
        return np.where(self._is_pooled.take(self._window.owner), is_bonus, self._window.layer)

    def _flags(self, names: Iterable[str]) -> Flags:
        flags = np.zeros(len(self.names), bool)
        flags[[self._owners[name] for name in names]] = True
        return flags

    def _named(self, policies: Flags) -> list[str]:
        return [self.names[owner] for owner in np.flatnonzero(policies).tolist()]


def look_ups(
    book: Book,
    reader: Reader,
    selection: Selection,
    after: Day,
    until: Day,
    position: int,
    seen: int = NO_LIMIT,
) -> Iterator[LookUp]:
    """In the order of the policies. Each due date takes memory, so a long period has several."""
    size = _POLICY_MONTHS // ((until >> 5) - (after >> 5) + 1)
    parts = [selection]
    if size < POLICIES_IN_A_RANGE:
        names = reader.known(selection, position)
        parts = [names[start : start + size] for start in range(0, len(names), size)]
    return (LookUp(book, reader, part, after, until, position, seen) for part in parts)


def _text(day: Day) -> str:
    """It sorts as an ISO date does, though `day - 1` may be no date."""
    year, month = divmod(day >> 5, 12)
    return f"{year:04}-{month + 1:02}-{day & 31:02}"

"""Payments and movements of a part of the book, looked up in the cached states.

States do not say what events have paid, nor what layers are called. So a policy is replayed if an
event in the period may have paid, or if a few of its events do not settle the names.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from engine.calendar import Day, to_day
from engine.events import (
    Bonus,
    Cover,
    Declaration,
    Deposit,
    GradualWaiver,
    Reversal,
    Takeover,
    Waiver,
)
from engine.events.fields import BONUS_SUFFIX
from engine.figures import array_dues, layer_names
from engine.figures.array_dues import KINDS, Window
from engine.figures.array_movement import Changes, Movements
from engine.figures.arrays import Flags, Integers
from engine.figures.layer_names import Past
from engine.figures.movement import movement
from engine.policy.payments import ALL_LAYERS, changes_only_after, pool_of
from engine.policy.policy import Policy
from ledger.book.book import Book
from ledger.book.streams import by_policy, events_of, replayed
from ledger.book.workers import POLICIES_IN_A_RANGE
from ledger.store import activity
from ledger.store.activity import Trait
from ledger.store.codec import from_json
from ledger.store.reader import NO_LIMIT, Reader, Selection
from ledger.store.schema import StoredEvent

_POLICY_MONTHS = 30_000
_PAY_NOTHING = {Bonus.kind, Declaration.kind, Waiver.kind, GradualWaiver.kind}
_MAKERS = {Deposit.kind, Cover.kind, Takeover.kind}
_MAY_SPLIT = {Declaration.kind, GradualWaiver.kind}
_POOLS = ALL_LAYERS, ALL_LAYERS + BONUS_SUFFIX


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
        self._events = activity.eventful(
            reader, selection, _text(after), _text(until), position, seen
        )
        products = {tariff: tariff.product for tariff in set(window.tariffs) if tariff}
        foreign = {own for own, product in products.items() if not layer_names.is_built_in(product)}
        pooled = {tariff for tariff, product in products.items() if product.pools_payments}
        self._is_pooled = np.array([tariff in pooled for tariff in window.tariffs], bool)
        self._to_replay = np.array([tariff in foreign for tariff in window.tariffs], bool)
        # A death before the takeover may pay before the policy is open.
        if unopened := [n for n, own in zip(self.names, window.tariffs, strict=True) if not own]:
            early = activity.eventful(reader, unopened, "", _text(until), position)
            self._to_replay |= self._flags(name for name, *_ in early)

    def payments(self, *, of_the_living: bool = False) -> tuple[Due, list[str]]:
        """What is due to and from the policies that need no replay, and those that do.

        With `of_the_living`, a policy that states a death needs one.
        """
        window = self._window
        after, until = _text(window.after), _text(window.until)
        self._to_replay |= self._flags(
            name
            for name, kind, day, is_news in self._events
            if (after < day <= until and kind not in _PAY_NOTHING)
            or (is_news and not changes_only_after(after, kind, day))
        )
        due = array_dues.dues(window, window.spans(~self._to_replay))
        rows = np.flatnonzero(np.bincount(due.rows, minlength=len(window.owner)))
        stated = activity.traits(self._reader, self._names_of(rows), self._position)
        traits = {trait: self._flags(names) for trait, names in stated.items()}
        if of_the_living:
            self._to_replay |= traits[Trait.DEATH]
        groups = self._groups(rows)
        names = self._layer_names(rows, traits, groups)
        due = due.take(~self._to_replay.take(window.owner.take(due.rows)))
        due, cents = array_dues.rounded(window, due, groups)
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
        rows = np.flatnonzero(np.bincount(due.rows, minlength=len(window.owner)))
        groups = self._groups(rows[~busy.take(window.owner.take(rows))])
        self._pool_replayed(groups, policies)
        flows.add_dues(due, groups)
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

    def _groups(self, rows: Integers) -> Integers:
        """For each row of the window its layer, or its place in `_POOLS`. Right for these rows."""
        window = self._window
        groups = np.where(self._is_pooled.take(window.owner), 0, window.layer)
        rows = rows[(self._is_pooled & ~self._to_replay)[window.owner[rows]]]
        # No bonus is the first layer, and none has premiums.
        rows, curves = rows[window.layer.take(rows) > 1], window.book.curves
        rows = rows[
            [not curves[number].has_premiums for number in window.layers.curve[rows].tolist()]
        ]
        raised = activity.with_bonuses(self._reader, self._names_of(rows), self._position)
        rows = rows[self._flags(raised).take(window.owner.take(rows))]
        found = {
            owner: layer_names.pooled_bonuses(window.origins(owner), past)
            for owner, past in self._pasts(raised)
        }
        for row, owner, layer in self._each(rows):
            if (is_bonus := found[owner][layer - 1]) is None:
                self._to_replay[owner] = True
            groups[row] = bool(is_bonus)
        return groups

    def _pool_replayed(self, groups: Integers, policies: dict[int, Policy]) -> None:
        pools = {
            owner: [_POOLS.index(pool_of(policy, name)) for name in policy.layers]
            for owner, policy in policies.items()
            if policy.bonuses and policy.tariff.product.pools_payments
        }
        for row, owner, layer in self._each(np.flatnonzero(np.isin(self._window.owner, [*pools]))):
            groups[row] = pools[owner][layer - 1]

    def _layer_names(
        self, rows: Integers, traits: dict[Trait, Flags], groups: Integers
    ) -> dict[int, str]:
        """By row, for those whose policy needs no replay."""
        window = self._window
        rows = rows[~self._to_replay.take(window.owner.take(rows))]
        is_pooled = self._is_pooled.take(window.owner.take(rows))
        pooled, rows = rows[is_pooled], rows[~is_pooled]
        pools = (_POOLS[group] for group in groups.take(pooled).tolist())
        names = dict(zip(pooled.tolist(), pools, strict=True))
        owners = list(dict.fromkeys(window.owner.take(rows).tolist()))
        is_named, is_taken_over = traits[Trait.NAMING].tolist(), traits[Trait.TAKEOVER].tolist()
        found = {
            owner: layer_names.usual_names(window.origins(owner), is_taken_over[owner])
            for owner in owners
            if not is_named[owner]
        }
        for owner, past in self._pasts([self.names[n] for n in owners if not found.get(n)]):
            found[owner] = layer_names.layer_names(window.origins(owner), past)
        for row, owner, layer in self._each(rows):
            if own := found[owner]:
                names[row] = own[layer - 1]
            else:
                self._to_replay[owner] = True
        return names

    def _pasts(self, names: list[str]) -> Iterator[tuple[int, Past]]:
        rows = self._reader.stored_events(names, self._position) if names else []
        return ((self._owners[name], _past(own)) for name, own in by_policy(rows))

    def _each(self, rows: Integers) -> Iterator[tuple[int, int, int]]:
        """Row, policy and layer."""
        owners, layers = self._window.owner.take(rows), self._window.layer.take(rows)
        return zip(rows.tolist(), owners.tolist(), layers.tolist(), strict=True)

    def _flags(self, names: Iterable[str]) -> Flags:
        flags = np.zeros(len(self.names), bool)
        flags[[self._owners[name] for name in names]] = True
        return flags

    def _named(self, policies: Flags) -> list[str]:
        return [self.names[owner] for owner in np.flatnonzero(policies).tolist()]

    def _names_of(self, rows: Integers) -> list[str]:
        return self._named(
            np.bincount(self._window.owner.take(rows), minlength=len(self.names)) > 0
        )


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


@lru_cache(maxsize=1 << 16)
def _day(text: str) -> Day:
    return to_day(date.fromisoformat(text))


def _past(rows: list[StoredEvent]) -> Past:
    cancelled = {from_json(row.payload)["cancels"] for row in rows if row.kind == Reversal.kind}
    days: dict[Day, list[str]] = {}
    makers, has_splits = [], False
    for row in rows:
        kind = row.kind
        if kind == Reversal.kind or row.number in cancelled:
            continue
        days.setdefault(_day(row.date), []).append(kind)
        if kind in _MAKERS:
            makers.append(row)
        elif kind in _MAY_SPLIT:
            has_splits |= "share" in from_json(row.payload)
    return Past(days, events_of(makers), has_splits)

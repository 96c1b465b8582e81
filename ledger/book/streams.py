"""From a policy's stored events to its replay and its cached states."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from operator import attrgetter

from engine.calendar import FOREVER, Day, to_day
from engine.events.records import Event
from engine.policy.packing import BARE_PACKING_VERSION, PACKING_VERSION, never_outlined, pack
from engine.policy.policy import Policy, Tariffs
from engine.policy.replay import Replay
from ledger.refusals import NewerLedger
from ledger.store.codec import SCHEMA_VERSION, decode
from ledger.store.schema import CacheRow, StoredEvent


def by_policy(rows: Iterable[StoredEvent]) -> Iterator[tuple[str, list[StoredEvent]]]:
    return ((policy, list(own)) for policy, own in groupby(rows, attrgetter("policy")))


def events_of(rows: Iterable[StoredEvent]) -> list[Event]:
    events = []
    for row in rows:
        if (version := row.schema_version) != SCHEMA_VERSION:
            cause = f"event {row.number} has schema version {version}; install a newer release"
            raise NewerLedger(cause, policy=row.policy)
        events.append(decode(row.policy, row.kind, row.date, row.payload))
    return events


def replay_of(rows: Sequence[StoredEvent], tariffs: Tariffs, until: Day = FOREVER) -> Replay:
    """Of one policy. What it foresees after the day `until` may be left out."""
    events = events_of(rows)
    if until < FOREVER and events:
        until = max(until, to_day(max(event.date for event in events)))
    return Replay(tariffs, until).extend(events)


def replayed(
    rows: Iterable[StoredEvent], tariffs: Tariffs, until: Day = FOREVER
) -> Iterator[Policy]:
    """The policies that these events lead to."""
    for _, own in by_policy(rows):
        if policy := replay_of(own, tariffs, until).policy:
            yield policy


class Stages:
    """One policy's replay, batch by batch, with its states as they were known after each."""

    def __init__(self, rows: Sequence[StoredEvent], tariffs: Tariffs) -> None:
        self.rows = rows
        self._replay, self._packed = Replay(tariffs), b""

    def before(self, position: float) -> Replay:
        """Go on to just before the position, which starts a batch."""
        replay, rows = self._replay, self.rows
        known = len(replay.events)
        if known < len(rows) and rows[known].position < position:
            for batch, own in groupby(rows[known:], attrgetter("batch")):
                if batch >= position:
                    break
                self._packed = pack(replay.extend(events_of(own)).policy, batch, self._packed)
        return replay

    def cache_row(self) -> CacheRow:
        self.before(math.inf)
        return CacheRow(self.rows[0].policy, len(self.rows), PACKING_VERSION, self._packed)


def cache_row(rows: Sequence[StoredEvent], tariffs: Tariffs) -> CacheRow:
    return Stages(rows, tariffs).cache_row()


def usable_states(row: CacheRow | None) -> bytes | None:
    """In today's packing, unless it is another release's that cannot be read."""
    if row and row.packing == BARE_PACKING_VERSION:
        return never_outlined(row.states)
    return row.states if row and row.packing == PACKING_VERSION else None

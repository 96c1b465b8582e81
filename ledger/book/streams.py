"""From a policy's stored events to its replay and its cached states."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from operator import itemgetter

from engine.events.records import Event
from engine.policy.packing import PACKING_VERSION, pack
from engine.policy.policy import Policy, Tariffs
from engine.policy.replay import Replay
from ledger.refusals import NewerLedger
from ledger.store.codec import SCHEMA_VERSION, decode
from ledger.store.reader import Fact
from ledger.store.writer import CacheRow


def by_policy(facts: Iterable[Fact]) -> Iterator[tuple[str, list[Fact]]]:
    return ((policy, list(own)) for policy, own in groupby(facts, itemgetter(0)))


def events_of(facts: Iterable[Fact]) -> list[Event]:
    events = []
    for policy, number, _, _, kind, day, payload, version in facts:
        if version != SCHEMA_VERSION:
            cause = f"event {number} has schema version {version}; install a newer release"
            raise NewerLedger(cause, policy=policy)
        events.append(decode(policy, kind, day, payload))
    return events


def replayed(facts: Iterable[Fact], tariffs: Tariffs) -> Iterator[Policy]:
    """The policies that these events lead to."""
    for _, own in by_policy(facts):
        if policy := Replay(tariffs).extend(events_of(own)).policy:
            yield policy


def cache_row(facts: Sequence[Fact], tariffs: Tariffs) -> CacheRow:
    """One policy's states as they were known after each of its batches."""
    replay, packed = Replay(tariffs), b""
    for batch, own in groupby(facts, itemgetter(3)):
        packed = pack(replay.extend(events_of(own)).policy, batch, packed)
    return facts[0][0], len(facts), PACKING_VERSION, packed

"""What admission works with: the ledger's rules, one policy's case, and the outcome."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache
from typing import Any, Literal, NamedTuple

from engine.events import Erasure, Reversal
from engine.events.records import Event
from engine.policy.bonuses import is_declared_bonus
from engine.policy.tariff import Tariff
from engine.refusals import (
    Refusal,
)
from ledger.book.catalogue import stored_tariff, unknown_tariff
from ledger.files.tariffs import bundled_names, bundled_tariff
from ledger.recording.drafts import Draft, PlainDraft
from ledger.recording.plausibility import Usual
from ledger.store.schema import CacheRow, StoredEvent
from ledger.store.writer import NewEntry
from ledger.warnings import (
    Improbable,
    Warnings,
)

# What to do with a row that equals a stored event, where no references tell them apart.
Repeats = Literal["refuse", "skip", "record"]
THIS_CENTURY = date(2000, 1, 1)


class Rules(NamedTuple):
    """What the ledger holds against new events, as plain data."""

    batch: int
    definitions: dict[str, str]
    closings: dict[str, date]
    closed_until: str
    restate: bool
    reason: str | None
    today: date
    usual: Usual
    repeats: Repeats | None  # of an import
    open_new: bool
    zeros_differ: bool


class Case(NamedTuple):
    """One policy: its new events, its stored ones, and what else the ledger knows of it."""

    drafts: Sequence[PlainDraft]
    rows: Sequence[StoredEvent]
    cached: CacheRow | None
    referenced: Collection[int]  # the stored events that carry a reference
    holder: str | None  # the name, as opened and as it is now
    twin: str | None  # if it is unknown: a policy that it may be meant for


@dataclass
class Admitted:
    entries: list[NewEntry] = field(default_factory=list)
    cache: list[CacheRow] = field(default_factory=list)
    refusals: list[tuple[int, Refusal]] = field(default_factory=list)  # with the draft's order
    bundled: dict[str, str] = field(default_factory=dict)  # tariffs used for the first time
    shortfalls: list[tuple[Any, ...]] = field(default_factory=list)
    takeovers: list[tuple[Any, ...]] = field(default_factory=list)
    people: list[Draft] = field(default_factory=list)  # those that bear on the insured
    bonuses: list[tuple[Any, ...]] = field(default_factory=list)
    warnings: Warnings = field(default_factory=Warnings)
    repeated: int = 0
    unchanged: int = 0
    opened: int = 0


class Desk:
    """The rules, the tariffs met so far, and the outcome for one chunk of policies."""

    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self.admitted = Admitted()
        self._tariffs: dict[str, Tariff] = {}
        self.closed: dict[str, date] = {}  # those of them that take no new money from a day
        self.historical: set[str] = set()

    def tariff(self, name: str) -> Tariff:
        tariff = self._tariffs.get(name)
        if tariff is None:
            definition = self.rules.definitions.get(name)
            if definition is None:
                if name not in bundled_names():
                    raise unknown_tariff(name, list(self.rules.definitions))
                definition = self.admitted.bundled[name] = bundled_tariff(name).definition
            tariff = self._tariffs[name] = stored_tariff(definition)
            if closed := self.rules.closings.get(name, tariff.closed_from):
                self.closed[name] = closed
            if _is_historical(name):
                self.historical.add(name)
        return tariff

    def refuse(self, item: Draft, refusal: Refusal) -> None:
        self.admitted.refusals.append(item.refused(refusal))

    def warn(self, item: Draft, warning: Improbable) -> None:
        self.admitted.warnings.add(warning.at(policy=item.policy, place=item.place or None))


@lru_cache(maxsize=256)
def _is_historical(tariff: str) -> bool:
    """A bundled tariff's name ends with its year."""
    return tariff in bundled_names() and tariff[-4:] < str(THIS_CENTURY.year)


def in_force(stored: Sequence[Event]) -> list[Event]:
    """In the order recorded. A declared bonus, which may have lapsed, does not count."""
    cancelled = {event.cancels for event in stored if isinstance(event, Reversal)}
    return [
        event
        for number, event in enumerate(stored, 1)
        if number not in cancelled and not isinstance(event, Reversal | Erasure)
        if not is_declared_bonus(event)
    ]

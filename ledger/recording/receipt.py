"""What a batch did, for its sender."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple

from engine.events import Takeover
from engine.money import round_cents, to_cents
from engine.policy.formulas import reported_figures
from engine.policy.replay import Replay
from ledger.files.events.file import Reading
from ledger.reports import Report
from ledger.store.chain import Seal
from ledger.warnings import Warnings


class Shortfall(NamedTuple):
    policy: str
    date: date
    currency: str
    shortfall: Decimal


class TakeoverDifference(NamedTuple):
    policy: str
    date: date
    currency: str
    old_reserve: Decimal
    total_reserve: Decimal
    difference: Decimal


class BonusCost(NamedTuple):
    """`cost` is the reserve that the bonus sets up on its day."""

    policy: str
    date: date
    currency: str
    cost: Decimal


@dataclass
class Receipt:
    """What a batch did, or in a dry run would do."""

    dry_run: bool
    events: int = 0
    policies: int = 0
    repeated: int = 0  # events that were there already, and were left out
    imported_before: datetime | None = None
    sheet: str | None = None  # of a workbook: the one that was read, and those that were not
    unread_sheets: tuple[str, ...] = ()
    seal: Seal = field(default_factory=lambda: Seal(0, ""))
    shortfalls: Report[Shortfall] = field(
        default_factory=lambda: Report("Shortfalls left by flat buy-ins", Shortfall)
    )
    takeovers: Report[TakeoverDifference] = field(
        default_factory=lambda: Report("Reserves against the old system's", TakeoverDifference)
    )
    warnings: Warnings = field(default_factory=Warnings)
    unchanged: int = 0  # salaries that were the policy's already, and were left out
    opened: int = 0  # policies that a salary opened
    reading: Reading | None = None  # how a file was read
    bonuses: Report[BonusCost] = field(default_factory=lambda: Report("Cost of bonuses", BonusCost))


def bonus_costs(replay: Replay, known: int) -> Iterator[tuple[Any, ...]]:
    """For the events after the first `known`."""
    if (policy := replay.policy) and (bonuses := policy.bonuses):
        for number, event in enumerate(replay.events[known:], known + 1):
            if (place := replay.place_of(number)) in bonuses.grants:
                cents = round_cents(bonuses.cost(place))
                yield policy.name, event.date, policy.tariff.currency, cents


def takeover_differences(replay: Replay, known: int) -> Iterator[tuple[Any, ...]]:
    """For the events after the first `known`: the old system's reserve beside the ledger's."""
    policy = replay.policy
    for number, event in enumerate(replay.events[known:], known + 1):
        if policy and isinstance(event, Takeover) and event.old_reserve is not None:
            place = replay.place_of(number)
            states = [own.states[0] for own in policy.layers.values() if own.made_by == place]
            figures = [reported_figures(state, state.since)[2:] for state in states]
            reserve = sum(round_cents(sum(parts)) for parts in zip(*figures, strict=True))
            old = to_cents(event.old_reserve)
            yield policy.name, event.date, policy.tariff.currency, old, reserve, reserve - old

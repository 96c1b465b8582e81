"""What reading an event file gives: its events, and a record of how it was read."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import starmap
from typing import Any, NamedTuple

from engine.events.records import Event
from engine.refusals import Refusal

# In `Incoming.stated`: why the event's word is in doubt, if the policy is a staff pension.
AMBIGUOUS = "ambiguous"


class Incoming(NamedTuple):
    """An event and where it came from. Among events of one day, a lower `order` goes first."""

    event: Event
    place: str
    order: int
    currency: str = ""  # if the file states one; the ledger checks it against the tariff
    stated: dict[str, Any] | None = None  # fields of `open` that stand beside a later event


class Events(NamedTuple):
    """Many events of one kind: as many of each part of an `Incoming`, and no object for any."""

    event_type: type[Event]
    values: list[dict[str, Any]]  # checked, and without defaults
    places: list[str]
    orders: Sequence[int]
    currencies: list[str]
    stated: list[dict[str, Any] | None]

    def one_by_one(self) -> list[Incoming]:
        events = map(self.event_type.restore, self.values)
        return list(starmap(Incoming, zip(events, *self[2:], strict=True)))


class Portion(NamedTuple):
    """Some hundred rows that follow each other."""

    events: list[Events]
    faults: list[tuple[int, Refusal]]  # in their order, each with its line


class ColumnRead(NamedTuple):
    letter: str
    heading: str
    field: str | None  # None if it was passed over
    remark: str = ""  # its unit or codes, or why it was passed over


class PassedOver(NamedTuple):
    place: str
    kind: str  # title, totals, heading, footer or left out
    text: str


class CheckedTotal(NamedTuple):
    place: str
    heading: str
    total: Decimal  # as the file states it, and as its rows add up


class Money(NamedTuple):
    event: str
    field: str
    currency: str  # if the file states one
    total: Decimal


@dataclass
class Reading:
    """How a file was read. `money` is complete once its last row has been."""

    columns: list[ColumnRead] = field(default_factory=list)
    values_set: dict[str, str] = field(default_factory=dict)  # for rows that have none
    passed_over: list[PassedOver] = field(default_factory=list)
    totals: list[CheckedTotal] = field(default_factory=list)
    money: list[Money] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # such as a guessed encoding
    warnings: list[str] = field(default_factory=list)
    title_date: date | None = None  # as in "Bestand per 31.12.2025"
    currency_title: str = ""  # the title from which the rows have their currency

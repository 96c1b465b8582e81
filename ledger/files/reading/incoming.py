"""What reading an event file gives: its events, and a record of how it was read."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from engine.events.records import Event
from engine.money import EXACT

# In `Incoming.stated`: why the event's word is in doubt, if the policy is a staff pension.
AMBIGUOUS = "ambiguous"


class Incoming(NamedTuple):
    """An event and where it came from. Among events of one day, a lower `order` goes first."""

    event: Event
    place: str
    order: int
    currency: str = ""  # if the file states one; the ledger checks it against the tariff
    stated: dict[str, Any] | None = None  # fields of `open` that stand beside a later event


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

    def add_money(self, more: list[Money]) -> None:
        """Add that of further rows, such as another reader's share."""
        sums = {money[:3]: money.total for money in self.money}
        for money in more:
            sums[money[:3]] = EXACT.add(sums.get(money[:3], 0), money.total)
        self.money = [Money(*key, total) for key, total in sorted(sums.items())]

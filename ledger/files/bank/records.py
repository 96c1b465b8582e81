"""What a bank's files say. Money is in cents, and a text that is absent is empty."""

from __future__ import annotations

import datetime
import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

Direction = Literal["credit", "debit"]

_DUPLICATE = frozenset(("DUPL", "AM05", "DU01", "DU02", "DU03", "DU04", "DU05"))
_ACCEPTED = frozenset(("ACCP", "ACTC", "ACSP", "ACSC", "ACWC", "ACCC", "ACFC", "ACWP"))


def digest(*parts: object) -> str:
    """These are stored, so the recipe must never change."""
    return hashlib.sha256("\x1f".join(map(str, parts)).encode()).hexdigest()[:24]


class Transaction(NamedTuple):
    """A booked payment, or what an entry holds beside its payments."""

    date: datetime.date
    direction: Direction
    currency: str
    cents: int
    reference: str = ""  # the creditor's: QR or RF
    end_to_end_id: str = ""
    instruction_id: str = ""
    message_id: str = ""  # of the order
    group_id: str = ""
    returned: bool = False
    reason: str = ""
    reason_text: str = ""
    name: str = ""  # of the counterparty
    iban: str = ""
    text: str = ""
    bank_reference: str = ""
    entry_reference: str = ""
    entry: int = 0
    kind: Literal["payment", "charges", "difference"] = "payment"
    original_currency: str = ""  # as instructed, if that is not as booked
    original_cents: int | None = None

    @property
    def signed(self) -> int:
        return self.cents if self.direction == "credit" else -self.cents


class Entry(NamedTuple):
    """A booked line of the account. It has at least one transaction, and they add up to it."""

    number: int  # in its statement, from 1, counting those that are not booked
    date: datetime.date
    direction: Direction
    currency: str
    cents: int
    bank_reference: str
    code: str
    reversal: bool
    text: str
    transactions: tuple[Transaction, ...]

    @property
    def signed(self) -> int:
        return self.cents if self.direction == "credit" else -self.cents


class Statement(NamedTuple):
    """A statement (camt.053) or a notification (camt.054) of one account."""

    kind: Literal["statement", "notification"]
    place: str
    message_id: str
    id: str
    sequence: int | None
    page: int
    last_page: bool
    account: str
    currency: str
    start: datetime.date | None
    end: datetime.date | None
    opening: int | None
    closing: int | None
    entries: tuple[Entry, ...]
    not_booked: int
    warnings: tuple[str, ...]

    @property
    def transactions(self) -> Iterator[Transaction]:
        return (transaction for entry in self.entries for transaction in entry.transactions)

    @property
    def movement(self) -> int:
        return sum(entry.signed for entry in self.entries if entry.currency == self.currency)

    @property
    def gap(self) -> int | None:
        """What the closing balance holds beyond the opening balance and the entries."""
        if self.opening is None or self.closing is None:
            return None
        return self.closing - self.opening - self.movement

    @property
    def fingerprint(self) -> str:
        """The same under another file name or message id. It holds no personal text."""
        lines = (
            digest(t.date, t.currency, t.signed, t.reference, t.end_to_end_id, t.entry_reference)
            for t in self.transactions
        )
        own = self.kind, self.account, self.id, self.page, self.opening, self.closing
        return digest(*own, *lines)


class Status(NamedTuple):
    level: Literal["file", "group", "payment"]
    group_id: str
    end_to_end_id: str  # or the instruction id, if the bank gives only that
    code: str
    reason: str = ""
    reason_text: str = ""

    @property
    def rejected(self) -> bool:
        """Whether the money stays. Of an order that was sent twice, the first copy stands."""
        return self.code == "RJCT" and not self.duplicate

    @property
    def duplicate(self) -> bool:
        return self.code == "RJCT" and self.reason in _DUPLICATE

    @property
    def accepted(self) -> bool:
        return self.code in _ACCEPTED


@dataclass(frozen=True)
class StatusReport:
    """A bank's answer to an order (pain.002)."""

    place: str
    message_id: str
    original_message_id: str
    statuses: tuple[Status, ...]

    def status_of(self, group_id: str, end_to_end_id: str) -> Status | None:
        """The most specific status that applies; a rejected file or group rejects all in it."""
        keys = ("payment", end_to_end_id), ("group", group_id), ("file", "")
        found = [self._index[key] for key in keys if key in self._index]
        if found and found[0].accepted and found[0].level == "payment":
            # Where a report contradicts itself, take the reading that cannot pay twice.
            return found[0]
        return next((status for status in found if status.rejected), found[0] if found else None)

    @cached_property
    def _index(self) -> dict[tuple[str, str], Status]:
        return {
            (
                status.level,
                status.end_to_end_id if status.level == "payment" else status.group_id,
            ): status
            for status in self.statuses
            if status.level != "payment" or status.end_to_end_id
        }

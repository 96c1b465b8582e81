"""What one recorded event does to its policy."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from engine.calendar import add_months, to_date, to_day
from engine.events import Declaration, Reversal
from engine.items.moves import outgoing
from engine.money import from_cents
from engine.policy.curves import Curve, split_key
from engine.policy.formulas import FIGURE_NAMES
from engine.policy.packing import pack
from engine.policy.policy import Policy
from engine.policy.replay import replay
from engine.policy.tariff import Tariff
from ledger.book.catalogue import stored_tariff
from ledger.book.streams import events_of
from ledger.recording.receipt import Receipt
from ledger.reports import Report
from ledger.store.chain import Seal
from ledger.store.codec import decode
from ledger.store.schema import StoredEvent
from ledger.store.writer import NewEntry
from ledger.valuation.payments import direction, owed
from ledger.valuation.values import TARIFF, Value, value_packed
from ledger.warnings import Warnings


class FigureChange(NamedTuple):
    figure: str
    before: Decimal
    after: Decimal
    change: Decimal


class PaymentChange(NamedTuple):
    date: date
    layer: str
    kind: str
    direction: str
    before: Decimal
    after: Decimal
    change: Decimal


class DeclaredPension(NamedTuple):
    date: date
    amount: Decimal


@dataclass(frozen=True)
class Recorded:
    """An event that was recorded, or would be. Its effect is only worked out when asked for."""

    policy: str
    number: int  # the event's, and so the policy's version right after it
    effective_date: date
    repeated: bool  # its reference was there already, so nothing happened
    receipt: Receipt
    _rows: Sequence[StoredEvent]
    _entries: Sequence[NewEntry]
    _definitions: dict[str, str]

    @property
    def seal(self) -> Seal:
        return self.receipt.seal

    @property
    def warnings(self) -> Warnings:
        return self.receipt.warnings

    @property
    def shortfall(self) -> Decimal | None:
        """What a flat buy-in leaves unpaid."""
        return next((row.shortfall for row in self.receipt.shortfalls), None)

    @property
    def was_reversed(self) -> bool:
        """Whether the event that this one repeats is no longer in force."""
        stored = events_of(self._rows)
        return any(isinstance(e, Reversal) and e.cancels == self.number for e in stored)

    def before(self, at: date | None = None) -> Value | None:
        """The figures without the event, by default on its date. None if not yet open."""
        return next(iter(self._valued(self._policies[0], at or self._shown_on)), None)

    def after(self, at: date | None = None) -> Value | None:
        return next(iter(self._valued(self._policies[1], at or self._shown_on)), None)

    def figure_changes(self, at: date | None = None) -> Report[FigureChange]:
        at = at or self._shown_on
        before, after = (
            next(self._valued(policy, at).chunks(), [[0]] * len(Value._fields))
            for policy in self._policies
        )
        rows = [
            (name, old, new, new - old)
            for name in FIGURE_NAMES
            for old, new in [(chunk[Value._fields.index(name)][0] for chunk in (before, after))]
        ]
        return Report(f"Figures of policy {self.policy} at {at}", FigureChange, rows)

    def payment_changes(self, until: date | None = None) -> Report[PaymentChange]:
        """The payments that differ, up to and including `until`: by default, today."""
        until = until or max(self._shown_on, datetime.now(UTC).date())
        before, after = (owed(policy, to_day(until)) for policy in self._policies)
        rows = [
            (date.fromisoformat(day), layer, kind, direction(kind, 1), old, new, new - old)
            for item in sorted(before.keys() | after.keys())
            for day, layer, kind, _, old, new in [(*item, before[item], after[item])]
            if old != new
        ]
        return Report(f"Payments up to {until} that change", PaymentChange, rows)

    def net_change(self) -> Decimal:
        """What those changes leave the office to pay, or below 0 to collect."""
        changes = ((row.kind, int(row.change * 100)) for row in self.payment_changes())
        return from_cents(sum(outgoing(kind, cents) for kind, cents in changes))

    def declared_pensions(self) -> Report[DeclaredPension]:
        """After a declaration, the policy's first pension and the next. The first may be longer."""
        cents: Counter[str] = Counter()
        for name, _, kind, day, _, payload, _ in self._entries:
            if isinstance(event := decode(name, kind, day, payload), Declaration):
                last = add_months(to_day(event.first_payment), 12 // event.frequency)
                for (due, _, what, _), amount in owed(self._policies[1], last).items():
                    if what == "pension" and due >= str(event.first_payment):
                        cents[due] += amount
        rows = ((date.fromisoformat(due), amount) for due, amount in sorted(cents.items()))
        return Report("The first pensions", DeclaredPension, rows)

    @property
    def _shown_on(self) -> date:
        """The event's date, or the takeover's for a death or disablement before it."""
        early = [policy for policy in self._policies if policy and policy.not_due is not None]
        return max([self.effective_date, *(to_date(policy.opened) for policy in early)])

    @cached_property
    def _policies(self) -> tuple[Policy | None, Policy | None]:
        stored = events_of(self._rows)
        new = [
            decode(name, kind, day, payload) for name, _, kind, day, _, payload, _ in self._entries
        ]
        return replay(stored, self._tariff), replay(stored + new, self._tariff)

    def _tariff(self, name: str) -> Tariff:
        return stored_tariff(self._definitions[name])

    def _valued(self, policy: Policy | None, at: date) -> Report[Value]:
        from engine.figures.arrays import CurveBook

        def curve(key: bytes) -> Curve:
            wanted, shape = split_key(key)
            tariffs = map(self._tariff, self._definitions)
            return next(tariff for tariff in tariffs if tariff.id == wanted).curve(shape)

        report = Report("", Value)
        chunk = value_packed([self.policy], [pack(policy)], to_day(at), 0, CurveBook(curve))
        report.add(chunk[:TARIFF])
        return report

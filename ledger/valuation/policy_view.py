"""One policy from close by: its events, its layers, and how its figures come about."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

from engine.calendar import to_date, to_day
from engine.events import Bonus
from engine.events.records import Event, specs
from engine.figures.explanation import explain as steps_of
from engine.money import round_cents, to_cents
from engine.policy.bonuses import can_be_raised
from engine.policy.formulas import FIGURE_NAMES, read_clock, reported_figures
from engine.policy.policy import Policy
from engine.policy.replay import Replay
from engine.refusals import UnknownEvent
from ledger.book.book import Book, as_of
from ledger.book.holders import holders_in
from ledger.book.office import Scope
from ledger.book.workers import Workers, unknown_policy
from ledger.reports import Report
from ledger.store.codec import decode, from_json
from ledger.store.reader import Head
from ledger.store.schema import Entry
from ledger.valuation.values import STATUS_NAMES, value

_IN_COLUMNS = ("policy", "date", "note", "reference", "reason")


class HistoryLine(NamedTuple):
    number: int
    date: date
    event: str
    details: str
    reversed_by: int | None
    shortfall: Decimal | None
    note: str | None
    reason: str | None
    reference: str | None
    recorded_at: datetime
    recorded_by: str
    position: int


class LayerValue(NamedTuple):
    """Rounded for each layer, so the sums may differ from the policy's figures by cents."""

    layer: str
    tariff: str
    status: str
    pension: Decimal
    capital: Decimal
    capital_reserve: Decimal
    deckungskapital: Decimal
    accrued_pension: Decimal
    unearned_premium: Decimal


class ExplanationStep(NamedTuple):
    layer: str
    date: date
    step: str
    formula: str
    result: Decimal | None


@dataclass(frozen=True)
class PolicyView:
    """A policy as known at one position. Event number n is `events[n - 1]`."""

    name: str
    events: list[Event]
    _entries: list[Entry]
    _head: Head
    _book: Book

    @property
    def version(self) -> int:
        """The number of its last event."""
        return len(self.events)

    @property
    def position(self) -> int:
        return self._head.position

    @cached_property
    def _replay(self) -> Replay:
        return Replay(self._book.catalogue.tariff).extend(self.events)

    @property
    def state(self) -> Policy | None:
        """The engine's record of it. None if its opening was reversed."""
        return self._replay.policy

    @property
    def opening(self) -> Event | None:
        """The event in force that opened it, with the holder's name and birth date."""
        return next((event for _, event in self._replay.in_force()), None)

    @cached_property
    def holder(self) -> str | None:
        """The insured's name of today, which may be newer than the opening's."""
        with self._book.database.reading() as reader:
            holder = holders_in(reader, [self.name], self.position).get(self.name)
        return holder.name if holder else None

    def event(self, number: int) -> Event:
        if not 1 <= number <= self.version:
            cause = f"there is no event {number}; the last is {self.version}"
            raise UnknownEvent(cause, policy=self.name)
        return self.events[number - 1]

    def fitting_events(self, day: date) -> list[type[Event]]:
        """The kinds of event that can apply on the day."""
        if (policy := self.state) is None:
            return []
        fitting = policy.tariff.product.fitting(policy, to_day(day))
        return [*fitting, Bonus] if can_be_raised(policy, to_day(day)) else fitting

    def history(self) -> Report[HistoryLine]:
        replay, rows = self._replay, []
        shortfalls = self.state.shortfalls if self.state else {}
        for number, (event, entry) in enumerate(zip(self.events, self._entries, strict=True), 1):
            reversed_by, details = replay.cancelled.get(number), details_of(event)
            if type(event) is Bonus and replay.changed_nothing(number):
                details += " lapsed=yes"
            rows.append(
                (
                    *(number, event.date, event.kind, details, reversed_by),
                    None if reversed_by else shortfalls.get(replay.place_of(number)),
                    *(event.note, event.reason, event.reference),
                    *(datetime.fromisoformat(entry.recorded_at), entry.recorded_by, entry.position),
                )
            )
        title = f"History of policy {self.name}"
        return Report(title, HistoryLine, rows, facts=as_of(self._head))

    def layers(self, at: date) -> Report[LayerValue]:
        day, rows = to_day(at), []
        for layer in self.state.layers.values() if self.state else ():
            state = layer.at(day)
            if state.since <= day:
                status = STATUS_NAMES[state.curve.at(read_clock(state, day).age).status]
                cents = map(round_cents, reported_figures(state, day))
                rows.append((layer.name, state.curve.tariff.name, status, *cents))
        title = f"Layers of policy {self.name} at {at}"
        return Report(title, LayerValue, rows, facts={"date": at, **as_of(self._head)})

    def explain(self, at: date) -> Report[ExplanationStep]:
        rows: list[tuple[Any, ...]] = []
        # The last lines are those of `value`, so what is explained is what is reported.
        for valued in value(Scope(self._book, Workers(), [self.name], self._head), at):
            assert self.state is not None
            for layer, day, step, formula, cents in steps_of(self.state, to_day(at)):
                result = None if cents is None else round_cents(cents)
                rows.append((layer, to_date(day), step, formula, result))
            for name in FIGURE_NAMES:
                is_total = name == "total_reserve"
                how = "the last four added" if is_total else "sum over the layers, rounded once"
                rows.append(("policy", at, name, how, to_cents(getattr(valued, name))))
        title = f"Policy {self.name} explained at {at}"
        return Report(title, ExplanationStep, rows, facts={"date": at, **as_of(self._head)})


def details_of(event: Event) -> str:
    """An event's own fields as `name=value`."""
    given = {name: _spelled(cell) for name, cell in event.given().items()}
    names = (name for name in specs(type(event)) if name in given and name not in _IN_COLUMNS)
    return " ".join(f"{name}={given[name]}" for name in names)


def _spelled(cell: object) -> object:
    return ("no", "yes")[cell] if isinstance(cell, bool) else cell


def _full_event(entry: Entry, text: str | None) -> Event:
    beside = from_json(text) if text else {}
    if entry.reference:
        beside["reference"] = entry.reference
    return decode(entry.policy, entry.kind, entry.date, entry.payload, beside)


def view(book: Book, name: str, head: Head) -> PolicyView:
    with book.database.reading() as reader:
        rows = reader.stream(name, head.position)
        book.catalogue.refresh(reader)
    if not rows:
        raise unknown_policy(name)
    events = [_full_event(entry, text) for entry, text in rows]
    return PolicyView(name, events, [entry for entry, _ in rows], head, book)

"""Whether new events may join a policy, and what is stored if they do.

Nothing here touches the database, so a large batch can be shared among processes.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from typing import Any, NamedTuple

from engine.events import Erasure, Reversal, Takeover
from engine.figures import reported_figures
from engine.money import round_cents, to_cents
from engine.packing import PACKING_VERSION, pack
from engine.policy import Policy
from engine.records import Event, Rank
from engine.refusals import (
    CurrencyMismatch,
    EventDoesNotFit,
    LaterEventImpossible,
    MissingField,
    Refusal,
    UnknownEvent,
)
from engine.replay import Replay
from engine.same_day import undone_within_a_day
from engine.tariff import Tariff
from ledger.files.tariffs import bundled_names, bundled_tariff
from ledger.refusals import PeriodClosed, TariffClosed
from ledger.store.codec import decode, from_json, to_json
from ledger.store.reader import Fact
from ledger.store.writer import CacheRow, NewEntry
from ledger.uses.catalogue import stored_tariff, unknown_tariff
from ledger.uses.drafts import Draft, draft
from ledger.uses.streams import cache_row, events_of

# Each refusal costs a replay, and later ones mostly follow from the first.
_MOST_REFUSALS_IN_A_POLICY = 50
_as_draft: Callable[[tuple[Any, ...]], Draft] = partial(tuple.__new__, Draft)


class Rules(NamedTuple):
    """What the ledger holds against new events, as plain data."""

    batch: int
    definitions: dict[str, str]
    closings: dict[str, date]
    closed_until: str
    restate: bool
    reason: str | None


class Case(NamedTuple):
    """One policy: its new events, its stored ones, and its cache row if it has one."""

    drafts: Sequence[tuple[Any, ...]]
    facts: Sequence[Fact]
    cached: tuple[int, int, bytes] | None


@dataclass
class Admitted:
    entries: list[NewEntry] = field(default_factory=list)
    cache: list[CacheRow] = field(default_factory=list)
    refusals: list[tuple[int, Refusal]] = field(default_factory=list)  # with the draft's order
    bundled: dict[str, str] = field(default_factory=dict)  # tariffs used for the first time
    shortfalls: list[tuple[Any, ...]] = field(default_factory=list)
    takeovers: list[tuple[Any, ...]] = field(default_factory=list)


def admit(cases: Sequence[Case], rules: Rules) -> Admitted:
    desk = _Desk(rules)
    for case in cases:
        desk.take(Case(*case))
    return desk.admitted


class _Desk:
    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self.admitted = Admitted()
        self._tariffs: dict[str, Tariff] = {}
        self._closed: dict[str, date] = {}  # those of them that take no new money from a day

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
                self._closed[name] = closed
        return tariff

    def take(self, case: Case) -> None:
        stored = events_of(case.facts)
        refused_before = len(self.admitted.refusals)
        drafts: list[Draft] = []
        new: list[Event] = []
        is_plain = not self.rules.reason and not self.rules.closed_until
        for item in map(_as_draft, case.drafts):
            event = decode(item.policy, item.kind, item.date, item.payload)
            try:
                if event.corrects is not None:
                    reversal = _reversal_for(event, item, stored)
                    drafts.append(self._restated(_as_draft(draft(reversal, item.place))))
                    new.append(reversal)
                drafts.append(item if is_plain else self._restated(item))
                new.append(event)
            except Refusal as refusal:
                self._refuse(item, refusal)
                if event.corrects is not None:
                    return
        replay = self._replayed(stored, drafts, new)
        if replay is not None:
            self._check(replay, stored, drafts, new)
            if len(self.admitted.refusals) == refused_before:
                self._accept(case, replay, drafts)

    def _refuse(self, item: Draft, refusal: Refusal) -> None:
        refusal.at(policy=item.policy, place=item.place or None)
        self.admitted.refusals.append((abs(item.order), refusal))

    def _restated(self, item: Draft) -> Draft:
        """The draft, with the reason that it needs if it reaches into a closed period."""
        rules = self.rules
        if item.date > rules.closed_until and not (rules.reason and not rules.restate):
            return item
        if item.kind == Erasure.kind:
            return item
        text = ({"reason": rules.reason} if rules.reason else {}) | from_json(item.text or "{}")
        if item.date <= rules.closed_until and not (rules.restate and "reason" in text):
            cause = (
                f"{item.date} lies in the period closed up to {rules.closed_until}; "
                "to record it all the same, give --restate and a --reason"
            )
            raise PeriodClosed(cause, field="date")
        return item._replace(text=to_json(text))

    def _replayed(
        self, stored: list[Event], drafts: list[Draft], new: list[Event]
    ) -> Replay | None:
        """Replay with the new events. Each one that is refused is dropped, to find the next."""
        for _ in range(_MOST_REFUSALS_IN_A_POLICY):
            if not new:
                break
            try:
                return Replay(self.tariff).extend(stored + new)
            except Refusal as refusal:
                index, blamed = _blame(refusal, stored, new)
                self._refuse(drafts.pop(index), blamed)
                event = new.pop(index)
                opens = not stored and event.order_in_day == Rank.OPENING and index == 0
                if opens or event.corrects or isinstance(event, Reversal):
                    break
        return None

    def _check(
        self, replay: Replay, stored: list[Event], drafts: list[Draft], new: list[Event]
    ) -> None:
        policy = replay.policy
        if policy is None:
            return
        for item, event in zip(drafts, new, strict=True):
            if item.currency and item.currency != policy.tariff.currency:
                cause = f"the amount is in {item.currency}, the tariff in {policy.tariff.currency}"
                self._refuse(item, CurrencyMismatch(cause))
            # Only events that can name a tariff bring new money; a takeover brings old money.
            if self._closed and hasattr(event, "tariff") and not isinstance(event, Takeover):
                tariff = policy.tariff_for(event.tariff)
                closed = self._closed.get(tariff.name)
                if closed and event.date >= closed:
                    cause = f"{tariff.name} takes no new money from {closed}; name a newer tariff"
                    self._refuse(item, TariffClosed(cause, field="tariff"))
        for number, cause in undone_within_a_day(replay, [item.order for item in drafts]):
            self._refuse(drafts[number - len(stored) - 1], EventDoesNotFit(cause, field="date"))
        if stored and policy.targets and (refusal := self._redirected(policy, stored)):
            self._refuse(drafts[-1], refusal)

    def _redirected(self, policy: Policy, stored: list[Event]) -> Refusal | None:
        """Default layer names shift when a layer comes or goes. No event may follow the name."""
        if min(policy.targets) > len(stored):
            return None
        before = Replay(self.tariff).extend(stored).policy
        for place, maker in before.targets.items() if before else ():
            now = policy.targets.get(place, maker)
            if now != maker and place <= len(stored):
                return LaterEventImpossible(
                    f"{_described(place, stored)} names a layer of event {maker}, "
                    f"and would reach one of event {now} instead"
                )
        return None

    def _accept(self, case: Case, replay: Replay, drafts: list[Draft]) -> None:
        admitted, policy, known = self.admitted, replay.policy, len(case.facts)
        earlier = b""
        if case.cached and case.cached[:2] == (known, PACKING_VERSION):
            earlier = case.cached[2]
        elif known:
            earlier = cache_row(case.facts, self.tariff)[3]
        name = drafts[0].policy
        packed = pack(policy, self.rules.batch, earlier)
        admitted.cache.append((name, known + len(drafts), PACKING_VERSION, packed))
        admitted.entries += [
            (name, number, item.kind, item.date, item.reference, item.payload, item.text)
            for number, item in enumerate(drafts, known + 1)
        ]
        if policy is not None and policy.shortfalls:
            admitted.shortfalls += [
                (name, event.date, policy.tariff.currency, policy.shortfalls[place])
                for number, event in enumerate(replay.events[known:], known + 1)
                if (place := replay.place_of(number)) in policy.shortfalls
            ]
        if Takeover.kind in [item.kind for item in drafts]:
            admitted.takeovers += takeover_differences(replay, known)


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


def _reversal_for(correction: Event, item: Draft, stored: Sequence[Event]) -> Reversal:
    number = correction.corrects
    assert number is not None
    if number > len(stored):
        raise UnknownEvent(f"there is no event {number}; the last is {len(stored)}")
    reason = from_json(item.text or "{}").get("reason")
    if reason is None:
        raise MissingField("a correction needs a reason", field="reason")
    return Reversal(policy=item.policy, date=stored[number - 1].date, cancels=number, reason=reason)


def _described(number: int, stored: Sequence[Event]) -> str:
    return f"event {number} ({stored[number - 1].kind} on {stored[number - 1].date})"


def _blame(refusal: Refusal, stored: Sequence[Event], new: Sequence[Event]) -> tuple[int, Refusal]:
    """Which new event is at fault. If a stored one failed, it is the last new one before it."""
    if refusal.number is None:
        return 0, refusal
    if refusal.number > len(stored):
        return refusal.number - len(stored) - 1, refusal
    failed = stored[refusal.number - 1]
    if failed.kind == "open":  # a second opening that is dated before the first
        opening = [n for n, event in enumerate(new) if event.order_in_day == Rank.OPENING]
        if opening and not new[opening[0]].corrects:
            return opening[0], type(refusal)(f"the policy was opened on {failed.date}")
    turn = failed.date, failed.order_in_day
    before = [n for n, event in enumerate(new) if (event.date, event.order_in_day) < turn]
    why = f"{refusal.field}: {refusal.cause}" if type(refusal) is MissingField else refusal.cause
    cause = f"it would make {_described(refusal.number, stored)} impossible: {why}"
    return before[-1] if before else 0, LaterEventImpossible(cause)

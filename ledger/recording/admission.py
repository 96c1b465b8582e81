"""Whether new events may join a policy, and what is stored if they do.

Nothing here touches the database, so a large batch can be shared among processes.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache, partial
from operator import attrgetter
from typing import Any, NamedTuple

from engine.events import Death, Erasure, Open, Reversal, Salary, Takeover
from engine.events.day_order import marked_if_simultaneous
from engine.events.fields import visible
from engine.events.records import Event, Rank
from engine.money import round_cents, to_cents
from engine.policy.formulas import reported_figures
from engine.policy.packing import PACKING_VERSION, pack
from engine.policy.policy import Policy
from engine.policy.replay import Replay
from engine.policy.same_day import new_clashes
from engine.policy.tariff import Tariff
from engine.refusals import (
    AlreadyOpen,
    CurrencyMismatch,
    EventDoesNotFit,
    LaterEventImpossible,
    MissingField,
    Refusal,
    UnknownEvent,
    UnknownPolicy,
)
from ledger.book.catalogue import stored_tariff, unknown_tariff
from ledger.book.streams import cache_row, events_of
from ledger.files.reading.incoming import AMBIGUOUS
from ledger.files.reading.refusals import AmbiguousInput
from ledger.files.tariffs import bundled_names, bundled_tariff
from ledger.recording.drafts import Draft, draft, refused
from ledger.recording.identity import check_stated
from ledger.recording.plausibility import Usual, doubts
from ledger.recording.repeats import Repeats, equals, lookalikes
from ledger.recording.salaries import as_opening, said_already
from ledger.refusals import PeriodClosed, TariffClosed
from ledger.store.codec import decode, encode, from_json, to_json
from ledger.store.reader import Fact
from ledger.store.writer import CacheRow, NewEntry
from ledger.warnings import (
    HistoricalTariff,
    Improbable,
    OrderMatters,
    SimilarPolicy,
    Warnings,
)

_GIVE_IT_FIRST = "give it first if that is meant"
_THIS_CENTURY = date(2000, 1, 1)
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
    today: date
    usual: Usual
    repeats: Repeats | None  # of an import
    open_new: bool
    zeros_differ: bool


class Case(NamedTuple):
    """One policy: its new events, its stored ones, and what else the ledger knows of it."""

    drafts: Sequence[tuple[Any, ...]]
    facts: Sequence[Fact]
    cached: tuple[int, int, bytes] | None
    referenced: Collection[int]  # the stored events that carry a reference
    holder: str | None  # the name
    twin: str | None  # if it is unknown: a policy that it may be meant for


@dataclass
class Admitted:
    entries: list[NewEntry] = field(default_factory=list)
    cache: list[CacheRow] = field(default_factory=list)
    refusals: list[tuple[int, Refusal]] = field(default_factory=list)  # with the draft's order
    bundled: dict[str, str] = field(default_factory=dict)  # tariffs used for the first time
    shortfalls: list[tuple[Any, ...]] = field(default_factory=list)
    takeovers: list[tuple[Any, ...]] = field(default_factory=list)
    warnings: Warnings = field(default_factory=Warnings)
    repeated: int = 0
    unchanged: int = 0
    opened: int = 0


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
        self._historical: set[str] = set()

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
            if _is_historical(name):
                self._historical.add(name)
        return tariff

    def take(self, case: Case) -> None:
        refused_before, stored = len(self.admitted.refusals), events_of(case.facts)
        drafts = list(map(_as_draft, case.drafts))
        if self.rules.open_new and not _in_force(stored):
            drafts = self._with_opening(drafts)
        if not drafts or (case.twin and not self._may_stand_beside(case.twin, drafts[0])):
            return
        if any(map(attrgetter("stated"), drafts)):
            drafts = self._of_this_holder(case, stored, drafts)
        if stored and self.rules.repeats:
            drafts = self._without_repeats(case, stored, drafts)
        drafts, new = self._events(stored, drafts)
        replay = self._replayed(stored, drafts, new)
        if replay and replay.policy and replay.policy.without_effect and self.rules.repeats:
            replay = self._without_unchanged(replay, stored, drafts, new)
        if replay is None:
            return
        if replay.policy is not None:
            self._check_money(replay.policy, drafts, new)
            self._check_order(replay, stored, drafts)
            for number, warning in doubts(replay, len(stored), self.rules.today, self.rules.usual):
                self._warn(drafts[number - len(stored) - 1], warning)
        if len(self.admitted.refusals) == refused_before:
            self._accept(case, replay, drafts)

    def _refuse(self, item: Draft, refusal: Refusal) -> None:
        self.admitted.refusals.append(refused(item, refusal))

    def _warn(self, item: Draft, warning: Improbable) -> None:
        self.admitted.warnings.add(warning.at(policy=item.policy, place=item.place or None))

    def _with_opening(self, drafts: list[Draft]) -> list[Draft]:
        """For a policy that nothing else opens, its first salary does."""
        item = next((item for item in drafts if item.kind == Salary.kind), None)
        if item is None or any(other.rank == Rank.OPENING for other in drafts):
            return drafts
        try:
            opening = as_opening(item)
        except Refusal as refusal:
            self._refuse(item, refusal)
            return []
        self.admitted.opened += 1
        return sorted(opening if other is item else other for other in drafts)

    def _may_stand_beside(self, twin: str, first: Draft) -> bool:
        opens, is_visible = first.rank == Rank.OPENING, visible(twin) == twin
        there = twin if is_visible else f"{twin!a}, with an invisible character"
        similar = f"there is a policy {there}, which differs only in leading zeros"
        if not opens:
            self._refuse(first, UnknownPolicy(f"the policy has not been opened, but {there} has"))
        elif not is_visible:
            self._refuse(first, AlreadyOpen(f"the policy was opened as {there}"))
        elif self.rules.repeats and not self.rules.zeros_differ:
            cause = f"{similar}; give --zeros-differ if they are two policies"
            self._refuse(first, AmbiguousInput(cause, field="policy"))
        else:
            if not self.rules.zeros_differ:
                self._warn(first, SimilarPolicy(similar, field="policy"))
            return True
        return False

    def _of_this_holder(self, case: Case, stored: list[Event], drafts: list[Draft]) -> list[Draft]:
        """Without the rows that state another person, or whose word is in doubt on this policy."""
        events = _in_force(stored) + [decode(d.policy, d.kind, d.date, d.payload) for d in drafts]
        opening = next((event for event in events if event.order_in_day == Rank.OPENING), None)
        if opening is None:
            return drafts
        text = next((item.text for item in drafts if item.rank == Rank.OPENING), "")
        name, kept = case.holder or from_json(text or "{}").get("name"), []
        for item in drafts:
            stated = from_json(item.stated or "{}")
            if self.rules.open_new:
                stated.pop("tariff", None)  # it is for the new members
            try:
                for warning in check_stated(stated, opening, name, events):
                    self._warn(item, warning)
                tariff = opening.given().get("tariff") if AMBIGUOUS in stated else None
                if tariff and self.tariff(tariff).product.name == "staff_pension":
                    raise AmbiguousInput(stated[AMBIGUOUS], field="event")
                kept.append(item)
            except Refusal as refusal:
                self._refuse(item, refusal)
        return kept

    def _without_repeats(self, case: Case, stored: list[Event], drafts: list[Draft]) -> list[Draft]:
        """Without the rows of a file that the stored events say already."""
        if any(item.kind == Salary.kind for item in drafts):
            same = said_already(drafts, _in_force(stored))
            self.admitted.unchanged += len(same)
            drafts = [item for item in drafts if item not in same]
        if self.rules.repeats == "record":
            return drafts
        found = dict(lookalikes(drafts, case.facts, case.referenced))
        if self.rules.repeats == "skip":
            self.admitted.repeated += len(found)
        else:
            self.admitted.refusals += [refused(*pair) for pair in found.items()]
        return [item for item in drafts if item not in found]

    def _events(self, stored: list[Event], given: list[Draft]) -> tuple[list[Draft], list[Event]]:
        """The drafts as they will be stored, each correction after its reversal, and as events."""
        drafts: list[Draft] = []
        new: list[Event] = []
        is_plain = not self.rules.reason and not self.rules.closed_until
        for item in given:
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
                    return [], []
        if Death in map(type, new):
            for index, event in enumerate(new):
                if type(event) is Death:
                    new[index] = marked = marked_if_simultaneous(event, stored + new)
                    drafts[index] = drafts[index]._replace(payload=encode(marked)[0])
        return drafts, new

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
                is_salary = isinstance(new[index], Salary)
                if isinstance(blamed, UnknownPolicy) and is_salary and self.rules.repeats:
                    blamed.cause += "; give --open-new if such rows are new members"
                self._refuse(drafts.pop(index), blamed)
                event = new.pop(index)
                opens = not stored and event.order_in_day == Rank.OPENING and index == 0
                if opens or event.corrects or isinstance(event, Reversal):
                    break
        return None

    def _without_unchanged(
        self, replay: Replay, stored: list[Event], drafts: list[Draft], new: list[Event]
    ) -> Replay | None:
        idle = [n for n in range(len(new)) if replay.changed_nothing(len(stored) + n + 1)]
        for index in reversed(idle):
            del drafts[index], new[index]
        self.admitted.unchanged += len(idle)
        return self._replayed(stored, drafts, new) if idle else replay

    def _check_money(self, policy: Policy, drafts: list[Draft], new: list[Event]) -> None:
        historical = self._historical if new[-1].date >= _THIS_CENTURY else set()
        for item, event in zip(drafts, new, strict=True):
            if item.currency and item.currency != policy.tariff.currency:
                cause = f"the amount is in {item.currency}, the tariff in {policy.tariff.currency}"
                self._refuse(item, CurrencyMismatch(cause))
            # Only events that can name a tariff bring new money; a takeover brings old money.
            is_watched = self._closed or historical
            if is_watched and hasattr(event, "tariff") and not isinstance(event, Takeover):
                name = event.tariff or policy.tariff.name
                closed = self._closed.get(name)
                if closed and event.date >= closed:
                    cause = f"{name} takes no new money from {closed}; name a newer tariff"
                    self._refuse(item, TariffClosed(cause, field="tariff"))
                elif event.date >= _THIS_CENTURY and name in historical:
                    cause = f"{name} is a historical tariff; register your own for new money"
                    self._warn(item, HistoricalTariff(cause, field="tariff"))
                    historical = set()  # once for a policy

    def _check_order(self, replay: Replay, stored: list[Event], drafts: list[Draft]) -> None:
        """What the new events do to the others of their day, and to later ones."""
        events, policy, known = replay.events, replay.policy, len(stored)
        if policy and stored and policy.targets and (refusal := self._redirected(policy, stored)):
            self._refuse(drafts[-1], refusal)
        later = [event.date for event in events[type(events[0]) is Open :]]
        if len(set(later)) == len(later):
            return
        for number, overtaken, is_undone in new_clashes(
            replay, [item.order for item in drafts], self.tariff
        ):
            item = drafts[number - known - 1 if number > known else -1]
            it = "it" if number > known else _described(number, stored)
            others = " or ".join(dict.fromkeys(events[other - 1].kind for other in overtaken))
            cause = f"the {others} of the same day applies after {it}, though given first"
            if is_undone:
                kind = events[number - 1].kind
                way = f"let the {others} name its layer" if kind == "cover" else _GIVE_IT_FIRST
                cause += (
                    f", and would undo or alter the {kind}; date the {kind} a day later, or {way}"
                )
                self._refuse(item, EventDoesNotFit(cause, field="date"))
            else:
                self._warn(item, OrderMatters(f"{cause}, and that changes a figure", field="date"))
        # An import has dealt with the stored events already, as `repeats` told it to.
        for item, warning in equals(replay, drafts, with_stored=not self.rules.repeats):
            self._warn(item, warning)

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


@lru_cache(maxsize=256)
def _is_historical(tariff: str) -> bool:
    """A bundled tariff's name ends with its year."""
    return tariff in bundled_names() and tariff[-4:] < str(_THIS_CENTURY.year)


def _in_force(stored: Sequence[Event]) -> list[Event]:
    """In the order recorded."""
    cancelled = {event.cancels for event in stored if isinstance(event, Reversal)}
    return [
        event
        for number, event in enumerate(stored, 1)
        if number not in cancelled and not isinstance(event, Reversal | Erasure)
    ]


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

"""The fold of one policy's events, in date order, into layer states."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import date

from engine.calendar import FOREVER, Day, to_date, to_day
from engine.events import Bonus, Death, Erasure, Open, Reversal, Takeover
from engine.events.day_order import Premature, Turn, around_takeover, in_dying_order
from engine.events.records import Event, Rank
from engine.policy.bonuses import apply_with_bonuses, granted
from engine.policy.handover import rolled_back
from engine.policy.policy import Person, Policy, Tariffs, partner_of
from engine.refusals import (
    AfterDeath,
    AlreadyOpen,
    BeforeOpening,
    InvalidDate,
    MissingField,
    NotReversible,
    Refusal,
    UnknownEvent,
    UnknownPolicy,
)

_OPENING = Rank.OPENING  # a member of an enumeration is slow to look up


class Replay:
    """A policy's events as recorded, and the policy that they lead to.

    After a refusal the replay is spent; the refusal's `number` names the event.
    """

    def __init__(self, tariffs: Tariffs, horizon: Day = FOREVER) -> None:
        self.events: list[Event] = []  # event number n is at n - 1
        self.policy: Policy | None = None
        self.cancelled: dict[int, int] = {}  # number -> the number of its reversal
        self.lapsed: tuple[int, ...] = ()  # the places of declared bonuses that do not fit
        self._tariffs, self._horizon = tariffs, horizon  # see `Policy.horizon`
        self._places: list[int] = []
        self._turns: list[Turn] = []
        self._days_of_deaths: tuple[date, ...] = ()  # those with a simultaneous one
        self._is_rearranged = False  # the turns are not simply in their sorted order

    def extend(self, events: Sequence[Event]) -> Replay:
        """Take further events. It starts afresh only if they reach into the past."""
        cancelled_before = len(self.cancelled)
        added = sorted(filter(None, map(self._enrol, events)))
        if len(self.cancelled) > cancelled_before or (
            added and self._turns and (added[0] < self._turns[-1] or self._is_rearranged)
        ):
            added = sorted(t for t in self._turns + added if t[3] not in self.cancelled)
            self.policy, self._turns, self.lapsed = None, [], ()
        if self._days_of_deaths:
            added = in_dying_order(added, self.events, self._days_of_deaths)
        if self.policy is None and added and added[0][1] != _OPENING:
            first, early, added = around_takeover(added, self.events)
            if early:
                self._take_over(first, early)
        self._take(added)
        return self

    def place_of(self, number: int) -> int:
        return self._places[number - 1]

    def changed_nothing(self, number: int) -> bool:
        """Whether the event only says what held already, as a `salary` may, or has lapsed."""
        if number in self.cancelled:
            return False
        idle = self.policy.without_effect if self.policy else ()
        return self.place_of(number) in idle + self.lapsed

    def in_force(self) -> list[tuple[int, Event]]:
        """The events that count, with their numbers, in the order in which they apply."""
        lapsed = self.lapsed
        return [(t[3], self.events[t[3] - 1]) for t in self._turns if t[2] not in lapsed]

    def _located(self, refusal: Refusal, number: int) -> Refusal:
        refusal.number = number
        return refusal.at(policy=self.events[number - 1].policy)

    def _enrol(self, event: Event) -> Turn | None:
        self.events.append(event)
        place = number = len(self.events)
        if event.corrects is not None:
            if event.corrects not in self.cancelled:
                cause = f"event {event.corrects} is not reversed, so nothing can take its place"
                raise self._located(UnknownEvent(cause), number)
            place = self.place_of(event.corrects)
        self._places.append(place)
        if type(event) is Reversal:
            self._cancel(event.cancels, number)
            return None
        if type(event) is Erasure:
            return None
        if type(event) is Death and event.simultaneous:
            self._days_of_deaths += (event.date,)
            self._is_rearranged = True
        return event.date, event.order_in_day, place, number

    def _cancel(self, target: int, number: int) -> None:
        refusal: Refusal
        if target >= number:
            refusal = UnknownEvent(f"there is no event {target}; the last is {number - 1}")
        elif target in self.cancelled:
            refusal = NotReversible(f"event {self.cancelled[target]} reversed event {target}")
        elif isinstance(cancelled := self.events[target - 1], Reversal | Erasure):
            refusal = NotReversible(f"event {target} is a {cancelled.kind}, which is for good")
        else:
            self.cancelled[target] = number
            return
        raise self._located(refusal, number)

    def _take(self, turns: list[Turn]) -> None:
        self._turns += turns
        to_come = iter(turns)
        for turn in to_come:
            day, _, place, number = turn
            try:
                self._apply(self.events[number - 1], to_day(day), place)
            except Premature as refusal:
                self._wait(turn, refusal, to_come)
            except Refusal as refusal:
                raise self._located(refusal, number) from None

    def _wait(self, first: Turn, why: Refusal, to_come: Iterator[Turn]) -> None:
        """Go on through the day until the premature event fits, and any that waits behind it."""
        waiting = [first]
        while waiting:
            turn = next(to_come, None)
            if turn is None or turn[0] != first[0]:
                raise self._located(why, waiting[0][3]) from None
            if not self._fits(turn):
                waiting.append(turn)
            waiting = [each for each in waiting if not self._fits(each)]

    def _fits(self, turn: Turn) -> bool:
        day, _, place, number = turn
        try:
            self._apply(self.events[number - 1], to_day(day), place)
        except Premature:
            return False
        except Refusal as refusal:
            raise self._located(refusal, number) from None
        return True

    def _take_over(self, first: list[Turn], early: list[Turn]) -> None:
        self._is_rearranged = True
        self._take(first)
        assert self.policy is not None
        try:
            with rolled_back(self.policy, [self.events[turn[3] - 1] for turn in early]):
                self._take(early)
        except Refusal as refusal:
            raise self._located(refusal, refusal.number or early[0][3]) from None

    def _apply(self, event: Event, day: Day, place: int) -> None:
        policy, is_bonus = self.policy, False
        if type(event) is Bonus:
            is_bonus = True
            if event.of_declaration:
                if policy and granted(policy, event, day, place):
                    policy.last_day = max(policy.last_day, day)
                else:
                    self.lapsed += (place,)
                return
        if policy is None:
            policy = self.policy = self._open(event)
            policy.horizon = self._horizon
        elif policy.died is not None:
            raise AfterDeath(f"the policy ended by death on {to_date(policy.died)}", field="date")
        elif type(event) is Open:
            raise AlreadyOpen(f"the policy was opened on {to_date(policy.opened)}")
        policy.place = place
        if day > policy.last_day:
            policy.last_day = day
        if type(event) is Death:
            policy.states_a_death = True
        elif type(event) is Takeover:
            _check_takeover(policy, event)
            is_bonus = bool(event.bonus_part)
            policy.states_a_death |= bool(event.died_on)
        if is_bonus or policy.bonuses:
            apply_with_bonuses(policy, event, day)
        else:
            policy.tariff.product.apply(policy, event, day)

    def _open(self, event: Event) -> Policy:
        if not isinstance(event, Open | Takeover):
            for _, other in self.in_force():
                if isinstance(other, Open | Takeover):
                    cause = f"{event.date} lies before the opening on {other.date}"
                    raise BeforeOpening(cause, field="date")
            raise UnknownPolicy("the policy has not been opened")
        if event.tariff is None or event.birth_date is None or event.sex is None:
            absent = next(n for n in ("tariff", "birth_date", "sex") if getattr(event, n) is None)
            raise MissingField("a takeover that opens the policy needs it", field=absent)
        if event.birth_date > event.date:
            raise InvalidDate(f"{event.birth_date} lies after the opening", field="birth_date")
        return Policy(
            event.policy,
            to_day(event.date),
            self._tariffs(event.tariff),
            Person(to_day(event.birth_date), event.sex),
            partner_of(event, "opening") if event.partner_birth_date or event.partner_sex else None,
            self._tariffs,
        )


def _check_takeover(policy: Policy, event: Takeover) -> None:
    if event.start > event.date and event.anniversary:
        raise InvalidDate(f"{event.anniversary} lies after the takeover", field="anniversary")
    birth = to_date(policy.insured.birth)
    for field, known in (("birth_date", birth), ("sex", policy.insured.sex)):
        if getattr(event, field) not in (None, known):
            raise AlreadyOpen(f"the policy was opened with {known}", field=field)


def replay(events: Sequence[Event], tariffs: Tariffs) -> Policy | None:
    """The policy that the events, given as recorded, lead to. None if it was never opened."""
    return Replay(tariffs).extend(events).policy

"""The order within a day never works in silence against the order in which events were given.

A day's events apply by rank, so one may move ahead of another that was given before it. The
policy must then end the day as it would have in the order given. If it does not, they clash.
Two things are no clash, as the rank gives them their only meaning: an event that is impossible
without a later one of its own batch, and one that a death or disablement that day would rule out.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date
from itertools import groupby
from typing import Any, NamedTuple

from engine.calendar import FOREVER
from engine.events import Bonus, Death, Declaration, Deposit, Disability, Partner
from engine.events.day_order import Turn
from engine.events.records import Event, Rank
from engine.policy.bonuses import is_declared_bonus
from engine.policy.layers import Layer, Line
from engine.policy.policy import Policy, Tariffs
from engine.policy.replay import Replay
from engine.refusals import Refusal

_MOST_RULED_OUT = 50  # each costs a replay


class Clash(NamedTuple):
    """Event `number` applies ahead of the `overtaken` ones, with another outcome."""

    number: int
    overtaken: list[int]
    is_undone: bool  # they take hold of the very money, cover or partner that it brings


def new_clashes(replay: Replay, orders: Sequence[int], tariffs: Tariffs) -> list[Clash]:
    """Those that the replay's last events bring about, which were given in these `orders`."""
    known = len(replay.events) - len(orders)
    since = min(event.date for event in replay.events[known:])
    found = list(_clashes(replay, orders, since, tariffs))
    if not found or not known:
        return found
    before = Replay(tariffs).extend(replay.events[:known])
    old = {before.place_of(c.number): c.is_undone for c in _clashes(before, (), since, tariffs)}
    return [c for c in found if c.is_undone > old.get(replay.place_of(c.number), -1)]


def _clashes(
    replay: Replay, orders: Sequence[int], since: date, tariffs: Tariffs
) -> Iterator[Clash]:
    events, days = replay.events, {}
    recent = [pair for pair in replay.in_force()[1:] if pair[1].date >= since]
    # A declared bonus has its turn in the day whenever it was given, so nothing clashes with it.
    recent = [pair for pair in recent if not is_declared_bonus(pair[1])]
    for day, own in groupby(recent, lambda pair: pair[1].date):
        if len(numbers := [number for number, _ in own]) > 1:
            numbers.sort(key=lambda number: _when_given(number, events, orders))
            if not all(_is_untouched(replay, number) for number in _movers(numbers, events)):
                days[day] = numbers
    if len(days) > 1:  # as a rule one replay clears them all
        with suppress(Refusal):
            given = _replayed(events, [n for own in days.values() for n in own], date.max, tariffs)
            if replay.policy and _outcome(given) == _outcome(replay.policy):
                return
    for day, numbers in days.items():
        until = max(day, replay.in_force()[0][1].date)  # a death may lie before the takeover
        yield from _clashes_on(until, numbers, events, len(events) - len(orders), tariffs)


def _movers(order: list[int], events: Sequence[Event]) -> Iterator[int]:
    highest = Rank.OPENING
    for number in order:
        if (rank := events[number - 1].order_in_day) < highest:
            yield number
        highest = max(highest, rank)


def _is_untouched(replay: Replay, number: int) -> bool:
    """The usual case needs no further replay: a deposit that no other event has reached."""
    if replay.policy is None or not isinstance(replay.events[number - 1], Deposit):
        return False
    day = replay.events[number - 1].date
    if replay.policy.bonuses and any(
        type(event) is Bonus and event.date == day for event in replay.events
    ):
        return False
    place, layers = replay.place_of(number), replay.policy.layers.values()
    return all(len(layer.states) == 1 for layer in layers if layer.made_by == place)


def _is_last(event: Event) -> bool:
    """Nothing is meant to follow the insured's death, whenever that is given."""
    return isinstance(event, Death) and event.person == "insured"


def _when_given(number: int, events: Sequence[Event], orders: Sequence[int]) -> tuple[int, int]:
    """A correction counts from its original, unless it brings a layer forward to this day."""
    event, known = events[number - 1], len(events) - len(orders)
    if _is_last(event):
        return 2, 0
    day = event.date
    while event.corrects is not None:
        original = events[event.corrects - 1]
        if day == event.date < original.date and event.order_in_day <= Rank.NEW_LAYER:
            break
        number, event = event.corrects, original
    return (0, number) if number <= known else (1, orders[number - known - 1])


def _clashes_on(
    day: date, order: list[int], events: Sequence[Event], known: int, tariffs: Tariffs
) -> Iterator[Clash]:
    ranks = {number: events[number - 1].order_in_day for number in order}

    def overtaken(number: int) -> list[int]:
        return [other for other in order[: order.index(number)] if ranks[other] > ranks[number]]

    ruled_out: dict[int, list[int]] = {}
    while True:  # each round brings the order nearer to that of the ranks, which is possible
        try:
            given = _replayed(events, order, day, tariffs)
            break
        except Refusal as refusal:
            if refusal.number not in ranks:
                return
            at, ahead = order.index(refusal.number), overtaken(refusal.number)
            rest = sorted(order[at:], key=ranks.__getitem__)
            if fates := [n for n in ahead if isinstance(events[n - 1], Death | Disability)]:
                last = max(i for i, n in enumerate(order) if ranks[n] < ranks[fates[-1]])
                order.remove(fates[-1])
                order.insert(last, fates[-1])
            elif rest[0] != refusal.number:
                # Stored, it would draw on the later one unasked. Corrected, it may be meant to.
                is_stored = refusal.number <= known
                if is_stored or events[refusal.number - 1].corrects:
                    yield Clash(rest[0], [refusal.number], is_stored)
                order[at:] = rest
            elif len(ruled_out) >= _MOST_RULED_OUT and order != sorted(
                order, key=ranks.__getitem__
            ):
                order.sort(key=ranks.__getitem__)
            elif ahead:
                ruled_out[refusal.number] = ahead
                order.insert(order.index(ahead[0]), order.pop(at))
            else:
                return
    actual = _InOrder(tariffs, {}, day).extend(events)
    assert actual.policy is not None
    if not ruled_out and _outcome(given) == _outcome(actual.policy):
        return
    found = []
    for number in order:
        if ahead := ruled_out.get(number) or overtaken(number):
            place = actual.place_of(number)
            expected = [] if number in ruled_out else _brought(given, place)
            is_undone = _brought(actual.policy, place) != expected or (
                isinstance(events[number - 1], Partner) and given.partner != actual.policy.partner
            )
            if all(_only_shapes(other, number, events, known) for other in ahead):
                is_undone = False
            found.append(Clash(number, ahead, is_undone))
    yield from [clash for clash in found if clash.is_undone] or found[:1]


def _only_shapes(first: int, second: int, events: Sequence[Event], known: int) -> bool:
    """Whether the first takes nothing from the second, so that a warning is enough."""
    one, other = events[first - 1], events[second - 1]
    if isinstance(one, Declaration):  # given with the deposit, it is likely meant for it
        return first > known and second > known
    changes_the_family = isinstance(one, Death | Partner)
    return changes_the_family and (other.kind.startswith("salary") or other.kind == "paid_up")


class _InOrder(Replay):
    """Up to the end of a day, with other ranks for some events.

    The insured's death on that day is left out: by ending every layer it would hide a clash.
    """

    def __init__(self, tariffs: Tariffs, ranks: Mapping[int, int], until: date) -> None:
        super().__init__(tariffs)
        self._other_ranks, self._until = ranks, until

    def _enrol(self, event: Event) -> Turn | None:
        turn = super()._enrol(event)
        if (
            turn is None
            or is_declared_bonus(event)
            or event.date > self._until
            or (event.date == self._until and _is_last(event))
        ):
            return None
        return turn[0], self._other_ranks.get(turn[3], turn[1]), turn[2], turn[3]


def _replayed(events: Sequence[Event], order: list[int], until: date, tariffs: Tariffs) -> Policy:
    runs = groupby(order, lambda number: events[number - 1].order_in_day)
    ranks = {n: rank for rank, (_, run) in enumerate(runs, Rank.OPENING + 1) for n in run}
    policy = _InOrder(tariffs, ranks, until).extend(events).policy
    assert policy is not None
    return policy


def _outcome(policy: Policy) -> tuple[Any, ...]:
    layers = sorted(filter(None, map(_course, policy.layers.values())))
    return layers, sorted((p.day, p.kind, p.cents) for p in policy.payments), policy.partner


def _brought(policy: Policy, place: int) -> list[list[tuple[Any, ...]]]:
    """The course of an event's own layers. A child's follows the salary, so it does not count."""
    own = (layer for layer in policy.layers.values() if layer.made_by == place)
    return [_course(layer) for layer in own if layer.states[0].line is not Line.FAMILY_CHANGES]


def _course(layer: Layer) -> list[tuple[Any, ...]]:
    """The states that last a day or more, and hold anything."""
    ends = [*(state.since for state in layer.states[1:]), FOREVER]
    return [
        (s.since, end, s.curve.key, round(s.amount, 2), s.capital, s.first_due, s.frequency)
        for s, end in zip(layer.states, ends, strict=True)
        if s.since < end and (s.amount or s.capital)
    ]

"""The order in which a policy's events apply, where date, rank and place do not settle it."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from datetime import date

from engine.events import Death, Disability, Takeover
from engine.events.records import Event, Rank
from engine.refusals import EventDoesNotFit

# Date, rank in the day, place, number. A correction has the place of its original.
Turn = tuple[date, int, int, int]

_DYING_ORDER = ("child", "partner", "insured")


class Premature(EventDoesNotFit):
    # It does not fit yet, and is tried again after each further event of its day.
    # To a caller it is its parent, with the same name and meaning.
    __doc__ = EventDoesNotFit.__doc__

    @property
    def name(self) -> str:
        return EventDoesNotFit("").name


def marked_if_simultaneous(event: Event, others: Sequence[Event]) -> Event:
    """A new event as it is to be stored beside the policy's other ones, stored or new.

    Deaths without the mark apply as recorded, which keeps the figures of older ledgers.
    """
    if type(event) is Death and any(
        type(other) is Death and other.date == event.date and other.person != event.person
        for other in others
    ):
        return event.changed(simultaneous=True)
    return event


def in_dying_order(
    turns: Sequence[Turn], events: Sequence[Event], days: Collection[date]
) -> list[Turn]:
    """On those days a child dies first, then the partner, and the insured last."""

    def order(turn: Turn) -> tuple[date, int, int]:
        event = events[turn[3] - 1]
        if type(event) is Death and event.date in days:
            return turn[0], turn[1], _DYING_ORDER.index(event.person)
        return turn[0], turn[1], 0

    return sorted(turns, key=order)


def around_takeover(
    turns: Sequence[Turn], events: Sequence[Event]
) -> tuple[list[Turn], list[Turn], list[Turn]]:
    """The turns up to the takeover, the deaths and disablements dated before it, and the rest.

    Without such a death or disablement, all turns are among the rest.
    """
    start = next((n for n, turn in enumerate(turns) if turn[1] == Rank.OPENING), 0)
    before, opening, later = turns[:start], turns[start], turns[start + 1 :]
    rows = [t for t in later if t[0] == opening[0] and type(events[t[3] - 1]) is Takeover]
    early = [t for t in before if type(events[t[3] - 1]) in (Death, Disability)]
    if not early or not (rows or type(events[opening[3] - 1]) is Takeover):
        return [], [], list(turns)
    # Any other event before the opening stays in front, where it is refused.
    first = [*(t for t in before if t not in early), opening, *rows]
    return first, early, [turn for turn in later if turn not in rows]

"""Which policies have events that their cached states do not tell of."""

from __future__ import annotations

from sqlalchemy import bindparam, select

from engine.events import Erasure
from ledger.store.reader import NO_LIMIT, ForPolicies, Selection
from ledger.store.schema import IS_FIRST, events, first_events
from ledger.store.sql import Connection

_e = events.c
_PINNED = _e.position <= bindparam("position")
_IS_NEWS = _e.position > bindparam("seen")
_IN_PERIOD = (_e.date > bindparam("after_day")) & (_e.date <= bindparam("last_day"))


_EVENTFUL = ForPolicies(
    select(_e.policy, _e.kind, _e.date, _IS_NEWS).where(_IN_PERIOD | _IS_NEWS, _PINNED), _e.policy
)
_LATE = ForPolicies(
    select(_e.policy)
    .where(_IS_NEWS, _e.date <= bindparam("last_day"), _e.kind != Erasure.kind, _PINNED)
    .distinct(),
    _e.policy,
)
_first = first_events.c
_FIRST_POSITIONS = ForPolicies(
    select(_first.policy, _first.position).where(IS_FIRST), _first.policy
)


def eventful(
    connection: Connection,
    policies: list[str],
    after: str,
    last: str,
    position: int,
    seen: int = NO_LIMIT,
) -> list[tuple[str, str, str, bool]]:
    """The events dated in a period, and those recorded after `seen`, in force or not.

    Of each its policy, kind and date, and whether it was recorded after `seen`.
    """
    values = {"after_day": after, "last_day": last, "position": position, "seen": seen}
    return _EVENTFUL.rows(connection, policies, **values) if policies else []


def late(
    connection: Connection, selection: Selection, last: str, seen: int, position: int
) -> set[str]:
    """The policies with an event that is dated up to a day and was recorded after `seen`."""
    rows = _LATE.rows(connection, selection, last_day=last, seen=seen, position=position)
    return {policy for (policy,) in rows}


def first_positions(connection: Connection, selection: Selection) -> dict[str, int]:
    return dict(_FIRST_POSITIONS.rows(connection, selection))

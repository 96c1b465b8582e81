"""Which policies have events that their cached states do not tell of."""

from __future__ import annotations

from enum import Enum, auto

from sqlalchemy import ColumnElement, bindparam, or_, select

from engine.events import (
    Bonus,
    Cover,
    Death,
    Declaration,
    Deposit,
    Erasure,
    GradualWaiver,
    Takeover,
)
from engine.events.records import Event
from ledger.store.reader import NO_LIMIT, ForPolicies, Selection
from ledger.store.schema import IS_FIRST, events, first_events
from ledger.store.sql import Connection

_e = events.c
_PINNED = _e.position <= bindparam("position")
_IS_NEWS = _e.position > bindparam("seen")
_IN_PERIOD = (_e.date > bindparam("after_day")) & (_e.date <= bindparam("last_day"))


class Trait(Enum):
    """What some event of a policy does, be it in force or not."""

    DEATH = auto()  # states a death
    NAMING = auto()  # names a new layer, or splits one
    TAKEOVER = auto()


def _has(field: str, *kinds: type[Event]) -> ColumnElement[bool]:
    return or_(*(_e.kind == each.kind for each in kinds)) & _e.payload.like(f'%"{field}":%')


_TESTS = {
    Trait.DEATH: (_e.kind == Death.kind) | _has("died_on", Takeover),
    Trait.NAMING: _has("layer", Deposit, Cover, Takeover)
    | _has("share", Declaration, GradualWaiver),
    Trait.TAKEOVER: _e.kind == Takeover.kind,
}
_EVENTFUL = ForPolicies(
    select(_e.policy, _e.kind, _e.date, _IS_NEWS).where(_IN_PERIOD | _IS_NEWS, _PINNED), _e.policy
)
_TRAITS = ForPolicies(
    select(_e.policy, *_TESTS.values()).where(or_(*_TESTS.values()), _PINNED).distinct(), _e.policy
)
_WITH_BONUSES = ForPolicies(
    select(_e.policy)
    .where((_e.kind == Bonus.kind) | _has("bonus_part", Takeover), _PINNED)
    .distinct(),
    _e.policy,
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
    selection: Selection,
    after: str,
    last: str,
    position: int,
    seen: int = NO_LIMIT,
) -> list[tuple[str, str, str, bool]]:
    """The events dated in a period, and those recorded after `seen`, in force or not.

    Of each its policy, kind and date, and whether it was recorded after `seen`.
    """
    return _EVENTFUL.rows(
        connection, selection, after_day=after, last_day=last, position=position, seen=seen
    )


def traits(connection: Connection, policies: list[str], position: int) -> dict[Trait, list[str]]:
    rows = _TRAITS.rows(connection, policies, position=position) if policies else []
    return {trait: [row[0] for row in rows if row[n]] for n, trait in enumerate(_TESTS, 1)}


def with_bonuses(connection: Connection, policies: list[str], position: int) -> list[str]:
    rows = _WITH_BONUSES.rows(connection, policies, position=position) if policies else []
    return [policy for (policy,) in rows]


def late(
    connection: Connection, selection: Selection, last: str, seen: int, position: int
) -> set[str]:
    """The policies with an event that is dated up to a day and was recorded after `seen`."""
    rows = _LATE.rows(connection, selection, last_day=last, seen=seen, position=position)
    return {policy for (policy,) in rows}


def first_positions(connection: Connection, selection: Selection) -> dict[str, int]:
    return dict(_FIRST_POSITIONS.rows(connection, selection))

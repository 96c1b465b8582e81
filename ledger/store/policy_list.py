"""What the list of policies needs beside their states."""

from __future__ import annotations

from sqlalchemy import bindparam, func, select

from engine.events import Open, Reversal, Takeover
from ledger.store.schema import LAST_REGISTER, events, texts
from ledger.store.sql import Among, Connection, Statement

# Past this many new entries, reading the book again is as quick as finding what changed.
MOST_ENTRIES_TO_CATCH_UP = 20_000

_e = events.c
_SPAN = (_e.position > bindparam("after")) & (_e.position <= bindparam("last"))
# Not a comparison of the bare column, which would lure the planner off the positions.
_IS_POLICY = func.substr(_e.policy, 1, 2) > LAST_REGISTER
_TOUCHED = Statement(select(_e.policy).where(_SPAN, _IS_POLICY))
_EARLIEST = Statement(select(func.min(_e.date)).where(_SPAN, _IS_POLICY))
_ANY = Statement(select(_e.policy).where(_e.policy > bindparam("after")).limit(1))
_OPENINGS = Statement(
    select(_e.policy, _e.number, _e.kind, _e.date, _e.payload, texts.c.content)
    .select_from(events.outerjoin(texts, texts.c.position == _e.position))
    .where(
        Among(_e.policy),
        _e.position <= bindparam("position"),
        (_e.kind == Open.kind) | (_e.kind == Takeover.kind) | (_e.kind == Reversal.kind),
    )
    .order_by(_e.policy, _e.number)
)


def touched(connection: Connection, one: int, other: int) -> list[str]:
    """The policies with an entry between two positions, the lower one left out. Sorted."""
    rows = connection.rows(_TOUCHED, after=min(one, other), last=max(one, other))
    return sorted({policy for (policy,) in rows})


def has_policies(connection: Connection) -> bool:
    return bool(connection.rows(_ANY, after=LAST_REGISTER))


def earliest_date(connection: Connection, after: int, last: int) -> str | None:
    earliest: str | None = connection.rows(_EARLIEST, after=after, last=last)[0][0]
    return earliest


def openings(
    connection: Connection, policies: list[str], position: int
) -> list[tuple[str, int, str, str, str, str | None]]:
    """Policy, number, kind, date, payload and text of all that opens a policy or may cancel it."""
    return connection.rows(_OPENINGS, keys=policies, position=position)

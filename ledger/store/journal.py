"""The latest entries that pass a filter."""

from __future__ import annotations

from collections.abc import Sequence

from sqlalchemy import false, or_, select

from engine.events import Erasure
from ledger.store.schema import LAST_REGISTER, Entry, events, texts
from ledger.store.sql import Connection, Statement

_e = events.c


def latest(
    connection: Connection,
    after: int,
    last: int,
    count: int,
    *,
    user: str | None,
    kind: str | None,
    closes: Sequence[Entry] | None,
) -> list[tuple[Entry, str | None]]:
    """Each with its text. With `closes`, only the events that restate one of them."""
    query = (
        select(events, texts.c.content)
        .select_from(events.outerjoin(texts, texts.c.position == _e.position))
        .where(_e.position > after, _e.position <= last)
        .order_by(_e.position.desc())
        .limit(count)
    )
    if user is not None:
        query = query.where(_e.recorded_by == user)
    if kind is not None:
        query = query.where(_e.kind == kind)
    if closes is not None:
        late = ((_e.position > close.position) & (_e.date <= close.date) for close in closes)
        # Joined to an empty text, so that the database goes by position and not by policy.
        is_event = _e.policy.concat("") > LAST_REGISTER
        query = query.where(is_event, _e.kind != Erasure.kind, or_(false(), *late))
    return [(Entry(*columns), text) for *columns, text in connection.rows(Statement(query))]

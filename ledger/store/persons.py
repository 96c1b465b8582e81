"""What the people's registers are asked beyond their keys."""

from __future__ import annotations

from collections.abc import Collection

from sqlalchemy import bindparam, func, select

from ledger.store.schema import events, texts
from ledger.store.sql import Connection, Statement

_e = events.c
# Not a comparison of the bare column, which would lure the planner off the better way.
_IN_REGISTER = func.substr(_e.policy, 1, bindparam("length")) == bindparam("stem")
_FIRST_AFTER = Statement(
    select(_e.policy).where(_e.policy > bindparam("stem")).order_by(_e.policy).limit(1)
)
_TOUCHED = Statement(
    select(_e.policy).where(
        _e.position > bindparam("after"), _e.position <= bindparam("last"), _IN_REGISTER
    )
)
_CONTAINING = Statement(
    select(_e.policy, texts.c.content)
    .select_from(texts.join(events, texts.c.position == _e.position))
    .where(texts.c.content.like(bindparam("pattern")), _IN_REGISTER)
)


def is_in_use(connection: Connection, stream: str) -> bool:
    """Whether the register of that name has any key."""
    rows = connection.rows(_FIRST_AFTER, stem=f"{stream} ")
    return any(name.startswith(f"{stream} ") for (name,) in rows)


def touched_keys(connection: Connection, stream: str, after: int, last: int) -> set[str]:
    """The register's keys with an entry between two positions, the first left out."""
    stem = f"{stream} "
    rows = connection.rows(_TOUCHED, after=after, last=last, stem=stem, length=len(stem))
    return {name[len(stem) :] for (name,) in rows}


def texts_with(
    connection: Connection, stream: str, words: Collection[str]
) -> list[tuple[str, str]]:
    """Key and text of the entries that hold one of the words. Each word costs a scan.

    No index can serve here: it would keep what must be erasable.
    """
    stem = f"{stream} "
    return [
        (name[len(stem) :], content)
        for word in words
        for name, content in connection.rows(
            _CONTAINING, pattern=f"%{word}%", stem=stem, length=len(stem)
        )
    ]

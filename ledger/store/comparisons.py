"""What new events are compared with, beyond their own policy. No query here scans the book."""

from __future__ import annotations

from collections.abc import Iterable

from sqlalchemy import bindparam, select, text

from ledger.store.schema import IS_FIRST, LAST_REGISTER, events, first_events
from ledger.store.sql import Among, Connection, Statement

_e, _first = events.c, first_events.c.policy
_NEXT_POLICY = Statement(
    select(_first).where(IS_FIRST, _first > bindparam("after")).order_by(_first).limit(1)
)
_REFERENCES = Statement(select(_e.policy, _e.number, _e.reference).where(Among(_e.policy)))
_PAYLOADS = Statement(select(_e.policy, _e.kind, _e.payload).where(Among(_e.position)))
# The blocks of Unicode that hold the usual invisible characters and odd spaces.
_BLOCKS = "(VALUES (160, 174), (8192, 8304), (12288, 12289), (65024, 65280)) AS block"
_WITHIN = (
    "number = 1 AND policy >= stem.value || {0}(block.column1) "
    "AND policy < stem.value || {0}(block.column2)"
)
_ODD_IN_SQLITE = Statement(
    text(
        f"SELECT policy FROM json_each(:keys) AS stem CROSS JOIN {_BLOCKS} CROSS JOIN events "
        f"WHERE {_WITHIN.format('char')}"
    )
)
_ODD_IN_POSTGRESQL = Statement(
    text(
        f"SELECT policy FROM unnest(CAST(:keys AS text[])) AS stem(value), {_BLOCKS}, "
        f"LATERAL (SELECT policy FROM events WHERE {_WITHIN.format('chr')} LIMIT 1000) AS found"
    )
)


def next_policy(connection: Connection, after: str) -> str:
    """The first that sorts after the text, or the empty text."""
    rows = connection.rows(_NEXT_POLICY, after=max(after, LAST_REGISTER))
    return next((policy for (policy,) in rows), "")


def odd_policies(connection: Connection, stems: Iterable[str]) -> list[str]:
    """Those that start with one of the stems, and go on with what may be invisible."""
    statement = _ODD_IN_POSTGRESQL if connection.driver.path is None else _ODD_IN_SQLITE
    return [policy for (policy,) in connection.rows(statement, keys=list(stems))]


def references(connection: Connection, policies: list[str]) -> list[tuple[str, int, str]]:
    """Policy, number and reference of their events."""
    return connection.rows(_REFERENCES, keys=policies) if policies else []


def payloads(connection: Connection, positions: Iterable[int]) -> list[tuple[str, str, str]]:
    """Policy, kind and payload of these entries."""
    return connection.rows(_PAYLOADS, keys=list(positions))

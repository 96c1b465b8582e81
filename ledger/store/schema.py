"""The tables as queries see them. The migrations create them, with types and guards."""

from __future__ import annotations

from typing import Any, NamedTuple

import msgspec
from sqlalchemy import TableClause, column, literal_column, table
from sqlalchemy.ext.compiler import compiles

# Every format that this release can open, oldest first.
FORMATS = ("0001", "0002")
LEDGER_TABLES = ("alembic_version", "events", "texts", "details")
TABLES = (*LEDGER_TABLES, "layer_states", "users", "tokens", "sessions", "links")

# The stream of entries that belong to no policy: tariffs, closes, pay-runs, imports.
BOOK = ""
# A register's streams start with a space and a word, so they sort up to here, and policies after.
LAST_REGISTER = " ~"


def is_policy(stream: str) -> bool:
    return stream > LAST_REGISTER


class Entry(NamedTuple):
    """One link of the chain. An absent value is the empty text, never NULL."""

    position: int
    batch: int  # the position at which its batch starts
    policy: str
    number: int
    kind: str
    date: str
    recorded_at: str
    recorded_by: str
    schema_version: int
    reference: str
    text_digest: str
    payload: str
    hash: str


class StoredEvent(msgspec.Struct, gc=False):
    """What a replay needs of an entry. There are millions, and a struct is the quickest to make."""

    policy: str
    number: int
    position: int
    batch: int
    kind: str
    date: str
    payload: str
    schema_version: int


class CacheRow(NamedTuple):
    policy: str
    version: int  # the number of the policy's last event
    packing: int
    states: bytes


events = table("events", *map(column, Entry._fields))
texts = table("texts", column("position"), column("salt"), column("content"))
details = table("details", column("position"), column("policy"), column("content"))
layer_states = table("layer_states", *map(column, CacheRow._fields))


class _FirstEvents(TableClause):
    """The events by their index of policies, which SQLite's planner would pass over."""

    inherit_cache = False


@compiles(_FirstEvents, "sqlite")
def _by_the_index(element: _FirstEvents, compiler: Any, **options: Any) -> str:
    return f"{compiler.visit_table(element, **options)} INDEXED BY policies"


# Every query of it needs `IS_FIRST`: a literal, or the partial index would not apply.
first_events = _FirstEvents("events", column("policy"), column("position"), column("number"))
IS_FIRST = first_events.c.number == literal_column("1")

"""The tables as queries see them. The migrations create them, with types and guards."""

from __future__ import annotations

from typing import NamedTuple

from sqlalchemy import column, table

# Every format that this release can open, oldest first.
FORMATS = ("0001", "0002")
LEDGER_TABLES = ("alembic_version", "events", "texts", "details")
TABLES = (*LEDGER_TABLES, "layer_states", "users", "tokens", "sessions", "links")

# The stream of entries that belong to no policy: tariffs, closes, pay-runs, imports.
BOOK = ""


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


events = table("events", *map(column, Entry._fields))
texts = table("texts", column("position"), column("salt"), column("content"))
details = table("details", column("position"), column("policy"), column("content"))
layer_states = table(
    "layer_states", column("policy"), column("version"), column("packing"), column("states")
)

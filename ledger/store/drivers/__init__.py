"""All that differs between SQLite and PostgreSQL."""

from __future__ import annotations

import os
from pathlib import Path

from sqlalchemy import make_url
from sqlalchemy.exc import ArgumentError

from ledger.refusals import NotALedger
from ledger.store.drivers.base import Driver, OutcomeUnknown
from ledger.store.drivers.postgresql import Postgresql
from ledger.store.drivers.sqlite import Sqlite, wal_is_safe

__all__ = ["Driver", "OutcomeUnknown", "Postgresql", "Sqlite", "driver_for", "wal_is_safe"]


def driver_for(location: str | os.PathLike[str]) -> Driver:
    """A path, `sqlite:///PATH`, or `postgresql://...`."""
    text = os.fspath(location)
    if "://" not in text:
        return Sqlite(Path(text).expanduser())
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        raise NotALedger("the database URL is malformed") from None
    if url.get_backend_name() == "sqlite" and url.database:
        return Sqlite(Path(url.database))
    if url.get_backend_name() in ("postgresql", "postgres"):
        return Postgresql(url)
    raise NotALedger("a ledger lives in a SQLite file or in PostgreSQL", place=str(url))

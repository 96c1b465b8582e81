"""All that differs between SQLite and PostgreSQL."""

from __future__ import annotations

import os
from pathlib import Path

from sqlalchemy import make_url
from sqlalchemy.exc import ArgumentError

from ledger.refusals import NotALedger
from ledger.store.drivers.base import Driver, ErasureIncomplete, OutcomeUnknown
from ledger.store.drivers.postgresql import Postgresql
from ledger.store.drivers.postgresql_address import KEYWORDS, SCHEME
from ledger.store.drivers.sqlite import Sqlite, wal_is_safe

__all__ = [
    "Driver",
    "ErasureIncomplete",
    "OutcomeUnknown",
    "Postgresql",
    "Sqlite",
    "driver_for",
    "wal_is_safe",
]


def driver_for(location: str | os.PathLike[str]) -> Driver:
    """A path, `sqlite:///PATH`, `postgresql://...`, or libpq's `host=... dbname=...`."""
    text = os.fspath(location)
    if "\0" in text:
        raise NotALedger("the ledger's address holds a null character")
    if SCHEME.match(text) or (KEYWORDS.match(text) and not os.path.lexists(text)):
        return Postgresql(text)
    if "://" not in text:
        return Sqlite(Path(os.path.expanduser(text)))  # noqa: PTH111 - Path's raises for ~unknown
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        raise NotALedger("the database URL is malformed") from None
    if url.get_backend_name() == "sqlite" and url.database:
        return Sqlite(Path(url.database))
    # The rest of the address may hold a password.
    place = f"{url.drivername}://"
    raise NotALedger("a ledger lives in a SQLite file or in PostgreSQL", place=place)

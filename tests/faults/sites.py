"""Throwaway ledgers on either database, seen from outside the product."""

import itertools
import os
import re
import shutil
import sqlite3
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import psycopg

from ledger.store.database import Database

# Where SQLite's file format puts the writer's lock: with a journal, and in write-ahead mode.
WRITE_LOCKS = {"": 0x40000001, "-shm": 120}
OTHERS = """SELECT pid FROM pg_stat_activity WHERE datname = current_database()
    AND backend_type = 'client backend' AND pid <> pg_backend_pid()"""
ADVISORY_LOCKS = """
    SELECT pid FROM pg_locks JOIN pg_database ON pg_database.oid = database
    WHERE locktype = 'advisory' AND datname = current_database() AND granted = %s"""
# All that is stored, but for times, salts and the hashes that follow from them.
CONTENTS = {
    "events": """SELECT position, batch, policy, number, kind, date, reference, payload
        FROM events ORDER BY 1""",
    "texts": "SELECT position, content FROM texts ORDER BY 1",
    "details": "SELECT * FROM details ORDER BY 1, 2",
    "layer_states": "SELECT * FROM layer_states ORDER BY 1",
    "alembic_version": "SELECT * FROM alembic_version",
}
_IDS = re.compile(r"\b(?:[A-Z0-9]{20}|[0-9a-f]{64})\b")


def is_file(location):
    return "://" not in location


class Site:
    """Makes SQLite files in a folder, or with a server or its pooler, databases on it."""

    def __init__(self, folder, server=None):
        self.folder, self.server = Path(folder), server
        self._numbers = itertools.count()

    def new(self, copy_of=None):
        name = f"faults_{id(self)}_{next(self._numbers)}"
        if self.server:
            template = copy_of.rsplit("/", 1)[1] if copy_of else "template1"
            self.server.execute(  # a pooler stays connected to the template
                "SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity"
                f" WHERE datname = '{template}' AND backend_type = 'client backend'"
            )
            self.server.execute(f"CREATE DATABASE {name} TEMPLATE {template} STRATEGY FILE_COPY")
            return self.server.url(name)
        if copy_of:
            shutil.copy(copy_of, self.folder / name)
        return str(self.folder / name)

    @contextmanager
    def scratch(self, copy_of=None):
        location = self.new(copy_of)
        try:
            yield location
        finally:
            if self.server:
                self.server.drop(location)
            for ending in () if self.server else ("", "-journal", "-wal", "-shm"):
                Path(location + ending).unlink(missing_ok=True)


def connect(location):
    if is_file(location):
        return closing(sqlite3.connect(location, isolation_level=None, timeout=120))
    return psycopg.connect(location, autocommit=True, prepare_threshold=None)


def contents(location):
    """The rows of every table, by its name, once no writer is left."""
    with closing(Database(location)) as database, connect(location) as connection:
        if not is_file(location):  # the server may still be committing for a client that is gone
            database.driver.begin_writing(connection)
        return {
            name: _without_ids(
                connection.execute(CONTENTS.get(name, f"SELECT count(*) FROM {name}"))
            )
            for name in database.driver.table_names(connection)
        }


def _without_ids(rows):
    """An order's ids follow from its time, and so do the digests of what holds them."""
    return [
        _IDS.sub("", repr(row)) if any(map(_is_of_money, row)) else row for row in rows.fetchall()
    ]


def _is_of_money(cell):
    return isinstance(cell, str) and (
        cell.startswith((" money", " held", " payment")) or '"ordered"' in cell
    )


@contextmanager
def lock_probe(location):
    """A function that tells whether another process is in a writing transaction."""
    if is_file(location):
        yield lambda: any(_is_locked(location + end, at) for end, at in WRITE_LOCKS.items())
        return
    with connect(location) as connection:
        yield lambda: bool(connection.execute(ADVISORY_LOCKS, [True]).fetchall())


def _is_locked(path, offset):
    with suppress(FileNotFoundError), Path(path).open("rb", buffering=0) as file:
        file.seek(offset)
        try:
            os.lockf(file.fileno(), os.F_TEST, 1)
        except (BlockingIOError, PermissionError):
            return True
    return False

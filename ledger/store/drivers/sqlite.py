"""A ledger in a SQLite file."""

from __future__ import annotations

import sqlite3
import time
from collections.abc import Sequence
from contextlib import closing, suppress
from datetime import UTC, datetime
from itertools import chain
from pathlib import Path
from typing import Any

from sqlalchemy import QueuePool, TableClause, create_engine

from engine.refusals import Refusal
from ledger.refusals import DamagedLedger, DatabaseFailure, NotALedger
from ledger.store.drivers.base import LOCK_WAIT_SECONDS, Driver, attempts_to_wipe

# SQLite does not hear Ctrl-C while it waits for a lock, so it waits in short turns.
_LOCK_TURN_SECONDS = 0.2
_KEPT_JOURNAL_BYTES = 2**20
_MOST_VALUES = 999  # in one statement, before SQLite 3.32
_NO_ROOM = ("FULL", "IOERR_WRITE")
_NO_ROOM_CAUSE = "the disk is full or takes no more writes"


def _error_name(error: Exception) -> str:
    return str(getattr(error, "sqlite_errorname", "")).removeprefix("SQLITE_")


def wal_is_safe(version: tuple[int, int, int]) -> bool:
    """Other versions can corrupt a file in write-ahead mode, in a rare race."""
    backported = {(3, 50): 7, (3, 44): 6}
    return version >= (3, 51, 3) or version[2] >= backported.get(version[:2], 1000)


def _identity(path: Path) -> int | None:
    with suppress(OSError):
        return path.stat().st_ino
    return None


class _SqliteConnection(sqlite3.Connection):
    path: Path
    identity: int | None = None
    prepared_to_write = False
    kept_journal: Path | None = None

    def execute(self, sql: str, parameters: Any = (), /) -> sqlite3.Cursor:
        deadline = 0.0
        while True:
            try:
                return sqlite3.Connection.execute(self, sql, parameters)
            except sqlite3.OperationalError as error:
                deadline = deadline or time.monotonic() + LOCK_WAIT_SECONDS
                if not _error_name(error).startswith("BUSY") or time.monotonic() > deadline:
                    raise
            time.sleep(0.001)

    def has_moved(self) -> bool:
        return _identity(self.path) != self.identity

    def close(self) -> None:
        if self.kept_journal and not self.has_moved():
            with suppress(sqlite3.Error, OSError):
                self._remove_journal(self.kept_journal)
        super().close()

    def _remove_journal(self, journal: Path) -> None:
        """Under the lock, so that no writer needs it. Windows refuses, and there it stays.

        Switching the journal's mode would do it too, but on Windows that leaves a file which
        cannot be deleted while another connection is open, and then nobody can read or write.
        """
        self.cursor().execute("PRAGMA busy_timeout = 0")
        self.cursor().execute("BEGIN IMMEDIATE")
        journal.unlink()


class Sqlite(Driver):
    errors = (sqlite3.Error,)
    begin_reading = "BEGIN"
    path: Path

    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        self.address, self.label = str(self.path), str(path)
        self.engine = create_engine(
            "sqlite://",
            creator=self._connect,
            poolclass=QueuePool,
            max_overflow=-1,
            pool_reset_on_return=None,
            paramstyle="named",
        )

    def _connect(self) -> sqlite3.Connection:
        connection = sqlite3.connect(
            self.path,
            timeout=_LOCK_TURN_SECONDS,
            isolation_level=None,
            check_same_thread=False,
            factory=_SqliteConnection,
        )
        connection.path, connection.identity = self.path, _identity(self.path)
        return connection

    def begin_writing(self, connection: Any, *queries: str) -> list[list[Any]]:
        self._prepare(connection)
        connection.execute("BEGIN IMMEDIATE")
        return [connection.execute(query).fetchall() for query in queries]

    def await_writers(self, connection: Any) -> bool:
        connection.execute("BEGIN IMMEDIATE")
        return True

    def _prepare(self, connection: Any) -> None:
        # In write-ahead mode SQLite would go on writing to a file that no longer has a name.
        if connection.has_moved():
            raise sqlite3.OperationalError("the file was moved, replaced or deleted while open")
        if connection.prepared_to_write:
            return
        is_wal = connection.execute("PRAGMA journal_mode").fetchone()[0] == "wal"
        if not wal_is_safe(sqlite3.sqlite_version_info):
            # Keeping the journal between commits spares creating and removing a file for each.
            # Leaving write-ahead mode needs the file alone, which is not worth waiting for.
            (connection.cursor() if is_wal else connection).execute("PRAGMA journal_mode = persist")
            connection.execute(f"PRAGMA journal_size_limit = {_KEPT_JOURNAL_BYTES}")
            connection.kept_journal = Path(f"{self.path.resolve()}-journal")
        elif not is_wal:
            with suppress(sqlite3.OperationalError):  # the file is busy; a later writer will do it
                connection.cursor().execute("PRAGMA journal_mode = wal")
        # Beyond FULL, this syncs the folder where removing the journal is what commits.
        connection.execute("PRAGMA synchronous = EXTRA")
        connection.execute("PRAGMA fullfsync = ON")
        connection.execute("PRAGMA secure_delete = FAST")
        connection.execute("PRAGMA cache_size = -65536")
        connection.prepared_to_write = True

    def in_transaction(self, connection: Any) -> bool:
        return bool(connection.in_transaction)

    def table_names(self, connection: Any) -> set[str]:
        rows = connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
        return {name for (name,) in rows}

    def insert(self, connection: Any, table: TableClause, rows: Sequence[Sequence[Any]]) -> None:
        # A statement that fires a trigger is slow to start, so each takes many rows.
        start = f"INSERT INTO {table.name} ({', '.join(table.c.keys())}) VALUES "
        slots, size = f"({','.join('?' * len(table.c))})", _MOST_VALUES // len(table.c)
        whole = len(rows) - len(rows) % size
        if whole:
            values = (
                list(chain.from_iterable(rows[at : at + size])) for at in range(0, whole, size)
            )
            connection.executemany(start + ",".join([slots] * size), values)
        connection.executemany(start + slots, rows[whole:])

    def now(self, connection: Any) -> datetime:
        return datetime.now(UTC)

    def wipe_free_space(self, connection: Any) -> str | None:
        self._prepare(connection)
        # A kept journal holds old pages. With this limit, the commit empties it.
        connection.execute("PRAGMA journal_size_limit = 0")
        connection.prepared_to_write = False
        connection.execute("VACUUM")
        for _ in attempts_to_wipe():
            is_busy, *_ = connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()
            if not is_busy:
                return None
        return "another program is still reading the file as it was, until its user closes it"

    def copy_to(self, connection: Any, path: Path) -> None:
        """Page for page, under a read lock."""
        try:
            with closing(sqlite3.connect(path)) as target:
                target.execute("PRAGMA journal_mode = off")
                # The callback lets Ctrl-C through while a writer is waited for.
                connection.backup(target, progress=lambda *_: None, sleep=0.001)
        except sqlite3.OperationalError as error:
            if _error_name(error) in _NO_ROOM:
                raise OSError(_NO_ROOM_CAUSE) from error  # the copy's fault, not the ledger's
            raise

    def leave_write_ahead_mode(self) -> None:
        """For a copy that is ours alone. In that mode even a reader has to write to the folder."""
        with closing(sqlite3.connect(self.path)) as connection:
            if connection.execute("PRAGMA journal_mode = delete").fetchone()[0] != "delete":
                raise DatabaseFailure("the copy stays in write-ahead mode", place=self.label)
        Path(f"{self.path}-journal").unlink(missing_ok=True)

    def may_have_committed(self, connection: Any, error: Exception) -> bool:
        name = _error_name(error)
        return name.startswith("IOERR") and name not in _NO_ROOM

    def require_whole(self, connection: Any) -> None:
        # SQLite notices missing pages, but reads the rest of a cut page as zeros.
        if self.path.stat().st_size % connection.execute("PRAGMA page_size").fetchone()[0]:
            log = Path(f"{self.path}-wal")
            if not (log.exists() and log.stat().st_size):
                raise self._damaged()

    def refusal(self, error: Exception) -> Refusal:
        name = _error_name(error)
        if name == "NOTADB":
            return NotALedger("this file is no ledger", place=self.label)
        if name.startswith("CORRUPT"):
            return self._damaged()
        if name in _NO_ROOM:
            cause = f"{_NO_ROOM_CAUSE}; nothing was recorded"
        elif name.startswith("READONLY"):
            cause = "the file or its folder is read-only"
        elif name == "CANTOPEN":
            cause = "the file or its journal cannot be opened; check the folder and its permissions"
        elif name.startswith("BUSY"):
            cause = "another program keeps the ledger locked"
        else:
            return super().refusal(error)
        return DatabaseFailure(cause, place=self.label)

    def _damaged(self) -> Refusal:
        cause = "the file is cut short or damaged; keep it, and go back to a backup"
        return DamagedLedger(cause, place=self.label)

"""A ledger in a SQLite file."""

from __future__ import annotations

import sqlite3
import time
from collections.abc import Sequence
from contextlib import closing, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from sqlalchemy import QueuePool, TableClause, create_engine

from engine.refusals import Refusal
from ledger.refusals import DamagedLedger, DatabaseFailure, NotALedger
from ledger.store.drivers.base import LOCK_WAIT_SECONDS, Driver

# SQLite does not hear Ctrl-C while it waits for a lock, so it waits in short turns.
_LOCK_TURN_SECONDS = 0.2
_KEPT_JOURNAL_BYTES = 2**20
_NO_ROOM = ("FULL", "IOERR_WRITE")
_NO_ROOM_CAUSE = "the disk is full or takes no more writes"


def _error_name(error: Exception) -> str:
    return str(getattr(error, "sqlite_errorname", "")).removeprefix("SQLITE_")


def wal_is_safe(version: tuple[int, int, int]) -> bool:
    """Other versions can corrupt a file in write-ahead mode, in a rare race."""
    backported = {(3, 50): 7, (3, 44): 6}
    return version >= (3, 51, 3) or version[2] >= backported.get(version[:2], 1000)


class _SqliteConnection(sqlite3.Connection):
    prepared_to_write = False
    keeps_journal = False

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

    def drop_journal(self) -> None:
        """Remove the kept journal, with the old pages in it, unless a writer is using it."""
        if self.keeps_journal:
            self.keeps_journal = self.prepared_to_write = False
            self.cursor().execute("PRAGMA journal_mode = delete").fetchall()

    def close(self) -> None:
        with suppress(sqlite3.Error):
            self.drop_journal()
        super().close()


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
        return connection

    def begin_writing(self, connection: Any) -> None:
        if not connection.prepared_to_write:
            self._prepare(connection)
        connection.execute("BEGIN IMMEDIATE")

    def _prepare(self, connection: Any) -> None:
        is_wal = connection.execute("PRAGMA journal_mode").fetchone()[0] == "wal"
        if not wal_is_safe(sqlite3.sqlite_version_info):
            # Keeping the journal between commits spares creating and removing a file for each.
            # Leaving write-ahead mode needs the file alone, which is not worth waiting for.
            (connection.cursor() if is_wal else connection).execute("PRAGMA journal_mode = persist")
            connection.execute(f"PRAGMA journal_size_limit = {_KEPT_JOURNAL_BYTES}")
            connection.keeps_journal = True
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
        names, slots = ", ".join(table.c.keys()), ", ".join("?" * len(table.c))
        connection.executemany(f"INSERT INTO {table.name} ({names}) VALUES ({slots})", rows)

    def now(self, connection: Any) -> datetime:
        return datetime.now(UTC)

    def wipe_free_space(self, connection: Any) -> None:
        connection.drop_journal()
        connection.execute("VACUUM")
        connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")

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

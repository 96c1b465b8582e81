"""All that differs between SQLite and PostgreSQL."""

from __future__ import annotations

import os
import sqlite3
from abc import ABC, abstractmethod
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Engine, QueuePool, TableClause, create_engine, make_url
from sqlalchemy.exc import ArgumentError

from engine.refusals import Refusal
from ledger.refusals import DatabaseFailure, MissingExtra, NotALedger

# How long a command waits for another one's lock: a large import may hold it for minutes.
LOCK_WAIT_SECONDS = 1800
_APPEND_LOCK = int.from_bytes(b"p-ledger")


class Driver(ABC):
    """Connections are in autocommit; transactions are begun and ended by plain SQL."""

    engine: Engine
    address: str  # reaches the same database from another process
    label: str  # for messages: no password
    errors: tuple[type[Exception], ...]
    path: Path | None = None
    begin_reading: str

    @abstractmethod
    def begin_writing(self, connection: Any) -> None:
        """Start a transaction that holds the one append lock until it ends."""

    @abstractmethod
    def in_transaction(self, connection: Any) -> bool: ...

    @abstractmethod
    def table_names(self, connection: Any) -> set[str]: ...

    @abstractmethod
    def insert(
        self, connection: Any, table: TableClause, rows: Sequence[Sequence[Any]]
    ) -> None: ...

    @abstractmethod
    def now(self, connection: Any) -> datetime:
        """The one clock that all writers share."""

    @abstractmethod
    def wipe_free_space(self, connection: Any) -> None:
        """Leave no copy of deleted texts in the database's files."""

    def refusal(self, error: Exception) -> Refusal:
        return DatabaseFailure(" ".join(str(error).split()), place=self.label)


def wal_is_safe(version: tuple[int, int, int]) -> bool:
    """Other versions can corrupt a file in write-ahead mode, in a rare race."""
    backported = {(3, 50): 7, (3, 44): 6}
    return version >= (3, 51, 3) or version[2] >= backported.get(version[:2], 1000)


class _SqliteConnection(sqlite3.Connection):
    prepared_to_write = False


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
            timeout=LOCK_WAIT_SECONDS,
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
        wanted = "wal" if wal_is_safe(sqlite3.sqlite_version_info) else "delete"
        if connection.execute("PRAGMA journal_mode").fetchone()[0] != wanted:
            try:
                connection.execute(f"PRAGMA journal_mode = {wanted}")
            except sqlite3.OperationalError:
                # Another process has the file open. Only staying in an unsafe mode matters.
                if wanted != "wal":
                    raise
        # EXTRA also syncs the folder once the journal is gone, which is what commits.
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
        connection.execute("VACUUM")
        connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")

    def copy_to(self, connection: Any, path: Path) -> None:
        """Page for page, under a read lock."""
        target = sqlite3.connect(path)
        try:
            connection.backup(target)
        finally:
            target.close()

    def refusal(self, error: Exception) -> Refusal:
        if getattr(error, "sqlite_errorname", "") == "SQLITE_NOTADB":
            return NotALedger("this file is no ledger", place=self.label)
        return super().refusal(error)


class Postgresql(Driver):
    begin_reading = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"

    def __init__(self, url: URL) -> None:
        try:
            import psycopg
        except ImportError:
            raise MissingExtra("PostgreSQL needs the extra: install .[postgres]") from None
        self.errors = (psycopg.Error,)
        self._idle = psycopg.pq.TransactionStatus.IDLE
        self.address = url.render_as_string(hide_password=False)
        self.label = url.difference_update_query(["password"]).render_as_string()
        self.engine = create_engine(
            url.set(drivername="postgresql+psycopg"),
            isolation_level="AUTOCOMMIT",
            max_overflow=-1,
            pool_reset_on_return=None,
            connect_args={"connect_timeout": url.query.get("connect_timeout", 10)},
        )

    def begin_writing(self, connection: Any) -> None:
        # Read committed, so that what is read after the lock includes the writer before.
        connection.execute(
            "BEGIN ISOLATION LEVEL READ COMMITTED;"
            f"SET LOCAL lock_timeout = '{LOCK_WAIT_SECONDS}s';"
            "SELECT set_config('synchronous_commit', 'on', true)"
            " WHERE current_setting('synchronous_commit') = 'off';"
            f"SELECT pg_advisory_xact_lock({_APPEND_LOCK})",
            prepare=False,
        )

    def in_transaction(self, connection: Any) -> bool:
        return not connection.closed and connection.info.transaction_status != self._idle

    def table_names(self, connection: Any) -> set[str]:
        rows = connection.execute(
            "SELECT tablename FROM pg_tables WHERE schemaname = current_schema()"
        )
        return {name for (name,) in rows}

    def insert(self, connection: Any, table: TableClause, rows: Sequence[Sequence[Any]]) -> None:
        target = f"{table.name} ({', '.join(table.c.keys())})"
        if len(rows) == 1:
            slots = ", ".join(["%s"] * len(table.c))
            connection.execute(f"INSERT INTO {target} VALUES ({slots})", rows[0])
            return
        with connection.cursor().copy(f"COPY {target} FROM STDIN") as copy:
            for row in rows:
                copy.write_row(row)

    def now(self, connection: Any) -> datetime:
        moment: datetime = connection.execute("SELECT clock_timestamp()").fetchone()[0]
        return moment.astimezone(UTC)

    def wipe_free_space(self, connection: Any) -> None:
        connection.execute("VACUUM FULL texts")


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

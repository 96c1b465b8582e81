"""What the store asks of a database."""

from __future__ import annotations

import time
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from sqlalchemy import Engine, TableClause

from engine.refusals import Refusal
from ledger.refusals import DatabaseFailure

# How long a command waits for another one's lock: a large import may hold it for minutes.
LOCK_WAIT_SECONDS = 1800
# How long an erasure waits for readers that still see what it deleted.
WIPE_WAIT_SECONDS = 5.0


class OutcomeUnknown(DatabaseFailure):
    """The database failed while it committed, so the batch is there whole or not at all."""


class ErasureIncomplete(DatabaseFailure):
    """The erasure is recorded, but the database's files may still hold the texts."""


class Driver(ABC):
    """Connections are in autocommit; transactions are begun and ended by plain SQL."""

    engine: Engine
    address: str  # reaches the same database from another process
    label: str  # for messages: no password
    errors: tuple[type[Exception], ...]
    path: Path | None = None
    begin_reading: str
    clock: str | None = None  # a server's query for `now`, as it is stored

    @abstractmethod
    def begin_writing(self, connection: Any, *queries: str) -> list[list[Any]]:
        """Start a transaction that holds the one append lock until it ends.

        Returns the rows of the queries, which run under the lock.
        """

    @abstractmethod
    def await_writers(self, connection: Any) -> bool:
        """Take the append lock only to read. False where the writers are on another server."""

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
    def wipe_free_space(self, connection: Any) -> str | None:
        """Leave no copy of deleted texts in the database's files, or say what prevents it."""

    @abstractmethod
    def may_have_committed(self, connection: Any, error: Exception) -> bool:
        """Whether a COMMIT that ended in this error can have taken effect."""

    def commit(self, connection: Any) -> None:
        if not self.in_transaction(connection):
            raise DatabaseFailure("the transaction ended before its commit", place=self.label)
        try:
            answer = connection.execute("COMMIT")
        except self.errors as error:
            if not self.may_have_committed(connection, error):
                raise
            raise OutcomeUnknown(
                f"the commit was not confirmed ({_one_line(error)}), so it may have been recorded; "
                "look first, or send it again with the same reference",
                place=self.label,
            ) from error
        # PostgreSQL answers the COMMIT of a failed transaction with ROLLBACK, and no error.
        if getattr(answer, "statusmessage", "COMMIT") != "COMMIT":
            cause = "the database rolled the transaction back; nothing was recorded"
            raise DatabaseFailure(cause, place=self.label)

    def at_once(
        self, connection: Any, queries: Sequence[tuple[str, dict[str, Any]]]
    ) -> list[list[Any]]:
        """The rows of each query, in one round trip. For a server only."""
        raise NotImplementedError

    def before_migrating(self, connection: Any, is_new: bool) -> None:  # noqa: B027 - any file will do
        """Refuse a database that cannot hold a ledger. Called under the append lock."""

    def has_old_guards(self, connection: Any) -> bool:
        """Whether there are better triggers for this format, and we may install them."""
        return False

    def renew_guards(self, connection: Any) -> None:
        raise NotImplementedError

    def has_grown(self, connection: Any) -> None:  # noqa: B027 - SQLite's plans need no statistics
        """Called before the commit of a batch that changes the tables' sizes a lot."""

    def require_whole(self, connection: Any) -> None:  # noqa: B027 - a server sees to its own files
        """Refuse storage that was cut short. Called within a transaction that has read."""

    def refusal(self, error: Exception) -> Refusal:
        return DatabaseFailure(_one_line(error), place=self.label)


def attempts_to_wipe() -> Iterator[None]:
    deadline = time.monotonic() + WIPE_WAIT_SECONDS
    yield
    while time.monotonic() < deadline:
        time.sleep(WIPE_WAIT_SECONDS / 10)
        yield


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split())

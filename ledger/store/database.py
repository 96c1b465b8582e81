"""Opening a ledger, checking its format, and its transactions."""

from __future__ import annotations

import os
import secrets
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from sqlalchemy.exc import DBAPIError, SQLAlchemyError

from ledger.refusals import (
    DatabaseFailure,
    LedgerNotEmpty,
    NewerLedger,
    NoLedger,
    NotALedger,
    UpgradeNeeded,
)
from ledger.store import schema
from ledger.store.drivers import ErasureIncomplete, OutcomeUnknown, Sqlite, driver_for
from ledger.store.reader import HEAD, Head, Reader
from ledger.store.writer import Writer, stamp

_MANY_ENTRIES = 10_000
_REVISION = "SELECT version_num FROM alembic_version"


class Database:
    """Nothing is opened or created until it is used. Threads may share one."""

    def __init__(self, location: str | os.PathLike[str]) -> None:
        self.driver = driver_for(location)
        self._checked = False
        self._in_use: set[int] = set()
        self._this_thread = threading.local()
        self._failures: tuple[type[Exception], ...] = (*self.driver.errors, OutcomeUnknown)

    def close(self) -> None:
        self.driver.engine.dispose()

    @property
    def is_idle(self) -> bool:
        """No connection is in use, so `close` leaves none open."""
        return not self._in_use

    def format(self) -> str | None:
        """The ledger's format, or None if there is no ledger yet."""
        path = self.driver.path
        with self._file_errors():
            if path is not None and not path.exists():
                return None
            if path is not None and not path.is_file():
                raise NotALedger("this is no file", place=self.driver.label)
        with self._file_errors(), self._connection() as raw:
            raw.execute(self.driver.begin_reading)
            found = self._format(raw)
            self.driver.require_whole(raw)
            return found

    def exists(self) -> bool:
        return self._checked or self.format() is not None

    def upgrade(self, target: str | None = None) -> None:
        """Create the ledger or bring it to the newest format, in one transaction."""
        target = target or schema.FORMATS[-1]
        if self.format() == target:
            with self._connection() as raw:
                if not self.driver.has_old_guards(raw):
                    return
        with self._migrating(target):
            pass

    @contextmanager
    def reading(self) -> Iterator[Reader]:
        """Each query for itself, so that no writer is kept waiting."""
        self._require()
        writer = getattr(self._this_thread, "writer", None)
        if writer is not None and writer.end == writer.start:
            # Writers that wait for this one may hold all the other connections of a pooler.
            with self._translated():
                yield Reader(self.driver, writer.raw)
            return
        with self._connection() as raw:
            yield Reader(self.driver, raw)

    @contextmanager
    def snapshot(self) -> Iterator[Reader]:
        """Several queries on one state. Keep it short: on SQLite it may hold writers up."""
        self._require()
        with self._connection() as raw:
            raw.execute(self.driver.begin_reading)
            yield Reader(self.driver, raw)

    @contextmanager
    def writing(self, user: str, *, create: bool = False) -> Iterator[Writer]:
        """One batch: committed and durable when the block ends, or not there at all."""
        if create and not self.exists():
            self.upgrade()
        self._require()
        with self._connection() as raw:
            writer = self._begin(raw, user)
            self._this_thread.writer = None if self.driver.path else writer
            try:
                yield writer
            finally:
                self._this_thread.writer = None
            self._commit(writer)

    @contextmanager
    def filling(self) -> Iterator[Writer]:
        """One batch into an empty ledger. If there was no ledger, a failure leaves none."""
        path = self.driver.path
        if self.exists():
            transaction = self.writing("")
        elif path and not any(os.path.lexists(f"{path}{end}") for end in ("", "-journal", "-wal")):
            transaction = self._drafting(path)
        else:
            transaction = self._migrating(schema.FORMATS[-1])
        with transaction as writer:
            if entries := writer.start.position:
                raise LedgerNotEmpty(f"this ledger holds {entries:,} entries already")
            yield writer

    def settled(self) -> tuple[Head, str | None]:
        """The head once the batch under way has ended, and the time then.

        A standby has no such time: it cannot know what its primary has recorded since.
        """
        path = self.driver.path
        with self.reading() as reader:
            is_read_only = path is not None and not os.access(path, os.W_OK)
            if is_read_only or self.driver.await_writers(reader.raw):
                return reader.head(), stamp(self.driver.now(reader.raw))
            return reader.head(), None

    def wipe_free_space(self) -> None:
        """After an erasure has been committed."""
        try:
            with self._connection() as raw:
                obstacle = self.driver.wipe_free_space(raw)
        except DatabaseFailure as failure:
            obstacle = failure.cause.removesuffix("; nothing was recorded")
        if obstacle:
            raise ErasureIncomplete(
                "the erasure is recorded but incomplete, as the database's files may still hold "
                f"the texts: {obstacle}. Running erase again then finishes it",
                place=self.driver.label,
            )

    def close_as_copy(self) -> None:
        """Leave one file, which can be read in a read-only folder."""
        assert isinstance(self.driver, Sqlite)
        self.close()
        with self._translated():
            self.driver.leave_write_ahead_mode()

    def copy_file_to(self, path: Path) -> bool:
        """Copy a SQLite ledger. False for one that is no file."""
        if not isinstance(self.driver, Sqlite):
            return False
        with self.reading() as reader:
            self.driver.copy_to(reader.raw, path)
        return True

    @contextmanager
    def _migrating(self, target: str) -> Iterator[Writer]:
        """The migrations and what the block writes, in one transaction."""
        from ledger.store.migrate import migrate

        with self._translated(), self.driver.engine.connect() as connection:
            raw = connection.connection.driver_connection
            assert raw is not None
            self._in_use.add(id(connection))
            try:
                self.driver.begin_writing(raw)
                # Another process may have been first.
                self.driver.before_migrating(raw, is_new=self._format(raw) is None)
                # With a transaction in sight, Alembic leaves committing to us.
                connection.begin()
                migrate(connection, target)
                if self.driver.has_old_guards(raw):
                    self.driver.renew_guards(raw)
                writer = Writer(self.driver, raw, "")
                yield writer
                self._commit(writer)
            finally:
                self._in_use.discard(id(connection))
                self._roll_back(raw)
                if getattr(raw, "closed", False):  # or SQLAlchemy's rollback would hide the cause
                    connection.invalidate()

    @contextmanager
    def _drafting(self, path: Path) -> Iterator[Writer]:
        """Under another name, as a file that others may have opened cannot safely be removed."""
        draft = path.with_name(f".{path.name[:100]}.{secrets.token_hex(4)}.partial")
        try:
            with closing(Database(draft)) as database:
                database.driver.label = self.driver.label
                with database._migrating(schema.FORMATS[-1]) as writer:
                    yield writer
                database.close_as_copy()
            with self._file_errors():
                _publish(draft, path)
        finally:
            for ending in ("", "-journal", "-wal", "-shm"):
                with suppress(OSError):
                    Path(f"{draft}{ending}").unlink()

    def _begin(self, raw: Any, user: str) -> Writer:
        driver = self.driver
        queries = filter(None, (_REVISION, HEAD.compiled_for(driver)[0], driver.clock))
        revisions, heads, *clock = driver.begin_writing(raw, *queries)
        # A newer release may have upgraded the ledger since this one opened it.
        self._require_current(self._revision(revisions))
        head = Head(*heads[0]) if heads else Head()
        return Writer(driver, raw, user, head, clock[0][0][0] if clock else "")

    def _commit(self, writer: Writer) -> None:
        if not writer.abandoned:
            if writer.end.position > writer.start.position * 1.1 + _MANY_ENTRIES:
                self.driver.has_grown(writer.raw)
            self.driver.commit(writer.raw)

    def _require(self) -> None:
        if not self._checked:
            self._require_current(self.format())
            self._checked = True

    def _require_current(self, found: str | None) -> None:
        place = self.driver.label
        if found is None:
            raise NoLedger("there is no ledger here; record or import creates one", place=place)
        if found != schema.FORMATS[-1]:
            raise UpgradeNeeded(f"the format is {found}; run: policy-ledger upgrade", place=place)

    def _format(self, raw: Any) -> str | None:
        tables = self.driver.table_names(raw)
        if not tables:
            return None
        if not tables >= {"alembic_version", "events"}:
            raise NotALedger("this database holds other tables", place=self.driver.label)
        found = self._revision(raw.execute(_REVISION).fetchall())
        if not tables.issuperset(schema.LEDGER_TABLES):
            raise NotALedger("this database lacks a ledger's tables", place=self.driver.label)
        return found

    def _revision(self, rows: list[Any]) -> str:
        if len(rows) != 1:
            raise NotALedger("this database states no format", place=self.driver.label)
        if (found := rows[0][0]) not in schema.FORMATS:
            cause = f"the format is {found}, and this release reads up to {schema.FORMATS[-1]}"
            raise NewerLedger(cause, place=self.driver.label)
        return str(found)

    @contextmanager
    def _connection(self) -> Iterator[Any]:
        with self._translated():
            pooled = self.driver.engine.raw_connection()
            raw = pooled.driver_connection
            self._in_use.add(id(pooled))
            try:
                yield raw
            except self._failures:
                # The server may be gone; no connection in the pool is to be trusted.
                pooled.invalidate()
                self.close()
                raise
            finally:
                self._in_use.discard(id(pooled))
                if pooled.is_valid:
                    self._roll_back(raw)
                    pooled.close()

    def _roll_back(self, raw: Any) -> None:
        with suppress(*self.driver.errors):
            if self.driver.in_transaction(raw):
                raw.execute("ROLLBACK")

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except DBAPIError as error:
            cause = error.orig if isinstance(error.orig, Exception) else error
            raise self.driver.refusal(cause) from error
        except SQLAlchemyError as error:
            raise self.driver.refusal(error) from error
        except self.driver.errors as error:
            raise self.driver.refusal(error) from error

    @contextmanager
    def _file_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise DatabaseFailure(error.strerror or str(error), place=self.driver.label) from None


def _publish(draft: Path, path: Path) -> None:
    """Give a file its name, for good, unless another has taken that name."""
    try:
        os.link(draft, path)
    except OSError:  # not every file system has links
        if os.path.lexists(path):
            raise LedgerNotEmpty("another program has created this ledger meanwhile") from None
        draft.rename(path)
    with suppress(OSError):  # nor can every one sync a folder
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)

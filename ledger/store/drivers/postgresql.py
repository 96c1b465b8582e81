"""A ledger on a PostgreSQL server."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import URL, TableClause, create_engine

from ledger.refusals import MissingExtra
from ledger.store.drivers.base import LOCK_WAIT_SECONDS, Driver

_APPEND_LOCK = int.from_bytes(b"p-ledger")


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

    def has_grown(self, connection: Any) -> None:
        # Until the server gets round to it, each range of policies would scan whole tables.
        connection.execute("ANALYZE events, texts, layer_states")

    def wipe_free_space(self, connection: Any) -> None:
        connection.execute("VACUUM FULL texts")

    def may_have_committed(self, connection: Any, error: Exception) -> bool:
        return bool(connection.closed)

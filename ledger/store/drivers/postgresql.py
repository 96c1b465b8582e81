"""A ledger on a PostgreSQL server.

A pooler gives each transaction another session, so nothing is kept in one: no prepared
statement, no setting and no lock outlives its transaction.
"""

from __future__ import annotations

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import TableClause, create_engine

from engine.refusals import Refusal
from ledger.refusals import DatabaseFailure, MissingExtra, NotALedger
from ledger.store import schema
from ledger.store.drivers import base, postgresql_guards, postgresql_wiping
from ledger.store.drivers.postgresql_address import label_of, settings_of

_APPEND_LOCK = int.from_bytes(b"p-ledger")
# Read committed, so that what is read after the lock includes the writer before. The server's
# time limits are meant for queries, not for a batch or the wait for one.
_BEGIN_WRITING = f"""
    BEGIN ISOLATION LEVEL READ COMMITTED;
    SET LOCAL statement_timeout = 0;
    SET LOCAL idle_in_transaction_session_timeout = 0;
    SET LOCAL lock_timeout = '{base.LOCK_WAIT_SECONDS}s';
    SELECT CASE WHEN current_setting('synchronous_commit') = 'off'
            THEN set_config('synchronous_commit', 'on', true) END,
        CASE WHEN current_setting('transaction_timeout', true) <> '0'
            THEN set_config('transaction_timeout', '0', true) END;
    SELECT pg_advisory_xact_lock({_APPEND_LOCK})"""
# The first schema on the search path that holds a ledger, or else where one would be created.
_SCHEMA = """coalesce((
    SELECT name FROM unnest(current_schemas(false)) WITH ORDINALITY AS path (name, turn)
    WHERE (SELECT count(*) = 3 FROM pg_tables WHERE schemaname = name
           AND tablename IN ('alembic_version', 'events', 'texts'))
    ORDER BY turn LIMIT 1), current_schema())"""
_TABLES = f"""
    SELECT relname, pg_table_is_visible(pg_class.oid)
    FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace
    WHERE relkind IN ('r', 'p') AND nspname = {_SCHEMA}"""
_UTF8_DATABASE = "CREATE DATABASE name ENCODING 'UTF8' LOCALE 'C' TEMPLATE template0"
_UNTRANSLATABLE, _LOCK_NOT_AVAILABLE = "22P05", "55P03"


class Postgresql(base.Driver):
    begin_reading = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"
    clock = """SELECT
        to_char(clock_timestamp() AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.US"Z"')"""

    def __init__(self, address: str) -> None:
        try:
            import psycopg
        except ImportError:
            raise MissingExtra("PostgreSQL needs the extra: install .[postgres]") from None
        self.errors = (psycopg.Error,)
        self._quoting_cursor = psycopg.ClientCursor
        self._idle = psycopg.pq.TransactionStatus.IDLE
        settings: dict[str, Any] = {"connect_timeout": 10, "keepalives_idle": 60}
        settings |= settings_of(address)
        self.address, self.label = address, label_of(settings)
        settings |= {"client_encoding": "UTF8", "prepare_threshold": None, "autocommit": True}

        def connect() -> Any:
            try:
                return psycopg.connect(**settings)
            except (ValueError, TypeError) as error:  # such as a host's name that cannot be one
                raise self.refusal(error) from None

        self.engine = create_engine(
            "postgresql+psycopg://",
            creator=connect,
            isolation_level="AUTOCOMMIT",
            use_native_hstore=False,
            max_overflow=-1,
            pool_reset_on_return=None,
            pool_pre_ping=True,  # servers, poolers and firewalls drop idle connections
        )

    def begin_writing(self, connection: Any, *queries: str) -> list[list[Any]]:
        # Each statement of the message takes its view when its turn comes, after the lock.
        cursor = connection.execute(";".join([_BEGIN_WRITING, *queries]))
        for _ in range(_BEGIN_WRITING.count(";")):
            cursor.nextset()
        return [cursor.nextset() and cursor.fetchall() for _ in queries]

    def at_once(
        self, connection: Any, queries: Sequence[tuple[str, dict[str, Any]]]
    ) -> list[list[Any]]:
        # A message of several statements takes no parameters, so the driver quotes the values.
        cursor: Any = self._quoting_cursor(connection)
        cursor.execute(";".join(cursor.mogrify(*query) for query in queries))
        return [cursor.fetchall(), *(cursor.nextset() and cursor.fetchall() for _ in queries[1:])]

    def await_writers(self, connection: Any) -> bool:
        self.begin_writing(connection)
        return not connection.execute("SELECT pg_is_in_recovery()").fetchone()[0]

    def in_transaction(self, connection: Any) -> bool:
        return not connection.closed and connection.info.transaction_status != self._idle

    def table_names(self, connection: Any) -> set[str]:
        is_visible = dict(connection.execute(_TABLES).fetchall())
        for name in schema.TABLES:
            if not is_visible.get(name, True):
                cause = f"another table {name} hides the ledger's; put its schema first"
                raise NotALedger(f"{cause} in this role's search_path", place=self.label)
        return set(is_visible)

    def before_migrating(self, connection: Any, is_new: bool) -> None:
        encoding = connection.execute("SHOW server_encoding").fetchone()[0]
        if is_new and encoding != "UTF8":
            cause = f"a ledger needs a database in UTF8, not {encoding}: {_UTF8_DATABASE}"
            raise DatabaseFailure(cause, place=self.label)
        # Else new tables would go to the role's own schema, or Alembic find another program's.
        connection.execute(
            f"SELECT set_config('search_path', coalesce(quote_ident({_SCHEMA}), ''), true)"
        )

    def has_old_guards(self, connection: Any) -> bool:
        return postgresql_guards.can_be_renewed(connection)

    def renew_guards(self, connection: Any) -> None:
        postgresql_guards.renew(connection)

    def insert(self, connection: Any, table: TableClause, rows: Sequence[Sequence[Any]]) -> None:
        target = f"{table.name} ({', '.join(table.c.keys())})"
        if len(rows) == 1:
            slots = ", ".join(["%s"] * len(table.c))
            connection.execute(f"INSERT INTO {target} VALUES ({slots})", rows[0])
            return
        # As text, packed states would travel in hexadecimal.
        form = " (FORMAT BINARY)" if table is schema.layer_states else ""
        with connection.cursor().copy(f"COPY {target} FROM STDIN{form}") as copy:
            if form:
                copy.set_types(["text", "int4", "int4", "bytea"])
            for row in rows:
                copy.write_row(row)

    def now(self, connection: Any) -> datetime:
        # As text, its form would depend on the server's DateStyle.
        query = "SELECT clock_timestamp() AT TIME ZONE 'UTC'"
        moment: datetime = connection.execute(query, binary=True).fetchone()[0]
        return moment.replace(tzinfo=UTC)

    def has_grown(self, connection: Any) -> None:
        # Until the server gets round to it, each range of policies would scan whole tables.
        connection.execute("ANALYZE events, texts, layer_states")

    def wipe_free_space(self, connection: Any) -> str | None:
        if obstacle := postgresql_wiping.lasting_obstacle(connection):
            return obstacle
        for _ in base.attempts_to_wipe():
            self.begin_writing(connection)
            # While this waits for the table, every new reader waits behind it.
            connection.execute(f"SET LOCAL lock_timeout = '{base.WIPE_WAIT_SECONDS}s'")
            try:
                if postgresql_wiping.rewrite_texts(connection):
                    self.commit(connection)
                    return None
            except self.errors as error:
                if getattr(error, "sqlstate", None) != _LOCK_NOT_AVAILABLE:
                    raise
            connection.execute("ROLLBACK")
        holder = postgresql_wiping.oldest_view(connection)
        return f"{holder} may still read them, until it ends or the server's administrator ends it"

    def may_have_committed(self, connection: Any, error: Exception) -> bool:
        # Only the server's own refusal is certain. A pooler reports its losses in class 08.
        return connection.closed or (getattr(error, "sqlstate", None) or "08").startswith("08")

    def refusal(self, error: Exception) -> Refusal:
        if getattr(error, "sqlstate", None) != _UNTRANSLATABLE:
            return super().refusal(error)
        cause = "this database is not in UTF8; export the ledger, and restore it into a new one"
        return DatabaseFailure(f"{cause}: {_UTF8_DATABASE}", place=self.label)

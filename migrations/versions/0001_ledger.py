"""The hash chain, what is kept beside it, and the cache of layer states.

There is no way down: a ledger is never taken back to an older format.
"""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

POSITION = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
# Policies sort by code point on both databases, as they do in Python.
KEY = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")

IS_ERASED = """EXISTS (
    SELECT 1 FROM events AS own JOIN events AS later ON later.policy = own.policy
    WHERE own.position = OLD.position AND later.kind = 'erasure' AND later.number > own.number
)"""


def upgrade() -> None:
    op.create_table(
        "events",
        sa.Column("position", POSITION, primary_key=True, autoincrement=False),
        sa.Column("batch", POSITION, nullable=False),
        sa.Column("policy", KEY, nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("date", sa.Text(), nullable=False),
        sa.Column("recorded_at", sa.Text(), nullable=False),
        sa.Column("recorded_by", sa.Text(), nullable=False),
        sa.Column("schema_version", sa.Integer(), nullable=False),
        sa.Column("reference", KEY, nullable=False),
        sa.Column("text_digest", sa.Text(), nullable=False),
        sa.Column("payload", sa.Text(), nullable=False),
        sa.Column("hash", sa.Text(), nullable=False),
    )
    op.create_index("events_by_policy", "events", ["policy", "number"], unique=True)
    first, given = sa.text("number = 1"), sa.text("reference <> ''")
    op.create_index(
        "policies", "events", ["policy", "position"], sqlite_where=first, postgresql_where=first
    )
    op.create_index(
        "events_by_reference",
        "events",
        ["reference"],
        unique=True,
        sqlite_where=given,
        postgresql_where=given,
    )
    op.create_table(
        "texts",
        sa.Column("position", POSITION, primary_key=True, autoincrement=False),
        sa.Column("salt", sa.Text(), nullable=False),
        sa.Column("content", sa.Text(), nullable=False),
    )
    op.create_table(
        "details",
        sa.Column("position", POSITION, primary_key=True, autoincrement=False),
        sa.Column("policy", KEY, primary_key=True),
        sa.Column("content", sa.Text(), nullable=False),
    )
    op.create_table(
        "layer_states",
        sa.Column("policy", KEY, primary_key=True),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("packing", sa.Integer(), nullable=False),
        sa.Column("states", sa.LargeBinary(), nullable=False),
    )
    if op.get_bind().dialect.name == "sqlite":
        _guard_sqlite()
    else:
        _guard_postgresql()


def _guard_sqlite() -> None:
    # INSERT OR REPLACE deletes without firing a delete trigger, so inserts are guarded too.
    guards = {
        ("events", "UPDATE"): "1",
        ("events", "DELETE"): "1",
        ("events", "INSERT"): """
            NEW.position IS NOT coalesce((SELECT max(position) FROM events), 0) + 1
            OR EXISTS (SELECT 1 FROM events WHERE policy = NEW.policy AND number = NEW.number)
            OR NEW.reference <> '' AND EXISTS (
                SELECT 1 FROM events WHERE reference = NEW.reference AND reference <> '')""",
        ("details", "UPDATE"): "1",
        ("details", "DELETE"): "1",
        ("details", "INSERT"): "NEW.position <= (SELECT max(position) FROM events)",
        ("texts", "UPDATE"): "1",
        ("texts", "DELETE"): f"NOT {IS_ERASED}",
        ("texts", "INSERT"): "NEW.position <= (SELECT max(position) FROM events)",
    }
    for (table, action), condition in guards.items():
        op.execute(
            f"CREATE TRIGGER {table}_guard_{action.lower()} BEFORE {action} ON {table} "
            f"WHEN {condition} BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END"
        )


def _guard_postgresql() -> None:
    behind = "(SELECT min(position) FROM added) <= (SELECT max(position) FROM events)"
    conditions = {
        "refuse_change": "true",
        "refuse_unerased": f"NOT {IS_ERASED}",
        "refuse_late_insert": behind,
        "refuse_gap": """(
            SELECT max(position) - min(position) + 1 <> count(*) OR min(position) <> 1 + coalesce(
                (SELECT max(position) FROM events
                 WHERE position < (SELECT min(position) FROM added)), 0)
            FROM added)""",
    }
    for name, condition in conditions.items():
        op.execute(
            f"CREATE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN "
            f"IF {condition} THEN RAISE EXCEPTION 'the ledger is append-only'; END IF; "
            "RETURN OLD; END $$"
        )
    inserted = "AFTER INSERT ON {} REFERENCING NEW TABLE AS added"
    for name, when, function in (
        ("events_guard", "BEFORE UPDATE OR DELETE OR TRUNCATE ON events", "refuse_change"),
        ("details_guard", "BEFORE UPDATE OR DELETE OR TRUNCATE ON details", "refuse_change"),
        ("texts_guard", "BEFORE UPDATE OR TRUNCATE ON texts", "refuse_change"),
        ("texts_guard_delete", "BEFORE DELETE ON texts FOR EACH ROW", "refuse_unerased"),
        ("events_guard_insert", inserted.format("events"), "refuse_gap"),
        ("details_guard_insert", inserted.format("details"), "refuse_late_insert"),
        ("texts_guard_insert", inserted.format("texts"), "refuse_late_insert"),
    ):
        op.execute(f"CREATE TRIGGER {name} {when} EXECUTE FUNCTION {function}()")
    # The planner's samples would keep copies of names that are later erased.
    op.execute("ALTER TABLE texts ALTER COLUMN content SET STATISTICS 0")
    # Packed floats hardly compress, and trying slows every write.
    op.execute("ALTER TABLE layer_states ALTER COLUMN states SET STORAGE EXTERNAL")

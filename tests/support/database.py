"""Reaching past the ledger into its database, as an administrator could."""

import sqlite3
from contextlib import closing

TABLES = ("events", "texts", "details", "layer_states")


def sql(location, statement, *values):
    """Run one statement with `?` for its values, and return its rows."""
    if "://" not in location:
        with closing(sqlite3.connect(location, isolation_level=None)) as connection:
            return connection.execute(statement, values).fetchall()
    import psycopg

    with psycopg.connect(location, autocommit=True) as connection:
        cursor = connection.execute(statement.replace("?", "%s"), values or None)
        return cursor.fetchall() if cursor.description else []


def remove_triggers(location):
    if "://" in location:
        for table in TABLES:
            sql(location, f"ALTER TABLE {table} DISABLE TRIGGER USER")
        return
    for (name,) in sql(location, "SELECT name FROM sqlite_master WHERE type = 'trigger'"):
        sql(location, f"DROP TRIGGER {name}")


def contents(location):
    return {table: sorted(sql(location, f"SELECT * FROM {table}")) for table in TABLES}

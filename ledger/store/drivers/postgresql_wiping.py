"""Rewriting the table of texts, and making sure that no deleted row came along."""

from __future__ import annotations

import re
from typing import Any

_OWNER = """
    SELECT pg_get_userbyid(relowner), pg_has_role(relowner, 'USAGE')
    FROM pg_class WHERE oid = 'texts'::regclass"""
_SAMPLES = """
    SELECT FROM pg_stats WHERE tablename = 'texts' AND attname = 'content'
    AND to_regclass(quote_ident(schemaname) || '.texts') = 'texts'::regclass"""
_OLDEST_VIEW = """
    SELECT holder FROM (
        SELECT format('the transaction of process %s (role %s)', pid, usename),
            greatest(age(backend_xid), age(
                CASE WHEN datname IS NULL OR datname = current_database() THEN backend_xmin END))
        FROM pg_stat_activity WHERE pid <> pg_backend_pid() AND usename IS NOT NULL
        UNION ALL SELECT 'the replication slot ' || slot_name, age(xmin) FROM pg_replication_slots
        UNION ALL SELECT 'the prepared transaction ' || gid, age(transaction) FROM pg_prepared_xacts
    ) AS views (holder, age) WHERE age BETWEEN 1 AND 2e9 ORDER BY age DESC LIMIT 1"""


def lasting_obstacle(connection: Any) -> str | None:
    """What no waiting will remove."""
    owner, is_ours = connection.execute(_OWNER).fetchone()
    if not is_ours:
        return f"only the role {owner}, which owns the table of texts, can rewrite its file"
    if connection.execute(_SAMPLES).rowcount:
        return (
            "the server keeps samples of the texts, which a superuser removes with: "
            "ALTER TABLE texts ALTER content SET STATISTICS 0; DELETE FROM pg_statistic "
            "WHERE starelid = 'texts'::regclass; VACUUM FULL pg_statistic"
        )
    return None


def rewrite_texts(connection: Any) -> bool:
    """False if deleted rows were kept for an older transaction that may still read them.

    Unlike VACUUM FULL, CLUSTER runs within a transaction, and so under our own time limits.
    """
    details: list[str] = []

    def note(notice: Any) -> None:
        if notice.severity_nonlocalized == "INFO":
            details.append(notice.message_detail or "")

    connection.add_notice_handler(note)
    try:
        connection.execute("CLUSTER VERBOSE texts USING texts_pkey")
    finally:
        connection.remove_notice_handler(note)
    # Among the planner's samples are salts, with which a name could be guessed from its digest.
    connection.execute("ANALYZE texts")
    # "0 dead row versions cannot be removed yet", in the server's language.
    return re.findall("[0-9]+", " ".join(details))[:1] == ["0"]


def oldest_view(connection: Any) -> str:
    found = connection.execute(_OLDEST_VIEW).fetchone()
    return str(found[0]) if found else "an older transaction"

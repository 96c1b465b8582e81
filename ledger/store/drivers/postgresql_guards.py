"""The insert guards of the first migration, in a form that lets `pg_restore --data-only` in.

It loads with an empty search path, and the tables in any order. These guards admit all that the
first ones do, so a ledger has the same format with either, and every release writes to both.
"""

from __future__ import annotations

from typing import Any

_GUARD = """
    CREATE OR REPLACE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql
    SET search_path = pg_catalog AS $$ BEGIN
        PERFORM set_config('search_path', quote_ident(TG_TABLE_SCHEMA) || ', pg_temp', true);
        {body}
        RAISE EXCEPTION 'the ledger is append-only';
    END $$"""
_BODIES = {
    "refuse_gap": """
        IF (SELECT max(position) - min(position) + 1 = count(*) AND min(position) = 1 + coalesce(
                (SELECT max(position) FROM events
                 WHERE position < (SELECT min(position) FROM added)), 0)
            FROM added) IS NOT FALSE
        THEN RETURN NULL; END IF;""",
    # Rows may follow their entry only if they are what it was waiting for.
    "refuse_late_insert": """
        IF ((SELECT min(position) FROM added) > (SELECT max(position) FROM events)) IS NOT FALSE
        THEN RETURN NULL;
        ELSIF TG_TABLE_NAME = 'texts' THEN
            IF NOT EXISTS (
                SELECT FROM added LEFT JOIN events AS own USING (position)
                WHERE own.text_digest IS DISTINCT FROM
                        encode(sha256(convert_to(salt || chr(10) || content, 'UTF8')), 'hex')
                    OR EXISTS (
                        SELECT FROM events AS later WHERE later.policy = own.policy
                        AND later.kind = 'erasure' AND later.number > own.number))
            THEN RETURN NULL; END IF;
        ELSIF NOT EXISTS (
            SELECT FROM (SELECT DISTINCT position FROM added) AS late
            LEFT JOIN events AS own ON own.position = late.position
                AND (own.kind IN ('close', 'pay_run') OR own.policy = ' money')
            WHERE (own.payload::json ->> 'policies')::bigint IS DISTINCT FROM
                (SELECT count(*) FROM details WHERE details.position = late.position))
        THEN RETURN NULL; END IF;""",
}
# A dump states its format too. The same one is no duplicate, and another one is an error.
_SAME_FORMAT = """
    CREATE OR REPLACE FUNCTION skip_same_format() RETURNS trigger LANGUAGE plpgsql AS $$
    DECLARE stated text;
    BEGIN
        EXECUTE format('SELECT version_num FROM %s', TG_RELID::regclass) INTO stated;
        IF stated IS NULL THEN RETURN NEW; ELSIF stated = NEW.version_num THEN RETURN NULL; END IF;
        RAISE EXCEPTION 'the ledger has format %, not %', stated, NEW.version_num;
    END $$;
    DROP TRIGGER IF EXISTS format_guard ON alembic_version;
    CREATE TRIGGER format_guard BEFORE INSERT ON alembic_version
    FOR EACH ROW EXECUTE FUNCTION skip_same_format()"""
_ARE_OURS_TO_RENEW = """
    SELECT FROM pg_proc WHERE oid = to_regprocedure('refuse_late_insert()')
    AND strpos(prosrc, ' money') = 0
    AND pg_has_role(proowner, 'USAGE') AND has_schema_privilege(pronamespace, 'CREATE')
    AND current_setting('transaction_read_only') = 'off'"""


def can_be_renewed(connection: Any) -> bool:
    return bool(connection.execute(_ARE_OURS_TO_RENEW).rowcount)


def renew(connection: Any) -> None:
    for name, body in _BODIES.items():
        connection.execute(_GUARD.format(name=name, body=body))
    connection.execute(_SAME_FORMAT)

"""PostgreSQL as offices set it up: settings, encodings, schemas, addresses and a standby."""

import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from pathlib import Path
from unittest import mock
from urllib.parse import quote

import pytest

from ledger import Ledger
from ledger.refusals import DatabaseFailure, NotALedger, NotYetKnown
from ledger.store import schema
from ledger.store.drivers import Postgresql
from tests.faults.books import DEPOSIT, assert_refused, fill, verified, wait_until
from tests.faults.sites import ADVISORY_LOCKS, connect
from tests.support import postgresql
from tests.support.command import policy_ledger
from tests.support.database import contents, sql
from tests.support.stories import event

WITHDRAWAL = event("2001-01-01 withdrawal amount=1 note=Zürich", "A00000")


@pytest.fixture
def location(new_location):
    return new_location("postgresql")


def name_of(location):
    return location.rsplit("/", 1)[1]


def configure(location, *settings):
    for setting in settings:
        sql(location, f"ALTER DATABASE {name_of(location)} SET {setting}")


@pytest.mark.parametrize(
    "settings",
    [
        ["DateStyle = German", "TimeZone = 'Asia/Kathmandu'", "client_encoding = LATIN2"],
        ["DateStyle = 'SQL, DMY'", "bytea_output = escape", "standard_conforming_strings = off"],
        ["default_transaction_isolation = serializable", "client_min_messages = error"],
    ],
)
def test_a_servers_settings_change_nothing(location, tmp_path, settings):
    configure(location, *settings)
    before = datetime.now(UTC)
    with Ledger(fill(location, tmp_path, 1)) as ledger:
        ledger.record(event("2002-01-01 death note=Ærø€", "A00000"))
        assert before < ledger.history("A00000")[-1].recorded_at < datetime.now(UTC)
        assert ledger.seal(datetime.now(UTC)) == ledger.seal()
        assert "Ærø€".encode() in b"".join(ledger.export_lines())
        assert ledger.erase("A00000") == 2
        assert ledger.verify().ok


@pytest.mark.parametrize("encoding", ["LATIN1", "WIN1252", "SQL_ASCII"])
def test_another_encoding_gets_no_ledger_and_lets_an_old_one_out(postgresql_server, encoding):
    location = postgresql_server.new_database(f"ENCODING {encoding} TEMPLATE template0")
    with Ledger(location) as ledger, Ledger("copy.db") as copy:
        with pytest.raises(DatabaseFailure, match=f"not {encoding}: CREATE DATABASE .* 'UTF8'"):
            fill(location, Path(), 1)
        assert not ledger.exists()

        with mock.patch.object(Postgresql, "before_migrating"):  # as release 0.1.0 did
            fill(location, Path(), 1)
        ledger.record(WITHDRAWAL)
        for arguments in (["verify"], ["value", "--at", "2005-01-01"]):
            outcome = policy_ledger("--db", location, *arguments)
            if encoding == "SQL_ASCII":
                assert outcome.code == 0
            else:
                assert_refused(outcome, "not in UTF8; export the ledger")
        assert ledger.export("ledger.jsonl") == copy.restore("ledger.jsonl") == ledger.seal()
        assert "Zürich" in Path("ledger.jsonl").read_text(encoding="utf-8")
    postgresql_server.drop(location)


def test_a_role_with_a_schema_of_its_own_finds_and_upgrades_the_ledger(location, tmp_path):
    with mock.patch.object(schema, "FORMATS", schema.FORMATS[:1]):
        fill(location, tmp_path, 1)
    sql(location, "CREATE SCHEMA ledger; CREATE TABLE ledger.notes (line text)")
    for arguments in (["upgrade"], DEPOSIT, ["verify"]):
        assert policy_ledger("--db", location, *arguments).code == 0
    own = "SELECT tablename FROM pg_tables WHERE schemaname = 'ledger'"
    assert sql(location, own) == [("notes",)]

    sql(location, "CREATE TABLE ledger.texts (LIKE public.texts)")
    with Ledger(location) as ledger, pytest.raises(NotALedger, match="another table texts hides"):
        ledger.record(WITHDRAWAL)


def test_a_ledger_is_created_beside_another_programs_schema(location, tmp_path):
    sql(location, "CREATE TABLE alembic_version AS SELECT 'abc123' AS version_num")
    sql(location, "CREATE SCHEMA ledger")
    assert verified(fill(location, tmp_path, 1))
    assert sql(location, "SELECT * FROM public.alembic_version") == [("abc123",)]


def run(program, *arguments):
    subprocess.run([postgresql.programs() / program, *arguments], check=True)


@pytest.mark.parametrize("is_old", [False, True])
def test_a_dump_of_the_data_alone_restores_in_any_order(location, new_location, tmp_path, is_old):
    with Ledger(fill(location, tmp_path, 3)) as ledger:
        ledger.record(event("2002-01-01 death", "A00001"))
        ledger.close("2005-12-31")
        ledger.pay_run("2005-12-31")
        ((*erased,),) = sql(location, "SELECT * FROM texts WHERE content LIKE ?", "%Holder 1%")
        ledger.erase("A00001")
    run("pg_dump", "-Fc", "-f", "book.dump", location)
    target = new_location("postgresql")
    with Ledger(target) as copy:
        if is_old:
            with mock.patch.object(Postgresql, "renew_guards"):
                copy.upgrade()
        assert copy.upgrade()[1] == "0002"  # which release 0.1.0 opens
    for tables in (["-t", "events"], ["-t", "details", "-t", "texts", "-t", "layer_states"]):
        if is_old:
            run("pg_restore", "--data-only", "-1", *tables, "-d", target, "book.dump")
    if not is_old:
        run("pg_restore", "--data-only", "-1", "-d", target, "book.dump")
    assert verified(target) and contents(target) == contents(location)
    with pytest.raises(Exception, match="append-only"):
        sql(target, "INSERT INTO texts VALUES (?, ?, ?)", *erased)


def test_a_servers_time_limits_cut_neither_a_batch_nor_the_wait_for_it(location, tmp_path):
    fill(location, tmp_path, 1)
    limits = ("statement_timeout", "lock_timeout", "idle_in_transaction_session_timeout")
    with Ledger(location) as first, Ledger(location) as second, connect(location) as probe:
        configure(location, *(f"{limit} = 3000" for limit in limits))
        with ThreadPoolExecutor() as clerk:
            with first._book.database.writing(""):
                waiting = clerk.submit(second.record, WITHDRAWAL)
                wait_until(
                    lambda: waiting.done() or probe.execute(ADVISORY_LOCKS, [False]).rowcount
                )
                time.sleep(3.2)
            assert waiting.result().number == 3


def test_a_dropped_idle_connection_is_not_noticed(location, tmp_path):
    others = "FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()"
    with Ledger(fill(location, tmp_path, 1)) as ledger:
        ledger.seal()
        for call in (lambda: ledger.record(WITHDRAWAL).number == 3, lambda: ledger.verify().ok):
            assert sql(location, f"SELECT pg_terminate_backend(pid, 60000) {others}")
            assert call()


@pytest.mark.parametrize(
    "form",
    [
        "postgresql://ledger@127.0.0.1:{closed},127.0.0.1:{port}/{name}",
        "postgres://ledger@127.0.0.1:{port},127.0.0.1:{closed}/{name}?target_session_attrs=primary",
        "postgresql://ledger@/{name}?host=127.0.0.1,127.0.0.1&port={port}",
        "postgresql://ledger@/{name}?host=127.0.0.1:{closed}&host=127.0.0.1:{port}",
        "postgresql://ledger@{quoted}:{port}/{name}",
        "postgresql:///{name}?host={folder}&port={port}&user=ledger",
        "postgresql+psycopg://ledger:100%/sure@127.0.0.1:{port}/{name}",
        "postgresql://127.0.0.1:{port}/{name}?user=ledger&sslpassword=a@b",
        "host={folder} port={port} user=ledger dbname={name}",
    ],
)
def test_every_form_of_address_leads_to_the_ledger(postgresql_server, location, closed_port, form):
    folder, port = str(postgresql_server.folder), postgresql_server.port
    known = {"folder": folder, "quoted": quote(folder, safe=""), "name": name_of(location)}
    with Ledger(form.format(port=port, closed=closed_port, **known)) as ledger:
        ledger.upgrade()
    assert sql(location, "SELECT count(*) FROM events") == [(0,)]


@pytest.mark.parametrize(
    "form",
    [
        "postgresql://ledger:Sesame@127.0.0.1:{}/book",
        "postgresql://ledger@127.0.0.1:{}/book?sslpassword=Sesame&password=Sesame",
        "postgresql://127.0.0.1:{}/book?sslpassword=Sesame@Sesame",
        "postgresql://ledger:open@Sesame@127.0.0.1:{}/book",
        "postgresql://ledger:Sesame@127.0.0.1:{}/book?unknown=1",
        "postgresql://ledger:Sesame@127.0.0.1:{}/book?connect_timeout=soon",
        "postgresql://ledger:Sesame@127.0.0.1:{}/book?sslmode=a&sslmode=b",
        "postgresql://ledger:Sesame@127.0.0.1:{}x/book",
        "postgresql://ledger:Sesame@127.0.0.1:{}/book?application_name=\udcff",
        "host=127.0.0.1 port={} password='Sesame",
        "host=127.0.0.1 port={} sslpassword=Sesame",
        "mysql://ledger@127.0.0.1:{}/book?password=Sesame",
    ],
)
def test_a_wrong_address_is_refused_and_its_secrets_are_kept(closed_port, form):
    outcome = policy_ledger("--db", form.format(closed_port), "verify")
    assert_refused(outcome)
    assert "Sesame" not in outcome.err


def test_a_standby_answers_only_for_times_that_it_has_replayed(postgresql_server, tmp_path):
    with postgresql.running_server() as primary:
        location = fill(primary.new_database(), tmp_path, 1)
        with postgresql.running_server(standby_of=primary) as standby:
            copy = standby.url(name_of(location))
            sql(copy, "SELECT pg_wal_replay_pause()")
            wait_until(lambda: sql(copy, "SELECT pg_get_wal_replay_pause_state()") == [("paused",)])
            with Ledger(location) as clerk, Ledger(copy) as auditor:
                replayed, seal = auditor.seal(), clerk.record(WITHDRAWAL).seal
                moment = datetime.now(UTC)
                with pytest.raises(NotYetKnown, match=r"standby has replayed.* position 4"):
                    auditor.seal(moment)
                assert auditor.seal(auditor.history("A00000")[-1].recorded_at) == replayed
                with pytest.raises(DatabaseFailure, match="read-only"):
                    auditor.record(event("2002-01-01 death", "A00000"))
                assert auditor.upgrade() == ("0002", "0002")

                later = clerk.record(event("2002-01-01 death", "A00000")).seal
                sql(copy, "SELECT pg_wal_replay_resume()")
                wait_until(lambda: auditor.seal() == later)
                assert auditor.seal(moment) == clerk.seal(moment) == seal


def test_a_connection_lost_while_a_ledger_is_restored_leaves_none(location, tmp_path):
    with Ledger(fill("book.db", tmp_path, 2)) as source:
        source.export("ledger.jsonl")

    def cut_off(*_):
        with connect(location) as other:
            writers = f"({ADVISORY_LOCKS}) AS writers"
            other.execute(f"SELECT pg_terminate_backend(pid, 60000) FROM {writers}", [True])

    with Ledger(location, progress=cut_off) as ledger:
        with pytest.raises(DatabaseFailure, match=r"terminating|closed"):
            ledger.restore("ledger.jsonl")
        assert not ledger.exists()

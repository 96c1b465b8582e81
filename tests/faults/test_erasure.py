"""An erasure leaves the name in no file, or says that it is incomplete and can be run again."""

import secrets
import sqlite3
from contextlib import closing
from pathlib import Path
from unittest import mock

import pytest

from ledger import Ledger
from ledger.store.drivers import Sqlite, base
from tests.faults.books import assert_refused, fill, finished, verified
from tests.faults.sites import connect
from tests.faults.test_disks import with_room_for
from tests.support.command import policy_ledger
from tests.support.database import sql
from tests.support.stories import event

NAME, NOTE = b"Holder 1", b"Xaverine"


@pytest.fixture(autouse=True)
def _little_patience(monkeypatch):
    monkeypatch.setattr(base, "WIPE_WAIT_SECONDS", 0.2)


def ended(location):
    """The notes are too long for a row of PostgreSQL, and too random to be compressed."""
    note = "".join(f"{NOTE.decode()}{secrets.token_hex(40)}" for _ in range(11))
    with Ledger(fill(location, Path(), 3)) as ledger:
        ledger.record(event("2002-01-02 death", "A00001"))
        long = "".join(chr(0x4E00 + secrets.randbelow(20_000)) for _ in range(900))
        ledger.correct("A00001", 3, {"date": "2002-01-01", "note": note}, reason=long)
    return location


def erase(location):
    return policy_ledger("--db", location, "erase", "A00001")


def assert_finished_by_another_run(location, stored):
    assert NAME in stored()
    with mock.patch.object(base, "WIPE_WAIT_SECONDS", 30):  # a closed session may linger
        assert erase(location).code == 0
    assert NAME not in stored() and NOTE not in stored() and b"Holder 2" in stored()
    assert sql(location, "SELECT count(*) FROM events WHERE kind = 'erasure'") == [(1,)]
    assert verified(location)


def in_files():
    return b"".join(path.read_bytes() for path in Path().glob("book.db*"))


@pytest.fixture
def on_server(postgresql_server, new_location):
    """A ledger, and a function that reads its database's files."""
    location = ended(new_location("postgresql"))
    ((number,),) = sql(location, "SELECT oid FROM pg_database WHERE datname = current_database()")
    folder = postgresql_server.folder / "data" / "base" / str(number)

    def stored():
        sql(location, "CHECKPOINT")
        return b"".join(path.read_bytes() for path in folder.iterdir())

    toast = "SELECT pg_relation_size(reltoastrelid) > 0 FROM pg_class WHERE relname = 'texts'"
    assert sql(location, toast) == [(True,)] and NOTE in stored()
    return location, stored


def test_a_role_that_does_not_own_the_table_names_the_one_that_does(on_server):
    location, stored = on_server
    role = f"clerk_{secrets.token_hex(4)}"
    sql(location, f"CREATE ROLE {role} LOGIN; GRANT ALL ON ALL TABLES IN SCHEMA public TO {role}")
    outcome = erase(location.replace("ledger@", f"{role}@"))
    assert_refused(outcome, "incomplete", "only the role ledger,", "[erasure_incomplete]")
    assert_finished_by_another_run(location, stored)


@pytest.mark.parametrize("query", ["SELECT 1", "SELECT count(*) FROM texts"])
def test_an_older_transaction_is_named(on_server, query):
    """The first keeps the deleted rows alive, and the second holds the table, as pg_dump does."""
    location, stored = on_server
    with connect(location) as reader:
        reader.execute(f"BEGIN ISOLATION LEVEL REPEATABLE READ; {query}")
        assert_refused(erase(location), f"process {reader.info.backend_pid} (role ledger)")
        reader.execute("ROLLBACK")
    assert_finished_by_another_run(location, stored)


def test_the_planner_keeps_no_salt_and_its_samples_of_texts_are_reported(on_server):
    location, stored = on_server
    ((salt,),) = sql(location, "SELECT salt FROM texts WHERE content LIKE ?", "%Holder 1%")
    sql(location, "ALTER TABLE texts ALTER content SET STATISTICS 100; ANALYZE texts")
    outcome = erase(location)
    assert_refused(outcome, "samples", "[erasure_incomplete]")
    for cure in outcome.err.split("removes with: ")[1].split(". Running")[0].split(";"):
        sql(location, cure)
    assert_finished_by_another_run(location, stored)
    assert salt not in str(sql(location, "SELECT pg_stats::text FROM pg_stats"))


@pytest.mark.parametrize("journal_mode", ["write-ahead"], indirect=True)
def test_a_reader_of_the_file_as_it_was_is_reported(journal_mode):
    with connect(ended("book.db")) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT count(*) FROM texts").fetchall()
        assert_refused(erase("book.db"), "another program", "[erasure_incomplete]")
        reader.execute("ROLLBACK")
        assert_finished_by_another_run("book.db", in_files)


def test_a_delete_that_deletes_nothing_is_noticed():
    keep = "CREATE TRIGGER keep BEFORE DELETE ON texts BEGIN SELECT RAISE(IGNORE); END"
    sql(ended("book.db"), keep)
    assert_refused(erase("book.db"), "did not delete")
    assert sql("book.db", "SELECT position FROM events WHERE kind = 'erasure'") == []


def test_a_disk_too_full_for_the_rewrite_is_reported(file):
    with Ledger(file) as ledger, mock.patch.object(Sqlite, "wipe_free_space", return_value=None):
        ledger.record(event("2002-01-01 death", "A00001"))
        ledger.erase("A00001")  # as if it was cut off after its commit
    outcome = finished(file, "erase", "A00001", **with_room_for(40_000))
    assert_refused(outcome, "disk", "[erasure_incomplete]")
    assert "nothing was recorded" not in outcome.err
    assert erase(file).code == 0 and verified(file)


def test_beside_a_server_no_journal_is_switched_and_none_keeps_the_name(journal_mode, monkeypatch):
    """Windows cannot delete a journal that another connection has open."""
    statements, plain = [], Sqlite._connect

    def traced(driver):
        connection = plain(driver)
        connection.set_trace_callback(statements.append)
        return connection

    with Ledger(ended("book.db")) as server:
        server.record(event("2001-01-01 withdrawal amount=1 note=Last", "A00002"))
        monkeypatch.setattr(Sqlite, "_connect", traced)
        with Ledger("book.db") as other:
            other.erase("A00001")
            assert NAME not in in_files() and NOTE not in in_files()
        switches = {line for line in statements if "journal_mode =" in line}
        assert "VACUUM" in statements and switches <= {"PRAGMA journal_mode = persist"}
        server.record(event("2001-01-02 withdrawal amount=2", "A00002"))
        assert server.verify().ok
    assert [path.name for path in Path().glob("book.db*")] == ["book.db"]


@pytest.mark.parametrize("journal_mode", ["journal"], indirect=True)
def test_a_program_that_leaves_spares_the_journal_of_a_writer(journal_mode):
    with Ledger(ended("book.db")) as leaving, closing(sqlite3.connect("book.db")) as writer:
        leaving.rebuild()
        writer.execute("DELETE FROM layer_states")
        leaving.disconnect()
        assert Path("book.db-journal").exists()

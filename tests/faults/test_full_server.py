"""A full disk under PostgreSQL. A limit on the size of files stands in for it."""

import subprocess

import pytest

from ledger import Ledger, Refusal
from tests.faults.books import event_file, fill, verified, wait_until
from tests.faults.sites import OTHERS, connect, contents
from tests.support import postgresql
from tests.support.stories import event


@pytest.fixture(scope="module")
def server(postgresql_server):
    """Its own, as a log that cannot be written makes a server start again."""
    with postgresql.running_server(durable=True) as own:
        yield own


def leave_room(server, location, size):
    """No file can grow past the size, for the server's process that serves the open ledger."""
    with connect(location) as connection:
        (pid,) = wait_until(
            lambda: len(rows := connection.execute(OTHERS).fetchall()) == 1 and rows
        )
    command = ["prlimit", f"--pid={pid[0]}", f"--fsize={size}"]
    subprocess.run(command, check=True, **postgresql.unprivileged(server.folder))


def test_a_table_that_cannot_grow_refuses_the_batch_until_there_is_room(server, tmp_path):
    location = fill(server.new_database(), tmp_path, 3)
    before, more = contents(location), event_file(tmp_path / "more.csv", 300, "B")
    with Ledger(location) as ledger:
        ledger.seal()
        leave_room(server, location, 64 * 1024)
        with pytest.raises(Refusal, match="could not extend file") as refused:
            ledger.import_file(more)
        assert refused.value.name == "database_failure"
        assert verified(location) and contents(location) == before
        assert ledger.import_file(more).events == 600
        assert ledger.verify().ok


def test_a_log_that_cannot_be_written_acknowledges_nothing(server, tmp_path):
    location = fill(server.new_database(), tmp_path, 3)
    before = contents(location)
    deposit = event("2003-05-06 deposit amount=700 refund=yes reference=bank-1", "A00000")
    with Ledger(location) as ledger:
        ledger.seal()
        leave_room(server, location, 1024 * 1024)  # the log is far past this, and no table is
        with pytest.raises(Refusal) as refused:
            ledger.record(deposit)
        assert refused.value.name == "outcome_unknown"
        # Until it starts again, it may still let in a connection that it is about to end.
        log = server.folder / "log"
        wait_until(lambda: "reinitializing" in log.read_text(), pause=0.1)
        wait_until(lambda: verified(location), pause=0.1)
        assert "could not write to log file" in log.read_text()
        assert contents(location) == before
        assert [ledger.record(deposit).repeated for _ in range(2)] == [False, True]
        assert ledger.verify().ok

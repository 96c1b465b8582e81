"""PostgreSQL goes away while a command writes."""

import os
import subprocess

import pytest

from ledger import Ledger, Refusal
from tests.faults.books import DEPOSIT, assert_refused, event_file, fill, verified
from tests.faults.relay import breaking_at_commit
from tests.faults.sites import ADVISORY_LOCKS, connect, contents
from tests.support import postgresql
from tests.support.command import policy_ledger


@pytest.fixture
def location(new_location, tmp_path):
    return fill(new_location("postgresql"), tmp_path, 3)


def while_recording(mishap):
    """Progress is told when rows are written and not yet committed."""
    return lambda task, *_: mishap() if task == "Recording" else None


def control(server, *arguments):
    owner = server.folder.stat()
    as_owner = {"user": owner.st_uid, "group": owner.st_gid} if os.geteuid() == 0 else {}
    program = [postgresql.programs() / "pg_ctl", "-D", "data", "-l", "log", "-w", *arguments]
    subprocess.run(program, cwd=server.folder, check=True, stdout=subprocess.DEVNULL, **as_owner)


def test_a_server_stopped_in_mid_write_keeps_what_it_acknowledged(request, tmp_path):
    request.getfixturevalue("postgresql_server")  # skips without one; ours is about to crash
    with postgresql.running_server() as server:
        location = fill(server.new_database(), tmp_path, 3)
        before, more = contents(location), event_file(tmp_path / "more.csv", 5, "B")
        crash = while_recording(lambda: control(server, "-m", "immediate", "stop"))
        try:
            with pytest.raises(Refusal) as refused:
                Ledger(location, progress=crash).import_file(more)
            assert refused.value.name == "database_failure"
            assert_refused(policy_ledger("--db", location, *DEPOSIT), "[database_failure]")
        finally:
            control(server, "restart")
        assert verified(location) and contents(location) == before
        assert "Recorded 10 events" in policy_ledger("--db", location, "import", more).err


def test_a_ledger_that_lost_its_connection_in_mid_write_works_again(location, tmp_path):
    mishaps = [f"SELECT pg_terminate_backend(pid, 60000) FROM ({ADVISORY_LOCKS}) AS writers"]

    def cut_off():
        with connect(location) as connection:
            while mishaps:
                connection.execute(mishaps.pop(), [True])

    before, more = contents(location), event_file(tmp_path / "more.csv", 5, "B")
    with Ledger(location, progress=while_recording(cut_off)) as ledger:
        with pytest.raises(Refusal) as refused:
            ledger.import_file(more)
        assert refused.value.name == "database_failure"
        assert contents(location) == before
        assert ledger.import_file(more).events == 10
        assert ledger.verify().ok


@pytest.mark.parametrize("delivered", [True, False])
def test_a_retry_after_an_unknown_outcome_records_once(location, delivered):
    with breaking_at_commit(location, delivered) as line:
        outcome = policy_ledger("--db", line, *DEPOSIT)
    assert_refused(outcome, "[outcome_unknown]", "same reference")
    again = policy_ledger("--db", location, *DEPOSIT)
    assert again.err.startswith("Nothing to do" if delivered else "Recorded event 3")
    with Ledger(location) as ledger:
        assert [row.reference for row in ledger.history("A00000")] == [None, None, "bank-1"]
        assert ledger.verify().ok

"""Ctrl-C, and a reader of the output that goes away."""

import os
import signal
import time
from contextlib import closing

import psutil
import pytest

from ledger.store.database import Database
from tests.faults.books import (
    DEPOSIT,
    event_file,
    fill,
    finished,
    outcome_of,
    started,
    verified,
    wait_until,
)
from tests.faults.sites import ADVISORY_LOCKS, connect, contents, is_file, lock_probe


def assert_interrupted(process):
    outcome = outcome_of(process)
    assert outcome.code == 130 and "Interrupted" in outcome.err, outcome
    assert "Traceback" not in outcome.err


def test_ctrl_c_in_mid_write_records_nothing(location, tmp_path):
    before = contents(fill(location, tmp_path, 3))
    more = event_file(tmp_path / "more.csv", 3000, "B", deposits=9)
    with (
        lock_probe(location) as is_writing,
        started(location, "import", more, held_at="commit") as process,
    ):
        wait_until(is_writing)
        time.sleep(0.1)
        process.send_signal(signal.SIGINT)
        assert_interrupted(process)
    assert verified(location) and contents(location) == before


def is_waiting(process, location):
    if is_file(location):
        return any(file.path == location for file in psutil.Process(process.pid).open_files())
    with connect(location) as connection:
        return connection.execute(ADVISORY_LOCKS, [False]).fetchall()


def test_ctrl_c_ends_the_wait_for_another_writer(location, tmp_path):
    before = contents(fill(location, tmp_path, 3))
    with (
        closing(Database(location)) as other,
        other.writing("other"),
        started(location, *DEPOSIT) as process,
    ):
        wait_until(lambda: is_waiting(process, location), pause=0.02)
        time.sleep(0.3)
        process.send_signal(signal.SIGINT)
        assert_interrupted(process)
    assert contents(location) == before


@pytest.mark.parametrize(
    "arguments",
    [["export"], ["verify"], DEPOSIT],
    ids=lambda a: a[0],
)
def test_a_closed_pipe_ends_the_command_without_noise(file, arguments):
    gone, pipe = os.pipe()
    os.close(gone)
    with os.fdopen(pipe, "w") as output:
        outcome = finished(file, *arguments, stdout=output)
    said = [line for line in outcome.err.splitlines() if not line.endswith("%")]
    said = [line for line in said if not line.endswith("[historical_tariff]")]
    recorded = "Recorded event 3 of policy A00000 at position 403."
    assert outcome.code and said == [recorded] * (arguments == DEPOSIT)
    assert verified(file)

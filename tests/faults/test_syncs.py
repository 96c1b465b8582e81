"""System calls, traced: what is acknowledged has been synced before."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.faults.acknowledging import WRITES, write
from tests.faults.books import PATIENCE_SECONDS, ROOT, wait_until
from tests.faults.payers import fund
from tests.faults.sites import OTHERS, connect
from tests.support import postgresql

pytestmark = pytest.mark.skipif(not shutil.which("strace"), reason="strace is not installed")

WRITING, SYNCING = ("write", "pwrite64", "ftruncate"), ("fsync", "fdatasync")
CALL = re.compile(r"(\w+)\((?:\d+<(.*?)>[,)])?(.*) = \d+$")


class Call(NamedTuple):
    process: str
    name: str
    file: str
    rest: str


def strace(trace, *calls):
    traced = f"trace={','.join(calls)}"
    return ["strace", "-f", "--seccomp-bpf", "-qq", "-y", "-s", "200", "-e", traced, "-o", trace]


def calls_in(trace):
    """Those that succeeded, in the order in which they ended."""
    begun = {}
    for line in Path(trace).read_text().splitlines():
        process, _, text = line.partition(" ")
        text = re.sub(r"^<\.\.\. \w+ resumed>", lambda _: begun[process], text.strip())  # noqa: B023
        if text.endswith(" <unfinished ...>"):
            begun[process] = text.removesuffix(" <unfinished ...>")
        elif match := CALL.match(text):
            yield Call(process, *match.groups(""))


def traced_writes(folder, mode):
    file, trace = str(folder / "ledger.db"), folder / "trace"
    fund(file, 2)
    command = [sys.executable, "-m", "tests.faults.acknowledging", file, mode]
    done = subprocess.run(
        [*strace(trace, *WRITING, *SYNCING, "/^rename"), *command],
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
        timeout=PATIENCE_SECONDS,
    )
    assert done.returncode == 0, done.stderr
    return list(calls_in(trace))


def states_at(calls, is_moment):
    """At each moment: the files written since the one before, and those not synced by now."""
    written, unsynced = set(), set()
    for call in calls:
        if is_moment(call):
            yield written, set(unsynced)
            written = set()
        elif call.name in WRITING and re.search(r"\.db(-wal|-journal)?$|\.partial$", call.file):
            written.add(Path(call.file).name)
            unsynced.add(Path(call.file).name)
        elif call.name in SYNCING:
            unsynced.discard(Path(call.file).name)


def is_acknowledgement(call):
    return call.name == "write" and call.rest.startswith((' "Recorded', ' "Closed'))


def is_naming(call):
    return call.name.startswith("rename") and 'order.xml"' in call.rest


@pytest.mark.parametrize("mode", ["journal", "write-ahead"])
def test_sqlite_syncs_before_each_acknowledgement_and_before_an_orders_file(tmp_path, mode):
    calls = traced_writes(tmp_path, mode)
    log = "ledger.db-wal" if mode == "write-ahead" else "ledger.db-journal"
    states = list(states_at(calls, is_acknowledgement))
    assert [(log in written, unsynced) for written, unsynced in states] == [(True, set())] * WRITES

    (named,) = (number for number, call in enumerate(calls) if is_naming(call))
    *_, (written, unsynced) = states_at(
        calls[: named + 1], lambda call: is_naming(call) or is_acknowledgement(call)
    )
    assert log in written and any(name.startswith(".order.xml") for name in written)
    assert unsynced == set()
    # The order was committed by then, and the name is synced before anybody is told.
    after = calls[named:]
    after = after[: list(map(is_acknowledgement, after)).index(True)]
    assert ("fsync", str(tmp_path)) in [(call.name, call.file) for call in after]
    assert not [call for call in after if call.name in WRITING and call.file.endswith(log)]


def test_the_trace_shows_a_ledger_that_does_not_sync(tmp_path):
    states = states_at(traced_writes(tmp_path, "unsynced"), is_acknowledgement)
    assert ["ledger.db" in unsynced for _, unsynced in states] == [True] * WRITES


def commits_in(trace):
    """For each COMMIT that was answered, whether the log was synced since it was asked for."""
    synced, answers = {}, []
    for process, name, file, rest in calls_in(trace):
        if name == "recvfrom":
            synced[process] = False
        elif name in SYNCING and "/pg_wal/" in file:
            synced = dict.fromkeys(synced, True)
        elif name == "sendto" and "COMMIT\\0" in rest:
            answers.append(synced[process])
    return answers


def commits_once_left(location, trace):
    """An answer arrives before it is traced, but its session cannot end until it is."""
    with connect(location) as connection:
        wait_until(lambda: not connection.execute(OTHERS).fetchall(), pause=0.02)
    return commits_in(trace)


def test_postgresql_syncs_before_it_confirms_even_if_set_not_to(postgresql_server, tmp_path):
    trace = postgresql_server.folder / f"trace-{os.getpid()}"  # where a server's user may write
    tracer = [*strace(trace, *SYNCING, "recvfrom", "sendto"), "--daemonize"]
    with postgresql.running_server(durable=True, under=tracer) as server:
        location = server.new_database()
        server.execute(f"ALTER DATABASE {location.rsplit('/', 1)[1]} SET synchronous_commit = off")
        fund(location, 2)
        before = len(commits_once_left(location, trace))
        write(location)
        ours = commits_once_left(location, trace)
        assert len(ours) >= before + WRITES
        # Another program's commits show that the setting does hold, and that the trace can tell.
        with connect(location) as connection:
            for _ in range(10):
                connection.execute("BEGIN; UPDATE layer_states SET version = version; COMMIT")
        others = commits_once_left(location, trace)[len(ours) :]
    assert all(ours) and len(others) == 10 and not all(others)

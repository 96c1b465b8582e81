"""Work on the whole book gives one result: in one process, in several, or on a Dask cluster."""

import os
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager, suppress
from typing import NamedTuple

import distributed
import psutil
import pytest

from ledger import Ledger, Refusal
from ledger.audit import verification
from ledger.book import pools, workers
from tests.faults.books import ROOT, assert_refused, fill, outcome_of, started, wait_until
from tests.faults.sites import connect, contents
from tests.support.command import policy_ledger
from tests.support.postgresql import free_port
from tests.support.stories import event

POLICIES, IN_A_RANGE, DAY = 80, 4, "2010-12-31"
SCHEDULER = """
import asyncio, sys, distributed
async def serve():
    options = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    async with distributed.Scheduler(host="127.0.0.1", port=int(sys.argv[1]), **options) as server:
        await server.finished()
asyncio.run(serve())
"""
WORKER = """
import asyncio, sys, distributed
async def serve():
    options = {"dashboard": False, "dashboard_address": "127.0.0.1:0", "nthreads": 1}
    async with distributed.Worker(sys.argv[1], host="127.0.0.1", **options) as server:
        await server.finished()
asyncio.run(serve())
"""


class Cluster:
    """A scheduler and its workers, each a process. Nothing restarts a worker that dies."""

    def __init__(self, stack, folder):
        self._stack, self._folder, self.workers = stack, folder, []
        port = free_port()
        self.address = f"tcp://127.0.0.1:{port}"
        self.scheduler = self._start(SCHEDULER, port)

    def _start(self, script, argument):
        own = {"PYTHONPATH": str(ROOT), "DASK_TEMPORARY_DIRECTORY": str(self._folder)}
        with (self._folder / "log").open("a") as log:
            command = [sys.executable, "-c", script, str(argument)]
            process = subprocess.Popen(command, env=os.environ | own, stderr=log, cwd=self._folder)
        self._stack.enter_context(process)
        self._stack.callback(process.kill)
        return process

    def staffed(self, count):
        self.workers = [worker for worker in self.workers if worker.poll() is None]
        self.workers += [
            self._start(WORKER, self.address) for _ in range(count - len(self.workers))
        ]
        with distributed.Client(self.address, timeout=120, set_as_default=False) as client:
            wait_until(lambda: len(client.nthreads()) == count or self._has_lost_one(), pause=0.05)
        assert not self._has_lost_one(), (self._folder / "log").read_text()
        return self

    def _has_lost_one(self):
        return any(worker.poll() is not None for worker in self.workers)

    def tasks_done(self):
        """By each worker."""
        with distributed.Client(self.address, set_as_default=False) as client:
            return client.run(lambda dask_worker: dask_worker.state.executed_count)


@contextmanager
def running_cluster(folder):
    with ExitStack() as stack:
        yield Cluster(stack, folder)


@pytest.fixture(scope="module")
def shared_cluster(tmp_path_factory):
    with running_cluster(tmp_path_factory.mktemp("cluster")) as cluster:
        yield cluster


@pytest.fixture
def cluster(shared_cluster):
    return shared_cluster.staffed(2)


@pytest.fixture(autouse=True)
def _many_ranges(monkeypatch):
    for module in (workers, verification):
        monkeypatch.setattr(module, "POLICIES_IN_A_RANGE", IN_A_RANGE)


class Book(NamedTuple):
    """A ledger whose cache lacks some policies, so that verify and rebuild have work to show."""

    location: str
    values: list
    findings: list
    mended: dict


def book_at(location, folder):
    with Ledger(fill(location, folder, POLICIES)) as ledger:
        ledger.close("2005-12-31")
        values, mended = list(ledger.value(at=DAY)), contents(location)
        with connect(location) as connection:
            connection.execute("DELETE FROM layer_states WHERE policy LIKE '%3'")
        findings = list(ledger.verify().findings)
    assert (len(values), len(findings)) == (POLICIES, POLICIES // 10)
    return Book(location, values, findings, mended)


@pytest.fixture
def book(new_location, tmp_path):
    return book_at(new_location("postgresql"), tmp_path)


def assert_as_in_one_process(name, ledger, book):
    if name == "value":
        assert ledger.value(at=DAY) == book.values
    elif name == "verify":
        result = ledger.verify()
        assert (result.policies, list(result.findings)) == (POLICIES, book.findings)
    else:
        assert ledger.rebuild() == POLICIES
        assert contents(book.location) == book.mended


class Midway:
    """A progress callback that acts once, with most of the ranges still to come."""

    def __init__(self, action):
        self.action, self.happened = action, False

    def __call__(self, task, done, total):
        if done == 6:
            assert total > 3 * done
            self.action()
            self.happened = True


@pytest.mark.long
def test_the_commands_print_the_same_on_a_cluster(cluster, book):
    before = cluster.tasks_done()
    for arguments in (["value", "--at", DAY], ["verify"], ["rebuild"], ["verify"]):
        common = ["--db", book.location, "--processes", 1, *arguments]
        there, here = policy_ledger(*common, "--scheduler", cluster.address), policy_ledger(*common)
        assert there[:2] == here[:2]
    assert there.out.startswith("Everything agrees")
    done = [count - before[worker] for worker, count in cluster.tasks_done().items()]
    assert min(done) > 0 and sum(done) >= 4 * POLICIES // IN_A_RANGE


@pytest.mark.parametrize("name", ["value", "verify", "rebuild"])
@pytest.mark.long
def test_a_cluster_gives_the_same_when_a_worker_is_killed(cluster, book, name):
    def kill():
        cluster.workers[0].kill()
        cluster.workers[0].wait()

    midway = Midway(kill)
    with Ledger(book.location, scheduler=cluster.address, progress=midway) as ledger:
        assert_as_in_one_process(name, ledger, book)
    assert midway.happened


@pytest.mark.long
def test_every_range_is_of_the_position_at_the_start(cluster, book):
    last = book.values[-1].policy
    with Ledger(book.location) as clerk:
        midway = Midway(lambda: clerk.record(event("2008-01-01 withdrawal amount=all", last)))
        with Ledger(book.location, scheduler=cluster.address, progress=midway) as ledger:
            assert ledger.value(at=DAY) == book.values
        assert clerk.value(last, at=DAY)[0].capital == 0


@pytest.mark.long
def test_workers_forget_a_ledger_that_another_has_replaced(cluster, book, postgresql_server):
    with Ledger(book.location, scheduler=cluster.address) as ledger:
        ledger.value(at=DAY)
    postgresql_server.drop(book.location)
    postgresql_server.execute(f"CREATE DATABASE {book.location.rsplit('/', 1)[1]}")
    opening = "1990-01-01 open tariff=staff-pension-1932 birth_date=1960-01-01 sex=m salary=1000"
    with Ledger(book.location) as here, Ledger(book.location, scheduler=cluster.address) as there:
        here.record(event(opening))
        assert there.value(at=DAY) == here.value(at=DAY)


@pytest.mark.long
def test_workers_of_another_release_are_refused(cluster, book, monkeypatch):
    monkeypatch.setattr(pools, "RULES_VERSION", pools.RULES_VERSION + 1)
    outcome = policy_ledger("--db", book.location, "rebuild", "--scheduler", cluster.address)
    assert_refused(outcome, "another release", "[worker_failure]")


@pytest.mark.long
def test_a_cluster_needs_postgresql(shared_cluster, tmp_path):
    file = fill(str(tmp_path / "ledger.db"), tmp_path, 1)
    outcome = policy_ledger("--db", file, "verify", "--scheduler", shared_cluster.address)
    assert_refused(outcome, "needs a ledger in PostgreSQL")


@pytest.mark.long
def test_a_scheduler_that_is_idle_lost_or_gone_is_a_refusal(book, tmp_path, monkeypatch):
    monkeypatch.setattr(pools, "WORKER_WAIT_SECONDS", 0)
    with running_cluster(tmp_path) as cluster:
        arguments = ["--db", book.location, "verify", "--scheduler", cluster.staffed(0).address]
        assert_refused(policy_ledger(*arguments), "no worker")
        midway, address = Midway(cluster.scheduler.kill), cluster.staffed(1).address
        with (
            Ledger(book.location, scheduler=address, progress=midway) as ledger,
            pytest.raises(Refusal, match="the cluster was lost"),
        ):
            ledger.verify()
        monkeypatch.setattr(pools, "SCHEDULER_WAIT_SECONDS", 0.2)
        assert_refused(policy_ledger(*arguments), "no scheduler answers")


def workers_of(pid):
    found = []
    for child in psutil.Process(pid).children():
        with suppress(psutil.Error):
            # Started anew, or forked by the command.
            if "--multiprocessing-fork" in child.cmdline() or "verify" in child.cmdline():
                found.append(child)
    return found


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize(("name", "kind"), [("verify", "postgresql"), ("rebuild", "sqlite")])
@pytest.mark.long
def test_local_processes_give_the_same_when_they_are_killed(new_location, tmp_path, name, kind):
    book, others = book_at(new_location(kind), tmp_path), workers_of(os.getpid())

    def own():
        return [worker for worker in workers_of(os.getpid()) if worker not in others]

    def kill():
        assert len(own()) == 2
        for worker in own():
            worker.kill()

    midway = Midway(kill)
    with Ledger(book.location, processes=2, progress=midway) as ledger:
        assert_as_in_one_process(name, ledger, book)
    assert midway.happened and own() == []


@pytest.mark.long
def test_a_part_that_kills_every_process_is_a_refusal():
    with pytest.raises(Refusal, match="ended with code -9"):
        list(workers.Workers(2).shared(signal.raise_signal, [signal.SIGKILL]))


@pytest.fixture(scope="module")
def large_file(tmp_path_factory):
    """Enough policies for the command, with its own size of range, to share the work."""
    folder = tmp_path_factory.mktemp("large")
    size = workers.POLICIES_IN_A_RANGE * (workers._FEWEST_PARTS_TO_SHARE - 1)
    return fill(str(folder / "ledger.db"), folder, size)


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGINT], ids=lambda ending: ending.name)
@pytest.mark.long
def test_the_workers_end_with_their_command(ending, large_file):
    with started(large_file, "--processes", 2, "verify", held_at="progress") as command:
        wait_until(lambda: len(workers_of(command.pid)) == 2)
        children = psutil.Process(command.pid).children()
        # A terminal sends Ctrl-C to all of a command's processes; a kill hits only one.
        (os.killpg if ending == signal.SIGINT else os.kill)(command.pid, ending)
        outcome = outcome_of(command)
    wait_until(lambda: all(map(has_ended, children)))
    assert outcome.code == (130 if ending == signal.SIGINT else -ending)
    assert ending == signal.SIGKILL or "Traceback" not in outcome.err

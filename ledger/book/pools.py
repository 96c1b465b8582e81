"""Other processes to run a function in: on this machine, or on a Dask cluster.

The functions only read, so one whose process is lost is simply run again.
"""

from __future__ import annotations

import gc
import multiprocessing
import os
import pickle
import signal
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from engine import RULES_VERSION
from engine.policy.packing import PACKING_VERSION
from engine.refusals import Refusal
from ledger.refusals import MissingExtra

SCHEDULER_WAIT_SECONDS = 10
WORKER_WAIT_SECONDS = 60
_MOST_ATTEMPTS = 3

Call = Callable[[], Any]


class WorkerFailure(Refusal):
    """The worker processes or their scheduler cannot be reached, or keep dying."""


class Pool(NamedTuple):
    start: Callable[[Call], Call]  # returns a call that waits for the result
    width: int


@contextmanager
def local_pool(processes: int, *, forked: bool = False) -> Iterator[Pool]:
    """Each process has a pipe of its own and a thread that minds it.

    The standard library's pools share one pipe, and hang if a process dies while writing to it.
    A fork starts at once, but inherits all: this process must have no connection and no thread.
    """
    crew = _Crew(processes if forked else 0)
    minders = ThreadPoolExecutor(processes)

    def start(call: Call) -> Call:
        return partial(_unpacked, minders.submit(crew.run, pickle.dumps(call)).result)

    try:
        yield Pool(start, processes)
    finally:
        crew.dismiss()
        minders.shutdown(cancel_futures=True)


class _Crew:
    """One process for each thread that asks."""

    def __init__(self, forks: int) -> None:
        self._forks = [_fork() for _ in range(forks)]
        self._lock = threading.Lock()
        self._members: dict[int, tuple[Any, Connection]] = {}
        self._dismissed = False

    def run(self, call: bytes) -> bytes:
        for _ in range(_MOST_ATTEMPTS):
            process, pipe = self._member()
            with suppress(EOFError, OSError):
                pipe.send_bytes(call)
                return pipe.recv_bytes()
            with self._lock:
                del self._members[threading.get_ident()]
                process.join()
            if process.exitcode >= 0:  # it was not killed, so another would fare no better
                break
        raise WorkerFailure(
            f"a worker process ended with code {process.exitcode}, perhaps for lack of memory; "
            "try --processes 1"
        )

    def dismiss(self) -> None:
        with self._lock:
            self._dismissed = True
            for process, _ in (*self._members.values(), *self._forks):
                process.kill()
                process.join()

    def _member(self) -> tuple[Any, Connection]:
        with self._lock:
            if self._dismissed:
                raise CancelledError
            if threading.get_ident() not in self._members:
                self._members[threading.get_ident()] = (
                    self._forks.pop() if self._forks else _spawn()
                )
            return self._members[threading.get_ident()]


def _spawn() -> tuple[Any, Connection]:
    if os.name == "posix":
        # Ctrl-C is the parent's to handle, also while a worker starts. Workers inherit this
        # thread's mask, which starting the tracker would clear.
        resource_tracker.ensure_running()
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    return _start("spawn")


def _fork() -> tuple[Any, Connection]:
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        return _start("fork")
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _start(method: str) -> tuple[Any, Connection]:
    context: Any = multiprocessing.get_context(method)
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=(theirs,), daemon=True)
    with theirs:
        process.start()
    return process, ours


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(100_000)
    threading.Thread(target=_leave_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            pipe.send_bytes(_answer(pipe.recv_bytes()))


def _leave_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


def _answer(call: bytes) -> bytes:
    try:
        return pickle.dumps((pickle.loads(call)(), None))
    except Exception as error:
        if not isinstance(error, Refusal):
            error.add_note(traceback.format_exc())
        return pickle.dumps((None, error))


def _unpacked(answer: Callable[[], bytes]) -> Any:
    result, error = pickle.loads(answer())
    if error is not None:
        raise error
    return result


@contextmanager
def cluster_pool(scheduler: str) -> Iterator[Pool]:
    try:
        import distributed
    except ImportError:
        raise MissingExtra("a scheduler needs the extra: install .[cluster]") from None
    dask: Any = distributed
    try:
        client = dask.Client(scheduler, timeout=SCHEDULER_WAIT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise WorkerFailure(f"no scheduler answers: {error}", field="scheduler") from None

    @contextmanager
    def translated() -> Iterator[None]:
        try:
            yield
        except dask.KilledWorker:
            cause = "one range has ended several workers, perhaps for lack of memory"
            raise WorkerFailure(cause, field="scheduler") from None
        except Refusal:
            raise
        except Exception as error:
            if client.status == "running" and not isinstance(error, CancelledError | OSError):
                raise
            raise WorkerFailure(f"the cluster was lost: {error}", field="scheduler") from None

    def start(call: Call) -> Call:
        # As bytes, which Dask does not search for tasks, and another release does not unpack.
        task = partial(_under_versions, (RULES_VERSION, PACKING_VERSION), pickle.dumps(call))
        with translated():
            return partial(wait, client.submit(task, pure=False))

    def wait(future: Any) -> Any:
        """Dask itself would wait for ever on a cluster without workers."""
        staffed_at = time.monotonic()
        with translated():
            while True:
                with suppress(TimeoutError):
                    return future.result(timeout=1)
                if future.done():
                    return future.result()
                if client.nthreads():
                    staffed_at = time.monotonic()
                elif time.monotonic() - staffed_at > WORKER_WAIT_SECONDS:
                    cause = f"the scheduler has had no worker for {WORKER_WAIT_SECONDS} seconds"
                    raise WorkerFailure(cause, field="scheduler")

    with client:
        with translated():
            width = max(sum(client.nthreads().values()), 2)
        yield Pool(start, width)


def _under_versions(versions: tuple[int, int], call: bytes) -> Any:
    if versions != (RULES_VERSION, PACKING_VERSION):
        cause = "a worker has another release of policy-ledger, whose figures could differ"
        raise WorkerFailure(cause, field="scheduler")
    return pickle.loads(call)()

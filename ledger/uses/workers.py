"""Running one function over many parts of the book: here, on local cores, or on a cluster."""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, TypeVar

from engine.fields import read_key
from engine.refusals import Refusal, UnknownPolicy
from ledger.refusals import DatabaseFailure, MissingExtra
from ledger.store.reader import Selection
from ledger.uses.book import Book, Progress

Result = TypeVar("Result")

POLICIES_IN_A_RANGE = 2000
# Starting processes takes longer than this many parts do.
_FEWEST_PARTS_TO_SHARE = 5


@dataclass(frozen=True)
class Workers:
    processes: int = 1
    scheduler: str | None = None
    progress: Progress | None = None

    def tell(self, task: str, done: int, total: int | None = None) -> None:
        if self.progress:
            self.progress(task, done, total)

    def over(
        self,
        task: str,
        book: Book,
        function: Callable[..., Result],
        parts: Sequence[Any],
        *arguments: Any,
    ) -> Iterator[Result]:
        """`function(book, part, *arguments)` for each part, in the order of the parts."""
        results: Iterable[Result]
        if self.scheduler and book.database.driver.path:
            cause = "a cluster needs a ledger in PostgreSQL, which every worker can reach"
            raise DatabaseFailure(cause, field="scheduler")
        if self.scheduler or (self.processes > 1 and len(parts) >= _FEWEST_PARTS_TO_SHARE):
            address = book.database.driver.address
            results = self.shared(_with_book, parts, address, function, arguments)
        else:
            results = (function(book, part, *arguments) for part in parts)
        for done, result in enumerate(results, 1):
            self.tell(task, done, len(parts))
            yield result

    def shared(
        self, function: Callable[..., Result], parts: Iterable[Any], *arguments: Any
    ) -> Generator[Result, None, None]:
        """`function(part, *arguments)` in other processes, only a few parts ahead."""
        with self._pool() as (submit, width):
            running: deque[Any] = deque()
            for part in parts:
                running.append(submit(function, part, *arguments))
                if len(running) > 2 * width:
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()

    @contextmanager
    def _pool(self) -> Iterator[tuple[Callable[..., Any], int]]:
        if self.scheduler:
            with _cluster(self.scheduler) as pool:
                yield pool
            return
        import multiprocessing
        from concurrent.futures import ProcessPoolExecutor

        # A fork would inherit open connections and locks.
        context = multiprocessing.get_context("spawn")
        executor = ProcessPoolExecutor(self.processes, context, initializer=_start_worker)
        try:
            yield executor.submit, self.processes
        finally:
            executor.shutdown(cancel_futures=True)


@contextmanager
def _cluster(scheduler: str) -> Iterator[tuple[Callable[..., Any], int]]:
    try:
        import distributed
    except ImportError:
        raise MissingExtra("a scheduler needs the extra: install .[cluster]") from None
    connect: Any = distributed.Client
    try:
        client = connect(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise DatabaseFailure(f"no scheduler answers: {error}", field="scheduler") from None
    with client:
        # Dask would look into tuples for tasks, and turn them into other types.
        def submit(function: Callable[..., Any], *arguments: Any) -> Any:
            return client.submit(partial(function, *arguments), pure=False)

        yield submit, max(sum(client.nthreads().values()), 2)


def _start_worker() -> None:
    import gc
    import multiprocessing
    import signal

    def leave_with_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(100_000)
    threading.Thread(target=leave_with_parent, daemon=True).start()


@lru_cache(maxsize=1)
def _book_at(address: str) -> Book:
    return Book(address)


def _with_book(
    part: Any, address: str, function: Callable[..., Result], arguments: tuple[Any, ...]
) -> Result:
    return function(_book_at(address), part, *arguments)


def selections(book: Book, policies: Sequence[str], position: int) -> Sequence[Selection]:
    """The whole book in ranges, or the policies named, each of which must be known."""
    with book.database.reading() as reader:
        if not policies:
            return reader.ranges(POLICIES_IN_A_RANGE)
        names = sorted({policy_name(policy) for policy in policies})
        known = set(reader.known(names, position))
    for name in names:
        if name not in known:
            raise unknown_policy(name)
    size = POLICIES_IN_A_RANGE
    return [names[start : start + size] for start in range(0, len(names), size)]


def policy_name(given: str) -> str:
    try:
        return read_key(given)
    except Refusal as refusal:
        raise refusal.at(field="policy") from None


def unknown_policy(name: str) -> UnknownPolicy:
    return UnknownPolicy("the ledger has no such policy", policy=name)

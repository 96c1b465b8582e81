"""Running one function over many parts of the book: here, on local cores, or on a cluster."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any, TypeVar

from engine.refusals import UnknownPolicy
from ledger import process
from ledger.book.book import Book, Progress
from ledger.refusals import DatabaseFailure
from ledger.store.reader import Selection

if TYPE_CHECKING:
    from ledger.book.pools import Pool

Result = TypeVar("Result")

POLICIES_IN_A_RANGE = 2000
# Starting processes takes longer than this many parts do.
_FEWEST_PARTS_TO_SHARE = 5


@dataclass(frozen=True)
class Workers:
    processes: int = 1
    scheduler: str | None = None
    progress: Progress | None = None
    pool: Pool | None = None  # see `standing_by`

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
        if self.scheduler and book.database.driver.path:
            cause = "a cluster needs a ledger in PostgreSQL, which every worker can reach"
            raise DatabaseFailure(cause, field="scheduler")
        if self.scheduler or (self.processes > 1 and len(parts) >= _FEWEST_PARTS_TO_SHARE):
            with_book = _with_new_book if self.scheduler else _with_kept_book
            address = book.database.driver.address
            forked = self.can_fork(book)
            if forked:
                book.database.close()
            call = partial(with_book, address, function)
            results = self.shared(call, parts, *arguments, forked=forked)
        else:
            results = (function(book, part, *arguments) for part in parts)
        with closing(results):
            for done, result in enumerate(results, 1):
                self.tell(task, done, len(parts))
                yield result

    @contextmanager
    def standing_by(self, book: Book) -> Iterator[Workers]:
        """For work on the whole book under its lock, by when it would be too late to fork."""
        if self.processes > 1 and self.can_fork(book) and _is_large(book):
            from ledger.book.pools import local_pool

            book.database.close()
            with local_pool(self.processes, forked=True) as pool:
                yield replace(self, pool=pool)
        else:
            yield self

    def can_fork(self, book: Book) -> bool:
        """Which spares each worker its start-up."""
        return process.can_fork() and not self.scheduler and book.database.is_idle

    def shared(
        self,
        function: Callable[..., Result],
        parts: Iterable[Any],
        *arguments: Any,
        forked: bool = False,
    ) -> Generator[Result, None, None]:
        """`function(part, *arguments)` in other processes, only a few parts ahead."""
        from ledger.book.pools import cluster_pool, local_pool

        pools: AbstractContextManager[Pool]
        if self.pool:
            pools = nullcontext(self.pool)
        elif self.scheduler:
            pools = cluster_pool(self.scheduler)
        else:
            pools = local_pool(self.processes, forked=forked)
        with pools as pool:
            running: deque[Callable[[], Result]] = deque()
            for part in parts:
                running.append(pool.start(partial(function, part, *arguments)))
                if len(running) > 2 * pool.width:
                    yield running.popleft()()
            while running:
                yield running.popleft()()


def _is_large(book: Book) -> bool:
    return len(selections(book, (), 0)) >= _FEWEST_PARTS_TO_SHARE


@lru_cache(maxsize=1)
def _book_at(address: str) -> Book:
    return Book(address)


def _with_kept_book(address: str, function: Callable[..., Result], *arguments: Any) -> Result:
    return function(_book_at(address), *arguments)


def _with_new_book(address: str, function: Callable[..., Result], *arguments: Any) -> Result:
    """A cluster's worker outlives the command, and another ledger may come to that address."""
    book = Book(address)
    with closing(book.database):
        return function(book, *arguments)


def selections(book: Book, policies: Sequence[str], position: int) -> Sequence[Selection]:
    """The whole book in ranges, or the policies named, each of which must be known."""
    with book.database.reading() as reader:
        if not policies:
            return reader.ranges(POLICIES_IN_A_RANGE)
        names = sorted(set(policies))
        known = set(reader.known(names, position))
    for name in names:
        if name not in known:
            raise unknown_policy(name)
    size = POLICIES_IN_A_RANGE
    return [names[start : start + size] for start in range(0, len(names), size)]


def unknown_policy(name: str) -> UnknownPolicy:
    return UnknownPolicy("the ledger has no such policy", policy=name)

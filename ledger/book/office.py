"""What an operation is given: an `Office` to act in, or a `Scope` to report on."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from ledger.book.arguments import meant_policy
from ledger.book.book import Book, KnownAt
from ledger.book.workers import Result, Workers, selections
from ledger.store.reader import Head


class Office(NamedTuple):
    """The book, the workers and the user of one `Ledger`."""

    book: Book
    workers: Workers
    user: str

    def scope(self, policies: Sequence[str] = (), known_at: KnownAt = None) -> Scope:
        head = self.book.pin(known_at)
        names = [meant_policy(self.book, policy) for policy in policies]
        return Scope(self.book, self.workers, names, head)


class Scope(NamedTuple):
    """Some policies, or all if none is named, as known at one position."""

    book: Book
    workers: Workers
    policies: Sequence[str]
    head: Head

    def over(self, task: str, function: Callable[..., Result], *arguments: Any) -> Iterator[Result]:
        """`function(book, selection, *arguments, position)` for each part of it."""
        position = self.head.position
        parts = selections(self.book, self.policies, position)
        return self.workers.over(task, self.book, function, parts, *arguments, position)

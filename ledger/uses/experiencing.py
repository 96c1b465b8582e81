from __future__ import annotations

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from ledger.reports import Report
from ledger.store.reader import Head
from ledger.uses.book import Book
from ledger.uses.workers import Workers


class Experience(NamedTuple):
    currency: str


def experience(
    book: Book, workers: Workers, policies: Sequence[str], first: date, last: date, head: Head
) -> Report[Experience]:
    raise NotImplementedError

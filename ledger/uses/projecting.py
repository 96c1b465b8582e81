from __future__ import annotations

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from ledger.reports import Report
from ledger.store.reader import Head
from ledger.uses.book import Book
from ledger.uses.workers import Workers


class Cashflow(NamedTuple):
    currency: str


def cashflows(
    book: Book, workers: Workers, policies: Sequence[str], day: date, head: Head
) -> Report[Cashflow]:
    raise NotImplementedError

from __future__ import annotations

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import NamedTuple

from ledger.reports import Report
from ledger.store.reader import Head
from ledger.uses.book import Book
from ledger.uses.workers import Workers


class Revalued(NamedTuple):
    currency: str


def revalue(
    book: Book,
    workers: Workers,
    policies: Sequence[str],
    day: date,
    head: Head,
    basis: Path | None,
    interest_shift: float,
) -> Report[Revalued]:
    raise NotImplementedError

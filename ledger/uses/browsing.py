from __future__ import annotations

from ledger.uses.book import Book
from ledger.uses.workers import Workers


class Browsing:
    def __init__(self, book: Book, workers: Workers) -> None:
        self._book, self._workers = book, workers

from __future__ import annotations

from ledger.uses.book import Book


class Accounts:
    def __init__(self, book: Book) -> None:
        self._book = book

"""Each entry's vouchers. They follow from what was known at that entry, so they never change."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from engine.items.postings import Voucher, vouchers
from ledger.accounts.bills import surcharges
from ledger.accounts.opening import bank_openings
from ledger.accounts.reserves import close_vouchers
from ledger.book.book import Book
from ledger.book.catalogue import CLOSE, PAY_RUN
from ledger.book.office import Scope
from ledger.book.registers import Record
from ledger.book.workers import selections
from ledger.money import journal
from ledger.money.stored import decoded
from ledger.store.reader import Reader, Selection


class Extent(NamedTuple):
    """ISO dates, both included, and the position after which entries count."""

    first: str
    last: str
    after: int

    def meets(self, first: str, last: str) -> bool:
        return bool(last) and first <= self.last and last >= self.first


class Posted(NamedTuple):
    """Some of one entry's vouchers."""

    entry: int
    title: str
    vouchers: list[Voucher]


def posted(scope: Scope, extent: Extent) -> Iterator[Posted]:
    """In the order of recording. An entry with no day in the extent is not read."""
    book, position = scope.book, scope.head.position
    named = selections(book, scope.policies, position) if scope.policies else None
    closes = {
        close.position: close
        for close in book.entries(CLOSE)
        if extent.after < close.position <= position and extent.meets(close.date, close.date)
    }
    parts = named or (selections(book, (), position) if closes else ())
    with book.database.reading() as reader:
        entries = {entry.position: entry for entry in journal.entries(reader, position)}
        openings = {} if named else bank_openings(reader, list(entries.values()), position)
        for at in sorted(at for at in (*closes, *entries) if at > extent.after):
            pages: list[list[Voucher]] | Iterator[list[Voucher]] = []
            if close := closes.get(at):
                title = f"close of {close.date}"
                pages = (list(close_vouchers(book, reader, close, part)) for part in parts)
            else:
                entry = entries[at]
                title = title_of(book, entry)
                if own := [v for v in openings.get(at, ()) if extent.meets(v.day, v.day)]:
                    yield Posted(at, title, own)
                if extent.meets(entry.values["first_day"], entry.values["last_day"]):
                    pages = _of_moves(book, reader, at, named)
            for page in pages:
                yield Posted(at, title, [v for v in page if extent.first <= v.day <= extent.last])


def title_of(book: Book, entry: Record) -> str:
    """An entry of money as the commands name it."""
    values = entry.values
    if entry.kind == journal.ITEMS:
        return f"pay-run {len(book.catalogue.entries(PAY_RUN, values['run']))}"
    kind = entry.kind.replace("_", "-")
    if "undoes" in values:
        return f"{kind} of entry {values['undoes']}"
    return f"{kind} {values['number']}" if "number" in values else kind


def _of_moves(
    book: Book, reader: Reader, position: int, named: Sequence[Selection] | None
) -> Iterator[list[Voucher]]:
    pages = (
        (reader.details(position, part) for part in named)
        if named
        else reader.detail_pages(position)
    )
    for page in pages:
        moves = [move for policy, content in page for move in decoded(policy, content)]
        yield list(vouchers(moves, surcharges(book, reader, position, moves)))

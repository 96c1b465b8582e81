"""What a close books: each policy's reserve, less that of the close before."""

from __future__ import annotations

from collections.abc import Iterator

from engine.events import Takeover
from engine.items.postings import Reserve, Voucher, reserve_lines, unpaid_parts
from ledger.book.book import Book
from ledger.book.catalogue import CLOSE
from ledger.book.streams import by_policy, replay_of
from ledger.money.releases import Runs, day_of
from ledger.people.office import office_at
from ledger.store.reader import Reader, Selection
from ledger.store.schema import Entry, StoredEvent
from ledger.valuation.closes import closed_reserves
from ledger.valuation.values import CURRENCY, POLICY, TOTAL_RESERVE, value_packed

# By policy and currency, since a correction can change a policy's tariff.
Reserves = dict[tuple[str, str], Reserve]
_COLUMNS = POLICY, CURRENCY, TOTAL_RESERVE


def close_vouchers(book: Book, reader: Reader, close: Entry, part: Selection) -> Iterator[Voucher]:
    earlier = book.catalogue.entries(CLOSE, close.position - 1)[-1:]
    history_end = _history_end(book, reader, close)
    rows = reader.stored_events(part, close.position) if history_end < close.date else []
    closed = _closed(book, reader, close, part, rows)
    before = opening = _closed(book, reader, earlier[0], part, rows) if earlier else {}
    if history_end >= close.date:
        opening = closed
    elif history_end > (earlier[0].date if earlier else ""):
        names, records = book.packed(reader, part, close.position)
        chunk = value_packed(names, records, day_of(history_end), close.position, book.curves)
        unpaid = _unpaid(book, rows, history_end)
        opening = {key: Reserve(0, each.strengthening) for key, each in before.items()}
        for name, currency, total in zip(*(chunk[n] for n in _COLUMNS), strict=True):
            kept = opening.get((name, currency), Reserve()).strengthening
            opening[name, currency] = Reserve(total, kept, *unpaid.get(name, ()))
    nothing = Reserve()
    for key in sorted({*before, *opening, *closed}):
        states = (each.get(key, nothing) for each in (before, opening, closed))
        for text, lines in reserve_lines(*states).items():
            if any(lines.values()):
                yield Voucher(close.date, *key, text, "", lines)


def _history_end(book: Book, reader: Reader, close: Entry) -> str:
    """The last day whose payments have no postings, as known at the close."""
    runs, end = Runs.at(reader, book.catalogue, close.position), ""
    if not runs or office_at(reader, close.position) is None:
        return close.date
    for run in runs:
        if not run.is_settled:
            break
        end = max(end, run.date)
    return end


def _closed(
    book: Book, reader: Reader, close: Entry, part: Selection, rows: list[StoredEvent]
) -> Reserves:
    unpaid = _unpaid(book, [row for row in rows if row.position < close.position], close.date)
    return {
        (name, currency): Reserve(total, strengthening, *unpaid.get(name, ()))
        for name, currency, _, total, strengthening in closed_reserves(reader, close, part)
    }


def _unpaid(book: Book, rows: list[StoredEvent], day: str) -> dict[str, tuple[int, int]]:
    tariffs = book.catalogue.tariff
    has_costs = any(tariffs(name).costs.has_initial for name in list(book.catalogue.definitions))
    return {
        name: unpaid_parts(policy, day_of(day))
        for name, own in by_policy(rows)
        if has_costs or any(row.kind == Takeover.kind for row in own)
        if (policy := replay_of(own, tariffs).policy)
    }

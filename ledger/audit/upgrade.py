"""Rebuilding the cache of layer states, and upgrading the format."""

from __future__ import annotations

from engine.policy.packing import PACKING_VERSION
from ledger.book.book import Book
from ledger.book.office import Office
from ledger.book.streams import by_policy, cache_row
from ledger.book.workers import selections
from ledger.money import balances
from ledger.store.reader import PolicyRange
from ledger.store.schema import CacheRow


def rebuild_part(book: Book, policies: PolicyRange, position: int) -> list[CacheRow]:
    rows = book.stored_events(policies, position)
    return [cache_row(own, book.catalogue.tariff) for _, own in by_policy(rows)]


def rebuild(office: Office) -> int:
    """Each range is replaced in a transaction of its own, so writers can go on meanwhile."""
    book, workers, _ = office
    position, count = book.pin().position, 0
    parts = selections(book, (), position)
    rebuilt = workers.over("Rebuilding", book, rebuild_part, parts, position)
    for part, rows in zip(parts, rebuilt, strict=True):
        assert isinstance(part, PolicyRange)
        with book.database.writing("") as writer:
            by_name = {row.policy: row for row in rows}
            if changed := writer.changed_since(part, position):
                book.catalogue.refresh(writer)
                for name, own in by_policy(writer.stored_events(changed)):
                    by_name[name] = cache_row(own, book.catalogue.tariff)
            writer.replace_states(part, list(by_name.values()))
        count += len(by_name)
    with book.database.writing("") as writer:
        balances.rebuild(writer)
    return count


def upgrade(office: Office) -> tuple[str | None, str]:
    """The format before and after. States that another release cached are rebuilt."""
    database = office.book.database
    before = database.format()
    database.upgrade()
    with database.reading() as reader:
        is_stale = reader.has_other_packing(PACKING_VERSION)
    if is_stale:
        rebuild(office)
    return before, str(database.format())

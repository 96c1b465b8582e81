"""Rebuilding the cache of layer states, and upgrading the format."""

from __future__ import annotations

from engine.policy.packing import PACKING_VERSION
from ledger.book.book import Book
from ledger.book.streams import by_policy, cache_row
from ledger.book.workers import Workers, selections
from ledger.store.reader import PolicyRange
from ledger.store.writer import CacheRow


def rebuild_part(book: Book, policies: PolicyRange, position: int) -> list[CacheRow]:
    with book.database.reading() as reader:
        facts = reader.facts(policies, position)
        book.catalogue.refresh(reader)
    return [cache_row(own, book.catalogue.tariff) for _, own in by_policy(facts)]


def rebuild(book: Book, workers: Workers) -> int:
    """Each range is replaced in a transaction of its own, so writers can go on meanwhile."""
    position, count = book.pin().position, 0
    parts = selections(book, (), position)
    rebuilt = workers.over("Rebuilding", book, rebuild_part, parts, position)
    for part, rows in zip(parts, rebuilt, strict=True):
        assert isinstance(part, PolicyRange)
        with book.database.writing("") as writer:
            by_name = {row[0]: row for row in rows}
            if changed := writer.changed_since(part, position):
                book.catalogue.refresh(writer)
                for name, own in by_policy(writer.facts(changed)):
                    by_name[name] = cache_row(own, book.catalogue.tariff)
            writer.replace_states(part, list(by_name.values()))
        count += len(by_name)
    return count


def upgrade(book: Book, workers: Workers) -> tuple[str | None, str]:
    """The format before and after. States that another release cached are rebuilt."""
    before = book.database.format()
    book.database.upgrade()
    with book.database.reading() as reader:
        is_stale = reader.has_other_packing(PACKING_VERSION)
    if is_stale:
        rebuild(book, workers)
    return before, str(book.database.format())

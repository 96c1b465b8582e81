"""Holders' names beside a report's policies. They are looked up each time, and never stored."""

from __future__ import annotations

from typing import Any

from engine.refusals import InvalidValue
from ledger.book.book import Book
from ledger.book.holders import holders
from ledger.book.workers import POLICIES_IN_A_RANGE
from ledger.reports import Report


def with_names(book: Book, report: Report[Any]) -> Report[Any]:
    """Each name is the one known at the report's position, unless it has been erased since."""
    columns = [column.name for column in report.columns]
    if "policy" not in columns:
        raise InvalidValue("this report lists no policies to name", field="names")
    if "name" in columns:
        return report
    position = report.facts.get("position")
    if position is None:
        position = book.pin().position

    def names(policies: list[str | None]) -> list[str | None]:
        distinct = sorted(set(filter(None, policies)))
        found: dict[str | None, str | None] = {}
        for start in range(0, len(distinct), POLICIES_IN_A_RANGE):
            part = holders(book, distinct[start : start + POLICIES_IN_A_RANGE], position)
            found.update((policy, holder.name) for policy, holder in part.items())
        return list(map(found.get, policies))

    return report.with_text("name", lambda chunk: names(chunk[columns.index("policy")]))

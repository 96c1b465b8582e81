"""A report's headings, title and words in the reader's language."""

from __future__ import annotations

import re
from collections.abc import Iterator
from datetime import date
from typing import Any

from engine.events import RECORDABLE
from engine.refusals import InvalidValue, choices, quoted
from ledger.languages import LANGUAGES, catalogue, english
from ledger.reports import Chunk, Report

# These hold the ledger's own names, and these its own sentences.
# All others may hold a user's text, which is never changed.
_WORDED_COLUMNS = (
    *("status", "direction", "kind", "cause", "risk", "line", "register"),
    *("event", "step", "figure", "field", "state", "role", "check", "matched"),
)
_SAID_COLUMNS = (
    *("formula", "place", "why", "hold", "Posting.text", "OpenByAge.age"),
    *("StatementLine.note", "TrailStep.details", "InSuspense.offer"),
)
_IN_A_CURRENCY = re.compile(r"(.+)_([A-Z]{3})")


class Wording:
    """Without a language, everything keeps the name that programs know it by."""

    def __init__(self, language: str | None = None) -> None:
        self.language = None if language is None else language.strip().lower()
        if self.language is not None and self.language not in LANGUAGES:
            cause = f"{quoted(language)} is unknown; {choices(self.language, LANGUAGES)}"
            raise InvalidValue(cause, field="language")
        self._catalogue = catalogue(self.language or "en")
        self.date_format = self._catalogue.language.date_format

    def heading(self, column: str) -> str:
        if self.language is None:
            return column
        known = english.SYMBOLS.get(column) or self._find("column", column)
        return known or self._catalogue.label(column) or _spaced(column).capitalize()

    def fact(self, name: str) -> str:
        if self.language is not None and (match := _IN_A_CURRENCY.fullmatch(name)):
            return f"{self.fact(match[1])} {match[2]}"
        known = self._find("fact", name) or self._find("column", name)
        return known or self._catalogue.label(name) or _spaced(name)

    def frame(self, text: str, *parts: object) -> str:
        """A word or phrase around the rows."""
        return (self._find("frame", text) or text).format(*parts)

    def day(self, day: date) -> str:
        return self._catalogue.day(day)

    def title(self, report: Report[Any]) -> str:
        return self.said(report.title)

    def chunks(self, report: Report[Any]) -> Iterator[Chunk]:
        """The rows with the ledger's own words, such as a status, translated."""
        for chunk in report.chunks():
            yield [
                self._words(report, column.name, cells)
                for column, cells in zip(report.columns, chunk, strict=True)
            ]

    def totals(self, report: Report[Any]) -> list[list[Any]]:
        """The rows of totals, worded as the other rows are."""
        return [
            [
                self._words(report, column.name, [cell])[0]
                for column, cell in zip(report.columns, row, strict=True)
            ]
            for row in report.totals
        ]

    def for_import(self, column: str, word: str | None = None) -> str:
        """A column's heading, or a word in that column, as `import` knows it in this language."""
        name = column if word is None else f"{column}.{word}"
        known = self._catalogue.name("import", name) or self._catalogue.label(name)
        return known or (word and self._catalogue.label(word)) or word or column

    def said(self, text: str) -> str:
        return self._catalogue.text(text)

    def _words(self, report: Report[Any], column: str, cells: list[Any]) -> list[Any]:
        names = {column, f"{report.row_type.__name__}.{column}"}
        if not self.language or names.isdisjoint((*_WORDED_COLUMNS, *_SAID_COLUMNS)):
            return cells
        words = {cell: self._word(column, cell) for cell in set(cells) if isinstance(cell, str)}
        return [words.get(cell, cell) for cell in cells]

    def _word(self, column: str, cell: str) -> str:
        if column == "event" and cell in RECORDABLE:
            return self.for_import(column, cell)
        if column in _WORDED_COLUMNS:
            label, name = self._catalogue.label, cell.replace(" ", "_")
            if known := self._find("word", cell) or label(f"{column}.{name}") or label(name):
                return known
        return self.said(cell)

    def _find(self, sort: str, name: str) -> str | None:
        if self.language is None:
            return None
        return self._catalogue.name(sort, name) or english.NAMES[sort].get(name)


def _spaced(name: str) -> str:
    return name.replace("_", " ")

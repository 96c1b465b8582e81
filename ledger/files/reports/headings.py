"""A report's headings, title and words in the reader's language."""

from __future__ import annotations

import re
from collections.abc import Iterator
from datetime import date
from typing import Any

from engine.refusals import InvalidValue, choices, quoted
from ledger.languages import LANGUAGES, catalogue, english
from ledger.reports import Chunk, Report

# These hold the ledger's own names, and these its own sentences.
# All others may hold a user's text, which is never changed.
_WORDED_COLUMNS = ("status", "direction", "kind", "cause", "risk", "line")
_NAMED_COLUMNS = ("event", "step", "figure", "field", "state", "role", "check", "matched")
SAID_COLUMNS = ("formula", "cause", "place", "why", "hold")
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
        return self._catalogue.said(report.title)

    def chunks(self, report: Report[Any]) -> Iterator[Chunk]:
        """The rows with the ledger's own words, such as a status, translated."""
        for chunk in report.chunks():
            yield [
                self._words(column.name, cells)
                for column, cells in zip(report.columns, chunk, strict=True)
            ]

    def totals(self, report: Report[Any]) -> list[list[Any]]:
        """The rows of totals, worded as the other rows are."""
        return [
            [
                self._words(column.name, [cell])[0]
                for column, cell in zip(report.columns, row, strict=True)
            ]
            for row in report.totals
        ]

    def _words(self, column: str, cells: list[Any]) -> list[Any]:
        if not self.language or column not in (*_WORDED_COLUMNS, *_NAMED_COLUMNS, *SAID_COLUMNS):
            return cells
        words = {cell: self._word(column, cell) for cell in set(cells) if isinstance(cell, str)}
        return [words.get(cell, cell) for cell in cells]

    def _word(self, column: str, cell: str) -> str:
        known = self._find("word", cell) if column in _WORDED_COLUMNS else None
        if column in _WORDED_COLUMNS or column in _NAMED_COLUMNS:
            name = cell.replace(" ", "_")
            known = (
                known or self._catalogue.label(f"{column}.{name}") or self._catalogue.label(name)
            )
        return known or self._catalogue.said(cell)

    def _find(self, sort: str, name: str) -> str | None:
        if self.language is None:
            return None
        return self._catalogue.name(sort, name) or english.NAMES[sort].get(name)


def _spaced(name: str) -> str:
    return name.replace("_", " ")

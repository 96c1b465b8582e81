"""A report's headings, title and words in the reader's language, from `headings.toml`."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Iterator
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

from engine.refusals import InvalidValue, choices, quoted
from ledger.reports import Chunk, Report

# These hold the ledger's own words. All others may hold a user's text, which is never changed.
_WORDED_COLUMNS = ("status", "direction", "kind", "cause", "risk", "line")
_IN_A_CURRENCY = re.compile(r"(.+)_([A-Z]{3})")
_ISO_DATE = "yyyy-mm-dd"


@cache
def translations() -> dict[str, dict[str, Any]]:
    return tomllib.loads(Path(__file__).with_name("headings.toml").read_text(encoding="utf-8"))


class Wording:
    """Without a language, everything keeps the name that programs know it by."""

    def __init__(self, language: str | None = None) -> None:
        self.language = None if language is None else language.strip().lower()
        self.date_format = _ISO_DATE
        if self.language is not None:
            known = translations()["languages"]
            if self.language not in known:
                cause = f"{quoted(language)} is unknown; {choices(self.language, known)}"
                raise InvalidValue(cause, field="language")
            self.date_format = known[self.language]["date"]

    def heading(self, column: str) -> str:
        if self.language is None:
            return column
        symbol = translations()["symbols"].get(column)
        return symbol or self._find("columns", column) or _spaced(column).capitalize()

    def fact(self, name: str) -> str:
        if self.language is not None and (match := _IN_A_CURRENCY.fullmatch(name)):
            return f"{self.fact(match[1])} {match[2]}"
        return self._find("facts", name) or self._find("columns", name) or _spaced(name)

    def frame(self, text: str, *parts: object) -> str:
        """A word or phrase around the rows."""
        return (self._find("frame", text) or text).format(*parts)

    def day(self, day: date) -> str:
        text = self.date_format.replace("yyyy", f"{day.year:04}")
        return text.replace("mm", f"{day.month:02}").replace("dd", f"{day.day:02}")

    def title(self, report: Report[Any]) -> str:
        if self.language is None:
            return report.title
        title = report.title
        for english in translations()["titles"]:
            pattern = re.escape(english).replace(r"\{\}", "(.+?)")
            if match := re.fullmatch(pattern, title, re.S):
                title = (self._find("titles", english) or english).format(*match.groups())
                break
        for day in report.facts.values():
            if type(day) is date:
                title = re.sub(rf"(?<!\S){day}(?![^\s,])", self.day(day), title)
        return title

    def chunks(self, report: Report[Any]) -> Iterator[Chunk]:
        """The rows with the ledger's own words, such as a status, translated."""
        worded = _WORDED_COLUMNS if self.language else ()
        for chunk in report.chunks():
            yield [
                self._words(cells) if column.name in worded else cells
                for column, cells in zip(report.columns, chunk, strict=True)
            ]

    def totals(self, report: Report[Any]) -> list[list[Any]]:
        """The rows of totals, worded as the other rows are."""
        return [
            [
                self._words([cell])[0] if column.name in _WORDED_COLUMNS else cell
                for column, cell in zip(report.columns, row, strict=True)
            ]
            for row in report.totals
        ]

    def _words(self, cells: list[Any]) -> list[Any]:
        words = {cell: self._find("words", cell) or cell for cell in set(cells)}
        return [words[cell] for cell in cells]

    def _find(self, section: str, name: str) -> str | None:
        if self.language is None:
            return None
        found: dict[str, str] = translations()[section].get(name, {})
        return found.get(self.language, found.get("en"))


def _spaced(name: str) -> str:
    return name.replace("_", " ")

"""The translations: one gettext catalogue for each language but English, read as it is.

A catalogue holds three sorts of message. A page's text has no context. A name's context is such
as `label:birth_date`. With the context `ledger` stands the template of a text that the ledger
puts together in English, such as the cause of a refusal: see `matching`.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from functools import cache, cached_property
from pathlib import Path
from typing import NamedTuple

from ledger.languages.matching import Templates

SAID = "ledger"
ISO_DAY = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_GROUPED = re.compile(r"[-+]?[0-9]{1,3}(,[0-9]{3})+(\.[0-9]+)?")


class Language(NamedTuple):
    own_name: str
    date_format: str
    date_hint: str
    thousands: str
    quotes: str


# Both as Switzerland writes them, where amounts have a decimal point.
LANGUAGES = {
    "en": Language("English", "yyyy-mm-dd", "YYYY-MM-DD", ",", "“{}”"),
    "de": Language("Deutsch", "dd.mm.yyyy", "TT.MM.JJJJ", "’", "«{}»"),
    "fr": Language("Français", "dd.mm.yyyy", "JJ.MM.AAAA", "\u202f", "«\u00a0{}\u00a0»"),
}


class Catalogue:
    """What it lacks stays English. `messages` are by context and English text."""

    def __init__(self, language: Language, messages: Mapping[tuple[str, str], str]) -> None:
        self.language = language
        self._messages = messages
        self._names = {context: text for (context, _), text in messages.items() if ":" in context}

    def text(self, english: str) -> str:
        """A page's text, with its blanks still open."""
        found = self._messages.get(("", english))
        return found or (english if "{" in english else self.said(english))

    def name(self, sort: str, name: str) -> str | None:
        return self._names.get(f"{sort}:{name}")

    def label(self, name: str) -> str | None:
        """The pages' word for one of the ledger's names, or else the workbooks'."""
        sorts = ("label", "word", "column", "fact")
        return next(filter(None, (self.name(sort, name) for sort in sorts)), None)

    def said(self, english: str) -> str:
        """A finished text of the ledger's. Users' text within it stays as it is."""
        return self._templates.translate(english) if self._messages else english

    def day(self, day: date) -> str:
        text = self.language.date_format.replace("yyyy", f"{day.year:04}")
        return text.replace("mm", f"{day.month:02}").replace("dd", f"{day.day:02}")

    @cached_property
    def _templates(self) -> Templates:
        own = {english: text for (sort, english), text in self._messages.items() if sort == SAID}
        return Templates(own, self._figure, self._word)

    def _word(self, word: str) -> str | None:
        name = word.replace(" ", "_").replace("-", "_")
        names = (name, f"product.{name}", f"pension_kind.{name}")
        return next(filter(None, map(self.label, names)), None)

    def _figure(self, text: str) -> str:
        if ISO_DAY.fullmatch(text):
            with suppress(ValueError):
                return self.day(date.fromisoformat(text))
        return text.replace(",", self.language.thousands) if _GROUPED.fullmatch(text) else text


def path_of(code: str) -> Path:
    return Path(__file__).with_name(f"{code}.po")


def read(source: Path | str) -> dict[tuple[str, str], str]:
    """The finished translations of a file or of its text. A fuzzy one is not finished."""
    import polib

    entries = polib.pofile(str(source), encoding="utf-8").translated_entries()
    return {(entry.msgctxt or "", entry.msgid): entry.msgstr for entry in entries}


@cache
def catalogue(code: str) -> Catalogue:
    return Catalogue(LANGUAGES[code], {} if code == "en" else read(path_of(code)))

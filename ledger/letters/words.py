"""A letter's words, amounts and dates. Sentences are English in the code, and in .po files else."""

from __future__ import annotations

import re
from datetime import date
from pathlib import Path
from string import Formatter

from babel import Locale, UnknownLocaleError
from babel.dates import format_date
from babel.numbers import format_decimal

from engine.money import from_cents
from ledger import languages
from ledger.files.reading.small_files import read_small_file
from ledger.letters.refusals import InvalidTemplate

CATALOGUES = Path(__file__).parent / "languages"


class Words:
    """An office's own catalogue, in `folder`, goes before the bundled one."""

    def __init__(self, language: str, country: str = "CH", folder: Path | None = None) -> None:
        self.language = language
        self._texts: dict[str, str] = {}
        for path in catalogues_of(language, folder):
            self._texts |= _read(path)
        self._locale = _locale(language, country)
        # Swiss French writes money with a point, unlike other numbers.
        self._of_money = Locale("de", "CH") if self._locale.territory == "CH" else self._locale

    def __call__(self, text: str, /, **values: object) -> str:
        return self._texts.get(text, text).format(**values)

    def money(self, cents: int) -> str:
        return format_decimal(from_cents(cents), "#,##0.00;−#,##0.00", self._of_money)

    def percent(self, number: object) -> str:
        return format_decimal(str(number), "0.##", self._locale) + "\u00a0%"

    def day(self, day: date) -> str:
        text = format_date(day, "d MMMM y" if self.language == "en" else "long", self._locale)
        return f"1er{text[1:]}" if self.language == "fr" and day.day == 1 else text


def catalogues_of(language: str, folder: Path | None) -> list[Path]:
    paths = (each / f"{language}.po" for each in (CATALOGUES, folder) if each)
    return [path for path in paths if path.is_file()]


def country_name(code: str) -> str:
    """As the post wants it on a letter that goes abroad."""
    return str(Locale("en").territories.get(code, code)).upper()


def _locale(language: str, country: str) -> Locale:
    for name in (f"{language}_{country}", language) if language != "en" else ():
        try:
            return Locale.parse(name)
        except (UnknownLocaleError, ValueError):
            continue
    return Locale("en")


def _read(path: Path) -> dict[str, str]:
    try:
        texts = {english: own for (_, english), own in languages.read(_text_of(path)).items()}
        for english, own in texts.items():
            if not _blanks(own) <= _blanks(english):
                raise ValueError(f"“{own}” has a blank that “{english}” lacks")
    except (OSError, ValueError, LookupError) as error:
        raise InvalidTemplate(str(error), place=str(path)) from None
    return texts


def _text_of(path: Path) -> str:
    content = read_small_file(path, 1)
    try:
        text = content.decode(
            "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        )
    except UnicodeError:
        raise ValueError("it is not UTF-8; save it as such") from None
    lines = [line.strip() for line in re.split("\r\n?|\n", text)]
    # polib would take the last letter for the quotation mark.
    for number, line in enumerate(lines, 1):
        if line and not (line.startswith("#") or line.endswith('"')):
            raise ValueError(f"line {number} does not end with a quotation mark")
    return "\n".join(lines)


def _blanks(text: str) -> set[tuple[str | None, ...]]:
    return {part[1:] for part in Formatter().parse(text) if part[1] is not None}

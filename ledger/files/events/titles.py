"""What the lines above and below a list say about it: its currency and its date."""

from __future__ import annotations

import re
from datetime import date

from engine.refusals import Refusal
from ledger.files.reading.cells import Row, trimmed
from ledger.files.reading.dates import Dates
from ledger.files.reading.numbers import CURRENCIES

_CURRENCY = re.compile(r"\b(?:[Tk]?[A-Z]{3}|Franken|francs|[Ee]uros?)\b|\bFr\.|[€$£]")
_UNMISTAKABLE = ("CHF", "EUR", "USD", "GBP", "€", "$", "£")
_INTRODUCTION = re.compile(
    r"(?:\b(?:[ie]n|Währung|Whg|currency|monnaie|devise|Beträge|amounts|montants|Tausend|Tsd|Mio)"
    r"[\s:.=]+|[(\[])$",
    re.I,
)
_APART = re.compile(r"(?:^|[0-9,;:/–-])\s*$")
_COMPANY = re.compile(
    r"\)?(?:[ -]+[\w&.]+){0,3}? (?:AG|GmbH|KG|SE|eG|SA|S\.A|Sàrl|SARL|SAS|Ltd|Limited|plc|Inc|LLC|"
    r"Stiftung|Holding|Group|Gruppe)\b"
)
_DATED = re.compile(
    r"\b(?:per|zum|ab|au|dès le|as at|as of|effective|Stichtag|Stichdatum)[\s:]+"
    r"([0-9]{1,4}[-./] ?[0-9]{1,2}[-./] ?[0-9]{2,4}"
    r"|[0-9]{1,2}(?:\.|er|st|nd|rd|th)? \w+\.? [0-9]{4}"
    r"|\w+ [0-9]{1,2}, [0-9]{4})\b",
    re.I,
)


def line_of(row: Row) -> str:
    return " ".join(" ".join(map(trimmed, row)).split())[:1000]


def currencies_in(title: str) -> set[str]:
    """The EUR of "Beträge in EUR", and not the CAD of "CAD Systeme AG"."""
    found = set()
    for match in _CURRENCY.finditer(title):
        word, before, after = match[0], title[: match.start()], title[match.end() :]
        word = word[1:] if re.fullmatch("[Tk][A-Z]{3}", word) else word
        is_last = not after.strip(" .)]")
        is_set_off = is_last and (_APART.search(before) or word.lower().startswith("euro"))
        is_meant = word in _UNMISTAKABLE or is_set_off or _INTRODUCTION.search(before)
        # "IN DEM BESTAND" and "Fr. Meier" are German.
        is_word = word in ("DEM", "Fr.") and not is_last and not before.endswith(("in ", "en "))
        if is_meant and not is_word and (before.endswith(" in ") or not _COMPANY.match(after)):
            found.add(CURRENCIES.get(word.lower().rstrip("."), ""))
    return found - {""}


def date_in(titles: list[str], dates: Dates) -> date | None:
    """The one day that the titles name as in "Bestand per 31.12.2025"."""
    texts = [text for title in titles for text in _DATED.findall(title)]
    dates.observe(texts)
    try:
        days = set(map(dates.read, texts))
    except Refusal:
        return None
    return days.pop() if len(days) == 1 else None

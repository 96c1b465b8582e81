"""Signs in a heading or a title that amounts are not in plain money, or not for a year."""

from __future__ import annotations

import re
from typing import NamedTuple

_MONEY = r"(?:CHF|EUR|USD|GBP|Euros?|Franken|francs|S?Fr\b\.?|[€$£])"
_IN = rf"\b[ie]n (?:[A-Z]{{3}} |{_MONEY} ?)?"
_THOUSAND, _MILLION = r"Tausend|Tsd|thousands?|milliers", r"Mio|Millionen|millions?"
_SCALES = {
    "thousands": rf"{_IN}(?:1[ '’.,]?000|['’]?000s?|{_THOUSAND})\b\.?"
    rf"|(?<![0-9] )\b(?:{_THOUSAND})\b\.?(?= (?:de |d')?{_MONEY})"
    rf"|(?<![0-9] )\b[Tk](?={_MONEY}(?!\w))"
    rf"|(?<=[€$£ (])['’]000s?\b|(?<=[€$£])000s?\b",
    "millions": rf"{_IN}(?:{_MILLION})\b\.?|(?<![0-9] )\b(?:{_MILLION})\b\.?(?= {_MONEY})"
    r"|(?<![0-9] )\bM(?=(?:CHF|EUR|USD|€)(?!\w))",
    "cents": rf"{_IN}(?:Rappen|Rp|(?:Euro-?)?cents?|centimes|pence)\b\.?",
}
# A heading is short, so there the word alone says it.
_BARE_SCALES = {
    "thousands": rf"\b(?:{_THOUSAND}|x ?1['’.,]?000|1['’.,]?000)\b\.?",
    "millions": rf"\b(?:{_MILLION})\b\.?",
    "cents": r"\b(?:Rappen|Rp|cents?|centimes|pence)\b\.?",
}
# For each: its nouns, its adjectives, and how a German compound starts.
_PERIODS = {
    "half-yearly": (
        "Halbjahr|Semester|semestre|half[- ]year",
        r"halbjährl\w*|semestriel\w*|half-yearly|semi-annual\w*",
        "Halbjahres",
    ),
    "quarterly": (
        "Quartal|Vierteljahr|trimestre|quarter",
        r"viertelj(?:ä|ae)hrl\w*|quartalsweise|trimestriel\w*|quarterly",
        "Quartals|Vierteljahres",
    ),
    "yearly": (
        "Jahr|année|an|annum|year",
        r"j(?:ä|ae)hrl\w*|annuel\w*|annual\w*|yearly|p\. ?a",
        "Jahres",
    ),
    "monthly": (
        "Monat|Mt|mois|month",
        r"monatl\w*|mtl|mensuel\w*|monthly|p\. ?m",
        "Monats",
    ),
    "weekly": ("Woche|semaine|week", r"wöchentl\w*|hebdomadaires?|weekly", "Wochen"),
}
_PAID = (
    r"(?:\w*renten?|\w*l[oö]hne?|\w*geh[aä]lt(?:er)?|\w*betr[aä]ge?|bez[uü]ge?|pension(?:en|s)?|"
    r"rentes|salaires?|montants?|salary|salaries|amounts?|annuit(?:y|ies))"
)
# "per Monat Januar" names a date.
_NO_MONTH = r"(?! (?:Jan|Jän|Feb|Mär|Apr|Mai|Jun|Jul|Aug|Sep|Okt|Nov|Dez|[0-9]{1,2}[./]))"
# "Mutationen im Monat" says which rows there are, and nothing of their amounts.
_NO_PERIOD = r"(?<!Mutationen )(?<!Bewegungen )(?<!\bMeldung )"


class Unit(NamedTuple):
    scale: str = ""
    period: str = ""
    words: str = ""  # that say so


def _per(nouns: str) -> str:
    return rf"(?:\b(?:pro|je|per|par|im) |/ ?)(?:{nouns})\b{_NO_MONTH}"


_IN_A_HEADING = (
    {unit: f"{signs}|{_BARE_SCALES[unit]}" for unit, signs in _SCALES.items()},
    {
        unit: rf"{_per(nouns)}|\b(?:{adjectives})\b\.?|\((?:{nouns})\)"
        for unit, (nouns, adjectives, _) in _PERIODS.items()
    },
)
_COMPOUNDS = {unit: f"{_IN_A_HEADING[1][unit]}|{own[2]}" for unit, own in _PERIODS.items()}
_IN_A_TITLE = {
    unit: rf"{_NO_PERIOD}{_per(nouns)}|\b(?:{start}){_PAID}\b|\b(?:{adjectives})\.? {_PAID}\b"
    rf"|^(?:{adjectives})\.?$|\b{_PAID}(?: [ie]n {_MONEY})?[ ,:(]+(?:{adjectives})\b"
    for unit, (nouns, adjectives, start) in _PERIODS.items()
    if unit != "yearly"
}
_ANY = "|".join(signs for kind in _IN_A_HEADING for signs in kind.values())
_LEFT_OVER = re.compile(r"[()\[\],]|\b(?:[ie]n|de|d')(?!\w)", re.I)


def unit_in_heading(heading: str) -> Unit:
    return _unit(_spaced(heading), _IN_A_HEADING[0], _COMPOUNDS)


def unit_in_title(title: str) -> Unit:
    return _unit(_spaced(title), _SCALES, _IN_A_TITLE)


def without_unit(heading: str) -> str:
    """`Lohn CHF` of `Lohn pro Monat (in TCHF)`."""
    bare, count = re.subn(_ANY, " ", _spaced(heading), flags=re.I)
    return _spaced(_LEFT_OVER.sub(" ", bare)) if count else heading


def _spaced(text: str) -> str:
    return " ".join(text[:1000].replace("_", " ").split())


def _unit(text: str, *kinds: dict[str, str]) -> Unit:
    units, words = ["", ""], ""
    for n, kind in enumerate(kinds):
        for unit, signs in kind.items():
            if match := re.search(rf"(?:{signs})\S*", text, re.I):
                units[n], words = unit, words or match[0]
                break
    return Unit(units[0], units[1], words)

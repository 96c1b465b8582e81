"""The pages' words, numbers and dates in the reader's language.

A sentence is written in English where it is used, and looked up in `ledger.languages`.
"""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from typing import Any

from engine.events.fields import BONUS_SUFFIX
from engine.events.records import Spec
from engine.policy.payments import ALL_LAYERS
from engine.refusals import Refusal
from ledger import languages
from ledger.files.reading.options import unit_words
from ledger.languages import english

LANGUAGES = {code: language.own_name for code, language in languages.LANGUAGES.items()}
# A cause may name an option of the command. These controls stand for them.
CONTROLS = {
    "sheet": "Sheet",
    "encoding": "Encoding",
    "date-order": "Order of a date",
    "decimal": "Decimal mark",
    "row-order": "Order of the rows",
    "century": "Two-digit years start in",
    "map": "Own headings and words",
    "set": "For every row that has none",
    "unit": "Unit",
    "ignore-others": "Pass over the other columns",
    "open-new": "Open new members of a salary list",
    "round": "Round amounts to the cent",
    "zeros-differ": "Leading zeros tell policies apart",
    "ignore-totals": "Go on though a total differs",
    "repeats": "Rows that equal a stored event",
    "restate": "Restate",
    "reason": "Reason",
}
# Where a form says something else than the field's own help, or nothing.
_HINTS = dict.fromkeys(("birth_date", "name", "note", "partner_birth_date", "partner_sex"), "")
_HINTS |= dict.fromkeys(("sex", "open.tariff", "first_name", "street", "building"), "")
_HINTS |= {"postcode": "", "town": "", "reference": "Your own unique key, such as a bank reference"}
_CHANGED_MEANWHILE = (
    "The policy has changed since you opened this form. Nothing was recorded. "
    "Check that your entry still applies, and preview it again."
)
_OPTION = re.compile(rf"--({'|'.join(CONTROLS)})\b")
# Neither in quotes, nor a part of a file's name or of a `key = value`.
_CODE_WORD = re.compile(r"(?<![^ (])([a-z]+(?:_[a-z]+)+|\S+\+bonus)(?=$|[,;:)]|\.?\s(?!=)|\.$)")
# A sentence may be about a tariff, a person or a user, whose name keeps its letters.
_STARTS_WITH_A_NAME = re.compile(
    r"\S*[\d_.]|(?!(?:it|this|that|there|nothing|nobody|one|none|each) )"
    r"\S+ (?:is|has|needs|takes|gets|exists|insures|cannot|approved) "
)


@dataclass(frozen=True)
class Words:
    language: str
    catalogue: languages.Catalogue

    @property
    def date_hint(self) -> str:
        return self.catalogue.language.date_hint

    @property
    def thousands(self) -> str:
        return self.catalogue.language.thousands

    def __call__(self, text: str, /, **values: Any) -> str:
        return self.catalogue.text(text).format(**values)

    def label(self, name: object) -> str:
        name = str(name)
        last = name.rpartition(".")[2].replace(" ", "_")
        if known := self._known(name) or self.catalogue.label(last):
            return known
        said = self.said(name)
        return self.catalogue.text(english.spelled(name)) if said == name else _capital(said)

    def _known(self, name: str) -> str | None:
        return self.catalogue.label(name) or english.LABELS.get(name)

    def hint(self, event: str, field: Spec) -> str:
        hint = _HINTS.get(f"{event}.{field.name}", _HINTS.get(field.name))
        return self.said(field.help) if hint is None else self(hint)

    def said(self, text: str | None) -> str:
        """A text that the ledger made, such as a place or a formula. Never a user's own."""
        return self.catalogue.said(text or "")

    def worded(self, cause: str) -> str:
        """As `said`, with words for the ledger's names. Those that it offers to be typed stay."""
        codes = set(_CODE_WORD.findall(cause.partition("Valid: ")[0]))
        return _CODE_WORD.sub(
            lambda m: self._code(m[0]) if m[0] in codes else m[0], self.said(cause)
        )

    def _code(self, code: str) -> str:
        if code.endswith(BONUS_SUFFIX):
            return self.catalogue.language.quotes.format(self.layer(code))
        names = (code, f"product.{code}", f"pension_kind.{code}")
        label = next((self.label(name) for name in names if name in english.LABELS), code)
        return label if self.language == "de" else label[0].lower() + label[1:]

    def layer(self, name: str) -> str:
        own = name.removesuffix(BONUS_SUFFIX)
        if own == name:
            return self("All") if name == ALL_LAYERS else name
        return self("All bonuses") if own == ALL_LAYERS else self("{layer}, its bonus", layer=own)

    def sentence(self, cause: str) -> str:
        """The ledger's own words as a sentence, with the page's controls for its options."""
        text = _OPTION.sub(self._control, self.worded(cause))
        if not (_STARTS_WITH_A_NAME.match(cause) and text.split()[0] == cause.split()[0]):
            text = _capital(text)
        return text + ("" if text.endswith((".", "?")) else ".")

    def _control(self, option: re.Match[str]) -> str:
        return self.catalogue.language.quotes.format(self(CONTROLS[option[1]]))

    def refusal(self, refusal: Refusal) -> str:
        if refusal.name == "version_conflict":
            return self(_CHANGED_MEANWHILE)
        return self.sentence(refusal.cause)

    def number(self, value: Decimal | float | None, places: int = 0, sign: str = "") -> str:
        if value is None:
            return ""
        text = f"{value:{sign if value else ''},.{places}f}"
        return text.replace(",", self.thousands).replace("-", "−")

    def money(self, value: Decimal | None, sign: str = "") -> str:
        return self.number(value, 2, sign)

    def day(self, value: date | None) -> str:
        return "" if value is None else self.catalogue.day(value)

    def time(self, value: datetime | None) -> str:
        """In the server's time zone, which the foot of each page names."""
        if value is None:
            return ""
        local = value.astimezone()
        return f"{self.day(local)} {local:%H:%M:%S}"

    def value(self, field: Spec, value: Any) -> str:
        """An event's field, to be read."""
        if isinstance(value, bool):
            return self.label("yes" if value else "no")
        if isinstance(value, date):
            return self.day(value)
        if isinstance(value, Decimal) and field.kind.shape == "money":
            return self.money(value)
        return self.choice(field, str(value)) if str(value) in field.kind.words else str(value)

    def choice(self, field: Spec, word: str) -> str:
        return self._known(f"{field.name}.{word}") or self.label(word)

    def word(self, field: str, text: str) -> str:
        """A field's value as the ledger spells it, to be read."""
        if field == "event" or text in ("yes", "no"):
            return self.label(text)
        if field == "person":
            return self._known(f"{field}.{text}") or self.label(text)
        if languages.ISO_DAY.fullmatch(text) and field != "tariff":
            with suppress(ValueError):
                return self.day(date.fromisoformat(text))
        return self._known(f"{field}.{text}") or text

    def unit(self, unit: str) -> str:
        """Such as `thousands,monthly`, or a factor."""
        return ", ".join(
            f"× {word}" if word.isdigit() else self.label(f"unit.{word}")
            for word in unit_words(unit)
        )


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]


@cache
def words_in(language: str) -> Words:
    return Words(language, languages.catalogue(language))


def preferred(chosen: str | None, accepted: str) -> Words:
    """The language chosen on a page, or else the browser's first that we have."""
    wanted = [chosen, *(tag.strip()[:2].lower() for tag in accepted.split(","))]
    return words_in(next((code for code in wanted if code in LANGUAGES), "en"))

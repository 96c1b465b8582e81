"""The pages' two languages: their words, numbers and dates.

A sentence is written in English where it is used, and looked up in `languages/de.toml`.
The ledger's own names (events, fields, statuses, lines) are looked up under `[labels]`.
"""

from __future__ import annotations

import re
import tomllib
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any

from engine.events.records import Spec
from engine.refusals import Refusal
from ledger.files.reading.options import unit_words

LANGUAGES = {"en": "English", "de": "Deutsch"}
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
_OPTION = re.compile(rf"--({'|'.join(CONTROLS)})\b")
_ISO_DAY = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")


@dataclass(frozen=True)
class Words:
    language: str
    date_format: str
    date_hint: str
    thousands: str
    labels: dict[str, str]
    hints: dict[str, str]
    refusals: dict[str, str]
    headlines: dict[str, str]
    texts: dict[str, str]

    def __call__(self, text: str, /, **values: Any) -> str:
        return self.texts.get(text, text).format(**values)

    def label(self, name: object) -> str:
        name = str(name)
        return self.labels.get(name) or name.rpartition(".")[2].replace("_", " ").capitalize()

    def hint(self, event: str, field: Spec) -> str:
        return self.hints.get(f"{event}.{field.name}", self.hints.get(field.name, field.help))

    def sentence(self, cause: str) -> str:
        """The ledger's own words as a sentence, with the page's controls for its options."""
        cause = _OPTION.sub(lambda option: f"“{self(CONTROLS[option[1]])}”", cause)
        cause = cause[:1].upper() + cause[1:]
        return cause + ("" if cause.endswith((".", "?")) else ".")

    def refusal(self, refusal: Refusal) -> tuple[str, str]:
        """A sentence in this language, and the ledger's own cause if that says more."""
        cause = self.sentence(refusal.cause)
        if refusal.name in self.headlines:
            return self.headlines[refusal.name], cause
        return self.refusals.get(refusal.name, cause), ""

    def number(self, value: Decimal | float | None, places: int = 0, sign: str = "") -> str:
        if value is None:
            return ""
        text = f"{value:{sign if value else ''},.{places}f}"
        return text.replace(",", self.thousands).replace("-", "−")

    def money(self, value: Decimal | None, sign: str = "") -> str:
        return self.number(value, 2, sign)

    def day(self, value: date | None) -> str:
        return "" if value is None else value.strftime(self.date_format)

    def time(self, value: datetime | None) -> str:
        """In the server's time zone, which the foot of each page names."""
        return "" if value is None else value.astimezone().strftime(f"{self.date_format} %H:%M:%S")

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
        return self.labels.get(f"{field.name}.{word}") or self.label(word)

    def word(self, field: str, text: str) -> str:
        """A field's value as the ledger spells it, to be read."""
        if field == "event" or text in ("yes", "no"):
            return self.label(text)
        if field == "person":
            return self.labels.get(f"{field}.{text}") or self.label(text)
        if _ISO_DAY.fullmatch(text) and field != "tariff":
            with suppress(ValueError):
                return self.day(date.fromisoformat(text))
        return self.labels.get(f"{field}.{text}", text)

    def unit(self, unit: str) -> str:
        """Such as `thousands,monthly`, or a factor."""
        return ", ".join(
            f"× {word}" if word.isdigit() else self.label(f"unit.{word}")
            for word in unit_words(unit)
        )


@cache
def words_in(language: str) -> Words:
    path = Path(__file__).parent / "languages" / f"{language}.toml"
    return Words(language, **tomllib.loads(path.read_text(encoding="utf-8")))


def preferred(chosen: str | None, accepted: str) -> Words:
    """The language chosen on a page, or else the browser's first that we have."""
    wanted = [chosen, *(tag.strip()[:2].lower() for tag in accepted.split(","))]
    return words_in(next((code for code in wanted if code in LANGUAGES), "en"))

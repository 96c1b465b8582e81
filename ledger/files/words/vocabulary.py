"""Looking up a heading or a word: among those that a user maps, then among the built-in ones."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from enum import IntEnum
from functools import cache
from typing import NamedTuple

from engine.events import RECORDABLE
from engine.events.records import Spec, specs
from engine.refusals import InvalidValue, choices, quoted
from ledger.files.reading.cells import Cell, folded, foldings, trimmed
from ledger.files.reading.dates import is_no_date
from ledger.files.reading.numbers import CURRENCIES, is_zero
from ledger.files.reading.options import IGNORE
from ledger.files.words.advice import option
from ledger.files.words.lexicon import EVENTS, HEADINGS, OTHERWISE_IN_A_FUND, SECOND_CHOICES, WORDS
from ledger.files.words.units import unit_in_heading, without_unit

FIRST_NAME = "first_name"  # a column that is joined to `name`
TEXT = "text"  # what a line is mapped to that is no event
EMPTY, ANY = "empty", "any"  # codes for the rows to leave out
_WITH_CURRENCY = re.compile(r"(.+?)[\s_,(\[]+(?:(?:in|en)[\s_]+)?([^\s_()\[\]]+?)\.?[)\]]?", re.I)
_YEAR = re.compile(r"\s(?:19|20)[0-9]{2}\b")
_CODE = re.compile(r".+:\s*\S.*", re.S)


class Claim(IntEnum):
    """Of two columns for one field, the one with the higher claim is read."""

    SECOND_CHOICE = 0
    BUILT_IN = 1
    MAPPED = 2


class Meaning(NamedTuple):
    name: str | None
    currency: str = ""
    claim: Claim = Claim.BUILT_IN


@cache
def offered_fields() -> dict[str, Spec]:
    """Every field that a file can hold, as the first event with it describes it."""
    found: dict[str, Spec] = {}
    for event_type in RECORDABLE.values():
        for field in specs(event_type).values():
            if not field.internal:
                found.setdefault(field.name, field)
    return found


def column_names() -> list[str]:
    return list(dict.fromkeys(["policy", "date", "event", *offered_fields(), "currency"]))


def shape_of(name: str | None) -> str:
    """Empty for what is no field."""
    return offered_fields()[name].kind.shape if name in offered_fields() else ""


def is_money(name: str | None) -> bool:
    return shape_of(name) == "money"


def words_of(name: str) -> list[str]:
    """The words that any event takes in this column, if it takes nothing else."""
    if name == "event":
        return list(RECORDABLE)
    kinds = [specs(e)[name].kind for e in RECORDABLE.values() if name in specs(e)]
    if any(kind.shape == "money" or not kind.words for kind in kinds):
        return []
    return list(dict.fromkeys(word for kind in kinds for word in kind.words))


def _index(names: Iterable[str], others: Mapping[str, str]) -> dict[str, str]:
    found = {
        form: name
        for name in names
        for word in filter(None, others.get(name, "").split(", "))
        for form in foldings(word)
    }
    return found | {folded(name): name for name in names}


@cache
def _built_in() -> tuple[dict[str, str], dict[str, str], dict[str, str]]:
    return (
        _index(column_names(), HEADINGS),
        _index(SECOND_CHOICES, SECOND_CHOICES),
        _index(RECORDABLE, EVENTS),
    )


def _key(text: str) -> str:
    return folded(text) or text


def _bare(heading: str) -> tuple[str, str]:
    """A heading without its unit, year and currency, and that currency."""
    bare = _YEAR.sub("", without_unit(heading[:200]))
    match = _WITH_CURRENCY.fullmatch(bare)
    currency = CURRENCIES.get(match[2].lower(), "") if match else ""
    return match[1] if match and currency else bare, currency


def _exact(text: str) -> str:
    """Punctuation matters in a code. Leading zeros do not, as spreadsheets drop them."""
    text = " ".join(text.casefold().split())
    return text.lstrip("0") or "0" if text.isdigit() else text


class Vocabulary:
    """A column's own codes come first, then a user's other `mapped` words, then built-in ones."""

    def __init__(
        self, mapped: Mapping[str, str] | None = None, tariffs: Iterable[str] = ()
    ) -> None:
        self._headings, self._second_choices, self._events = _built_in()
        self._columns = self._headings | {IGNORE: IGNORE}
        self.tariffs = list(tariffs)
        self._words: dict[tuple[str, ...], dict[str, str]] = {}
        self.pairs = dict(mapped or {})
        self.unmatched = dict(self.pairs)
        # The keys of `pairs`, by what a text of the file is compared with.
        self._anywhere: dict[str, str] = {}
        self._with_colon: dict[str, str] = {}
        self.codes: dict[str, dict[str, str]] = {}  # by field
        for theirs, ours in self.pairs.items():
            if _CODE.fullmatch(theirs):
                self._enter(self._with_colon, _exact(theirs), theirs)
            else:
                self._check(ours)
                self._enter(self._anywhere, _key(theirs), theirs)

    def column(self, heading: str) -> Meaning:
        """The field that a heading stands for, and the currency in `Betrag (CHF)`."""
        bare, currency = _bare(heading)
        name, claim = self._heading(heading)
        if name is None:
            name, claim = self._heading(bare)
            if not is_money(name):
                return self._in_two_languages(heading)
            if claim == Claim.BUILT_IN and unit_in_heading(heading).period not in ("", "yearly"):
                claim = Claim.SECOND_CHOICE
        return Meaning(name, currency if is_money(name) else "", claim)

    def _in_two_languages(self, heading: str) -> Meaning:
        parts = re.split("[/\n|]", heading[:200])
        meanings = [self.column(part.strip()) for part in parts if len(parts) > 1]
        if len({meaning.name for meaning in meanings}) != 1:
            return Meaning(None)
        return min(meanings, key=lambda meaning: (meaning.claim, not meaning.currency))

    def is_text(self, line: str) -> bool:
        """Whether a whole line is mapped as mere text."""
        theirs = self._theirs(line)
        if self.pairs.get(theirs) == TEXT:
            self.unmatched.pop(theirs, None)
        return self.pairs.get(theirs) == TEXT

    def leaving_out(self, labels: Iterable[str]) -> Callable[[Cell], bool] | None:
        """The test of a cell for `COLUMN:CODE=ignore`, if the column has such codes."""
        keys = set(map(_key, labels))
        codes = {
            _exact(theirs[colon.end() :]): theirs
            for theirs in self._with_colon.values()
            for colon in re.finditer(":", theirs)
            if self.pairs[theirs] == IGNORE and _key(theirs[: colon.start()]) in keys
        }

        def is_left_out(cell: Cell) -> bool:
            text = _exact(trimmed(cell))
            is_empty = not text.strip("-–—") or is_zero(text) or is_no_date(text)
            return text in codes or (EMPTY if is_empty else ANY) in codes

        # Next year's list may well have no such row.
        for theirs in codes.values():
            self.unmatched.pop(theirs, None)
        return is_left_out if codes else None

    def field(self, text: str) -> str | None:
        """The field that an option names, in any language."""
        return self._headings.get(_key(text)) or self._second_choices.get(_key(text))

    def assign(self, name: str, labels: Iterable[str]) -> None:
        """Give a field the codes that name its column, by one of its `labels` or by the field."""
        keys = set(map(_key, labels))
        for theirs in self._with_colon.values():
            for colon in re.finditer(":", theirs):
                column, code = theirs[: colon.start()], theirs[colon.end() :]
                if _key(column) in keys or self.field(column) == name:
                    self._enter(self.codes.setdefault(name, {}), _exact(code), theirs)
                    break

    def notice_heading(self, heading: str) -> None:
        self.unmatched.pop(self._theirs(heading) or self._theirs(_bare(heading)[0]), None)

    def notice(self, name: str, text: str) -> None:
        """The file has this text in the column of a field."""
        self.unmatched.pop(self.codes.get(name, {}).get(_exact(text), ""), None)
        self.unmatched.pop(self._theirs(text), None)

    def decoded(self, name: str, text: str) -> str:
        """What a code of the field's column stands for, or else the text itself."""
        theirs = self.codes[name].get(_exact(text)) if name in self.codes else None
        return self.pairs[theirs] if theirs else text

    def event(self, text: str) -> str:
        """The event's name, or the text itself if it is none."""
        text = self.decoded("event", text)
        return self._looked_up(text, self._events) or text

    def doubt(self, text: str) -> str | None:
        """Why this word for an event cannot be trusted for a staff pension, if it cannot."""
        if self.decoded("event", text) == text and not self._theirs(text):
            for word, meaning in OTHERWISE_IN_A_FUND.items():
                if folded(text) in foldings(word):
                    event = self.event(text)
                    return (
                        f"{quoted(text)} is ambiguous for a staff pension, as it also means "
                        f"{meaning}; if {event} is meant, give {option('map', text, event)}"
                    )
        return None

    def word(self, text: str, words: tuple[str, ...]) -> str | None:
        if words not in self._words:
            self._words[words] = _index(words, WORDS)
        # Punctuation matters in figures: 1/2 is not 12.
        if not text.isdigit() and _key(text).isdigit():
            return None
        return self._looked_up(text, self._words[words])

    def tariff(self, text: str) -> str:
        name = self.pairs.get(self._theirs(text), text)
        if name in self.tariffs:
            return name
        alike = [name for name in self.tariffs if name.casefold() == text.casefold()]
        return alike[0] if len(alike) == 1 else text

    def _heading(self, text: str) -> tuple[str | None, Claim]:
        own = self._headings.get(_key(text))
        if name := self._columns.get(folded(self.pairs.get(self._theirs(text), ""))):
            return own if (name, own) == ("name", FIRST_NAME) else name, Claim.MAPPED
        if name := self._columns.get(_key(text)):
            return name, Claim.BUILT_IN
        return self._second_choices.get(_key(text)), Claim.SECOND_CHOICE

    def _theirs(self, text: str) -> str:
        """The key of `pairs` that holds for this text in any column."""
        if not self.pairs:
            return ""
        return self._with_colon.get(_exact(text)) or self._anywhere.get(_key(text), "")

    def _looked_up(self, text: str, index: Mapping[str, str]) -> str | None:
        return index.get(folded(self.pairs.get(self._theirs(text), ""))) or index.get(_key(text))

    def _enter(self, keys: dict[str, str], key: str, theirs: str) -> None:
        first = keys.setdefault(key, theirs)
        if _key(self.pairs[first]) != _key(self.pairs[theirs]):
            one, other = (quoted(f"{text}={self.pairs[text]}") for text in (theirs, first))
            raise InvalidValue(f"{one} contradicts {other}", field="map")
        if first != theirs:
            self.unmatched.pop(theirs, None)

    def _check(self, ours: str) -> None:
        key = folded(ours)
        if key in self._columns or key in self._events or ours in (TEXT, *self.tariffs):
            return
        kinds = (field.kind for event in RECORDABLE.values() for field in specs(event).values())
        if key not in _index({word for kind in kinds for word in kind.words}, WORDS):
            cause = f"{quoted(ours)} is no field, event or word; {choices(ours, column_names())}"
            raise InvalidValue(cause, field="map")

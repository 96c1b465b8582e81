"""The import's form: a file's columns and codes as drop-down lists, from and to its options.

A list is the pair of fields `KIND-N-key` and `KIND-N`. Its empty choice leaves the matter to
the file, so that a profile holds only what somebody decided.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from engine.events import RECORDABLE
from engine.events.records import specs
from engine.refusals import Refusal
from ledger.files.events.survey import Survey, SurveyedColumn
from ledger.files.reading.cells import folded
from ledger.files.reading.options import IGNORE, UNITS, ReadOptions
from ledger.web import entries
from ledger.web.imports.options import FLAGS, LINES, TEXTS, options_from
from ledger.web.visit import Visit

FOR_EVERY_ROW = ("event", "date", "tariff")
FIELDS = (*TEXTS, *FLAGS, *LINES, *(f"set_{name}" for name in FOR_EVERY_ROW))
_LIST = re.compile(r"(map|unit)-[0-9]+")

Options = Sequence[tuple[str, str]]


class Choice(NamedTuple):
    name: str
    key: str
    chosen: str
    options: Options
    is_open: bool  # nothing is known or chosen, though it has to be


class Row(NamedTuple):
    column: SurveyedColumn
    field: Choice
    unit: Choice | None
    codes: list[tuple[str, Choice]]


def chosen_options(visit: Visit) -> ReadOptions:
    """A list's choice is one more line of `map` or `unit`, so a contradiction is refused."""
    given = dict(visit.typed)
    for name, value in visit.typed.items():
        if (match := _LIST.fullmatch(name)) and value:
            key = " ".join(visit.text(f"{name}-key").split())
            given[match[1]] = f"{given.get(match[1], '')}\n{key}={value}"
    for name in FOR_EVERY_ROW:
        if value := visit.text(f"set_{name}"):
            try:
                spelled = entries.day(value) if name == "date" else value
            except Refusal as refusal:
                refusal.field = "set_date"
                raise
            given["set"] = f"{given.get('set', '')}\n{name}={spelled}"
    return options_from(given)


class Assignment:
    """The controls that show `options`. What no list can show stays as lines of text."""

    def __init__(
        self, visit: Visit, options: ReadOptions, survey: Survey | None, tariffs: Sequence[str]
    ) -> None:
        self._words, self._survey, self._lists = visit.words, survey, 0
        self._options = options
        self._left = {"map": dict(options.map), "set": dict(options.set)}
        self._left["unit"] = dict(options.units)
        self.events = sorted(((kind, visit.words.label(kind)) for kind in RECORDABLE), key=_text)
        self.tariffs = [(name, name) for name in tariffs]
        self.rows = [self._row(survey, column) for column in survey.columns] if survey else []
        self.typed = self._typed()

    def _row(self, survey: Survey, column: SurveyedColumn) -> Row:
        words, field = self._words, column.field
        given = self._take("map", column.key)
        chosen = given and (field or given)
        names = {*survey.fields, chosen} - {"", IGNORE}
        fields = sorted(((name, words.label(name)) for name in names), key=_text)
        is_open = not (field or chosen or self._options.ignore_others)
        unsaid = words("Choose") if is_open else words("Not read")
        options = [("", unsaid), (IGNORE, words("Pass over")), *fields]
        if field and not chosen:
            options = [("", words.label(field)), *(one for one in options[1:] if one[0] != field)]
        unit = self._unit(column) if field and _is_money(field) else None
        codes = [(code, self._code(column, code)) for code in column.codes]
        return Row(column, self._choice("map", column.key, chosen, options, is_open), unit, codes)

    def _unit(self, column: SurveyedColumn) -> Choice:
        chosen = self._take("unit", column.key) or self._take("unit", column.field or "")
        is_open = bool(column.needs_unit and not chosen)
        units = dict.fromkeys(filter(None, (*UNITS, "13", column.needs_unit, chosen)))
        options = [
            ("", self._words("Choose") if is_open else self._words("As it stands")),
            *((unit, self._words.unit(unit)) for unit in units),
        ]
        return self._choice("unit", column.key, chosen, options, is_open)

    def _code(self, column: SurveyedColumn, code: str) -> Choice:
        key, word, field = f"{column.key}:{code}", column.codes[code], column.field or ""
        given = self._take("map", key)
        chosen = given and (word or given)
        offered = dict.fromkeys(filter(None, (*column.words, chosen)))
        options = [("", self._words("Choose")), *((w, self._words.word(field, w)) for w in offered)]
        if word and not chosen:
            options = [
                ("", self._words.word(field, word)),
                *(o for o in options[1:] if o[0] != word),
            ]
        return self._choice("map", key, chosen, options, not (word or chosen))

    def _choice(self, kind: str, key: str, chosen: str, options: Options, is_open: bool) -> Choice:
        self._lists += 1
        return Choice(f"{kind}-{self._lists}", key, chosen, options, is_open)

    def _take(self, kind: str, key: str, among: Options | None = None) -> str:
        """The option's value for this key, which a control now shows."""
        left = self._left[kind]
        for own, value in left.items():
            if _plain(own) == _plain(key) and (among is None or value in dict(among)):
                return left.pop(own)
        return ""

    def _typed(self) -> dict[str, str]:
        options = self._options
        values = {name: str(getattr(options, name) or "") for name in TEXTS}
        values |= {name: "yes" * getattr(options, name) for name in FLAGS}
        values["set_event"] = self._take("set", "event", self.events)
        values["set_tariff"] = self._take("set", "tariff", self.tariffs)
        values["set_date"] = self._date()
        return values | {kind: _lines(left) for kind, left in self._left.items()}

    def _date(self) -> str:
        """The date that the rows will get. A title's is offered if they have none."""
        given, survey = self._take("set", "date"), self._survey
        if survey and survey.title_date and (self._options.title_date or "date" in survey.missing):
            return self._words.day(survey.title_date)
        try:
            return self._words.day(entries.day(given))
        except Refusal:
            return given


def _is_money(field: str) -> bool:
    found = (specs(event_type).get(field) for event_type in RECORDABLE.values())
    return any(spec and spec.kind.shape == "money" for spec in found)


def _plain(key: str) -> list[str]:
    return [folded(part) or part.strip() for part in key.split(":")]


def _text(option: tuple[str, str]) -> str:
    return folded(option[1])


def _lines(pairs: Mapping[str, str]) -> str:
    return "\n".join(f"{' '.join(key.split())}={value}" for key, value in pairs.items())

"""Reading one section of a tariff's definition, key by key."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from datetime import date
from difflib import get_close_matches
from typing import Any, NoReturn, TypeVar

from engine.basis.tables import Table
from engine.events.fields import read_date, read_key
from engine.refusals import InvalidTariff, Refusal, choices, quoted

SEXES = ("m", "f")
Value = TypeVar("Value")


class Section:
    """Each reader takes one key; one without a default is required.

    `finish` refuses the keys that nobody asked for.
    """

    def __init__(self, values: object, path: str = "") -> None:
        if not isinstance(values, Mapping):
            raise InvalidTariff("must be a section of keys and values", field=path or None)
        self._values: Mapping[str, Any] = values
        self._path = path
        self._asked: dict[str, None] = {}

    def has(self, key: str) -> bool:
        self._asked[key] = None
        return key in self._values

    def field(self, key: str) -> str:
        return f"{self._path}.{key}" if self._path else key

    def refuse(self, key: str, cause: str) -> NoReturn:
        raise InvalidTariff(cause, field=self.field(key))

    def raw(self, key: str, default: Any = None) -> Any:
        if self.has(key):
            return self._values[key]
        if default is None:
            unasked = [other for other in self._values if other not in self._asked]
            for misspelt in get_close_matches(key, map(str, unasked), n=1, cutoff=0.8):
                self.refuse(misspelt, f"unknown key; did you mean {key}?")
            self.refuse(key, "this key is required")
        return default

    def section(self, key: str) -> Section:
        return Section(self.raw(key, {}), self.field(key))

    def text(self, key: str, default: str | None = None) -> str:
        try:
            return read_key(self.raw(key, default))
        except Refusal as refusal:
            self.refuse(key, refusal.cause)

    def date(self, key: str) -> date:
        try:
            return read_date(self.raw(key))
        except Refusal as refusal:
            self.refuse(key, refusal.cause)

    def choice(self, key: str, words: tuple[str, ...], default: str | None = None) -> str:
        value = self.raw(key, default)
        if value not in words:
            self.refuse(key, f"{quoted(value)} is unknown; {choices(str(value), words)}")
        return str(value)

    def flag(self, key: str, default: bool = False) -> bool:
        value = self.raw(key, default)
        if not isinstance(value, bool):
            self.refuse(key, f"{quoted(value)} is neither true nor false")
        return value

    def number(self, key: str, least: float, most: float, default: float | None = None) -> float:
        return self._number(key, self.raw(key, default), least, most)

    def numbers(
        self, key: str, least: float, most: float, default: float | None = None
    ) -> tuple[float, ...]:
        """One number, or a list of them by year."""
        value = self.raw(key, default)
        values = value if isinstance(value, list | tuple) else [value]
        if not 1 <= len(values) <= 150:
            self.refuse(key, "the list must hold 1 to 150 numbers")
        return tuple(self._number(key, item, least, most) for item in values)

    def whole(self, key: str, least: int, most: int, default: int | None = None) -> int:
        value = self.number(key, least, most, default)
        if value != int(value):
            self.refuse(key, f"{value:g} is not a whole number")
        return int(value)

    def by_sex(self, key: str, read: Callable[[Section, str], Value]) -> tuple[Value, Value]:
        """A value for each of `SEXES`: one for both, or `{m = ..., f = ...}`."""
        value = self._values.get(key)
        if not isinstance(value, Mapping) or "values" in value:
            both = read(self, key)
            return both, both
        if set(value) != set(SEXES):
            self.refuse(key, "values by sex need exactly the keys m and f")
        section = self.section(key)
        return read(section, "m"), read(section, "f")

    def tables(self, key: str, least: float, most: float, what: str) -> tuple[Table, Table]:
        """A table for each of `SEXES`: one for both, or `{m = ..., f = ...}`."""
        value = self.raw(key)
        if not isinstance(value, Mapping):
            self.refuse(key, f"{quoted(value)} is not a table")
        if "values" not in value and set(value) != set(SEXES):
            self.refuse(key, "tables by sex need exactly the keys m and f")
        try:
            male, female = (
                Table.from_definition(value if "values" in value else value[sex]) for sex in SEXES
            )
            male.require_within(least, most, what)
            female.require_within(least, most, what)
        except Refusal as refusal:
            raise refusal.at(field=self.field(key)) from None
        return male, female

    def finish(self) -> None:
        for key in self._values:
            if key not in self._asked:
                self.refuse(key, f"unknown key; {choices(key, self._asked)}")

    def _number(self, key: str, value: object, least: float, most: float) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float):
            self.refuse(key, f"{quoted(value)} is not a number such as 0.035, without quotes")
        if not (least <= value <= most and math.isfinite(value)):
            is_percent = most <= 20 and least * 100 <= value <= most * 100
            hint = f"; {value:g} % is written {value / 100:g}" if is_percent else ""
            self.refuse(key, f"{quoted(value)} lies outside {least:g} to {most:g}{hint}")
        return float(value)

"""Tables by age, as a tariff stores them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from engine.refusals import InvalidTable

OLDEST_AGE = 150


@dataclass(frozen=True)
class Table:
    """Rates or prices for consecutive ages from `first_age`.

    `select[k][d]` is the rate, `d` whole years after selection, of a life selected at
    age `first_select_age + k`. Past its row a life follows `values`.
    """

    name: str
    first_age: int
    values: tuple[float, ...]
    first_select_age: int = 0
    select: tuple[tuple[float, ...], ...] = ()

    def __post_init__(self) -> None:
        if not self.values:
            raise InvalidTable(f"table {self.name} has no rows")
        if self.first_age < 0 or self.last_age > OLDEST_AGE:
            raise InvalidTable(f"table {self.name} has ages outside 0 to {OLDEST_AGE}")
        if self.select:
            self._require_no_gap_after_selection()

    def _require_no_gap_after_selection(self) -> None:
        if self.first_select_age < 0:
            raise InvalidTable(f"table {self.name} has select ages below 0")
        ends = [age + len(row) for age, row in enumerate(self.select, self.first_select_age)]
        if min(ends) < self.first_age:
            raise InvalidTable(
                f"table {self.name} has a gap: select rates end before age {min(ends)}, "
                f"and the ultimate rates start at {self.first_age}"
            )

    @property
    def last_age(self) -> int:
        return self.first_age + len(self.values) - 1

    def covers(self, age: int) -> bool:
        return self.first_age <= age <= self.last_age

    def selects_at(self, age: int) -> bool:
        return 0 <= age - self.first_select_age < len(self.select)

    def at(self, age: int, selected_age: int | None = None) -> float:
        if selected_age is not None and self.selects_at(selected_age):
            row = self.select[selected_age - self.first_select_age]
            if 0 <= age - selected_age < len(row):
                return row[age - selected_age]
        if not self.covers(age):
            raise InvalidTable(f"table {self.name} has no value at age {age}")
        return self.values[age - self.first_age]

    def require_within(self, least: float, most: float, what: str) -> None:
        """Refuse any value outside the bounds, both included."""
        cells = list(enumerate(self.values, self.first_age))
        for selected_age, row in enumerate(self.select, self.first_select_age):
            cells += enumerate(row, selected_age)
        for age, value in cells:
            if not (math.isfinite(value) and least <= value <= most):
                may_be_per_mille = most == 1 and 1 < value <= 1000
                raise InvalidTable(
                    f"table {self.name}: the {what} at age {age} is {value:g}, "
                    f"outside {least:g} to {most:g}"
                    + ("; rates per mille need per_mille = true" if may_be_per_mille else "")
                )

    def to_definition(self) -> dict[str, Any]:
        """The table as plain data. Tariffs are stored and compared in this form."""
        plain: dict[str, Any] = {
            "name": self.name,
            "first_age": self.first_age,
            "values": list(self.values),
        }
        if self.select:
            plain["first_select_age"] = self.first_select_age
            plain["select"] = [list(row) for row in self.select]
        return plain

    @classmethod
    def from_definition(cls, plain: Mapping[str, Any]) -> Table:
        try:
            return cls(
                str(plain["name"]),
                int(plain["first_age"]),
                tuple(map(float, plain["values"])),
                int(plain.get("first_select_age", 0)),
                tuple(tuple(map(float, row)) for row in plain.get("select", ())),
            )
        except (KeyError, TypeError, ValueError, OverflowError):
            raise InvalidTable("a table needs a name, a first_age and numeric values") from None

    @classmethod
    def from_survivors(cls, name: str, first_age: int, survivors: Sequence[float]) -> Table:
        """Mortality from the numbers living. The last age with anyone alive ends the table."""
        for age, (now, then) in enumerate(pairwise(survivors), first_age):
            if not 0 <= then <= now:
                raise InvalidTable(
                    f"table {name}: lx goes from {now:g} to {then:g} after age {age}"
                )
        living = [number for number in survivors if number > 0]
        following = [*living[1:], 0.0]
        rates = tuple((now - then) / now for now, then in zip(living, following, strict=False))
        return cls(name, first_age, rates)

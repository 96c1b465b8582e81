"""Age shifts by year of birth, as a tariff stores them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from engine.calendar import Day, age_on, year_of
from engine.refusals import InvalidTable

FIRST_YEAR, LAST_YEAR = 1700, 2299
LARGEST_SHIFT = 30

# A life's generation is its layer's first year less its age then, and can miss the true year of
# birth by one. A shape has one number for it, so the misses ride on that number: the year plus
# `_ERA` times a count whose digits in base 3 are the insured's miss and the partner's.
_ERA = 2500


def with_births(origin: Day, age_rule: str, *births: Day) -> int:
    """The year of `origin`, marked so that `born_in` gives the true years of birth."""
    year, marks = year_of(origin), 0
    for birth in reversed(births):
        marks = 3 * marks + (year_of(birth) - year + age_on(birth, origin, age_rule)) % 3
    return year + _ERA * marks


def unmarked(year: int) -> int:
    return year % _ERA


def for_partner(year: int) -> int:
    """The year with the partner's mark in the insured's place."""
    return unmarked(year) + _ERA * (year // _ERA // 3)


def born_in(generation: int) -> int:
    return unmarked(generation) + (0, 1, -1)[generation // _ERA % 3]


@dataclass(frozen=True)
class Shifts:
    """A shift for each year from `first_year`. Outside its years the nearest one holds."""

    name: str
    first_year: int
    values: tuple[int, ...]

    @property
    def last_year(self) -> int:
        return self.first_year + len(self.values) - 1

    def at(self, birth_year: int) -> int:
        return self.values[min(max(birth_year - self.first_year, 0), len(self.values) - 1)]

    def to_definition(self) -> dict[str, Any]:
        return {"name": self.name, "first_year": self.first_year, "values": list(self.values)}

    @classmethod
    def from_definition(cls, plain: Mapping[str, Any]) -> Shifts:
        try:
            name, first = str(plain["name"]), int(plain["first_year"])
            values = list(map(float, plain["values"]))
        except (KeyError, TypeError, ValueError, OverflowError):
            raise InvalidTable("age shifts need a name, a first_year and numeric values") from None
        if not FIRST_YEAR <= first < first + len(values) <= LAST_YEAR + 1:
            raise InvalidTable(f"table {name} needs years from {FIRST_YEAR} to {LAST_YEAR}")
        for year, value in enumerate(values, first):
            if not (abs(value) <= LARGEST_SHIFT and value == int(value)):
                raise InvalidTable(
                    f"table {name}: the shift for {year} is {value:g}, "
                    f"not a whole number from -{LARGEST_SHIFT} to {LARGEST_SHIFT}"
                )
        return cls(name, first, tuple(map(int, values)))

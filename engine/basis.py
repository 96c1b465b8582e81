"""The calculation basis: mortality, interest and disability."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from engine.portable import power
from engine.refusals import AgeOutOfRange
from engine.sections import SEXES, Section
from engine.tables import Table

BySex = tuple[Table, Table]
UNSELECTED = -1
# For each kind of table: its least and its greatest value, and what a value is called.
BOUNDS = {
    "mortality": (0.0, 1.0, "rate"),
    "improvement": (-0.5, 0.5, "rate"),
    "incidence": (0.0, 1.0, "rate"),
    "prices": (0.01, 1000.0, "price"),
}
LEAST_INTEREST, MOST_INTEREST = -0.1, 0.5


class Life(NamedTuple):
    """All that a basis needs to know of a person in a layer.

    `Basis.life` blanks what this basis ignores, so that such lives share their curves.
    """

    sex: int
    entry_age: int
    selected_age: int
    birth_year: int


@dataclass(frozen=True)
class Basis:
    tables: BySex
    interest: tuple[float, ...]
    mortality_factor: float = 1.0
    age_shift: int = 0
    improvement: BySex | None = None
    base_year: int = 0
    incidence: BySex | None = None
    disabled_tables: BySex | None = None
    table_covers: str = "active"
    # Annuity values that many curves share; see `life_annuity`.
    computed: dict[Any, Any] = field(default_factory=dict, init=False, repr=False, compare=False)

    @classmethod
    def read(cls, section: Section) -> Basis:
        def optional(key: str, kind: str) -> BySex | None:
            return section.tables(key, *BOUNDS[kind]) if section.has(key) else None

        improvement = optional("improvement", "improvement")
        if improvement is None and section.has("base_year"):
            section.refuse("base_year", "a base year needs an improvement scale")
        basis = cls(
            tables=section.tables("table", *BOUNDS["mortality"]),
            interest=section.numbers("interest", LEAST_INTEREST, MOST_INTEREST),
            mortality_factor=section.number("mortality_factor", 0.01, 20, 1.0),
            age_shift=section.whole("age_shift", -30, 30, 0),
            improvement=improvement,
            base_year=section.whole("base_year", 1700, 2299) if improvement else 0,
            incidence=optional("incidence", "incidence"),
            disabled_tables=optional("disabled_table", "mortality"),
            table_covers=section.choice("table_covers", ("active", "all"), "active"),
        )
        section.finish()
        if min(basis.last_age(0), basis.last_age(1)) < 0:
            section.refuse("age_shift", "it shifts every age past the table's end")
        return basis

    @property
    def table_names(self) -> str:
        return " / ".join(dict.fromkeys(table.name for table in self.tables))

    @property
    def interest_in_words(self) -> str:
        rates = [f"{rate * 100:g} %" for rate in self.interest]
        return rates[0] if len(rates) == 1 else f"{rates[0]} to {rates[-1]} by policy year"

    def ultimate(self) -> Basis:
        """The same basis without its select rates."""
        male, female = (replace(table, select=()) for table in self.tables)
        return replace(self, tables=(male, female))

    def life(self, sex: str, age: int, start_year: int, selected_age: int | None = None) -> Life:
        """A person of `age` in a layer that starts in `start_year`; selected then by default."""
        index = SEXES.index(sex)
        selected_age = age if selected_age is None else selected_age
        return Life(
            index,
            age if len(self.interest) > 1 else 0,
            selected_age if self.tables[index].select else UNSELECTED,
            start_year - age if self.improvement else 0,
        )

    def first_age(self, sex: int) -> int:
        """The lowest age at which a life can enter."""
        table = self.tables[sex]
        first = min(table.first_age, table.first_select_age) if table.select else table.first_age
        return max(first - self.age_shift, 0)

    def last_age(self, sex: int) -> int:
        """The age that nobody survives."""
        return self.tables[sex].last_age - self.age_shift

    def require_age(self, sex: str, age: int) -> None:
        index = SEXES.index(sex)
        first, last = self.first_age(index), self.last_age(index)
        table, shifted = self.tables[index], age + self.age_shift
        if not first <= age <= last:
            cause = f"the age is {age}, and table {table.name} runs from {first} to {last}"
            raise AgeOutOfRange(cause)
        if not (table.covers(shifted) or table.selects_at(shifted)):
            raise AgeOutOfRange(f"table {table.name} has no rate for a life that enters at {age}")

    def steady_age(self, life: Life) -> int:
        """The age from which neither mortality nor interest changes any more."""
        return max(self.last_age(life.sex) + 1, life.entry_age + len(self.interest))

    def rate(self, life: Life, age: int) -> float:
        """The interest of the year that starts at `age`."""
        return self.interest[min(max(age - life.entry_age, 0), len(self.interest) - 1)]

    def mortality(self, life: Life, age: int) -> float:
        """The probability of dying in the year that starts at `age`."""
        table = self.tables[life.sex]
        table_age = age + self.age_shift
        if table_age >= table.last_age:
            return 1.0
        selected = None if life.selected_age == UNSELECTED else life.selected_age + self.age_shift
        rate = table.at(table_age, selected) * self.mortality_factor
        if self.improvement:
            scale = self.improvement[life.sex]
            # Outside its ages a scale goes on at its nearest rate.
            gain = scale.at(min(max(table_age, scale.first_age), scale.last_age))
            rate *= power(1 - gain, life.birth_year + age - self.base_year)
        return min(rate, 1.0)

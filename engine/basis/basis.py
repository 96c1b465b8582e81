"""The calculation basis: mortality, interest and disability."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from engine.basis.sections import SEXES, Section
from engine.basis.shifts import (
    FIRST_YEAR,
    LARGEST_SHIFT,
    LAST_YEAR,
    Shifts,
    born_in,
    unmarked,
    with_births,
)
from engine.basis.tables import Table
from engine.basis.trends import SCALE_BOUNDS, TREND_KEYS, Trend
from engine.calendar import Day, year_of
from engine.refusals import AgeOutOfRange, MissingField, Refusal

BySex = tuple[Table, Table]
UNSELECTED = -1
# For each kind of table: its least and its greatest value, and what a value is called.
BOUNDS = {
    "mortality": (0.0, 1.0, "rate"),
    "improvement": SCALE_BOUNDS,
    "incidence": (0.0, 1.0, "rate"),
    "prices": (0.01, 1000.0, "price"),
}
LEAST_INTEREST, MOST_INTEREST = -0.1, 0.5
PENSION_KEYS = ("pension_table", "selection_factors")
# What goes with a mortality table.
MORTALITY_KEYS = (
    *("table", "mortality_factor", "age_shift", "unisex", "improvement", "base_year"),
    *(*TREND_KEYS, *PENSION_KEYS),
)
BASIS_KEYS = (*MORTALITY_KEYS, "interest", "incidence", "disabled_table", "table_covers")


class Life(NamedTuple):
    """All that a basis needs to know of a person in a layer.

    `Basis.life` blanks what this basis ignores, so that such lives share their curves.
    """

    sex: int
    entry_age: int
    selected_age: int
    birth_year: int  # the layer's first year less the age; see `engine.basis.shifts` for its marks


class PensionStart(NamedTuple):
    """The age from which a life follows the pension table, and whether it is selected then."""

    age: int
    selects: bool = True


@dataclass(frozen=True)
class Basis:
    """A factor or a shift is one number, or a pair by sex."""

    tables: BySex
    interest: tuple[float, ...]
    mortality_factor: float | tuple[float, float] = 1.0
    age_shift: int | tuple[int | Shifts, int | Shifts] = 0
    improvement: BySex | None = None
    base_year: int = 0
    incidence: BySex | None = None
    disabled_tables: BySex | None = None
    table_covers: str = "active"
    trend: Trend = field(default_factory=Trend)
    pension_tables: BySex | None = None
    selection_factors: tuple[tuple[float, ...], tuple[float, ...]] | None = None
    unisex: float | None = None  # the men's share
    # Annuity values that many curves share; see `life_annuity`.
    computed: dict[Any, Any] = field(default_factory=dict, init=False, repr=False, compare=False)

    @classmethod
    def read(cls, section: Section) -> Basis:
        def optional(key: str, kind: str) -> BySex | None:
            return section.tables(key, *BOUNDS[kind]) if section.has(key) else None

        improvement = optional("improvement", "improvement")
        for key in TREND_KEYS:
            if section.has(key) and improvement is None:
                section.refuse(key, "it has no effect without a scale under improvement")
        factors = section.by_sex("mortality_factor", lambda at, key: at.number(key, 0.01, 20, 1.0))
        shifts = section.by_sex("age_shift", _read_shift)
        is_plain_shift = isinstance(shifts[0], int) and shifts[0] == shifts[1]
        selection = None
        if section.has("selection_factors"):
            selection = section.by_sex("selection_factors", lambda at, k: at.numbers(k, 0.01, 20))
        is_dated = section.has("base_year") or improvement
        basis = cls(
            tables=section.tables("table", *BOUNDS["mortality"]),
            interest=section.numbers("interest", LEAST_INTEREST, MOST_INTEREST),
            mortality_factor=factors[0] if factors[0] == factors[1] else factors,
            age_shift=shifts[0] if is_plain_shift and isinstance(shifts[0], int) else shifts,
            improvement=improvement,
            base_year=section.whole("base_year", FIRST_YEAR, LAST_YEAR) if is_dated else 0,
            incidence=optional("incidence", "incidence"),
            disabled_tables=optional("disabled_table", "mortality"),
            table_covers=section.choice("table_covers", ("active", "all"), "active"),
            trend=Trend.read(section),
            pension_tables=optional("pension_table", "mortality"),
            selection_factors=selection,
            unisex=section.number("unisex", 0, 1) if section.has("unisex") else None,
        )
        section.finish()
        if basis.base_year and not basis.by_generation:
            section.refuse("base_year", "a base year needs an improvement scale")
        if min(basis.last_age(0), basis.last_age(1)) < 0:
            section.refuse("age_shift", "it shifts every age past the table's end")
        for key in PENSION_KEYS:
            if section.has(key) and basis.table_covers == "all":
                section.refuse(key, 'it does not go with table_covers = "all"')
        return basis

    @cached_property
    def by_generation(self) -> bool:
        """Whether mortality depends on the year of birth."""
        return bool(self.improvement) or self.shifts_by_birth

    @cached_property
    def shifts_by_birth(self) -> bool:
        shifts = self.age_shift
        return isinstance(shifts, tuple) and any(isinstance(each, Shifts) for each in shifts)

    @property
    def knows_pension_start(self) -> bool:
        return bool(self.pension_tables or self.selection_factors)

    @property
    def table_names(self) -> str:
        names = _names(self.tables)
        if self.pension_tables:
            names += f", then {_names(self.pension_tables)}"
        return names if self.unisex is None else f"{names}, unisex with {self.unisex * 100:g} % men"

    @property
    def interest_in_words(self) -> str:
        rates = [f"{rate * 100:g} %" for rate in self.interest]
        return rates[0] if len(rates) == 1 else f"{rates[0]} to {rates[-1]} by policy year"

    def ultimate(self) -> Basis:
        """The same basis without its select rates, and without what a pension's start changes."""
        male, female = (replace(table, select=()) for table in self.tables)
        return replace(self, tables=(male, female), pension_tables=None, selection_factors=None)

    def start_year(self, origin: Day, age_rule: str, *births: Day) -> int:
        """For `life`, of a layer on the insured and any partner who were born on those days."""
        if self.shifts_by_birth:
            return with_births(origin, age_rule, *births)
        return year_of(origin) if self.improvement else 0

    def year_or_base(self, year: int | None) -> int:
        """The calendar year of a calculation that has no date."""
        if year is None and self.by_generation and not self.base_year:
            raise MissingField("age shifts by year of birth need the year of entry", field="year")
        return self.base_year if year is None else year

    def life(self, sex: str, age: int, start_year: int, selected_age: int | None = None) -> Life:
        """A person of `age` in a layer that starts in `start_year`; selected then by default."""
        index = SEXES.index(sex)
        selected_age = age if selected_age is None else selected_age
        selects = self.knows_pension_start or any(self.tables[n].select for n in self._mix(index))
        return Life(
            index,
            age if len(self.interest) > 1 else 0,
            selected_age if selects else UNSELECTED,
            start_year - age if self.by_generation else 0,
        )

    def first_age(self, sex: int) -> int:
        """The lowest age at which a life can enter."""
        ages = [0]
        for each in self._mix(sex):
            table, shift = self.tables[each], self._shift_of(each)
            first = table.first_age
            first = min(first, table.first_select_age) if table.select else first
            ages.append(first - shift if isinstance(shift, int) else table.first_age)
        return max(ages)

    def last_age(self, sex: int) -> int:
        """The age that nobody survives, whenever born."""
        return max(self._last_table_age(n) - min(self._shifts(n)) for n in self._mix(sex))

    def earliest_last_age(self, sex: int) -> int:
        """The same for the generation that is shifted most."""
        return max(self._last_table_age(n) - max(self._shifts(n)) for n in self._mix(sex))

    def require_age(self, sex: str, age: int) -> None:
        index = SEXES.index(sex)
        first, last = self.first_age(index), self.last_age(index)
        if not first <= age <= last:
            name = self.tables[index].name
            raise AgeOutOfRange(f"the age is {age}, and table {name} runs from {first} to {last}")
        for each in self._mix(index):
            table, shift = self.tables[each], self._shift_of(each)
            if isinstance(shift, int) and not (
                age + shift >= table.first_age or table.selects_at(age + shift)
            ):
                cause = f"table {table.name} has no rate for a life that enters at {age}"
                raise AgeOutOfRange(cause)

    def steady_age(self, life: Life) -> int:
        """The age from which neither mortality nor interest changes any more."""
        return max(self.last_age(life.sex) + 1, life.entry_age + len(self.interest))

    def rate(self, life: Life, age: int) -> float:
        """The interest of the year that starts at `age`."""
        return self.interest[min(max(age - life.entry_age, 0), len(self.interest) - 1)]

    def mortality(self, life: Life, age: int, start: PensionStart | None = None) -> float:
        """The probability of dying in the year that starts at `age`."""
        if self.unisex is None:
            return self._mortality(life.sex, life, age, start)
        return self._mixed(*(self._mortality(sex, life, age, start) for sex in (0, 1)))

    def disabled_mortality(self, life: Life, ages: range) -> list[float]:
        """The disabled are not selected, and below their table they die at its first rate."""
        disabled = replace(self, tables=self.disabled_tables or self.tables)
        life, by_sex = life._replace(selected_age=UNSELECTED), []
        for sex in self._mix(life.sex):
            youngest = disabled.tables[sex].first_age - self._shift(sex, life)
            by_sex.append([disabled._mortality(sex, life, max(age, youngest)) for age in ages])
        return by_sex[0] if self.unisex is None else list(map(self._mixed, *by_sex))

    def disablement(self, sex: int, age: int) -> float:
        """The incidence, which is 0 outside its table."""
        assert self.incidence is not None
        tables = (self.incidence[each] for each in self._mix(sex))
        rates = [table.at(age) if table.covers(age) else 0.0 for table in tables]
        return rates[0] if self.unisex is None else self._mixed(*rates)

    def _mortality(
        self, sex: int, life: Life, age: int, start: PensionStart | None = None
    ) -> float:
        table, shift = self.tables[sex], self._shift(sex, life)
        table_age = age + shift
        selected = None if life.selected_age == UNSELECTED else life.selected_age + shift
        factor = self.mortality_factor
        factor = factor[sex] if isinstance(factor, tuple) else factor
        if start is not None and age >= start.age:
            if self.pension_tables and table_age >= self.pension_tables[sex].first_age:
                table = self.pension_tables[sex]
                selected = start.age + shift if start.selects else None
            factors = self.selection_factors[sex] if self.selection_factors else ()
            if start.selects and age - start.age < len(factors):
                factor *= factors[age - start.age]
        if table_age >= table.last_age:
            return 1.0
        if self.shifts_by_birth and not (selected is not None and table.selects_at(selected)):
            table_age = max(table_age, table.first_age)
        rate = table.at(table_age, selected) * factor
        if self.improvement:
            years = unmarked(life.birth_year) + age - self.base_year
            rate *= self.trend.factor(self.improvement[sex], sex, table_age, years)
        return min(rate, 1.0)

    def _mix(self, sex: int) -> tuple[int, ...]:
        """The sexes whose rates a life has a share of."""
        return (sex,) if self.unisex is None else (0, 1)

    def _mixed(self, male: float, female: float) -> float:
        assert self.unisex is not None
        return male if male == female else self.unisex * male + (1 - self.unisex) * female

    def _shift_of(self, sex: int) -> int | Shifts:
        return self.age_shift[sex] if isinstance(self.age_shift, tuple) else self.age_shift

    def _shift(self, sex: int, life: Life) -> int:
        shift = self._shift_of(sex)
        return shift if isinstance(shift, int) else shift.at(born_in(life.birth_year))

    def _shifts(self, sex: int) -> tuple[int, ...]:
        shift = self._shift_of(sex)
        return (shift,) if isinstance(shift, int) else shift.values

    def _last_table_age(self, sex: int) -> int:
        return max(self.tables[sex].last_age, (self.pension_tables or self.tables)[sex].last_age)


def _names(tables: BySex) -> str:
    return " / ".join(dict.fromkeys(table.name for table in tables))


def _read_shift(section: Section, key: str) -> int | Shifts:
    value = section.raw(key, 0)
    if not isinstance(value, Mapping):
        return section.whole(key, -LARGEST_SHIFT, LARGEST_SHIFT, 0)
    try:
        return Shifts.from_definition(value)
    except Refusal as refusal:
        raise refusal.at(field=section.field(key)) from None

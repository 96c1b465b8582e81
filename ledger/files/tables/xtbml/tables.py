"""A table by age from an XTbML file: read rightly, or refused with the cause."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from decimal import Decimal
from itertools import count, pairwise, takewhile
from typing import NamedTuple

from engine.basis.tables import Table
from engine.money import EXACT
from engine.refusals import InvalidTable
from ledger.files.tables.xtbml.contents import contents
from ledger.files.tables.xtbml.document import Axis, Document, Part

# The British notation for select rates that are listed by the age attained.
_BY_ATTAINED_AGE = "q[x-t]+t"
# Listed so like the rest of its series, without saying it.
_ALSO_BY_ATTAINED_AGE = ("2360", "AM92")
_STATED_FIRST_AGE = re.compile(r"Minimum Age: ?([0-9]{1,3})\b")
_SMALLEST_RADIX = 100


class _Grid(NamedTuple):
    """Rates by age and duration. A table by age alone has the one duration 0."""

    rates: dict[tuple[int, int], float]

    @property
    def ages(self) -> list[int]:
        return sorted({age for age, _ in self.rates})

    @property
    def durations(self) -> list[int]:
        return sorted({duration for _, duration in self.rates})


def read_table(
    document: Document, name: str, kind: str, part: int | None = None, per_mille: bool = False
) -> Table:
    """`kind` is what the table is wanted for. `part` chooses among several, counted from 1."""
    held = contents(document)
    if held != kind and (held or kind == "prices"):
        raise InvalidTable(f"the file holds {held or 'rates'}, not {kind}")
    parts = _chosen(document.parts, part)
    if len(parts) == 2 and kind == "mortality" and _has_duration(parts[0]):
        ultimate = _grid(parts[1], per_mille)
        by_attained_age = _BY_ATTAINED_AGE in parts[0].description.replace(" ", "")
        by_attained_age |= (document.identity, document.name) == _ALSO_BY_ATTAINED_AGE
        try:
            return _select_table(name, _grid(parts[0], per_mille), ultimate, by_attained_age)
        except InvalidTable as refusal:
            raise InvalidTable(f"{refusal.cause}; part = 2 gives the ultimate rates") from None
    if len(parts) > 1:
        listed = "; ".join(f"{n}: {_label(one)}" for n, one in enumerate(parts[:6], 1))
        raise InvalidTable(f"the file holds {len(parts)} tables; choose one with part ({listed})")
    first_age, values = _by_age(_grid(parts[0], per_mille))
    if kind == "mortality" and not per_mille and _are_survivors(values):
        _require_stated_first_age(parts[0], first_age)
        return Table.from_survivors(name, first_age, values)
    if kind == "improvement" and min(values) < 0 and max(values) <= 0:
        raise InvalidTable("no rate is above 0, so the scale seems to count a gain as negative")
    return Table(name, first_age, values)


def _chosen(parts: list[Part], number: int | None) -> list[Part]:
    if not parts:
        raise InvalidTable("the file holds no table")
    if number is not None and number > len(parts):
        raise InvalidTable(f"there is no part {number}; the last is {len(parts)}")
    return parts if number is None else [parts[number - 1]]


def _label(part: Part) -> str:
    """The end of a description, which is where those of one file differ."""
    text = part.description or "no description"
    return text if len(text) <= 60 else "..." + text[-57:]


def _is_age(axis: Axis) -> bool:
    return "age" in re.findall("[a-z]+", axis.name) or axis.name.endswith("age")


def _is_duration(axis: Axis) -> bool:
    return axis.name.startswith("du")  # one published file has "Duation"


def _has_duration(part: Part) -> bool:
    return any(map(_is_duration, part.axes))


def _grid(part: Part, per_mille: bool) -> _Grid:
    if part.scaling != "0" and not (per_mille and part.scaling in ("3", "-3", "1000")):
        cause = f"the values have the scaling factor {part.scaling[:20]}"
        raise InvalidTable(f"{cause}; if they are per mille, state per_mille = true")
    ages = [axis for axis in part.axes if _is_age(axis)]
    others = [axis for axis in part.axes if not _is_age(axis)]
    if len(ages) != 1 or len(others) > 1 or not all(map(_is_duration, others)):
        by = " and ".join(axis.name for axis in part.axes) or "no declared axis"
        raise InvalidTable(f"the rates run by {by}, not by age alone or by age and duration")
    cells = {
        key: float(Decimal(text).scaleb(-3, EXACT)) if per_mille else float(text)
        for key, text in part.cells().items()
    }
    if len(next(iter(cells))) == 1:
        if others and others[0].least != others[0].most:
            raise InvalidTable("several durations are declared, but the values have one key")
        return _Grid({(key[0], 0): rate for key, rate in cells.items()})
    if not others:
        raise InvalidTable("the values have two keys, but only one axis is declared")
    outer, inner = {key[0] for key in cells}, {key[1] for key in cells}
    age_outside = _fit(ages[0], outer) + _fit(others[0], inner)
    age_inside = _fit(ages[0], inner) + _fit(others[0], outer)
    # The declared ranges say how the axes are nested; their order only breaks a tie.
    if age_inside > age_outside or (age_inside == age_outside and not _is_age(part.axes[0])):
        return _Grid({(key[1], key[0]): rate for key, rate in cells.items()})
    return _Grid({(key[0], key[1]): rate for key, rate in cells.items()})


def _fit(axis: Axis, keys: Collection[int]) -> int:
    return (axis.least == min(keys)) + (axis.most == max(keys))


def _require_steps_of_one(keys: Sequence[int], what: str) -> None:
    for key, following in pairwise(keys):
        if following != key + 1:
            raise InvalidTable(f"the {what} go from {key} to {following}, not in steps of 1")


def _by_age(grid: _Grid) -> tuple[int, tuple[float, ...]]:
    ages, durations = grid.ages, grid.durations
    if len(durations) > 1:
        raise InvalidTable("the rates run by duration too, and no ultimate rates follow them")
    _require_steps_of_one(ages, "ages")
    return ages[0], tuple(grid.rates[age, durations[0]] for age in ages)


def _are_survivors(values: Sequence[float]) -> bool:
    return values[0] > values[-1] and (values[0] == 1 or values[0] >= _SMALLEST_RADIX)


def _require_stated_first_age(part: Part, first_age: int) -> None:
    """Numbers living are sometimes keyed by their row, not by age."""
    stated = _STATED_FIRST_AGE.search(part.description)
    if stated and int(stated[1]) != first_age:
        raise InvalidTable(f"the keys start at {first_age}, the description at age {stated[1]}")


def _select_table(name: str, select: _Grid, ultimate: _Grid, by_attained_age: bool) -> Table:
    first_age, values = _by_age(ultimate)
    durations = select.durations
    _require_steps_of_one(durations, "durations")
    if durations[0] not in (0, 1):
        raise InvalidTable(f"the durations start at {durations[0]}, not at 0 or 1")
    rates = {(age, year - durations[0]): rate for (age, year), rate in select.rates.items()}
    if by_attained_age:
        rates = {(age - year, year): rate for (age, year), rate in rates.items()}
    # Nobody can be selected at an age whose first year is empty.
    ages = sorted(age for age, year in rates if year == 0)
    _require_steps_of_one(ages, "select ages")
    rows = tuple(_row(rates, age, len(durations)) for age in ages)
    last_select_age = max(age + len(row) - 1 for age, row in zip(ages, rows, strict=True))
    if ultimate.ages == ages and last_select_age > ages[-1]:
        # The ultimate column of a printed table, still keyed by the age at selection.
        first_age += len(durations)
    return Table(name, first_age, values, ages[0], rows)


def _row(rates: dict[tuple[int, int], float], age: int, years: int) -> tuple[float, ...]:
    row = tuple(rates[age, n] for n in takewhile(lambda n: (age, n) in rates, count()))
    if any((age, year) in rates for year in range(len(row), years)):
        raise InvalidTable(f"the select rates of age {age} have a gap in year {len(row) + 1}")
    return row

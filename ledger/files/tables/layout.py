"""Which columns of a table file are read, as what, and in what unit."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

from engine.refusals import InvalidTable, quoted
from ledger.files.reading.cells import folded
from ledger.files.reading.refusals import AmbiguousInput, MissingColumn, UnknownColumn
from ledger.files.tables.header import Column, meaning, whole

_MOST_LISTED = 60
_KINDS = {"qx": "qx", "qy": "qx", "lx": "lx", "ly": "lx", "rate": "rate", "price": "price"}
_BY_SEX = ({"m": "qx", "f": "qy"}, {"m": "lx", "f": "ly"})
_LIVING = re.compile(r"l[_(]?[xy](?![a-z])", re.I)
_RADIX = re.compile(r"(?:10{4,7}|(?:100?|1[ .,'’]000)[\s.,'’]000)(?:[.,]0{1,2})?")
_SURVIVING = re.compile(r"p[_(]?[xy](?![a-z])|survival|[üu]e?berlebenswahrsch", re.I)

_CENTRAL = re.compile(
    r"(?:n?m|mu|[µμ])[_( ]?[xy](?![a-z])|central (?:death |mortality )?rate|force of mortality"
    r"|zentrale Sterbe|Sterbeintensit|Sterbeziffer",
    re.I,
)


class Choice(NamedTuple):
    """What the caller says of a file. Columns are named by letter or by heading."""

    column: str | None = None
    age_column: str | None = None
    sex: str | None = None  # settles a file with qx and qy
    per_mille: bool = False
    unnamed: str = "rate"  # the kind of a column whose heading does not tell
    per: int | None = None  # how many lives the rates are of, whatever the file says


class Layout(NamedTuple):
    """Columns are counted from 0. `value` holds the rate of the row's age plus `offset`."""

    kind: str  # qx, lx, rate, price, or shift, whose rows are years of birth
    scale: int  # the values are this many powers of ten too large
    age: int
    value: int
    select: Sequence[int] = ()
    offset: int = 0
    attained: int | None = None
    by_sex: bool = False


def candidates(columns: list[Column], age_column: str | None = None) -> list[Column]:
    """The columns that could be a table. Ages, remarks and empty columns are none."""
    ages = _named(columns, age_column, "age_column") if age_column else None
    has_ages = ages is not None or any(each.name == "age" for each in columns)
    return [
        each
        for each in columns
        if each is not ages
        and each.name not in ("age", "attained")
        and (each.has_numbers or (each.name and (each.cells or len(each.own) == 1)))
        and (each.name or not (each.counts_ages or each.counts_years))
        # Beside headings, a column with none is a stray cell more often than a table.
        and (each.parts or not (has_ages and any(other.parts for other in columns)))
    ]


def listed(columns: list[Column]) -> str:
    lines = [f"\n  {each.letter}: {each.heading[:200] or '(no heading)'}" for each in columns]
    more = len(lines) - _MOST_LISTED
    return "".join(lines[:_MOST_LISTED]) + (f"\n  and {more} more" if more > 0 else "")


def lay_out(columns: list[Column], choice: Choice) -> Layout:
    offered, by_sex = candidates(columns, choice.age_column), False
    if choice.column is not None:
        value = _named(columns, choice.column, "column", offered)
        if value.name == "age" or value.counts_ages or not value.cells:
            what = "holds the ages" if value.cells else "is empty"
            raise InvalidTable(f"column {value.letter} {what}; the tables are:{listed(offered)}")
        select = _select_years_before(value, columns)
    else:
        select = [each for each in offered if (each.name or "").isdigit()]
        others = [each for each in offered if each not in select]
        if len({each.name for each in select}) < len(select):
            select, others = [], offered
        select.sort(key=lambda each: int(each.name or 0))
        if not others and len(select) > 1:
            others = [select.pop()._replace(own=("ultimate",))]
        if not select and (ours := _of_the_sex(others, choice.sex)):
            others, by_sex = [ours], True
        if len(others) != 1:
            _refuse_choice(columns, offered, choice)
        value = others[0]
    ages = _ages(columns, value, choice.age_column)
    if ages.number == value.number:
        raise InvalidTable(
            f"column {value.letter} holds the ages; the tables are:{listed(offered)}"
        )
    kind, offset = _kind(value, select, "shift" if ages.counts_years else choice.unnamed)
    # An upper row speaks for a column only where its own heading is none that we know.
    scales = {3} if choice.per_mille else set()
    for each in (value, *select):
        is_plain = each.name and choice.column is None
        for name, stated in map(meaning, each.own if is_plain else each.parts):
            # Outside a select grid, "34 %" is a loading and not the year 34 in per cent.
            if stated and (select or not (name or "").isdigit()):
                scales.add(stated)
    if choice.per:
        scales = {len(str(choice.per)) - 1}
    if len(scales) > 1:
        raise InvalidTable("the rates are stated in two units, such as per cent and per mille")
    scale = 0 if kind in ("lx", "shift") else max(scales, default=0)
    beside = columns if choice.column is None else columns[value.number + 1 : value.number + 2]
    attained = next((each.number for each in beside if each.name == "attained"), None)
    if attained == ages.number or (choice.column is not None and not offset):
        attained = None
    years = [each.number for each in select]
    return Layout(kind, scale, ages.number, value.number, years, offset, attained, by_sex)


def _refuse_choice(columns: list[Column], offered: list[Column], choice: Choice) -> None:
    if len(offered) < 3:
        _ages(columns, columns[0], choice.age_column)
    if len(offered) < 2:
        raise MissingColumn("no column for qx, lx, rate or price, and no other with numbers")
    cause = (
        f'{len(offered)} columns could be the table; name one, as column = "{offered[0].letter}"'
    )
    raise UnknownColumn(f"{cause}:{listed(offered)}")


def _of_the_sex(columns: list[Column], sex: str | None) -> Column | None:
    """Actuaries write x for a man's age and y for a woman's."""
    by_name = {each.name: each for each in columns}
    for names in _BY_SEX:
        if len(columns) == 2 and set(by_name) == set(names.values()) and sex in names:
            return by_name[names[sex]]
    return None


def _named(
    columns: list[Column], given: str, key: str, offered: list[Column] | None = None
) -> Column:
    """By its letter, its full heading, or those parts of the heading that tell it apart."""
    wanted = [folded(part) for part in given.split(" / ")]
    found = [each for each in columns if each.parts and folded(each.heading) == folded(given)] or [
        each for each in columns if all(wanted) and set(wanted) <= set(map(folded, each.parts))
    ]
    lettered = [each for each in columns if given.upper() in (each.letter, f"${each.letter}")]
    if lettered and given.startswith("$"):
        return lettered[0]
    # A capital is a letter, unless a heading is just the same. Such as x or m is a heading first.
    if lettered and not (found and given.islower()):
        found = [each for each in columns if each in lettered or given in each.parts]
    if len(found) == 1:
        return found[0]
    if found:
        letter = f"${lettered[0].letter}" if lettered else found[0].letter
        cause = f'{quoted(given)} fits {len(found)} columns; give a letter, as {key} = "{letter}"'
        raise AmbiguousInput(f"{cause}:{listed(found)}")
    there = listed(offered or [each for each in columns if each.cells])
    raise MissingColumn(f"{key} {quoted(given)} is no letter or heading of this file:{there}")


def _ages(columns: list[Column], value: Column, given: str | None) -> Column:
    """Of tables side by side, each has the nearest ages on its left."""
    if given is not None:
        return _named(columns, given, "age_column")
    headed = [each for each in columns if each.name == "age"]
    headed = headed or [each for each in columns if each.counts_years and each.parts][:1]
    if not headed:
        texts = ", ".join(quoted(each.parts[-1]) for each in columns[:20] if each.parts)
        likely = next((each for each in columns if each.counts_ages), columns[0])
        raise MissingColumn(
            (f"no column for age among {texts}" if texts else "the table has no header")
            + f'; if column {likely.letter} holds the ages, say age_column = "{likely.letter}"'
        )
    ages = next((each for each in reversed(headed) if each.number <= value.number), headed[0])
    for other in columns[ages.number + 1 : value.number]:
        is_other = list(map(whole, other.cells)) != list(map(whole, ages.cells))
        if other.name is None and other.counts_ages and is_other:
            raise AmbiguousInput(
                f"the ages of column {value.letter} may stand in {ages.letter} or in "
                f'{other.letter}; say which, as age_column = "{other.letter}"'
            )
    return ages


def _select_years_before(value: Column, columns: list[Column]) -> list[Column]:
    """To name the ultimate rates of a select grid is to name the grid."""
    if value.name != "ultimate" and not (value.name or "").startswith("+"):
        return []
    before = reversed(columns[: value.number])
    return list(takewhile(lambda each: (each.name or "").isdigit(), before))[::-1]


def _kind(value: Column, select: list[Column], unnamed: str) -> tuple[str, int]:
    """What the column holds, and by how many years its ages are ahead of the row's."""
    years = [int(each.name or 0) for each in select]
    if years and (years[0] > 1 or years != list(range(years[0], years[0] + len(years)))):
        raise InvalidTable("the years since selection must run from 0 or 1 on")
    name = value.name or ""
    if unnamed == "shift":
        return unnamed, 0
    if select and name in ("ultimate", f"+{len(select)}"):
        return "qx", len(select)
    if name.startswith("+") or (select and _KINDS.get(name) not in ("qx", "rate")):
        raise InvalidTable(f"{quoted(value.heading)} does not go with {len(select)} select years")
    if name in _KINDS:
        return _KINDS[name], 0
    if any(map(_SURVIVING.match, value.parts)):
        cause = f"column {value.letter}, {quoted(value.heading)}, holds chances of surviving"
        raise InvalidTable(f"{cause}; a table has those of dying, or the numbers living")
    if unnamed != "price" and any(map(_CENTRAL.match, value.parts)):
        cause = f"column {value.letter}, {quoted(value.heading)}, holds central rates or forces"
        raise InvalidTable(f"{cause}; a table has chances, about qx = mx / (1 + mx / 2)")
    is_living = any(_LIVING.match(part) or meaning(part)[0] == "lx" for part in value.parts)
    return "lx" if is_living or (unnamed != "price" and _dwindles(value)) else unnamed, 0


def _dwindles(column: Column) -> bool:
    """French tables give the living under the table's own name, from 100,000. No rate is so."""
    has_unit = any(meaning(part)[1] for part in column.own)
    return bool(column.cells and _RADIX.fullmatch(column.cells[0])) and not has_unit

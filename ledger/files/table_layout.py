"""What the header of a table file says: which column is which, and in what unit."""

from __future__ import annotations

import re
from typing import NamedTuple

from engine.refusals import InvalidTable, quoted
from ledger.files.reading.cells import folded, foldings, trimmed
from ledger.files.reading.grid import Grid, Headings
from ledger.files.reading.refusals import MissingColumn, UnknownColumn

_WORDS = {
    "age": "age, x, age x, Alter, Alter x, issue age, age at entry, Eintrittsalter",
    "qx": "qx, qy, q, mortality, Sterbewahrscheinlichkeit, Sterblichkeit, mortalité",
    "lx": "lx, ly, survivors, Lebende, Überlebende, survivants",
    "rate": "rate, Satz, taux",
    "price": "price, Preis, prix",
    "ultimate": "ultimate, ult, Schlusstafel, ultime",
    "attained": "attained age, erreichtes Alter, âge atteint",
}
_NAMES = {
    form: name
    for name, words in _WORDS.items()
    for word in words.split(", ")
    for form in foldings(word)
}
_UNITS = {
    3: re.compile(r"(\b(in|en) )?(‰|(per|pro|pour)[ _]?(mille?|1[,' ]?000)|1000 ?[*×]?)", re.I),
    2: re.compile(r"(\b(in|en) )?(%|per[ _]?cent|prozent|pour[ _]?cent)", re.I),
}
_DURATION = re.compile(r"(?:(?:duration|year|dauer|jahr|durée|année)[ _]?)?([0-9]{1,2})")
_SELECT_RATE = re.compile(r"q_?\[x\](?:\+([0-9]{1,2}))?")
_LATER_RATE = re.compile(r"q_?\(?x\+([0-9]{1,2})\)?")


class Layout(NamedTuple):
    """Columns are counted from 0. `value` holds the rate of the row's age plus `offset`."""

    kind: str
    scale: int  # the values are this many powers of ten too large
    age: int
    value: int
    select: list[int]
    offset: int
    attained: int | None

    @property
    def columns(self) -> set[int | None]:
        return {self.age, self.value, self.attained, *self.select}


def _heading(text: str) -> tuple[str | None, int]:
    """The column's name, which for a select year is its number, and the scale stated."""
    scale = next((scale for scale, unit in _UNITS.items() if unit.search(text)), 0)
    if scale:
        text = re.sub(r"\(\s*\)|\[\s*\]", "", _UNITS[scale].sub("", text))
    plain = text.lower().replace(" ", "")
    if match := _DURATION.fullmatch(plain) or _SELECT_RATE.fullmatch(plain):
        return str(int(match[1] or 0)), scale
    if match := _LATER_RATE.fullmatch(plain):
        return f"+{int(match[1])}", scale
    if re.fullmatch(r"x\+[0-9]+", plain):
        return "attained", scale
    return _NAMES.get(folded(text)), scale


HEADINGS = Headings(lambda text: _heading(text)[0], ("age",))


def lay_out(grid: Grid, per_mille: bool) -> Layout:
    place = grid.place(grid.header_line)
    columns: dict[str, int] = {}
    scales = {3} if per_mille else set()
    for column, text in enumerate(map(trimmed, grid.header)):
        if text:
            name, scale = _heading(text)
            if name is None or name in columns:
                cause = "is unknown" if name is None else "comes twice"
                raise UnknownColumn(
                    f"the column {quoted(text)} {cause}; a table has age and one of qx, lx, "
                    "rate or price, or the years since selection",
                    place=grid.place(grid.header_line, column),
                )
            columns[name] = column
            scales |= {scale} - {0}
    if len(scales) > 1:
        raise InvalidTable("the rates are stated both per cent and per mille", place=place)
    age, attained = columns.pop("age"), columns.pop("attained", None)
    years = sorted(int(name) for name in columns if name.isdigit())
    if years and (len(years) != years[-1] - years[0] + 1 or years[0] > 1):
        raise InvalidTable("the years since selection must run from 0 or 1 on", place=place)
    select = [columns.pop(str(year)) for year in years]
    if not columns and len(select) > 1:
        columns["ultimate"] = select.pop()
    if not columns:
        raise MissingColumn("no column for qx, lx, rate or price", place=place)
    if len(columns) > 1:
        cause = f"the table has {' and '.join(columns)}; keep one of them"
        raise UnknownColumn(cause, place=place)
    ((name, value),) = columns.items()
    offset = len(select) if name in ("ultimate", f"+{len(select)}") else 0
    kind = "qx" if offset else name
    if kind not in (("qx", "rate") if select else ("qx", "lx", "rate", "price")):
        cause = f"{quoted(grid.header[value])} does not go with {len(select)} select years"
        raise InvalidTable(cause, place=place)
    scale = 0 if kind == "lx" else max(scales, default=0)
    return Layout(kind, scale, age, value, select, offset, attained)

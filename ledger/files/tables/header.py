"""The columns of a table file, under a header of any number of rows."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from engine.basis.shifts import FIRST_YEAR, LAST_YEAR
from engine.basis.tables import OLDEST_AGE
from ledger.files.reading import limits
from ledger.files.reading.cells import MERGED, Row, column_letters, folded, foldings, trimmed
from ledger.files.reading.grid import Grid, Headings
from ledger.files.tables.years import BORN, by_single_years, span

_MOST_ROWS = 1000
_WORDS = {
    "age": "age, x, age x, Alter, Alter x, issue age, age at entry, Eintrittsalter, y, x/y, age y, "
    "Alter y, ANB, ALB, exact age, age in years, age (years), Alter in Jahren, Alter (Jahre), "
    "Lebensalter, vollendetes Alter, Altersjahr, âge révolu, età, edad, leeftijd",
    "qx": "qx, q, mortality, Sterbewahrscheinlichkeit, Sterblichkeit, mortalité",
    "qy": "qy",
    "lx": "lx, survivors, Lebende, Überlebende, survivants, survie",
    "ly": "ly",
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
    5: re.compile(r"\b(per|pro|pour|je|auf|sur) 100[,.'’ ]?000(?![,.'’ ]?[0-9])", re.I),
    4: re.compile(r"\b(per|pro|pour|je|auf|sur) 10[,.'’ ]?000(?![,.'’ ]?[0-9])", re.I),
    3: re.compile(
        r"(\b(in|en) )?(‰|[o0]/[o0]{2}|(per|pro|pour|je)[ _]?(mille?|1[,.'’ ]?000)"
        r"|[*×·]? ?(1[.,'’]?000|10³|10\^3) ?[*×·]?)",
        re.I,
    ),
    2: re.compile(r"(\b(in|en) )?(%|per[ _]?cent|prozent|pour[ _]?cent)", re.I),
}
# These state no unit: "loading 34 %", "lx of 100000", "95th percentile".
_NO_UNIT = re.compile(
    r"[0-9] ?(%|‰|per|pro|pour)|[0-9]1[.,'’]?000|1[.,'’]?000[0-9]|(cent|prozent)(?!age)[a-z]"
    r"|(?<!per )(?<!pro )(?<!je )(?<!pour )1[.,'’]000(?! ?[*×·]? ?q)",
    re.I,
)
_DURATION = re.compile(r"(?:(?:duration|year|dauer|jahr|durée|année)[ _]?)?([0-9]{1,2})")
_SELECT_RATE = re.compile(r"q_?\[x\](?:\+([0-9]{1,2}))?")
_LATER_RATE = re.compile(r"q_?\(?x\+([0-9]{1,2})\)?")
_NUMBER = re.compile(
    r'(?:=")?(?:[A-Za-z]{2,3}\.? |[€$£] ?)?[-+−–(]?[.,]?[0-9][0-9.,\'’\s]{0,60}'
    r'(?:[eE][-+]?[0-9]{1,3})?\)?\s?[%‰]?"?'
)
_WHOLE = re.compile(
    r"\[?([0-9]{1,4})(?:[.,]0*)?(?:[]+]|[-–]([0-9]{1,3})|(?: (?:Jahre?|ans?|years?))?"
    r"(?: (?:und älter|und mehr|et plus|ou plus|and over|and older))?)"
)


def whole(text: str) -> int | None:
    """An age or a year, as tables write them: 60, 60.0, [60], 60–61, 60 ans or 110+."""
    match = _WHOLE.fullmatch(text)
    is_one_year = match and (not match[2] or int(match[2]) == int(match[1]) + 1)
    return int(match[1]) if match and is_one_year else None


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text))


def meaning(text: str) -> tuple[str | None, int]:
    """A heading's name, which for a select year is its number, and the scale that it states."""
    text = text[:200]
    scale = next((scale for scale, unit in _UNITS.items() if unit.search(text)), 0)
    name = _name(re.sub(r"\(\s*\)|\[\s*\]", "", _UNITS[scale].sub("", text)) if scale else text)
    return name, scale if name or not _NO_UNIT.search(text) else 0


def _name(text: str) -> str | None:
    plain = text.lower().replace(" ", "")
    if match := _DURATION.fullmatch(plain) or _SELECT_RATE.fullmatch(plain):
        return str(int(match[1] or 0))
    if match := _LATER_RATE.fullmatch(plain):
        return f"+{int(match[1])}"
    return "attained" if re.fullmatch(r"x\+[0-9]+", plain) else _NAMES.get(folded(text))


def _as_data(text: str) -> str | None:
    if (whole(text) is not None or span(text)) and not re.match("0[0-9]", text):
        return "age"
    return "rate" if is_number(text) else None


BY_HEADING = Headings(lambda text: meaning(text)[0], ("age",))
# Where no heading says "age", the rows of numbers tell the delimiter and the sheet.
BY_NUMBERS = Headings(_as_data, ("age",))


class Column(NamedTuple):
    """`above` are the headings over the row that names the ages; `own` are the others."""

    number: int  # from 0
    above: tuple[str, ...]
    own: tuple[str, ...]
    cells: tuple[str, ...]  # that are not empty

    @property
    def letter(self) -> str:
        return column_letters(self.number)

    @property
    def parts(self) -> tuple[str, ...]:
        return self.above + self.own

    @property
    def heading(self) -> str:
        return " / ".join(self.parts)

    @property
    def name(self) -> str | None:
        """What the lowest heading that is known stands for."""
        return next(filter(None, (meaning(part)[0] for part in reversed(self.own))), None)

    @property
    def has_numbers(self) -> bool:
        return any(map(is_number, self.cells))

    def counts(self, least: int, most: int, step: int) -> bool:
        """Whether it goes through whole numbers of that range, but for a slip here and there."""
        numbers = [n for n in map(whole, self.cells) if n is not None and least <= n <= most]
        steps = [after - before for before, after in pairwise(numbers)]
        is_steady = steps.count(step) >= 0.9 * len(steps)
        return len(numbers) >= max(0.9 * len(self.cells), 2) and is_steady

    @property
    def counts_ages(self) -> bool:
        return self.name in (None, "age") and len(self.cells) > 2 and self.counts(0, OLDEST_AGE, 1)

    @property
    def counts_years(self) -> bool:
        years = [whole(cell) or 0 for cell in self.cells]
        are_years = bool(years) and all(FIRST_YEAR <= year <= LAST_YEAR for year in years)
        if BORN.search(self.heading[:200]) and are_years:
            return True
        return self.name is None and any(self.counts(FIRST_YEAR, LAST_YEAR, n) for n in (1, -1))


class Sheet(NamedTuple):
    header_line: int
    titles: list[tuple[int, Row]]  # the rows above that line
    columns: list[Column]
    rows: list[tuple[int, Row]]  # each with its line, and as wide as `columns`
    remarks: list[tuple[int, str]]  # titles and footnotes, with their lines


def read_sheet(grid: Grid, has_age_heading: bool) -> Sheet:
    rows: list[tuple[int, Row]] = [] if grid.header_line else [(0, grid.header)]
    for block in grid.read():
        rows += [pair for pair in zip(*block, strict=True) if any(_texts(pair[1]))]
        limits.require(len(rows) - len(grid.titles) - 1, _MOST_ROWS, "rows in a table")
    width = max(n + 1 for _, row in rows for n, text in enumerate(_texts(row)) if text)
    limits.require(width, limits.MOST_COLUMNS, "columns")
    rows = [(line, row[:width] + [""] * (width - len(row))) for line, row in rows]
    if has_age_heading:
        main = next(n for n, (line, _) in enumerate(rows) if line >= grid.header_line)
        start = main + 1
        while start < len(rows) and _goes_on(_texts(rows[main][1]), _texts(rows[start][1])):
            start += 1
    else:
        start = _first_of_numbers([_texts(row) for _, row in rows])
        main = max(start - 1, 0)
    head = [row for _, row in rows[:start]]
    data = [pair for pair in rows[start:] if pair[1] not in head[main:]]
    # Wide tables number their columns. From a true row, the ages would count on.
    if data[1:] and _numbers_columns(data[0][1]):
        first, second = (list(map(whole, _texts(row))) for _, row in data[:2])
        counts_on = any(a and b == a + 1 for a, b in zip(first, second, strict=True))
        if sum(map(bool, _texts(data[0][1]))) > 2 and not counts_on:
            del data[0]
    titles = [pair for pair in rows[:main] if not _numbers_columns(pair[1])]
    remarks = [pair for pair in titles if not any(pair[1][1:])]
    while data and _is_footnote(data[-1][1]):
        remarks.append(data.pop())
    above = list(map(_texts, head))
    columns = list(_columns(above, main, [row for _, row in data], width))
    if arranged := _stacked(columns, data) or by_single_years([c.own for c in columns], data):
        data = arranged
        columns = list(_columns(above, main, [row for _, row in data], len(data[0][1])))
    texts = [(line, " ".join(_texts(row)).strip()) for line, row in remarks]
    return Sheet(rows[main][0], titles, columns, data, texts)


def _stacked(columns: list[Column], data: list[tuple[int, Row]]) -> list[tuple[int, Row]]:
    """Print sets a long table in blocks side by side, whose ages count on under equal headings."""
    starts = [each.number for each in columns if each.name == "age" and each.cells]
    if len(starts) < 2:
        return []
    blocks = [columns[start:end] for start, end in pairwise([*starts, len(columns)])]
    for one, other in pairwise(blocks):
        last, first = whole(one[0].cells[-1]), whole(other[0].cells[0])
        is_alike = [c.own for c in one if c.cells] == [c.own for c in other if c.cells]
        if last is None or first != last + 1 or not is_alike:
            return []
        if any(b.above and a.above != b.above for a, b in zip(one, other, strict=False)):
            return []
    width = min(map(len, blocks))
    if any(each.cells for block in blocks for each in block[width:]):
        return []
    margin: Row = [""] * starts[0]
    return [(line, margin + row[n : n + width]) for n in starts for line, row in data]


def _texts(row: Row) -> list[str]:
    return ["" if cell == MERGED else " ".join(trimmed(cell).split()) for cell in row]


def _goes_on(header: list[str], row: list[str]) -> bool:
    """Whether a row below the header belongs to it: words alone, or the select years."""
    ages = (text for above, text in zip(header, row, strict=True) if meaning(above)[0] == "age")
    if any(re.match(r"\W*[0-9]", text) for text in ages):
        return False
    numbers = [text for text in row if is_number(text)]
    if not all(text.isdecimal() and len(text) < 3 for text in numbers):
        return False
    counted = list(map(int, numbers))
    follows = [after == before + 1 for before, after in pairwise(counted)]
    return not numbers or (counted[0] < 2 and follows[:1] == [True])


def _first_of_numbers(rows: list[list[str]]) -> int:
    """The first row that starts a count. A row of years as headings starts none."""
    for number, (row, following) in enumerate(pairwise(rows)):
        if span(row[0]) and span(following[0]):
            return number
        for one, other in zip(map(whole, row), map(whole, following), strict=True):
            if one is not None and other is not None and abs(other - one) == 1:
                return number
    numeric = (n for n, row in enumerate(rows) if all(map(is_number, filter(None, row))))
    return next(numeric, 1)


def _numbers_columns(row: Row) -> bool:
    texts = [text.strip("()") for text in _texts(row) if text]
    return len(texts) > 1 and texts == [str(n + 1) for n in range(len(texts))]


def _is_footnote(row: Row) -> bool:
    first, *others = filter(None, _texts(row))
    is_words = not first[0].isdigit() and sum(map(str.isalpha, first)) >= 3
    return (is_words or not first.strip("_-–—=*")) and not any(map(is_number, others))


def _columns(head: list[list[str]], main: int, data: list[Row], width: int) -> Iterator[Column]:
    """A heading spans the columns to its right that have only lower ones, as merged cells do."""
    # A text alone at the start of an upper row is a title.
    head = [row if n >= main or any(row[1:]) else [""] * width for n, row in enumerate(head)]
    spanning = [""] * len(head)
    for number in range(width):
        texts = [row[number] for row in head]
        cells = tuple(filter(None, (trimmed(row[number]) for row in data)))
        is_age = any(meaning(text)[0] == "age" for text in texts[main:])
        if is_age or not any(texts):
            spanning = [""] * len(head)
        for level, text in enumerate(texts):
            if text:
                spanning[level] = "" if meaning(text)[0] == "age" else text
            elif any(texts[level:]):
                texts[level] = spanning[level]
        above, own = (tuple(filter(None, part)) for part in (texts[:main], texts[main:]))
        yield Column(number, above, own, cells)

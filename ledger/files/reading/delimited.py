"""Text with commas, semicolons, tabs or bars between its cells."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice
from typing import Any

from ledger.files.reading.cells import Row
from ledger.files.reading.grid import ROWS_IN_A_BLOCK, Block, EvenRows, Grid, Headings
from ledger.files.reading.refusals import MalformedRow
from ledger.files.reading.text import Text

_DELIMITERS = ",;\t|"
_SAMPLE = 2**16
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*$', re.I | re.M)
_BROKEN_QUOTES = "a quotation mark is not closed where its cell ends"


def delimited_grid(text: Text, headings: Headings) -> Grid:
    """The delimiter is the one that a `sep=` line names, or that gives the best header."""
    with text.lines() as stream:
        sample = stream.read(_SAMPLE)
    stated = _SEP_LINE.match(sample)
    found = [d for d in _DELIMITERS if d in sample] or [","]
    delimiters = [stated[1]] if stated and stated[1] not in '" ' else found

    def tried(delimiter: str) -> tuple[tuple[int, int], int]:
        lines = (line for line in sample.split("\n")[:300] if delimiter in line)
        rows = (next(csv.reader([line], delimiter=delimiter)) for line in lines)
        fit = max((headings.fit([*row]) for row in rows), default=(0, 0))
        return fit, sample.count(delimiter)

    delimiter = max(delimiters, key=tried) if len(delimiters) > 1 else delimiters[0]
    # Spaces after a closing quote are stray; anything else there is a fault.
    spaces = rf" +(?={re.escape(delimiter)}|$)"
    is_padded = re.search(f'"{spaces}', sample, re.M)
    padding = re.compile(f'("(?:[^"]|"")*+")(?:{spaces})?') if is_padded else None
    read = partial(_blocks, text, delimiter, padding)
    grid = Grid(read, delimiter=delimiter, lacks_last_line_end=text.lacks_last_line_end)
    return grid.find_header(headings)


def _blocks(text: Text, delimiter: str, padding: re.Pattern[str] | None) -> Iterator[Block]:
    with text.lines() as stream:
        lines: Iterator[str] = map(partial(padding.sub, r"\1"), stream) if padding else stream
        first = 1
        while some := list(islice(lines, ROWS_IN_A_BLOCK)):
            if even := _split("".join(some), len(some), delimiter):
                yield Block(range(first, first + len(some)), even)
                first += len(some)
                continue
            # A quoted cell may go on past these lines.
            rest = chain(some, lines)
            reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=True, strict=True)
            rows: list[Any] = []
            try:
                rows.extend(islice(reader, ROWS_IN_A_BLOCK))
            except csv.Error:
                line = first + sum(map(_height, rows))
                raise MalformedRow(_BROKEN_QUOTES, place=f"line {line}") from None
            if reader.line_num == len(rows):
                yield Block(range(first, first + len(rows)), rows)
            else:
                yield Block(list(_starts(first, rows, delimiter)), rows)
            first += reader.line_num


def _split(text: str, count: int, delimiter: str) -> EvenRows | None:
    """The rows of `count` lines as `csv` reads them, but sooner, if they need only be split."""
    if '"' in text:
        return None
    # Each line end becomes a cell, and in rows of one length these make up the last column.
    text = text.replace("\n", f"{delimiter}\n{delimiter}")
    if text[0] == " " or f"{delimiter} " in text:
        return None
    cells = tuple(text.split(delimiter))
    width = len(cells) // count - 1
    if width < 2 or len(cells) != count * (width + 1) + 1:
        return None
    if cells[width :: width + 1].count("\n") < count:
        return None
    return EvenRows([cells[column : -1 : width + 1] for column in range(width)])


def _height(row: Row) -> int:
    return 1 + sum(str(cell).count("\n") for cell in row)


def _starts(line: int, rows: list[Row], delimiter: str) -> Iterator[int]:
    """Two stray quotes, such as ditto marks, would turn the rows between them into one cell."""
    between = re.escape(delimiter)
    day = r"[0-9]+[-./][0-9]+[-./][0-9]+"
    row_like = re.compile(rf"(^|{between}){day}{between}\S|\S{between}{day}({between}|$)")
    for row in rows:
        height = _height(row)
        if height > 1:
            later = chain.from_iterable(str(cell).split("\n")[1:] for cell in row)
            if any(part.count(delimiter) >= 2 and row_like.search(part) for part in later):
                cause = f"{_BROKEN_QUOTES}, so the cell swallows the next row"
                raise MalformedRow(cause, place=f"line {line}")
        yield line
        line += height

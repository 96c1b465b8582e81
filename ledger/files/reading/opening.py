"""From a path to a grid. The content tells the format; the file's name plays no part."""

from __future__ import annotations

import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import IO

from engine.refusals import InvalidValue, LimitExceeded, Refusal, quoted
from ledger.files.reading import foreign, limits
from ledger.files.reading.cells import trimmed
from ledger.files.reading.delimited import delimited_grid
from ledger.files.reading.grid import Grid, Headings
from ledger.files.reading.options import ReadOptions
from ledger.files.reading.refusals import MalformedRow, MissingColumn
from ledger.files.reading.text import Text, read_text
from ledger.refusals import UnreadableFile

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_ROWS_SEARCHED = 2000


@contextmanager
def open_grid(path: Path, options: ReadOptions, headings: Headings) -> Iterator[Grid]:
    """The path `-` is standard input. A fault of the whole file is raised with its name."""
    name = "standard input" if str(path) == "-" else str(path)
    try:
        with ExitStack() as stack:
            grid = _grid(_seekable(path, stack), options, headings)
            stack.callback(grid.close)
            _require_headings(grid, headings)
            yield grid
    except OSError as error:
        raise UnreadableFile(error.strerror or str(error), place=name) from None
    except Refusal as refusal:
        refusal.place = f"{name}, {refusal.place}" if refusal.place else name
        raise


def _seekable(path: Path, stack: ExitStack) -> IO[bytes]:
    """Conventions are decided in a first pass, so what comes down a pipe is kept on disk."""
    source = sys.stdin.buffer if str(path) == "-" else stack.enter_context(path.open("rb", 0))
    if str(path) != "-" and path.is_file():
        limits.require(source.seek(0, 2), limits.LARGEST_FILE, "bytes in a file")
        return source
    copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115 - closed by the stack
    size = 0
    while chunk := source.read(2**20):
        size += copy.write(chunk)
        limits.require(size, limits.LARGEST_FILE, "bytes in a file")
    copy.flush()
    return stack.enter_context(open(copy.fileno(), "rb", 0, closefd=False))


def _grid(file: IO[bytes], options: ReadOptions, headings: Headings) -> Grid:
    file.seek(0)
    start = file.read(foreign.SAMPLE)
    if start.startswith((_ZIP, _OLD_OFFICE)):
        from ledger.files.reading.workbooks.opening import workbook_grid

        return workbook_grid(file, start.startswith(_ZIP), options.sheet, headings)
    if cause := foreign.by_start(start):
        raise UnreadableFile(cause)
    if options.sheet is not None:
        raise InvalidValue("this is text, not a workbook with sheets", field="sheet")
    text = read_text(file, options.encoding)
    with text.lines() as stream:
        is_json = trimmed(stream.read(1000)).startswith("{")
    if is_json:
        from ledger.files.reading.json_lines import json_grid

        grid = json_grid(text, headings)
    else:
        grid = _delimited(text, headings, start)
    grid.notes += text.notes
    return grid


def _delimited(text: Text, headings: Headings, start: bytes) -> Grid:
    try:
        grid = delimited_grid(text, headings)
    except MalformedRow:
        if cause := foreign.without_headings(start):
            raise UnreadableFile(cause) from None
        raise
    if not grid.fit[1] and (cause := foreign.without_headings(start)):
        raise UnreadableFile(cause)
    return grid


def _require_headings(grid: Grid, headings: Headings) -> None:
    texts = [text for text in map(trimmed, grid.header) if text]
    if not texts:
        raise UnreadableFile("the file is empty")
    place = grid.place(grid.header_line)
    limits.require(len(texts), limits.MOST_COLUMNS, "columns", place)
    if headings.is_list and (len(texts) > 1 or grid.fit[1]):
        return  # its reader says what is missing, and with which options
    names = set(map(headings.name, texts))
    if missing := [name for name in headings.needed if name not in names]:
        if line := _late_header(grid, headings):
            cause = "the header stands here, below too many title rows"
            cause += f"; delete all but at most {limits.MOST_TITLE_ROWS}"
            raise LimitExceeded(cause, place=grid.place(line))
        cause = f"no column for {', '.join(missing)} among {', '.join(map(quoted, texts[:20]))}"
        raise MissingColumn(cause + headings.advice.format(missing[0]), place=place)


def _late_header(grid: Grid, headings: Headings) -> int | None:
    with suppress(Refusal):
        for line, row in islice(grid.rows(), _ROWS_SEARCHED):
            needed, known = headings.fit(row)
            if needed == len(headings.needed) and known > 1:
                return line
    return None

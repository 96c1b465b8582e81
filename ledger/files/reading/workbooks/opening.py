"""Opening a workbook, and choosing its sheet."""

from __future__ import annotations

import io
import shutil
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager
from typing import IO, Protocol
from zipfile import ZIP_DEFLATED, ZipFile

from engine.refusals import InvalidValue, Refusal, choices, quoted
from ledger.files.reading import foreign, limits
from ledger.files.reading.cells import Row, column_letters, is_blank
from ledger.files.reading.grid import Block, Grid, Headings, in_blocks
from ledger.files.reading.refusals import AmbiguousInput
from ledger.refusals import UnreadableFile

_MOST_NAMED = 10


class Workbook(Protocol):
    sheets: dict[str, bool]  # by name: whether it is visible
    hidden: dict[str, Container[int]]  # by sheet: the lines hidden or filtered out, once it is read
    hidden_columns: dict[str, list[range]]  # likewise, from 0
    struck: dict[str, Container[int]]  # likewise: the lines with a value that is struck through

    def rows(self, name: str) -> Callable[[], Iterator[tuple[int, Row]]]: ...


def workbook_grid(file: IO[bytes], is_zip: bool, sheet: str | None, headings: Headings) -> Grid:
    """The sheet named, or else the one visible sheet that has the needed headings."""
    with _refusing_damage():
        book = _open_zip(file) if is_zip else _open_xls(file)
        if sheet is not None:
            return _noting_hidden(book, _grid(book, _named(book, sheet), headings))
        best = Grid(lambda: iter(()))
        fitting, filled = [], []
        for name, visible in book.sheets.items():
            grid = _grid(book, name, headings) if visible else None
            if grid is None or grid.header:
                filled.append(name)
            # Two headings of three are likely the third under another name.
            if grid and grid.fit[0] >= min(len(headings.needed), 2):
                fitting.append(name)
            if grid and (grid.fit > best.fit or not best.header):
                best = grid
    if len(fitting) > 1:
        raise AmbiguousInput(f"the sheets {', '.join(fitting)} all fit; choose one with --sheet")
    best.unread_sheets = tuple(name for name in filled if name != best.sheet)
    return _noting_hidden(book, best)


def _noting_hidden(book: Workbook, grid: Grid) -> Grid:
    """They count like any other: a filter that was left on must not lose an event."""
    if these := _rows_among(grid, book.struck.get(grid.sheet or "")):
        grid.doubts.append(
            f"in sheet {grid.sheet}, {these} struck through in whole or part, and read like the "
            "others; delete what is not meant"
        )
    if these := _rows_among(grid, book.hidden.get(grid.sheet or "")):
        grid.notes.append(
            f"In sheet {grid.sheet}, {these} hidden or filtered out, and read like the others."
        )
    runs = book.hidden_columns.get(grid.sheet or "", ())
    if columns := [n for n, cell in enumerate(grid.header) if cell and any(n in r for r in runs)]:
        listed = ", ".join(map(column_letters, columns))
        these = f"column {listed} is" if len(columns) == 1 else f"columns {listed} are"
        grid.notes.append(f"In sheet {grid.sheet}, {these} hidden, and taken like the others.")
    return grid


def _rows_among(grid: Grid, marked: Container[int] | None) -> str:
    """Those that hold anything, as the start of a sentence. Empty for none."""
    if not marked:
        return ""
    lines = [line for line, row in grid.rows() if line in marked and not is_blank(row)]
    listed = ", ".join(map(str, lines[:_MOST_NAMED])) + ", ..." * (len(lines) > _MOST_NAMED)
    if len(lines) > 1:
        return f"{len(lines):,} rows ({listed}) are"
    return f"row {listed} is" if lines else ""


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except (Refusal, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    # Three parsers fail in as many ways as a file can be damaged, and Rust's panic is no Exception.
    except BaseException as error:
        cause = "the workbook is damaged, has a password, or is no xlsx, xls or ods"
        raise UnreadableFile(f"{cause}: {quoted(error)}") from None


def _open_zip(file: IO[bytes]) -> Workbook:
    archive = ZipFile(file)
    size = sum(member.file_size for member in archive.infolist())
    limits.require(size, limits.LARGEST_UNPACKED_WORKBOOK, "bytes in an unpacked workbook")
    names = {name.lower().replace("\\", "/") for name in archive.namelist()}
    if "content.xml" in names:
        from ledger.files.reading.workbooks.ods import Ods

        return Ods(archive)
    if "xl/workbook.xml" not in names:
        raise UnreadableFile(foreign.by_members(names))
    # Python stops at a member's stated size and checks its sum. Calamine would read on.
    if archive.testzip():
        raise UnreadableFile("the workbook is damaged")
    from ledger.files.reading.workbooks.xlsx import Xlsx

    if any("\\" in member.orig_filename for member in archive.infolist()):
        file = _with_slashes(archive)
        archive = ZipFile(file)
    return Xlsx(file, archive)


def _with_slashes(archive: ZipFile) -> IO[bytes]:
    """Some programs on Windows put backslashes in the members' names."""
    file = io.BytesIO()
    with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as copy:
        for member in archive.infolist():
            name = member.filename.replace("\\", "/")
            with archive.open(member) as old, copy.open(name, "w") as new:
                shutil.copyfileobj(old, new)
    return file


def _open_xls(file: IO[bytes]) -> Workbook:
    from ledger.files.reading.workbooks.xls import Xls

    limits.require(file.seek(0, 2), limits.LARGEST_XLS, "bytes in an xls workbook")
    return Xls(file)


def _named(book: Workbook, sheet: str) -> str:
    for name in book.sheets:
        if name.strip().casefold() == sheet.strip().casefold():
            return name
    raise InvalidValue(f"{quoted(sheet)} is no sheet; {choices(sheet, book.sheets)}", field="sheet")


def _grid(book: Workbook, name: str, headings: Headings) -> Grid:
    rows = book.rows(name)

    def read() -> Iterator[Block]:
        with _refusing_damage():
            yield from in_blocks(rows())

    return Grid(read, name).find_header(headings)

"""Opening a workbook, and choosing its sheet."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO, Protocol
from zipfile import ZipFile

from engine.refusals import InvalidValue, Refusal, choices, quoted
from ledger.files.reading import limits
from ledger.files.reading.cells import Row
from ledger.files.reading.grid import Block, Grid, Headings, in_blocks
from ledger.files.reading.refusals import AmbiguousInput
from ledger.refusals import UnreadableFile


class Workbook(Protocol):
    sheets: dict[str, bool]  # by name: whether it is visible

    def rows(self, name: str) -> Callable[[], Iterator[tuple[int, Row]]]: ...


def workbook_grid(file: IO[bytes], is_zip: bool, sheet: str | None, headings: Headings) -> Grid:
    """The sheet named, or else the one visible sheet that has the needed headings."""
    with _refusing_damage():
        book = _open_zip(file) if is_zip else _open_xls(file)
        if sheet is not None:
            return _grid(book, _named(book, sheet), headings)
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
    return best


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
    names = {name.lower() for name in archive.namelist()}
    if "content.xml" in names:
        from ledger.files.reading.ods import Ods

        return Ods(archive)
    if "xl/workbook.xml" not in names:
        raise UnreadableFile("this archive is no xlsx or ods; unpack it, or save it as xlsx")
    # Python stops at a member's stated size and checks its sum. Calamine would read on.
    if archive.testzip():
        raise UnreadableFile("the workbook is damaged")
    from ledger.files.reading.xlsx import Xlsx

    return Xlsx(file, archive)


def _open_xls(file: IO[bytes]) -> Workbook:
    from ledger.files.reading.xls import Xls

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

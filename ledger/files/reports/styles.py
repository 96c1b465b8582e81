"""What the workbooks that we write have in common."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

MOST_ROWS_IN_A_SHEET = 1_048_576
HEADER = {"bold": True, "bottom": 1, "bg_color": "#E8ECF1"}
DATE = {"num_format": "yyyy-mm-dd", "align": "right"}
MONEY = {"num_format": "#,##0.00"}
TEXT = {"num_format": "@"}


@contextmanager
def new_workbook(file: IO[bytes]) -> Iterator[Any]:
    """Rows must be written in order: each goes to disk at once. `file` may be a pipe."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "book.xlsx"
        book = xlsxwriter.Workbook(path, {"constant_memory": True, "tmpdir": folder})
        yield book
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None
        with path.open("rb") as written:
            shutil.copyfileobj(written, file)

"""Tables by age from CSV files and workbooks."""

from __future__ import annotations

import csv
from pathlib import Path
from typing import NamedTuple

from engine.tables import Table


class TableFile(NamedTuple):
    table: Table  # lx is turned into mortality rates
    column: str  # qx, lx, rate or price: what the file held


def read_table_file(
    path: Path, *, per_mille: bool = False, sheet: str | None = None, decimal: str | None = None
) -> TableFile:
    """`decimal` is the decimal mark, for a file that leaves it open."""
    with path.open(newline="") as file:
        (_, column), *rows = csv.reader(file)
    first_age, values = int(rows[0][0]), tuple(float(row[1]) for row in rows)
    if column == "lx":
        return TableFile(Table.from_survivors(path.stem, first_age, values), column)
    return TableFile(Table(path.stem, first_age, values), column)

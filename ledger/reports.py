"""The one shape of every result: typed rows, with the facts that date them."""

from __future__ import annotations

import pickle
import tempfile
import threading
import weakref
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from importlib import import_module
from itertools import compress
from typing import IO, Any, Literal, NamedTuple, Self, TypeVar, get_args, get_type_hints, overload

from engine.money import from_cents

Row = TypeVar("Row", bound=tuple[Any, ...])
# Some rows, as one list a column. Money is in cents.
Chunk = list[list[Any]]
ColumnKind = Literal["text", "money", "date", "time", "whole", "number"]

_KINDS: dict[type, ColumnKind] = {
    str: "text",
    Decimal: "money",
    date: "date",
    datetime: "time",
    int: "whole",
    float: "number",
}


class Column(NamedTuple):
    name: str
    kind: ColumnKind


@cache
def columns_of(row_type: type) -> tuple[Column, ...]:
    """A named tuple's columns. A `Decimal` is money, and any cell may be None."""
    hints = get_type_hints(row_type).items()
    return tuple(Column(name, _KINDS[(get_args(hint) or (hint,))[0]]) for name, hint in hints)


@cache
def _with_text(row_type: type, name: str) -> Any:
    hints = [*get_type_hints(row_type).items(), (name, str | None)]
    new_type: Any = NamedTuple
    return new_type(row_type.__name__, hints)


class Report(Sequence[Row]):
    """A sequence of named tuples. Rows past half a million wait in a temporary file.

    `facts` say as of when the rows hold. `totals` are rows too, one for each currency.
    `brief` names the columns for a narrow table, if not all.
    """

    def __init__(
        self,
        title: str,
        row_type: type[Row],
        rows: Iterable[Sequence[Any]] = (),
        *,
        facts: dict[str, Any] | None = None,
        brief: Sequence[str] = (),
        rows_in_memory: int = 500_000,
    ) -> None:
        """`rows`, like all that is added, give money in cents."""
        self.title = title
        self.row_type = row_type
        self.columns = columns_of(row_type)
        self.facts = facts or {}
        self.brief = tuple(brief)
        self.totals: Sequence[Row] = ()
        self._chunks: list[Chunk | int] = []
        self._rows_in_memory = rows_in_memory
        self._ends: list[int] = []
        self._file: IO[bytes] | None = None
        self._lock = threading.Lock()
        self.add_rows(rows)

    def add_rows(self, rows: Iterable[Sequence[Any]]) -> None:
        self.add([list(column) for column in zip(*rows, strict=True)])

    def add(self, chunk: Chunk) -> None:
        if not chunk or not chunk[0]:
            return
        self._ends.append(len(self) + len(chunk[0]))
        if len(self) <= self._rows_in_memory:
            self._chunks.append(chunk)
            return
        if self._file is None:
            self._file = tempfile.TemporaryFile()  # noqa: SIM115 - lives as long as the report
            weakref.finalize(self, self._file.close)
        with self._lock:
            self._chunks.append(self._file.seek(0, 2))
            pickle.dump(chunk, self._file, pickle.HIGHEST_PROTOCOL)

    def where(self, keep: Callable[[Row], object]) -> Report[Row]:
        """The rows that pass the test, without totals."""
        raw = (row for chunk in self.chunks() for row in zip(*chunk, strict=True))
        rows = compress(raw, map(keep, self))
        return Report(self.title, self.row_type, rows, facts=self.facts, brief=self.brief)

    def with_text(self, name: str, cells: Callable[[Chunk], list[str | None]]) -> Report[Any]:
        """A new report with a last column of text, whose cells are made for each chunk."""
        row_type = _with_text(self.row_type, name)
        brief = (*self.brief, name) if self.brief else ()
        report = Report(self.title, row_type, facts=dict(self.facts), brief=brief)
        for chunk in self.chunks():
            report.add([*chunk, cells(chunk)])
        report.totals = [row_type(*row, None) for row in self.totals]
        return report

    def with_totals(self, rows: Iterable[Sequence[Any]]) -> Self:
        self.totals = list(Report("", self.row_type, rows))
        return self

    def sums(self, *keys: str) -> list[tuple[Any, ...]]:
        """Rows that add up the money for each value of the key columns, for `with_totals`."""
        names = [column.name for column in self.columns]
        money = [n for n, column in enumerate(self.columns) if column.kind == "money"]
        found: dict[tuple[Any, ...], list[Any]] = {}
        for chunk in self.chunks():
            groups = list(zip(*(chunk[names.index(key)] for key in keys), strict=True))
            distinct = set(groups)
            for group in distinct:
                start = dict(zip(keys, group, strict=True))
                row = found.setdefault(group, [start.get(name) for name in names])
                for n in money:
                    cells: Iterable[int | None] = chunk[n]
                    if len(distinct) > 1:
                        cells = (c for c, g in zip(chunk[n], groups, strict=True) if g == group)
                    row[n] = (row[n] or 0) + sum(filter(None, cells))
        return [tuple(found[group]) for group in sorted(found)]

    def chunks(self) -> Iterator[Chunk]:
        """The rows in bulk, with money in cents: the fast way for a writer."""
        return map(self._chunk, range(len(self._chunks)))

    def to_dict(self) -> dict[str, list[Any]]:
        """A list for each column, with money as `Decimal`."""
        found: dict[str, list[Any]] = {column.name: [] for column in self.columns}
        for chunk in self.chunks():
            for cells, typed in zip(found.values(), self._typed(chunk), strict=True):
                cells += typed
        return found

    def to_pandas(self, *, floats: bool = False) -> Any:
        """A data frame. Money stays `Decimal` unless `floats` is asked for."""
        frame = import_module("pandas").DataFrame(self.to_dict())
        money = {column.name: float for column in self.columns if column.kind == "money"}
        return frame.astype(money) if floats else frame

    def to_polars(self, *, floats: bool = False) -> Any:
        """A data frame. Money is Polars' exact decimal type unless `floats` is asked for."""
        polars = import_module("polars")
        types = {
            "text": polars.String,
            "money": polars.Decimal(20, 2),
            "date": polars.Date,
            "time": polars.Datetime("us", "UTC"),
            "whole": polars.Int64,
            "number": polars.Float64,
        }
        frame = polars.DataFrame(self.to_dict(), {name: types[kind] for name, kind in self.columns})
        return frame.cast({polars.Decimal: polars.Float64}) if floats else frame

    def __len__(self) -> int:
        return self._ends[-1] if self._ends else 0

    def __iter__(self) -> Iterator[Row]:
        for chunk in self.chunks():
            yield from map(self.row_type, *self._typed(chunk))

    @overload
    def __getitem__(self, index: int) -> Row: ...
    @overload
    def __getitem__(self, index: slice) -> list[Row]: ...
    def __getitem__(self, index: int | slice) -> Row | list[Row]:
        if isinstance(index, slice):
            return [self[n] for n in range(len(self))[index]]
        index = range(len(self))[index]
        number = bisect_right(self._ends, index)
        cells = [[column[index - self._ends[number]]] for column in self._chunk(number)]
        return self.row_type(*(cell for (cell,) in self._typed(cells)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __repr__(self) -> str:
        return f"<Report {self.title!r}: {len(self):,} rows>"

    def _chunk(self, number: int) -> Chunk:
        chunk = self._chunks[number]
        if isinstance(chunk, list):
            return chunk
        assert self._file is not None
        with self._lock:
            self._file.seek(chunk)
            loaded: Chunk = pickle.load(self._file)
        return loaded

    def _typed(self, chunk: Chunk) -> Chunk:
        return [
            [None if cell is None else from_cents(cell) for cell in cells]
            if column.kind == "money"
            else cells
            for column, cells in zip(self.columns, chunk, strict=True)
        ]

"""Each row of an event file as a checked event, or as the reasons why it is none."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from itertools import compress, islice
from typing import Any, NamedTuple

from engine.events import event_type_of
from engine.records import Event, Spec, specs
from engine.refusals import (
    CurrencyMismatch,
    InvalidValue,
    MissingField,
    Refusal,
    UnknownField,
    quoted,
)
from ledger.files.event_columns import Columns, Memo
from ledger.files.events import EventFile, Incoming
from ledger.files.reading.cells import Cell, Row, cleaned, column_letters, is_blank, trimmed
from ledger.files.reading.grid import Headings
from ledger.files.reading.numbers import currency_code
from ledger.files.reading.opening import open_grid
from ledger.files.reading.options import IGNORE
from ledger.files.reading.refusals import MalformedRow, UnknownColumn
from ledger.files.spelling import Spelling, is_empty
from ledger.files.vocabulary import offered_fields

_NEEDED = ("policy", "date", "event")
# A cell's part in an event: the field, its value or None, and the currency that it names.
_Part = tuple[str, Any, str]
_NOTHING: _Part = ("", None, "")


class _Plan(NamedTuple):
    """How to read a row of one kind of event."""

    event_type: type[Event]
    memos: list[Memo[_Part]]
    required: frozenset[str]


def read_rows(file: EventFile) -> Iterator[Incoming | Refusal]:
    spelling = Spelling(file.options, file.tariffs)
    advice = "; name it with --map 'HEADING={}'"
    headings = Headings(lambda text: spelling.vocabulary.column(text)[0], _NEEDED, advice)
    with open_grid(file.path, file.options, headings) as grid:
        columns = Columns(grid, spelling, file.options.row_order)
        file.cells_digest = columns.digest.hexdigest()
        file.sheet, file.unread_sheets = grid.sheet, grid.unread_sheets
        yield from columns.faults
        yield from _Rows(columns, file.share)


class _Rows:
    def __init__(self, columns: Columns, share: tuple[int, int]) -> None:
        self._share = share
        self._columns, self._grid, self._spelling = columns, columns.grid, columns.spelling
        self._plans = Memo(self._plan)
        self._by_type: dict[type[Event], _Plan] = {}
        self._shared: dict[tuple[Any, ...], Memo[_Part]] = {}

    def __iter__(self) -> Iterator[Incoming | Refusal]:
        """Millions of rows pass here. A row with any fault is read again by `_faults`."""
        columns, plans, new = self._columns, self._plans, tuple.__new__
        at_event, widest, step = columns.index["event"], columns.widest, columns.step
        prefix, in_title = self._grid.row_prefix, columns.title_currency
        for block in islice(self._grid.blocks(), self._share[0], None, self._share[1]):
            for line, row in zip(*block, strict=True):
                values, currency = {}, ""
                try:
                    event_type, memos, required = plans[row[at_event]]
                    for memo, cell in compress(zip(memos, row), row):  # noqa: B905
                        name, value, stated = memo[cell]
                        if value is not None:
                            values[name] = value
                        if stated:
                            currency = _one_currency(currency, stated)
                    is_sound = len(row) <= widest and values.keys() >= required
                except (Refusal, IndexError):
                    is_sound = False
                if is_sound:
                    event = event_type.restore(values)
                    # Quicker than the named tuple's own constructor.
                    yield new(
                        Incoming, (event, f"{prefix}{line}", step * line, currency or in_title)
                    )
                elif not is_blank(row) and row != self._grid.header:
                    yield from self._faults(line, row)

    def _plan(self, cell: Cell) -> _Plan:
        text = str(cleaned(cell))
        if not text:
            raise MissingField("every row needs an event")
        event_type = event_type_of(self._spelling.vocabulary.event(text))
        if event_type not in self._by_type:
            memos = [self._memo(event_type, column) for column in range(self._columns.widest)]
            required = frozenset(f.name for f in specs(event_type).values() if f.required)
            self._by_type[event_type] = _Plan(event_type, memos, required)
        return self._by_type[event_type]

    def _memo(self, event_type: type[Event], column: int) -> Memo[_Part]:
        name = self._columns.names[column]
        if name is None:
            return Memo(partial(_under_no_heading, column))
        if name in ("event", IGNORE):
            return Memo(lambda cell: _NOTHING)
        if name == "currency":
            return Memo(_currency)
        field = specs(event_type).get(name)
        if field is None:
            return Memo(partial(_of_another_event, event_type))
        key = column, field.kind, field.default
        if key not in self._shared:
            self._shared[key] = Memo(self._reader(field, self._columns.currencies[column]))
        return self._shared[key]

    def _reader(self, field: Spec, in_heading: str) -> Callable[[Cell], _Part]:
        name, check, default = field.name, field.kind.read, field.default
        is_plain = self._spelling.plain(field)

        def read(cell: Cell) -> _Part:
            if type(cell) is str and is_plain(cell):
                value, currency = check(cell), in_heading
            else:
                value, currency = self._spelling.read(field, cell)
                if value is None:
                    return _NOTHING
                currency = _one_currency(currency, in_heading) if in_heading else currency
            return name, value if default is None or value != default else None, currency

        return read

    def _faults(self, line: int, row: Row) -> Iterator[Refusal]:
        index = self._columns.index
        cells = [*row, *[""] * (self._columns.widest - len(row))]
        try:
            policy = self._spelling.read(offered_fields()["policy"], cells[index["policy"]])[0]
        except Refusal:
            policy = None
        for column, name, refusal in self._causes(cells):
            yield refusal.at(field=name, policy=policy, place=self._grid.place(line, column))

    def _causes(self, row: Row) -> Iterator[tuple[int | None, str | None, Refusal]]:
        index, widest = self._columns.index, self._columns.widest
        if len(row) > widest:
            cause = (
                f"{len(row)} cells under {widest} headings; a cell with a delimiter needs quotes"
            )
            yield None, None, MalformedRow(cause)
            return
        try:
            event_type, memos, required = self._plans[row[index["event"]]]
        except Refusal as refusal:
            yield index["event"], "event", refusal
            return
        missing, currency = set(required), ""
        for column, (memo, cell) in enumerate(zip(memos, row, strict=True)):
            try:
                name, _, stated = memo[cell] if cell else _NOTHING
                missing.discard(name)
                currency = _one_currency(currency, stated) if stated else currency
            except Refusal as refusal:
                missing.discard(self._columns.names[column] or "")
                yield column, self._columns.names[column], refusal
        for name in filter(missing.__contains__, specs(event_type)):
            yield index.get(name), name, MissingField(f"{event_type.kind} needs a value here")


def _one_currency(one: str, other: str) -> str:
    if one and one != other:
        raise CurrencyMismatch(f"the row names both {one} and {other}")
    return other


def _currency(cell: Cell) -> _Part:
    if is_empty(text := cleaned(cell)):
        return _NOTHING
    code = currency_code(str(text))
    if code is None:
        raise InvalidValue(f"{quoted(cell)} is not a currency such as CHF")
    return "", None, code


def _of_another_event(event_type: type[Event], cell: Cell) -> _Part:
    if not is_empty(cleaned(cell)):
        raise UnknownField(
            f"{event_type.kind} has no such field, yet the cell holds {quoted(cell)}"
        )
    return _NOTHING


def _under_no_heading(column: int, cell: Cell) -> _Part:
    if trimmed(cell):
        name = f"column {column_letters(column)}"
        raise UnknownColumn(
            f"{quoted(cell)} stands under no heading; say what it is with "
            f"--map '{name}=FIELD' or --map '{name}={IGNORE}'"
        )
    return _NOTHING

"""How the cells of a row make an event: a plan for each kind of event, made once a file."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import repeat
from typing import Any, NamedTuple

from engine.events import PERSON_FIELDS, Salary, Takeover, event_type_of
from engine.events.records import Event, Spec, specs
from engine.refusals import (
    CurrencyMismatch,
    InvalidValue,
    MissingField,
    Refusal,
    UnknownField,
    quoted,
)
from ledger.files.events.columns import STATED
from ledger.files.events.layout import Layout
from ledger.files.reading.cells import Cell, Memo, cleaned, trimmed
from ledger.files.reading.incoming import AMBIGUOUS
from ledger.files.reading.numbers import currency_code
from ledger.files.reading.options import IGNORE
from ledger.files.reading.refusals import UnknownColumn
from ledger.files.words.advice import option
from ledger.files.words.spelling import is_empty, is_filler
from ledger.files.words.vocabulary import FIRST_NAME, offered_fields

# A cell's part in an event: the field, its value or None, and the currency that it names.
Part = tuple[str, Any, str]
Reader = Callable[[Sequence[Cell]], Iterable[Part]]  # of cells of one column that are not empty
Values = dict[str, Any]
_NOTHING: Part = ("", None, "")


class Plan(NamedTuple):
    event_type: type[Event]
    readers: list[Reader]  # by column
    required: frozenset[str]
    given: Values  # for the fields that a row leaves empty
    finish: Callable[[Values], Values | None]  # takes out what is only stated
    unfinished: frozenset[str]  # a row with none of these needs no finishing


class Plans(Memo[Plan]):
    """By the cell that names the event."""

    def __init__(self, layout: Layout) -> None:
        super().__init__(self._plan)
        self._layout, self._columns = layout, layout.columns
        self._grid, self._spelling = layout.columns.grid, layout.columns.spelling
        self._by_type: dict[tuple[type[Event], str | None], Plan] = {}
        self._shared: dict[tuple[Any, ...], Reader] = {}

    def _plan(self, cell: Cell) -> Plan:
        text, vocabulary = str(cleaned(cell)), self._spelling.vocabulary
        if is_empty(text) and vocabulary.decoded("event", text) == text:
            text = self._columns.set.get("event", "")
        if not text:
            raise MissingField("every row needs an event")
        key = event_type_of(vocabulary.event(text)), vocabulary.doubt(text)
        if key not in self._by_type:
            self._by_type[key] = self._new_plan(*key)
        return self._by_type[key]

    def _new_plan(self, event_type: type[Event], doubt: str | None) -> Plan:
        fields, index = specs(event_type), self._columns.index
        readers = [self._reader(event_type, column) for column in range(self._columns.widest)]
        required = frozenset(f.name for f in fields.values() if f.required)
        opens = event_type is Salary and self._columns.options.open_new
        given = {
            name: value
            for name, value in self._layout.values.items()
            if name in fields or (opens and name in STATED)
        }
        present = {*index, *given, *["name"] * (FIRST_NAME in index)}
        if event_type is Takeover and "pension_kind" not in present:
            required |= {"anniversary"}
        beside = [name for name in STATED if name in present and name not in fields]
        defaults = {
            n: fields[n].default for n in given if n in fields and fields[n].default is not None
        }
        finish = partial(_finish, beside, defaults, doubt)
        unfinished = frozenset([*beside, *defaults, FIRST_NAME, *["policy"] * bool(doubt)])
        return Plan(event_type, readers, required, given, finish, unfinished)

    def _reader(self, event_type: type[Event], column: int) -> Reader:
        name, label = self._columns.names[column], self._columns.label(column)
        if name is None:
            return _each(partial(self._under_no_heading, column))
        if name in ("event", IGNORE):
            return _each(lambda cell: _NOTHING)
        if name == "currency":
            return _each(self._currency)
        field = specs(event_type).get(name)
        if name == FIRST_NAME:
            field = offered_fields()["name"]._replace(name=name)
        elif field is None and name in STATED:
            field = offered_fields()[name]._replace(required=False)
        if field is None and name == "rate" and self._columns.options.ignore_others:
            return _each(lambda cell: _NOTHING)  # lists head all manner of other things so
        if field is None:
            return _each(partial(_of_another_event, event_type, label))
        if name in self._layout.values:
            # The row's own value must replace the one that is set, even if it is the default.
            field = field._replace(default=None, required=True)
        key = column, field.kind, field.default, field.required
        if key not in self._shared:
            self._shared[key] = self._of_field(field, self._columns.currencies[column])
        return self._shared[key]

    def _of_field(self, field: Spec, in_heading: str) -> Reader:
        name, check, default = field.name, field.kind.read, field.default
        is_plain = self._spelling.plain(field)

        def read(cell: Cell) -> Part:
            try:
                if type(cell) is str and is_plain(cell):
                    value, currency = check(cell), in_heading
                else:
                    value, currency = self._spelling.read(field, cell)
                    if value is None:
                        return _NOTHING
                    currency = one_currency(currency, in_heading) if in_heading else currency
            except Refusal:
                if _takes_filler(field) and is_filler(cleaned(cell)):
                    return _NOTHING
                raise
            return name, value if default is None or value != default else None, currency

        each = _each(read)

        def read_amounts(cells: Sequence[Cell]) -> Iterable[Part]:
            """Amounts seldom recur, so to remember them would save little."""
            amounts = self._spelling.read_amounts(field, cells)
            return zip(repeat(name), amounts, repeat(in_heading)) if amounts else each(cells)

        return read_amounts if field.kind.shape == "money" else each

    def _currency(self, cell: Cell) -> Part:
        if is_empty(text := self._spelling.vocabulary.decoded("currency", str(cleaned(cell)))):
            return _NOTHING
        code = currency_code(text)
        if code is None:
            raise InvalidValue(f"{quoted(cell)} is not a currency such as CHF")
        return "", None, code

    def _under_no_heading(self, column: int, cell: Cell) -> Part:
        if not trimmed(cell):
            return _NOTHING
        # Past the last heading of a text file, a cell may be the rest of a split amount.
        is_own = self._grid.sheet is not None or column < len(self._columns.headings)
        if self._columns.options.ignore_others and is_own:
            self._columns.names[column] = IGNORE
            self._layout.reading.columns = self._columns.as_read()
            return _NOTHING
        label = self._columns.label(column)
        raise UnknownColumn(
            f"{quoted(cell)} stands under no heading; say what it is with "
            f"{option('map', label, 'FIELD')} or {option('map', label, IGNORE)}"
        )


def _each(read: Callable[[Cell], Part]) -> Reader:
    return partial(map, Memo(read).__getitem__)


def _finish(
    beside: list[str], defaults: Values, doubt: str | None, values: Values
) -> Values | None:
    if first := values.pop(FIRST_NAME, None):
        describes = "name" in values and not values.keys().isdisjoint(PERSON_FIELDS)
        values["name"] = offered_fields()["name"].kind.read(f"{first} {values.get('name', '')}")
        if describes:  # a name alone makes no person
            values[FIRST_NAME] = first
    for name, default in defaults.items():
        if values[name] == default:
            del values[name]
    stated = {name: values.pop(name) for name in beside if name in values}
    if doubt:
        stated[AMBIGUOUS] = doubt
    return stated or None


def _takes_filler(field: Spec) -> bool:
    """Whether a zero that the field refuses can only mean that there is no value."""
    is_figure = field.kind.shape in ("money", "count")
    return not field.required and (is_figure or field.name == "partner_sex")


def one_currency(one: str, other: str) -> str:
    if one and one != other:
        raise CurrencyMismatch(f"the row names both {one} and {other}")
    return other


def _of_another_event(event_type: type[Event], heading: str, cell: Cell) -> Part:
    if not is_filler(cleaned(cell)):
        raise UnknownField(
            f"{event_type.kind} has no such field, yet the cell holds {quoted(cell)}; "
            f"{option('map', heading, IGNORE)} drops the whole column"
        )
    return _NOTHING

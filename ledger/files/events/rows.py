"""Each row of an event file as a checked event, or as the reasons why it is none."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from decimal import Decimal, localcontext
from functools import partial
from itertools import compress, islice, repeat
from sys import maxsize
from typing import Any, NamedTuple

from engine.events import PERSON_FIELDS, Salary, Takeover, event_type_of
from engine.events.records import Event, Spec, specs
from engine.money import EXACT
from engine.refusals import (
    CurrencyMismatch,
    InvalidValue,
    MissingField,
    Refusal,
    UnknownField,
    quoted,
)
from ledger.files.events.columns import STATED, Memo
from ledger.files.events.layout import Layout
from ledger.files.events.titles import line_of
from ledger.files.reading.cells import Cell, Row, cleaned, is_blank, trimmed
from ledger.files.reading.incoming import AMBIGUOUS, Incoming, Money
from ledger.files.reading.numbers import currency_code
from ledger.files.reading.options import IGNORE
from ledger.files.reading.refusals import MalformedRow, UnknownColumn
from ledger.files.words.advice import option
from ledger.files.words.labels import SALARY
from ledger.files.words.spelling import is_empty, is_filler
from ledger.files.words.vocabulary import (
    EMPTY,
    FIRST_NAME,
    TEXT,
    is_money,
    offered_fields,
    words_of,
)

# A cell's part in an event: the field, its value or None, and the currency that it names.
_Part = tuple[str, Any, str]
_Values = dict[str, Any]
_NOTHING: _Part = ("", None, "")


class _Plan(NamedTuple):
    """How to read a row of one kind of event."""

    event_type: type[Event]
    memos: list[Memo[_Part]]
    required: frozenset[str]
    given: _Values  # for the fields that the row leaves empty
    finish: Callable[[_Values], _Values | None]  # takes out what is only stated
    unfinished: frozenset[str]  # a row with none of these needs no finishing
    held: defaultdict[str, list[_Values]]  # the block's rows by currency, to add up their money


class Rows:
    def __init__(self, layout: Layout, share: tuple[int, int]) -> None:
        self._layout, self._share, self._columns = layout, share, layout.columns
        self._grid, self._spelling = layout.columns.grid, layout.columns.spelling
        self._plans = Memo(self._plan)
        self._by_type: dict[tuple[type[Event], str | None], _Plan] = {}
        self._shared: dict[tuple[Any, ...], Memo[_Part]] = {}

    def __iter__(self) -> Iterator[Incoming | Refusal]:
        """Millions of rows pass here. A row with any fault is read again by `_faults`."""
        layout, new = self._layout, tuple.__new__
        plans = Memo(lambda cell: self._plans[cell][:])  # a plain tuple unpacks faster
        at_event, widest = self._columns.index.get("event", maxsize), self._columns.widest
        prefix, usual, step = self._grid.row_prefix, layout.currency, layout.first.step
        others = layout.first.others.found
        if at_event == maxsize and (lacking := list(self._lacking())):
            yield from lacking
            return
        for block in islice(self._grid.blocks(), self._share[0], None, self._share[1]):
            for line, row in zip(*block, strict=True):
                if line in others:
                    continue
                try:
                    plan = plans[row[at_event] if at_event < len(row) else ""]
                    event_type, memos, required, given, finish, unfinished, held = plan
                    values, currency = given.copy(), ""
                    for memo, cell in compress(zip(memos, row), row):  # noqa: B905
                        name, value, named = memo[cell]
                        if value is not None:
                            values[name] = value
                        if named:
                            currency = _one_currency(currency, named)
                    stated = None if unfinished.isdisjoint(values) else finish(values)
                    is_sound = len(row) <= widest and values.keys() >= required
                except Refusal:
                    is_sound = False
                if is_sound:
                    event, currency = event_type.restore(values), currency or usual
                    held[currency].append(values)
                    # Quicker than the named tuple's own constructor.
                    yield new(Incoming, (event, f"{prefix}{line}", step * line, currency, stated))
                elif not is_blank(row):
                    yield from self._faults(line, row)
            self._add_up()
        if self._spelling.has_rounded:
            layout.reading.notes.append("Amounts finer than a cent were rounded.")

    def _add_up(self) -> None:
        found = []
        money = [n for n in {*self._columns.index, *self._layout.values} if is_money(n)]
        with localcontext(EXACT):
            for plan in self._by_type.values():
                for currency, rows in plan.held.items():
                    for name in filter(specs(plan.event_type).__contains__, money):
                        # Neither an empty cell nor `all` is an amount.
                        own = [a for a in map(dict.get, rows, repeat(name)) if type(a) is Decimal]
                        if own:
                            total = sum(own, Decimal(0))
                            found.append(Money(plan.event_type.kind, name, currency, total))
                plan.held.clear()
        self._layout.reading.add_money(found)

    def _lacking(self) -> Iterator[Refusal]:
        """In a list of one event, a field without a column is refused once, not in each row."""
        plan, columns = self._plans[""], self._columns
        for name in specs(plan.event_type):
            if name in plan.required and name not in columns.index and name not in plan.given:
                cause = (
                    f"{plan.event_type.kind} needs it, and it has no column; {self._way_to(name)}"
                )
                yield MissingField(
                    cause, field=name, place=self._grid.place(self._grid.header_line)
                )

    def _way_to(self, name: str) -> str:
        columns = self._columns
        own = {field: columns.label(column) for field, column in columns.index.items()}
        if name == "anniversary" and "first_payment" in own:
            # An open-term annuity needs both dates, and a cover only the one.
            cover = [option("map", own["first_payment"], name)]
            cover += [option("map", own["pension"], "amount")] if "pension" in own else []
            return (
                f"give {columns.way_to(name)}, for a fund's pensioners --set pension_kind=old_age, "
                f"or for a cover such as annuity {' '.join(cover)}"
            )
        heading = own.get("pension", "HEADING") if name == "amount" else "HEADING"
        if name == "salary":  # one value for all would be wrong for nearly all
            headings = [columns.label(n) for n in columns.unknown]
            likely = [*filter(SALARY.search, reversed(headings)), heading]
            return f"give {option('map', likely[0], name)}"
        return f"give {option('map', heading, name)} or {columns.way_to(name)}"

    def _plan(self, cell: Cell) -> _Plan:
        text, vocabulary = str(cleaned(cell)), self._spelling.vocabulary
        if is_empty(text) and vocabulary.decoded("event", text) == text:
            text = self._columns.set.get("event", "")
        if not text:
            raise MissingField("every row needs an event")
        key = event_type_of(vocabulary.event(text)), vocabulary.doubt(text)
        if key not in self._by_type:
            self._by_type[key] = self._new_plan(*key)
        return self._by_type[key]

    def _new_plan(self, event_type: type[Event], doubt: str | None) -> _Plan:
        fields, index = specs(event_type), self._columns.index
        memos = [self._memo(event_type, column) for column in range(self._columns.widest)]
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
        return _Plan(event_type, memos, required, given, finish, unfinished, defaultdict(list))

    def _memo(self, event_type: type[Event], column: int) -> Memo[_Part]:
        name, label = self._columns.names[column], self._columns.label(column)
        if name is None:
            return Memo(partial(self._under_no_heading, column))
        if name in ("event", IGNORE):
            return Memo(lambda cell: _NOTHING)
        if name == "currency":
            return Memo(self._currency)
        field = specs(event_type).get(name)
        if name == FIRST_NAME:
            field = offered_fields()["name"]._replace(name=name)
        elif field is None and name in STATED:
            field = offered_fields()[name]._replace(required=False)
        if field is None and name == "rate" and self._columns.options.ignore_others:
            return Memo(lambda cell: _NOTHING)  # lists head all manner of other things so
        if field is None:
            return Memo(partial(_of_another_event, event_type, label))
        if name in self._layout.values:
            # The row's own value must replace the one that is set, even if it is the default.
            field = field._replace(default=None, required=True)
        key = column, field.kind, field.default, field.required
        if key not in self._shared:
            self._shared[key] = Memo(self._reader(field, self._columns.currencies[column]))
        return self._shared[key]

    def _reader(self, field: Spec, in_heading: str) -> Callable[[Cell], _Part]:
        name, check, default = field.name, field.kind.read, field.default
        is_plain = self._spelling.plain(field)

        def read(cell: Cell) -> _Part:
            try:
                if type(cell) is str and is_plain(cell):
                    value, currency = check(cell), in_heading
                else:
                    value, currency = self._spelling.read(field, cell)
                    if value is None:
                        return _NOTHING
                    currency = _one_currency(currency, in_heading) if in_heading else currency
            except Refusal:
                if _takes_filler(field) and is_filler(cleaned(cell)):
                    return _NOTHING
                raise
            return name, value if default is None or value != default else None, currency

        return read

    def _currency(self, cell: Cell) -> _Part:
        if is_empty(text := self._spelling.vocabulary.decoded("currency", str(cleaned(cell)))):
            return _NOTHING
        code = currency_code(text)
        if code is None:
            raise InvalidValue(f"{quoted(cell)} is not a currency such as CHF")
        return "", None, code

    def _under_no_heading(self, column: int, cell: Cell) -> _Part:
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

    def _faults(self, line: int, row: Row) -> Iterator[Refusal]:
        index = self._columns.index
        cells = [*row, *[""] * (self._columns.widest - len(row))]
        if (is_status := self._layout.first.others.unexplained.get(line)) is not None:
            way = option("map", line_of(row), TEXT)
            cause = (
                f"{quoted(line_of(row))} is no event, and may change what the rows below it mean"
            )
            way = way if is_status else f"--ignore-others or {way}"
            yield MalformedRow(f"{cause}; if it does not, give {way}", place=self._grid.place(line))
            return
        try:
            cell = cells[index["policy"]] if "policy" in index else ""
            policy = self._spelling.read(offered_fields()["policy"], cell)[0]
        except Refusal:
            policy = None
        policy = policy or self._layout.values.get("policy")
        for column, name, refusal in self._causes(cells):
            if column is not None and name is not None:
                refusal.cause += self._way_out(refusal, name, column, trimmed(cells[column]))
            yield refusal.at(field=name, policy=policy, place=self._grid.place(line, column))

    def _way_out(self, refusal: Refusal, name: str, column: int, text: str) -> str:
        if refusal.cause.endswith("finer than a cent"):
            return "; --round rounds such amounts to the cent"
        words, label = words_of(name), self._columns.label(column)
        code = f"{label}:{EMPTY if name == 'salary' and is_filler(text) else text[:60]}"
        is_unsaid = name == "salary" and not any(d in text for d in "123456789") and text[:1] != "#"
        if is_unsaid and self._layout.values.get("event") == "salary":
            return f"; {option('map', code, IGNORE)} leaves such rows out"
        if words and text and text[0] != "#" and refusal.name in ("invalid_value", "unknown_event"):
            word = "|".join(words) if len(words) <= 4 else name.upper()
            drop = f", or {option('map', code, IGNORE)} to leave such rows out" * (name == "event")
            return f"; give {option('map', code, word)}{drop}"
        return ""

    def _causes(self, row: Row) -> Iterator[tuple[int | None, str | None, Refusal]]:
        index, widest = self._columns.index, self._columns.widest
        if len(row) > widest:
            cause = (
                f"{len(row)} cells under {widest} headings; a cell with a delimiter needs quotes"
            )
            yield None, None, MalformedRow(cause)
            return
        try:
            plan = self._plans[row[index["event"]] if "event" in index else ""]
        except Refusal as refusal:
            yield index.get("event"), "event", refusal
            return
        missing, currency = set(plan.required - plan.given.keys()), ""
        values, is_readable = plan.given.copy(), True
        for column, (memo, cell) in enumerate(zip(plan.memos, row, strict=True)):
            try:
                name, value, named = memo[cell] if cell else _NOTHING
                missing.discard(name)
                values[name] = value
                currency = _one_currency(currency, named) if named else currency
            except Refusal as refusal:
                is_readable = False
                missing.discard(self._columns.names[column] or "")
                yield column, self._columns.names[column], refusal
        try:
            if is_readable:
                plan.finish(values)
        except Refusal as refusal:
            yield None, "name", refusal
        for name in filter(missing.__contains__, specs(plan.event_type)):
            way = "" if name in index else f"; {self._way_to(name)}"
            yield (
                index.get(name),
                name,
                MissingField(f"{plan.event_type.kind} needs a value here{way}"),
            )


def _finish(
    beside: list[str], defaults: _Values, doubt: str | None, values: _Values
) -> _Values | None:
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


def _one_currency(one: str, other: str) -> str:
    if one and one != other:
        raise CurrencyMismatch(f"the row names both {one} and {other}")
    return other


def _of_another_event(event_type: type[Event], heading: str, cell: Cell) -> _Part:
    if not is_filler(cleaned(cell)):
        raise UnknownField(
            f"{event_type.kind} has no such field, yet the cell holds {quoted(cell)}; "
            f"{option('map', heading, IGNORE)} drops the whole column"
        )
    return _NOTHING

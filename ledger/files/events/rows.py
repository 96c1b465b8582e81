"""The rows of an event file as checked events, or as the reasons why they are none."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal, localcontext
from itertools import compress, repeat
from operator import contains, itemgetter

from engine.events.records import specs
from engine.money import EXACT
from engine.refusals import MissingField, Refusal, quoted
from ledger.files.events.layout import Layout
from ledger.files.events.plans import Plan, Plans, Values, one_currency
from ledger.files.events.titles import line_of
from ledger.files.reading.cells import Cell, Row, is_blank, trimmed
from ledger.files.reading.grid import Block
from ledger.files.reading.incoming import Events, Money, Portion
from ledger.files.reading.options import IGNORE
from ledger.files.reading.refusals import MalformedRow
from ledger.files.words.advice import option
from ledger.files.words.labels import SALARY
from ledger.files.words.spelling import is_filler
from ledger.files.words.vocabulary import EMPTY, TEXT, is_money, offered_fields, words_of

_Filled = dict[int, Sequence[Cell]]  # the columns of a block that hold anything


class Rows:
    """Millions of rows pass here, so those of one kind of event are read a column at a time."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._columns = layout, layout.columns
        self._grid, self._spelling = layout.columns.grid, layout.columns.spelling
        self._plans = Plans(layout)
        self._money: defaultdict[tuple[str, str, str], Decimal] = defaultdict(Decimal)

    def __iter__(self) -> Iterator[Portion]:
        if "event" not in self._columns.index and (lacking := list(self._lacking())):
            yield Portion([], [(0, refusal) for refusal in lacking])
            return
        yield from map(self._portion, self._grid.blocks())
        reading = self._layout.reading
        reading.money = [Money(*key, total) for key, total in sorted(self._money.items())]
        if self._spelling.has_rounded:
            reading.notes.append("Amounts finer than a cent were rounded.")

    def _portion(self, block: Block) -> Portion:
        (lines, rows), others = block, self._layout.first.others.found
        filled: _Filled = {n: cells for n, cells in enumerate(block.columns()) if any(cells)}
        kinds = filled.get(self._columns.index.get("event", -1)) or [""] * len(rows)
        by_kind, faulty = defaultdict[Cell, list[int]](list), list[int]()
        for number, kind in enumerate(kinds):
            by_kind[kind].append(number)
        groups = list(by_kind.values())
        if not others.keys().isdisjoint(lines):
            groups = [[n for n in numbers if lines[n] not in others] for numbers in groups]
        if max(block.lengths()) > (widest := self._columns.widest):
            faulty = [n for numbers in groups for n in numbers if len(rows[n]) > widest]
            groups = [[n for n in numbers if len(rows[n]) <= widest] for numbers in groups]
        events = []
        while groups:
            if not (numbers := groups.pop()):
                continue
            try:
                events.append(self._events(self._plans[kinds[numbers[0]]], lines, filled, numbers))
            except Refusal:
                # Halve the group until each faulty row stands alone.
                if len(numbers) == 1:
                    faulty += numbers
                else:
                    kept = [n for n in numbers if not is_blank(rows[n])]
                    groups += kept[: len(kept) // 2], kept[len(kept) // 2 :]
        faulty = [n for n in sorted(faulty) if not is_blank(rows[n])]
        faults = [(lines[n], fault) for n in faulty for fault in self._faults(lines[n], rows[n])]
        assert len(dict(faults)) == len(faulty), "no row is dropped without a reason"
        return Portion(events, faults)

    def _events(
        self, plan: Plan, lines: Sequence[int], filled: _Filled, numbers: list[int]
    ) -> Events:
        """Of the rows with these numbers. Any refusal will do: `_faults` words the reasons."""
        first = numbers[0]
        pick = itemgetter(*numbers) if len(numbers) > 1 else itemgetter(slice(first, first + 1))
        rows, names = [plan.given.copy() for _ in numbers], {*plan.given}
        for column, reader in enumerate(plan.readers):
            if column in filled and any(cells := pick(filled[column])):
                names.add(self._columns.names[column] or "")
                parts = reader(list(filter(None, cells)))
                for values, (name, value, named) in zip(compress(rows, cells), parts, strict=True):
                    if value is not None:
                        values[name] = value
                    if named:
                        values["currency"] = one_currency(values.get("currency", ""), named)
        currencies = list(map(dict.pop, rows, repeat("currency"), repeat(self._layout.currency)))
        stated: list[Values | None] = [None] * len(rows)
        if not plan.unfinished.isdisjoint(names):
            stated = list(map(plan.finish, rows))
        for name in plan.required:
            if not all(map(contains, rows, repeat(name))):
                raise MissingField("a row needs a value here", field=name)
        for name in filter(is_money, names.intersection(specs(plan.event_type))):
            self._add_up(plan.event_type.kind, name, rows, currencies)
        prefix, own = self._grid.row_prefix, pick(lines)
        orders = own if self._layout.first.step > 0 else [-line for line in own]
        places = [f"{prefix}{line}" for line in own]
        return Events(plan.event_type, rows, places, orders, currencies, stated)

    def _add_up(self, kind: str, name: str, rows: list[Values], currencies: list[str]) -> None:
        for currency in set(currencies):
            own = compress(rows, map(currency.__eq__, currencies))
            # Neither an empty cell nor `all` is an amount.
            if amounts := [a for a in map(dict.get, own, repeat(name)) if type(a) is Decimal]:
                with localcontext(EXACT):
                    self._money[kind, name, currency] += sum(amounts)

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
        for column in compress(range(widest), row):
            try:
                [(name, value, named)] = plan.readers[column]([row[column]])
                missing.discard(name)
                values[name] = value
                currency = one_currency(currency, named) if named else currency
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

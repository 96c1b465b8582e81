"""All that is settled about an event file before its rows are read, and the record of it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from engine.events import RECORDABLE, event_type_of
from engine.events.records import specs
from engine.refusals import InvalidAmount, InvalidValue, Refusal, choices, quoted
from ledger.files.events import unread_columns
from ledger.files.events.columns import STATED, Columns, lettered
from ledger.files.events.first_pass import FirstPass
from ledger.files.events.titles import currencies_in
from ledger.files.events.totals import Totals
from ledger.files.reading.cells import folded
from ledger.files.reading.incoming import PassedOver, Reading
from ledger.files.reading.numbers import currency_code
from ledger.files.reading.options import IGNORE, PERIODS, SCALES, unit_factor, unit_words
from ledger.files.words.advice import option
from ledger.files.words.spelling import Spelling
from ledger.files.words.units import Unit, unit_in_heading, unit_in_title
from ledger.files.words.vocabulary import is_money, offered_fields

_WITH_YEARLY_AMOUNTS = ("takeover", "cover", "conversion")
_TIMES_A_YEAR = re.compile(r"\b(1[34]) ?(?:[x×]|mal)(?!\w)|(?<!\w)[x×] ?(1[34])\b", re.I)


class Layout:
    """`values` has what is set for rows that have none, read and checked."""

    def __init__(self, columns: Columns) -> None:
        self.columns, self._options = columns, columns.options
        self.reading = reading = Reading(title_date=columns.title_date)
        self.currency = ""  # of rows that name none
        self.values = self._values_set()
        units = self._units_given()
        self.first = first = FirstPass(columns)
        # The same cells are other events under another date.
        if given := [
            f"{n}={self.values[n]}" for n in ("policy", "date", "event") if n in self.values
        ]:
            first.digest.update(repr(given).encode())
        self.faults = [*columns.grid.faults, *columns.faults, *first.faults]
        self.faults += unread_columns.newer_salaries(columns)
        reading.passed_over = [
            PassedOver(columns.grid.place(line), "title", title)
            for (line, _), title in zip(columns.grid.titles, columns.titles, strict=True)
        ] + first.passed_over
        self.needed_units: dict[int, str] = {}  # by column
        self._read_titles(units)
        self._check_totals()
        self._remark_on_codes()
        reading.columns, reading.notes = columns.as_read(), list(columns.grid.notes)
        if count := sum(row.kind == "left out" for row in first.passed_over):
            reading.notes.append(f"Left out by --map: {count:,} row{'s' * (count > 1)}.")
        reading.warnings += columns.grid.doubts
        reading.warnings += [*self._doubts(), *unread_columns.doubts(columns, first.others)]

    def _values_set(self) -> dict[str, Any]:
        vocabulary = self.columns.spelling.vocabulary
        # What is typed has no part in the file's conventions, and is in no column's unit.
        spelling = Spelling(replace(self._options, map={}, round=False), vocabulary.tariffs)
        spelling.vocabulary = vocabulary
        values: dict[str, Any] = {}
        for name, text in self.columns.set.items():
            vocabulary.notice(name, text)
            try:
                if name == "event":
                    values[name], currency = event_type_of(vocabulary.event(text)).kind, ""
                elif name == "currency":
                    values[name] = currency = currency_code(text) or ""
                else:
                    spelling.observe(offered_fields()[name], [text])
                    values[name], currency = spelling.read(offered_fields()[name], text)
                if values[name] in (None, ""):
                    raise InvalidValue(f"{quoted(text)} is no {name}")
            except Refusal as refusal:
                raise refusal.at(field=name, place=option("set", name, text)) from None
            self.currency = currency or self.currency
            value = values[name]
            self.reading.values_set[name] = str(
                {"True": "yes", "False": "no"}.get(repr(value), value)
            )
        return values

    def _units_given(self) -> dict[int, str]:
        columns, found = self.columns, dict[int, str]()
        money = {n: name for name, n in columns.index.items() if is_money(name)}
        for key, unit in self._options.units.items():
            labels = {n: (name, columns.label(n), lettered(n)) for n, name in money.items()}
            named = [n for n in money if folded(key) in map(folded, labels[n])]
            if not named:
                valid = choices(key, map(columns.label, money))
                raise InvalidValue(f"{quoted(key)} is no column of money; {valid}", field="unit")
            if found.setdefault(named[0], unit) != unit:
                raise InvalidValue(f"{quoted(key)} has two units", field="unit")
            columns.spelling.factors[money[named[0]]] = factor = unit_factor(unit)
            columns.remarks[named[0]] = f"times {factor:,f}" if factor != 1 else ""
        return found

    def _read_titles(self, units: dict[int, str]) -> None:
        """A footer such as "Beträge in EUR" counts as a title does."""
        texts = dict.fromkeys(
            r.text for r in self.reading.passed_over if r.kind not in ("totals", "left out")
        )
        currencies = {code: text for text in texts for code in currencies_in(text)}
        if len(currencies) == 1 and not self.currency:
            self.currency, self.reading.currency_title = currencies.popitem()
        in_titles = {text: unit for text in texts if (unit := unit_in_title(text)).words}
        for name, column in self.columns.index.items():
            if is_money(name):
                self._check_unit(name, column, units.get(column), in_titles)

    def _check_unit(
        self, name: str, column: int, given: str | None, titles: dict[str, Unit]
    ) -> None:
        heading = self.columns.label(column)
        is_yearly = name in ("salary", "pension") or (
            name == "amount" and not self.first.kinds.isdisjoint(_WITH_YEARLY_AMOUNTS)
        )
        if is_yearly and name != "amount" and given is None:
            self.columns.remarks[column] = "a year"
        words = unit_words(given) if given else []
        # A plain factor answers for everything.
        is_settled = any(word not in SCALES and word not in PERIODS for word in words)
        own = unit_in_heading(heading)
        sources = [(f"the heading says {quoted(heading)}", own)] + [
            (
                f"the title says {quoted(unit.words)}"
                + f" in {quoted(text)}" * (text != unit.words),
                unit,
            )
            for text, unit in titles.items()
        ]
        scales = [(why, unit.scale) for why, unit in sources if unit.scale]
        periods = [(why, unit.period) for why, unit in sources if unit.period and is_yearly]
        wanted, reason = [], ""
        for signs, kind, in_heading in (
            (scales, SCALES, own.scale),
            (periods, PERIODS, own.period),
        ):
            chosen = next((word for word in words if word in kind), None)
            why, unit = signs[0] if signs else ("", chosen or "")
            if signs and (unit != "yearly" if chosen is None else in_heading and chosen != unit):
                reason = reason or why
            wanted += [unit] * (unit not in ("", "yearly"))
        if is_yearly and own.period == "monthly" and (times := _TIMES_A_YEAR.search(heading)):
            reason, wanted[-1] = sources[0][0], times[1] or times[2]
        if reason and not is_settled:
            needed = self.needed_units[column] = ",".join(wanted) or "plain"
            cause = (
                f"{reason}, and {name} is recorded in plain money{' for a year' * is_yearly}; "
                f"give {option('unit', heading, needed)}"
            )
            if needed != "plain":
                cause += f", or {option('unit', heading, 'plain')} to take it as it stands"
            place = self.columns.grid.place(self.columns.grid.header_line, column)
            self.faults.append(InvalidAmount(cause, field=name, place=place))

    def _check_totals(self) -> None:
        for found in Totals(self.columns, self.first.others).check():
            if not isinstance(found, Refusal):
                self.reading.totals.append(found)
            elif self._options.ignore_totals:
                self.reading.warnings.append(f"{found.place}: {found.cause}")
            else:
                found.cause += "; if no row is missing or wrong, give --ignore-totals"
                self.faults.append(found)

    def _remark_on_codes(self) -> None:
        columns, vocabulary = self.columns, self.columns.spelling.vocabulary
        for name, codes in vocabulary.codes.items():
            if name in columns.index:
                column = columns.index[name]
                pairs = [
                    f"{code} is {vocabulary.pairs[key]}"
                    for code, key in codes.items()
                    if vocabulary.pairs[key] != IGNORE
                ]
                columns.remarks[column] = ", ".join(
                    filter(None, [columns.remarks.get(column), *pairs])
                )

    def _doubts(self) -> Iterator[str]:
        columns, day = self.columns, self.values.get("date")
        for theirs, ours in columns.spelling.vocabulary.unmatched.items():
            yield f"{option('map', theirs, ours)} matches nothing in the file"
        if twice := self.first.salaried_twice():
            yield (
                f"several rows give a salary for {', '.join(map(quoted, twice[:10]))}; "
                "each replaces the one before, and they are not added up"
            )
        used = {name for kind in self.first.kinds for name in specs(RECORDABLE[kind])}
        used |= {"event", "currency", *(STATED if self._options.open_new else ())}
        for name in self.values if self.first.kinds else ():
            if name not in used:
                yield f"{option('set', name, columns.set[name])} fits no event in the file"
        start = (
            columns.label(columns.index["anniversary"]) if "anniversary" in columns.index else ""
        )
        is_start = columns.spelling.vocabulary.field(start) == "first_payment"
        if (
            is_start
            and "pension" in columns.index
            and "first_payment" not in {*columns.index, *self.values}
        ):
            yield f"{quoted(start)} is read as anniversary, so no pension has a first payment"
        if day and "date" not in columns.index:
            if columns.title_date not in (None, day):
                yield f"the rows are dated {day}, but the title says {columns.title_date}"
            elif self._options.title_date and not columns.title_date:
                yield f"no title names a date, so the rows are dated {day} as in the profile"

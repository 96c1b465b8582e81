"""A file of persons, in any format and spelling that a file of events may have."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from engine.events.fields import visible
from engine.events.records import Spec
from engine.items.payees import BENEFICIARY, CHILD, INSURED, PARTNER, PAYER
from engine.refusals import InvalidValue, MissingField, Refusal, quoted
from ledger.book.arguments import read_party
from ledger.files.reading.cells import Row, column_letters, folded, is_blank, trimmed
from ledger.files.reading.grid import Grid, Headings
from ledger.files.reading.opening import open_grid
from ledger.files.reading.options import IGNORE, ReadOptions
from ledger.files.reading.refusals import MalformedRow, MissingColumn, UnknownColumn
from ledger.files.words.advice import option
from ledger.files.words.spelling import Spelling, is_empty
from ledger.files.words.vocabulary import offered_fields
from ledger.people.fields import FIELDS, read_details
from ledger.people.linking import ROLE_WORDS, Statement, read_role

_COLUMNS = ("party", "policy", "role", "share", "date", *FIELDS)
_ROLE_HEADINGS = "role", "rolle", "relation", "beziehung"
_ROLES = {
    word: role
    for role, words in {
        INSURED: "versicherter versicherte versicherteperson mitglied member assure assuree",
        PARTNER: "partnerin ehegatte ehegattin ehepartner spouse conjoint conjointe partenaire",
        CHILD: "kind waise enfant",
        BENEFICIARY: "begunstigter begunstigte beguenstigter beguenstigte beneficiaire",
        PAYER: "zahler pramienzahler arbeitgeber employer employeur payeur",
    }.items()
    for word in words.split()
}


class PersonFile:
    """Yields each row as a statement or as its refusal. A fault of the whole file is raised."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self._path, self._options = path, options
        # Events have no role, so their vocabulary would refuse these.
        own = {key: ours for key, ours in options.map.items() if ours in ("role", *ROLE_WORDS)}
        self._mapped = {folded(theirs.rpartition(":")[2]): ours for theirs, ours in own.items()}
        others = {key: ours for key, ours in options.map.items() if key not in own}
        self._spelling = Spelling(replace(options, map=others))
        self._fields: dict[str, Spec] = {
            name: offered_fields()["note" if name == "role" else name] for name in _COLUMNS
        }
        self._fields["party"] = self._fields["policy"]  # a number that must not lose digits
        self.passed_over: list[str] = []

    def __iter__(self) -> Iterator[Statement | Refusal]:
        with open_grid(self._path, self._options, Headings(self._name, (), is_list=True)) as grid:
            given, columns = self._values_set(), self._columns(grid)
            vocabulary = self._spelling.vocabulary
            for column, name in columns.items():
                vocabulary.assign(name, [trimmed(grid.header[column])])
            tests = [
                (column, test)
                for column, heading in enumerate(grid.header)
                if (test := vocabulary.leaving_out([trimmed(heading)]))
            ]
            for block in grid.blocks():
                for column, name in columns.items():
                    cells = (row[column] for row in block.rows if column < len(row))
                    self._spelling.observe(self._fields[name], cells)
            yield from grid.faults
            for block in grid.blocks():
                for line, own in zip(*block, strict=True):
                    row = [*own, *[""] * (len(grid.header) - len(own))]
                    if is_blank(row) or row == grid.header or any(t(row[n]) for n, t in tests):
                        continue
                    try:
                        yield _statement(given | self._read(grid, line, row, columns), grid, line)
                    except Refusal as refusal:
                        yield refusal.at(place=grid.place(line))

    def _name(self, heading: str) -> str | None:
        name = self._spelling.vocabulary.column(heading).name
        is_role = self._mapped.get(folded(heading)) == "role" or folded(heading) in _ROLE_HEADINGS
        return "role" if is_role and name != IGNORE else name

    def _values_set(self) -> dict[str, Any]:
        values, spelling = {}, Spelling(replace(self._options, map={}))
        for key, text in self._options.set.items():
            if (name := self._name(key) or "") not in _COLUMNS:
                raise InvalidValue(f"{quoted(key)} is no field of a person", field="set")
            try:
                spelling.observe(self._fields[name], [text])
                values[name] = spelling.read(self._fields[name], text)[0]
            except Refusal as refusal:
                raise refusal.at(field=name, place=option("set", name, text)) from None
        return self._with_role(values)

    def _columns(self, grid: Grid) -> dict[int, str]:
        found: dict[int, str] = {}
        for column, heading in enumerate(map(trimmed, grid.header)):
            label, place = f"column {column_letters(column)}", grid.place(grid.header_line, column)
            name = self._name(label) or self._name(heading)
            drop = option("map", label if name in found.values() else heading, IGNORE)
            if name in found.values():
                cause = f"two columns stand for {name}; drop one, as with {drop}"
                raise UnknownColumn(cause, place=place)
            if name in _COLUMNS:
                found[column] = str(name)
            elif name == "died_on":  # to pass it over would be to go on paying
                cause = f"a death is recorded on its own; do that, and give {drop}"
                raise UnknownColumn(cause, place=place)
            elif heading and name != IGNORE and not self._options.ignore_others:
                raise UnknownColumn(
                    f"the column {quoted(heading)} is no field of a person; say what it is with "
                    f"{option('map', heading, 'FIELD')}, or drop it with {drop}; "
                    "--ignore-others passes over all such columns",
                    place=place,
                )
            elif heading:
                self.passed_over.append(heading)
        if {"party", "policy"}.isdisjoint(found.values()):
            cause = "no column for party or policy; name one with --map 'HEADING=party'"
            raise MissingColumn(cause, place=grid.place(grid.header_line))
        return found

    def _read(self, grid: Grid, line: int, row: Row, columns: dict[int, str]) -> dict[str, Any]:
        if grid.sheet is None and not is_blank(row[len(grid.header) :]):
            raise MalformedRow(
                f"{len(row)} cells under {len(grid.header)} headings; "
                "a cell with a delimiter needs quotes"
            )
        values = {}
        for column, name in columns.items():
            try:
                if not is_empty(trimmed(cell := row[column])):
                    field = self._fields[name]
                    is_coded = name in self._spelling.vocabulary.codes
                    values[name] = self._spelling.read(
                        field._replace(name=name) if is_coded else field, cell
                    )[0]
            except Refusal as refusal:
                raise refusal.at(field=name, place=grid.place(line, column)) from None
        return self._with_role(values)

    def _with_role(self, values: dict[str, Any]) -> dict[str, Any]:
        if word := values.get("role"):
            values["role"] = read_role((_ROLES | self._mapped).get(folded(word), word))
        return {name: value for name, value in values.items() if value is not None}


def _statement(values: dict[str, Any], grid: Grid, line: int) -> Statement:
    party, policy = values.pop("party", ""), visible(values.pop("policy", ""))
    if not policy and (not party or "role" in values or "share" in values):
        cause = "a role needs a policy" if party else "a row needs a party or a policy"
        raise MissingField(cause, field="policy")
    role, share = values.pop("role", INSURED), values.pop("share", None)
    day = str(values.pop("date", ""))
    details = read_details(values)
    return Statement(
        party and read_party(party), policy, role, share, details, day, grid.place(line)
    )

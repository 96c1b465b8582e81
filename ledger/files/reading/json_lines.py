"""JSON Lines: one object a line, whose keys are the headings."""

from __future__ import annotations

import json
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from engine.refusals import Refusal, quoted
from ledger.files.reading import limits
from ledger.files.reading.cells import Cell, Number, Row, trimmed
from ledger.files.reading.grid import Block, Grid, Headings, in_blocks
from ledger.files.reading.refusals import MalformedRow
from ledger.files.reading.text import Text
from ledger.refusals import UnreadableFile

_MOST_FAULTS = 10_000
_EXPORT = ("format", "policy-ledger-export")


def _number(text: str) -> Number:
    return Number(Decimal(text))


# An object comes as a tuple of its pairs, so that a repeated key shows.
_decode = json.JSONDecoder(
    object_pairs_hook=tuple, parse_float=_number, parse_int=_number, parse_constant=str
).decode


def json_grid(text: Text, headings: Headings) -> Grid:
    keys: dict[str, None] = {}
    faults: list[Refusal] = []
    for line, found in _objects(text):
        if isinstance(found, Refusal):
            faults.append(found.at(place=f"line {line}"))
            if len(faults) >= _MOST_FAULTS:
                break
        elif found.get(_EXPORT[0]) == _EXPORT[1]:
            raise UnreadableFile("this is the export of a ledger; `restore` reads it")
        elif not found.keys() <= keys.keys():
            keys |= dict.fromkeys(found)
            limits.require(len(keys), limits.MOST_COLUMNS, "columns")
    if faults and not keys:
        raise faults[0]
    header: Row = list(keys)

    def read() -> Iterator[Block]:
        return in_blocks(
            (line, [found.get(key, "") for key in keys])
            for line, found in _objects(text)
            if not isinstance(found, Refusal)
        )

    return Grid(read, faults=faults, header=header, fit=headings.fit(header))


def _objects(text: Text) -> Iterator[tuple[int, dict[str, Cell] | Refusal]]:
    with text.lines() as stream:
        for number, line in enumerate(map(trimmed, stream), 1):
            if line:
                try:
                    yield number, _cells(_decode(line))
                except (ValueError, ArithmeticError, RecursionError):
                    yield number, MalformedRow("this is not one whole JSON object")
                except Refusal as refusal:
                    yield number, refusal


def _cells(pairs: Any) -> dict[str, Cell]:
    if type(pairs) is not tuple:
        raise MalformedRow("this is not a JSON object")
    found = dict(pairs)
    if len(found) < len(pairs):
        raise MalformedRow("a key comes twice in this object")
    for key, value in pairs:
        if type(value) in (list, tuple):
            raise MalformedRow(f"{quoted(key)} holds a list or an object, not one value")
        if value is None or isinstance(value, bool):
            found[key] = "" if value is None else str(value)
    return found

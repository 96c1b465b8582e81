"""A look at a file that may not be fit for import yet, for a person who assigns its columns."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

from engine.refusals import Refusal
from ledger.files.events.columns import Columns, headings_for, lettered
from ledger.files.events.layout import Layout
from ledger.files.reading.cells import Cell, Number, column_letters, trimmed
from ledger.files.reading.opening import open_grid
from ledger.files.reading.options import IGNORE, ReadOptions
from ledger.files.words.spelling import Spelling, is_empty
from ledger.files.words.vocabulary import column_names, offered_fields, words_of

_SAMPLES = 3
_MOST_CODES = 40
_LONGEST_SAMPLE = 60


class SurveyedColumn(NamedTuple):
    letter: str
    heading: str
    key: str  # what `map` and `units` call it
    field: str | None
    samples: list[str]
    codes: dict[str, str | None]  # if it holds words: each text, and the word understood
    words: list[str]
    needs_unit: str  # that its heading or a title suggests


class Survey(NamedTuple):
    sheet: str | None
    unread_sheets: tuple[str, ...]
    title_date: date | None
    missing: list[str]  # of policy, date and event: with no column and no value set
    columns: list[SurveyedColumn]
    fields: list[str]
    words: dict[str, list[str]]  # by field


def survey(path: Path, options: ReadOptions, tariffs: Iterable[str] = ()) -> Survey:
    """Refused only if the file cannot be opened, or the options contradict each other."""
    spelling = Spelling(options, tariffs)
    words = {name: own for name in column_names() if (own := words_of(name))}
    words["tariff"] = sorted(spelling.vocabulary.tariffs)
    with open_grid(path, options, headings_for(options, spelling.vocabulary)) as grid:
        # A unit or value that is wrong is for the import to refuse.
        columns = Columns(grid, spelling, replace(options, units={}, ignore_others=False))
        missing = columns.missing()
        kind = spelling.vocabulary.event(columns.set.get("event", ""))
        columns.set = {"event": kind if kind in words["event"] else "takeover"}
        layout = Layout(columns)
        texts = _distinct(layout, [_MOST_CODES if n in words else _SAMPLES for n in columns.names])
    labels = [columns.label(n) for n in range(len(texts))]
    found = []
    for n, (name, own) in enumerate(zip(columns.names, texts, strict=True)):
        heading, letter = "".join(columns.headings[n : n + 1]), column_letters(n)
        if heading or own:
            field = None if name == IGNORE else name
            offered = words.get(field or "", [])
            found.append(
                SurveyedColumn(
                    letter,
                    heading,
                    labels[n] if labels.count(labels[n]) == 1 else lettered(n),
                    field,
                    [text[:_LONGEST_SAMPLE] for text in own[:_SAMPLES]],
                    {text: _word(spelling, str(field), text, offered) for text in own if offered},
                    offered,
                    layout.needed_units.get(n, ""),
                )
            )
    return Survey(
        grid.sheet, grid.unread_sheets, columns.title_date, missing, found, column_names(), words
    )


def _distinct(layout: Layout, most: list[int]) -> list[list[str]]:
    found: list[dict[str, None]] = [{} for _ in most]
    others = {*layout.first.others.found, *layout.first.others.unexplained}
    for block in layout.columns.grid.blocks():
        rows = [row for line, row in zip(*block, strict=True) if line not in others]
        for n, own in enumerate(found):
            cells = (
                dict.fromkeys(row[n] for row in rows if n < len(row)) if len(own) < most[n] else ()
            )
            own |= dict.fromkeys(text for text in map(_shown, cells) if not is_empty(text))
    return [list(own)[:count] for own, count in zip(found, most, strict=True)]


def _shown(cell: Cell) -> str:
    return cell.as_shown() if isinstance(cell, Number) else trimmed(cell)


def _word(spelling: Spelling, name: str, text: str, offered: list[str]) -> str | None:
    if name == "event":
        word = spelling.vocabulary.event(text)
    else:
        try:
            value = spelling.read(offered_fields()[name], text)[0]
        except Refusal:
            return None
        word = ("yes" if value else "no") if isinstance(value, bool) else str(value)
    return word if word in offered else None

"""An empty event file as a workbook, with drop-down lists and a guide to its columns."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import zip_longest
from typing import IO, Any

from engine.events import PERSON_FIELDS, RECORDABLE
from engine.events.records import Event, specs
from ledger.files.reading.cells import column_letters
from ledger.files.reports import styles
from ledger.files.reports.headings import Wording
from ledger.files.words.vocabulary import offered_fields, shape_of, words_of

_LAST_ROW = styles.MOST_ROWS_IN_A_SHEET - 1
_STYLES = {"key": styles.TEXT, "text": styles.TEXT, "date": styles.DATE, "money": styles.MONEY}


def template_columns() -> list[str]:
    first, last = ["policy", "date", "event"], ["note", "reference", *PERSON_FIELDS]
    return [*first, *(name for name in offered_fields() if name not in first + last), *last]


def write_template(file: IO[bytes], tariffs: Iterable[str], language: str | None = None) -> None:
    columns, fields, wording = template_columns(), offered_fields(), Wording(language)
    lists = {
        name: [
            word if word.isdigit() else wording.for_import(name, word) for word in words_of(name)
        ]
        for name in (*fields, "event")
    }
    lists["tariff"] = sorted(tariffs)
    with styles.new_workbook(file) as book:
        events, header = book.add_worksheet(wording.frame("Events")), book.add_format(styles.HEADER)
        _write_guide(book, header, wording)
        ranges = _write_lists(book, {name: words for name, words in lists.items() if words})
        events.freeze_panes(1, 1)
        for n, name in enumerate(columns):
            style = _STYLES.get(shape_of(name), {})
            heading = wording.for_import(name)
            width = 24 if name in ("event", "tariff", "name", "note") else max(13, len(heading) + 2)
            events.set_column(n, n, width, book.add_format(style))
            events.write_string(0, n, heading, header)
            if name in ranges:
                # A tariff may be added after the template was written.
                rule = {"validate": "list", "source": ranges[name], "show_error": name != "tariff"}
                events.data_validation(1, n, _LAST_ROW, n, rule)


def _write_guide(book: Any, header: Any, wording: Wording) -> None:
    guide, bold = book.add_worksheet(wording.frame("Guide")), book.add_format({"bold": True})
    guide.set_column(0, 1, 32)
    guide.set_column(2, 2, 12)
    guide.set_column(3, 3, 100)
    guide.freeze_panes(1, 0)
    guide.write_row(0, 0, map(wording.frame, ["for", "column", "needed", "meaning"]), header)
    common = specs(Event)
    line = 0
    event_types: list[type[Event]] = [Event, *RECORDABLE.values()]
    for event_type in event_types:
        line += 1
        if event_type is Event:
            guide.write_string(line, 0, wording.said("every event"), bold)
        else:
            guide.write_string(line, 0, wording.for_import("event", event_type.kind), bold)
            guide.write_string(
                line, 3, wording.said((event_type.__doc__ or "").split("\n")[0]), bold
            )
        for field in specs(event_type).values():
            if not field.internal and (event_type is Event or field.name not in common):
                line += 1
                needed = wording.frame("yes") * field.required
                row = [wording.for_import(field.name), needed, wording.said(field.help)]
                guide.write_row(line, 1, row)


def _write_lists(book: Any, lists: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """A list typed into its rule may have 255 characters, so they get a hidden sheet."""
    sheet = book.add_worksheet("Lists")
    sheet.hide()
    for line, words in enumerate(zip_longest(*lists.values())):
        for n, word in enumerate(words):
            if word is not None:
                sheet.write_string(line, n, word)
    return {
        name: f"=Lists!${column_letters(n)}$1:${column_letters(n)}${len(words)}"
        for n, (name, words) in enumerate(lists.items())
    }

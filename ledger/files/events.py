"""The event file."""

from __future__ import annotations

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from engine.events import make_event
from engine.records import Event
from engine.refusals import Refusal
from ledger.files.reading.options import ReadOptions
from ledger.refusals import UnreadableFile


__all__ = ["Incoming", "ReadOptions", "read_events"]


class Incoming(NamedTuple):
    """An event and where it came from. Among events of one day, a lower `order` goes first."""

    event: Event
    place: str
    order: int
    currency: str = ""  # if the file states one; the ledger checks it against the tariff


def read_events(path: Path, options: ReadOptions) -> Iterator[Incoming | Refusal]:
    """Each row as an event or as its refusal. A fault of the whole file is raised."""
    try:
        with path.open(newline="", encoding="utf-8-sig") as file:
            rows = csv.DictReader(file)
            for row in rows:
                place = f"row {rows.line_num}"
                values = {name: cell for name, cell in row.items() if cell}
                try:
                    yield Incoming(
                        make_event(values.pop("event", ""), values), place, rows.line_num
                    )
                except Refusal as refusal:
                    yield refusal.at(place=place, policy=values.get("policy"))
    except (OSError, ValueError, csv.Error) as error:
        raise UnreadableFile(str(error), place=str(path)) from None

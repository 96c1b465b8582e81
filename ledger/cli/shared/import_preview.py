"""Telling how a file was read: all of it in a dry run, and else what was not taken as it stood."""

from __future__ import annotations

from textwrap import shorten
from typing import TYPE_CHECKING

from ledger.cli.shared.messages import say

if TYPE_CHECKING:
    from ledger.files.reading.incoming import Reading

_MOST_LINES = 12


def tell_reading(reading: Reading, in_full: bool) -> None:
    if in_full:
        _tell_columns(reading)
    elif others := [c.heading or f"column {c.letter}" for c in reading.columns if not c.field]:
        say(f"Columns passed over: {', '.join(map(_short, others))}.")
    if reading.values_set:
        values = ", ".join(f"{name}={value}" for name, value in reading.values_set.items())
        say(f"For rows that have none: {values}.")
    rows = [row for row in reading.passed_over if in_full or row.kind != "title"]
    _some([f"Passed over {row.place} ({row.kind}): {_short(row.text)}" for row in rows])
    _some(
        [
            f"The total of {_short(total.heading)} in {total.place} agrees: {total.total:,}."
            for total in reading.totals
        ]
    )
    for note in reading.notes:
        say(note)
    if in_full and reading.money:
        say("Money in the file:")
        _table([(m.event, m.field, f"{m.currency} {m.total:,}".strip()) for m in reading.money])


def _tell_columns(reading: Reading) -> None:
    say("Columns:")
    _table(
        [
            (
                column.letter,
                _short(column.heading, 40),
                (column.field or "passed over") + f" ({column.remark})" * bool(column.remark),
            )
            for column in reading.columns
        ]
    )


def _table(rows: list[tuple[str, str, str]]) -> None:
    first, second = (max((len(row[n]) for row in rows), default=0) for n in (0, 1))
    for row in rows:
        say(f"  {row[0]:{first}}  {row[1]:{second}}  {row[2]}")


def _some(lines: list[str]) -> None:
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES - 4 : -3] = [f"... and {len(lines) - _MOST_LINES + 1:,} more ..."]
    for line in lines:
        say(line)


def _short(text: str, width: int = 100) -> str:
    """A file's text must not steer the terminal."""
    return shorten("".join(c if c.isprintable() else " " for c in text), width, placeholder=" ...")

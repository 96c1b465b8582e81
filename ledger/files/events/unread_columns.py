"""Columns that are passed over unasked, although they may bear on the events."""

from __future__ import annotations

import re
from collections.abc import Iterator

from engine.refusals import Refusal, quoted
from ledger.files.events.columns import DAY_OF_THE_EVENT, Columns
from ledger.files.events.other_rows import OtherRows
from ledger.files.reading.cells import trimmed
from ledger.files.reading.options import IGNORE
from ledger.files.reading.refusals import AmbiguousInput
from ledger.files.words.advice import option
from ledger.files.words.labels import DEATH, LEAVING, SALARY
from ledger.files.words.spelling import is_filler
from ledger.files.words.vocabulary import Claim

_NEW = re.compile(r"\b(?:neu(?:e[rs]?)?|ab|aktuell\w*|nouveau|dès|new|from)\b", re.I)
# What would be paid on an exit or a death tells of none.
_BENEFIT = re.compile(r"leistung|[kc]apital|geld|summe|rente|alter|prestation|benefit|âge", re.I)
_STATUS = re.compile("status|statut|zustand|état$", re.I)


def newer_salaries(columns: Columns) -> Iterator[Refusal]:
    """Last year's salary under a known heading must not hide this year's under an unknown one."""
    if "salary" not in columns.index:
        return
    read = columns.label(columns.index["salary"])
    if _NEW.search(read) or columns.spelling.vocabulary.column(read).claim == Claim.MAPPED:
        return
    for column in columns.unknown if columns.options.ignore_others else ():
        heading = columns.label(column)
        if SALARY.search(heading) and _NEW.search(heading):
            yield AmbiguousInput(
                f"the salary may stand under {quoted(read)} or under {quoted(heading)}; give "
                f"{option('map', heading, 'salary')} or {option('map', read, 'salary')}",
                place=columns.grid.place(columns.grid.header_line, column),
            )


def doubts(columns: Columns, others: OtherRows) -> Iterator[str]:
    """Of rows that are dated otherwise, or whose person has left or died."""
    event = columns.spelling.vocabulary.event(columns.set.get("event", ""))
    own_day = DAY_OF_THE_EVENT.get(event) if "date" not in columns.index else None
    watched = {}
    for column in columns.unknown if event and columns.options.ignore_others else ():
        heading = columns.label(column)
        if _BENEFIT.search(heading):
            continue
        if own_day and own_day.search(heading):
            watched[column] = f"{option('map', heading, 'date')} dates the rows by it"
        elif event not in DAY_OF_THE_EVENT or event == "salary":
            if LEAVING.search(heading) or DEATH.search(heading):
                watched[column] = f"{option('map', f'{heading}:any', IGNORE)} leaves such rows out"
            elif _STATUS.search(heading):
                watched[column] = ""
    for line, row in columns.grid.rows() if watched else ():
        for column in [n for n in watched if n < len(row) and line not in others.found]:
            text, heading = trimmed(row[column]), columns.label(column)
            if watched[column]:
                is_meant = not is_filler(text) and text.lower() not in ("nein", "non", "no")
            else:
                is_meant = bool(LEAVING.search(text) or DEATH.search(text))
            if is_meant:
                way = f"{option('map', f'{heading}:{text[:60]}', IGNORE)} leaves such rows out"
                yield (
                    f"the column {quoted(heading)} is passed over, but holds {quoted(text)} "
                    f"in {columns.grid.place(line)}; {watched.pop(column) or way}"
                )

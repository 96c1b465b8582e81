"""Ranges of years of birth in a table of age shifts, written out as a row a year."""

from __future__ import annotations

import re

from engine.basis.shifts import FIRST_YEAR, LAST_YEAR
from ledger.files.reading.cells import Row, trimmed

BORN = re.compile("birth|born|yob|cohort|geburt|jahrg[aä]ng|naissance|génération", re.I)
_FROM, _TO = r"ab|von|from|dès|de|à partir de|≥|>=", r"bis|to|until|up to|à|jusqu'(?:en|à)|≤|<="
_SPAN = re.compile(
    rf"(?:(?:{_FROM}) ?)?(?P<first>[0-9]{{4}})(?: ?(?:[-–—]|{_TO}) ?(?P<last>[0-9]{{4}})"
    r"|\+| und (?:später|jünger)| and later| et après)?"
    rf"|(?:(?P<before>vor|before|avant|<)|(?P<after>nach|after|après|>)|{_TO})"
    r" ?(?P<end>[0-9]{4})",
    re.I,
)
_STARTS, _ENDS = (
    re.compile(rf"(?:^| )(?:{words})(?:$| )", re.I)
    for words in ("ab|von|from|dès", "bis|to|until|à")
)


def span(text: str) -> tuple[int, int] | None:
    """The first and last year. An open end is its one year, as the nearest shift holds beyond."""
    if not (match := _SPAN.fullmatch(text)):
        return None
    first = int(match["first"] or match["end"]) + bool(match["after"]) - bool(match["before"])
    last = int(match["last"] or first)
    return (first, last) if FIRST_YEAR <= first <= last <= LAST_YEAR else None


def by_single_years(
    headings: list[tuple[str, ...]], data: list[tuple[int, Row]]
) -> list[tuple[int, Row]]:
    """Nothing, unless the first column has ranges, or is headed as their starts."""
    heading, beside = (" ".join(sum(headings[n : n + 1], ())) for n in (0, 1))
    has_ends = bool(_ENDS.search(beside))
    texts = ["-".join(filter(None, map(trimmed, row[: 1 + has_ends]))) for _, row in data]
    spans = [own for own in map(span, texts) if own]
    if not (BORN.search(heading) or has_ends) or len(spans) < len(data) or not data:
        return []
    if all(map(str.isdigit, texts)) and not has_ends:
        if not _STARTS.search(heading):
            return []
        starts = [first for first, _ in spans]
        spans = [(a, max(a, b - 1)) for a, b in zip(starts, [*starts[1:], 0], strict=True)]
    return [
        (line, [str(year), *[""] * has_ends, *row[1 + has_ends :]])
        for (line, row), (first, last) in zip(data, spans, strict=True)
        for year in range(first, last + 1)
    ]

"""A header of several rows, joined into one heading a column."""

from __future__ import annotations

import re
from itertools import islice, zip_longest

from engine.events import PERSON_FIELDS
from ledger.files.reading.cells import MERGED, Row, is_blank, trimmed
from ledger.files.reading.grid import Grid
from ledger.files.words.units import unit_in_heading, without_unit
from ledger.files.words.vocabulary import FIRST_NAME, Claim, Vocabulary, shape_of

_MOST_LOWER_ROWS = 3
_OF_A_PERSON = ("name", *PERSON_FIELDS, "birth_date", "sex", "died_on")
_RELATIVE = re.compile(r"(?:Ehe)?(?:partner|gatt)(?:e|in|/in)?|Kind|conjointe?|enfant|spouse", re.I)
_FORMER = re.compile(r"bisher|alt|Vorjahr|ancien|old|previous", re.I)
_HINT = re.compile(r"\(.*\)|[TDJMYA]{1,4}[-./][TDJMYA]{2}[-./][TDJMYA]{2,4}|[mh] ?/ ?[wf]", re.I)


def join_header(grid: Grid, vocabulary: Vocabulary) -> list[Row]:
    """Give the grid the joined header. Returns its rows, which later pages may repeat."""
    parts = [grid.header]
    if not grid.header_line:
        return parts
    headings = list(map(trimmed, grid.header))
    if grid.titles and grid.titles[-1][0] == grid.header_line - 1:
        upper = grid.titles[-1][1]
        joined = _with_upper(list(map(trimmed, upper)), headings, vocabulary)
        if joined != headings and not any(trimmed(cell).endswith(":") for cell in upper):
            headings = joined
            parts.append(upper)
    for line, row in islice(grid.rows(), _MOST_LOWER_ROWS):
        if is_blank(row) or not _goes_on(headings, row, vocabulary):
            break
        headings, grid.header_line = _with_lower(headings, row, vocabulary), line
        parts.append(row)
    if len(parts) > 1:
        grid.header = list(headings)
    return parts


def _with_upper(upper: list[str], headings: list[str], vocabulary: Vocabulary) -> list[str]:
    """The row above is most often a title, so only words that change a heading's meaning count."""
    joined, group = [], ""
    for number, own in enumerate(headings):
        above = "".join(upper[number : number + 1])
        group = (above or group) if number else ""  # the first cell may be a title
        name, _, claim = vocabulary.column(own)
        is_former = name == "salary" and claim != Claim.MAPPED and _FORMER.fullmatch(above)
        if own == MERGED:
            own = above
        elif _RELATIVE.fullmatch(group) and name in _OF_A_PERSON and claim != Claim.MAPPED:
            own = f"{own} {group}"
        elif (
            own
            and above[-1:] == "-"
            and above[-2:-1].strip()
            and (own[:1].islower() or vocabulary.column(above + own).name)
        ):
            own = above + own
        elif number and shape_of(name) == "money" and (_is_unit(above) or is_former):
            own = f"{own} {above}"
        elif name is None and own and above and vocabulary.column(f"{above} {own}").name:
            own = f"{above} {own}"
        joined.append(own)
    return joined


def _goes_on(headings: list[str], row: Row, vocabulary: Vocabulary) -> bool:
    """Whether a row holds the rest of the headings: no figure, no person and no event."""
    has_sign = False
    for number, (above, cell) in enumerate(zip_longest(headings, row, fillvalue="")):
        text, name = trimmed(cell), vocabulary.column(str(above)).name
        if not text:
            continue
        is_part = (
            text == MERGED
            or _HINT.fullmatch(text)
            or _is_unit(text)
            or (name and name != "event" and vocabulary.column(text).name == name)
            or (str(above).endswith("-") and vocabulary.column(f"{above}{text}").name)
        )
        is_figure = shape_of(name) in ("money", "date")
        is_telling = name and not is_figure and (name == FIRST_NAME or name not in PERSON_FIELDS)
        if not is_part and (is_telling or any(map(str.isdigit, text))):
            return False
        if name == "policy" and text[0] == "(":
            return False
        has_sign = has_sign or bool(number and (is_part or is_figure))
    at_policy = [n for n, text in enumerate(headings) if vocabulary.column(text).name == "policy"]
    return has_sign and (bool(at_policy) or sum(map(bool, row)) > 1)


def _with_lower(headings: list[str], row: Row, vocabulary: Vocabulary) -> list[str]:
    """A heading spans the empty cells to its right."""
    joined, group = [], ""
    for above, cell in zip_longest(headings, row, fillvalue=""):
        group, below = str(above) or group, "" if cell == MERGED else trimmed(cell)
        name = vocabulary.column(group).name
        is_hint = _HINT.fullmatch(below) and shape_of(name) != "money" and above
        if not below or is_hint or (above and name and vocabulary.column(below).name == name):
            joined.append(str(above))
            continue
        forms = [group + " " * (group[-1:] != "-") + below, f"{below} {group}"]
        forms.append(f"{group} ({below})")
        joined.append(next((f for f in forms if vocabulary.column(f).name), forms[0]).strip())
    return joined


def _is_unit(text: str) -> bool:
    return bool(unit_in_heading(text).words) and len(without_unit(text)) < 4

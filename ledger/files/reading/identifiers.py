"""A whole number as its cell format shows it, such as 756.1234.5678.97 or P-0007."""

from __future__ import annotations

import operator
import re
from functools import lru_cache

_SECTION = re.compile(r'(?:"[^"]*"|\\.|[^;])+')
_PART = re.compile(r'"[^"]*"|\\.|[_*].|\[[^\]]*\]|General|.', re.I | re.S)
_CONDITION = re.compile(r"\[(<=|>=|<>|[<>=])(-?[0-9.]+)\]")
_TESTS = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    "<>": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
}
# Decimals, thousands, per cent, an exponent, a date or text. Like a fraction, they name nothing.
_OF_A_QUANTITY = set(".,%@eEdDmMyYhHsS")

Layout = tuple[tuple[str, str], ...]  # each part is a place, 0 or #, or else a text


@lru_cache(maxsize=1000)
def _layout(section: str) -> Layout | None:
    parts = []
    for part in _PART.findall(section):
        if part in _OF_A_QUANTITY or "?/" in section:
            return None
        if part in "0#?" or part.lower() == "general":
            parts.append(("#" if part in "#?" else "0", ""))
        elif part[0] not in "_*[":  # these are padding, a colour or a locale
            parts.append(("", part[1:] if part[0] == "\\" else part.strip('"')))
    return tuple(parts)


def shapes_identifiers(code: str) -> bool:
    """Whether the format can show a whole number as more than its bare digits."""
    sections = _SECTION.findall(code)
    layouts = map(_layout, sections if _CONDITION.search(code) else sections[:1])
    return any(len(layout) > 1 for layout in layouts if layout)


def shown_by(code: str, digits: str) -> str | None:
    """None if the format is that of a quantity. Digits with no place go before the first."""
    layout = next((_layout(s) for s in _SECTION.findall(code) if _holds(s, digits)), None)
    if not layout:
        return None
    places, rest, shown = sum(bool(place) for place, _ in layout), digits, ""
    for place, text in reversed(layout):
        if place:
            places -= 1
            text, rest = (rest[-1:], rest[:-1]) if places else (rest, "")
        shown = (text or place.strip("#")) + shown
    return shown.strip() or None


def _holds(section: str, digits: str) -> bool:
    condition = _CONDITION.search(section)
    return not condition or bool(_TESTS[condition[1]](float(digits), float(condition[2])))

"""Whether two spellings are one person's name."""

from __future__ import annotations

import re
from collections.abc import Mapping

from engine.events.fields import visible
from ledger.book.holders import folded

_PLAIN_LETTERS = str.maketrans(
    {"ø": "o", "ł": "l", "đ": "d", "æ": "a", "œ": "o", "\u0131": "i", "'": "", "\u2019": ""}
)
_UMLAUT = re.compile("(?<=[aou])e+")
# These tell no two people apart.
_FILLERS = {"herr", "frau", "dr", "prof", "mr", "mrs", "ms", "mme", "von", "van", "de", "di", "der"}


def plain(text: str) -> str:
    """Without case and accents, and with Mueller as Müller."""
    text = folded(visible(text))
    return _UMLAUT.sub(
        "", text.replace("'", "") if text.isascii() else text.translate(_PLAIN_LETTERS)
    )


def words(name: str) -> list[str]:
    """Plain, and without titles."""
    found = re.findall(r"[^\W_]+", plain(name))
    return [word for word in found if word not in _FILLERS] or found


def is_same(one: str, other: str) -> bool:
    """Whether each word of the shorter is one of the longer's, its initial, or two joined."""
    shorter, longer = sorted(map(words, (one, other)), key=len)
    known = {*longer, *map(str.__add__, longer, longer[1:]), *(word[0] for word in longer)}
    return all(word in known or word[0] in longer for word in shorter)


def share_a_word(one: str, other: str) -> bool:
    return not set(words(one)).isdisjoint(words(other))


def apart(details: Mapping[str, str]) -> dict[str, str]:
    """With the first name taken out of `name`, if that holds the whole."""
    first, name = details.get("first_name"), details.get("name", "")
    if first and name.startswith(f"{first} "):
        return {**details, "name": name.removeprefix(f"{first} ")}
    if first and name.endswith(f" {first}"):
        return {**details, "name": name.removesuffix(f" {first}").rstrip(",")}
    return dict(details)

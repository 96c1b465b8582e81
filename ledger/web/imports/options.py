"""How to read a file, from the fields of a form. The page and the API share their names."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from starlette.datastructures import UploadFile

from engine.refusals import InvalidValue, LimitExceeded, Refusal, quoted
from ledger.files.events.profiles import parse_profile
from ledger.files.reading.options import ReadOptions, read_map, read_set, read_units
from ledger.files.reading.text import marked_encoding
from ledger.refusals import UnreadableFile

TEXTS = ("sheet", "encoding", "date_order", "decimal", "row_order", "century")
FLAGS = ("ignore_others", "open_new", "zeros_differ", "round", "ignore_totals")
LINES = ("map", "set", "unit")  # one pair a line
_FLAG_WORDS = {"": False, "no": False, "false": False, "yes": True, "true": True}
_LARGEST_PROFILE = 1_000_000


def options_from(typed: Mapping[str, str]) -> ReadOptions:
    texts = {name: typed.get(name, "").strip() for name in (*TEXTS, *FLAGS, *LINES)}
    given: dict[str, Any] = {name: texts[name] or None for name in TEXTS}
    if century := given["century"]:
        if not (century.isascii() and century.isdigit() and len(century) < 10):
            raise InvalidValue("give a year, such as 1930", field="century")
        given["century"] = int(century)
    for name in FLAGS:
        if texts[name].lower() not in _FLAG_WORDS:
            raise InvalidValue(f"{quoted(texts[name])} is neither true nor false", field=name)
        given[name] = _FLAG_WORDS[texts[name].lower()]
    return ReadOptions(
        **given,
        map=read_map(texts["map"].splitlines()),
        set=read_set(texts["set"].splitlines()),
        units=read_units(texts["unit"].splitlines()),
    )


def uploaded_profile(upload: UploadFile) -> ReadOptions:
    content = upload.file.read(_LARGEST_PROFILE + 1)
    if len(content) > _LARGEST_PROFILE:
        raise LimitExceeded("a profile has at most 1 MB", field="profile")
    try:
        return parse_profile(content.decode(marked_encoding(content) or "utf-8"))
    except UnicodeError:
        raise UnreadableFile("a profile is text in UTF-8", field="profile") from None
    except Refusal as refusal:
        if refusal.field:
            refusal.cause = f"{refusal.field}: {refusal.cause}"
        refusal.field = "profile"
        raise

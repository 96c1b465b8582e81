"""The options for one kind of file, kept as TOML for the next of that kind."""

from __future__ import annotations

import json
import tomllib
from collections.abc import Mapping
from dataclasses import fields, replace
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any

from engine.refusals import InvalidValue, Refusal, choices, quoted
from ledger.files.atomic import replacing
from ledger.files.reading.incoming import Reading
from ledger.files.reading.options import ReadOptions
from ledger.files.reading.small_files import read_small_file
from ledger.files.reading.text import marked_encoding
from ledger.files.words.vocabulary import Vocabulary
from ledger.refusals import UnreadableFile

_PLAIN = {option.name: getattr(ReadOptions(), option.name) for option in fields(ReadOptions)}
_EXPECTED = {bool: "true or false", dict: "a table", int: "a year", str: "text in quotes"}


def profile_text(options: ReadOptions) -> str:
    given = {n: value for n, plain in _PLAIN.items() if (value := getattr(options, n)) != plain}
    tables = {name: value for name, value in given.items() if isinstance(value, Mapping)}
    lines = ["# How to read one kind of file: policy-ledger import FILE --profile THIS-FILE"]
    lines += [f"{name} = {_toml(value)}" for name, value in given.items() if name not in tables]
    for name, table in tables.items():
        lines += ["", f"[{name}]", *(f"{_toml(k)} = {_toml(v)}" for k, v in table.items())]
    return "\n".join(lines) + "\n"


def parse_profile(text: str) -> ReadOptions:
    try:
        found = tomllib.loads(text.removeprefix("\ufeff"))
    except (ValueError, RecursionError) as error:
        raise UnreadableFile(f"this is no profile in TOML: {error}") from None
    options: dict[str, Any] = {}
    for key, value in found.items():
        if (name := key.replace("-", "_")) in options:
            raise InvalidValue(f"the key {quoted(key)} comes twice", field=name)
        options[name] = _option(key, value)
    return ReadOptions(**options)


def read_profile(path: str | PathLike[str]) -> ReadOptions:
    content = read_small_file(Path(path), 1)
    try:
        return parse_profile(content.decode(marked_encoding(content) or "utf-8"))
    except UnicodeError:
        raise UnreadableFile("a profile is text in UTF-8", place=str(path)) from None
    except Refusal as refusal:
        raise refusal.at(place=str(path)) from None


def write_profile(path: str | PathLike[str], options: ReadOptions) -> None:
    with replacing(Path(path)) as draft:
        draft.write_text(profile_text(options), "utf-8", "replace")


def overlaid(profile: ReadOptions, given: ReadOptions) -> ReadOptions:
    """The profile, with whatever is `given` in place of its own."""
    changes: dict[str, Any] = {}
    for name, plain in _PLAIN.items():
        value = getattr(given, name)
        if isinstance(value, Mapping):
            key_of = Vocabulary().field if name == "set" else str.casefold
            anew = set(map(key_of, value))
            own = getattr(profile, name)
            changes[name] = {k: own[k] for k in own if key_of(k) not in anew} | {**value}
        elif value != plain:
            changes[name] = value
    if "date" in map(Vocabulary().field, given.set):
        changes["title_date"] = given.title_date
    return replace(profile, **changes)


def for_next_time(options: ReadOptions, reading: Reading | None) -> ReadOptions:
    """If the date that was set is the title's, next year's file is dated by its own title."""
    if reading and reading.title_date and reading.values_set.get("date") == str(reading.title_date):
        return replace(options, title_date=True)
    return options


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _option(key: str, value: Any) -> Any:
    name = key.replace("-", "_")
    if name not in _PLAIN:
        raise InvalidValue(f"{quoted(key)} is no option; {choices(key, _PLAIN)}")
    kind = int if name == "century" else str if _PLAIN[name] is None else type(_PLAIN[name])
    if type(value) is not kind:
        raise InvalidValue(f"{quoted(value)} is not {_EXPECTED[kind]}", field=name)
    if isinstance(value, dict):
        for theirs, ours in value.items():
            if not isinstance(ours, str | int | date) or not str(ours).strip():
                raise InvalidValue(f"{quoted(theirs)} needs {_EXPECTED[str]}", field=name)
        return {theirs: str(ours) for theirs, ours in value.items()}
    return value

"""Events as stored: a payload under the hash, and private text beside it."""

from __future__ import annotations

from collections.abc import Callable
from datetime import date
from functools import cache, lru_cache
from typing import Any

import msgspec

from engine.events import EVENT_TYPES
from engine.events.records import Event, specs
from ledger.refusals import NewerLedger

SCHEMA_VERSION = 1

_encode = msgspec.json.Encoder(order="sorted").encode
from_json: Callable[[str | bytes], Any] = msgspec.json.Decoder().decode
# Days recur, and one object for each is quicker to make, compare and look up.
_date = lru_cache(maxsize=1 << 16)(date.fromisoformat)


def to_json(value: object) -> str:
    return _encode(value).decode()


@cache
def _private_fields(kind: str) -> frozenset[str]:
    return frozenset(name for name, field in specs(EVENT_TYPES[kind]).items() if field.private)


@cache
def _loaders(kind: str) -> tuple[Callable[[dict[str, Any]], Event], list[tuple[str, Any]]]:
    if kind not in EVENT_TYPES:
        raise NewerLedger(f"this release does not know the event {kind}; install a newer one")
    fields = specs(EVENT_TYPES[kind]).values()
    loaders = [(f.name, f.kind.load) for f in fields if f.kind.load and f.name != "date"]
    return EVENT_TYPES[kind].restore, loaders


def encode(event: Event) -> tuple[str, str]:
    """The payload and the private text. Policy, date and reference have columns."""
    values = event.given()
    del values["policy"], values["date"]
    values.pop("reference", None)
    private = _private_fields(event.kind)
    if private.isdisjoint(values):
        return _encode(values).decode(), ""
    text = {name: values.pop(name) for name in private if name in values}
    return to_json(values), to_json(text)


def encode_all(kind: str, rows: list[dict[str, Any]]) -> tuple[list[str], list[str]]:
    """The same for the values of many events, less those that have columns. It uses them up."""
    private, texts = _private_fields(kind), [""] * len(rows)
    if used := private.intersection(set[str]().union(*rows)):
        own = ({name: values.pop(name) for name in used if name in values} for values in rows)
        texts = [to_json(text) if text else "" for text in own]
    return list(map(bytes.decode, map(_encode, rows))), texts


def decode(
    policy: str, kind: str, day: str, payload: str, beside: dict[str, Any] | None = None
) -> Event:
    """The event. What was stored `beside` the payload is of no concern to a replay."""
    restore, loaders = _loaders(kind)
    values = from_json(payload)
    for name, load in loaders:
        if name in values:
            values[name] = load(values[name])
    values["policy"] = policy
    values["date"] = _date(day)
    if beside:
        values.update(beside)
    return restore(values)

"""An event's form, derived from its fields."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

from engine.events.records import Event, Rank, Spec, specs
from engine.refusals import MissingField, Refusal
from ledger.web import entries
from ledger.web.visit import Visit
from ledger.web.words import Words

_SHOWN_APART = ("policy", "date", "note", "reference", "reason", "corrects", "cancels")


class Control(NamedTuple):
    """`options` make it a list to choose from; `suggestions` leave it free."""

    name: str
    shape: str
    hint: str
    required: bool
    options: Sequence[tuple[str, str]]
    suggestions: Sequence[tuple[str, str]]


def offered(event_type: type[Event]) -> list[Spec]:
    return [field for field in specs(event_type).values() if not field.internal]


def controls(
    event_type: type[Event], words: Words, tariffs: Sequence[str], layers: Sequence[str]
) -> list[Control]:
    found = []
    for field in offered(event_type):
        kind = field.kind
        options = [(word, words.choice(field, word)) for word in kind.words]
        if kind.shape == "money":
            options = []
        if field.name == "tariff":
            options = [(name, name) for name in tariffs]
        if options and field.default is None:
            options.insert(0, ("", ""))
        names_a_layer = field.name == "layer" and event_type.rank == Rank.CHANGE
        shape = "note" if field.name == "note" else kind.shape
        hint = words.hint(event_type.kind, field)
        suggestions = [(layer, layer) for layer in layers] if names_a_layer else ()
        found.append(Control(field.name, shape, hint, field.required, options, suggestions))
    return found


def spelled(values: Mapping[str, Any], words: Words) -> dict[str, str]:
    """Values as they would be typed."""

    def spell(value: Any) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        return words.day(value) if isinstance(value, date) else str(value)

    return {name: spell(value) for name, value in values.items() if value is not None}


def defaults(event_type: type[Event]) -> dict[str, Any]:
    return {field.name: field.default for field in offered(event_type)}


def read(event_type: type[Event], visit: Visit) -> tuple[dict[str, Any], dict[str, str]]:
    """The values typed, and by field any currency named. Each error is noted on the visit."""
    values: dict[str, Any] = {}
    currencies = {}
    for field in offered(event_type):
        try:
            values[field.name], currency = entries.field_value(visit.text(field.name), field)
            if currency:
                currencies[field.name] = currency
            if field.required and values[field.name] is None:
                raise MissingField("this is needed")
        except Refusal as refusal:
            visit.errors[field.name] = refusal
    return values, currencies


def details(event: Event, words: Words) -> list[tuple[str, str]]:
    """An event's own fields, to be read."""
    given = event.given()
    return [
        (words.label(name), words.value(field, given[name]))
        for name, field in specs(type(event)).items()
        if name in given and name not in _SHOWN_APART
    ]

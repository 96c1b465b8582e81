"""What every event has, and the machinery that checks and describes its fields.

A new event is one subclass. The command's options, the file columns, the forms and
the API schema are all derived from `specs`.
"""

from __future__ import annotations

import dataclasses
import datetime
from collections.abc import Mapping
from dataclasses import MISSING, dataclass
from enum import IntEnum
from typing import Any, ClassVar, NamedTuple, Self

from engine.events.fields import DATE, EVENT_NUMBER, KEY, PERSON_FIELDS, TEXT, Kind
from engine.refusals import MissingField, Refusal, UnknownField, choices

_new, _set = object.__new__, object.__setattr__


class Rank(IntEnum):
    """The order of events within a day. Equal ranks keep the order recorded."""

    OPENING = 0
    NEW_LAYER = 1
    DECLARED_BONUS = 2
    CHANGE = 3
    DEATH = 4


class Spec(NamedTuple):
    """One field. A `private` one is kept beside the hash chain, so that it can be erased.

    An `internal` one is set by the ledger, and offered by no door.
    """

    name: str
    kind: Kind
    help: str
    required: bool
    default: Any
    private: bool
    internal: bool


def spec(
    kind: Kind, help: str, default: Any = MISSING, *, private: bool = False, internal: bool = False
) -> Any:
    """Declare a field. Stored events leave defaults out, so a default never changes."""
    return dataclasses.field(default=default, metadata={"spec": (kind, help, private, internal)})


@dataclass(frozen=True, kw_only=True)
class Event:
    """A fact about one policy. Fields take Python values or their plain spelling."""

    kind: ClassVar[str]
    rank: ClassVar[Rank] = Rank.CHANGE

    policy: str = spec(KEY, "The policy's number")
    date: datetime.date = spec(DATE, "The day on which it takes effect")
    note: str | None = spec(TEXT, "Free text", None, private=True)
    reference: str | None = spec(KEY, "The sender's own unique key", None)
    reason: str | None = spec(TEXT, "Why the past is changed", None, private=True, internal=True)
    corrects: int | None = spec(EVENT_NUMBER, "The event that it replaces", None, internal=True)

    def __post_init__(self) -> None:
        checked = _checked(type(self), self.__dict__)
        self.__dict__.clear()
        self.__dict__.update(checked)

    @classmethod
    def from_fields(cls, values: Mapping[str, Any]) -> Self:
        """Like the constructor, but an unknown or missing field is a refusal too."""
        return cls.restore(_checked(cls, values))

    @classmethod
    def restore(cls, values: dict[str, Any]) -> Self:
        """Rebuild a stored event unchecked: a later, stricter check must not lock it out."""
        event = _new(cls)
        _set(event, "__dict__", values)
        return event

    def given(self) -> dict[str, Any]:
        """The fields that differ from their defaults."""
        return self.__dict__.copy()

    def changed(self, **values: Any) -> Self:
        """A checked copy with other values. None puts a field back to its default."""
        return self.from_fields({**self.__dict__, **values})

    @property
    def order_in_day(self) -> Rank:
        return self.rank


# By event type: its fields, and the names of the required ones.
_LAYOUTS: dict[type[Event], tuple[dict[str, Spec], frozenset[str]]] = {}


def specs(event_type: type[Event]) -> dict[str, Spec]:
    """The fields of an event: policy and date, its own, then the other common ones."""
    return (_LAYOUTS.get(event_type) or _lay_out(event_type))[0]


def _lay_out(event_type: type[Event]) -> tuple[dict[str, Spec], frozenset[str]]:
    found = {}
    for field in sorted(dataclasses.fields(event_type), key=lambda f: f.name in PERSON_FIELDS):
        kind, help, private, internal = field.metadata["spec"]
        required = field.default is MISSING
        default = None if required else field.default
        found[field.name] = Spec(field.name, kind, help, required, default, private, internal)
    for common in ("note", "reference", "reason", "corrects"):
        found[common] = found.pop(common)
    _LAYOUTS[event_type] = found, frozenset(name for name in found if found[name].required)
    return _LAYOUTS[event_type]


def _checked(event_type: type[Event], values: Mapping[str, Any]) -> dict[str, Any]:
    fields, required = _LAYOUTS.get(event_type) or _lay_out(event_type)
    checked = {}
    try:
        for name, value in values.items():
            if value is None:
                continue
            field = fields.get(name)
            if field is None:
                offered = (other.name for other in fields.values() if not other.internal)
                raise UnknownField(f"{event_type.kind} has no such field; {choices(name, offered)}")
            value = field.kind.read(value)
            if field.default is None or value != field.default:
                checked[name] = value
        if not checked.keys() >= required:
            name = next(n for n in fields if fields[n].required and n not in checked)
            raise MissingField(f"{event_type.kind} needs a value here")
    except Refusal as refusal:
        raise refusal.at(field=name, policy=checked.get("policy")) from None
    return checked

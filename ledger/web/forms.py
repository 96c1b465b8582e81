"""An event's form, derived from its fields."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

from engine.events import Takeover
from engine.events.records import Event, Rank, Spec, specs
from engine.policy.tariff import Tariff
from engine.products.cover import CoverProduct
from engine.refusals import MissingField, Refusal
from ledger.web import entries
from ledger.web.visit import Visit
from ledger.web.words import Words

_SHOWN_APART = ("policy", "date", "note", "reference", "reason", "corrects", "cancels")
_OF_AN_OPEN_ANNUITY = ("pension", "capital", "first_payment", "frequency", "gradual_waiver")
_OF_A_COVER = (
    *("amount", "term", "premium_term", "deferral", "frequency", "premium_frequency"),
    *("guarantee", "paid_up", "died_on"),
)
_OF_A_MEMBER = (
    *("salary", "paid_up", "contributions", "child_birth_date", "died_on"),
    *("pension", "pension_kind", "first_payment"),
)
_OF_A_PARTNER = ("partner_birth_date", "partner_sex", "partner_died_on")


class Control(NamedTuple):
    """`options` make it a list to choose from."""

    name: str
    shape: str
    hint: str
    required: bool
    options: Sequence[tuple[str, str]]


def offered(event_type: type[Event]) -> list[Spec]:
    return [field for field in specs(event_type).values() if not field.internal]


def control(name: str, field: Spec, event: str, words: Words) -> Control:
    kind = field.kind
    options = [(word, words.choice(field, word)) for word in kind.words if kind.shape != "money"]
    if options and field.default is None:
        options.insert(0, ("", ""))
    shape = "note" if name == "note" else kind.shape
    return Control(name, shape, words.hint(event, field), field.required, options)


def controls(
    event_type: type[Event], words: Words, tariffs: Sequence[str], layers: Mapping[str, str]
) -> list[Control]:
    """`layers` are described by name."""
    found = []
    for field in offered(event_type):
        own = control(field.name, field, event_type.kind, words)
        if field.name == "tariff":
            own = own._replace(options=[(name, name) for name in ("", *tariffs)])
        if field.name == "layer" and event_type.rank == Rank.CHANGE and event_type is not Takeover:
            own = own._replace(options=[("", ""), *layers.items()])
        found.append(own)
    return found


def unused_balances(tariff: Tariff | None) -> set[str]:
    """The fields of a takeover that the tariff's product has no use for; with no tariff, all."""
    if tariff is None:
        return {*_OF_AN_OPEN_ANNUITY, *_OF_A_COVER, *_OF_A_MEMBER, *_OF_A_PARTNER, "disabled_on"}
    product, own = tariff.product, {"disabled_on"} if tariff.basis.incidence else set()
    if isinstance(product, CoverProduct):
        own.update(_OF_A_COVER, _OF_A_PARTNER if product.two_lives else ())
        own -= {"term"} if product.term == "none" else set()
        own -= set() if product.deferrable else {"deferral"}
        own -= set() if product.is_annuity else {"guarantee"}
    elif product.name == "staff_pension":
        own.update(_OF_A_MEMBER, _OF_A_PARTNER if tariff.terms.has_partners else ())
    elif product.name == "open_annuity":
        own = set(_OF_AN_OPEN_ANNUITY)
    else:
        return set()
    return unused_balances(None) - own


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

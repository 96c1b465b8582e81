"""The calls that record. An Idempotency-Key becomes the event's reference, so it lasts for good."""

from __future__ import annotations

from typing import Any

from fastapi import APIRouter, Request, Response

from engine.events import event_type_of
from engine.events.fields import read_key
from engine.events.records import Event
from engine.refusals import (
    BatchRefused,
    InvalidAmount,
    InvalidValue,
    MissingField,
    Refusal,
    UnknownField,
    choices,
)
from ledger.book.batches import MOST_REFUSALS
from ledger.ledger import Ledger
from ledger.refusals import ReferenceConflict
from ledger.web.api import receipts
from ledger.web.api.answers import Answer
from ledger.web.api.calls import PREFIX, Body, Clerk
from ledger.web.api.preconditions import require_unconditional
from ledger.web.api.receipts import RECEIPT, RECORDED, Flags, Key, OnPolicy, Terms
from ledger.web.api.schemas import REASON, WHOLE, answers, many, named, record
from ledger.web.forms import offered
from ledger.web.guard import require_single
from ledger.web.links import PolicyInPath

router = APIRouter(prefix=PREFIX)

_JSON_TYPES: dict[type, str] = {str: "a string", list: "an array", dict: "an object"}
_VERSIONS = {"type": "object", "additionalProperties": WHOLE}
_BATCH = record(("expected_versions",), events=many(named("Event")), expected_versions=_VERSIONS)
_REVERSAL = record(reason=REASON)
_CORRECTION = record(
    reason=REASON, changes={"type": "object", "description": "null clears a field"}
)


@router.post("/events", **answers(RECORDED, named("Event")))
def record_event(ledger: Clerk, body: Body, terms: Terms, call: OnPolicy) -> Answer:
    """Record one event, and see what it does to the policy's figures and payments."""
    event = _event(body)
    event = event.changed(reference=event.reference or receipts.reference_of(call.idempotency_key))
    return call.record(
        event.policy, lambda version: ledger.record(event, expected_version=version, **terms)
    )


@router.post("/batches", **answers(RECEIPT, _BATCH))
def record_batch(
    ledger: Clerk,
    body: Body,
    terms: Terms,
    request: Request,
    response: Response,
    idempotency_key: Key = None,
) -> Answer:
    """Record all of the events or none."""
    require_unconditional(request, "a batch states them as expected_versions")
    _require_members(body, {"events": list}, {"expected_versions": dict})
    versions = body.get("expected_versions", {})
    if any(type(version) is not int for version in versions.values()):
        raise InvalidValue("a version is a whole number", field="expected_versions")
    expected = [(read_key(policy), version) for policy, version in versions.items()]
    require_single(expected)
    events = _events(body["events"])
    if key := receipts.reference_of(idempotency_key):
        events = _keyed(ledger, events, key)
    receipt = ledger.record_all(events, expected_versions=dict(expected), **terms)
    return receipts.receipt_answer(receipt, response)


@router.post("/policies/{policy}/events/{number}/reversal", **answers(RECORDED, _REVERSAL))
def reverse_event(
    ledger: Clerk, body: Body, terms: Flags, call: OnPolicy, policy: PolicyInPath, number: int
) -> Answer:
    """Cancel an event by recording a new one."""
    _require_members(body, {"reason": str})
    reason, reference = body["reason"], receipts.reference_of(call.idempotency_key)
    return call.record(
        policy,
        lambda version: ledger.reverse(
            policy, number, reason=reason, reference=reference, expected_version=version, **terms
        ),
    )


@router.post("/policies/{policy}/events/{number}/correction", **answers(RECORDED, _CORRECTION))
def correct_event(
    ledger: Clerk, body: Body, terms: Flags, call: OnPolicy, policy: PolicyInPath, number: int
) -> Answer:
    """Reverse an event and record it again with other values, in one step."""
    _require_members(body, {"reason": str, "changes": dict})
    _check_fields(type(ledger.policy(policy).event(number)), body["changes"])
    changes = {"reference": receipts.reference_of(call.idempotency_key), **body["changes"]}
    return call.record(
        policy,
        lambda version: ledger.correct(
            policy, number, changes, reason=body["reason"], expected_version=version, **terms
        ),
    )


def _event(members: object) -> Event:
    if not isinstance(members, dict):
        raise InvalidValue("an event is a JSON object")
    values = dict(members)
    kind = values.pop("event", None)
    if not isinstance(kind, str):
        raise MissingField("name the kind of event", field="event")
    event_type = event_type_of(kind)
    _check_fields(event_type, values)
    return event_type.from_fields(values)


def _events(items: list[Any]) -> list[Event]:
    events, refusals = [], []
    for order, item in enumerate(items, 1):
        try:
            events.append(_event(item))
        except Refusal as refusal:
            refusals.append(refusal.at(place=f"item {order}"))
            if len(refusals) == MOST_REFUSALS:
                break
    if len(refusals) > 1:
        raise BatchRefused(f"{len(refusals):,} refusals; nothing was recorded", refusals)
    if refusals:
        raise refusals[0]
    return events


def _check_fields(event_type: type[Event], values: dict[str, Any]) -> None:
    fields = {field.name: field for field in offered(event_type)}
    for name, value in values.items():
        if name not in fields:
            cause = f"{event_type.kind} has no such field; {choices(name[:100], fields)}"
            raise UnknownField(cause, field=name[:100])
        # The sender's JSON library may have put a number through a binary float.
        if fields[name].kind.shape == "money" and not isinstance(value, str | None):
            raise InvalidAmount('an amount is a string, such as "6000.50"', field=name)


def _require_members(
    body: dict[str, Any], required: dict[str, type], optional: dict[str, type] | None = None
) -> None:
    kinds = required | (optional or {})
    for name in required.keys() - body.keys():
        raise MissingField("the body needs it", field=name)
    for name, value in body.items():
        if name not in kinds:
            raise UnknownField(choices(name[:100], kinds), field=name[:100])
        if not isinstance(value, kinds[name]):
            raise InvalidValue(f"it must be {_JSON_TYPES[kinds[name]]}", field=name)


def _keyed(ledger: Ledger, events: list[Event], key: str) -> list[Event]:
    """Events without a reference get KEY, KEY#2, KEY#3 and so on."""
    bare = [n for n, event in enumerate(events) if event.reference is None]
    references = [key, *(f"{key}#{n}" for n in range(2, len(bare) + 2))]
    # The ledger compares each event's content. Only the length is left to compare.
    if ledger.browsing.recorded_references(references) not in (0, len(bare)):
        cause = f"{key} stands for a batch of another length"
        raise ReferenceConflict(cause, field="reference")
    keyed = list(events)
    for n, reference in zip(bare, references, strict=False):
        keyed[n] = events[n].changed(reference=reference)
    return keyed

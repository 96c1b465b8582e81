"""A death or disablement that happened before the takeover, unknown to the old system.

The layers are rolled back to its day and undergo it there, so that it pays what it would have
paid then. The figures still begin with the takeover, and on that day take their new states.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from engine.calendar import Day, to_date, to_day
from engine.events import Death
from engine.events.records import Event
from engine.money import from_cents
from engine.policy.layers import INCOMING, LayerState, Line, Note, Payment
from engine.policy.payments import due_payments
from engine.policy.policy import Policy
from engine.refusals import InvalidDate

_OWED = "Due, less what the old system had due = {:money} - {:money}"
_NOT_DUE = "The old system's {}, less what was due = {:money} - {:money}; not in any pay-run"


@contextmanager
def rolled_back(policy: Policy, events: Sequence[Event]) -> Iterator[None]:
    """The policy, just taken over, as it stood before the events, which the block applies."""
    day, taken = to_day(events[0].date), policy.opened
    _require_known(policy, day)
    kept, rolled = {}, {}
    for name, layer in policy.layers.items():
        kept[name], rolled[name] = (
            layer.states,
            policy.tariff.product.rolled_back(layer, taken, day),
        )
        layer.states = rolled[name].copy()
    policy.marker.states = [policy.marker.at(taken)._replace(since=day)]
    assumed = _dues(policy, day)

    yield

    is_death = any(type(event) is Death for event in events)
    line = Line.RELEASE_BY_DEATH if is_death else Line.DISABLEMENT
    what = ", ".join(f"{event.kind} on {event.date}" for event in events)
    _settle(policy, assumed, _dues(policy, day), line)
    for name, layer in policy.layers.items():
        if layer.states == rolled.get(name):
            layer.states = kept[name]
            continue
        note: Note = ("Before the takeover: {}", what)
        now = layer.at(taken)._replace(since=taken, line=line, note=note)
        until_then: list[LayerState] = [s for s in kept.get(name, ()) if s.since <= taken]
        layer.states = [*until_then, now, *(s for s in layer.states if s.since > taken)]
    policy.marker.states = [policy.marker.at(taken)._replace(since=taken)]


def _require_known(policy: Policy, day: Day) -> None:
    """The takeover must tell how things stood on the day."""
    for layer in policy.layers.values():
        if day < (origin := layer.states[0].start):
            cause = f"{to_date(day)} lies before layer {layer.name} started on {to_date(origin)}"
            raise InvalidDate(cause, field="date")
    for happened, change in policy.changes:
        if happened > day:
            cause = (
                f"the takeover states a {change.name.lower().replace('_', ' ')} on "
                f"{to_date(happened)}, which is later; correct that date, or clear it "
                "and record it as an event"
            )
            raise InvalidDate(cause, field="date")


def _dues(policy: Policy, after: Day) -> Counter[tuple[Day, str, str]]:
    return Counter({due[:3]: due.cents for due in due_payments(policy, after, policy.opened)})


def _settle(
    policy: Policy,
    assumed: Counter[tuple[Day, str, str]],
    due: Counter[tuple[Day, str, str]],
    line: Line,
) -> None:
    """What the old system cannot have paid is booked. What it had too much is only stated.

    The ledger never saw that money move, and the old system may have held it back.
    """
    for item, cents in sorted((due - assumed).items()):
        policy.pay(*item, cents, line, (_OWED, due[item], assumed[item]))
    policy.not_due = tuple(
        Payment(*item, cents, None, (_NOT_DUE, item[2], assumed[item], due[item]))
        for item, cents in sorted((assumed - due).items())
    )


def in_words(policy: Policy) -> str:
    """What the office has to settle by itself, for a policy that was rolled back."""
    text = f"it lies before the takeover on {to_date(policy.opened)}"
    if not policy.not_due:
        return f"{text}; by the balances, the old system paid and collected nothing too much"
    parts = []
    for kind in sorted({payment.kind for payment in policy.not_due}):
        own = [payment for payment in policy.not_due if payment.kind == kind]
        total = f"{policy.tariff.currency} {from_cents(sum(p.cents for p in own)):,}"
        first, last = to_date(own[0].day), to_date(own[-1].day)
        when = f"on {first}" if first == last else f"from {first} to {last}"
        verb, cure = ("collected", "pay back") if kind in INCOMING else ("paid", "reclaim")
        parts.append(f"{verb} {total} of {kind} too much {when} (to {cure})")
    return (
        f"{text}; by the balances, the old system {' and '.join(parts)}. "
        "No pay-run lists this: check the old accounts, and settle it there"
    )

"""Whether new events fit: their money the tariff, and their dates the policy's other events."""

from __future__ import annotations

from collections.abc import Sequence

from engine.events import Open, Takeover
from engine.events.records import Event, Rank
from engine.policy.policy import Policy
from engine.policy.replay import Replay
from engine.policy.same_day import new_clashes
from engine.refusals import (
    CurrencyMismatch,
    EventDoesNotFit,
    LaterEventImpossible,
    MissingField,
    Refusal,
)
from ledger.recording.desk import THIS_CENTURY, Desk
from ledger.recording.drafts import Draft
from ledger.recording.repeats import equals
from ledger.refusals import TariffClosed
from ledger.warnings import (
    HistoricalTariff,
    OrderMatters,
)

_GIVE_IT_FIRST = "give it first if that is meant"


def check_money(desk: Desk, policy: Policy, drafts: list[Draft], new: list[Event]) -> None:
    historical = desk.historical if new[-1].date >= THIS_CENTURY else set()
    is_watched = desk.closed or historical
    for item, event in zip(drafts, new, strict=True):
        if item.currency and item.currency != policy.tariff.currency:
            cause = f"the amount is in {item.currency}, the tariff in {policy.tariff.currency}"
            desk.refuse(item, CurrencyMismatch(cause))
        # Only events that can name a tariff bring new money; a takeover brings old money.
        if is_watched and hasattr(event, "tariff") and not isinstance(event, Takeover):
            name = event.tariff or policy.tariff.name
            closed = desk.closed.get(name)
            if closed and event.date >= closed:
                cause = f"{name} takes no new money from {closed}; name a newer tariff"
                desk.refuse(item, TariffClosed(cause, field="tariff"))
            elif event.date >= THIS_CENTURY and name in historical:
                cause = f"{name} is a historical tariff; register your own for new money"
                desk.warn(item, HistoricalTariff(cause, field="tariff"))
                historical, is_watched = set(), desk.closed  # once for a policy


def check_order(desk: Desk, replay: Replay, stored: list[Event], drafts: list[Draft]) -> None:
    """What the new events do to the others of their day, and to later ones."""
    events, policy, known = replay.events, replay.policy, len(stored)
    if policy and stored and policy.targets and (refusal := _redirected(desk, policy, stored)):
        desk.refuse(drafts[-1], refusal)
    later = [event.date for event in events[type(events[0]) is Open :]]
    if known:
        since = min(event.date for event in events[known:])
        later = [day for day in later if day >= since]
    if len(set(later)) == len(later):
        return
    for number, overtaken, is_undone in new_clashes(
        replay, [item.order for item in drafts], desk.tariff
    ):
        item = drafts[number - known - 1 if number > known else -1]
        it = "it" if number > known else _described(number, stored)
        others = " or ".join(dict.fromkeys(events[other - 1].kind for other in overtaken))
        cause = f"the {others} of the same day applies after {it}, though given first"
        if is_undone:
            kind = events[number - 1].kind
            way = f"let the {others} name its layer" if kind == "cover" else _GIVE_IT_FIRST
            cause += f", and would undo or alter the {kind}; date the {kind} a day later, or {way}"
            desk.refuse(item, EventDoesNotFit(cause, field="date"))
        else:
            desk.warn(item, OrderMatters(f"{cause}, and that changes a figure", field="date"))
    # An import has dealt with the stored events already, as `repeats` told it to.
    for item, warning in equals(replay, drafts, with_stored=not desk.rules.repeats):
        desk.warn(item, warning)


def _redirected(desk: Desk, policy: Policy, stored: list[Event]) -> Refusal | None:
    """Default layer names shift when a layer comes or goes. No event may follow the name."""
    if min(policy.targets) > len(stored):
        return None
    before = Replay(desk.tariff).extend(stored).policy
    for place, maker in before.targets.items() if before else ():
        now = policy.targets.get(place, maker)
        if now != maker and place <= len(stored):
            return LaterEventImpossible(
                f"{_described(place, stored)} names a layer of event {maker}, "
                f"and would reach one of event {now} instead"
            )
    return None


def _described(number: int, stored: Sequence[Event]) -> str:
    return f"event {number} ({stored[number - 1].kind} on {stored[number - 1].date})"


def blame(refusal: Refusal, stored: Sequence[Event], new: Sequence[Event]) -> tuple[int, Refusal]:
    """Which new event is at fault. If a stored one failed, it is the last new one before it."""
    if refusal.number is None:
        return 0, refusal
    if refusal.number > len(stored):
        return refusal.number - len(stored) - 1, refusal
    failed = stored[refusal.number - 1]
    if failed.kind == "open":  # a second opening that is dated before the first
        opening = [n for n, event in enumerate(new) if event.order_in_day == Rank.OPENING]
        if opening and not new[opening[0]].corrects:
            return opening[0], type(refusal)(f"the policy was opened on {failed.date}")
    turn = failed.date, failed.order_in_day
    before = [n for n, event in enumerate(new) if (event.date, event.order_in_day) < turn]
    why = f"{refusal.field}: {refusal.cause}" if type(refusal) is MissingField else refusal.cause
    cause = f"it would make {_described(refusal.number, stored)} impossible: {why}"
    return before[-1] if before else 0, LaterEventImpossible(cause)

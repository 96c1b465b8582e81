"""What a pay-run releases for one policy: all that is due, less what earlier runs released."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from engine.calendar import Day, to_text
from engine.items.moves import OPEN, OUTSIDE, UNCONFIRMED, Item, Move, Place, outgoing
from engine.items.netting import released
from engine.items.payees import INSURED, PAYER, items
from engine.policy.layers import INCOMING
from engine.policy.payments import payments
from engine.policy.replay import Replay

# Cents going out, by item.
Amounts = Counter[Item]


def due(replay: Replay, first: Day | None, last: Day, *, by_role: bool) -> Amounts:
    """With no `first`, from the start. Roles are left empty unless they are asked for."""
    policy = replay.policy
    if by_role or policy is None:
        return items(replay, first, last)
    found: Amounts = Counter()
    name, currency = policy.name, policy.tariff.currency
    for payment in payments(policy, policy.first_day if first is None else first, last):
        item = Item(name, to_text(payment.day), payment.layer, payment.kind, currency, "")
        found[item] += outgoing(payment.kind, payment.cents)
    return found


def usual_role(kind: str) -> str:
    """Where nobody has died."""
    return PAYER if kind in INCOMING else INSURED


def less(owed: Amounts, earlier: Mapping[Item, int], until: str) -> Amounts:
    """Changes `owed`. What earlier runs released for days after `until` is left as it is."""
    for item, cents in earlier.items():
        if item.date <= until:
            owed[item] -= cents
    return without_zeros(owed)


def without_zeros(amounts: Mapping[Item, int]) -> Amounts:
    return Counter({item: cents for item, cents in amounts.items() if cents})


def without_roles(amounts: Mapping[Item, int]) -> Amounts:
    found: Amounts = Counter()
    for item, cents in amounts.items():
        found[Item(*item[:5], "")] += cents
    return without_zeros(found)


def with_roles(lines: Mapping[Item, int], then: Amounts) -> Amounts:
    """Lines that name no role, shared out as in `then`, the policy's items as known at the time.

    What other rules computed differently goes to the line's first role.
    """
    found, rest = Counter(then), Counter(lines)
    rest.subtract(without_roles(then))
    first_roles = {item[:5]: item.role for item in sorted(then, reverse=True)}
    for item, cents in rest.items():
        found[item._replace(role=first_roles.get(item[:5], usual_role(item.kind)))] += cents
    return without_zeros(found)


class Terms(NamedTuple):
    """Of one run. All are ISO dates."""

    is_settled: bool
    run_until: str  # by earlier runs
    late_day: str  # on which a change to their period counts
    year_ago: str  # from the day of recording
    last_year: str  # from the run's own date


class Past(NamedTuple):
    """What the ledger knows of one policy's money."""

    unconfirmed: frozenset[bool]  # whether items that come in wait, and whether others do
    has_settled_history: bool  # a run that was settled outside has covered the policy
    # These two are needed only after new events.
    dates: frozenset[str] = frozenset()  # for which earlier runs released anything
    places: Mapping[Item, Mapping[Place, int]] = {}  # of the items that change


def waiting(raised: Iterable[tuple[str, str]], terms: Terms, past: Past) -> frozenset[bool]:
    """`past.unconfirmed` after a run that raises the items of these dates and kinds.

    Old items that no run has seen may be a history that was paid long ago. They wait for
    somebody's word, and the policy's younger items of their direction with them: the ledger
    cannot know where that history ends.
    """
    found = past.unconfirmed
    for day, kind in raised:
        if day <= terms.run_until:
            is_expected = day in past.dates
        else:  # runs may catch up from the end of a history, a year at a time
            is_expected = past.has_settled_history and day >= terms.last_year
        if day < terms.year_ago and not is_expected:
            found |= {kind in INCOMING}
    return found


def arrival(day: str, is_waiting: bool, terms: Terms) -> tuple[str, str]:
    """The state in which a change to an item of that date arrives, and the day it counts from."""
    if is_waiting and not terms.is_settled:
        return UNCONFIRMED, terms.late_day
    return OUTSIDE if terms.is_settled else OPEN, day if day > terms.run_until else terms.late_day


def moves(changes: Amounts, terms: Terms, past: Past) -> list[Move]:
    raised = {item for item, cents in changes.items() if outgoing(item.kind, cents) > 0}
    ways, found = waiting(((item.date, item.kind) for item in raised), terms, past), []
    for item, cents in sorted(changes.items()):
        state, day = arrival(item.date, item in raised and (item.kind in INCOMING) in ways, terms)
        found += released(item, cents, past.places.get(item, {}), state, day)
    return found


def places_of(history: Iterable[Move]) -> dict[Item, Counter[Place]]:
    found: dict[Item, Counter[Place]] = {}
    for item, cents, source, target, _ in history:
        places = found.setdefault(item, Counter())
        places[source] -= cents
        places[target] += cents
    return found

"""What a pay-run releases for one policy: all that is due, less what earlier runs released."""

from __future__ import annotations

from collections import Counter, defaultdict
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


def due_to_the_living(
    found: Iterable[tuple[str, str, Day, str, str, int]], *, by_role: bool
) -> dict[str, Amounts]:
    """By policy, what time alone has made due where nobody has died.

    It is given as policy, layer, day, kind, currency and cents, and no item twice.
    """
    amounts: defaultdict[str, Amounts] = defaultdict(Counter)
    for policy, layer, day, kind, currency, cents in found:
        item = Item(
            policy, to_text(day), layer, kind, currency, _usual_role(kind) if by_role else ""
        )
        amounts[policy][item] = outgoing(kind, cents)
    return amounts


def _usual_role(kind: str) -> str:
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
        found[item._replace(role=first_roles.get(item[:5], _usual_role(item.kind)))] += cents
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

    dates: frozenset[str]  # for which earlier runs released anything; needed only after new events
    places: Mapping[Item, Mapping[Place, int]]  # of the items that change
    unconfirmed: frozenset[bool]  # whether items that come in wait, and whether others do
    has_settled_history: bool  # a run that was settled outside has covered the policy


def moves(changes: Amounts, terms: Terms, past: Past) -> list[Move]:
    """Old items that no run has seen may be a history that was paid long ago.

    They wait for somebody's word, and the policy's younger items of their direction with them:
    the ledger cannot know where that history ends.
    """
    waiting = set(past.unconfirmed)
    for item, cents in changes.items():
        if item.date < terms.year_ago and outgoing(item.kind, cents) > 0:
            if item.date <= terms.run_until:
                is_expected = item.date in past.dates
            else:  # runs may catch up from the end of a history, a year at a time
                is_expected = past.has_settled_history and item.date >= terms.last_year
            if not is_expected:
                waiting.add(item.kind in INCOMING)
    found = []
    for item, cents in sorted(changes.items()):
        state, day = OPEN, item.date if item.date > terms.run_until else terms.late_day
        if terms.is_settled:
            state = OUTSIDE
        elif (item.kind in INCOMING) in waiting and outgoing(item.kind, cents) > 0:
            state, day = UNCONFIRMED, terms.late_day
        found += released(item, cents, past.places.get(item, {}), state, day)
    return found


def places_of(history: Iterable[Move]) -> dict[Item, Counter[Place]]:
    found: dict[Item, Counter[Place]] = {}
    for item, cents, source, target, _ in history:
        places = found.setdefault(item, Counter())
        places[source] -= cents
        places[target] += cents
    return found

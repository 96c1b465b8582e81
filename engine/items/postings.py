"""Double entry, derived from moves and from closed reserves. Debits are above 0, credits below."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from engine.calendar import Day
from engine.events.fields import is_bonus
from engine.items.moves import (
    BANK,
    DUE,
    HELD,
    OUTSIDE,
    SET_OFF,
    SUSPENSE,
    WRITTEN_OFF,
    Item,
    Move,
    Place,
)
from engine.money import round_cents
from engine.policy.formulas import figures_of
from engine.policy.layers import INCOMING, Line
from engine.policy.policy import Policy

# Where income and expense arise, and where they are taken back.
_RESULT = (DUE, OUTSIDE)
_BOOKED_AWAY = {"charges": "bank_charges", "interest": "bank_interest", "other": "other"}
# What a move is called that leads to a state, and one that comes back from it.
_STEPS = {
    OUTSIDE: ("settled outside", "no longer settled outside"),
    WRITTEN_OFF: ("written off", "no longer written off"),
    SET_OFF: ("set off", "no longer set off"),
}


class Voucher(NamedTuple):
    """Lines of the chart with their cents, which add up to 0. Its text names no person."""

    day: str
    policy: str
    currency: str
    text: str
    reference: str  # the key of a bank's transaction
    lines: Mapping[str, int]


class Surcharges(NamedTuple):
    """The cents of a bill that are not premium."""

    fee: int = 0
    tax: int = 0


def bill_of(item: Item) -> Item:
    """A bill is one amount, whoever owes it."""
    return item._replace(role="")


def earned(move: Move) -> int:
    """The cents of income that a move books."""
    return move.cents * ((move.target.state in _RESULT) - (move.source.state in _RESULT))


def vouchers(moves: Iterable[Move], surcharges: Mapping[Item, Surcharges]) -> Iterator[Voucher]:
    """Of one entry. `surcharges` are those in the income that it books for each bill."""
    found: defaultdict[tuple[str, str, str, str, str], Counter[str]] = defaultdict(Counter)
    left = dict(surcharges)
    for move in moves:
        item, cents, source, target, day = move
        debited, credited = _line(item, source), _line(item, target)
        if debited == credited:
            continue
        reference = next((at.reference for at in (source, target) if at.state == BANK), "")
        policy = "" if item.kind == SUSPENSE else item.policy
        lines = found[day, policy, item.currency, _text(move), reference]
        lines[debited] += cents
        lines[credited] -= cents
        if left and earned(move) and (parts := left.pop(bill_of(item), None)):
            lines.update(premiums=sum(parts), policy_fees=-parts.fee, premium_tax=-parts.tax)
    for key, lines in found.items():
        if any(lines.values()):
            yield Voucher(*key, lines)


def _line(item: Item, place: Place) -> str:
    if place.state in HELD:
        if item.kind == SUSPENSE:
            return "suspense"
        return "receivables" if item.kind in INCOMING else "payables"
    if place.state in _RESULT:
        if is_bonus(item.layer) and item.kind not in INCOMING:
            return "bonus_pensions" if item.kind == "pension" else "bonus_benefits"
        return f"{item.kind}s"
    if place.state == WRITTEN_OFF:
        return _BOOKED_AWAY.get(place.reference, "write_offs")
    return "bank" if place.state == BANK else "set_off"


def _text(move: Move) -> str:
    item, cents, source, target, day = move
    what = f"{'bonus ' * is_bonus(item.layer)}{item.kind.replace('_', '-')} of {item.date}"
    if source.state == DUE:
        is_cut = (cents > 0) == (item.kind in INCOMING)
        return f"{what} {'lowered' if is_cut else 'due' if day == item.date else 'due, found late'}"
    for state, (there, back) in _STEPS.items():
        if state in (source.state, target.state):
            return f"{what} {there if state == target.state else back}"
    if item.kind == SUSPENSE:
        return f"transaction of {item.date} {'from' if target.state == BANK else 'to'} suspense"
    if target.state == BANK:
        return f"{what} {'paid' if cents > 0 else 'received'}"
    return f"{what} open again"


class Reserve(NamedTuple):
    """A policy's cents on a day, and what has come into them unpaid since its start."""

    total: int = 0
    strengthening: int = 0
    taken_over: int = 0
    initial_costs: int = 0  # below 0, as they are taken out of it


def unpaid_parts(policy: Policy, until: Day) -> tuple[int, int]:
    """What was taken over, and the initial costs: those lines of `movement`, from the start."""
    taken_over = 0.0
    for layer in policy.layers.values():
        for before, state in zip([None, *layer.states], layer.states, strict=False):
            if state.line is Line.TAKEOVERS and state.since <= until:
                taken_over += figures_of(state, state.since).total_reserve
                taken_over -= figures_of(before, state.since).total_reserve if before else 0
    costs = (c for day, line, c in policy.booked if line is Line.INITIAL_COSTS and day <= until)
    return round_cents(taken_over), round_cents(sum(costs))


def reserve_lines(before: Reserve, opening: Reserve, closed: Reserve) -> dict[str, dict[str, int]]:
    """A close's lines by text. What came between `before` and `opening` precedes the accounts."""
    moved_in = opening.total - before.total + closed.taken_over - opening.taken_over
    change = closed.total - before.total - moved_in
    costs = closed.initial_costs - opening.initial_costs
    stronger = opening.strengthening - before.strengthening
    strengthened = closed.strengthening - opening.strengthening
    return {
        "opening reserve": {"opening": moved_in, "reserves": -moved_in},
        "opening strengthening": {"opening": stronger, "strengthening": -stronger},
        "change in reserve": {
            "reserve_change": change - costs,
            "initial_costs": costs,
            "reserves": -change,
        },
        "change in strengthening": {
            "strengthening_change": strengthened,
            "strengthening": -strengthened,
        },
    }

"""The states of an insured and a partner, and the ways from one to another.

The insured is active, disabled or dead; nobody recovers (Schaertlin 1906). The partner is
alive or not. A cover on one life is a cover whose partner is gone from the start.
"""

from __future__ import annotations

from enum import IntEnum
from itertools import pairwise
from typing import NamedTuple

State = int
States = frozenset[State]
Step = tuple[State, State]
Steps = frozenset[Step]

# A state is the insured's condition, plus `ALONE` once there is no partner.
IS_ACTIVE, IS_DISABLED, IS_DEAD, ALONE = 0, 1, 2, 3
ANY: States = frozenset(range(6))
ACTIVE: States = frozenset({IS_ACTIVE, IS_ACTIVE + ALONE})
DISABLED: States = frozenset({IS_DISABLED, IS_DISABLED + ALONE})
DEAD: States = frozenset({IS_DEAD, IS_DEAD + ALONE})
ALIVE = ACTIVE | DISABLED
PARTNER_ALIVE: States = frozenset({IS_ACTIVE, IS_DISABLED, IS_DEAD})
PARTNER_DEAD = ANY - PARTNER_ALIVE


class Change(IntEnum):
    DISABLEMENT = 0
    DEATH = 1
    PARTNER_DEATH = 2


def after(state: State, change: Change) -> State:
    """The state that the change leads to; the same one if it cannot happen there."""
    if change is Change.PARTNER_DEATH:
        return state + ALONE if state < ALONE else state
    condition = state % ALONE
    reached = IS_DEAD if change is Change.DEATH else IS_DISABLED
    return state - condition + max(condition, reached)


def steps(change: Change, start: States = ANY) -> Steps:
    """The change, when it happens in one of the states."""
    return frozenset((s, after(s, change)) for s in start if after(s, change) != s)


DISABLEMENT, DEATH, PARTNER_DEATH = map(steps, Change)
ANY_STEP = DISABLEMENT | DEATH | PARTNER_DEATH


class Move(NamedTuple):
    """One way to leave a state within a year, with its steps in their order."""

    steps: tuple[Step, ...]
    end: State
    own: tuple[Change, ...]  # what befalls the insured
    partner_dies: bool


def _moves(state: State) -> tuple[Move, ...]:
    fates: list[tuple[Change, ...]] = [()]
    if state in ALIVE:
        fates.append((Change.DEATH,))
    if state in ACTIVE:
        fates += [(Change.DISABLEMENT,), (Change.DISABLEMENT, Change.DEATH)]
    moves = []
    for own in fates:
        orders = [own]
        if state in PARTNER_ALIVE:
            # The partner dies before the insured's changes or after them, half the time each.
            orders += dict.fromkeys([(Change.PARTNER_DEATH, *own), (*own, Change.PARTNER_DEATH)])
        for order in filter(None, orders):
            path = [state]
            for change in order:
                path.append(after(path[-1], change))
            moves.append(Move(tuple(pairwise(path)), path[-1], own, order != own))
    return tuple(moves)


MOVES = tuple(map(_moves, sorted(ANY)))
# From each state: the states that can still be reached, itself included.
AHEAD = tuple(frozenset({s, *(move.end for move in MOVES[s])}) for s in sorted(ANY))


def in_words(state: State, two_lives: bool) -> str:
    insured = "insured " + ("active", "disabled", "dead")[state % ALONE]
    return insured + (f", partner {'dead' if state >= ALONE else 'alive'}" if two_lives else "")

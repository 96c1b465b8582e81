"""Layers, their states over time, and payments."""

from __future__ import annotations

from collections.abc import Callable
from enum import StrEnum
from functools import partial
from typing import Any, Generic, NamedTuple

from engine.calendar import Day, add_months
from engine.policy.curves import Curve
from engine.policy.product import LayerTerms
from engine.status import Status

# A formula with `str.format` slots, then the numbers for them. It is only filled in
# when someone asks. A slot may say `money` (cents), `day` or `factor`.
Note = tuple[Any, ...]

NO_TERMS: Any = None  # of a layer whose product keeps nothing on it
INCOMING = ("deposit", "premium", "buy_in")
OUTGOING = ("pension", "withdrawal", "refund", "benefit", "surrender")


class Line(StrEnum):
    """Why an event moves the reserve by more than the money that it moves."""

    LOADINGS = "loadings"
    RELEASE_BY_DEATH = "release_by_death"
    DISABLEMENT = "disablement"
    FAMILY_CHANGES = "family_changes"
    RELEASE_BY_EXIT = "release_by_exit"
    FLAT_BUY_IN_SHORTFALL = "flat_buy_in_shortfall"
    ENTRY_DIFFERENCES = "entry_differences"
    TAKEOVERS = "takeovers"
    INITIAL_COSTS = "initial_costs"
    BONUSES = "bonuses"


class LayerState(NamedTuple):
    """A layer from `since` until its next state. It can be rolled to any day between.

    A state owes what falls due after `since`, up to and including the next one's `since`.
    Money is in cents. A change with no `line` must leave the reserve as it is, but for
    the money that it moves.
    """

    since: Day
    curve: Curve
    amount: float  # the curve's units: life pension, salary or sum insured
    capital: int
    origin: Day  # anniversaries count from here; it may be no date, see `Tariff.origin`
    entry_age: int  # at the origin
    base_age: int  # the age at which `amount` holds; it may grow from there
    first_due: Day  # due dates count from here; the origin unless declared otherwise
    frequency: int
    line: Line | None
    note: Note

    @property
    def start(self) -> Day:
        """The origin as a day of the calendar."""
        return add_months(self.origin, 0)


class Payment(NamedTuple):
    """`cents` is positive; the kind gives the direction. `line` is that of its event."""

    day: Day
    layer: str
    kind: str
    cents: int
    line: Line | None = None
    note: Note = ()


# As `LayerState(*values)` and `Payment(*values)`, in half the time. A replay makes millions.
new_state: Callable[[tuple[Any, ...]], LayerState] = partial(tuple.__new__, LayerState)
new_payment: Callable[[tuple[Any, ...]], Payment] = partial(tuple.__new__, Payment)


class Layer(Generic[LayerTerms]):
    """A layer's states in date order, those already foreseen for the future included."""

    __slots__ = ("made_by", "name", "states", "terms", "uncollected")

    def __init__(
        self, name: str, state: LayerState, made_by: int, terms: LayerTerms = NO_TERMS
    ) -> None:
        self.name = name
        self.states = [state]
        self.made_by = made_by  # the place of the event that added it
        self.terms = terms  # the product's own, and immutable
        self.uncollected: Day = 0  # a due date on which it left before the premium

    def at(self, day: Day) -> LayerState:
        """The state in force after all that has been applied on the day."""
        if (state := self.states[-1]).since <= day:
            return state
        for state in reversed(self.states):
            if state.since <= day:
                return state
        return self.states[0]

    def change(self, state: LayerState) -> None:
        """Enter a new state. What was foreseen after its day no longer holds."""
        states = self.states
        while states[-1].since > state.since:
            states.pop()
        states.append(state)

    def end(self, day: Day, line: Line | None, note: Note) -> None:
        state = self.at(day)
        if state.amount or state.capital:
            self.change(idle_state(state.curve.tariff.idle(Status.ENDED), day, line, note))


def idle_state(curve: Curve, day: Day, line: Line | None = None, note: Note = ()) -> LayerState:
    return new_state((day, curve, 0.0, 0, day, 0, 0, day, 1, line, note))

"""The named ways in which an input is turned down."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import Self


class Refusal(Exception):
    """An input that was turned down, or work that could not be done.

    `place` is a row, cell or file. `number` is the event's number in its policy.
    """

    def __init__(
        self,
        cause: str,
        *,
        field: str | None = None,
        policy: str | None = None,
        place: str | None = None,
    ) -> None:
        super().__init__(cause)
        self.cause = cause
        self.field = field
        self.policy = policy
        self.place = place
        self.number: int | None = None

    @property
    def name(self) -> str:
        """The stable name that programs match on, such as `unknown_policy`."""
        return re.sub(r"(?<!^)(?=[A-Z])", "_", type(self).__name__).lower()

    def at(
        self, *, field: str | None = None, policy: str | None = None, place: str | None = None
    ) -> Self:
        """Add what an outer caller knows of the place, keeping what is there."""
        self.field = self.field or field
        self.policy = self.policy or policy
        self.place = self.place or place
        return self

    def __str__(self) -> str:
        parts = (
            self.place,
            self.policy and f"policy {self.policy}",
            self.field and f"field {self.field}",
        )
        where = ", ".join(part for part in parts if part)
        return f"{where + ': ' if where else ''}{self.cause} [{self.name}]"


class BatchRefused(Refusal):
    """Several inputs of one batch were refused. `refusals` holds each."""

    def __init__(self, cause: str, refusals: Sequence[Refusal] = ()) -> None:
        super().__init__(cause)
        self.refusals = list(refusals)

    def __str__(self) -> str:
        return "\n".join([*map(str, self.refusals), super().__str__()])


class UnknownEvent(Refusal):
    """No such kind of event, or no event of that number in the policy."""


class UnknownField(Refusal):
    """A field that this event does not have."""


class MissingField(Refusal):
    """A field that this event needs is absent or empty."""


class InvalidValue(Refusal):
    """A value that is not one of the field's choices, or not of its kind."""


class InvalidDate(Refusal):
    """A date that does not exist, or that contradicts another."""


class InvalidAmount(Refusal):
    """An amount that is not a positive, finite number of whole cents."""


class LimitExceeded(Refusal):
    """An input past a stated limit."""


class UnknownPolicy(Refusal):
    """The policy was never opened."""


class UnknownTariff(Refusal):
    """The tariff is neither registered nor bundled."""


class UnknownLayer(Refusal):
    """The policy has no layer of that name on that date."""


class InvalidTariff(Refusal):
    """A tariff with an unknown key, a missing one, or an impossible value."""


class BrokenPlugIn(Refusal):
    """An installed product cannot be loaded, or is not the product that its entry point names."""


class ProductConflict(Refusal):
    """An installed product has the name of another product."""


class InvalidTable(Refusal):
    """A table with a rate outside 0 to 1, a gap in its ages, or no rates at all."""


class AlreadyOpen(Refusal):
    """The policy was opened before."""


class BeforeOpening(Refusal):
    """The event is dated before the opening. Only a death or disablement may precede a takeover."""


class AfterDeath(Refusal):
    """The event is dated after the death that ended the policy."""


class EventDoesNotFit(Refusal):
    """The event does not belong to the product, or to the state that the policy is in."""


class LayerNameTaken(Refusal):
    """The policy has a layer of that name already."""


class InsufficientCapital(Refusal):
    """More capital is withdrawn or waived than there is."""


class AgeOutOfRange(Refusal):
    """The tariff has no rate or price at that age, or admits nobody of it."""


class CurrencyMismatch(Refusal):
    """Money in another currency than the policy's."""


class LaterEventImpossible(Refusal):
    """A back-dated event, reversal or correction would make a recorded event impossible."""


class NotReversible(Refusal):
    """The event is cancelled already, or is itself a reversal or an erasure."""


def choices(given: str, valid: Iterable[str]) -> str:
    """The tail of a message about a wrong name: the nearest valid one, and the list."""
    names = list(valid)
    near = get_close_matches(given, names, n=1)
    listed = ", ".join(names[:30]) + (", ..." if len(names) > 30 else "")
    return (f"did you mean {near[0]}? " if near else "") + f"Valid: {listed or 'none'}"


def quoted(value: object) -> str:
    """A user's value for a message, cut short and with control characters escaped."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")

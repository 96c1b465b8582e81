"""What a product must say: its terms, its curves, and what each event does."""

from __future__ import annotations

import typing
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from engine.basis.basis import Basis, Life
from engine.basis.sections import Section
from engine.calendar import Day
from engine.events.records import Event
from engine.policy.curves import PLAIN, Curve, Schedule, Shape, Year
from engine.refusals import EventDoesNotFit
from engine.status import Status

# The types of what a product keeps on a policy, a layer and a tariff. Code that serves every
# product leaves them out, by defaults that Python itself has only from 3.13 on.
if TYPE_CHECKING:
    from typing_extensions import TypeVar

    from engine.policy.bonuses import BonusRules
    from engine.policy.layers import Layer, LayerState, Note
    from engine.policy.policy import Policy
    from engine.policy.tariff import Tariff

    Details = TypeVar("Details", default=Any)
    LayerTerms = TypeVar("LayerTerms", default=Any)
    TariffTerms = TypeVar("TariffTerms", default=Any)
else:
    Details, LayerTerms, TariffTerms = map(typing.TypeVar, ("Details", "LayerTerms", "TariffTerms"))

Handler = Callable[["Policy", Any, Day], None]


class Expected(NamedTuple):
    """One unit's expected payments in one year of a curve."""

    premium: float  # at its start, or in instalments through it
    pension: float  # at its end, or in instalments through it
    benefit: float  # at its end, or on the day of a death
    early: float = 0.0  # what paying those two before the end costs in interest, by the end
    early_premium: float = 0.0  # the same for a premium in instalments


class Product(ABC):
    name: str
    handlers: Mapping[type[Event], Handler]
    unit: str  # what a layer's amount is, in words
    empty_status = Status.ACTIVE  # of a living policy without a layer
    pools_payments = False  # recurring payments are rounded on the whole policy
    bonus_rules: BonusRules | None = None  # without them it takes no bonus
    takes: tuple[str, ...] = ()  # those that it honours of `timing`, `month_end` and the `Costs`

    @abstractmethod
    def read_terms(self, terms: Section, basis: Basis) -> Any:
        """The product's own keys of `[terms]`, as an immutable record."""

    @abstractmethod
    def years(
        self, tariff: Tariff, shape: Shape, basis: Basis, life: Life
    ) -> tuple[int, list[Year]]:
        """The first age and the years of a curve.

        What is paid and collected follows from the tariff and the shape, which is padded
        with zeros. Reserves are on `basis` and `life`: the tariff's and the shape's,
        except in a revaluation.
        """

    def schedule(self, tariff: Tariff, shape: Shape) -> Schedule:
        return PLAIN

    def check(self, tariff: Tariff) -> None:  # noqa: B027 - most products need no check
        """Refuse a finished tariff whose parts contradict each other."""

    def unit_of(self, curve: Curve) -> str:
        """What the amount of a layer on the curve is, in words."""
        return self.unit

    def describe(self, curve: Curve, age: int) -> list[Note]:
        """How the curve's values at an age come about, for `explain`."""
        return []

    def expected(self, curve: Curve, age: int) -> list[Expected]:
        """Year by year from `age`, for a layer that is on the curve at that age.

        This serves curves that pay nothing to those who leave them.
        """
        flows, present = [], 1.0
        for year in map(curve.at, range(age, max(curve.last_age, age) + 1)):
            staying = present * year.survival
            pension = 0.0 if year.reinvests else staying * year.accrual
            flows.append(Expected(present * year.premium, pension, staying * year.lump))
            present = staying
        return flows

    def fitting(self, policy: Policy, day: Day) -> list[type[Event]]:
        """The events worth offering for the policy on the day."""
        if policy.died is not None:
            return []
        return [kind for kind in self.handlers if kind.kind not in ("open", "takeover")]

    def rolled_back(self, layer: Layer, taken: Day, day: Day) -> list[LayerState]:
        """The states of a layer just taken over, had that been on the earlier day."""
        foreseen = [state for state in layer.states if state.since > taken]
        return [layer.at(taken)._replace(since=day), *foreseen]

    def apply(self, policy: Policy, event: Event, day: Day) -> None:
        handler = self.handlers.get(type(event))
        if handler is None:
            valid = ", ".join(kind.kind for kind in self.handlers)
            cause = f"the product {self.name} has no {event.kind}. Valid: {valid}"
            raise EventDoesNotFit(cause, field="event")
        handler(policy, event, day)

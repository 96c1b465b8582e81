"""What a cover pays and collects, stated in terms of the states.

Years count from 0 at the layer's start. A window includes `first` and excludes `until`.
"""

from __future__ import annotations

from enum import Enum
from typing import NamedTuple

from engine.states.changes import AHEAD, ANY, ANY_STEP, State, States, Steps
from engine.status import Status

ENDLESS = 999
LEVEL = (1.0,)
# How a sum that is paid on the day is valued: by i / δ (Schaertlin §11), or at mid-year (Riem).
SUMS_DUE = ("year_end", "at_once", "mid_year")


class Kind(Enum):
    PREMIUM = "premium"  # in advance, in the states
    PENSION = "pension"  # in arrear or in advance, in the states
    MATURITY = "sum on survival"  # at the end of the window, in the states
    SUM = "sum"  # on one of the steps
    COST = "yearly costs"  # at the start of a year, in the states; the reserve holds them


class Benefit(NamedTuple):
    """`scale` is the amount by completed years of service; its last entry continues.

    Service counts while the state is one of the plan's `serving` ones, and stands still after.
    """

    kind: Kind
    states: States
    first: int = 0
    until: int = ENDLESS
    scale: tuple[float, ...] = LEVEL
    steps: Steps = frozenset()
    via: Steps = ANY_STEP  # it is lost if service ends by any other step
    per_premium: bool = False  # the scale counts premiums, not the amount insured
    shown: bool = True  # as the layer's pension even before it runs
    name: str = ""  # for `explain`, where the kind does not say enough
    by_year: tuple[float, ...] = LEVEL  # a factor that never stands still; the last continues
    needs: States = ANY  # it is lost by leaving these states before its window

    def rate(self, service: int) -> float:
        return self.scale[min(service, len(self.scale) - 1)]

    def amount(self, service: int, year: int) -> float:
        return self.rate(service) * self.by_year[min(year, len(self.by_year) - 1)]

    def is_forfeited(self, state: State, reached: State) -> bool:
        """Whether it is lost if the one state leads to the other before its window."""
        return state in self.needs and reached not in self.needs

    def runs(self, state: State, year: int) -> bool:
        """Whether it is a pension that accrues in the state and the year."""
        return (
            self.kind is Kind.PENSION and self.first <= year < self.until and state in self.states
        )

    def is_ahead(self, state: State) -> bool:
        """Whether anything can still come of it from the state."""
        if self.kind is Kind.SUM:
            return any(start in AHEAD[state] for start, _ in self.steps)
        return not self.states.isdisjoint(AHEAD[state])


def pension(
    states: States, first: int = 0, until: int = ENDLESS, scale: tuple[float, ...] = LEVEL
) -> Benefit:
    """Paid at each due date of the window to whoever is then in one of the states."""
    return Benefit(Kind.PENSION, states, first, until, scale)


def sum_at(years: int, states: States, scale: tuple[float, ...] = LEVEL) -> Benefit:
    """Paid after so many years, if the state is then one of these."""
    return Benefit(Kind.MATURITY, states, years - 1, years, scale)


def sum_on(
    steps: Steps,
    first: int = 0,
    until: int = ENDLESS,
    scale: tuple[float, ...] = LEVEL,
    *,
    if_then: States = ANY,
) -> Benefit:
    """Paid for a step within the window. If it waits for the year's end, only `if_then`."""
    return Benefit(Kind.SUM, if_then, first, until, scale, steps)


def premiums(states: States, until: int = ENDLESS, scale: tuple[float, ...] = LEVEL) -> Benefit:
    return Benefit(Kind.PREMIUM, states, 0, until, scale, per_premium=True)


class Plan(NamedTuple):
    """All that one unit of a layer pays and collects."""

    benefits: tuple[Benefit, ...]
    serving: States
    premium: float | None = None  # None: the one that leaves no reserve at the start
    sums_due: str = "year_end"
    single_premium: bool = False  # it is paid before the first year, which holds it as reserve
    before_payment: Status = Status.ACTIVE
    serves_until: int = 0  # before this year a pension that accrues is not yet in payment
    annuity_from: int | None = None  # the year in which a life annuity starts
    retirement_age: int | None = None  # the age at which an old-age pension starts to accrue
    runs_after_death: bool = False  # a sum that is still to come keeps the layer running

    @property
    def premiums(self) -> Benefit | None:
        return next((each for each in self.benefits if each.kind is Kind.PREMIUM), None)


class Position(NamedTuple):
    """Where a layer stands in its plan. The masks have a bit for each of the plan's benefits."""

    state: State
    service: int = 0  # the completed years, once service has ended
    owed: int = 0  # sums that wait for the end of the year `owed_in`
    owed_in: int = 0
    lost: int = 0

    def after_step(self, plan: Plan, reached: State, year: int) -> tuple[Position, list[Benefit]]:
        """The position after a step in the year, and the sums that the step makes due."""
        step, service, lost = (self.state, reached), self.service, self.lost
        if self.state in plan.serving and reached not in plan.serving:
            service = min(year, max(len(benefit.scale) for benefit in plan.benefits) - 1)
            lost |= sum(1 << n for n, each in enumerate(plan.benefits) if step not in each.via)
        owed = self.owed if self.owed_in == year else 0
        due = []
        for number, benefit in enumerate(plan.benefits):
            lost |= (year < benefit.first and benefit.is_forfeited(*step)) << number
            if (
                step in benefit.steps
                and benefit.first <= year < benefit.until
                and not lost >> number & 1
                and benefit.amount(year if reached in plan.serving else service, year)
            ):
                due.append(benefit)
                owed |= (plan.sums_due == "year_end") << number
        return Position(reached, service, owed, year if owed else 0, lost), due

    def remaining(self, plan: Plan) -> list[Benefit]:
        """The plan's benefits that can still be paid, with each sum owed as one on survival."""
        found = []
        for number, benefit in enumerate(plan.benefits):
            if self.state not in plan.serving:
                benefit = benefit._replace(scale=(benefit.rate(self.service),))
            if not self.lost >> number & 1:
                found.append(benefit)
            if self.owed >> number & 1:
                year = self.owed_in
                found.append(benefit._replace(kind=Kind.MATURITY, first=year, until=year + 1))
        return [
            benefit
            for benefit in found
            if benefit.first < benefit.until and any(benefit.scale) and benefit.is_ahead(self.state)
        ]

"""What an open-term layer is expected to pay: pension, final payment and refund.

Times are in years since the layer's last anniversary.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from engine.analyses.flows import PENSIONS, REFUNDS, Flows
from engine.basis.annuities import third_terms
from engine.basis.basis import Life
from engine.calendar import Day, anniversary, month_length, part, whole_years
from engine.figures.arrays import Floats
from engine.policy.curves import Curve
from engine.policy.dues import periods
from engine.policy.formulas import Clock, amount_at, capital_factor, read_clock
from engine.policy.layers import Layer, LayerState
from engine.products.open_annuity.curves import DEFERRED
from engine.products.open_annuity.steps import Decisions, foresee, is_declared

# A year's last day can count as all of it. In a table's last year, somebody must be left then.
_ALMOST_ONE = 359.5 / 360


class _Path:
    """Survival and discount from an age on. Within a year they follow the instalment method."""

    def __init__(self, deferred: Curve, paying: Curve, age: int, start_age: int) -> None:
        ages = range(age, max(paying.last_age, age) + 1)
        years = [(deferred if reached < start_age else paying).at(reached) for reached in ages]
        self.interest = np.array([year.interest for year in years])
        self._alive = np.cumprod([1.0, *(year.survival for year in years)])
        self._discount = np.cumprod([1.0, *(1 / (1 + self.interest))])
        self.years = int(np.count_nonzero(self._alive[:-1]))
        tariff, m = paying.tariff, paying.shape[4] or 1
        self._is_exact = tariff.instalments == "udd" and m > 1
        self._both = self._alive * self._discount
        self._bend = np.zeros(len(years))
        if tariff.instalments == "woolhouse3" and m > 1:
            paid = range(max(age, start_age), ages.stop)
            terms = third_terms(tariff.basis, Life(*paying.shape[:4]), paid, tariff.payment_mode(m))
            held = np.array([0.0] * (paid.start - age) + terms) * self._both
            self._bend = -np.diff(held) * 6 * m * m / (m * m - 1)
            self._bend[: paid.start - age] = 0

    def at(self, times: Floats) -> tuple[Floats, Floats, Floats]:
        """The chance of being alive, the discount, and the value of 1 paid then if alive."""
        year = np.minimum(times.astype(int), len(self.interest) - 1)
        share = np.minimum(times - year, 1)

        def between(values: Any) -> Any:
            return values[year] * (1 - share) + values[year + 1] * share

        alive = between(self._alive)
        if self._is_exact:
            discount = self._discount[year] * (1 + self.interest[year]) ** -share
            return alive, discount, alive * discount
        both = between(self._both) - self._bend[year] * share * (1 - share)
        return alive, between(self._discount), both


class _Schedule(NamedTuple):
    """The periods ahead, each ended by an anniversary while deferred, and then by a due date."""

    end: Floats
    length: Floats
    pension: Floats
    capital: Floats
    year: Any  # of the projection
    paid: Floats  # 0 where the pension buys more pension


class OpenAnnuityFlows:
    def __init__(self, day: Day) -> None:
        self._day = day
        self._paths: dict[tuple[Curve, Curve, int, int], _Path] = {}

    def add(self, flows: Flows, layer: Layer[Decisions]) -> None:
        day = self._day
        _assume_a_start(layer, day)
        state, clock = layer.at(day), read_clock(layer.at(day), day)
        ahead = [state, *(later for later in layer.states if later.since > day)]
        paying = [one for one in ahead if one.curve.shape[4] != DEFERRED] or ahead
        start_age = clock.age if paying[0] is state else paying[0].base_age
        key = state.curve, paying[0].curve, clock.age, start_age
        path = self._paths.get(key) or self._paths.setdefault(key, _Path(*key))
        plan = self._schedule(state, paying, clock, start_age, path.years)

        now = min(clock.year_part, _ALMOST_ONE)
        times = np.concatenate([[now], np.maximum(plan.end, now)])
        alive, discount, both = path.at(times)
        both = np.concatenate([[1.0], both[1:] / (alive[0] * discount[0])])
        alive, discount = alive / alive[0], discount / discount[0]
        begun = np.floor(plan.end - plan.length + 1e-9).astype(int)
        rate = path.interest[np.clip(begun, 0, len(path.interest) - 1)]
        rate[0] = state.curve.at(clock.settled_age).interest
        # The capital is discounted as it is credited: at simple interest from due date to due date.
        credited = capital_factor(state, clock) / np.cumprod([1.0, *(1 + rate * plan.length)])

        pension = plan.pension * plan.length * plan.paid
        interest = plan.capital * rate * plan.length * plan.paid * alive[1:]
        amounts, values = (
            pension * alive[1:] + interest,
            pension * both[1:] + interest * credited[1:],
        )
        flows.add(PENSIONS, plan.year, amounts, values, times[1:] - now)

        dying, ahead_by = -np.diff(alive), times - now
        elapsed = plan.length / 2
        elapsed[0] += clock.settled_part / 2
        if state.capital:
            refund = plan.capital * dying
            nominal = refund * (1 + rate * elapsed)
            flows.spread(REFUNDS, ahead_by, nominal, refund * credited[:-1])
        if (kind := state.curve.tariff.final_payment) != "none":
            final = plan.pension * dying * (plan.length if kind == "full" else elapsed)
            flows.spread(PENSIONS, ahead_by, final, final * discount[1:])

    def _schedule(
        self, state: LayerState, paying: list[LayerState], clock: Clock, start_age: int, years: int
    ) -> _Schedule:
        day, first = self._day, paying[0]
        deferral = np.arange(start_age - clock.age)
        period = next(periods(first, day))
        whole = whole_years(first.origin, period.due)
        due = (
            first.entry_age + whole - clock.age + part(anniversary(first.origin, whole), period.due)
        )
        m = first.frequency
        number = np.arange(max(int(np.ceil((years - due) * m)), 0) + 1)
        months = (period.due >> 5) + number * (12 // m)
        # A gradual waiver has a state for each due date, which owes the next one.
        owing = np.searchsorted([later.since >> 5 for later in paying[1:]], months)
        ages = [max(clock.age, later.base_age) for later in paying]
        pensions = np.array(list(map(amount_at, paying, ages)))[owing]
        capitals = np.array([later.capital for later in paying], float)[owing]
        lengths = np.full(len(number), 1 / m)
        lengths[0] = period.length
        is_past_in_month = min(first.first_due & 31, month_length(day >> 5)) <= day & 31
        year = (months - (day >> 5) - is_past_in_month) // 12

        grown = [amount_at(state, age) for age in range(clock.age, start_age)]
        ones = np.ones(len(deferral))
        deferred = deferral + 1, ones, grown, ones * state.capital, deferral, ones * 0
        in_payment = due + number / m, lengths, pensions, capitals, year, np.ones(len(number))
        pairs: Any = zip(deferred, in_payment, strict=True)
        return _Schedule(*(np.concatenate(pair) for pair in pairs))


def _assume_a_start(layer: Layer[Decisions], day: Day) -> None:
    """An undeclared layer is drawn yearly from its next anniversary, as its reserve supposes."""
    if not is_declared(layer, day):
        origin = layer.at(day).origin
        first_payment = anniversary(origin, whole_years(origin, day) + 1)
        layer.terms = layer.terms._replace(first_payment=first_payment, frequency=1)
        foresee(layer, day)

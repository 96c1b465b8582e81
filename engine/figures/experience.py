"""One policy's expected deaths, disablements and claims beside the actual ones.

Kinkelin 1932, chapter I: each life adds its probability to the expected number, and that
times its sum to the expected claims. Here a part of a year counts in proportion.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from engine.calendar import FOREVER, Day, anniversary, part, whole_years
from engine.policy.curves import Curve
from engine.policy.formulas import capital_factor, read_clock
from engine.policy.layers import LayerState, Line
from engine.policy.policy import Policy
from engine.products.plans.product import Standing, StateProduct, lives_of, plan_of, premium_of
from engine.products.plans.steps import outcome
from engine.states.chances import Chances
from engine.states.changes import Change, after

_LINES = (Line.RELEASE_BY_DEATH, Line.DISABLEMENT)


class Claim(NamedTuple):
    """What a change in one year would bring, for an amount of 1."""

    chance: float | None = None  # None where the layer is not exposed to it
    sums: float = 0.0
    pensions: float = 0.0  # those that it starts, a year


@dataclass
class Tally:
    """Money is in unrounded cents."""

    years: float = 0.0
    expected: float = 0.0
    actual: int = 0
    expected_claims: float = 0.0
    actual_claims: float = 0.0
    expected_pensions: float = 0.0
    actual_pensions: float = 0.0


@lru_cache(maxsize=1 << 17)
def claim_on(curve: Curve, age: int, change: Change) -> Claim:
    tariff = curve.tariff
    if not isinstance(tariff.product, StateProduct):
        return Claim(1 - curve.at(age).survival) if change is Change.DEATH else Claim()
    life, contract, position = Standing.of(curve.shape)
    year = age - contract.age
    found = outcome(curve, change, year)
    if found is None:
        return Claim()
    lives = lives_of(tariff.basis, life, contract, plan_of(tariff, life.sex, contract))
    chances = Chances(lives, range(year, year + 1))
    refund = found.refund * premium_of(tariff, life, contract) if found.refund else 0.0
    return Claim(chances.of_change(position.state, change)[0], found.sums + refund, found.started)


class _Stretch(NamedTuple):
    """A time within one year of a layer in which it is exposed to a change."""

    start: Day
    end: Day  # excluded
    state: LayerState
    claim: Claim
    happened: Day | None


def _happens(state: LayerState, following: LayerState, change: Change) -> bool:
    if following.line not in _LINES:
        return False
    if not isinstance(state.curve.tariff.product, StateProduct):
        return True
    before, reached = (Standing.of(each.curve.shape).position.state for each in (state, following))
    return reached == after(before, change)


def _stretches(policy: Policy, change: Change, first: Day, stop: Day) -> Iterator[_Stretch]:
    for layer in policy.layers.values():
        for state, following in zip(layer.states, [*layer.states[1:], None], strict=True):
            until = following.since if following else FOREVER
            if not (state.amount or state.capital) or until < first or state.since >= stop:
                continue
            if policy.not_due is not None and until == policy.opened:
                continue  # it happened before the takeover, and so before any exposure
            happens = following is not None and until < stop and _happens(state, following, change)
            start, end = max(state.since, first), min(until, stop)
            for year in range(whole_years(state.origin, start), whole_years(state.origin, end) + 1):
                claim = claim_on(state.curve, state.entry_age + year, change)
                next_year = anniversary(state.origin, year + 1)
                struck = happens and until < next_year
                # Whoever it strikes stays exposed as long as they would have been without it.
                last = min(next_year, stop if struck else end)
                if claim.chance is not None and start < last:
                    yield _Stretch(start, last, state, claim, until if struck else None)
                start = next_year


def _length(state: LayerState, start: Day, end: Day) -> float:
    """In years, so that the parts of a layer's year add up to 1."""
    years = whole_years(state.origin, start)
    began = anniversary(state.origin, years)
    whole = end == anniversary(state.origin, years + 1)
    return (1.0 if whole else part(began, end)) - part(began, start)


def experience(policy: Policy, first: Day, stop: Day) -> dict[tuple[str, Change], Tally]:
    """By tariff and change, from `first` up to `stop`, which is excluded.

    Money counts for every layer, and a person once: in the oldest layer that is running.
    """
    tallies: defaultdict[tuple[str, Change], Tally] = defaultdict(Tally)
    for change in Change:
        counted_until, counted_on = first, set()
        for start, end, state, claim, happened in _stretches(policy, change, first, stop):
            tally, chance = tallies[state.curve.tariff.name, change], claim.chance or 0.0
            if end > counted_until:
                years = _length(state, max(start, counted_until), end)
                tally.years += years
                tally.expected += years * chance
                counted_until = end
            sums = state.amount * claim.sums + state.capital
            share = _length(state, start, end) * chance
            tally.expected_claims += share * sums
            tally.expected_pensions += share * state.amount * claim.pensions
            if happened is not None:
                tally.actual += happened not in counted_on
                counted_on.add(happened)
                interest = capital_factor(state, read_clock(state, happened)) - 1
                tally.actual_claims += sums + state.capital * interest
                tally.actual_pensions += state.amount * claim.pensions
    return tallies

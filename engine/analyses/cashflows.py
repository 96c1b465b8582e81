"""Expected payments by year after a day, with their present values."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from engine.analyses.flows import BENEFITS, PENSIONS, PREMIUMS, Flows
from engine.analyses.open_annuity_flows import OpenAnnuityFlows
from engine.calendar import Day, whole_months
from engine.figures.arrays import Floats
from engine.policy.curves import Curve
from engine.policy.formulas import read_clock
from engine.policy.layers import LayerState
from engine.policy.policy import Policy
from engine.products.base import Expected
from engine.products.open_annuity.curves import OpenTerms


class _Past(NamedTuple):
    """The shares of the running year's instalments that have fallen due."""

    pension: float
    premium: float


def _past(state: LayerState, day: Day) -> _Past:
    months, (premiums, advance, _) = whole_months(state.origin, day) % 12, state.curve.schedule
    pensions = state.frequency
    return _Past(
        (months * pensions // 12 + advance) / pensions, (months * premiums // 12 + 1) / premiums
    )


def project(policies: Iterable[Policy], day: Day) -> dict[str, Flows]:
    """By currency. The policies must hold no event after the day, and are used up."""
    totals: defaultdict[str, Flows] = defaultdict(Flows)
    annuities = OpenAnnuityFlows(day)
    # By curve, age and what is past of the year's dues: the amount at each part of the year.
    amounts: defaultdict[tuple[Curve, int, _Past], defaultdict[float, float]] = defaultdict(
        lambda: defaultdict(float)
    )
    for policy in policies:
        for layer in policy.layers.values():
            state = layer.at(day)
            if state.since > day or not (state.amount or state.capital):
                continue
            if isinstance(state.curve.tariff.terms, OpenTerms):
                annuities.add(totals[policy.tariff.currency], layer)
            else:
                clock = read_clock(state, day)
                amounts[state.curve, clock.age, _past(state, day)][clock.year_part] += state.amount
    for (curve, age, past), by_part in amounts.items():
        _add_layers(totals[curve.tariff.currency], curve, age, past, by_part)
    return dict(totals)


def _add_layers(
    flows: Flows, curve: Curve, age: int, past: _Past, by_part: dict[float, float]
) -> None:
    """Between anniversaries the payments are interpolated as the reserve is.

    The part of the year that has passed counts as if the next anniversary were reached.
    Instalments that have fallen due are then taken off.
    """
    now, product = curve.at(age), curve.tariff.product
    passed, amount = np.array(list(by_part.items())).T
    to_go = 1 - passed
    ahead = product.expected(curve, age)
    cases = [(amount * to_go, ahead)]
    if passed.any():
        reached = Expected(now.premium, now.accrual, now.lump)
        cases.append((amount * passed, [reached, *product.expected(curve, age + 1)]))

    for weights, rows in cases:
        discounted = weights * (1 + now.interest) ** -to_go
        if not (total := weights.sum()):
            continue
        premium, pension, benefit, early, early_premium = np.array(rows).T
        years = np.arange(len(rows))
        rates = np.array([curve.at(age + year).interest for year in range(len(rows))])
        # To the end of each year, for the layers' total.
        discount = discounted.sum() / np.cumprod([1.0, *(1 + rates[1:])])
        times = years + (discounted * to_go).sum() / discounted.sum()
        # What is paid within the year is worth `early` more at its end, and so is due sooner.
        gain = _ratio(early, pension + benefit)
        sooner = np.clip(_ratio(gain, rates), 0, 1)
        for kind, nominal, share in ((PENSIONS, pension, past.pension), (BENEFITS, benefit, 0.0)):
            due_in = np.maximum(times - sooner, np.maximum(years - share, 0))
            values = nominal * (1 + gain) * discount
            _add_dues(flows, kind, total * nominal, values, due_in, share, total * now.accrual)
        if curve.schedule.premium_frequency > 1:
            values = (premium + early_premium) * discount
            sooner = np.clip(_ratio(early_premium, premium * rates), 0, 1)
            due_in, yearly = np.maximum(times - sooner, 0), total * now.premium
            _add_dues(flows, PREMIUMS, total * premium, values, due_in, past.premium, yearly)
        else:
            # A premium is due on the day that ends the year before it, so the first is past.
            due = premium[1:]
            flows.add(PREMIUMS, years[:-1], total * due, due * discount[:-1], times[:-1])


def _add_dues(
    flows: Flows, kind: int, amounts: Floats, values: Floats, times: Floats, past: float, now: float
) -> None:
    """By the layer's years. Of the `now` that is due in the first, the share `past` is behind.

    So that share of each later year falls into the twelve months before the rest.
    """
    years = np.arange(len(amounts))
    if not past:
        flows.add(kind, years, amounts, values, times)
        return
    early = np.where(years > 0, past, 0.0)
    flows.add(kind, years, amounts * (1 - early), values * (1 - early), times)
    flows.add(kind, np.maximum(years - 1, 0), amounts * early, values * early, times)
    flows.add(kind, [0], [-past * now], np.array([-past * now]), 0.0)


def _ratio(above: Floats, below: Floats) -> Floats:
    ratio: Floats = np.divide(above, below, out=np.zeros(len(above)), where=below != 0)
    return ratio

"""What holds for every cover under random costs and terms of today."""

import random
from datetime import timedelta

import numpy as np
import pytest

from engine.analyses.cashflows import project
from engine.analyses.flows import PREMIUMS
from engine.calendar import add_months, to_date, to_day
from engine.figures.arrays import CurveBook
from engine.figures.explanation import explain
from engine.figures.movement import movement
from engine.figures.valuation import value_over_time
from engine.money import round_cents
from engine.policy.curves import split_key
from engine.policy.formulas import figures_of
from engine.policy.packing import pack
from engine.policy.replay import replay
from tests.products.cover.histories import random_history
from tests.products.cover.tariffs import COVERS, random_sold_tariff

every_cover = pytest.mark.parametrize("product", COVERS)


def figures_on(policy, day):
    states = [layer.at(day) for layer in policy.layers.values() if layer.states[0].since <= day]
    return np.array([figures_of(state, day) for state in states]).reshape(-1, 6).sum(axis=0)


def check_books(rng, product):
    own = random_sold_tariff(rng, product)
    history = random_history(rng, "P", own, sold=True)
    policy = replay(history, lambda name: own)
    days = {event.date + timedelta(n) for event in history for n in (0, 1, 45, 400)}
    days = sorted(map(to_day, days))
    book = CurveBook(lambda key: own.curve(split_key(key)[1]))
    arrays = value_over_time(pack(policy), days, 0, book).cents
    before, reserve = days[0] - 1, 0
    for day, valued in zip(days, arrays, strict=True):
        assert list(valued[:-1]) == [round_cents(each) for each in figures_on(policy, day)]
        lines, roundings = movement(policy, before, day)
        assert abs(valued[-1] - reserve - sum(lines.values())) <= roundings / 2
        before, reserve = day, valued[-1]
        assert explain(policy, day)
    for state in (state for layer in policy.layers.values() for state in layer.states):
        for year in state.curve.years:
            flows = year.premium + year.earned + year.survivorship + year.loading
            assert year.reserve + flows == pytest.approx(year.reserve_end + year.accrual, abs=1e-10)


@every_cover
def test_arrays_agree_with_single_states_and_the_movement_adds_up(product):
    rng = random.Random(product)
    for _ in range(4):
        check_books(rng, product)


def check_flows(rng, product):
    own = random_sold_tariff(rng, product, net=True)
    history = random_history(rng, "P", own, attempts=1, sold=True)

    (first, *others) = replay(history, lambda name: own).layers.values()
    day = add_months(first.states[0].origin, 12 * rng.randint(0, 12))
    policy = replay([event for event in history if event.date <= to_date(day)], lambda name: own)
    if others or not policy.layers[first.name].at(day).amount:
        return
    reserve = figures_on(policy, day)[3:].sum()
    values = project([policy], day)["CHF"].values.sum(axis=1)
    assert values.sum() - 2 * values[PREMIUMS] == pytest.approx(reserve, abs=1e-3)


@every_cover
def test_on_an_anniversary_the_expected_payments_discount_to_the_total_reserve(product):
    """The reserve comes from the backward recursion, and the payments from a forward one."""
    rng = random.Random(product)
    for _ in range(5):
        check_flows(rng, product)

"""The valuation function alone, on life annuities, beside `pyliferisk` on the same table.

Both start from the same facts and give the same reserves, which is checked.
"""

from __future__ import annotations

import random
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pyliferisk

from benchmarks.measure import median_seconds
from engine.calendar import to_day
from engine.events import make_event
from engine.figures.arrays import CurveBook
from engine.figures.valuation import in_force, value_states
from engine.policy.curves import split_key
from engine.policy.formulas import FIGURE_NAMES
from engine.policy.packing import pack
from engine.policy.replay import replay
from ledger.files.tariffs import bundled_tariff

_DAY = date(2020, 12, 31)


class Seconds(NamedTuple):
    ours: float  # all six figures
    peer: float  # the Deckungskapital alone
    peer_at_whole_ages: float  # a bare look-up: no dates, no interpolation


def beside_pyliferisk(policies: int) -> Seconds:
    rng, tariff = random.Random(4), bundled_tariff("open-annuity-1911")
    packed, facts = [], []
    for _ in range(policies):
        start = date(rng.randint(2000, 2019), rng.randint(1, 12), rng.randint(1, 28))
        common = {"policy": "P", "date": start}
        born = start - timedelta(rng.randint(55 * 366, 75 * 365))
        events = [
            make_event("open", {**common, "tariff": tariff.name, "birth_date": born, "sex": "f"}),
            make_event("deposit", {**common, "amount": rng.randint(10**4, 10**6), "refund": False}),
            make_event("declaration", {**common, "first_payment": start.replace(start.year + 1)}),
        ]
        policy = replay(events, bundled_tariff)
        assert policy is not None
        (layer,) = policy.layers.values()
        packed.append(pack(policy))
        facts.append((start, layer.states[-1].entry_age, layer.states[-1].amount))

    states, _ = in_force(packed, to_day(_DAY), 0)
    states = states[states["layer"] > 0]
    book = CurveBook(lambda key: tariff.curve(split_key(key)[1]))
    rates = [1000 * rate for rate in tariff.basis.tables[0].values[:-1]]
    table = pyliferisk.Actuarial(nt=[0, *rates, 1000], i=tariff.basis.interest[0])
    annuity, loaded = pyliferisk.ax, 1 + tariff.administration

    def ours(_: int) -> object:
        curves = book.numbers(states["curve"].tolist())
        figures = value_states(states, curves, to_day(_DAY), book)[1]
        return figures[FIGURE_NAMES.index("deckungskapital")]

    def theirs(_: int) -> list[float]:
        reserves = []
        for start, entry_age, pension in facts:
            months = (_DAY.year - start.year) * 12 + _DAY.month - start.month
            years, days = divmod(months * 30 + min(_DAY.day, 30) - min(start.day, 30), 360)
            age, f = entry_age + years, days / 360
            value = (1 - f) * annuity(table, age) + f * annuity(table, age + 1)
            reserves.append(pension * loaded * value)
        return reserves

    def bare(_: int) -> list[float]:
        return [pension * annuity(table, age) for _, age, pension in facts]

    np.testing.assert_allclose(np.asarray(ours(0)), theirs(0), rtol=1e-10)
    return Seconds(*median_seconds([ours, theirs, bare], 7))

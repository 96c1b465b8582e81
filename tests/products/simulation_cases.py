"""Seeded random tariffs and histories of the kinds that the simulation knows."""

from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from engine.events import make_event
from engine.policy.replay import replay
from engine.policy.tariff import Tariff
from engine.products import PRODUCTS
from engine.products.idle_keys import idle_keys
from tests.products.simulation import ANNUITIES, ON_TWO_LIVES, later
from tests.support.histories import random_amount, random_day, try_to

FUND = "staff_pension"
SUMS = (
    "pure_endowment",
    "term",
    "whole_life",
    "endowment",
    "term_fix",
    "first_death",
    "second_death",
)
SIMULATED = (*SUMS, *ANNUITIES, "survivor_pension", FUND)
_FREQUENCIES = (1, 2, 4, 12, 12)
_STARTS = (
    date(1984, 2, 29),
    date(1983, 2, 28),
    date(1984, 2, 28),
    date(1981, 4, 30),
    date(1982, 1, 31),
)


class Case(NamedTuple):
    definition: dict
    tariff: Tariff
    events: list[dict]

    def recorded(self, events=None, policy="P"):
        own = self.events if events is None else events
        return [
            make_event(
                e["event"], {k: v for k, v in e.items() if k != "event"} | {"policy": policy}
            )
            for e in own
        ]

    def replayed(self, events=None):
        return replay(self.recorded(events), lambda name: self.tariff)


def _some(rng, **offered):
    return {key: rng.choice(values) for key, values in offered.items() if rng.random() < 0.55}


def _cover_keys(rng, product):
    costs = _some(
        rng,
        initial_of_premiums=[0.04],
        initial_of_first_premium=[0.3],
        initial_of_amount=[0.003],
        zillmer=[0.01, 0.025, "all"],
        policy_fee=[10, 24.5],
        frequency_loading=[{"4": 0.03, "12": 0.05}],
        premium_tax=[0.04],
    )
    terms = _some(
        rng,
        surrender_charge=[0.05, [0.1, 0.08, 0.05, 0.02]],
        spread_initial_years=[5],
        exit_before_premium=[True],
        premium_steps=[[0.5, 0.5, 1], [0, 1, 1.2]],
        amount_steps=[[1, 0.9, 0.8, 0.7], [0.5, 1, 1.5]],
    )
    if product in ANNUITIES:
        terms |= _some(rng, escalation=[0.02])
    if product in ("annuity", "pure_endowment", "term", "endowment"):
        terms |= rng.choice([{}, {"refund_premiums": True}, {"refund_years": 3}])
    return costs, terms


def _fund_keys(rng):
    terms = {"contribution_rate": 0.12, "pension_rate": 0.5, "first_pension_age": 65}
    terms |= {"last_contribution_age": rng.choice([59, 64])}
    terms |= {"disability_pension_rate": 0.4, "widow_pension_rate": 0.3, "orphan_pension_rate": 0.1}
    terms |= {
        key: rng.choice(_FREQUENCIES) for key in ("pension_frequency", "contribution_frequency")
    }
    return {}, terms | _some(rng, death_benefit_rate=[1], surrender_charge=[0.05])


def random_definition(rng, product, name):
    costs, terms = _fund_keys(rng) if product == FUND else _cover_keys(rng, product)
    costs |= _some(rng, acquisition=[0.04], administration=[0.02], yearly_of_amount=[0.001])
    terms |= _some(
        rng,
        timing=["advance"],
        month_end=[True],
        instalments=["udd"],
        sums_due=["at_once", "mid_year"],
    )
    level = rng.uniform(3e-5, 8e-5)
    rates = [0.002 + level * 1.1**age for age in range(18, 95)]
    basis = {"table": {"name": "invented", "first_age": 18, "values": [*rates, 1.0]}}
    basis["interest"] = rng.choice([0.035, 0.01, 0.0, -0.005])
    if product == FUND:
        incidence = [0.001 * 1.08**n for n in range(45)]
        basis["incidence"] = {"name": "incidence", "first_age": 20, "values": incidence}
    definition = {"name": name, "product": product, "basis": basis, "costs": costs, "terms": terms}
    while idle := idle_keys(Tariff.from_definition(definition)):
        for section, key in (path.split(".") for path in idle):
            del definition[section][key]
    return definition


def _cover(rng, product):
    outline, fields = PRODUCTS[product], {"amount": 100 + random_amount(rng, 90_000)}
    if outline.term == "needed" or (outline.term == "optional" and rng.random() < 0.4):
        fields["term"] = rng.randint(5, 25)
    if outline.deferrable:
        fields |= _some(rng, deferral=[2, 4, 9])
    if product in (*ANNUITIES, "survivor_pension"):
        fields["frequency"] = rng.choice(_FREQUENCIES)
    if product in ANNUITIES and product != "annuity_certain":
        fields |= _some(rng, guarantee=[5, 12])
    return fields | _some(rng, premium_term=[0, 3, 5], premium_frequency=[2, 4, 12, 12])


def _opening(rng, definition):
    product, day = definition["product"], rng.choice([*_STARTS, *[random_day(rng, 1980, 1985)] * 4])

    def born(youngest, oldest):
        return random_day(rng, day.year - oldest, day.year - youngest)

    opening = {"event": "open", "date": day, "tariff": definition["name"], "sex": rng.choice("mf")}
    opening["birth_date"] = born(35, 62)
    if product in ON_TWO_LIVES or (product == FUND and rng.random() < 0.7):
        opening |= {"partner_birth_date": born(30, 60), "partner_sex": rng.choice("mf")}
    if product == FUND:
        return [opening | {"salary": 1000 + random_amount(rng, 90_000)}]
    return [opening, {"event": "cover", "date": day, **_cover(rng, product)}]


def random_later_day(rng, definition, start):
    """Often a due date, or a day beside one."""
    months = rng.choice([rng.randint(1, 70), rng.randint(1, 240), 12 * rng.randint(1, 12)])
    due = later(start, months, definition["terms"].get("month_end"))
    return due + timedelta(rng.choice([0, 0, 0, -1, 1, rng.randint(2, 27)]))


def _proposals(rng, opening):
    offered = [{"event": "death"}, {"event": "death", "person": "partner"}, {"event": "paid_up"}]
    offered += [{"event": "bonus", "rate": Decimal(rate)} for rate in ("0.02", "0.015")]
    offered += [{"event": "surrender"}] * (rng.random() < 0.5)
    if "salary" in opening:
        offered += [{"event": "disability"}, {"event": "child"}, {"event": "child"}]
        offered += [
            {"event": "salary_increase", "salary": opening["salary"] + n} for n in (700, 5000)
        ]
    return [each for each in offered if rng.random() < 0.65]


def random_case(rng, product, name="random"):
    """The engine decides which of the proposed contracts and events are possible."""
    while True:
        definition = random_definition(rng, product, name)
        case = Case(definition, Tariff.from_definition(definition), _opening(rng, definition))
        if try_to(case.replayed):
            break
    start = case.events[0]["date"]
    by_day = {
        random_later_day(rng, definition, start): each for each in _proposals(rng, case.events[0])
    }
    for day in sorted(by_day):
        if try_to(case.replayed, [*case.events, event := by_day[day] | {"date": day}]):
            case.events.append(event)
    return case

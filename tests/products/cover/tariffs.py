"""Tariffs for the tests: plain ones on Kinkelin's table, and seeded random ones."""

import csv
import json
from functools import cache

from engine.basis.tables import Table
from engine.policy.tariff import Tariff
from engine.products import PRODUCTS
from engine.products.cover.classical import CLASSICAL
from engine.products.idle_keys import idle_keys
from ledger.files.tariffs import BUNDLED

COVERS = tuple(product.name for product in CLASSICAL)


def table(first_age, values, name="test", **select):
    return {"name": name, "first_age": first_age, "values": list(values), **select}


@cache
def english_17():
    with (BUNDLED / "english-17.csv").open() as file:
        rows = list(csv.DictReader(line for line in file if not line.startswith("#")))
    living = [float(row["lx"]) for row in rows]
    return Table.from_survivors("english-17", int(rows[0]["age"]), living).to_definition()


# Invented: disablement grows by 9 % a year of age, and the disabled die sooner.
INCIDENCE = table(20, (0.001 * 1.09**n for n in range(45)), "incidence")
DISABILITY = {
    "incidence": INCIDENCE,
    "disabled_table": table(10, (min(0.02 + 1.2 * q, 1) for q in english_17()["values"])),
}


def tariff(product, interest=0.035, *, basis=None, costs=None, name=None, **terms):
    """On the 17 English offices, unless `basis` names another table."""
    if product.startswith("disability") or "disability_pension_rate" in terms:
        basis = DISABILITY | (basis or {})
    return Tariff.from_definition(
        {
            "name": name or product,
            "product": product,
            "basis": {"table": english_17(), "interest": interest, **(basis or {})},
            "costs": costs or {},
            "terms": terms,
        }
    )


def random_tables(rng, table_covers, first_age=15, last_age=105):
    """Mortality, incidence and disabled mortality that contradict each other nowhere.

    For `all`, the table of everybody is made from those of the actives and the disabled.
    """
    ages, level, growth = (
        range(first_age, last_age),
        rng.uniform(2e-5, 6e-5),
        rng.uniform(1.07, 1.09),
    )
    active = [(0.001 + level * growth**age) * rng.uniform(0.9, 1.1) for age in ages]
    disabled = [q + rng.uniform(0.005, 0.06) for q in active]
    incidence = [
        rng.uniform(0.0005, 0.002) * 1.07 ** (age - first_age) * (age < 70) for age in ages
    ]
    mortality = active
    if table_covers == "all":
        mortality, actives, invalids = [], 1.0, 0.0
        for q, i, q_disabled in zip(active, incidence, disabled, strict=True):
            before = actives + invalids
            invalids = invalids * (1 - q_disabled) + actives * i * (1 - q_disabled / 2)
            actives *= 1 - q - i
            mortality.append(1 - (actives + invalids) / before)
    return {
        "table": table(first_age, [*mortality, 1.0]),
        "incidence": table(first_age, incidence[: 70 - first_age]),
        "disabled_table": table(first_age, [*disabled, 1.0]),
        "table_covers": table_covers,
    }


def random_basis(rng, with_disability):
    basis = random_tables(rng, rng.choice(["active", "all"]) if with_disability else "active")
    if not with_disability:
        basis = {"table": basis["table"]}
    basis["interest"] = rng.choice([0.035, 0.0125, 0.0, -0.005, [0.0425] * 5 + [0.04, 0.035]])
    if basis.get("table_covers") != "all":
        rates = basis["table"]["values"]
        if rng.random() < 0.3:
            select = [[rates[n] * 0.6, rates[n + 1] * 0.8] for n in range(70)]
            basis["table"] |= {"first_select_age": 15, "select": select}
        elif rng.random() < 0.3:
            basis["table"] = {"m": basis["table"], "f": table(15, (q * 0.7 for q in rates))}
        if rng.random() < 0.2:
            basis |= {"improvement": table(15, [0.01]), "base_year": 1980}
    return basis


def _cover_terms(rng, product):
    terms = {"premium_steps": rng.choice([1, 1, [0.5, 0.5, 0.5, 1]])}
    if product.refunds and product.name != "whole_life":
        terms["refund_premiums"] = rng.random() < 0.3
    offered = {
        "waiting_period": rng.choice([0, 0, 3]),
        "service_scale": rng.choice([1, [0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]]),
        "paid_to": rng.choice(["partner", "insured", "either"]),
    }
    return terms | {key: offered[key] for key in product.keys}


def _fund_terms(rng):
    rising = [0, 0, *(0.1 + 0.02 * years for years in range(15))]
    return {
        "contribution_rate": 0.15,
        "last_contribution_age": rng.choice([59, 64]),
        "first_pension_age": 65,
        "pension_rate": rng.choice([0.5, [0.015 * years for years in range(41)]]),
        "disability_pension_rate": rng.choice([0.4, rising]),
        "widow_pension_rate": rng.choice([0.3, rising]),
        "orphan_pension_rate": rng.choice([0.1, rising]),
        "orphan_pension_for": rng.choice(["each_child", "each_child", "family"]),
        "death_benefit_rate": rng.choice([0, 1, rising]),
        "buy_in": rng.choice(["actuarial", 0.25]),
        "exit_settlement": rng.choice(["reserve", "contributions"]),
    }


def random_tariff(rng, product, name=None, *, net=False, **fixed):
    """Of a cover or of a whole fund (`staff_pension`), on any kind of basis."""
    is_fund = product == "staff_pension"
    terms = _fund_terms(rng) if is_fund else _cover_terms(rng, PRODUCTS[product])
    terms |= {
        "instalments": rng.choice(["woolhouse2", "woolhouse3", "udd"]),
        "final_payment": rng.choice(["none", "pro_rata", "full"]),
        "sums_due": rng.choice(["year_end", "year_end", "at_once", "mid_year"]),
        "surrender_charge": rng.choice([0, 0.05]),
    }
    basis = random_basis(rng, is_fund or product.startswith("disability") or rng.random() < 0.3)
    costs = {} if net or rng.random() < 0.4 else {"acquisition": 0.03, "administration": 0.05}
    drawn = tariff(product, basis=basis, costs=costs, name=name, **terms | fixed)
    idle = idle_keys(drawn)
    terms = {key: value for key, value in (terms | fixed).items() if f"terms.{key}" not in idle}
    return tariff(product, basis=basis, costs=costs, name=name, **terms) if idle else drawn


def random_sold_tariff(rng, product, name=None, *, net=False):
    """Of a cover, with the costs and terms that insurers use today."""
    own = PRODUCTS[product]
    definition = json.loads(random_tariff(rng, product, name, net=net).definition)
    costs = {
        "initial_of_premiums": rng.choice([0, 0.025]),
        "initial_of_first_premium": rng.choice([0, 0.1]),
        "initial_of_amount": rng.choice([0.002, 0.02]),
        "yearly_of_amount": rng.choice([0, 0.002]),
        "zillmer": rng.choice([0, 0.015, "all"]),
        "policy_fee": rng.choice([0, 24.5]),
        "frequency_loading": rng.choice([{}, {"12": 0.05, "4": 0.03}]),
        "premium_tax": rng.choice([0, 0.025]),
    }
    terms = {
        "timing": rng.choice(["arrear", "advance", "advance"]),
        "month_end": rng.random() < 0.5,
        "surrender_charge": rng.choice([0, [0.1, 0.05, 0.02]]),
        "spread_initial_years": rng.choice([0, 5, 10]),
        "exit_before_premium": rng.random() < 0.6,
        "amount_steps": rng.choice([1, 1, [0.25, 0.5, 1], [1 - n / 40 for n in range(30)]]),
        "escalation": rng.choice([0, 0.02]) * own.is_annuity,
    }
    if rng.random() < 0.2:
        terms["premium_steps"] = [0, 1, 1.5]
    if definition["terms"].get("refund_premiums") and rng.random() < 0.5:
        terms["refund_years"] = 3
    if terms["timing"] == "advance":
        terms["final_payment"] = "none"
    definition["terms"] |= terms | {"instalments": rng.choice(["woolhouse2", "woolhouse3", "udd"])}
    definition["costs"] |= {} if net else costs
    for path in idle_keys(Tariff.from_definition(definition)):
        section, key = path.split(".")
        del definition[section][key]
    return Tariff.from_definition(definition)

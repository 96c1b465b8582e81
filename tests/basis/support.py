"""Tariff files for the tests, and values derived without the engine."""

import json
from decimal import Decimal
from math import exp, log
from pathlib import Path

MAKEHAM = '{ law = "makeham", A = 0.00022, B = 2.7e-6, c = 1.124 }'
BORN = "1955-01-01"  # 65 on 2020-01-01


def tariff_file(
    table=MAKEHAM, interest=0.05, *, name="t", basis="", more="", product="open_annuity"
):
    path = Path(f"{name}.toml")
    source = table if table.startswith("{") else json.dumps(table)
    path.write_text(
        f'name = "{name}"\nproduct = "{product}"\n'
        f"[basis]\ntable = {source}\ninterest = {interest}\n{basis}\n{more}\n"
    )
    return path


def csv_file(name, heading, rows):
    Path(name).write_text("\n".join([heading, *(",".join(map(str, row)) for row in rows)]) + "\n")
    return name


def makeham(age):
    return 1 - exp(-0.00022 - 2.7e-6 * 1.124**age * 0.124 / log(1.124))


def select_rate(selected, years):
    return makeham(selected + years) * ((0.5, 0.7, 0.9)[years] if years < 3 else 1)


def select_file():
    """Makeham's rates to age 113, lowered for three years after selection."""
    rows = [(age, *(f"{select_rate(age, n):.15f}" for n in range(4))) for age in range(15, 111)]
    return csv_file("select.csv", "age,0,1,2,ultimate", rows)


def select_rates(selected, age):
    return [select_rate(selected, reached - selected) for reached in range(age, 113)]


def annuity(rates, interest):
    """In arrear, summed forwards. Nobody survives the year after the last rate."""
    interest = interest if isinstance(interest, list) else [interest]
    total, factor = 0.0, 1.0
    for year, rate in enumerate(rates):
        factor *= (1 - rate) / (1 + interest[min(year, len(interest) - 1)])
        total += factor
    return total


def makeham_rates(age):
    return [makeham(reached) for reached in range(age, 130)]


def money(value):
    return Decimal(f"{value:.2f}")


def factor(policy, day):
    """The reserve for a pension of 1."""
    row = policy.at(day)
    return float(row.deckungskapital / row.pension)


def varied_tariffs():
    """Between them, every option of an open-term annuity. They have costs."""
    csv_file("scale.csv", "age,rate", [(age, 0.015) for age in range(100)])
    options = (
        (select_file(), [0.04, 0.035, 0.02], 'instalments = "udd"\nfinal_payment = "full"'),
        (MAKEHAM, 0.02, 'improvement = "scale.csv"\nbase_year = 1990\ninstalments = "woolhouse3"'),
        (MAKEHAM, -0.005, 'mortality_factor = 0.8\nage_shift = -2\nfinal_payment = "pro_rata"'),
        ("english-17", 0, 'instalments = "woolhouse3"\nfinal_payment = "full"'),
    )
    more = "[costs]\nacquisition = 0.03\nadministration = 0.05\n[terms]\n"
    return [
        tariff_file(
            table,
            interest,
            name=f"t{number}",
            basis=basis,
            more=more + 'capital_interest = "compound"' * (number < 2),
        )
        for number, (table, interest, basis) in enumerate(options)
    ]

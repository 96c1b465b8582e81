"""A seeded book with ten events a policy, as an event file.

Two fifths are open-term annuities, two fifths staff pensions, one fifth classical covers.
"""

from __future__ import annotations

import csv
import json
import random
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

from ledger import Ledger, Tariff

EVENTS_IN_A_POLICY = 10
COLUMNS = (
    *("policy", "date", "event", "tariff", "birth_date", "sex", "name", "amount", "refund"),
    *("first_payment", "frequency", "salary", "term", "deferral", "layer"),
)
_COVERS = ("endowment", "term", "whole_life", "annuity")
Row = dict[str, object]


def policy_name(number: int) -> str:
    return f"P{number:07}"


def write_tariffs(ledger: Ledger) -> None:
    """Register what the book needs beside the bundled tariffs."""
    basis = json.loads(ledger.tariff("open-annuity-1911").definition)["basis"]
    costs = {"acquisition": 0.03, "administration": 0.05}
    for product in _COVERS:
        definition = {"name": product, "product": product, "basis": basis, "costs": costs}
        ledger.add_tariff(Tariff.from_definition(definition))


def write_events(path: Path, policies: int, seed: int = 1) -> None:
    rng = random.Random(seed)
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, COLUMNS)
        writer.writeheader()
        for number in range(policies):
            opened = date(1985, 1, 1) + timedelta(rng.randrange(20 * 365))
            days = [opened]
            while len(days) < EVENTS_IN_A_POLICY:
                days.append(days[-1] + timedelta(rng.randint(200, 600)))
            rows = list(_KINDS[number % len(_KINDS)](rng, days))
            rows[0] |= {"sex": rng.choice("mf"), "name": f"Holder {number}"}
            for day, row in zip(days, rows, strict=True):
                writer.writerow({"policy": policy_name(number), "date": day, **row})


def build_ledger(location: str | Path, events: Path, processes: int = 1) -> None:
    with Ledger(location, processes=processes) as ledger:
        write_tariffs(ledger)
        ledger.import_file(events)


def _opening(rng: random.Random, day: date, tariff: str, youngest: int, oldest: int) -> Row:
    born = day - timedelta(rng.randint(youngest * 366, oldest * 365))
    return {"event": "open", "tariff": tariff, "birth_date": born}


def _francs(rng: random.Random, least: int, most: int) -> str:
    return f"{rng.randint(least, most)}.{rng.randrange(0, 100, 5):02}"


def _open_annuity(rng: random.Random, days: list[date]) -> Iterator[Row]:
    yield _opening(rng, days[0], "open-annuity-1911", 30, 58)
    for refund in ("yes", "yes", *rng.choices(("yes", "no"), k=3)):
        yield {"event": "deposit", "amount": _francs(rng, 5000, 50_000), "refund": refund}
    yield {"event": "withdrawal", "amount": _francs(rng, 100, 3000)}
    first_payment = days[7] + timedelta(rng.randint(20, 700))
    frequency = rng.choice((1, 2, 4, 12))
    yield {"event": "declaration", "first_payment": first_payment, "frequency": frequency}
    yield {"event": "waiver", "amount": _francs(rng, 100, 3000)}
    dies = rng.random() < 0.1
    yield {"event": "death"} if dies else {"event": "withdrawal", "amount": _francs(rng, 100, 3000)}


def _staff_pension(rng: random.Random, days: list[date]) -> Iterator[Row]:
    salary = rng.randint(40_000, 90_000)
    yield _opening(rng, days[0], "staff-pension-1932", 22, 34) | {"salary": salary}
    for _ in days[1:]:
        salary += rng.randint(500, 4000)
        yield {"event": "salary_increase", "salary": salary}


def _covers(rng: random.Random, days: list[date]) -> Iterator[Row]:
    yield _opening(rng, days[0], "endowment", 25, 45)
    for number, tariff in enumerate(("endowment", "endowment", *rng.choices(_COVERS, k=5))):
        years = rng.choice((20, 25, 30))
        shape = {"whole_life": {}, "annuity": {"deferral": years}}.get(tariff, {"term": years})
        amount = 1000 * rng.randint(5, 200)
        yield {"event": "cover", "tariff": tariff, "amount": amount, "layer": number, **shape}
    yield {"event": "paid_up", "layer": 0}
    yield {"event": "surrender", "layer": 1}


_KINDS = (_open_annuity, _staff_pension, _open_annuity, _staff_pension, _covers)


def open_annuities(policies: int) -> list[str]:
    return [policy_name(n) for n in range(policies) if _KINDS[n % len(_KINDS)] is _open_annuity]

"""Seeded books with ten events a policy, as event files."""

from __future__ import annotations

import csv
import json
import random
from collections.abc import Callable, Iterable, Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

from ledger import Ledger, Tariff

EVENTS_IN_A_POLICY = 10
COLUMNS = (
    *("policy", "date", "event", "tariff", "birth_date", "sex", "name", "amount", "refund"),
    *("first_payment", "frequency", "salary", "term", "deferral", "layer"),
    *("premium_term", "premium_frequency", "guarantee", "rate"),
    *("anniversary", "pension", "pension_kind", "bonus_part"),
)
_COVERS = ("endowment", "term", "whole_life", "annuity")
_EXAMPLES = Path(__file__).parent.parent / "examples"
_MONTHLY_FUND = {
    "name": "monthly-fund",
    "product": "staff_pension",
    "terms": {
        "contribution_rate": 0.18,
        "last_contribution_age": 64,
        "first_pension_age": 65,
        "balance_age": 25,
        "pension_frequency": 12,
        "contribution_frequency": 12,
        "timing": "advance",
    },
}
_LAST_DAYS = (0, 92), (0, 92), (92, 457)
Row = dict[str, object]
Kind = Callable[[random.Random, list[date]], Iterator[Row]]


class Book(NamedTuple):
    kinds: tuple[Kind, ...]  # of policies, which take turns
    days: Callable[[random.Random], list[date]]  # of one policy's events
    year: int  # that is valued and traced
    paid_year: int  # whose January is paid, after a first run up to then


def policy_name(number: int) -> str:
    return f"P{number:07}"


def write_tariffs(ledger: Ledger, book: str = "mixed") -> None:
    """Register what the book needs beside the bundled tariffs."""
    if book == "today":
        for name in ("immediate-annuity", "deferred-annuity"):
            ledger.add_tariff(_EXAMPLES / f"{name}.toml")
        basis = json.loads(ledger.tariff("immediate-annuity").definition)["basis"]
        ledger.add_tariff(Tariff.from_definition(_MONTHLY_FUND | {"basis": basis}))
        return
    basis = json.loads(ledger.tariff("open-annuity-1911").definition)["basis"]
    costs = {"acquisition": 0.03, "administration": 0.05}
    for product in _COVERS:
        definition = {"name": product, "product": product, "basis": basis, "costs": costs}
        ledger.add_tariff(Tariff.from_definition(definition))


def write_events(path: Path, policies: int, seed: int = 1, book: str = "mixed") -> None:
    rng, (kinds, draw_days, _, _) = random.Random(seed), BOOKS[book]

    def rows() -> Iterator[Row]:
        for number in range(policies):
            days = draw_days(rng)
            own = list(kinds[number % len(kinds)](rng, days))
            own[0] |= {"sex": rng.choice("mf"), "name": f"Holder {number}"}
            for day, row in zip(days, own, strict=True):
                yield {"policy": policy_name(number), "date": day, **row}

    _write(path, rows())


def write_news(path: Path, policies: int, book: str, day: date, share: float) -> None:
    """A bonus on the day for a share of the policies. The mixed book gets new members."""
    rng = random.Random(day.toordinal())
    chosen = rng.sample(range(policies), round(policies * share))
    if book == "mixed":  # its policies may have ended, or open later
        opening = _opening(rng, day, "staff-pension-1932", 22, 34) | {"sex": "f", "salary": 60_000}
        _write(path, ({"policy": f"{policy_name(n)}-{day}", "date": day} | opening for n in chosen))
        return
    bonus: Row = {"date": day, "event": "bonus", "rate": "0.01"}
    _write(path, ({"policy": policy_name(n)} | bonus for n in chosen))


def _write(path: Path, rows: Iterable[Row]) -> None:
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, COLUMNS)
        writer.writeheader()
        writer.writerows(rows)


def _spread(rng: random.Random) -> list[date]:
    days = [date(1985, 1, 1) + timedelta(rng.randrange(20 * 365))]
    while len(days) < EVENTS_IN_A_POLICY:
        days.append(days[-1] + timedelta(rng.randint(200, 600)))
    return days


def _lately(rng: random.Random) -> list[date]:
    """The eighth event is in the first half of 2020, and a third have their last one in 2021."""
    days = [date(2020, 1, 1) + timedelta(rng.randrange(180))]
    while len(days) < 8:
        days.insert(0, days[0] - timedelta(rng.randint(200, 600)))
    days.append(date(2020, 7, 1) + timedelta(rng.randrange(90)))
    return [*days, date(2020, 10, 1) + timedelta(rng.randrange(*rng.choice(_LAST_DAYS)))]


def _yearly(rng: random.Random) -> list[date]:
    """Two events on a day of 2020, and one in each year from then on."""
    first = date(2020, 1, 1) + timedelta(rng.randrange(366))
    return [first, first, *(first + timedelta(365 * years) for years in range(1, 9))]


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


def _paying_annuity(rng: random.Random, days: list[date]) -> Iterator[Row]:
    """Five deposits, in payment from late in 2020. A third waive their capital gradually."""
    yield _opening(rng, days[0], "open-annuity-1911", 45, 58)
    for refund in ("yes", "yes", *rng.choices(("yes", "no"), k=3)):
        yield {"event": "deposit", "amount": _francs(rng, 5000, 50_000), "refund": refund}
    yield {"event": "withdrawal", "amount": _francs(rng, 100, 3000)}
    first_payment = date(2020, 11, 1) + timedelta(rng.randrange(61))
    frequency = rng.choice((2, 4, 12))
    yield {"event": "declaration", "first_payment": first_payment, "frequency": frequency}
    yield {"event": "waiver", "amount": _francs(rng, 100, 3000)}
    withdrawal: Row = {"event": "withdrawal", "amount": _francs(rng, 100, 3000)}
    yield {"event": "gradual_waiver"} if rng.random() < 1 / 3 else withdrawal


def _bonuses(days: list[date]) -> Iterator[Row]:
    return ({"event": "bonus", "rate": "0.0125"} for _ in days)


def _immediate_annuity(rng: random.Random, days: list[date]) -> Iterator[Row]:
    yield _opening(rng, days[0], "immediate-annuity", 60, 80)
    terms = {"frequency": 12, "guarantee": rng.choice((0, 10))}
    yield {"event": "cover", "amount": _francs(rng, 3000, 40_000), **terms}
    yield from _bonuses(days[2:])


def _deferred_annuity(rng: random.Random, days: list[date]) -> Iterator[Row]:
    yield _opening(rng, days[0], "deferred-annuity", 30, 45)
    years = rng.choice((20, 25, 30))
    terms = {"deferral": years, "premium_term": years, "frequency": 12, "premium_frequency": 12}
    yield {"event": "cover", "amount": _francs(rng, 3000, 40_000), **terms}
    yield from _bonuses(days[2:])


def _member(rng: random.Random, days: list[date]) -> Iterator[Row]:
    salary = rng.randint(40_000, 90_000)
    yield _opening(rng, days[0], "monthly-fund", 25, 54) | {"salary": salary}
    yield {"event": "salary", "salary": salary}
    for _ in days[2:]:
        salary += rng.randint(500, 4000)
        yield {"event": "salary", "salary": salary}


def _pensioner(rng: random.Random, days: list[date]) -> Iterator[Row]:
    first_payment = days[0].replace(year=rng.randint(2012, 2019), day=1)
    balances = {"pension": _francs(rng, 9000, 60_000), "pension_kind": "old_age"}
    opening = _opening(rng, first_payment, "monthly-fund", 65, 66)
    yield opening | balances | {"event": "takeover", "first_payment": first_payment}
    yield {"event": "bonus", "rate": "0.01", "date": days[1] + timedelta(1)}
    yield from _bonuses(days[2:])


_MIXED = (_open_annuity, _staff_pension, _open_annuity, _staff_pension, _covers)
BOOKS = {
    "mixed": Book(_MIXED, _spread, 2020, 1993),
    "annuities": Book((*[_paying_annuity] * 6, _staff_pension, _covers), _lately, 2021, 2021),
    # Every policy has an event in every year: a bonus, or a salary.
    "today": Book(
        (_immediate_annuity, _member, _immediate_annuity, _pensioner, _deferred_annuity),
        *(_yearly, 2027, 2021),
    ),
}


def open_annuities(policies: int) -> list[str]:
    """Those of the mixed book."""
    return [policy_name(n) for n in range(policies) if _MIXED[n % len(_MIXED)] is _open_annuity]

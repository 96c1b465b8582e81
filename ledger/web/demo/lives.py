"""Invented people, and what happens to their policies."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from functools import partial
from random import Random
from typing import Any

from engine.events import make_event
from engine.events.records import Event
from ledger.web.demo.people import address_and_account

_GIVEN_NAMES = {
    "f": "Anna Barbara Claudia Chantal Elisabeth Esther Franziska Giulia Heidi Irène Käthi Laura "
    "Margrit Monika Nadine Regula Ruth Sandra Silvia Ursula Verena Zoé",
    "m": "Andreas Beat Bruno Christian Daniel François Hans Heinz Jürg Luca Marco Markus Martin "
    "Peter Reto René Rolf Stefan Thomas Ueli Urs Walter",
}
_SURNAMES = (
    "Aebischer Ammann Bachmann Baumann Berger Bernasconi Blanc Brunner Bühler Caduff Chappuis "
    "Egli Fankhauser Ferrari Fischer Frei Furrer Gasser Gerber Graf Hofer Hug Imhof Jost Kälin "
    "Kaufmann Koch Kunz Lehmann Lüthi Marti Meier Moser Müller Odermatt Perret Rochat Roth "
    "Schärer Schmid Stalder Steiner Suter Tanner Vogel Weber Widmer Wyss Zbinden Zürcher"
)
_YEAR = timedelta(days=365.25)
_NEW_ANNUITY_FROM = date(2012, 1, 1)
_YEARS_OF_TODAYS_TARIFFS = 5

Step = tuple[date, str, dict[str, Any]]
# The first letter of its policies, what happens to one, and how common that is.
Story = tuple[str, Callable[[Random, date, str], Iterator[Step]], int]


def invent(policies: int, today: date, rng: Random) -> Iterator[list[Event]]:
    """Each policy's events up to today. Numbers rise with the day of opening."""
    ages = sorted((rng.uniform(0.05, 34) for _ in range(policies)), reverse=True)
    for number, age in enumerate(ages, 10_001):
        opened = today - age * _YEAR
        stories = _STORIES_OF_TODAY if age < _YEARS_OF_TODAYS_TARIFFS else _EARLIER_STORIES
        letter, story, _ = rng.choices(stories, [weight for _, _, weight in stories])[0]
        sex = rng.choice("mf")
        person = person_named(rng, sex) | address_and_account(number)
        steps = sorted(story(rng, opened, sex), key=lambda step: step[0])
        steps[0][2].update(person, party=f"K-{number}", sex=sex)
        died = _death(rng, steps[0][2]["birth_date"], opened)
        ends = [day for day, kind, _ in steps if kind in ("surrender", "maturity")]
        lived = [step for step in steps if step[0] < died]
        if all(died < end for end in ends):
            lived.append((died, "death", {}))
        yield [
            make_event(kind, {"policy": f"{letter}-{number}", "date": day, **values})
            for day, kind, values in lived
            if day <= today and kind != "maturity"
        ]


def person_named(rng: Random, sex: str) -> dict[str, str]:
    name = rng.choice(_SURNAMES.split())
    return {"name": name, "first_name": rng.choice(_GIVEN_NAMES[sex].split())}


def _death(rng: Random, born: date, opened: date) -> date:
    """By Gompertz's law, given that they lived to open the policy."""
    age, modal, spread = (opened - born) / _YEAR, 85, 10.5
    reached = modal + spread * math.log(math.exp((age - modal) / spread) + rng.expovariate(1))
    return max(born + min(reached, 98) * _YEAR, opened + timedelta(days=30))


def _francs(rng: Random, typical: int, unit: int = 500) -> int:
    return max(round(rng.lognormvariate(math.log(typical), 0.5) / unit), 2) * unit


def _annuity(rng: Random, opened: date, sex: str) -> Iterator[Step]:
    def tariff(day: date) -> str:
        return "annuity-1990" if day < _NEW_ANNUITY_FROM else "annuity-2012"

    born = opened - rng.uniform(32, 60) * _YEAR
    retires = (born + rng.uniform(62, 68) * _YEAR).replace(day=1)
    declared = retires - timedelta(days=rng.randint(40, 120))
    yield opened, "open", {"tariff": tariff(opened), "birth_date": born}
    day, capital = opened, 0
    for _ in range(rng.randint(1, 6)):
        amount, refund = _francs(rng, 24_000), rng.random() < 0.6
        newer = tariff(day) if tariff(day) != tariff(opened) else None
        yield day, "deposit", {"amount": amount, "refund": refund, "tariff": newer}
        capital += amount * refund
        day += rng.uniform(1, 6) * _YEAR
        if day >= declared:
            break
    if capital and rng.random() < 0.35:
        kind = rng.choice(("withdrawal", "withdrawal", "waiver"))
        yield day, kind, {"amount": max(capital // 3000 * 1000, 500)}
    yield (
        declared,
        "declaration",
        {"first_payment": retires, "frequency": rng.choice((1, 4, 4, 12))},
    )
    if capital and rng.random() < 0.15:
        yield retires + rng.uniform(1, 5) * _YEAR, "gradual_waiver", {}


def _member(tariff: str, rng: Random, opened: date, sex: str) -> Iterator[Step]:
    born, salary = opened - rng.uniform(24, 50) * _YEAR, _francs(rng, 40_000, 100) + 25_000
    yield opened, "open", {"tariff": tariff, "birth_date": born, "salary": salary}
    last = born + 62 * _YEAR
    end = rng.choices(("surrender", "disability", None), (20, 5, 75))[0]
    if end:
        last = opened + rng.uniform(0.3, 1) * (last - opened)
        yield last, end, {}
    if rng.random() < 0.55:
        partner = {"partner_birth_date": born + rng.uniform(-4, 4) * _YEAR}
        yield opened, "partner", partner | {"partner_sex": "f" if sex == "m" else "m"}
        birth = opened + rng.uniform(1, 3) * _YEAR
        if birth < born + 41 * _YEAR:
            yield birth, "child", {"child_birth_date": birth}
    year = opened.year + rng.randint(2, 4)
    while date(year, 1, 1) < last:
        is_cut = rng.random() < 0.05
        salary = int(round(salary * (0.8 if is_cut else rng.uniform(1.02, 1.07)), -2))
        kind = "salary_decrease" if is_cut else "salary_increase"
        yield date(year, 1, 1), kind, {"salary": salary}
        year += rng.randint(3, 6)


def _endowment(
    tariff: str, frequencies: tuple[int, ...], rng: Random, opened: date, sex: str
) -> Iterator[Step]:
    born, term = opened - rng.uniform(25, 45) * _YEAR, rng.choice((20, 25, 30))
    yield opened, "open", {"tariff": tariff, "birth_date": born}
    cover = {"amount": _francs(rng, 80_000, 5000), "term": term}
    yield opened, "cover", cover | {"premium_frequency": rng.choice(frequencies)}
    if rng.random() < 0.25:
        yield opened + rng.uniform(4, 18) * _YEAR, rng.choice(("surrender", "paid_up")), {}
    yield opened + (term - 0.01) * _YEAR, "maturity", {}


def _immediate(rng: Random, opened: date, sex: str) -> Iterator[Step]:
    born = opened - rng.uniform(63, 68) * _YEAR
    yield opened, "open", {"tariff": "immediate-annuity", "birth_date": born}
    yield opened, "cover", {"amount": _francs(rng, 12_000, 600), "frequency": 12, "guarantee": 10}


def _deferred(rng: Random, opened: date, sex: str) -> Iterator[Step]:
    age = rng.randint(35, 50)
    born = opened - (age + rng.uniform(0.1, 0.9)) * _YEAR
    yield opened, "open", {"tariff": "deferred-annuity", "birth_date": born}
    cover = {"amount": _francs(rng, 6000, 600), "deferral": 65 - age}
    yield opened, "cover", cover | {"frequency": 12, "premium_frequency": 12}
    if rng.random() < 0.2:
        yield opened + rng.uniform(1, 6) * _YEAR, rng.choice(("surrender", "paid_up")), {}


def _pensioner(rng: Random, opened: date, sex: str) -> Iterator[Step]:
    """One who came with another fund."""
    born = opened - rng.uniform(67, 80) * _YEAR
    pension = {"pension": _francs(rng, 24_000, 120), "pension_kind": rng.choice(_PENSION_KINDS)}
    first = {"first_payment": (born + 65.1 * _YEAR).replace(day=1)}
    yield opened, "takeover", {"tariff": "staff-fund", "birth_date": born} | pension | first


_PENSION_KINDS = ("old_age", "old_age", "widow")
_EARLIER_STORIES: tuple[Story, ...] = (
    ("A", _annuity, 11),
    ("P", partial(_member, "staff-fund-1990"), 6),
    ("E", partial(_endowment, "endowment-2000", (1,)), 3),
)
_STORIES_OF_TODAY: tuple[Story, ...] = (
    ("A", _annuity, 4),
    ("L", _immediate, 4),
    ("L", _deferred, 4),
    ("P", partial(_member, "staff-fund"), 3),
    ("P", _pensioner, 1),
    ("E", partial(_endowment, "endowment", (1, 4, 12)), 4),
)

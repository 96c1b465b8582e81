"""What is looked up in the cached states equals the replay, to the cent and row for row."""

import random
from collections import Counter
from datetime import date, timedelta
from tempfile import TemporaryDirectory

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.calendar import to_date, to_day
from engine.events import make_event
from engine.figures.movement import movement
from engine.policy.payments import payments
from engine.policy.replay import replay
from ledger import Ledger
from ledger.store.reader import POLICIES
from ledger.valuation.look_ups import LookUp, look_ups
from tests.products.cover import histories as covers
from tests.products.cover.tariffs import COVERS, random_sold_tariff, random_tariff, tariff
from tests.support import histories as annuities
from tests.support.histories import random_amount, random_day, try_to
from tests.support.paying import OFFICE, annuitant
from tests.support.stories import events

MONTHLY = {"pension_frequency": 12, "contribution_frequency": 12, "timing": "advance"}
FUND = {"contribution_rate": 0.1, "last_contribution_age": 64, "first_pension_age": 65}
RATES = {
    "pension_rate": 0.5,
    "widow_pension_rate": 0.3,
    "orphan_pension_rate": 0.1,
    "disability_pension_rate": 0.4,
}


def open_annuity(rng, name):
    terms = {
        "capital_interest": rng.choice(["simple", "compound"]),
        "gradual_last_step": rng.choice(["full", "published"]),
        "final_payment": rng.choice(["none", "pro_rata"]),
    }
    return tariff("open_annuity", name=name, costs={"acquisition": 0.03}, **terms)


def taken_over(rng, policy, own):
    """One or two rows, perhaps with a bonus part, and perhaps dead before the takeover."""
    day, start = random_day(rng, 1984, 1985), random_day(rng, 1972, 1983)
    born = start.year - rng.choice([30, 50, 66])
    row = {"policy": policy, "date": day, "anniversary": start}
    row["bonus_part"] = rng.choice([None, 150])
    if own.product.name == "open_annuity":
        row |= {"pension": 900, "capital": rng.choice([0, 5000])}
    elif own.product.name != "staff_pension":
        row |= {"amount": 9000} | covers.random_wish(rng, own.product)
    elif born < start.year - 65:
        row |= {"pension": 9000, "pension_kind": "old_age"}
    else:
        row["salary"] = 50_000
    insured = {"tariff": own.name, "birth_date": random_day(rng, born, born), "sex": "f"}
    found = [make_event("takeover", row | insured)]
    if rng.random() < 0.3:
        found.append(make_event("takeover", row | {"layer": rng.choice([None, "B"])}))
    if rng.random() < 0.3:
        found.append(make_event("death", {"policy": policy, "date": day - timedelta(300)}))
    return found


def random_history(rng, policy, own, known, sold):
    if rng.random() < 0.25:
        found = taken_over(rng, policy, own)
        if not try_to(replay, found, known):
            return []
    elif own.product.name == "open_annuity":
        opened = annuities.opening(rng, policy, own.name, False)
        found = annuities.possible_events(rng, opened, known)
    else:
        found = covers.random_history(rng, policy, own, attempts=rng.choice([2, 8]), sold=sold)
    more = []
    for event in found:
        if event.kind in ("deposit", "cover") and rng.random() < 0.1:
            more.append(event.changed(layer=rng.choice([None, f"L{len(more)}"])))
    for _ in range(rng.choice([0, 1, 5])):
        day = rng.choice([random_day(rng, 1986, 2015), rng.choice(found).date])
        rise = rng.choice([{"rate": "0.02"}, {"amount": random_amount(rng, 900)}])
        more.append(make_event("bonus", {"policy": policy, "date": day} | rise))
    for event in more:
        if try_to(replay, [*found, event], known):
            found.append(event)
    return found


def random_book(rng, ledger, products):
    """Each policy's events as first recorded. Some have been reversed or corrected since."""
    sold = rng.random() < 0.6
    draw = random_sold_tariff if sold else random_tariff
    tariffs = [open_annuity(rng, "open"), random_tariff(rng, "staff_pension", "fund")]
    tariffs.append(tariff("staff_pension", name="monthly", **FUND | RATES | MONTHLY))
    tariffs += [draw(rng, product, product) for product in products]
    known = {each.name: ledger.add_tariff(each) for each in tariffs}.__getitem__
    chosen = [tariffs[0]] * 2 + tariffs * 2
    histories = [random_history(rng, f"P{n}", own, known, sold) for n, own in enumerate(chosen)]
    histories = [history for history in histories if history]
    for history in histories:
        try_to(ledger.record_all, history)
    for history in rng.sample(histories, 4):
        number = rng.randint(1, len(history))
        name, day = history[0].policy, history[number - 1].date + timedelta(rng.choice([0, 40]))
        if rng.random() < 0.5:
            try_to(ledger.reverse, name, number, reason="Wrong")
        else:
            try_to(ledger.correct, name, number, {"date": day}, reason="Wrong")
    return histories


def random_periods(rng, histories, count):
    """Many begin or end on the day of an event, or next to it."""
    days = [event.date for history in histories for event in history]
    for _ in range(count):
        near = rng.choice(days) + timedelta(rng.choice([-1, 0, 0, 1, -200, 365]))
        day = rng.choice([near, near, random_day(rng, 1983, 2060)])
        other = day + rng.choice([-1, 1]) * timedelta(rng.choice([0, 30, 365, 366, 1500]))
        yield min(day, other), max(day, other)


def check_period(ledger, policies, first, last, position):
    listed = ledger.payments(start=first, end=last, known_at=position)
    assert [(*row[:4], row.amount * 100) for row in listed] == [
        (policy.name, layer, to_date(day), kind, cents)
        for policy in policies
        for day, layer, kind, cents, _, _ in payments(policy, to_day(first), to_day(last))
    ]
    lines, roundings = Counter(), 0
    for policy in policies:
        if policy.first_day <= to_day(last):
            own, count = movement(policy, to_day(first), to_day(last))
            lines.update(own)
            roundings += count
    book = ledger._book
    with book.database.reading() as reader:
        parts = look_ups(book, reader, POLICIES, to_day(first), to_day(last), position)
        moved = [each for part in parts for each in part.movements(None)]
    for each in moved:
        lines.subtract(each.lines)
    assert {line: cents for line, cents in lines.items() if cents} == {}
    assert sum(each.roundings for each in moved) == roundings


def check_pay_runs(rng, ledger, histories, has_office):
    """`verify` recomputes each run, its items and their roles by the replay alone."""
    if has_office:
        ledger.people.set_office(OFFICE)
    day, lines = random_day(rng, 1983, 2005), 0
    bonus = {"date": day, "rate": "0.01"}
    ledger.pay_run(day, settled=True)
    for _ in range(6):
        day += timedelta(rng.choice([30, 365, 900]))
        lines += len(ledger.pay_run(day))
        for history in rng.sample(histories, 5):
            news = rng.choice(
                [*history, make_event("bonus", bonus | {"policy": history[0].policy})]
            )
            dated = day + timedelta(rng.choice([-99, 0, 1, 20, 400]))
            try_to(ledger.record, news.changed(date=dated), reason="Reported late")
    assert lines
    assert ledger.verify().ok


def check_book(seed, products):
    rng = random.Random(seed)
    with TemporaryDirectory() as folder, Ledger(f"{folder}/book.db") as ledger:
        histories = random_book(rng, ledger, products)
        head = ledger.seal().position
        for position in (head, ledger.seal(head - 3).position):
            policies = list(ledger._book.policies(POLICIES, position))
            for first, last in random_periods(rng, histories, 8):
                check_period(ledger, policies, first, last, position)
        check_pay_runs(rng, ledger, histories, seed % 3)


@pytest.mark.parametrize("products", [COVERS[n::4] for n in range(4)])
@settings(max_examples=4)
@given(seed=st.integers(0, 10**6))
def test_payments_and_movements_equal_the_replay(products, seed):
    check_book(seed, products)


def test_only_a_policy_whose_event_may_have_paid_is_replayed(ledger):
    for name in ("named", "plain", "raised", "topped up", "widow"):
        annuitant(ledger, name, "annuity_certain" if name == "widow" else "annuity")
    later = {
        "named": "2020-03-09 cover amount=600 frequency=12 layer=extra",
        "raised": "2020-12-31 bonus rate=0.01\n2021-01-20 bonus rate=0.01",
        "topped up": "2021-01-20 cover amount=600 frequency=12",
        "widow": "2020-06-06 death",
    }
    for name, story in later.items():
        ledger.record_all(events(story, name))
    book, position = ledger._book, ledger.seal().position
    january = to_day(date(2020, 12, 31)), to_day(date(2021, 1, 31))
    with book.database.reading() as reader:
        due, others = LookUp(book, reader, POLICIES, *january, position).payments(
            of_the_living=True
        )
        moved = list(LookUp(book, reader, POLICIES, *january, position).movements(None))
    assert others == ["topped up", "widow"]
    assert list(zip(due.policies, due.layers, due.cents, strict=True)) == [
        ("named", "2020-01-01", 100_000),
        ("named", "extra", 5000),
        ("plain", "2020-01-01", 100_000),
        ("raised", "2020-01-01", 100_000),
        ("raised", "2020-01-01+bonus", 1000),
    ]
    assert [len(each.policies) for each in moved] == [5]


def test_the_longest_period_takes_a_few_policies_at_a_time(tmp_path):
    with Ledger(tmp_path / "book.db") as ledger:
        random_book(random.Random(1), ledger, COVERS[:1])
        position = ledger.seal().position
        policies = list(ledger._book.policies(POLICIES, position))
        assert len(policies) > 4
        check_period(ledger, policies, date(1700, 1, 1), date(2299, 12, 31), position)


STARTS = """2000-01-31 deposit amount=9000 refund=yes
    2000-05-01 deposit amount=4000 refund=no
    2001-06-01 declaration first_payment=2004-03-31 frequency=12"""
COVER = "2000-01-31 cover amount=90000 term=30 premium_frequency=12"
FLOORED = {"floor_reserve": True, "costs": {"initial_of_amount": 0.05, "zillmer": "all"}}


@pytest.mark.parametrize(
    ("own", "story"),
    [
        (tariff("open_annuity"), f"{STARTS}\n2001-07-01 gradual_waiver"),
        (tariff("open_annuity"), f"{STARTS}\n2003-09-01 bonus rate=0.02"),
        (tariff("endowment", **FLOORED), COVER),
        (tariff("endowment"), f"{COVER}\n2003-09-01 bonus rate=0.02\n2003-09-01 bonus amount=70"),
    ],
    ids=["a gradual waiver", "a start beside a bonus", "a floor", "two bonuses on a day"],
)
def test_year_by_year_through_what_random_books_seldom_hold(ledger, own, story):
    ledger.add_tariff(own)
    opening = f"2000-01-31 open tariff={own.name} birth_date=1945-01-01 sex=m"
    ledger.record_all(events(f"{opening}\n{story}", "P"))
    position = ledger.seal().position
    policies = list(ledger._book.policies(POLICIES, position))
    for year in range(1999, 2016):
        check_period(ledger, policies, date(year, 12, 31), date(year + 1, 12, 31), position)

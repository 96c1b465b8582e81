"""Random tariffs and histories of today's kinds, against a simulation and against each other.

`SIMULATED_CASES=300` tries that many of each product.
"""

import os
import random
from collections import Counter, defaultdict
from datetime import date, timedelta
from decimal import Decimal
from itertools import product as pairs

import pytest

from engine.calendar import to_date, to_day
from engine.figures.movement import movement
from engine.policy.formulas import figures_of
from engine.policy.payments import payments
from ledger import Ledger
from tests.products.cover.test_random_books import signed
from tests.products.simulation import Simulation
from tests.products.simulation_cases import FUND, SIMULATED, random_case, random_later_day
from tests.support.histories import try_to

CASES = int(os.environ.get("SIMULATED_CASES", "6"))
START, END = date(1979, 1, 1), date(2030, 12, 31)


def cases(product, purpose, count=CASES):
    for number in range(count * (3 if product == FUND else 1)):
        rng = random.Random(f"{purpose} {product} {number}")
        yield rng, random_case(rng, product, f"{product}-{number}")


def told(case):
    keys = case.definition["costs"] | case.definition["terms"]
    return f"{case.tariff.name} at {case.definition['basis']['interest']}: {keys} {case.events}"


def paid(policy, first=START):
    cents = Counter()
    for payment in payments(policy, to_day(first), to_day(END)):
        cents[to_date(payment.day), payment.kind] += payment.cents
    return cents


def figure(policy, day, name="total_reserve"):
    day = to_day(day)
    held = (layer.at(day) for layer in policy.layers.values() if layer.states[0].since <= day)
    return sum(getattr(figures_of(state, day), name) for state in held)


def assert_as_simulated(cents, case, until=END):
    """Each amount is rounded to the nearest cent, and nothing else differs."""
    simulated = Simulation(case.definition, case.events, until).paid
    for key in sorted(key for key in {*cents, *simulated} if key[0] <= until):
        exact = simulated[key]
        assert abs(cents[key] - 100 * sum(exact)) <= 0.5001 * len(exact), (key, exact, told(case))


@pytest.mark.parametrize("product", SIMULATED)
def test_the_simulation_gives_the_same_payments(product):
    compared = 0
    for _, case in cases(product, "payments"):
        assert_as_simulated(cents := paid(case.replayed()), case)
        compared += len(cents)
    assert compared > CASES


def fates(own, years):
    """Each way that the lives can go in the first years: its chance, and its events."""
    paths = [(1.0, own.first, [])]
    for year in range(years):
        day, following = own.due_date(12 * year + 5), []
        for chance, lives, events in paths:
            for reached, share in own.moves(lives, year):
                happened = [{"event": "disability"}] * (lives.own != reached.own == "disabled")
                happened += [{"event": "death", "person": "partner"}] * (
                    lives.partner > reached.partner
                )
                happened += [{"event": "death"}] * (lives.alive > reached.alive)
                later = [each | {"date": day + timedelta(n)} for n, each in enumerate(happened)]
                following.append((chance * share, reached, events + later))
        paths = following
    return paths


@pytest.mark.parametrize("product", SIMULATED)
def test_the_reserves_of_all_fates_are_what_the_past_has_left(product):
    """Prospective equals retrospective: premiums less claims and costs, with their interest."""
    for rng, case in cases(product, "reserves", CASES // 2):
        opening = case.events[: 1 if product == FUND else 2]
        own = Simulation(case.definition, opening, opening[0]["date"]).contract
        amount = 100 * float(opening[-1].get("amount") or opening[0]["salary"])
        if product == FUND:
            fund = own.outgo(own.future(own.first, 0))  # the buy-in, if it could be negative
        elif own.premium_years:
            fund = -own.zillmered
        else:
            fund = own.premium * (1 - own.costs["acquisition"]) - own.initial
        years = rng.randint(1, 3 if own.first.partner else 12 - 8 * (product == FUND))
        chances = {own.first: 1.0}
        for year in range(years):
            values, chances = own.year_of(chances, year)
            fund = (fund - own.outgo(values)) / own.v

        held, day = 0.0, own.due_date(12 * years)
        for chance, _, events in fates(own, years):
            policy = case.replayed(opening)
            for count in range(len(events)):
                if policy.died is None:
                    policy = case.replayed(opening + events[: count + 1])
            held += chance * figure(policy, day, "deckungskapital")
        assert held == pytest.approx(amount * fund, abs=1e-3), (years, told(case))


@pytest.mark.parametrize("product", SIMULATED)
def test_the_movement_adds_up_between_any_two_days(product):
    for rng, case in cases(product, "movement"):
        policy, start = case.replayed(), case.events[0]["date"]
        days = [
            start - timedelta(1),
            *(random_later_day(rng, case.definition, start) for _ in range(2)),
        ]
        ends = [event["date"] for event in case.events[-2:]]
        for first, last in map(sorted, pairs(days, ends)):
            lines, roundings = movement(policy, to_day(first), to_day(last))
            moved = figure(policy, last) - figure(policy, first)
            assert abs(moved - sum(lines.values())) <= roundings / 2, (first, last, told(case))


def test_a_book_with_declared_bonuses_and_late_reports_is_run_as_simulated(tmp_path):
    rng, last = random.Random("pay-runs"), date(2005, 12, 31)
    book = [case for product in SIMULATED for _, case in cases(product, "book", max(CASES // 6, 1))]
    declared = {"event": "bonus", "date": date(1987, 7, 17), "rate": Decimal("0.01")}
    with Ledger("book.db") as ledger:
        waiting, settled = [], []
        for case in book:
            case.events[:] = [event for event in case.events if event["date"] != declared["date"]]
            ledger.add_tariff(case.tariff)
            events, known = case.recorded(policy=case.tariff.name), rng.randint(2, 4)
            ledger.record_all(events[:known])
            waiting += events[known:]
            try_to(ledger.declare_bonus, case.tariff.name, declared["date"], declared["rate"])
            raised = sorted([*case.events, declared], key=lambda event: event["date"])
            if try_to(case.replayed, raised):  # or else it lapses
                case.events[:] = raised
        for day in ("1988-02-29", "1994-12-31", "2005-06-30", str(last)):
            settled += ledger.pay_run(day)
            ledger.record_all([event for event in waiting if str(event.date) <= day])
            waiting = [event for event in waiting if str(event.date) > day]
        settled += ledger.pay_run(last)

        due = ledger.payments(start=START, end=last)
        assert signed(settled) == signed(due)
        by_policy = defaultdict(Counter)
        for row in due:
            by_policy[row.policy][row.date, row.kind] += int(100 * row.amount)
        values = {row.policy: row.total_reserve for row in ledger.value(at="1992-02-29")}
        for case in book:
            assert_as_simulated(by_policy[case.tariff.name], case, last)
            exact = figure(case.replayed(), date(1992, 2, 29))
            assert abs(100 * float(values.get(case.tariff.name, 0)) - exact) <= 1.51, told(case)

        (stronger := tmp_path / "stronger.toml").write_text("[basis]\nmortality_factor = 0.7\n")
        ledger.close("1995-12-31", basis=stronger)
        report = ledger.movement(start="1984-02-29", end="1995-12-31")
        lines = {row.line: row.amount for row in report}
        assert lines["bonuses"] > 0
        assert lines["strengthening"] > 0
        assert abs(lines["rounding"]) <= report.facts["rounding_bound_CHF"]
        assert ledger.verify().ok


def taken_over(case, cut):
    """The rows of a takeover, from the facts of the history up to the cut."""
    past = [event for event in case.events if event["date"] <= cut]
    common = {"event": "takeover", "date": cut, "anniversary": past[0]["date"]}
    row, children, bonus = {}, [], 0
    for event in past:
        if event["event"] == "child":
            children.append(common | {"child_birth_date": event["date"]})
        elif event["event"] == "disability":
            row["disabled_on"] = event["date"]
        elif event["event"] == "death":
            row["partner_died_on" if "person" in event else "died_on"] = event["date"]
        elif event["event"] == "bonus":
            bonus += event["rate"] * (row.get("amount", 0) + row.get("salary", 0) + bonus)
        else:
            row |= event
    if bonus and "amount" in row:
        row |= {"amount": row["amount"] + bonus, "bonus_part": bonus}
    elif bonus:
        row["bonus_part"] = bonus * Decimal(str(case.definition["terms"]["pension_rate"]))
    return [row | common, *children]


def with_plain_past(case, cut):
    """Without what a takeover could only state in rounded balances, or not at all."""
    kept = []
    for event in case.events:
        kind, is_past = event["event"], event["date"] <= cut
        # A takeover's bonus is stated in terms of what a healthy insured has.
        struck = any(
            e["event"] in ("death", "disability") and e["date"] <= cut for e in case.events
        )
        left_out = ("paid_up", "surrender", *["bonus"] * struck)
        is_grown = kind == "child" and (cut - event["date"]).days > 16 * 365
        if not ((is_past and kind in left_out) or is_grown):
            whole = {key: event[key] // 100 * 200 for key in ("amount", "salary") if key in event}
            kept.append(event | whole)
    return case._replace(events=kept)


@pytest.mark.parametrize("product", SIMULATED)
def test_a_takeover_in_mid_life_equals_the_full_history(product):
    compared = 0
    for rng, drawn in cases(product, "takeover"):
        cut = random_later_day(rng, drawn.definition, drawn.events[0]["date"])
        case = with_plain_past(drawn, cut)
        whole = try_to(case.replayed)
        if whole is None or not any(
            layer.at(to_day(cut)).amount for layer in whole.layers.values()
        ):
            continue
        future = [event for event in case.events if event["date"] > cut]
        moved, compared = case.replayed(taken_over(case, cut) + future), compared + 1
        ours, theirs = (paid(policy, cut + timedelta(1)) for policy in (moved, whole))
        # A fund's layers are added up in another order, which can tip an exact half cent.
        assert all(abs(ours[key] - theirs[key]) <= (product == FUND) for key in ours | theirs), (
            cut,
            told(case),
        )
        for day in (cut + timedelta(days) for days in (0, 45, 3000)):
            assert figure(moved, day) == pytest.approx(figure(whole, day), abs=1e-3), (
                cut,
                told(case),
            )
    assert compared

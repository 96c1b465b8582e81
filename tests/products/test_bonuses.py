"""The event `bonus`. Expected values are summed here from the table, or follow from a ratio."""

import random
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.calendar import to_day
from engine.events import Bonus
from engine.figures.movement import movement
from engine.items.payees import items
from engine.policy.formulas import figures_of
from engine.policy.payments import payments
from engine.policy.replay import Replay, replay
from engine.refusals import EventDoesNotFit, InvalidAmount, InvalidValue, MissingField, Refusal
from ledger import ReadOptions
from ledger.files.tariffs import bundled_tariff
from tests.products.cover.tariffs import english_17, tariff
from tests.support.stories import event, events, story

V = 1 / 1.035
BORN = "1960-01-01"
FUND = tariff(
    "staff_pension",
    contribution_rate=0.1,
    last_contribution_age=64,
    first_pension_age=65,
    pension_rate=0.5,
    widow_pension_rate=0.3,
    orphan_pension_rate=0.1,
    disability_pension_rate=0.4,
    death_benefit_rate=1,
)


def alive(age, years):
    table, chance = english_17(), 1.0
    for q in table["values"][age - table["first_age"] :][:years]:
        chance *= 1 - q
    return chance


def annuity(age):
    return sum(V**year * alive(age, year) for year in range(1, 101 - age))


def endowment(age, term):
    deaths = sum(V ** (n + 1) * (alive(age, n) - alive(age, n + 1)) for n in range(term))
    return deaths + V**term * alive(age, term)


def money(value):
    return Decimal(f"{value:.2f}")


def rows(told, start, end=None):
    return [(r.layer, r.kind, str(r.amount)) for r in told.payments(start, end or start)]


def lines(told, start, end):
    report = told.ledger.movement(start=start, end=end)
    found = {row.line: row.amount for row in report}
    assert abs(found["rounding"]) <= report.facts["rounding_bound_CHF"]
    return found


def test_a_bonus_raises_earlier_ones_too_and_costs_its_reserve():
    told = story(
        """
        2025-01-01 cover amount=12000 layer=A
        2026-01-01 bonus rate=0.02
        2027-01-01 bonus rate=0.1
        2028-01-01 bonus amount=36
        """,
        BORN,
        tariff("annuity"),
    )
    assert rows(told, "2026-01-01") == [("A", "pension", "12000.00")]
    bonuses = [r.amount for r in told.payments("2025-01-02", "2029-01-01") if r.is_bonus]
    assert bonuses == [240, 1464, 1500]
    assert told.at("2028-01-01").pension == 13500
    assert lines(told, "2026-12-31", "2027-12-31")["bonuses"] == money(1224 * annuity(67))
    steps = [s for s in told.ledger.explain("P", at="2027-01-01") if s.layer == "A+bonus"]
    assert steps[1].formula.endswith("= 240.00 + 0.1 x 12240.00")
    assert steps[1].result == 1464


def test_revaluation_and_cash_flows_count_it():
    opening = "2025-01-01 cover amount=12000\n2026-01-01 bonus rate=0.25"
    ledger = story(opening, BORN, tariff("annuity")).ledger
    at_three = sum(1.03**-year * alive(66, year) for year in range(1, 35))
    revalued = ledger.revalue(at="2026-01-01", interest_shift=-0.005)[0]
    assert revalued.revalued_reserve == money(15000 * at_three)
    assert ledger.cashflows(at="2026-01-01")[0].pensions == money(15000 * alive(66, 1))


@pytest.mark.parametrize(
    ("own", "first"),
    [
        (tariff("annuity"), "cover amount=1000"),
        (bundled_tariff("open-annuity-1911"), "takeover anniversary=2020-01-01 pension=1000"),
        (FUND, "takeover anniversary=2020-01-01 pension=1000 pension_kind=old_age"),
    ],
)
def test_thirty_bonuses_are_one_layer_and_one_row(own, first):
    person = f"tariff={own.name} birth_date=1955-01-01 sex=m"
    if own.product.name == "open_annuity":
        first += " first_payment=2021-01-01"
    text = f"2020-01-01 {first} {person}"
    if first.startswith("cover"):
        text = f"2020-01-01 open {person}\n2020-01-01 {first}"
    text += "".join(f"\n{year}-06-30 bonus rate=0.01" for year in range(2020, 2050))
    policy = replay(events(text), lambda _: own)
    paid = payments(policy, *[to_day(event("2050-01-01 death").date)] * 2)
    assert len(policy.layers) == 2
    assert [each.cents for each in paid] == [100_000, round(100_000 * (1.01**30 - 1))]


@pytest.mark.parametrize("named", ["", "layer=A"])
def test_a_surrender_pays_the_bonus_apart_and_on_the_same_terms(named):
    told = story(
        f"""
        2000-01-01 cover amount=100000 term=20 layer=A
        2004-01-01 bonus amount=5000
        2010-01-01 surrender {named}
        """,
        BORN,
        tariff("endowment", surrender_charge=0.1),
    )
    value = money(0.9 * 5000 * endowment(50, 10))
    assert rows(told, "2010-01-01")[-1] == ("A+bonus", "surrender", str(value))
    assert told.at("2010-01-01").status == "ended"
    assert lines(told, "1999-12-31", "2011-01-01")["bonuses"] == money(5000 * endowment(44, 16))


def test_a_named_layer_leaves_the_other_layers_bonus():
    told = story(
        """
        2000-01-01 cover amount=100000 term=20 layer=A
        2000-01-01 cover amount=50000 term=20 layer=B
        2004-01-01 bonus amount=3000
        2005-01-01 bonus rate=0.5 layer=B
        2006-06-01 surrender layer=A
        2007-06-01 paid_up layer=B
        """,
        BORN,
        tariff("endowment"),
    )
    assert [row[0] for row in rows(told, "2020-01-01")] == ["B", "B+bonus"]
    assert rows(told, "2020-01-01")[1][2] == "26500.00"


def test_a_conversion_turns_the_bonus_into_the_new_covers():
    told = story(
        """
        2000-01-01 cover amount=100000 term=20
        2004-01-01 bonus amount=5000
        2010-01-01 conversion term=15
        """,
        BORN,
        tariff("endowment"),
    )
    paid = told.payments("2025-01-01", "2025-01-01")
    assert abs(sum(r.amount for r in paid if not r.is_bonus) - 100_000) <= Decimal("0.01")
    bought = money(5000 * endowment(50, 10) / endowment(50, 15))
    assert [r.amount for r in paid if r.is_bonus] == [bought]
    lines(told, "2009-01-01", "2026-01-01")


def test_a_cover_that_lapses_pays_its_bonus_out():
    costs = {"initial_of_amount": 0.2, "zillmer": "all"}
    text = "2000-01-01 cover amount=100000 term=20 layer=A\n2000-01-01 bonus amount=100"
    told = story(text + "\n2001-01-01 paid_up", BORN, tariff("endowment", costs=costs))
    assert rows(told, "2001-01-01")[-1] == (
        "A+bonus",
        "surrender",
        f"{100 * endowment(41, 19):.2f}",
    )
    assert told.at("2001-01-01").status == "ended"


def test_guarantee_escalation_and_advance_hold_for_the_bonus():
    told = story(
        """
        2025-01-01 cover amount=12000 frequency=12 guarantee=3 layer=A
        2026-03-15 bonus amount=132
        2026-07-10 death
        """,
        BORN,
        tariff("annuity", timing="advance", escalation=0.1),
    )
    assert rows(told, "2026-04-01")[1] == ("A+bonus", "pension", "11.00")
    assert rows(told, "2027-12-01", "2029-01-01") == [
        ("A", "pension", "1210.00"),
        ("A+bonus", "pension", "12.10"),
    ]
    lines(told, "2024-12-31", "2026-09-17")


def test_a_refund_of_premiums_has_no_bonus():
    text = "2000-01-01 cover amount=1000 deferral=20\n2002-01-01 bonus rate=0.5\n2003-06-01 death"
    told = story(text, BORN, tariff("annuity", refund_premiums=True))
    assert [r.is_bonus for r in told.payments("2003-06-01", "2030-01-01")] == [False]


def test_the_open_annuitys_bonus_follows_a_split_and_outlasts_the_capital():
    """The paper's 875.56 a year from 1937, and a tenth more."""
    told = story("""
        1911-04-15 deposit amount=6000 refund=yes layer=A
        1920-04-15 bonus rate=0.1
        1936-06-01 declaration first_payment=1937-04-15 layer=A share=0.25
        1936-06-02 declaration first_payment=1937-04-15
        1937-04-15 withdrawal amount=all layer=A
        1938-04-15 waiver amount=all
        1939-05-01 death
    """)
    paid = {layer: amount for layer, kind, amount in rows(told, "1937-04-15") if kind == "pension"}
    assert paid == {"A": "656.67", "A+bonus": "65.67", "A/2": "218.89", "A/2+bonus": "21.89"}
    later = [str(r.amount) for r in told.payments("1938-01-01", "1945-01-01") if r.is_bonus]
    assert later == ["65.67", "21.89"] * 2
    lines(told, "1911-01-01", "1940-01-01")


def test_a_bonus_can_be_declared_after_its_layer_is_emptied():
    told = story("""
        1911-04-15 deposit amount=6000 refund=yes layer=A
        1911-05-01 bonus rate=0.1
        1911-06-01 withdrawal amount=all
        1911-07-01 declaration first_payment=1912-04-15 layer=A
    """)
    assert rows(told, "1912-04-15") == [("A+bonus", "pension", "21.00")]


def test_a_funds_survivors_get_the_bonus_apart():
    told = story(
        """
        2001-01-01 salary salary=100000
        2002-01-01 bonus rate=0.1
        2003-01-01 salary salary=120000
        2004-01-01 partner partner_birth_date=1962-01-01 partner_sex=f
        2005-01-01 child
        2010-03-01 death
        2010-06-01 bonus rate=0.5
        2012-06-01 death person=partner
        2013-06-01 bonus amount=500
        """,
        BORN,
        FUND,
        salary=80000,
        date="2000-01-01",
    )
    # The death benefit was due before the second bonus. The pensions are 0.3 and 0.1 of salary.
    assert sorted(rows(told, "2011-01-01")) == [
        ("all", "benefit", "120000.00"),
        ("all", "pension", "48000.00"),
        ("all+bonus", "benefit", "10000.00"),
        ("all+bonus", "pension", "30000.00"),
    ]
    assert rows(told, "2014-01-01") == [
        ("all", "pension", "12000.00"),
        ("all+bonus", "pension", "8000.00"),
    ]
    lines(told, "1999-12-31", "2030-01-01")
    day = to_day(date(2011, 1, 1))
    owed = items(Replay(lambda _: FUND).extend(told.ledger.policy("P").events), day, day)
    assert {item.role: cents for item, cents in owed.items() if item.layer == "all+bonus"} == {
        "beneficiary": 1_000_000,
        "partner 1962-01-01": 2_250_000,
        "child 2005-01-01": 750_000,
    }


def test_a_member_who_leaves_takes_the_bonus_apart():
    terms = {"last_contribution_age": 64, "first_pension_age": 65, "pension_rate": 0.5}
    fund = tariff("staff_pension", contribution_rate=0.1, **terms)
    text = "2002-01-01 bonus amount=700\n2010-01-01 surrender"
    told = story(text, BORN, fund, salary=80000, date="2000-01-01")
    value = 700 * V**14 * alive(50, 14) * annuity(64)
    assert rows(told, "2010-01-01")[-1] == ("all+bonus", "surrender", f"{value:.2f}")


@pytest.mark.parametrize(
    ("own", "balance", "guaranteed"),
    [
        (tariff("annuity"), "amount=1000", 900),
        (bundled_tariff("open-annuity-1911"), "pension=1000 first_payment=2021-01-01", 900),
        (FUND, "pension=1000 pension_kind=old_age", 900),
        (FUND, "pension=1000 pension_kind=widow", 900),
        (FUND, "salary=2000", 1000),
    ],
)
def test_a_takeover_brings_the_bonus_part(ledger, own, balance, guaranteed):
    ledger.add_tariff(own)
    person = f"tariff={own.name} birth_date=1958-01-01 sex=m anniversary=2020-01-01"
    taken = event(f"2025-06-30 takeover {person} {balance} bonus_part=100 old_reserve=0")
    difference = ledger.record(taken).receipt.takeovers[0].difference
    assert difference == ledger.value(at="2025-06-30")[0].total_reserve
    paid = ledger.payments(start="2026-01-01", end="2026-01-01")
    assert [(row.is_bonus, row.amount) for row in paid] == [(False, guaranteed), (True, 100)]
    moved = {
        row.line for row in ledger.movement(start="2025-01-01", end="2025-06-30") if row.amount
    }
    assert moved - {"rounding"} == {"takeovers", "closing"}
    ledger.record(event("2025-03-01 death"))
    assert not ledger.payments(start="2026-01-02", end="2030-01-01")
    assert ledger.verify().ok


@pytest.mark.parametrize(
    ("line", "refusal"),
    [
        ("2026-01-01 bonus", MissingField),
        ("2026-01-01 bonus rate=0.1 amount=5", MissingField),
        ("2026-01-01 bonus rate=2", InvalidValue),
        ("2036-01-01 bonus rate=0.1", EventDoesNotFit),
        ("2026-01-01 cover amount=5 layer=B+bonus", InvalidValue),
        ("2026-01-01 surrender layer=A+bonus", InvalidValue),
        ("2026-01-01 takeover anniversary=2020-01-01 amount=5 bonus_part=5", InvalidAmount),
    ],
)
def test_refusals(line, refusal):
    told = story("2025-01-01 cover amount=12000 term=5 layer=A", BORN, tariff("annuity"))
    with pytest.raises(refusal):
        told.then(line)


def test_a_deposit_that_overtakes_the_days_bonus_is_told():
    told = story("1911-04-15 deposit amount=6000 refund=no\n1912-04-15 bonus rate=0.1")
    recorded = told.ledger.record(event("1912-04-15 deposit amount=100 refund=no"))
    assert [warning.name for warning in recorded.warnings] == ["order_matters"]


def test_a_lists_other_rates_are_passed_over_with_its_other_columns():
    told = story("1911-04-15 deposit amount=6000 refund=yes")
    rows = ["P,1911-05-01,withdrawal,1000,80%", "P,1911-06-01,bonus,,10%"]
    Path("list.csv").write_text("\n".join(["policy,date,event,amount,Taux", *rows]))
    told.ledger.import_file("list.csv", ReadOptions(ignore_others=True))
    assert told.at("1911-06-01").pension == Decimal("192.50")


PARTNER = "partner_birth_date=1963-05-01 partner_sex=f"
FAMILY = ["death", "death person=partner", f"partner {PARTNER}", "partner separation=yes"]
EXITS = ["surrender", "paid_up", "surrender layer=A", "paid_up layer=A", *FAMILY]
SOLD = {"initial_of_premiums": 0.04, "zillmer": 0.025, "yearly_of_amount": 0.001}
CASES = [
    (
        bundled_tariff("open-annuity-1911"),
        "\n2000-01-01 deposit amount=5000 refund=yes layer=A",
        [
            *("deposit amount=900 refund=no", "withdrawal amount=all", "waiver amount=700"),
            *("gradual_waiver layer=A share=0.3", "declaration first_payment=2021-03-01", "death"),
            "declaration first_payment=2012-08-31 frequency=4 layer=A share=0.5",
        ],
    ),
    (
        FUND,
        f"salary=50000 {PARTNER}",
        [
            *("salary salary=70000", "salary salary=30000", "child", "death person=child"),
            *("disability", "paid_up", "surrender", *FAMILY),
        ],
    ),
    *(
        (
            tariff(product, costs=SOLD, **terms),
            f"{PARTNER}\n2000-01-01 cover amount=9000 premium_term=8 layer=A {shape}",
            [*EXITS, "disability", f"conversion premium_term=8 {shape}"],
        )
        for product, shape, terms in [
            ("endowment", "term=25", {"surrender_charge": [0.2, 0.1]}),
            ("term_fix", "term=25", {}),
            ("second_death", "", {}),
            ("disability_pension", "term=25", {}),
            ("disability_capital", "term=25", {}),
            ("survivor_capital", "", {}),
            ("annuity", "deferral=9 guarantee=5", {"timing": "advance", "refund_premiums": True}),
        ]
    ),
]


@settings(max_examples=150)
@given(st.sampled_from(CASES), st.integers(0, 10**6))
def test_bonuses_leave_what_is_guaranteed_alone_and_the_movement_adds_up(case, seed):
    (own, opening, possible), rng = case, random.Random(seed)
    plain = events(f"2000-01-01 open tariff={own.name} birth_date={BORN} sex=m {opening}")
    raised = plain.copy()
    for year in range(2000, 2030, 2):
        day = f"{year}-{rng.choice(['01-01', '07-17'])}"
        raised.append(
            Bonus(policy="P", date=day, rate=0.03, of_declaration=year, of_tariff=own.name)
        )
        new = event(f"{rng.choice([day, f'{year + 1}-02-28'])} {rng.choice(possible)}")
        try:
            replay([*plain, new], lambda _: own)
        except Refusal:
            continue
        plain.append(new)
        raised.append(new)
    without, policy = (Replay(lambda _: own).extend(each).policy for each in (plain, raised))
    first, last = policy.opened, to_day(event("2060-05-05 death").date)
    guaranteed = [p[:4] for p in payments(policy, first, last) if not p.layer.endswith("+bonus")]
    assert guaranteed == [p[:4] for p in payments(without, first, last)]
    for day in (to_day(plain[-1].date), last):
        moved, roundings = movement(policy, first - 1, day)
        reserve = sum(
            figures_of(state, day).total_reserve
            for layer in policy.layers.values()
            if (state := layer.at(day)).since <= day
        )
        assert abs(sum(moved.values()) - reserve) <= roundings / 2
    costs = sum(map(policy.bonuses.cost, policy.bonuses.grants)) if policy.bonuses else 0
    assert moved.get("bonuses", 0) == pytest.approx(costs, abs=0.51)

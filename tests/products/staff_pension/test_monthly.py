"""A fund that pays and collects monthly. The member is born on 1881-01-20."""

from decimal import Decimal

import pytest

from engine.products.idle_keys import require_effective
from ledger import Refusal
from ledger.quotes import quote
from tests.products.cover.checks import paid_out
from tests.products.cover.tariffs import tariff
from tests.products.staff_pension.test_fund import OLD_AGE, RISKS, WIFE
from tests.support.stories import story

MONTHLY = {"pension_frequency": 12, "contribution_frequency": 12}


def member(text="", day="1911-02-01", **terms):
    fund = tariff("staff_pension", **OLD_AGE | RISKS | MONTHLY | terms)
    return story(text, tariff=fund, date=day, salary=12_000, **WIFE)


@pytest.mark.parametrize(("timing", "first"), [("advance", "1941-02-01"), ("arrear", "1941-03-01")])
def test_the_pension_begins_where_the_contributions_end(timing, first):
    policy = member(timing=timing)
    last = policy.payments("1940-01-01", "1950-01-01", "premium")[-1]
    assert (str(last.date), last.amount) == ("1941-01-01", 100)
    assert paid_out(policy, end="1941-12-31")[0] == (first, "pension", 500)
    assert [policy.at(day).status for day in ("1941-01-31", "1941-02-01")] == [
        "active",
        "in_payment",
    ]


def test_a_rise_pays_its_contribution_up_to_the_next_due_date():
    policy = member("1915-06-16 salary_increase salary=24000")
    assert [policy.paid(day, "premium") for day in ("1915-06-16", "1915-07-01")] == [50, 200]


def test_survivors_are_paid_from_the_next_due_date():
    policy = member("1935-03-10 child\n1945-06-01 death", timing="advance")
    assert [policy.paid(day) for day in ("1945-06-01", "1945-07-01")] == [500, 250 + 50]
    # The child is 18 on the anniversary in 1954.
    assert [policy.paid(day) for day in ("1954-01-01", "1954-02-01")] == [250 + 50, 250]


def test_due_dates_can_stay_at_the_months_end():
    policy = member(day="1911-04-30", month_end=True)
    days = [str(row.date) for row in policy.payments("1912-01-01", "1912-04-30")]
    assert days == ["1912-01-31", "1912-02-29", "1912-03-31", "1912-04-30"]


def test_who_enters_with_a_pension_in_advance_is_paid_at_once():
    policy = member(day="1945-02-01", timing="advance")
    assert policy.paid("1945-02-01") == 500
    assert policy.paid("1945-02-01", "buy_in") - 500 == policy.at("1945-02-01").total_reserve


@pytest.mark.parametrize("left_out", ["pension_rate", "contribution_rate"])
def test_the_balance_age_needs_no_buy_in_with_instalments_and_costs(left_out):
    terms = OLD_AGE | MONTHLY | {"timing": "advance", "balance_age": 30, "instalments": "udd"}
    del terms[left_out]
    costs = {"acquisition": 0.03, "administration": 0.02, "yearly_of_amount": 0.004}
    fund = tariff("staff_pension", costs=costs, **terms)
    require_effective(fund)
    policy = story("", tariff=fund, date="1911-02-01", salary=10**6)
    assert policy.at("1911-02-01").deckungskapital == 0
    price = quote(fund, age=30, amount=10**6).price
    assert price.billed_premium == policy.paid("1911-02-01", "premium")
    assert abs(price.yearly_premium - 12 * price.billed_premium) <= Decimal("0.07")


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("costs.policy_fee", 10),
        ("costs.premium_tax", 0.04),
        ("costs.initial_of_amount", 0.01),
        ("costs.zillmer", "all"),
        ("costs.frequency_loading", {"12": 0.05}),
        ("terms.escalation", 0.02),
        ("terms.spread_initial_years", 5),
        ("terms.pension_frequency", 3),
        ("terms.instalments", "udd"),
    ],
)
def test_what_a_fund_does_not_take_is_refused_by_name(key, value):
    section, name = key.split(".")
    given = {"costs": {name: value}} if section == "costs" else {name: value}
    with pytest.raises(Refusal) as raised:
        require_effective(tariff("staff_pension", **OLD_AGE | given))
    assert raised.value.field == key

"""Kinkelin (1932), chapter IV, problem 4. He rounds as he goes; these are the exact values."""

from decimal import Decimal

import pytest

from engine.refusals import EventDoesNotFit, InvalidAmount, MissingField
from ledger.files.tariffs import BUNDLED
from tests.support.stories import Story, event, events, story


def member(age, text="", tariff="staff-pension-1932"):
    return story(text, f"{1899 - age}-07-01", tariff, date="1900-01-01", salary=1000)


def variant(tmp_path, terms):
    text = (BUNDLED / "staff-pension-1932.toml").read_text()
    (tmp_path / "variant.toml").write_text(text.replace("staff-pension-1932", "variant") + terms)
    return tmp_path / "variant.toml"


@pytest.mark.parametrize(("age", "buy_in"), [(25, "0.00"), (30, "113.81"), (35, "255.34")])
def test_the_pension_and_the_buy_in_at_entry(age, buy_in):
    policy = member(age)
    assert policy.at("1900-01-01").pension == Decimal("59.29")
    assert policy.paid("1900-01-01", "buy_in") == Decimal(buy_in)
    assert policy.paid("1900-01-01", "premium") == 20


def test_the_reserve_of_the_fund_of_six():
    ledger = Story().ledger
    ledger.record_all(
        event(
            f"{1925 - age}-01-01 open tariff=staff-pension-1932 sex=m salary=1000000"
            f" birth_date={1900 - age}-01-01",
            f"aged {age}",
        )
        for age in (27, 35, 47, 49, 53, 64)
    )
    (total,) = ledger.value(at="1900-01-01").totals
    assert round(total.deckungskapital / 1000, 2) == Decimal("3037.39")


def test_a_rise_pays_what_a_new_member_of_that_age_would():
    policy = member(25, "1905-01-01 salary_increase salary=2000")
    assert policy.paid("1905-01-01", "buy_in") == Decimal("113.81")
    assert policy.at("1905-01-01").pension == 2 * Decimal("59.29")
    assert policy.at("1905-01-01").status == "active"
    assert policy.at("1925-01-01").status == "in_payment"


def test_yearly_payments_are_rounded_on_the_whole_salary():
    rises = [f"1901-0{month}-01 salary_increase salary=1000.{month}0" for month in range(1, 10)]
    # 2 % of 1000.90 is 20.018, while each rise of 0.10 alone would round to nothing.
    assert member(25, "\n".join(rises)).paid("1902-01-01", "premium") == Decimal("20.02")


def test_a_flat_buy_in_leaves_the_same_reserve_and_a_shortfall(tmp_path):
    rise = "1910-01-01 salary_increase salary=2000"
    flat = member(25, tariff=variant(tmp_path, "buy_in = 0.25\n"))
    recorded = flat.ledger.record(event(rise))
    assert flat.paid("1910-01-01", "buy_in") == 250
    assert recorded.shortfall == flat.ledger.history("P")[1].shortfall == Decimal("5.34")
    assert flat.at("1912-05-05") == member(25, rise).at("1912-05-05")
    lines = flat.ledger.movement(start="1909-12-31", end="1910-12-31")
    assert {row.line: row.amount for row in lines}["flat_buy_in_shortfall"] == Decimal("5.34")


def test_entry_pays_the_actuarial_buy_in_even_on_a_flat_tariff(tmp_path):
    policy = member(30, tariff=variant(tmp_path, "buy_in = 0.25\n"))
    assert policy.paid("1900-01-01", "buy_in") == Decimal("113.81")


def test_a_negative_reserve_is_shown_and_stated_unless_the_tariff_has_a_floor(tmp_path):
    young = member(20)
    reserve = young.at("1900-01-01").deckungskapital
    assert reserve < 0
    assert young.paid("1900-01-01", "buy_in") == 0
    assert young.ledger.value(at="1900-01-01").facts["negative_deckungskapital_CHF"] == reserve
    floored = member(20, tariff=variant(tmp_path, "floor_reserve = true\n")).at("1900-01-01")
    assert (floored.deckungskapital, floored.total_reserve) == (0, 20)


def test_death_ends_the_policy_and_refunds_no_premium():
    policy = member(25, "1903-02-01 death")
    assert [row.kind for row in policy.payments("1903-01-01", "1990-01-01")] == ["premium"]
    assert policy.at("1903-02-01").status == "ended"


@pytest.mark.parametrize(
    ("line", "refusal"),
    [
        ("1925-01-01 salary_increase salary=2000", EventDoesNotFit),
        ("1905-01-01 salary_increase salary=1000", InvalidAmount),
        ("1905-01-01 deposit amount=1 refund=no", EventDoesNotFit),
    ],
)
def test_what_a_member_cannot_do(line, refusal):
    with pytest.raises(refusal):
        member(25).ledger.record_all(events(line))


def test_a_member_needs_a_salary():
    with pytest.raises(MissingField):
        story("", tariff="staff-pension-1932", date="1910-01-01")

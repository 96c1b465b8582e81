"""The open-term annuity beyond the printed examples. Expected values are worked by hand."""

from datetime import date
from decimal import Decimal

import pytest

from engine.refusals import AgeOutOfRange, EventDoesNotFit, InsufficientCapital, MissingField
from tests.support.stories import story

DEPOSIT = "1911-04-15 deposit amount=6000 refund=yes"


def layers(policy, day):
    return {row.layer: row for row in policy.ledger.policy("P").layers(date.fromisoformat(day))}


def test_anniversaries_count_from_the_origin_and_are_clamped():
    policy = story(
        """
        2020-02-29 deposit amount=1000 refund=yes
        2020-03-01 declaration first_payment=2021-02-28
        """,
        born="1980-01-01",
    )
    paid = policy.payments("2020-03-01", "2024-12-31")
    assert [str(row.date) for row in paid] == [
        "2021-02-28",
        "2022-02-28",
        "2023-02-28",
        "2024-02-28",  # due dates count from the first payment, not from the deposit
    ]
    assert {row.amount for row in paid} == {Decimal("35.00")}  # the first is a whole year

    deferred = story("2020-02-29 deposit amount=1000 refund=yes", born="1980-01-01")
    assert deferred.at("2021-02-28").capital_reserve == Decimal("1000.00")
    assert deferred.at("2024-02-28").capital_reserve == Decimal("1035.00")
    assert deferred.at("2024-02-29").capital_reserve == Decimal("1000.00")


def test_monthly_due_dates_return_to_the_31st():
    policy = story(f"{DEPOSIT}\n1912-01-01 declaration first_payment=1912-01-31 frequency=12")
    paid = policy.payments("1912-01-01", "1912-04-30")
    assert [row.date.day for row in paid] == [31, 29, 31, 30]
    # 285 days of 360 from 15 April, then twelfths of the interest of 210.
    assert [str(row.amount) for row in paid] == ["166.25", "17.50", "17.50", "17.50"]
    # 29 February to 30 March counts 31 days, but no more than one instalment accrues.
    assert policy.at("1912-03-30").capital_reserve == Decimal("6017.50")


def test_instalments_lower_the_pension_by_the_ratio_of_the_prices():
    policy = story("""
        1936-04-15 deposit amount=100000 refund=no
        1936-04-15 declaration first_payment=1936-07-15 frequency=4
    """)
    # 100000 / (13.4179 + 3/8 x 1.05/0.97)
    assert policy.at("1936-04-15").pension == Decimal("7233.89")
    assert policy.paid("1936-10-15") == Decimal("1808.47")


def test_a_half_cent_is_rounded_up():
    policy = story(f"{DEPOSIT}\n1911-12-31 withdrawal amount=3000")
    # 3000 (1 + 0.035 x 255/360) = 3074.375
    assert policy.paid("1911-12-31", "withdrawal") == Decimal("3074.38")
    assert policy.at("1911-12-31").capital_reserve == Decimal("3074.38")


def test_a_layer_declared_ahead_is_deferred_until_its_last_anniversary():
    policy = story(f"{DEPOSIT}\n1930-01-01 declaration first_payment=1937-04-15")
    assert policy.at("1936-04-14").status == "deferred"
    assert policy.at("1936-04-15").status == "in_payment"
    assert policy.paid("1937-04-15") == Decimal("875.56")


def test_withdrawals_take_from_the_oldest_deposit_first_with_its_split_parts():
    policy = story(f"""
        {DEPOSIT}
        1911-04-15 deposit amount=100 refund=yes
        1912-01-01 deposit amount=50 refund=yes layer=gift
        1913-01-01 declaration first_payment=1920-01-01 layer=1911-04-15 share=0.25
        1914-01-01 declaration first_payment=1921-01-01 layer=1911-04-15 share=0.5
        1915-04-15 withdrawal amount=6010
    """)
    assert [(row.layer, row.amount) for row in policy.payments("1915-04-15", "1915-04-15")] == [
        ("1911-04-15", 2250),
        ("1911-04-15/2", 1500),
        ("1911-04-15/3", 2250),
        ("1911-04-15-2", 10),
    ]
    assert layers(policy, "1915-04-15")["gift"].capital == 50


def test_a_split_loses_no_cent_of_capital():
    policy = story("""
        1911-04-15 deposit amount=100.01 refund=yes
        1912-01-01 declaration first_payment=1913-01-01 share=0.5
    """)
    assert sorted(row.capital for row in layers(policy, "1912-01-01").values()) == [
        Decimal("50.00"),
        Decimal("50.01"),
    ]


def test_a_share_needs_a_name_when_there_are_several_layers():
    with pytest.raises(MissingField):
        story(f"{DEPOSIT}\n{DEPOSIT}\n1912-01-01 declaration first_payment=1913-01-01 share=0.5")


def test_death_refunds_the_capital_after_that_day_s_payment_and_ends_the_policy():
    policy = story(f"""
        {DEPOSIT}
        1936-06-01 declaration first_payment=1937-04-15
        1940-04-15 death
    """)
    paid = policy.payments("1940-01-01", "1990-01-01")
    assert [(row.kind, str(row.amount)) for row in paid] == [
        ("pension", "875.56"),
        ("refund", "6000.00"),
    ]
    assert policy.at("1940-04-15")[1:] == ("ended", "CHF", *[0] * 7)


def test_within_a_day_deposits_come_first_and_death_last():
    policy = story(DEPOSIT).then("1920-04-15 death")
    policy.then("1920-04-15 withdrawal amount=1000").then("1920-04-15 deposit amount=7 refund=yes")
    paid = policy.payments("1920-04-15", "1920-04-15")
    assert [(row.kind, row.amount) for row in paid] == [
        ("deposit", 7),
        ("withdrawal", 1000),
        ("refund", 5000),
        ("refund", 7),
    ]


def test_an_undeclared_layer_starts_by_itself_after_the_latest_age():
    policy = story("1961-04-15 deposit amount=6583.50 refund=no")  # at 80, where P is 6.5835
    assert policy.at("1962-04-14").status == "deferred"
    assert policy.at("1962-04-15").status == "in_payment"
    assert policy.paid("1962-04-15") == policy.paid("1963-04-15") == 1000
    with pytest.raises(EventDoesNotFit):
        policy.then("1962-04-15 declaration first_payment=1962-06-01")


def test_an_insured_who_outlives_the_table_is_still_paid_and_valued():
    policy = story("1961-04-15 deposit amount=6583.50 refund=no")
    assert policy.paid("2001-04-15") == 1000
    figures = policy.at("2001-10-15")
    assert (figures.deckungskapital, figures.accrued_pension) == (0, 500)


@pytest.mark.parametrize(
    "late",
    [
        "1962-01-20 deposit amount=1 refund=no",
        "1950-01-01 declaration first_payment=1962-04-16",
        "1962-04-15 waiver amount=1",
        "1962-04-15 gradual_waiver",
    ],
)
def test_nothing_is_priced_past_the_latest_age(late):
    with pytest.raises(AgeOutOfRange):
        story(f"{DEPOSIT}\n{late}")


def test_a_running_gradual_waiver_goes_on_at_the_last_price():
    policy = story("""
        1961-04-15 deposit amount=100000 refund=yes
        1961-04-15 declaration first_payment=1962-04-15
        1961-04-15 gradual_waiver
    """)
    # 3500 (1 - 0.035 + 1/6.5835)
    assert policy.paid("1963-04-15") == Decimal("3909.13")


def test_no_more_than_a_named_layer_s_capital_can_be_taken():
    with pytest.raises(InsufficientCapital, match="layer small"):
        story(f"""
            {DEPOSIT}
            1912-01-01 deposit amount=5 refund=yes layer=small
            1913-01-01 waiver amount=6 layer=small
        """)

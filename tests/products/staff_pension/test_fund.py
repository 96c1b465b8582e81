"""A whole fund. The member is born on 1881-01-20, and joins at 30 with a salary of 10,000."""

from decimal import Decimal

import pytest

from ledger import Refusal
from ledger.quotes import present_values, quote
from tests.products.cover.checks import cents, paid_out, refusal_of
from tests.products.cover.closed_forms import annuity
from tests.products.cover.tariffs import tariff
from tests.support.stories import events, story

OLD_AGE = {
    "contribution_rate": 0.1,
    "last_contribution_age": 59,
    "first_pension_age": 60,
    "pension_rate": 0.5,
}
RISKS = {
    "disability_pension_rate": [0, 0, 0.3, 0.35, 0.4],
    "widow_pension_rate": 0.25,
    "orphan_pension_rate": 0.05,
    "death_benefit_rate": [0.5, 1],
}
WIFE = {"partner_birth_date": "1886-01-20", "partner_sex": "f"}


def member(text="", married=True, terms=RISKS):
    fund = tariff("staff_pension", **OLD_AGE | terms)
    return story(text, tariff=fund, date="1911-01-20", salary=10_000, **WIFE if married else {})


def lines(policy, start, end):
    report = policy.ledger.movement(start=start, end=end)
    return {row.line: row.amount for row in report}


def test_the_reserve_is_the_sum_of_its_benefits_less_the_contributions():
    fund = tariff("staff_pension", **OLD_AGE | RISKS)

    def value(name, terms=None, **asked):
        own = tariff("disability_pension", **terms or {})
        rows = present_values(own, age=40, partner_age=35, **asked)
        return next(row.value for row in rows if row.name == name)

    expected = (
        0.5 * value("annuity", deferral=19)
        + value("annuity_while_disabled", {"service_scale": [0, 0, 0.3, 0.35, 0.4]}, term=19)
        + 0.25 * value("widow_pension")
        + value("sum_on_death", {"service_scale": [0.5, 1]})
        - 0.1 * (1 + value("annuity_while_active", term=19))
    )
    assert quote(fund, age=40, partner_age=35, amount=10**6).price.entry_fee == cents(
        expected * 10**6
    )


def test_the_buy_in_for_a_rise_covers_every_benefit():
    policy = member("1915-03-01 child\n1917-05-01 child")
    before = policy.at("1921-07-20")
    policy.then("1921-07-20 salary_increase salary=15000")
    half = (before.deckungskapital + before.accrued_pension) / 2
    assert abs(policy.paid("1921-07-20", "buy_in") - half) <= 0.011
    assert (
        abs(policy.at("1921-07-20").total_reserve - before.total_reserve * Decimal("1.5")) <= 0.03
    )
    policy.then("1922-03-01 death")
    assert policy.paid("1923-01-20") == 15_000 * (25 + 5 + 5) // 100


def test_a_disability_pension_gives_way_to_the_old_age_pension():
    policy = member("1914-06-01 disability")
    assert [policy.paid(f"{year}-01-20") for year in (1914, 1915, 1940, 1941)] == [
        0,
        3500,
        3500,
        5000,
    ]
    assert policy.payments("1914-06-01", "1990-01-01", "premium") == []
    assert (policy.at("1914-06-01").status, policy.at("1914-06-01").pension) == ("in_payment", 3500)
    for line in ("salary_increase salary=20000", "surrender", "paid_up"):
        assert refusal_of(policy, f"1920-01-01 {line}")[0] == "event_does_not_fit"


def test_a_death_pays_the_benefit_the_widow_and_each_orphan_up_to_18():
    policy = member(
        "1912-01-20 child child_birth_date=1905-01-20\n1913-06-01 child\n1920-06-01 death"
    )
    assert policy.paid("1921-01-20", "benefit") == 10_000
    years = (1921, 1923, 1924, 1932, 1933)
    assert [policy.paid(f"{year}-01-20") for year in years] == [3500, 3500, 3000, 3000, 2500]
    assert policy.at("1933-01-20").total_reserve == cents(2500 * annuity(47))
    policy.then("1925-02-01 death person=partner")
    assert (policy.paid("1926-01-20"), policy.at("1932-01-20").status) == (500, "ended")


def test_a_child_may_be_born_after_the_members_death_and_may_die():
    policy = member("1920-06-01 death\n1920-12-01 child\n1920-12-01 child")
    assert policy.paid("1921-01-20") == 3500
    assert policy.then("1921-03-01 death person=child").paid("1922-01-20") == 3000
    line = "1922-01-01 death person=child child_birth_date=1919-01-01"
    assert refusal_of(policy, line) == ("event_does_not_fit", "child_birth_date")
    line = "1922-01-01 child child_birth_date=1900-01-01"
    assert refusal_of(policy, line) == ("age_out_of_range", "child_birth_date")


def test_a_marriage_and_a_separation_move_the_reserve():
    single, married = member(married=False), member()
    single.then("1921-05-01 partner partner_birth_date=1886-01-20 partner_sex=f")
    assert single.at("1921-05-01") == married.at("1921-05-01")
    married.then("1921-05-01 partner separation=yes")
    gained, freed = (
        lines(each, "1921-01-01", "1921-12-31")["family_changes"] for each in (single, married)
    )
    assert gained == -freed > 0
    assert paid_out(married.then("1925-06-01 death")) == [("1926-01-20", "benefit", 10_000)]


def test_a_late_partner_may_have_been_too_young_for_the_table_at_entry():
    policy = member("1936-06-01 partner partner_birth_date=1912-01-20 partner_sex=f", married=False)
    assert policy.then("1945-06-01 death").at("1946-01-20").total_reserve == cents(
        2500 * annuity(34)
    )


def test_a_decrease_stops_contributions_and_keeps_the_reserve():
    policy = member("1916-01-20 salary_increase salary=12000", terms={})
    before = policy.at("1921-01-20").total_reserve
    policy.then("1921-01-20 salary_decrease salary=9000")
    assert abs(policy.at("1921-01-20").total_reserve - before) <= 0.011
    assert policy.paid("1922-01-20", "premium") == 900
    bought = 3000 * (0.5 - 0.1 * annuity(40, last=19) / annuity(40, first=20))
    assert policy.paid("1941-01-20") == cents(4500 + bought)
    assert refusal_of(policy, "1925-01-01 salary_decrease salary=9000") == (
        "invalid_amount",
        "salary",
    )


def test_a_paid_up_member_keeps_a_smaller_share_of_every_benefit():
    policy = member("1915-03-01 child")
    before = policy.at("1921-07-20").total_reserve
    policy.then("1921-07-20 paid_up")
    assert abs(policy.at("1921-07-20").total_reserve - before) <= 0.02
    policy.then("1925-06-01 death")
    salary = policy.paid("1926-01-20", "benefit")
    assert 0 < salary < 10_000
    assert abs(policy.paid("1926-01-20") - salary * Decimal("0.3")) <= 0.011


def test_the_exit_settlement_is_the_reserve_or_the_members_contributions():
    policy = member()
    reserve = policy.at("1920-07-20").total_reserve
    assert (
        abs(policy.then("1920-07-20 surrender").paid("1920-07-20", "surrender") - reserve) <= 0.011
    )
    assert (policy.at("1920-07-20").status, policy.at("1920-07-20").total_reserve) == ("ended", 0)
    assert refusal_of(policy, "1921-01-01 death")[0] == "event_does_not_fit"

    terms = RISKS | {"exit_settlement": "contributions", "member_share": 0.5}
    policy = member("1920-07-20 surrender", terms=terms)
    paid_in = 10 * 1000 + policy.paid("1911-01-20", "buy_in")
    assert abs(policy.paid("1920-07-20", "surrender") - paid_in / 2) <= 0.005


def test_the_old_age_pension_may_depend_on_the_years_served():
    policy = member(terms={"pension_rate": [0.01 * years for years in range(41)]})
    assert policy.paid("1941-01-20") == 3000


def test_a_widow_and_her_orphans_are_taken_over_row_by_row():
    whole = member("1913-06-01 child\n1916-02-01 child\n1920-06-01 death")
    common = "1920-12-31 takeover anniversary=1911-01-20"
    person = "tariff=staff_pension birth_date=1881-01-20 sex=m died_on=1920-06-01"
    family = "partner_birth_date=1886-01-20 partner_sex=f child_birth_date=1913-06-01"
    rows = f"{common} {person} {family} salary=10000\n{common} child_birth_date=1916-02-01"
    whole.ledger.record_all(events(rows, "T"))
    full, taken = whole.ledger.value(at="1920-12-31")
    assert taken[1:] == full[1:]
    report = whole.ledger.movement("T", start="1920-12-30", end="1920-12-31")
    assert (
        abs(next(row.amount for row in report if row.line == "takeovers") - full.total_reserve)
        < 0.02
    )


@pytest.mark.parametrize(
    "line", ["disability", "child", "death person=partner", "partner separation=yes"]
)
def test_a_fund_without_the_benefit_refuses_its_event(line):
    assert refusal_of(member(terms={}), f"1920-01-01 {line}")[0] == "event_does_not_fit"


@pytest.mark.parametrize(
    ("terms", "field"),
    [
        ({"death_benefit_rate": 1}, "contribution_rate"),
        (OLD_AGE | {"balance_age": 25}, "pension_rate"),
        (OLD_AGE | {"widow_pension_rate": -1}, "widow_pension_rate"),
        (
            OLD_AGE | {"pension_rate": None, "balance_age": 25, "death_benefit_rate": 20},
            "contribution_rate",
        ),
    ],
)
def test_terms_that_cannot_work_are_refused(terms, field):
    with pytest.raises(Refusal) as raised:
        tariff("staff_pension", **{key: value for key, value in terms.items() if value is not None})
    assert (raised.value.name, raised.value.field) == ("invalid_tariff", f"terms.{field}")


def test_a_child_born_long_after_the_death_is_refused():
    policy = member("1920-03-01 death").then("1921-01-01 child")
    with pytest.raises(Refusal, match="too long after the death on 1920-03-01"):
        policy.then("1921-01-02 child")


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("salary_decrease salary=8000", "salary_increase salary=12000"),
        ("paid_up", "salary_increase salary=12000"),
        ("death person=partner", "partner partner_birth_date=1890-01-01 partner_sex=f"),
    ],
)
def test_an_event_that_an_earlier_one_of_its_day_would_undo_is_refused(first, second):
    first, second = f"1920-03-01 {first}", f"1920-03-01 {second}"
    for policy, text in ((member(first), second), (member(), f"{first}\n{second}")):
        with pytest.raises(Refusal, match="of the same day applies after it"):
            policy.then(text)
    assert len(member(f"{second}\n{first}").ledger.history("P")) == 3


@pytest.mark.parametrize("key", ["buy_in", "widow_pension_rate", "pension_rate"])
def test_a_percentage_written_as_a_whole_number_is_refused(key):
    with pytest.raises(Refusal, match=r"25 % is written 0\.25"):
        tariff("staff_pension", **OLD_AGE | {key: 25})

"""`analyse experience`. The insured is born on 1881-01-20."""

import random
from datetime import date, timedelta

import pytest

from engine.calendar import to_day
from engine.events import make_event
from engine.figures.experience import experience
from engine.policy.replay import replay
from engine.states.changes import Change
from tests.products.cover.checks import cents
from tests.products.cover.closed_forms import living
from tests.products.cover.histories import random_book
from tests.products.cover.tariffs import INCIDENCE, table, tariff
from tests.support.stories import events, story


def q(age):
    return 1 - living(age + 1) / living(age)


def risks(policy, start, end):
    return {row.risk: row for row in policy.ledger.experience(start=start, end=end)}


def test_parts_of_years_count_in_proportion_and_a_person_once():
    text = "1911-04-01 cover amount=10000\n1916-07-01 cover amount=5000"
    (row,) = risks(story(text, tariff=tariff("whole_life")), "1921-01-01", "1921-12-31").values()
    assert (row.years_exposed, row.actual, row.actual_claims) == (1, 0, 0)
    assert row.expected == round(q(39) / 4 + q(40) * 3 / 4, 6)
    assert row.expected_claims == cents(2500 * q(39) + 7500 * q(40) + 2500 * (q(39) + q(40)))


def test_a_death_is_counted_with_its_claim_and_exposed_to_the_years_end():
    text = "1911-01-01 cover amount=10000\n1911-01-01 cover amount=500\n1921-03-01 death"
    policy = story(text, tariff=tariff("whole_life"))
    row = risks(policy, "1921-01-01", "1922-12-31")["death"]
    assert (row.years_exposed, row.actual, row.actual_claims) == (1, 1, 10_500)
    assert risks(policy, "1921-03-01", "1921-03-01")["death"].actual == 1
    assert risks(policy, "1921-01-01", "1921-02-28")["death"].actual == 0
    assert risks(policy, "1921-03-02", "1930-01-01") == {}


def test_a_surrender_ends_the_exposure():
    policy = story(
        "1911-01-01 cover amount=1\n1911-07-01 surrender\n1911-09-01 death",
        tariff=tariff("whole_life"),
    )
    row = risks(policy, "1911-01-01", "1911-12-31")["death"]
    assert (row.years_exposed, row.actual) == (0.5, 0)


def test_disablement_and_a_partners_death_are_risks_of_their_own():
    fund = tariff(
        "staff_pension", contribution_rate=0.1, disability_pension_rate=0.4, widow_pension_rate=0.2
    )
    wife = {"partner_birth_date": "1886-01-20", "partner_sex": "f"}
    text = "1921-07-20 disability\n1921-09-01 death person=partner"
    policy = story(text, tariff=fund, date="1911-01-20", salary=10_000, **wife)
    found = risks(policy, "1921-01-20", "1922-01-19")
    assert {risk: row.actual for risk, row in found.items()} == {
        "death": 0,
        "disablement": 1,
        "partner_death": 1,
    }
    assert found["disablement"].expected_pensions == cents(4000 * INCIDENCE["values"][20])
    assert found["disablement"].actual_pensions == 4000
    assert found["partner_death"].expected == round(q(35), 6)


def test_an_open_term_annuity_claims_its_capital():
    policy = story("1911-04-15 deposit amount=6000 refund=yes\n1920-10-15 death")
    row = risks(policy, "1920-01-01", "1920-12-31")["death"]
    assert (row.actual, row.actual_claims) == (1, policy.paid("1920-10-15", "refund"))


def test_people_who_die_by_the_table_give_as_many_deaths_as_expected():
    rng, own = random.Random(3), tariff("whole_life", basis={"table": table(0, [0.1] * 120)})
    expected = actual = 0
    for _ in range(2000):
        start = date(1920, 1, 1) + timedelta(rng.randrange(365))
        years = next(n for n in range(99) if rng.random() < 0.1 or n == 98)
        died = start + timedelta(int((years + rng.random()) * 365.25))
        person = {"tariff": own.name, "birth_date": "1900-01-01", "sex": "m"}
        opened = make_event("open", {"policy": "P", "date": start, **person})
        policy = replay(
            [opened, *events(f"{start} cover amount=1\n{died} death")], {own.name: own}.get
        )
        for tally in experience(
            policy, to_day(date(1921, 1, 1)), to_day(date(1931, 1, 1))
        ).values():
            expected, actual = expected + tally.expected, actual + tally.actual
    assert actual == pytest.approx(expected, abs=3 * expected**0.5)
    assert {change for _, change in experience(policy, 0, 10**6)} == {Change.DEATH}


def test_the_command_totals_a_mixed_book(ledger, command):
    histories = random_book(random.Random(8), ledger, 13)
    period = ("--from", "1979-01-01", "--to", "2030-12-31")
    rows = command("analyse", "experience", *period, "--format", "csv").rows
    disabled = sum(event.kind == "disability" for history in histories for event in history)
    assert sum(int(row["actual"]) for row in rows if row["risk"] == "disablement") == disabled > 0
    assert max(map(len, command("analyse", "experience", *period).out.splitlines())) <= 100

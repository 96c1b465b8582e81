"""What is billed and paid under today's terms, and what is refused."""

from decimal import Decimal
from pathlib import Path

import pytest

from engine.policy.payments import bill_parts
from engine.refusals import InvalidTariff
from ledger.quotes import quote, tariff_of
from tests.products.cover.checks import paid_out, refusal_of
from tests.products.cover.test_sold import COSTS, COVER, EXITS, SULT, at_35, endowment
from tests.support.stories import Story, event, story

PARTNER = {"partner_birth_date": "1962-03-03", "partner_sex": "f"}
MONTHLY = f"{COVER} premium_frequency=12"


def sold(product, text, opening=(), **keys):
    tariff = tariff_of(product, SULT, 0.02, **keys)
    return story(text, born="1960-01-01", tariff=tariff, **dict(opening))


def paid(policy, start="2020-01-01", end="2060-01-01"):
    return [f"{day} {kind} {amount}" for day, kind, amount in paid_out(policy, start, end)]


def lines_of(policy, start, end):
    report = policy.ledger.movement(start=start, end=end)
    lines = {row.line: row.amount for row in report}
    assert abs(lines["rounding"]) <= report.facts["rounding_bound_CHF"]
    return lines


def test_fee_tax_and_initial_costs_have_lines_of_their_own():
    policy = at_35(COVER)
    lines = lines_of(policy, "2019-12-31", "2020-12-31")
    found = [str(lines[n]) for n in ("premiums", "policy_fees", "premium_tax", "initial_costs")]
    assert found == ["1139.06", "-10.00", "-43.81", "-271.31"]
    state = policy.ledger.policy("P").state
    assert bill_parts(state, "2020-07-01", 113906) == (108525, 1000, 4381)
    assert bill_parts(state, "2020-07-01", -113906) == (-108525, -1000, -4381)
    assert "policy_fees" not in lines_of(sold("endowment", COVER), "2019-12-31", "2020-12-31")


def test_a_single_premium_pays_its_initial_costs_at_once():
    policy = sold("annuity", "2025-01-01 cover amount=1000", initial_of_premiums=0.03)
    price, lines = (
        policy.paid("2025-01-01", "premium"),
        lines_of(policy, "2024-12-31", "2025-01-01"),
    )
    assert lines["initial_costs"] == pytest.approx(-price * 3 / 100, abs=Decimal("0.01"))
    assert lines["closing"] == pytest.approx(price * 97 / 100, abs=Decimal("0.01"))


def test_the_unearned_premium_runs_to_the_next_due_date():
    loading = {"frequency_loading": {12: 0.04}}
    policy = at_35(MONTHLY, **loading)
    offer = quote(endowment(**loading), age=35, term=10, amount=10000, premium_frequency=12)
    yearly, cent = offer.price.yearly_premium, Decimal("0.006")
    assert policy.at("2021-09-11").unearned_premium == pytest.approx(yearly * 20 / 360, abs=cent)
    bills = policy.payments("2020-01-01", "2040-01-01", "premium")
    assert [row.amount for row in bills] == [offer.price.billed_premium] * 120
    assert bills[0].amount == pytest.approx((yearly + 10) * Decimal("1.04") ** 2 / 12, abs=cent)


def test_a_surrender_follows_its_scale_and_collects_the_days_premium_by_default():
    policy = at_35(f"{COVER}\n2022-07-01 surrender", surrender_charge=[0.5, 0.2, 0.1, 0])
    assert policy.paid("2022-07-01", "premium") == Decimal("1139.06")
    assert policy.paid("2022-07-01", "surrender") == Decimal("2541.07")  # (1738.16 + 1085.25) 0.9


def test_a_premium_that_was_run_before_the_exit_is_claimed_back():
    policy = at_35(COVER, **EXITS)
    policy.ledger.pay_run("2021-07-31")
    run = policy.then("2021-07-01 surrender").ledger.pay_run("2021-08-31")
    assert [(row.kind, row.direction, str(row.amount)) for row in run] == [
        ("premium", "out", "1139.06"),
        ("surrender", "out", "853.05"),
    ]


def test_paid_up_may_stop_the_last_instalments_or_the_days_premium():
    policy = at_35(f"{MONTHLY}\n2030-05-15 paid_up")
    assert not policy.payments("2030-05-02", "2031-01-01", "premium")
    assert refusal_of(at_35(MONTHLY), "2030-06-01 paid_up")[0] == "event_does_not_fit"
    assert not at_35(f"{MONTHLY}\n2030-06-01 paid_up", **EXITS).paid("2030-06-01", "premium")


def test_a_refund_gives_back_the_instalments_paid_without_fee_and_tax():
    cover = "2020-01-15 cover amount=12000 deferral=5 premium_frequency=12\n2021-03-15 death"
    keys = {"refund_premiums": True, "sums_due": "at_once"}
    instalment = sold("annuity", cover, **keys).paid("2020-01-15", "premium")
    billed = sold("annuity", cover, policy_fee=60, premium_tax=0.025, **keys)
    assert paid(billed) == [f"2021-03-15 benefit {15 * instalment}"]


def test_premiums_are_refunded_in_the_first_years_and_the_sum_is_paid_later():
    cover, keys = "2020-01-01 cover amount=5000", {"refund_years": 2, "amount_steps": [0, 0, 1]}
    early = sold("whole_life", f"{cover}\n2021-12-31 death", **keys)
    assert paid(early) == [f"2022-01-01 benefit {2 * early.paid('2020-01-01', 'premium')}"]
    late = sold("whole_life", f"{cover}\n2022-01-01 death", **keys)
    assert paid(late) == ["2023-01-01 benefit 5000.00"]


def test_a_year_without_a_premium_has_no_bill():
    policy = sold("endowment", COVER, premium_steps=[0, 1], policy_fee=10)
    assert str(policy.payments("2020-01-01", "2040-01-01")[0].date) == "2021-07-01"
    assert policy.at("2020-07-01").total_reserve == 0


def test_a_pension_in_advance_with_guarantee_and_escalation():
    cover = "2025-01-01 cover amount=1200 frequency=2 guarantee=3\n2025-08-01 death"
    policy = sold("annuity", cover, timing="advance", escalation=0.1)
    assert paid(policy) == [
        f"{2025 + year}-{month}-01 pension {amount}.00"
        for year, amount in enumerate((600, 660, 726))
        for month in ("01", "07")
    ]
    row = policy.at("2026-04-01")
    assert (row.status, row.pension, row.accrued_pension) == ("in_payment", 1320, -330)
    assert policy.at("2028-01-01").status == "ended"
    assert lines_of(policy, "2024-12-31", "2028-01-01")["closing"] == 0


@pytest.mark.parametrize(("died", "payments"), [("2024-12-31", 0), ("2025-01-01", 5)])
def test_a_guarantee_needs_the_insured_to_live_at_the_start(died, payments):
    policy = sold("annuity", f"2020-01-01 cover amount=100 deferral=5 guarantee=5\n{died} death")
    assert len(paid(policy)) == payments


def test_a_death_before_the_takeover_leaves_the_guarantee():
    policy, terms = Story(), "tariff=quote birth_date=1960-01-01 sex=m anniversary=2020-04-30"
    policy.ledger.add_tariff(tariff_of("annuity", SULT, 0.02, timing="advance", month_end=True))
    policy.then(f"2022-02-15 takeover {terms} amount=1200 frequency=4 guarantee=3")
    policy.then("2020-04-30 death")
    days = [line.split()[0] for line in paid(policy)]
    assert days == ["2022-04-30", "2022-07-31", "2022-10-31", "2023-01-31"]


@pytest.mark.parametrize(
    ("month_end", "days"), [(True, "01-31 02-29 03-31 04-30"), (False, "01-28 02-28 03-28 04-28")]
)
def test_due_dates_can_stay_at_the_months_end(month_end, days):
    policy = sold("annuity", "2023-02-28 cover amount=1200 frequency=12", month_end=month_end)
    rows = policy.payments("2024-01-01", "2024-04-30")
    assert " ".join(f"{row.date:%m-%d}" for row in rows) == days
    assert rows[0].layer == "2023-02-28"


def test_the_sums_on_two_lives_and_on_a_fixed_day():
    deaths = f"{COVER}\n2022-01-01 death\n2025-01-01 death person=partner"
    assert paid(sold("first_death", deaths, PARTNER)) == ["2022-07-01 benefit 10000.00"]
    assert paid(sold("second_death", deaths, PARTNER)) == ["2025-07-01 benefit 10000.00"]
    fixed = sold("term_fix", f"{COVER}\n2022-01-01 death")
    assert paid(fixed) == ["2030-07-01 benefit 10000.00"]
    assert len(fixed.payments("2020-01-01", "2040-01-01", "premium")) == 2
    row = fixed.at("2028-07-01")
    assert (row.status, row.total_reserve) == ("active", round(10000 / Decimal("1.02") ** 2, 2))


@pytest.mark.parametrize("first, second", [("insured", "partner"), ("partner", "insured")])
def test_a_sum_on_the_second_death_runs_while_either_lives(first, second):
    widowed = sold("second_death", f"{COVER}\n2022-01-01 death person={first}", PARTNER)
    assert widowed.at("2024-01-01").status == "active"
    for_life = f"2020-07-01 cover amount=10000\n2022-01-01 death person={first}"
    past_the_table = sold("second_death", f"{for_life}\n2130-01-01 death person={second}", PARTNER)
    assert past_the_table.at("2129-01-01").status == "active"
    assert paid(past_the_table, end="2140-01-01") == ["2130-07-01 benefit 10000.00"]


def test_a_conversion_keeps_the_instalments_and_the_guarantee():
    cover = "2020-01-01 cover amount=1200 deferral=10 premium_frequency=4 guarantee=2"
    policy = sold("annuity", f"{cover}\n2022-02-01 conversion deferral=3\n2025-03-01 death")
    assert len(policy.payments("2022-02-01", "2040-01-01", "premium")) == 12
    assert policy.paid("2027-02-01") == 1200
    assert not policy.paid("2028-02-01")


def test_expected_payments_leave_out_the_instalments_that_are_past():
    policy = sold("annuity_certain", "2020-01-01 cover amount=1200 term=2 frequency=12")
    flows = policy.ledger.cashflows(at="2020-10-15")
    assert [row.pensions for row in flows] == [1200, 300]


def test_a_german_sheet_brings_instalments_and_guarantee(ledger):
    ledger.add_tariff(tariff_of("annuity", SULT, 0.02))
    Path("bestand.csv").write_text(
        "Police;Datum;Ereignis;Tarif;Geburtsdatum;Geschlecht;Vertragsbeginn;Betrag;Aufschub;"
        "Zahlweise;Beitragszahlweise;Rentengarantiezeit\n"
        "R-1;31.12.2024;Übernahme;quote;13.05.1980;w;01.04.2015;6000;30;monatlich;vierteljährlich;5\n",
        "utf-8",
    )
    ledger.import_file("bestand.csv")
    assert len(ledger.payments(start="2025-01-01", end="2025-12-31")) == 4
    ledger.record(event("2045-04-02 death", "R-1"))
    assert sum(row.amount for row in ledger.payments(start="2045-04-01", end="2099-01-01")) == 30000


def test_explain_shows_each_new_step():
    policy = at_35(MONTHLY, frequency_loading={"12": 0.04}, **EXITS)
    text = "\n".join(row.formula for row in policy.ledger.explain("P", at="2021-09-11"))
    for part in (
        "initial_of_premiums 0.04",
        "- (0.04 x 10 + 0 x 1))",
        "min(I, 0.025 x 10 x G)",
        "value of the yearly costs",
        "+ 10.00) x 1.04 x 1.04 / 12",
        "x 20/360",
    ):
        assert part in text
    steps = policy.then("2022-07-01 surrender").ledger.explain("P", at="2022-07-01")
    assert any("Z (1 - t/5)" in row.formula and "x 0.6) x 0.9" in row.formula for row in steps)


@pytest.mark.parametrize(
    ("product", "keys", "fields", "field"),
    [
        ("annuity", {}, "premium_frequency=12", "premium_frequency"),
        ("annuity", {}, "term=5 guarantee=6", "guarantee"),
        ("annuity_certain", {}, "term=5 guarantee=2", "guarantee"),
        ("endowment", {}, "term=5 guarantee=2", "guarantee"),
        ("whole_life", COSTS, "", "premium_term"),
        ("term", {"premium_steps": [0, 0, 1]}, "term=5 premium_term=2", "premium_term"),
        ("term", {"initial_of_first_premium": 2}, "term=1", None),
    ],
)
def test_a_cover_that_cannot_be_is_refused(product, keys, fields, field):
    policy = sold(product, "", {"date": "2020-01-01"}, **keys)
    assert refusal_of(policy, f"2020-01-01 cover amount=100 {fields}")[1] == field


@pytest.mark.parametrize(
    ("product", "key", "value", "others"),
    [
        *(("open_annuity", key, COSTS[key], {}) for key in COSTS if key != "acquisition"),
        ("open_annuity", "timing", "advance", {}),
        ("open_annuity", "month_end", True, {}),
        ("open_annuity", "escalation", 0.01, {}),
        ("survivor_pension", "escalation", 0.01, {}),
        ("annuity", "final_payment", "full", {"timing": "advance"}),
        ("term", "refund_years", 3, {"refund_premiums": False}),
        ("term", "amount_steps", [0, 0], {}),
        ("term", "premium_steps", 0, {}),
        ("term", "zillmer", "most", {}),
        ("term", "zillmer", 2.5, {}),
        ("term", "policy_fee", 0.001, {}),
        ("term", "frequency_loading", {"3": 0.02}, {}),
        ("term", "frequency_loading", 0.02, {}),
    ],
)
def test_a_tariff_that_cannot_be_is_refused_by_name(product, key, value, others):
    with pytest.raises(InvalidTariff) as caught:
        tariff_of(product, SULT, 0.02, **{key: value}, **others)
    assert caught.value.field.split(".")[1] == key

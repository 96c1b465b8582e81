"""Pensions in payment, taken over by their amount on 2025-12-31."""

from datetime import date
from decimal import Decimal

import openpyxl
import pytest

from ledger import Refusal
from tests.products.cover.checks import paid_out, refusal_of
from tests.products.cover.tariffs import tariff
from tests.support.stories import Story, event, story

TERMS = {
    "contribution_rate": 0.15,
    "last_contribution_age": 64,
    "first_pension_age": 65,
    "pension_rate": 0.5,
    "disability_pension_rate": 0.4,
    "widow_pension_rate": 0.3,
    "orphan_pension_rate": 0.1,
    "pension_frequency": 12,
    "contribution_frequency": 12,
    "timing": "advance",
}
WIFE = "partner_birth_date=1955-05-05 partner_sex=f"
KINDS = {
    "old_age": "birth_date=1950-02-11 first_payment=2015-03-01",
    "disability": "birth_date=1970-02-11 first_payment=2015-03-01",
    "widow": "birth_date=1944-09-23 first_payment=2018-07-01",
    "orphan": "birth_date=2020-09-23 first_payment=2020-07-01",
}


def fund(basis=None, **terms):
    return tariff("staff_pension", basis=basis, name="fund", **TERMS | terms)


def pensioner(kind, more="", later="", facts=None, own=None):
    told = Story()
    told.ledger.add_tariff(own or fund())
    row = f"2025-12-31 takeover tariff=fund sex=m pension=12000 pension_kind={kind}"
    return told.then(f"{row} {facts or KINDS[kind]} {more}\n{later}")


def months(policy, *days):
    return [policy.paid(day) for day in days]


@pytest.mark.parametrize("kind", KINDS)
def test_it_is_paid_valued_and_explained_until_a_death(kind):
    policy = pensioner(kind)
    ledger, now = policy.ledger, policy.at("2025-12-31")
    assert (now.status, now.pension) == ("in_payment", 12_000)
    assert paid_out(policy, end="2026-02-28") == [
        (f"2026-0{n}-01", "pension", 1000) for n in (1, 2)
    ]
    told = " ".join(step.formula for step in ledger.explain("P", at="2026-01-31"))
    assert f"pension of 12000.00 ({kind})" in told
    assert "dead" not in told
    ledger.close("2025-12-31")

    policy.then("2026-03-01 death")
    assert months(policy, "2026-03-01", "2026-04-01") == [1000, 0]
    assert (policy.at("2026-03-01").status, policy.at("2026-03-01").total_reserve) == ("ended", 0)
    lines = {row.line: row.amount for row in ledger.movement(start="2025-12-30", end="2026-12-31")}
    assert lines["pensions"] == -3000
    assert abs(lines["takeovers"] - now.total_reserve) <= Decimal("0.01")  # two figures are rounded
    assert abs(lines["rounding"]) <= Decimal("0.05")
    assert ledger.verify().ok


@pytest.mark.parametrize("kind", KINDS)
def test_the_analyses_know_it(kind):
    policy = pensioner(kind, later="2026-06-15 death")
    ledger, day = policy.ledger, "2026-01-01"
    for shift in (0, -0.01):
        other = fund({"interest": 0.035 + shift})
        revalued = ledger.revalue(at=day, interest_shift=shift)[0]
        assert revalued.revalued_reserve == pensioner(kind, own=other).at(day).total_reserve
    first_year = ledger.cashflows(at=day)[0]
    assert 9000 < first_year.pensions <= 12_000
    deaths = {row.risk: row.actual for row in ledger.experience(start=day, end="2026-12-31")}
    counted = {"widow": {"partner_death"}, "orphan": set()}.get(kind, {"death"})
    assert {risk for risk, count in deaths.items() if count} == counted


@pytest.mark.parametrize("kind", KINDS)
def test_a_death_before_the_takeover_states_what_was_paid_too_much(kind):
    policy = pensioner(kind)
    receipt = policy.ledger.record(event("2025-10-20 death"))
    assert "CHF 2,000.00 of pension too much" in str(receipt.warnings[0])
    assert paid_out(policy, end="2030-01-01") == []
    assert policy.at("2025-12-31").total_reserve == 0


@pytest.mark.parametrize("kind", KINDS)
def test_it_has_bonuses_of_before_and_after_the_takeover(kind):
    policy = pensioner(kind, "bonus_part=1200", "2026-01-15 bonus rate=0.02\n2026-03-10 death")
    february = {row.layer: row.amount for row in policy.payments("2026-02-01", "2026-02-01")}
    assert february == {"all": 900, "all+bonus": 120}
    assert (policy.paid("2026-04-01"), policy.at("2026-03-10").total_reserve) == (0, 0)
    lines = policy.ledger.movement(start="2025-12-30", end="2026-12-31")
    assert abs(next(row.amount for row in lines if row.line == "rounding")) <= Decimal("0.05")


def test_a_pensioners_family_gets_its_pensions_in_the_tariffs_proportions():
    child = "2025-12-31 takeover anniversary=2015-03-01 child_birth_date=2012-06-01"
    policy = pensioner("old_age", WIFE, f"{child}\n2026-02-10 child\n2027-05-20 death")
    assert months(policy, "2027-05-01", "2027-06-01", "2031-03-01") == [1000, 600 + 400, 600 + 200]
    assert months(policy.then("2032-01-15 death person=partner"), "2032-02-01") == [200]


def test_a_disability_pension_gives_way_to_the_old_age_pension():
    policy = pensioner("disability", WIFE)
    assert months(policy, "2035-02-01", "2035-03-01") == [1000, 1250]
    assert months(policy.then("2030-01-15 death"), "2030-02-01") == [750]
    retired = pensioner("disability", facts=KINDS["old_age"])
    assert months(retired, "2026-01-01", "2040-01-01") == [1000, 1000]


def test_an_orphans_pension_ends_by_itself():
    policy = pensioner("orphan")
    assert months(policy, "2039-06-01", "2039-07-01") == [1000, 0]
    assert policy.at("2039-07-01").status == "ended"


@pytest.mark.parametrize(
    "facts",
    [
        "birth_date=1967-02-11 first_payment=2025-03-01",
        "birth_date=1923-02-11 first_payment=1983-03-01",
        "birth_date=1960-12-11 first_payment=2026-01-01",
        "birth_date=1950-02-11 first_payment=2015-03-01 anniversary=1975-08-01 frequency=12",
    ],
)
def test_it_may_have_begun_early_long_ago_or_with_the_next_payment(facts):
    policy = pensioner("old_age", facts=facts)
    assert months(policy, "2026-01-01", "2026-02-01", "2033-05-01") == [1000] * 3
    assert policy.at("2025-12-31").status == "in_payment"
    for line in ("salary salary=50000", "surrender", "paid_up", "disability"):
        assert refusal_of(policy, f"2026-01-15 {line}")[0] == "event_does_not_fit"


@pytest.mark.parametrize("terms", [{}, {"timing": "arrear", "final_payment": "pro_rata"}])
@pytest.mark.parametrize(
    ("kind", "history", "facts"),
    [
        ("old_age", "", f"birth_date=1950-02-11 pension=30000 sex=m {WIFE}"),
        (
            "disability",
            "2001-07-07 disability",
            f"birth_date=1965-02-11 pension=24000 sex=m {WIFE}",
        ),
        ("widow", "2019-07-07 death", "birth_date=1955-05-05 pension=18000 sex=f"),
        (
            "orphan",
            "2015-01-09 child\n2016-01-01 death person=partner\n2019-07-07 death",
            "birth_date=2015-01-09 pension=6000 sex=f",
        ),
    ],
)
def test_it_goes_on_like_the_full_history(kind, history, facts, terms):
    own, born = fund(**terms), "1965-02-11" if kind == "disability" else "1950-02-11"
    opening = {"date": "1990-04-01", "salary": 60_000, "partner_birth_date": "1955-05-05"}
    whole = story(history, born, own, partner_sex="f", **opening)
    moved = pensioner(kind, facts=f"{facts} anniversary=1990-04-01", own=own)
    whose = {"widow": "partner", "orphan": "child"}.get(kind, "insured")
    whole.then(f"2031-08-17 death person={whose}")
    moved.then("2031-08-17 death")
    assert paid_out(moved, "2026-01-01", "2050-01-01") == paid_out(
        whole, "2026-01-01", "2050-01-01"
    )
    for day in ("2025-12-31", "2028-02-29", "2031-08-17"):
        assert moved.at(day).total_reserve == whole.at(day).total_reserve


@pytest.mark.parametrize(
    ("kind", "more", "field"),
    [
        ("old_age", "salary=50000", "salary"),
        ("old_age", "died_on=2020-01-01", "died_on"),
        ("old_age", "frequency=4", "frequency"),
        ("old_age", "pension=0", "pension"),
        ("old_age", "anniversary=1980-01-15", "first_payment"),
        ("old_age", "first_payment=2026-03-01", "first_payment"),
        ("widow", WIFE, "partner_birth_date"),
        ("widow", "child_birth_date=2015-01-01", "child_birth_date"),
        ("orphan", "birth_date=2001-01-01", "birth_date"),
    ],
)
def test_a_row_that_cannot_be_is_refused(kind, more, field):
    with pytest.raises(Refusal) as raised:
        pensioner(kind, more)
    assert raised.value.field == field


def test_a_pension_needs_its_kind_and_a_survivor_has_no_family():
    policy = pensioner("widow")
    row = "2025-12-31 takeover tariff=fund sex=m birth_date=1950-01-01 pension=100"
    for more, field in (("anniversary=2015-01-01", "pension_kind"), ("", "anniversary")):
        with pytest.raises(Refusal) as raised:
            policy.ledger.record(event(f"{row} {more}", "Q"))
        assert (raised.value.name, raised.value.field) == ("missing_field", field)
    for line in ("child", f"partner {WIFE}", "death person=partner"):
        assert refusal_of(policy, f"2026-01-15 {line}")[0] == "event_does_not_fit"


def test_an_offices_list_of_pensioners_goes_in_with_options_alone(command, ledger):
    book = openpyxl.Workbook()
    rows = [
        ["Rentenbezüger per 31.12.2025"],
        [],
        [
            "Rentner-Nr.",
            "Anrede",
            "Name",
            "Geburtsdatum",
            "Rentenart",
            "Rentenbeginn",
            "Monatsrente",
            "IBAN",
        ],
        [71, "Herr", "Amrein", date(1949, 4, 2), "Altersrente", date(2014, 5, 1), 3000],
        [72, "Frau", "Bösch", date(1946, 7, 30), "Ehegattenrente", date(2019, 2, 1), 1110.5],
        [73, "Frau", "Camenzind", date(1971, 1, 9), "Invalidenrente", date(2021, 9, 1), 1000],
        [74, "Herr", "Dubs", date(2017, 3, 3), "Waisenrente", date(2023, 11, 1), 350],
        ["Total", *[None] * 5, 5460.5],
    ]
    for row in rows:
        book.active.append(row)
    book.save("pensioners.xlsx")
    ledger.add_tariff(fund())
    given = ("event=takeover", "date=2025-12-31", "tariff=fund")
    options = [word for pair in given for word in ("--set", pair)]
    command(
        "import", "pensioners.xlsx", *options, "--unit", "Monatsrente=monthly", "--ignore-others"
    )
    for month in ("01", "02"):
        due = ledger.payments(start=f"2026-{month}-01", end=f"2026-{month}-28")
        assert sum(row.amount for row in due) == Decimal("5460.50")

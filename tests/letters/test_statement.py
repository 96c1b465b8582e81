import random
from dataclasses import asdict
from datetime import date

import pytest

from ledger import Ledger
from tests.letters.book import (
    END,
    OFFICE,
    annuitant,
    by_party,
    holder,
    lines,
    member,
    pay,
    reasons,
    saver,
)
from tests.products.cover.tariffs import COVERS, tariff
from tests.support import paying
from tests.support.histories import random_book
from tests.support.stories import event, events


def statement(ledger, party, at=END):
    return by_party(ledger.letters.statements(at=at))[party]


def test_a_member_is_told_salary_retirement_each_benefit_and_the_exit_value(ledger):
    ledger.people.set_office(OFFICE)
    member(ledger)
    ledger.record(event("2026-01-01 salary_increase salary=90000", "M"))
    ledger.pay_run(END, settled=True)
    run = ledger.letters.statements(at=END)
    (letter,) = run.data()
    facts = dict(letter["facts"])
    assert (facts["Insured salary"], facts["Retirement date"]) == (
        "CHF 72,000.00",
        "1 January 2036",
    )
    said = {line["text"]: line["amount"] for line in letter["tables"][0]["lines"]}
    exit_value = said.pop("Exit value, had you left on 31 December 2025")
    assert said == {
        "Old-age pension from 1 January 2036, a year": "36,000.00",
        "Yearly pension if you become disabled": "24,480.00",  # 34 % after 24 years
        "On your death: yearly pension for your partner": "18,000.00",
        "On your death: yearly pension for each child": "3,600.00",
        "On your death: single sum": "72,000.00",
    }
    assert lines(letter)["Contributions due"] == "8,640.00"

    ledger.reverse("M", 5, reason="He left")
    ledger.record(event("2025-12-31 surrender", "M"))
    (paid,) = ledger.payments("M", start=END, end=END)
    assert exit_value == f"{paid.amount:,}"


def test_the_disability_pension_that_is_promised_is_the_one_that_is_paid(books):
    member(books)
    books.record(event("2025-12-31 disability", "M"))
    books.pay_run(END, settled=True)
    assert books.payments("M", start="2026-02-01", end="2026-02-01")[0].amount == 24_480 / 12
    said = lines(statement(books, "Member", "2026-12-31"))
    assert said["Disability pension, a year"] == "24,480.00"


def test_after_a_death_each_survivor_is_told_their_own_and_the_dead_nothing(books):
    member(books)
    books.record(event("2025-06-15 death", "M"))
    books.pay_run(END, settled=True)
    run = books.letters.statements(at=END)
    assert reasons(run) == {("M", "Member"): "dead", ("M", None): "no_person"}  # the beneficiary
    widow, child = (lines(by_party(run)[party]) for party in ("Widow", "Child"))
    assert widow["Surviving partner's pension, a year"] == "18,000.00"
    assert child["Orphan's pension, a year"] == "3,600.00"
    assert (widow["Pensions due"], child["Pensions due"]) == ("9,000.00", "1,800.00")
    assert "Contributions due" not in widow
    # Nor for a day on which he lived.
    assert not books.letters.statements(at="2024-12-31").letters


def test_what_is_only_due_is_not_called_paid(books, tmp_path):
    annuitant(books)
    books.pay_run("2025-10-31", settled=True)
    books.pay_run("2025-11-30")
    said = lines(statement(books, "Keller"))
    assert (said["Pensions due"], said["Paid out in this period"]) == ("12,000.00", "10,000.00")
    assert said["Due, and not yet paid out"] == "2,000.00"
    pay(books, tmp_path, "2025-12-02")
    said = lines(statement(books, "Keller"))
    assert said["Paid out in this period"] == "11,000.00"
    assert said["Due, and not yet paid out"] == "1,000.00"


@pytest.mark.parametrize("is_run", [False, True])
def test_what_is_to_be_reclaimed_is_stated(books, is_run):
    annuitant(books)
    books.pay_run("2025-12-01", settled=True)
    books.record(event("2025-09-15 death", "A"))
    if is_run:
        books.pay_run("2026-01-31")
    (sheet,) = books.letters.sheets("A", at=END)
    assert lines(asdict(sheet)) == {
        "Pensions due": "9,000.00",
        "Paid out in this period": "12,000.00",
        "Paid too much, and to be paid back": "3,000.00",
    }


def test_a_premium_is_no_benefit_and_a_bonus_is_shown_apart(books):
    saver(books)
    books.record(event("2024-12-31 bonus rate=0.02", "E"))
    books.pay_run("2024-12-31", settled=True)
    benefits, *others = statement(books, "Saver")["tables"]
    said = lines({"tables": [benefits]})
    assert said["Sum on death"] == said["Sum payable on 1 March 2045"] == "102,000.00"
    assert said["of which from bonuses"] == "2,000.00"
    assert "remium" not in str(benefits)
    premium = books.payments("E", start="2025-03-01", end="2025-03-01")[0].amount
    assert lines({"tables": others}) == dict.fromkeys(
        ("Premiums due", "Due, and not yet received", "Next premium, due on 1 March 2026"),
        f"{premium:,}",
    )


@pytest.mark.parametrize("product", COVERS)
def test_every_cover_states_its_amount(books, product):
    books.add_tariff(tariff(product))
    term = "" if product == "whole_life" else "term=20"
    story = f"""
        2020-01-01 open tariff={product} birth_date=1980-01-01 sex=m partner_birth_date=1981-01-01 partner_sex=f
        2020-01-01 cover amount=7000 {term}
    """  # noqa: E501
    books.record_all(events(story, "C"))
    (sheet,) = books.letters.sheets("C", at=END)
    assert sheet.tables[0].lines[0].amount == "7,000.00"
    books.record(event("2025-06-01 death", "C"))
    for sheet in books.letters.sheets("C", at=END):
        assert ("Died on", "1 June 2025") in sheet.facts
        assert "estate" not in sheet.introduction or "Your benefits" not in str(sheet)


def test_runs_from_before_the_office_count_as_paid(tmp_path):
    with Ledger(tmp_path / "early.db") as ledger:
        paying.annuitant(ledger, "A")
        (sheet,) = ledger.letters.sheets("A", at=END)
        assert "Paid out in this period" not in lines(asdict(sheet))
        ledger.pay_run("2025-06-30")
        (sheet,) = ledger.letters.sheets("A", at=END)
        assert lines(asdict(sheet))["Paid out in this period"] == "6,000.00"


def test_a_run_says_whom_it_leaves_out(books):
    for policy in "ABCD":
        paying.annuitant(books, policy)
    holder(books, "Homeless", "A", postcode="")
    holder(books, "Twice", "C")
    books.people.link("D", "insured", "Twice")
    books.record(event("2025-12-01 death", "D"))
    books.pay_run(END, settled=True)
    for policy in "EF":
        annuitant(books, policy, f"New{policy}")
        books.pay_run(END, dry_run=policy == "F")
    run = books.letters.statements(at=END)
    assert not run.letters
    assert reasons(run) == {
        ("A", "Homeless"): "no_address",
        ("B", None): "no_person",
        ("C", "Twice"): "dead",
        ("D", "Twice"): "dead",
        ("E", "NewE"): "unconfirmed",
        ("F", "NewF"): "no_pay_run",
    }


def test_a_proof_of_life_is_asked_once_of_each_who_draws_a_life_pension(books):
    annuitant(books)
    paying.annuitant(books, "B")
    books.people.link("B", "insured", "Keller")
    paying.annuitant(books, "C", "annuity_certain")
    holder(books, "Certain", "C")
    saver(books)
    member(books)
    books.record(event("2025-06-15 death", "M"))
    run = books.letters.proofs_of_life(date=END)
    assert [line.party for line in run.letters] == ["Keller", "Child", "Widow"]
    assert "30 January 2026" in by_party(run)["Widow"]["introduction"]
    assert reasons(books.letters.proofs_of_life("E")) == {("E", "Saver"): "nothing"}
    assert [line.party for line in books.letters.proofs_of_life(party="Widow").letters] == ["Widow"]


@pytest.mark.parametrize("seed", range(3))
def test_in_random_histories_what_is_called_due_is_what_falls_due(books, seed):
    random_book(random.Random(seed), books)
    labels = {"pension": "Pensions due", "deposit": "Deposits", "withdrawal": "Withdrawals due"}
    compared = 0
    for policy in {row.policy for row in books.value(at=END)}:
        for year in {each.date.year + 1 for each in books.policy(policy).events}:
            at = date(year, 6, 30)
            said = [lines(asdict(sheet)) for sheet in books.letters.sheets(policy, at=at)]
            due = books.payments(policy, start=date(year - 1, 7, 1), end=at)
            for kind, label in labels.items():
                cents = sum(
                    int(own.get(label, "0").replace(",", "").replace(".", "")) for own in said
                )
                assert cents == 100 * sum(each.amount for each in due if each.kind == kind)
                compared += bool(cents)
    assert compared

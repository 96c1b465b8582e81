"""Orders on their worst days. It is 20 February 2026, and 2025 was settled outside."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from ledger import Ledger, Refusal
from ledger.files.bank import orders as bank_orders
from ledger.money import order_files
from tests.products.cover.tariffs import tariff
from tests.support.bank import iban, sent
from tests.support.database import contents, sql
from tests.support.paying import (
    OFFICE,
    WIDOW,
    account,
    annuitant,
    left_out,
    open_sums,
    ordered,
    person,
    set_clock,
)
from tests.support.stories import event, events

DAY = "2026-02-25"
ORDER = "order", "--date", DAY, "--output", "order.xml"
on_one_database = pytest.mark.parametrize("database_kind", ["sqlite"])


@pytest.fixture
def office(ledger, monkeypatch):
    set_clock(monkeypatch, "2026-02-20")
    ledger.people.set_office(OFFICE)
    return ledger


def paying(ledger, product="annuity", **options):
    """Hans is owed 1,000 for each of January and February."""
    annuitant(ledger, "P", product, **options)
    person(ledger, "Hans", P="insured")
    ledger.pay_run("2025-12-31", settled=True)
    ledger.pay_run("2026-02-28")
    return ledger


def test_an_order_run_twice_pays_once_and_its_file_stays(office, command):
    paying(office)
    assert "Recorded order 1 with 1 payment: CHF 2,000.00" in command(*ORDER).err
    file, seal = Path("order.xml").read_bytes(), office.seal()
    assert [(each.name, each.iban, each.amount, each.date) for each in sent(file)] == [
        ("Hans", account("Hans"), "2000.00", DAY)
    ]
    again = command(*ORDER)
    assert (again.code, office.seal(), Path("order.xml").read_bytes()) == (0, seal, file)
    assert "order.xml holds order 1" in again.err
    assert open_sums(office) == {("Hans", "ordered"): 2000}
    assert office.verify().ok


def test_an_order_cut_off_before_its_file_is_written_again(office, command, monkeypatch):
    paying(office)
    meant = []

    def die(_, files):
        meant.extend(files)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(order_files, "write", die)
        office.money.order(DAY, "order.xml")
    assert "order --show 1 --output order.xml" in command(*ORDER).err
    assert not Path("order.xml").exists()
    office.people.change("Hans", {"iban": iban(77), "town": "Biel"})
    office.people.set_office(OFFICE | {"name": "Another name"})
    assert command("order", "--show", 1, "--output", "order.xml").code == 0
    assert [Path("order.xml").read_bytes()] == meant


@on_one_database
def test_a_file_that_cannot_be_written_says_that_the_order_is_recorded(office):
    with pytest.raises(Refusal, match=r"order 1 is recorded.*order_file_missing"):
        paying(office).money.order(DAY, "no such folder/order.xml")
    assert len(office.money.orders()) == 1


def test_two_clerks_at_once_make_one_order(office, location):
    paying(office)

    def order(name):
        with Ledger(location, user=name) as own:
            return own.money.order(DAY, f"{name}.xml").number

    with ThreadPoolExecutor(4) as clerks:
        assert sorted(filter(None, clerks.map(order, "abcd"))) == [1]
    assert len(list(Path().glob("*.xml"))) == 1


def test_an_order_holds_no_name_or_account(office, location):
    annuitant(office, "P")
    person(office, "M-1", P="insured", name="Quirinus")
    office.pay_run("2025-12-31", settled=True)
    office.pay_run("2026-02-28")
    assert ordered(office, DAY) == {"Quirinus": "2000.00"}
    lasting = str({name: rows for name, rows in contents(location).items() if name != "texts"})
    assert "Quirinus" not in lasting and account("M-1") not in lasting
    assert sql(location, "SELECT 1 FROM texts WHERE content LIKE ?", "%Quirinus%")


@on_one_database
def test_an_account_changed_the_day_before_is_used_and_named(office):
    ordered(paying(office), DAY)
    office.pay_run("2026-03-31")
    office.people.change("Hans", {"iban": iban(77)})
    result = office.money.order(DAY, "march.xml")
    assert [each.iban for each in sent(Path("march.xml").read_bytes())] == [iban(77)]
    assert set(result.warnings.counts) == {"account_changed", "sum_changed"}


def test_a_death_after_the_order_is_claimed_from_the_dead_and_the_widow_is_paid_in_full(office):
    paying(office, "last_survivor_annuity", wife=True)
    ordered(office, DAY)
    office.record(event("2026-01-15 death"))
    # The run's line for February stays as it is, but its payee does not.
    assert [line.date.month for line in office.pay_run("2026-03-31")] == [3]
    assert left_out(office, DAY) == {(None, "no_person"): "2000.00"}
    person(office, "Vreni", P=WIDOW)
    assert ordered(office, DAY) == {"Vreni": "2000.00"}
    assert open_sums(office) == {
        ("Hans", "ordered"): 2000,
        ("Hans", "open"): -1000,
        ("Vreni", "ordered"): 2000,
    }
    assert office.verify().ok


@pytest.mark.parametrize("office_came_first", [True, False])
@on_one_database
def test_a_late_death_in_a_fund_nets_by_payee_against_what_was_settled_outside(
    ledger, monkeypatch, office_came_first
):
    set_clock(monkeypatch, "2026-02-20")
    terms = {"contribution_rate": 0.1, "last_contribution_age": 59, "first_pension_age": 60}
    terms |= {"pension_rate": 0.5, "widow_pension_rate": 0.3, "orphan_pension_rate": 0.05}
    ledger.add_tariff(tariff("staff_pension", **terms))
    ledger.record_all(
        events("""
            2000-01-01 open tariff=staff_pension birth_date=1955-01-01 sex=m salary=2000
            2000-01-01 partner partner_birth_date=1958-05-05 partner_sex=f
            2012-06-01 child
        """)
    )
    if office_came_first:
        ledger.people.set_office(OFFICE)
    ledger.pay_run("2026-01-31", settled=True)
    ledger.people.set_office(OFFICE)
    assert not ledger.money.open_items()
    ledger.record(event("2025-11-11 death"))
    assert [(line.cause, line.amount) for line in ledger.pay_run("2026-02-28")] == [("claim", 300)]
    for name, role in (("Hans", "insured"), ("Vreni", WIDOW), ("Urs", "child 2012-06-01")):
        person(ledger, name, P=role)
    assert ordered(ledger, DAY) == {"Vreni": "600.00", "Urs": "100.00"}
    assert open_sums(ledger)["Hans", "open"] == -1000
    assert ledger.verify().ok


def test_a_death_between_the_run_and_the_order_stops_the_payment(office):
    paying(office)
    person(office, "Heir", P="beneficiary")
    office.record(event("2026-01-15 death"))
    assert ordered(office, DAY) == {}
    office.pay_run("2026-02-28")
    assert ordered(office, DAY) == {"Heir": "1000.00"}
    assert open_sums(office) == {("Heir", "ordered"): 1000}


@on_one_database
def test_a_correction_between_the_run_and_the_order_stops_the_payment(office):
    paying(office).correct("P", 2, {"amount": 6000}, reason="Mistyped")
    assert left_out(office, DAY) == {("Hans", "changed"): "2000.00"}


@on_one_database
def test_a_death_on_another_policy_pays_neither_the_dead_nor_what_came_after(office):
    annuitant(office, "Q")
    paying(office)
    office.people.link("Q", "insured", "Hans")
    office.record(event("2026-01-15 death", "Q"))
    office.pay_run("2026-02-28")
    assert left_out(office, DAY) == {
        ("Hans", "no_beneficiary"): "1000.00",
        ("Hans", "death_elsewhere"): "1000.00",
    }
    person(office, "Heir", P="beneficiary")
    assert ordered(office, DAY) == {"Heir": "1000.00"}


@on_one_database
def test_the_dead_persons_account_gets_nothing_until_it_is_stated_again(office):
    paying(office, "last_survivor_annuity", wife=True)
    person(office, "Vreni", P=WIDOW, iban=account("Hans"))
    office.record(event("2025-12-15 death"))
    office.pay_run("2026-02-28")
    assert left_out(office, DAY) == {("Vreni", "dead_persons_account"): "2000.00"}
    office.people.change("Vreni", {"iban": account("Hans")})
    assert ordered(office, DAY) == {"Vreni": "2000.00"}


@on_one_database
def test_the_account_of_someone_who_died_on_another_policy_gets_nothing_either(office):
    annuitant(paying(office), "Q")
    person(office, "Vreni", Q="insured", iban=account("Hans"))
    office.record(event("2025-12-15 death", "Q"))
    assert left_out(office, DAY) == {("Hans", "dead_persons_account"): "2000.00"}
    office.people.change("Hans", {"iban": account("Hans")})
    assert ordered(office, DAY) == {"Hans": "2000.00"}


@on_one_database
def test_a_share_that_waits_stays_its_owners_or_goes_to_their_successor(office):
    paying(office, "annuity_certain").record(event("2025-12-15 death"))
    office.pay_run("2026-02-28")
    for name in ("Ada", "Ben", "Cleo"):
        person(office, name, P="beneficiary")
    office.people.hold("Cleo", reason="No proof of life")
    assert ordered(office, DAY) == {"Ada": "666.68", "Ben": "666.66"}
    assert ordered(office, DAY) == {}
    assert open_sums(office)["Cleo", "held"] * 100 == 66666
    office.people.unlink("P", "beneficiary", "Cleo")
    assert left_out(office, DAY) == {("Cleo", "not_linked"): "666.66"}
    person(office, "Dan", P="beneficiary")
    assert ordered(office, DAY) == {"Dan": "666.66"}


@on_one_database
def test_a_claim_goes_against_whoever_was_paid(office):
    ordered(paying(office), DAY)
    office.people.unlink("P", "insured", "Hans")
    person(office, "Other", P="insured")
    office.record(event("2026-01-15 death"))
    office.pay_run("2026-02-28")
    assert open_sums(office) == {("Hans", "ordered"): 2000, ("Hans", "open"): -1000}


def test_an_overpayment_is_set_off_across_policies_and_in_instalments(office, command):
    annuitant(office, "Q", yearly=6000)
    paying(office).people.link("Q", "insured", "Hans")
    assert ordered(office, DAY) == {"Hans": "3000.00"}
    office.record(event("2026-01-15 death"))
    office.reverse("P", 3, reason="Another Hans")
    office.correct("Q", 2, {"amount": 5880}, reason="Mistyped")
    office.pay_run("2026-03-31")
    # Ten too much in each of 73 months. The lower single premium is the payer's to get back.
    office.money.settle(end="2020-01-31", reason="Refunded by hand")
    assert open_sums(office)["Hans", "open"] == 1490 - 730
    assert command("instalments", "Hans", "500").code == 0
    assert ordered(office, DAY) == {"Hans": "990.00"}
    office.pay_run("2026-04-30")
    assert ordered(office, "2026-03-25") == {"Hans": "1260.00"}
    assert ("Hans", "open") not in open_sums(office)
    assert office.verify().ok


def test_a_cancelled_order_is_paid_by_the_next_under_new_ids(office, command):
    first = paying(office).money.order(DAY).payments[0]
    known = office.seal().position
    assert command("order", "--cancel", 1).code == 0
    assert "[not_cancellable]" in command("order", "--cancel", 1).err
    assert "[order_not_writable]" in command("order", "--show", 1, "-o", "again.xml").err
    assert open_sums(office) == {("Hans", "open"): 2000}
    assert open_sums(office, known_at=known) == {("Hans", "ordered"): 2000}
    second = office.money.order(DAY).payments[0]
    assert (second.amount, second.end_to_end_id != first.end_to_end_id) == (2000, True)
    listed = command("order", "--list", "--format", "csv").rows
    assert [row["state"] for row in listed] == ["cancelled", "recorded"]
    assert office.money.past_order(2) == [second]


@on_one_database
def test_an_order_cancelled_after_a_death_leaves_only_what_was_owed(office):
    ordered(paying(office), DAY)
    office.record(event("2026-01-15 death"))
    office.pay_run("2026-02-28")
    office.money.cancel_order(1)
    person(office, "Heir", P="beneficiary")
    assert ordered(office, DAY) == {"Heir": "1000.00"}


def test_a_history_that_nobody_declared_settled_is_not_paid(office, command):
    annuitant(office, "P")
    person(office, "Hans", P="insured")
    assert "74 items may be history" in command("pay-run", "--to", "2026-02-28").err
    office.pay_run("2026-03-31")
    assert left_out(office, DAY) == {("Hans", "unconfirmed"): "74000.00"}
    assert ordered(office, DAY) == {}
    assert command("settle", "--to", "2026-01-31", "--reason", "Old system").code == 0
    assert ordered(office, DAY) == {}
    assert command("confirm", "--reason", "Due since").code == 0
    assert ordered(office, DAY) == {"Hans": "2000.00"}
    assert office.verify().ok


@on_one_database
def test_a_history_that_comes_into_a_running_ledger_is_not_paid_either(office):
    annuitant(paying(office), "Q")
    person(office, "Late", Q="insured")
    office.pay_run("2026-02-28")
    assert ordered(office, DAY) == {"Hans": "2000.00"}


@on_one_database
def test_a_corrected_date_pays_neither_pensions_again_nor_the_premium_back(office):
    annuitant(office, "Q")
    paying(office).people.link("Q", "insured", "Hans")
    office.correct("Q", 2, {"date": "2020-01-02"}, reason="Each pension is due a day later")
    office.pay_run("2026-02-28")
    assert ordered(office, DAY) == {"Hans": "2000.00"}
    office.money.confirm(reason="Only the day has changed")
    assert ordered(office, DAY) == {"Hans": "2000.00"}
    assert open_sums(office) == {("Hans", "ordered"): 4000}


@on_one_database
def test_a_hold_keeps_items_open_and_its_release_pays_them_however_old(office, monkeypatch):
    paying(office).people.hold("Hans", reason="No proof of life")
    assert left_out(office, DAY) == {("Hans", "held"): "2000.00"}
    set_clock(monkeypatch, "2027-01-20")
    office.people.release("Hans")
    result = office.money.order("2027-01-25")
    assert (result.payments[0].amount, list(result.warnings.counts)) == (2000, ["old_item"])


@on_one_database
def test_a_run_far_ahead_is_paid_month_by_month_and_before_a_holiday(office):
    paying(office).pay_run("2026-12-31")
    result = office.money.order("2026-04-06", dry_run=True)  # Easter Monday
    assert (str(result.date), result.payments[0].amount) == ("2026-04-02", 5000)
    assert not office.money.orders()


@on_one_database
def test_a_payee_whom_no_bank_takes_is_left_out_and_the_others_are_paid(office, command):
    annuitant(office, "Q")
    person(office, "Wang", Q="insured", name="王")
    paying(office)
    said = command(*ORDER).err
    assert "Left out: Wang, policy Q, CHF 2,000.00" in said and "[unfit_text]" in said
    assert [each.name for each in sent(Path("order.xml").read_bytes())] == ["Hans"]


@on_one_database
def test_too_many_payments_for_one_file_go_into_several(office, monkeypatch):
    monkeypatch.setattr(bank_orders, "MOST_PAYMENTS", 2)
    for name in "AB":
        annuitant(office, name)
        person(office, name, **{name: "insured"})
    files = paying(office).money.order(DAY, "order.xml").files
    assert [file.name for file in files] == ["order.xml", "order-2.xml"]
    payments = [each for file in files for each in sent(file.read_bytes())]
    assert [each.name for each in payments] == ["A", "B", "Hans"]
    assert len({each.message_id for each in payments}) == 2
    assert office.money.order_contents(1) == [file.read_bytes() for file in files]


@on_one_database
def test_open_items_by_day_payee_and_age(office, command):
    paying(office)
    rows = command("open-items", "--at", "2026-01-31", "--format", "csv").rows
    assert [list(row.values())[:8] for row in rows] == [
        ["P", "Hans", "2026-01-01", "pension", "out", "CHF", "1000.00", "open"]
    ]
    (payee,) = command("open-items", "--by", "payee", "--format", "csv").rows
    assert (payee["amount"], payee["items"], payee["oldest"]) == ("2000.00", "2", "2026-01-01")
    ages = office.money.by_age(at="2026-02-28")
    assert [(row.age, row.amount) for row in ages] == [
        ("0 to 30 days", 1000),
        ("31 to 90 days", 1000),
    ]


@on_one_database
def test_without_an_office_nothing_is_added(pensioner, command):
    before = pensioner.seal().position
    pensioner.pay_run("1937-12-31", settled=True)
    assert (pensioner.seal().position, len(pensioner.money.open_items())) == (before + 1, 0)
    assert "[no_office]" in command("order", "--date", "2026-01-01", "--dry-run").err


@on_one_database
def test_years_that_no_run_covered_before_the_office_are_not_paid(ledger, monkeypatch):
    set_clock(monkeypatch, "2026-02-20")
    annuitant(ledger, "P")
    ledger.pay_run("2020-12-31")
    ledger.people.set_office(OFFICE)
    person(ledger, "Hans", P="insured")
    ledger.pay_run("2026-02-28")
    assert left_out(ledger, DAY) == {("Hans", "unconfirmed"): "62000.00"}

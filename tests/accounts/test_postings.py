"""Postings, on a table where nobody dies and money earns nothing, so that all is plain sums."""

from decimal import Decimal
from pathlib import Path

import pytest

from ledger import Ledger, Refusal
from ledger.store.reader import Reader
from tests.accounts.support import as_text, beancount_sums, by_line, checked_by_beancount
from tests.products.cover.tariffs import table, tariff
from tests.support import bank
from tests.support.command import policy_ledger
from tests.support.paying import OFFICE, annuitant, set_clock
from tests.support.stories import event, events

CERTAIN = {"table": table(20, [0] * 80 + [1])}
COSTS = {"initial_of_amount": 0.02, "zillmer": "all", "policy_fee": 26, "premium_tax": 0.04}
SAVER = "tariff=pure_endowment birth_date=1990-01-01 sex=f"


@pytest.fixture
def office(monkeypatch):
    set_clock(monkeypatch, "2026-03-10")
    with Ledger("ledger.db") as ledger:
        ledger.people.set_office(OFFICE)
        yield ledger


def saver(ledger, policy="P", start="2026-01-01", costs=COSTS):
    """With the costs, (12,000 + 240) / 10 = 1,224 a year, billed as (1,224 + 26) x 1.04 = 1,300."""
    ledger.add_tariff(tariff("pure_endowment", 0, basis=CERTAIN, costs=costs))
    story = f"{start} open {SAVER}\n{start} cover amount=12000 term=10 premium_term=10"
    ledger.record_all(events(story, policy))


def posted_by(ledger, action):
    before = ledger.seal().position
    action()
    return by_line(ledger.postings(after=before))


def test_fee_tax_and_initial_costs_have_lines_of_their_own(office):
    saver(office)
    bill = {"receivables": 1300, "premiums": -1224, "policy_fees": -26, "premium_tax": -50}
    assert posted_by(office, lambda: office.pay_run("2026-01-31")) == bill
    closed = {"reserve_change": 1224, "initial_costs": -240, "reserves": -984}
    assert posted_by(office, lambda: office.close("2026-01-31")) == closed

    # (13,000 + 260) / 10 = 1,326 is 102 more. The fee is not charged again.
    office.correct("P", 2, {"amount": 13_000}, reason="Misread", restate=True)
    late = {"receivables": "106.08", "premiums": "-102.00", "premium_tax": "-4.08"}
    assert as_text(posted_by(office, lambda: office.pay_run("2026-02-28"))) == late
    assert by_line(office.postings(start="2026-01-01", end="2026-01-31")) == bill | closed
    closed = {"reserve_change": 102, "initial_costs": -20, "reserves": -82}
    assert posted_by(office, lambda: office.close("2026-02-28")) == closed


def test_a_bill_that_is_taken_back_leaves_no_fee_or_tax(office):
    office.add_tariff(tariff("pure_endowment", basis=CERTAIN, costs=COSTS))
    cover = "cover amount=12345 term=10 premium_term=10 premium_frequency=12"
    office.record_all(events(f"2026-01-01 open {SAVER}\n2026-01-01 {cover}"))
    office.pay_run("2026-02-28")
    billed = by_line(office.postings())
    settled = office.money.settle(end="2026-02-28", reason="Paid before").facts["entry"]
    assert by_line(office.postings()) == {}
    office.bank.undo(settled, reason="It was not")
    assert by_line(office.postings()) == billed
    office.reverse("P", 2, reason="Never signed")
    office.pay_run("2026-02-28")
    assert by_line(office.postings()) == {}


def test_a_bonus_and_a_strengthening_have_lines_of_their_own(office):
    annuitant(office, "P")
    office.pay_run("2025-12-31", settled=True)
    office.record(event("2026-01-15 bonus rate=0.1"))
    pensions = {"pensions": 2000, "bonus_pensions": 100, "payables": -2100}
    assert posted_by(office, lambda: office.pay_run("2026-02-28")) == pensions
    Path("low.toml").write_text("[basis]\ninterest = 0.01\n")
    (total,) = office.close("2026-01-31", basis="low.toml").totals
    balances = by_line(office.balances(at="2026-01-31"))
    assert balances["strengthening_change"] == -balances["strengthening"] == total.strengthening > 0
    office.close("2026-02-28")
    assert "strengthening" not in by_line(office.balances(at="2026-02-28"))


def test_the_reserve_of_a_history_is_no_expense(office):
    """Five premiums of 1,200 were settled outside, and the sixth is due."""
    saver(office, start="2021-01-01", costs={})
    office.pay_run("2025-12-31", settled=True)
    office.pay_run("2026-01-31")
    closed = {"opening": 6000, "reserve_change": 1200, "reserves": -7200}
    assert posted_by(office, lambda: office.close("2026-01-31")) == closed


def test_nor_is_that_of_a_book_taken_over_later(office):
    saver(office, costs={})
    office.pay_run("2026-01-31")
    office.close("2026-01-31")
    terms = "anniversary=2023-03-01 amount=12000 term=10 premium_term=10"
    office.record(event(f"2026-02-10 takeover {SAVER} {terms}", "Q"))
    assert posted_by(office, lambda: office.close("2026-02-28")) == {
        "opening": 3600,
        "reserves": -3600,
    }


@pytest.mark.parametrize("turn", ["012", "021", "210", "120", "201"])
def test_the_bank_ends_as_its_last_statement_in_whatever_order_they_come(office, turn):
    files = [
        bank.camt054([bank.entry("5.00", date="2026-01-05")]),
        bank.camt053([bank.entry("20.00", date="2026-01-20")], opening="105.00"),
        bank.camt053([bank.entry("30.00", "debit", "2026-02-20")], opening="125.00", sequence=2),
    ]
    for number in turn:
        office.bank.import_file(files[int(number)])
    assert by_line(office.postings()) == {"bank": 95, "suspense": 5, "opening": -100}


def test_a_receipt_by_hand_is_posted_once_and_its_line_leads_to_the_event(office):
    saver(office)
    office.pay_run("2026-01-31")
    office.bank.receipt("P", "1300", "2026-01-25", reason="Seen in e-banking")
    charges = bank.entry("4.00", "debit")
    office.bank.import_file(bank.camt053([bank.entry("1300.00"), charges], opening="10.00"))
    office.bank.book_as("charges", "1-2", reason="January")
    balances = by_line(office.postings())
    assert (balances["bank"], balances["bank_charges"], balances["opening"]) == (1306, 4, -10)
    steps = [row.step for row in office.trail(transaction="1-1")]
    assert steps == ["event 1", "event 2", "pay-run 1", "receipt", "statement 1"]


def test_a_month_reads_no_other_months_entries(office, monkeypatch):
    annuitant(office, "P")
    office.pay_run("2025-12-31", settled=True)
    office.close("2025-12-31")
    for day in ("2026-01-31", "2026-02-28", "2026-03-31"):
        office.pay_run(day)
    read = set()
    for name in ("details", "detail_pages"):
        usual = getattr(Reader, name)

        def noting(self, position, *more, usual=usual):
            read.add(position)
            return usual(self, position, *more)

        monkeypatch.setattr(Reader, name, noting)
    february = office.postings(start="2026-02-01", end="2026-02-28")
    assert by_line(february) == {"pensions": 1000, "payables": -1000}
    assert read == {february[0].entry}


def test_the_chart_names_the_accounts(office):
    saver(office, costs={})
    saver(office, "Q", costs={})
    office.pay_run("2026-01-31")
    before = office.seal().position
    chart = {"receivables": "1100", "premiums": "3000", "premiums_CHF": "3001"}
    office.people.set_office(OFFICE | {"chart": chart})
    rows = policy_ledger("postings", "--summed", "--format", "csv").rows
    assert [[*row.values()][2:8] for row in rows] == [
        ["1100", "CHF", "2400.00", "", "", "pay-run 1"],
        ["3001", "CHF", "", "2400.00", "", "pay-run 1"],
    ]
    assert office.postings(known_at=before)[0].account == "Assets:Receivables"
    assert [(row.account, row.debit) for row in office.balances("Q", at="2026-01-01")] == [
        ("1100", 1200),
        ("3001", None),
    ]
    with pytest.raises(Refusal, match=r"chart\.premium.*premiums"):
        office.people.set_office(OFFICE | {"chart": {"premium": "3000"}})


@pytest.mark.parametrize(
    "name",
    ['a" ; 2026-01-01 close', "back\\", '\\"', "prämien: łódź", "年金", "Assets", "ß ½ ²:", "-"],
)
def test_users_text_stays_text_in_beancount(office, name):
    office.people.set_office(OFFICE | {"chart": {"receivables": name}})
    saver(office, name, costs={})
    office.pay_run("2026-01-31")
    assert policy_ledger("postings", "--output", "all.beancount").code == 0
    text = Path("all.beancount").read_text(encoding="utf-8")
    (transaction,) = checked_by_beancount(text)
    assert (transaction.meta["policy"], len(transaction.postings)) == (name, 2)
    assert beancount_sums(text + text)["Income:Premiums"] == Decimal(-2400)


@pytest.mark.parametrize(
    ("arguments", "refusal"),
    [
        ("postings --from 2026-02-01 --to 2026-01-01", "invalid_date"),
        ("postings --after 999", "invalid_value"),
        ("postings --after -1", "invalid_value"),
        ("postings X", "unknown_policy"),
        ("postings --format beancount --output ledger.db", "unwritable_file"),
        ("trail", "missing_field"),
        ("trail P --transaction 1-1", "invalid_value"),
        ("trail --transaction 1-1", "unknown_transaction"),
        ("trail P --event 0", "unknown_event"),
        ("trail P --event 3", "unknown_event"),
    ],
)
def test_a_wrong_question_is_refused(office, arguments, refusal):
    saver(office)
    outcome = policy_ledger(*arguments.split())
    assert (outcome.code, outcome.out) == (1, "")
    assert f"[{refusal}]" in outcome.err


def test_postings_need_an_office():
    with Ledger("ledger.db") as ledger, pytest.raises(Refusal, match="no_office"):
        saver(ledger)
        ledger.postings()


def test_an_erasure_changes_no_posting_and_leaves_the_trail_without_its_text(office):
    saver(office)
    office.pay_run("2026-01-31")
    office.bank.import_file(bank.camt053([bank.entry("1300.00")]))
    office.bank.match("1-1", policy="P", reason="Paid by Quirinus")
    office.record(event("2026-02-10 death"))
    office.pay_run("2026-02-28")
    postings, trail = office.postings(), office.trail(transaction="1-1")
    assert "Quirinus" in str(list(trail))
    office.erase("P")
    assert office.postings() == postings
    assert [row[:11] for row in office.trail(transaction="1-1")] == [row[:11] for row in trail]
    assert "Quirinus" not in str(list(office.trail(transaction="1-1")))

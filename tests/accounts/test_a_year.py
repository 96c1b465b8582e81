"""The year of docs/a-year.md, with a bank that answers each order. All amounts are by hand."""

from decimal import Decimal
from pathlib import Path

import pytest

from ledger import ReadOptions, Refusal
from tests.accounts.support import as_text, beancount_sums, by_line
from tests.support import bank
from tests.support.paying import open_sums, set_clock
from tests.support.stories import event

YEAR = Path(__file__).parents[2] / "examples" / "year"
ANNA, BEAT, CARL = "Anna Frei", "Beat Frei", "Carl Roth"
USUAL = {ANNA: "300.00", BEAT: "2000.00", CARL: "1000.00"}
WIDOWED = {ANNA: "1200.00", CARL: "1000.00"}


class Fund:
    def __init__(self, ledger, monkeypatch):
        self.ledger, self.monkeypatch = ledger, monkeypatch
        self.balance, self.month, self.order = Decimal(500_000), 0, b""
        self.on("2026-01-05")
        ledger.people.set_office(YEAR / "office.toml")
        ledger.add_tariff(YEAR / "fund.toml")
        ledger.add_tariff(YEAR / "joint.toml")
        fixed = {"event": "takeover", "date": "2025-12-31"}
        ledger.import_file(YEAR / "book.csv", ReadOptions(set=fixed))
        ledger.people.link("R-1", "partner", "anna")
        ledger.people.link("J-1", "partner", "beat")
        ledger.people.add("muster", {"name": "Muster AG"}, policy="M-1", role="payer")

    def on(self, day):
        set_clock(self.monkeypatch, day)

    def pays(self):
        """The next month's run and order, and what its file pays to whom."""
        self.month += 1
        self.on(f"2026-{self.month:02}-20")
        self.ledger.pay_run(f"2026-{self.month:02}-25")
        self.ledger.money.order(f"2026-{self.month:02}-25", "order.xml")
        self.order = Path("order.xml").read_bytes()
        return {payment.name: payment.amount for payment in bank.sent(self.order)}

    def id_of(self, name):
        return next(each.end_to_end_id for each in bank.sent(self.order) if each.name == name)

    def is_answered(self, *more, rejected=()):
        self.ledger.bank.import_file(bank.status_report(self.order, rejected))
        self.on(f"2026-{self.month:02}-28")
        entries = [*bank.debits(self.order, batch=self.month % 2 == 0, without=rejected), *more]
        statement = bank.camt053(entries, opening=self.balance, sequence=self.month)
        assert self.ledger.bank.import_file(statement).warnings == []
        for each in entries:
            self.balance += Decimal(each["amount"]) * (1 if each["direction"] == "credit" else -1)


def credit(amount, day, **fields):
    return bank.entry(amount, "credit", day, [bank.detail(**fields)])


def steps(trail):
    return [(row.step, row.policy, row.kind, row.state, row.amount) for row in trail]


def test_a_year(ledger, monkeypatch, command):
    fund = Fund(ledger, monkeypatch)
    (opening,) = ledger.close("2025-12-31").totals
    (reference,) = (row.rf_reference for row in ledger.bank.references("M-1"))

    # The employer owes 12 % of 60,000, and pays it in two parts.
    assert fund.pays() == USUAL
    fund.is_answered(credit("7000.00", "2026-01-28", reference=reference))
    assert open_sums(ledger) == {("muster", "open"): -200}
    assert fund.pays() == USUAL
    fund.is_answered(credit("200.00", "2026-02-26", reference=reference))
    assert open_sums(ledger) == {}

    # Carl's account is closed.
    assert fund.pays() == USUAL
    fund.is_answered(*bank.returns(fund.order, [fund.id_of(CARL)], "2026-03-27"))
    assert open_sums(ledger) == {("carl", "held"): 1000}
    ledger.people.change("carl", {"iban": bank.iban(4)})
    assert fund.pays() == USUAL | {CARL: "2000.00"}
    fund.is_answered()
    for _ in ("May", "June"):
        assert fund.pays() == USUAL
        fund.is_answered()
    half_year = ledger.postings(start="2026-01-01", end="2026-06-30")

    # Beat died in May. Anna gets 3 x 1,200, less 2 x 300.
    fund.on("2026-07-10")
    ledger.record(event("2026-05-10 death", "R-1"))
    ledger.record(event("2026-05-10 death person=partner", "J-1"))
    assert fund.pays() == {ANNA: "3000.00", CARL: "1000.00"}
    fund.is_answered()
    assert open_sums(ledger) == {("beat", "open"): -4000}
    assert ledger.postings(start="2026-01-01", end="2026-06-30") == half_year
    check_trail(ledger, half_year.facts["position"])

    assert fund.pays() == WIDOWED
    fund.is_answered(credit("3500.00", "2026-08-27", name="Estate of Beat Frei"))
    (waiting,) = ledger.bank.suspense()
    ledger.bank.match(waiting.transaction, policy="R-1", reason="From the estate")
    ledger.bank.write_off("R-1", reason="The estate is empty")
    assert ledger.trail("R-1", due="2026-06-25")[-1].details.endswith(": The estate is empty")

    # The bank rejects Anna's September, and Carl's proof of life is late.
    assert fund.pays() == WIDOWED
    fund.is_answered(rejected=[fund.id_of(ANNA)])
    ledger.people.release("anna", reason="The account is right")
    ledger.people.hold("carl", reason="No proof of life")
    assert fund.pays() == {ANNA: "2400.00"}
    fund.is_answered()
    ledger.people.release("carl")
    assert fund.pays() == WIDOWED | {CARL: "2000.00"}
    fund.is_answered()
    assert fund.pays() == WIDOWED
    fund.is_answered()

    fund.on("2027-01-11")
    (closing,) = ledger.close("2026-12-31").totals
    balances = by_line(ledger.balances(at="2026-12-31"))
    assert balances == {
        "bank": 500_000 + 7200 - 30_800 - 500,
        "reserves": -closing.total_reserve,
        "opening": opening.total_reserve - 500_000,
        "premiums": -7200,
        "pensions": 12 * 1000 + 4 * 2000 + 4 * 300 + 8 * 1200,
        "reserve_change": closing.total_reserve - opening.total_reserve,
        "write_offs": 500,
    }
    assert balances["bank"] == fund.balance
    assert as_text(by_line(ledger.balances(at="2026-07-26")))["payables"] == "4000.00"
    assert open_sums(ledger) == {}
    assert not ledger.bank.suspense()
    text = command("postings", "--summed", "--format", "beancount").out
    assert beancount_sums(text)["Expenses:Pensions"] == 30_800
    assert ledger.verify().ok


def check_trail(ledger, before_the_death):
    (to_anna,) = (row.transaction for row in ledger.bank.transactions(7) if row.party == "anna")
    trail = ledger.trail(transaction=to_anna)
    assert {(row.policy, row.kind) for row in trail if row.state is None} == {
        *(("R-1", "takeover"), ("R-1", "death"), ("J-1", "takeover"), ("J-1", "death"))
    }
    assert sum(row.amount for row in trail if row.reference == to_anna) == 3000
    set_off = [(row.direction, row.amount) for row in trail if row.state == "set_off"]
    assert sorted(set_off) == [("in", 300), ("in", 300), ("out", 600)]

    back = ledger.trail("J-1", event=2)
    assert to_anna in {row.reference for row in back}
    assert min(row.date for row in back if row.state).isoformat() == "2026-05-25"
    assert steps(ledger.trail("R-1", due="2026-05-25", known_at=before_the_death)) == [
        ("event 1", "R-1", "takeover", None, None),
        ("pay-run 5", "R-1", "pension", "open", 2000),
        ("order 5", "R-1", "pension", "ordered", 2000),
        ("statement 5", "R-1", "pension", "bank", 2000),
    ]
    with pytest.raises(Refusal, match="unknown_transaction"):
        ledger.trail(transaction=to_anna, known_at=before_the_death)

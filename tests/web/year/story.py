"""The year of docs/a-year.md with one new member, and what it must come to at either door."""

import io
from decimal import Decimal
from xml.etree import ElementTree

from pypdf import PdfReader

OFFICE_ACCOUNT = "CH0200762000900000001"
ADDRESSES = b"""party,street,building,postcode
anna,Seeweg,4,3600
carl,Ring,12,2502
dora,Aarstrasse,7,3005
"""

# Beat's 2,000, Anna's 300 and Carl's 1,000. Carl's March comes back, and is paid with April.
# In July, Anna gets 3 x 1,200 as a widow, less 2 x 300. Carl's October is held for a month.
ORDERS = dict(
    enumerate([3300, 3300, 3300, 4300, 3300, 3300, 4000, 2200, 2200, 1200, 3200, 2200], 1)
)


def total_of(order_file):
    amounts = ElementTree.fromstring(order_file).iterfind(".//{*}InstdAmt")
    return sum(Decimal(amount.text) for amount in amounts)


def text_of(pdf):
    pages = PdfReader(io.BytesIO(pdf)).pages
    return " ".join(word for page in pages for word in page.extract_text().split())


def check_letters(pdfs):
    texts = {kind: text_of(pdf).replace("’", "'") for kind, pdf in pdfs.items()}
    expected = {
        "statement": ["Dora Suter", "60'000.00", "Emil Graf", "50'000.00", "Anna Frei"],
        "tax_certificate": ["Carl Roth", "12'000.00", "Anna Frei", "9'600.00", "480.00"],
        "invoice": ["Emil Graf", "6'000.00", "CH02 0076 2000 9000 0000 1"],
        "proof_of_life": ["Carl Roth", "Anna Frei"],
    }
    for kind, parts in expected.items():
        assert [part for part in parts if part not in texts[kind]] == [], kind
    assert "Dora" not in texts["invoice"] + texts["proof_of_life"]


def check_books(ledger):
    """Ada is the admin, and Ben the clerk."""
    balances = {
        row.account: (row.debit or 0) - (row.credit or 0)
        for row in ledger.balances(at="2026-12-31")
    }
    assert balances["Assets:Bank"] == 500_000 + 7200 + 1000 + 3500 - sum(ORDERS.values())
    assert balances["Expenses:Pensions"] == 12 * 1000 + 4 * 2000 + 4 * 300 + 8 * 1200
    assert balances["Expenses:WriteOffs"] == 2 * 2000 - 3500
    assert balances["Income:Premiums"] == -Decimal("0.12") * (60_000 + 50_000)
    assert [(row.policy, row.amount) for row in ledger.money.open_items()] == [("M-2", 6000)]

    closes = [(str(close.date), close.recorded_by) for close in ledger.closes()]
    assert closes == [("2025-12-31", "ada"), ("2026-12-31", "ada")]
    assert [order.recorded_by for order in ledger.money.orders()] == ["ben"] * 12
    # Ada: the list, two partners, Carl's account and twelve orders. Ben: two closes.
    approvers = sorted(line.recorded_by for line in ledger.journal(kind="approval"))
    assert approvers == ["ada"] * 16 + ["ben"] * 2
    assert not ledger.approvals.waiting()
    assert ledger.verify().ok

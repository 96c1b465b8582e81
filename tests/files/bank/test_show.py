"""`bank show`, which needs no ledger."""

from pathlib import Path

import openpyxl

from tests.support.bank import camt053, camt054, detail, entry, pain002, zipped
from tests.support.command import policy_ledger

ENTRIES = [
    entry(
        "30.00",
        details=[detail("10.00", reference="RF18539007547034"), detail("20.00", name="=1+1")],
    ),
    entry("7.05", "debit"),
    entry("1.00", returned=True),
    entry("9.00", status="PDNG"),
]


def show(content, *options):
    Path("file").write_bytes(content)
    return policy_ledger("bank", "show", "file", *options)


def test_each_booked_transaction_is_a_row():
    outcome = show(camt053(ENTRIES), "--format", "csv")
    assert outcome.out.startswith("date,direction,currency,amount,reference,kind,")
    assert [tuple(row.values())[:6] for row in outcome.rows] == [
        ("2026-01-26", "credit", "CHF", "10.00", "RF18539007547034", "payment"),
        ("2026-01-26", "credit", "CHF", "20.00", "", "payment"),
        ("2026-01-26", "debit", "CHF", "7.05", "", "payment"),
        ("2026-01-26", "credit", "CHF", "1.00", "", "return"),
    ]
    assert not outcome.err and not Path("ledger.db").exists()


def test_a_workbook_is_worded_and_keeps_text_as_text():
    assert show(camt053(ENTRIES), "-o", "a.xlsx", "--language", "de").code == 0
    cells = {c.value: c.data_type for row in openpyxl.load_workbook("a.xlsx").active for c in row}
    assert cells["=1+1"] == cells["Gutschrift"] == cells["End-to-End-ID"] == "s"


def test_gaps_missing_statements_and_repeats_are_warned_of():
    members = {
        "1.xml": camt053(ENTRIES, closing="20.00", id="A"),
        "2.xml": camt053([], opening="20.00", sequence=3, id="B"),
        "3.xml": camt054(ENTRIES[:1]),
        "4.xml": pain002("M", status="ACCP"),
    }
    outcome = show(zipped(members))
    assert outcome.code == 0
    assert "'1.xml', statement A: the closing balance is CHF 3.95 below" in outcome.err
    assert "statement B: statement 2 is missing" in outcome.err
    assert "repeats money that is shown before, in 1 of its entries" in outcome.err
    assert "Not shown: 1 status report" in outcome.err


def test_a_status_report_lists_its_statuses():
    rows = show(pain002("M", payments={("G", "E"): ("RJCT", "AC01")}), "--format", "csv").rows
    assert [tuple(row.values()) for row in rows] == [("M", "G", "E", "RJCT", "AC01", "")]


def test_a_bad_file_gives_a_refusal_and_no_rows():
    outcome = show(camt053(ENTRIES)[:-20])
    assert (outcome.code, outcome.out) == (1, "")
    assert outcome.err.startswith("Refused: file: this is not well-formed XML")

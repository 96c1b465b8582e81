"""A large text file is read by several processes, and gives what one would."""

import csv
from decimal import Decimal

import pytest

from benchmarks.book import write_events, write_tariffs
from ledger import Ledger, Refusal
from ledger.files.events import file as events
from ledger.recording import intake


@pytest.fixture
def book(tmp_path, monkeypatch):
    monkeypatch.setattr(events, "_LARGE_TEXT_BYTES", 1)
    write_events(tmp_path / "book.csv", 175)
    return tmp_path / "book.csv"


def imported(file, processes):
    with Ledger(f"{processes}.db", processes=processes) as ledger:
        write_tariffs(ledger)
        try:
            ledger.import_file(file)
        except Refusal as refusal:
            return str(refusal)
        assert ledger.import_file(file).imported_before
        entries = [line[:5] for line in ledger.journal(count=2000)]
        return entries, list(ledger.value(at="2020-12-31"))


def test_the_same_ledger(book, monkeypatch):
    alone = imported(book, 1)
    monkeypatch.delattr(intake.Drafts, "clear")  # so it cannot fall back on one reader
    assert imported(book, 3) == alone
    assert len(alone[1]) == 175


def test_the_same_refusals_for_a_fault_in_another_process_s_share(book):
    lines = book.read_text().splitlines()
    lines[702] = lines[702].replace("deposit", "deposed")
    book.write_text("\n".join(lines))
    assert imported(book, 2) == imported(book, 1)
    assert "line 703" in imported(book, 2)


def test_the_money_of_all_shares_is_added_up(book):
    with book.open() as file:
        rows = list(csv.DictReader(file))
    paid_in = sum(Decimal(row["amount"]) for row in rows if row["event"] == "deposit")
    with Ledger("money.db", processes=2) as ledger:
        write_tariffs(ledger)
        money = ledger.import_file(book, dry_run=True).reading.money
    assert [line.total for line in money if line.event == "deposit"] == [paid_in]

"""A file is read in blocks and by columns, and gives what its rows would one by one."""

import csv
import io
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.book import BOOKS, write_events, write_tariffs
from engine.events import make_event
from ledger import Ledger, Refusal
from ledger.files.events.file import EventFile, ReadOptions
from ledger.files.reading.delimited import _split
from ledger.files.reading.numbers import Numbers
from ledger.recording import drafts
from ledger.recording.drafts import draft, drafts_of


@pytest.fixture
def book(tmp_path):
    write_events(tmp_path / "book.csv", 175)
    return tmp_path / "book.csv"


def rows_of(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("name", BOOKS)
@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
def test_the_drafts_are_those_of_single_events(tmp_path, name, quoting):
    write_events(path := tmp_path / "book.csv", 120, book=name)
    rows = [row | {"note": "x" * (n % 7 == 0)} for n, row in enumerate(rows_of(path))]
    with path.open("w", newline="") as file:
        csv.writer(file, quoting=quoting).writerows([rows[0], *(row.values() for row in rows)])
    expected = [
        draft(make_event(row.pop("event"), {k: v for k, v in row.items() if v}), f"line {n}", n)
        for n, row in enumerate(rows, 2)
    ]
    portions = EventFile(path, ReadOptions()).portions()
    found = [one for portion in portions for own in portion.events for one in drafts_of(own)]
    assert sorted(found) == sorted(expected)


@given(st.lists(st.lists(st.sampled_from(["", "a", " a", "a b ", '"a"']), max_size=3), min_size=1))
def test_lines_that_are_only_split_read_as_in_csv(rows):
    text = "".join(";".join(row) + "\n" for row in rows)
    expected = list(csv.reader(io.StringIO(text), delimiter=";", skipinitialspace=True))
    found = _split(text, len(rows), ";")
    assert found is None or list(found) == expected
    assert list(_split("a;\n;b\n", 2, ";")) == [["a", ""], ["", "b"]]


def test_faults_are_found_in_their_order_past_a_cell_of_two_lines_at_a_block_s_end(tmp_path):
    rows = [f"P{n},2001-04-15,deposit,{n}.50,yes," for n in range(2, 1300)]
    rows[498] += '"two\nlines"'
    faults = {700: "0.00", 701: "10000000000.01", 1100: '"1\n2"'}
    for n, amount in faults.items():
        rows[n] = f"P,2001-04-15,deposit,{amount},yes,"
    path = tmp_path / "faults.csv"
    path.write_text("\n".join(["policy,date,event,amount,refund,note", *rows]))
    found = list(EventFile(path, ReadOptions()))
    assert [n for n, one in enumerate(found) if isinstance(one, Refusal)] == list(faults)
    assert [found[n].place for n in faults] == ["line 703", "line 704", "line 1103"]
    assert found[498].event.note == "two\nlines"
    assert (found[-1].place, found[-1].event.amount) == ("line 1301", Decimal("1299.50"))


def test_much_free_text_is_spilled(monkeypatch):
    monkeypatch.setattr(drafts, "_TEXT_IN_MEMORY", 100)
    events = [{"policy": f"P{n % 3}", "date": "2001-04-15", "note": "x" * 40} for n in range(9)]
    given = [draft(make_event("death", own), order=n) for n, own in enumerate(events)]
    with drafts.Drafts() as held:
        for one in given:
            held.add(one)
        assert len(held._held) < 2
        assert list(held.by_policy()) == [given[0::3], given[1::3], given[2::3]]


def test_the_money_of_all_blocks_is_added_up(book):
    paid_in = sum(Decimal(row["amount"]) for row in rows_of(book) if row["event"] == "deposit")
    with Ledger("money.db") as ledger:
        write_tariffs(ledger)
        money = ledger.import_file(book, dry_run=True).reading.money
    assert [line.total for line in money if line.event == "deposit"] == [paid_in]


@pytest.mark.parametrize("marks", [".", ",", ".'", ",'", ".,", ",."])
@given(cents=st.lists(st.integers(0, 10**12), min_size=1))
def test_a_column_of_usual_amounts_is_read_at_once(marks, cents):
    amounts = [Decimal(n).scaleb(-2) for n in cents]
    spelling = str.maketrans({".": marks[0], ",": marks[1:]})
    cells = [f"{amount:,}".translate(spelling) for amount in amounts]
    numbers = Numbers()
    numbers.observe(cells)
    assert numbers.read_usual([*cells, "1234"]) == [*amounts, 1234]
    for odd in ("1.234", "1,234", "12'34.00", "1 2", "1\n2", "", f"1{',.'[marks[0] == ',']}50"):
        assert numbers.read_usual([*cells, odd]) is None

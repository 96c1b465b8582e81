"""A file is never misread in silence."""

import io
import random
import zipfile
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest

from ledger import Ledger
from ledger.files.reading import limits
from tests.files.events.forms import (
    CLEAN,
    TWO_HIGH,
    WORKBOOKS,
    as_json_lines,
    as_ods,
    as_text,
    as_xlsx,
    events_of,
    read,
    refusal_of,
    saved,
    table,
    typed_table,
)
from tests.support.command import policy_ledger

OPENING = "policy,date,event,tariff,birth_date,sex,amount,refund\n"
OPENING += "P,2001-04-15,open,open-annuity-1911,1961-01-20,f,,\n"


def deposits(*amounts):
    rows = (["P", "2001-04-15", "deposit", amount, "yes"] for amount in amounts)
    return [["policy", "date", "event", "amount", "refund"], *rows]


def deaths(*days):
    return [["policy", "date", "event"], *([f"P{n}", day, "death"] for n, day in enumerate(days))]


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["1.234", "10,50"], {}, "1234.00 10.50"),
        (["1,234", "10.50"], {}, "1234.00 10.50"),
        (["1.234", "1.000.000"], {}, "1234.00 1000000.00"),
        (["1.230", "6000.000"], {}, "1.23 6000.00"),
        (["1.234"], {"decimal": ","}, "1234.00"),
        (["1.230"], {"decimal": "."}, "1.23"),
        (["1'234", "3000.-", "Fr.50"], {}, "1234.00 3000.00 50.00"),
        (["0.09999999999999432"], {}, "0.10"),
    ],
)
def test_the_whole_column_decides_the_decimal_mark(cells, options, expected):
    events = events_of(as_text(deposits(*cells)), **options)
    assert [event.amount for event in events] == list(map(Decimal, expected.split()))


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["500", "1.234"], "line 3, policy P, field amount: '1.234' may be 1.234 or 1234; state"),
        (["1,234"], "--decimal"),
        (["10.50", "6.000"], "--decimal"),
        (["10.50", "20.50", "30,50"], "line 4, policy P, field amount: '30,50' does not fit"),
        (["12'34.50"], "is not a number"),
        (["1.23457E+11"], "is not a number"),
        (["10.50", "333.333333333333"], "finer than a cent"),
        (["100.0000001"], "finer than a cent"),
        (["(100.50)"], "-100.50 is not positive"),
        (["100.50-"], "-100.50 is not positive"),
        (["NaN"], "is not a number"),
        (["#WERT!"], "spreadsheet error #WERT!"),
        ([""], "deposit needs a value here"),
    ],
)
def test_a_doubtful_amount_is_refused(cells, message):
    assert message in refusal_of(as_text(deposits(*cells)))


def test_two_cells_that_contradict_each_other_are_both_refused():
    assert len(read(as_text(deposits("10.50", "10,50")))[1]) == 2
    assert len(read(as_text(deaths("13/04/2001", "04/13/2001")))[1]) == 2


def test_evidence_far_down_the_file_counts_for_its_first_row():
    rows = deaths("03/04/2001", *["2001-01-01"] * 1500, "04/13/2001")
    assert events_of(as_text(rows))[0].date == date(2001, 3, 4)


@pytest.mark.parametrize(
    ("cells", "options", "first"),
    [
        (["03/04/2001", "13/04/2001"], {}, "2001-04-03"),
        (["03/04/2001"], {"date_order": "mdy"}, "2001-03-04"),
        (["04/04/2001"], {}, "2001-04-04"),
        (["03.04.2001"], {}, "2001-04-03"),
        (["1er août 1881"], {}, "1881-08-01"),
        (["20.1.30"], {"century": 1930}, "1930-01-20"),
        (["20.1.29"], {"century": 1930}, "2029-01-20"),
        (["01/02/03", "61/01/20"], {"century": 1930}, "2001-02-03"),
    ],
)
def test_the_whole_file_decides_the_order_of_a_date(cells, options, first):
    assert str(events_of(as_text(deaths(*cells)), **options)[0].date) == first


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["03/04/2001"], "--date-order dmy or --date-order mdy"),
        (["15.04.2001", "03/04/2001"], "--date-order"),
        (["13/04/2001", "14/04/2001", "04/15/2001"], "line 4"),
        (["20.1.61"], "--century"),
        (["20. Jan 61"], "--century"),
        (["31.02.2001"], "not a day of the calendar"),
        (["2001-04-14T22:00:00Z"], "time of day"),
        (["36996"], "format the cell as a date"),
        (["April 2001"], "is not a date"),
    ],
)
def test_a_doubtful_date_is_refused(cells, message):
    assert message in refusal_of(as_text(deaths(*cells)))


def amounts_in_turn(*rows, **options):
    """Each row is a year and an amount, or `open`."""
    lines = [
        f"P,{year}-01-01,open,T,1961-01-20,f,," if what == "open" else
        f"P,{year}-01-01,deposit,,,,{what},no"
        for year, what in map(str.split, rows)
    ]  # fmt: skip
    events, refusals = read("\n".join([OPENING.split()[0], *lines]), **options)
    return refusals or [int(event.amount) for event in events if event.kind == "deposit"]


def test_the_files_direction_orders_the_events_of_one_day():
    assert amounts_in_turn("2001 1", "2001 2", "2002 3") == [1, 2, 3]
    assert amounts_in_turn("2002 3", "2001 2", "2001 1") == [1, 2, 3]
    assert amounts_in_turn("2001 2", "2001 1", "2001 open") == [1, 2]
    assert amounts_in_turn("2002 3", "2001 open", "2001 1", "2001 2") == [1, 2, 3]
    assert amounts_in_turn("2002 3", "2001 1", "2001 2", "2003 4") == [1, 2, 3, 4]
    assert amounts_in_turn("2001 2", "2001 1", row_order="newest-first") == [1, 2]


def test_a_file_that_runs_mostly_backwards_is_refused_only_where_it_matters():
    rows = ["2006 7", "2005 6", "2004 5", "2003 4", "2001 1", "2002 3"]
    assert amounts_in_turn(*rows) == [1, 3, 4, 5, 6, 7]
    (refusal,) = amounts_in_turn(*rows, "2002 2")
    assert (refusal.place, "--row-order" in refusal.cause) == ("line 8", True)
    assert amounts_in_turn(*rows, "2002 2", row_order="newest-first") == [1, 2, 3, 4, 5, 6, 7]


def test_one_run_lists_every_bad_row_and_records_nothing(command):
    bad = [
        'P,2001-04-15,deposit,,,,"zwölf\nFranken",vielleicht',
        "P,2001-04-16,deposti,,,,100,yes",
        "P,2001-04-17,deposit,,,,100,yes",
        "P,2001-04-18,withdrawal,,,,5000,",
        "P,2001-04-19,withdrawal,,,,,",
        "P,2001-04-20,death,,,,100,",
        "Q,2001-04-21,death,,,,,",
    ]
    outcome = command("import", saved(OPENING + "\n".join(bad)))
    found = [(line.split(",")[0], line.split()[-1]) for line in outcome.err.splitlines()[:-1]]
    assert found == [
        ("Refused: line 3", "[invalid_amount]"),
        ("Refused: line 3", "[invalid_value]"),
        ("Refused: line 5", "[unknown_event]"),
        ("Refused: line 7", "[insufficient_capital]"),
        ("Refused: line 8", "[missing_field]"),
        ("Refused: line 9", "[unknown_field]"),
        ("Refused: line 10", "[unknown_policy]"),
    ]
    assert (outcome.code, command("history", "P").code) == (1, 1)


IN_EUROS = {
    "cell": CLEAN.replace("16000.50", "EUR 16000.50"),
    "sign": CLEAN.replace("16000.50", "16000.50 €"),
    "heading": CLEAN.replace("amount", "amount_eur"),
    "title": "Beträge in EUR\n" + CLEAN,
    "column": as_text([[*row, "EUR" if n else "Währung"] for n, row in enumerate(table())]),
    "cell against heading": CLEAN.replace("amount", "Betrag CHF").replace("0.30", "€0.30"),
    **{
        f"{name} format": write(typed_table(amounts=lambda a: (float(a), "#,##0.00\\ [$EUR]")))
        for name, write in WORKBOOKS.items()
    },
}


@pytest.mark.parametrize("where", IN_EUROS)
def test_a_currency_that_is_not_the_tariffs_is_refused(where, run):
    assert "[currency_mismatch]" in run("import", saved(IN_EUROS[where])).err


@pytest.mark.parametrize("kind", WORKBOOKS)
def test_an_error_cell_is_not_an_empty_one(kind):
    rows = typed_table(words={"12": "#N/A"})
    assert refusal_of(WORKBOOKS[kind](rows)) == (
        "sheet Book, cell M9, policy 007, field frequency: "
        "the cell holds the spreadsheet error #N/A [invalid_value]"
    )


@pytest.mark.parametrize("kind", WORKBOOKS)
def test_a_cell_merged_downwards_is_not_an_empty_one(kind):
    rows = [
        [*row, note] for row, note in zip(deposits(1.0, 2.0), ("note", TWO_HIGH, ""), strict=True)
    ]
    assert "cell F3, policy P, field note: the cell is merged" in refusal_of(WORKBOOKS[kind](rows))


def by_openpyxl(rows, **cells):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for address, value in cells.items():
        book.active[address] = value
    book.save(file)
    return file.getvalue()


def with_member(content, name, text):
    file = io.BytesIO(content)
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, text)
    return file.getvalue()


HUGE_COUNT = '<sst uniqueCount="400000000000"></sst>'
NOTES = "policy,date,event,note\n"
BAD_FILES = {
    "the column 'Kanton' is unknown": "policy,date,event,Kanton\nP,2001-04-15,death,ZH",
    "'date' and 'Datum' both stand for date": "policy,date,event,Datum\n",
    "no column for event among 'policy', 'date', 'Art'": "Title\npolicy;date;Art\n",
    "'x' stands under no heading": "policy,date,,event\nP,2001-04-15,x,death",
    "line 3, policy Q: 5 cells under 4": f"{NOTES}P,2001-04-15,death,\nQ,2001-04-15,death,a,\n",
    "line 1: this event stands above the header": f"P,2001-04-15,death,\n{NOTES}",
    "line 2: a quotation mark is not closed": f'{NOTES}P,2001-04-15,death,"a\nQ,2001-04-15,death,',
    "swallows the next row": f'{NOTES}P,2001-04-15,death,"\nQ,2001-04-15,death,"\n',
    "may have been cut off": f"{OPENING}P,2002-01-01,withdrawal,,,,60",
    "shortened this number to 1.23457E+11": f"{NOTES}1.23457E+11,2001-04-15,death,",
    "line 3: the text is neither": f"{NOTES}P,2001-04-15,death,a\nü".encode() + b"\xfc",
    "this is not utf-16": NOTES.encode("utf-16")[:-1],
    "neither text nor a workbook": CLEAN.encode() + bytes(20),
    "the file is empty": b"\xef\xbb\xbf\n\n",
    "`restore` reads it": '{"format":"policy-ledger-export","version":1}\n',
    "JSON Lines has one object a line": '[\n{"policy": "P"}\n]',
    "line 2: this is not one whole JSON object": as_json_lines(deaths("2001-04-15")) + b'{"po',
    "a key comes twice": '{"policy": "P", "policy": "Q"}',
    "holds a list or an object": '{"policy": ["P"]}',
    "this is a web page": "<html><table><tr><td>policy",
    "this is a database": b"SQLite format 3\0",
    "the workbook is damaged": as_xlsx(table())[:-300],
    "has a password": b"\xd0\xcf\x11\xe0" + bytes(600),
    "this archive is no xlsx or ods": with_member(b"", "events.csv", CLEAN),
    "cell M9, policy 007, field frequency: the formula has no": by_openpyxl(table(), M9="=6*2"),
    "has become the date 2001-02-01": by_openpyxl(table(), A10=date(2001, 2, 1)),
    "12.1 may have lost digits": by_openpyxl(table(), A10=12.10),
    "has a time of day": by_openpyxl(table(), B10=datetime(2001, 2, 1, 23)),
    "write a date before 1900 as text": as_xlsx(deaths((-6918, "yyyy-mm-dd"))),
    "25,000,000 cells in a sheet": by_openpyxl(table(), XFD1048576="far"),
    "25,000,000 texts": with_member(as_xlsx([]), "xl/sharedStrings.xml", HUGE_COUNT),
    "limit of 25,000,000 cells": as_ods(deaths("2001-04-15"), repeats=10**9),
    "100,000 characters in a line": NOTES + "x" * 100_001,
    "32,767 characters in a cell": f"{NOTES}P,2001-04-15,{'x' * 32_768},",
    "4,001 characters; the limit is 4,000": f"{NOTES}P,2001-04-15,death,{'x' * 4001}",
    "1,000 columns": "policy,date,event" + ",x" * 1000,
}


@pytest.mark.parametrize("message", BAD_FILES)
def test_a_bad_file_is_refused_with_its_place_and_cause(message):
    assert message in refusal_of(BAD_FILES[message])


@pytest.mark.parametrize(
    ("limit", "content", "message"),
    [
        ("MOST_ROWS", NOTES + "P,2001-04-15,death,\n" * 101, "100 rows"),
        ("LARGEST_FILE", CLEAN, "100 bytes in a file"),
        ("LARGEST_UNPACKED_WORKBOOK", as_xlsx(table()), "100 bytes in an unpacked workbook"),
    ],
    ids=["rows", "file", "workbook"],
)
def test_a_file_past_a_limit_is_refused_before_any_row(limit, content, message, monkeypatch):
    monkeypatch.setattr(limits, limit, 100)
    events, (refusal,) = read(content)
    assert (events, refusal.name, message in refusal.cause) == ([], "limit_exceeded", True)


@pytest.mark.parametrize("kind", [*WORKBOOKS, "text"])
def test_a_damaged_file_never_gives_a_traceback(kind):
    rng, sound = random.Random(1), WORKBOOKS.get(kind, as_text)(typed_table())
    refused = 0
    for _ in range(40):
        content = bytearray(sound)
        for _ in range(3):
            content[rng.randrange(len(content))] = rng.randrange(256)
        refused += bool(read(bytes(content))[1])
    assert refused


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("missing.csv", "missing.csv: No such file"),
        (".", "[unreadable_file]"),
        ("book --sheet Book", "this is text"),
        ("book --map policy", "HEADING=FIELD"),
        ("book --map Nr=polcy", "did you mean policy?"),
        ("book --encoding klingon", "field encoding"),
        ("book --century 19", "field century"),
        ("book --date-order dym", "field date_order"),
        ("book --output book", "the file being imported"),
    ],
)
def test_a_bad_argument_is_refused(arguments, message, run):
    saved(CLEAN)
    outcome = run("import", *arguments.split())
    assert (outcome.code, message in outcome.err) == (1, True), outcome.err


def test_an_export_is_pointed_to_restore(run):
    run("import", saved(CLEAN))
    with Ledger("ledger.db") as ledger:
        ledger.export("all.jsonl")
    assert "`restore` reads it" in run("import", Path("all.jsonl")).err


@pytest.mark.parametrize(
    ("title", "cause"),
    [
        ("Währung: EUR", "the amount is in EUR"),
        ("Währung,EUR", "the amount is in EUR"),
        ("Einlagen 2002 (€)", "the amount is in EUR"),
        ("Beträge in Tausend CHF", "the title says 'in Tausend'"),
        ("Beträge in CHF 1'000", "the title says"),
        ("Montants en centimes", "the title says 'en centimes'"),
        ("AUS DEM BESTAND der AHV für Fr. Meier", "Recorded 2 events"),
    ],
)
def test_a_title_may_state_another_currency_or_unit(title, cause):
    file = saved(f"{title}\n{OPENING}P,2001-04-15,deposit,,,,100,yes\n")
    outcome = policy_ledger("import", file)
    assert cause in outcome.err


@pytest.mark.parametrize("amount", ["16,000.50", "100,50"])
def test_an_unquoted_comma_in_rows_of_uneven_length(amount):
    text = "policy,date,event,refund,amount,note\nP,2002-01-10,deposit,yes,100\n"
    cause = refusal_of(f"{text}P,2002-02-10,deposit,yes,{amount}\n")
    assert cause.startswith(f"line 3: {amount} may be one amount or two cells")


@pytest.mark.parametrize("kind", ["xlsx", "xls"])
@pytest.mark.parametrize(
    ("number", "shown", "policy"),
    [
        (7, '"P-"0000', "P-0007"),
        (7, "00-0000", "00-0007"),
        (1234567, r"000\.000", "1234.567"),
        (1234, "#,##0", "1234"),
    ],
)
def test_a_policy_number_is_read_as_its_format_shows_it(kind, number, shown, policy):
    rows = [["policy", "date", "event"], [(number, shown), "2001-04-15", "death"]]
    assert [event.policy for event in events_of(WORKBOOKS[kind](rows))] == [policy]

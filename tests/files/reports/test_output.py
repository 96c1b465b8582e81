"""Workbooks are read back with openpyxl, which shares no code with their writer."""

import csv
import io
import json
import sys
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.events import RECORDABLE
from ledger import Ledger, Report, save
from ledger.files.reports import styles
from tests.files.events.forms import CLEAN, as_text, events_of, saved, typed_table


class Line(NamedTuple):
    policy: str | None
    currency: str
    day: date | None
    amount: Decimal | None
    count: int | None
    rate: float | None
    at: datetime | None


NOON = datetime(2026, 1, 2, 12, tzinfo=UTC)
ROWS = [
    ("007", "CHF", date(2001, 4, 15), -1234567, 3, 0.00001, NOON),
    ("=1+1", "CHF", date(1881, 1, 20), 5, -1, -0.5, None),
    (None, "EUR", None, None, None, None, None),
]


def report_of(rows=ROWS):
    report = Report("Lines", Line, rows)
    return report.with_totals(report.sums("currency"))


def workbook_of(report):
    save(report, Path("out.xlsx"))
    return openpyxl.load_workbook("out.xlsx")


def test_a_workbook_has_real_numbers_and_dates_a_frozen_header_and_totals():
    sheet = workbook_of(report_of())["Report"]
    nothing = (None,) * 3
    assert list(sheet.values) == [
        Line._fields,
        ("007", "CHF", datetime(2001, 4, 15), -12345.67, 3, 0.00001, datetime(2026, 1, 2, 12)),
        ("=1+1", "CHF", "1881-01-20", 0.05, -1, -0.5, None),
        (None, "EUR", None, None, *nothing),
        (None,) * 7,
        ("total", "CHF", None, -12345.62, *nothing),
        ("total", "EUR", None, 0, *nothing),
    ]
    assert [sheet[cell].number_format for cell in ("C2", "D2")] == ["yyyy-mm-dd", "#,##0.00"]
    assert (sheet.freeze_panes, sheet.auto_filter.ref) == ("A2", "A1:G4")


TEXTS = ["=1+1", "+41 44", "-x", "@SUM(A1)", "{=A1}", "http://localhost/", "<r>a&b</r>", "1e5"]


def test_text_stays_text_in_a_workbook():
    sheet = workbook_of(report_of([(text, *ROWS[0][1:]) for text in TEXTS]))["Report"]
    cells = sheet["A"][1 : len(TEXTS) + 1]
    assert [(c.value, c.data_type, c.hyperlink) for c in cells] == [(t, "s", None) for t in TEXTS]


def test_text_stays_text_in_csv_and_negative_numbers_stay_numbers():
    save(report_of([(text, *ROWS[0][1:]) for text in TEXTS[:4]]), Path("out.csv"))
    _, *rows = csv.reader(io.StringIO(Path("out.csv").read_text()))
    assert [row[0] for row in rows] == ["'=1+1", "'+41 44", "'-x", "'@SUM(A1)"]
    assert rows[0][2:6] == ["2001-04-15", "-12345.67", "3", "0.00001"]

    again = [["policy", "date", "event"], [rows[0][0], rows[0][2], "death"]]
    assert events_of(as_text(again))[0].policy == "=1+1"


def test_an_amount_too_long_for_a_spreadsheets_number_keeps_its_cents_as_text():
    sheet = workbook_of(report_of([("P", "CHF", None, 10**16 + 1, None, None, None)]))["Report"]
    assert sheet["D2"].value == "100000000000000.01"


def test_rows_go_on_in_the_next_sheet(monkeypatch):
    monkeypatch.setattr(styles, "MOST_ROWS_IN_A_SHEET", 6)
    book = workbook_of(report_of([(f"P{n}", "CHF", None, 100, *[None] * 3) for n in range(6)]))
    assert book.sheetnames == ["Report", "Report 2", "About"]
    assert [[row[0] for row in book[name].values] for name in book.sheetnames[:2]] == [
        ["policy", "P0", "P1", "P2"],
        ["policy", "P3", "P4", "P5", None, "total"],
    ]
    assert book["Report 2"]["D6"].value == 6


def test_an_empty_report_is_a_header():
    assert list(workbook_of(report_of([]))["Report"].values) == [Line._fields]


def test_a_sheet_gives_the_date_the_position_and_the_seal(run):
    run("import", saved(CLEAN))
    assert run("value", "--at", "2010-12-31", "--output", "value.xlsx").code == 0
    facts = dict(openpyxl.load_workbook("value.xlsx")["About"].values)
    with Ledger("ledger.db") as ledger:
        seal = ledger.seal()
    assert facts["date"] == datetime(2010, 12, 31)
    assert (facts["position"], facts["seal"]) == (seal.position, str(seal))


def test_every_kind_of_report_has_the_same_rows_in_a_workbook_as_in_csv(run):
    run("import", saved(CLEAN))
    period = "--from 2000-12-31 --to 2022-12-31"
    for line in (
        "value --at 2010-12-31",
        f"payments {period}",
        f"movement {period}",
        "history 007",
        "explain 007 --at 2022-12-31",
        "pay-run --to 2022-12-31 --dry-run",
        "tariff list",
        "tariff show open-annuity-1911",
    ):
        expected = run(*line.split(), "--format", "csv").rows
        assert run(*line.split(), "--output", "out.xlsx").code == 0
        header, *rows = openpyxl.load_workbook("out.xlsx")["Report"].values
        assert list(header) == list(expected[0])
        for row, texts in zip(rows[: len(expected)], expected, strict=True):
            for cell, text in zip(row, texts.values(), strict=True):
                if isinstance(cell, datetime):
                    assert cell.isoformat()[:10] == text[:10]
                elif isinstance(cell, int | float):
                    assert Decimal(str(cell)) == Decimal(text)
                else:
                    assert (cell or "") == text.removeprefix("'")


def test_the_template_has_drop_down_lists_and_imports_once_filled(run):
    assert run("template", "new.xlsx").code == 0
    assert "no events" in run("import", "new.xlsx").err
    book = openpyxl.load_workbook("new.xlsx")
    sheet = book["Events"]
    header = [cell.value for cell in sheet[1]]
    lists = {}
    for rule in sheet.data_validations.dataValidation:
        cells = book["Lists"][rule.formula1.split("!")[1].replace("$", "")]
        lists[header[next(iter(rule.sqref)).min_col - 1]] = [cell.value for (cell,) in cells]
    assert lists["event"] == list(RECORDABLE)
    assert (lists["refund"], lists["sex"]) == (["yes", "no"], ["m", "f"])
    assert "open-annuity-1911" in lists["tariff"]
    assert sheet.column_dimensions["A"].number_format == "@"

    names, *rows = typed_table()
    for row in rows:
        sheet.append({header.index(name) + 1: cell for name, cell in zip(names, row, strict=True)})
    book.save("new.xlsx")
    assert events_of(Path("new.xlsx").read_bytes()) == events_of(CLEAN)
    assert "may hold events" in run("template", "new.xlsx").err


# Kinkelin (1932): a salary of 1000 at age 30 has a reserve of 113.81, beside that day's 20.00.
TAKEOVERS = """\
Police;Datum;Ereignis;Tarif;Geburtsdatum;Geschlecht;Jahrestag;Besoldung;Alte Reserve
A;1.1.1925;Übernahme;staff-pension-1932;1.7.1894;m;1.1.1920;1000;133.81
B;1.1.1925;Übernahme;staff-pension-1932;1.7.1894;m;1.1.1920;1000;135.-
"""


def test_an_import_reports_each_difference_from_the_old_systems_reserve(run):
    path = saved(TAKEOVERS)
    trial = run("import", path, "--dry-run", "--format", "json")
    assert [row["difference"] for row in json.loads(trial.out)] == ["0.00", "-1.19"]
    assert "differ from the old system's: 1 of 2" in trial.err
    assert "-1.19" in run("import", path, "--dry-run").out

    for _ in range(2):  # the second import does nothing, and leaves the file as it is
        assert run("import", path, "--output", "differences.xlsx").code == 0
        sheet = openpyxl.load_workbook("differences.xlsx")["Report"]
        assert [cell.value for cell in sheet["F"]] == ["difference", 0, -1.19, None, -1.19]


def test_a_report_becomes_a_pandas_frame():
    frame = report_of().to_pandas()
    assert list(frame.columns) == list(Line._fields)
    assert list(frame["amount"]) == [Decimal("-12345.67"), Decimal("0.05"), None]
    floats = report_of().to_pandas(floats=True)["amount"]
    assert (floats.dtype, floats[0], floats.isna()[2]) == ("float64", -12345.67, True)
    assert report_of([]).to_pandas(floats=True).shape == (0, 7)


def test_a_report_becomes_a_polars_frame():
    assert report_of().to_polars().rows() == list(report_of())
    assert report_of().to_polars(floats=True)["amount"].to_list() == [-12345.67, 0.05, None]
    assert report_of([]).to_polars().schema == report_of().to_polars().schema


def test_neither_frame_library_is_needed_for_anything_else(run, monkeypatch):
    for name in ("pandas", "polars"):
        monkeypatch.setitem(sys.modules, name, None)
    assert run("import", saved(CLEAN)).code == 0
    assert run("value", "--at", "2010-12-31", "--output", "value.xlsx").code == 0
    with pytest.raises(ImportError, match="polars"):
        report_of().to_polars()


class Sum(NamedTuple):
    policy: str
    first: Decimal
    second: Decimal | None
    day: date


CENTS = st.one_of(st.integers(-1100, 1100), st.integers(-(10**15), 10**15))


@pytest.mark.parametrize("odd", [("P", None), ("P", 2**64), ('a,"b', 1), ("-1", -(2**63))])
@settings(max_examples=8)
@given(
    pairs=st.lists(st.tuples(CENTS, CENTS), min_size=1, max_size=30),
)
def test_a_long_report_has_the_same_csv_as_a_short_one(pairs, odd):
    day = date(2001, 4, 15)
    parts = [("P", *pair, day) for pair in pairs], [(odd[0], 1, odd[1], day)]
    long, short = Report("", Sum, [("P", 1, 2, day)] * 20_000), Report("", Sum)
    for report in (long, short):
        for rows in parts:
            report.add_rows(rows)
    lines = {}
    for name, report in (("long", long), ("short", short)):
        save(report, Path(f"{name}.csv"))
        lines[name] = Path(f"{name}.csv").read_text().splitlines()
    assert lines["long"][20_001:] == lines["short"][1:]
    assert [line.split(",")[1:3] for line in lines["short"][1:-1]] == [
        [str(Decimal(cents).scaleb(-2)) for cents in pair] for pair in pairs
    ]

"""Workbooks on paper, in the reader's language, and with the holders' names."""

import ast
import importlib
import json
import re
import shutil
import subprocess
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import openpyxl
import pytest

import ledger
from engine.figures.movement import LINES
from engine.policy.curves import Status
from ledger import Ledger, Refusal, Report, save
from ledger.files.reports.headings import Wording
from ledger.files.words.vocabulary import Vocabulary, offered_fields
from ledger.languages import LANGUAGES, english
from tests.files.events.forms import CLEAN, events_of, saved


class Line(NamedTuple):
    policy: str
    date: date
    event: str
    name: str
    amount: Decimal


def lines(title="Lines", count=1):
    rows = [(f"{n:03}", date(2001, 4, 15), "death", "Zoë Müller", 1050) for n in range(count)]
    return Report(title, Line, rows, facts={"position": 7})


def row_types():
    """Each class that the source names in `Report[...]` or `Report(title, ...)`."""
    root = Path(ledger.__file__).parent
    for path in root.rglob("*.py"):
        source = path.read_text(encoding="utf-8")
        for node in ast.walk(ast.parse(source)) if "Report" in source else ():
            if isinstance(node, ast.Subscript) and ast.unparse(node.value) == "Report":
                named = node.slice
            elif isinstance(node, ast.Call) and ast.unparse(node.func) == "Report":
                named = node.args[1]
            else:
                continue
            parts = path.relative_to(root.parent).with_suffix("").parts
            module = importlib.import_module(".".join(parts).removesuffix(".__init__"))
            if hasattr(found := getattr(module, ast.unparse(named), None), "_fields"):
                yield found


def test_every_column_of_every_report_has_a_heading():
    types = {found for found in row_types() if found.__name__ != "_Detail"}  # which is only stored
    assert {"Value", "Settlement", "Commutation", "Listed"} <= {found.__name__ for found in types}
    columns = {name for found in types for name in found._fields}
    assert columns - {*english.COLUMNS, *english.SYMBOLS} == set()


def test_every_status_and_line_of_the_movement_has_a_word():
    assert {*LINES, *(status.name.lower() for status in Status)} <= set(english.WORDS)


@pytest.mark.parametrize("language", LANGUAGES)
def test_a_workbook_can_be_imported_again_in_every_language(language):
    wording, vocabulary = Wording(language), Vocabulary({}, ())
    for name in {"event", "currency", *offered_fields()} & set(english.COLUMNS):
        assert vocabulary.column(wording.heading(name))[0] == name
    save(lines(), Path("out.xlsx"), language=language)
    ignored = dict.fromkeys(map(wording.heading, ["name", "amount"]), "ignore")
    (event,) = events_of(Path("out.xlsx").read_bytes(), map=ignored)
    assert (event.policy, event.date, event.kind) == ("000", date(2001, 4, 15), "death")


def test_a_workbook_in_german_with_names(run):
    run("import", saved(CLEAN))
    line = "value --at 2010-12-31 --names --language de --output out.xlsx"
    assert run(*line.split()).code == 0
    book = openpyxl.load_workbook("out.xlsx")
    header, first, second, _, total = book["Bericht"].values
    assert (*header[:3], *header[-2:]) == ("Police", "Status", "Währung", "Gesamtreserve", "Name")
    assert (first[0], first[1], first[-1]) == ("007", "Aufgeschoben", "Zoë Müller")
    assert (second[-1], total[0], total[-1]) == ("Dupré, René", "Total", None)
    facts = dict(book["Angaben"].values)
    assert (facts["Bericht"], facts["Datum"]) == ("Werte per 31.12.2010", datetime(2010, 12, 31))


def test_the_daily_reports_have_titles_in_french(run, monkeypatch):
    run("import", saved(CLEAN))
    monkeypatch.setenv("POLICY_LEDGER_LANGUAGE", "fr")
    period = "--from 2000-12-31 --to 2022-12-31"
    for line, title in {
        f"payments {period}": "Paiements du 31.12.2000 au 31.12.2022",
        f"movement {period}": "Évolution de la réserve totale du 31.12.2000 au 31.12.2022",
        "pay-run --to 2022-12-31 --dry-run": "Lot de paiements jusqu’au 31.12.2022",
        "history 007": "Historique de la police 007",
        "explain 007 --at 2022-12-31": "Police 007, expliquée au 31.12.2022",
        "tariff list": "Tarifs",
    }.items():
        assert run(*line.split()).out.startswith(title)


def test_csv_and_json_keep_their_names_and_gain_a_column_only_on_request(run):
    run("import", saved(CLEAN))
    for line in (
        "value --at 2010-12-31",
        "payments --from 2001-01-01 --to 2002-12-31",
        "pay-run --to 2002-12-31 --dry-run",
    ):
        plain = run(*line.split(), "--format", "csv").rows
        named = run(*line.split(), "--format", "csv", "--names", "--language", "de")
        assert list(named.rows[0]) == [*plain[0], "name"]
        holders = {"007": "Zoë Müller", "0123": "Dupré, René"}
        assert named.rows == [row | {"name": holders[row["policy"]]} for row in plain]
        assert "keep their names" in named.err
    assert "name" not in json.loads(run("value", "--at", "2010-12-31", "--format", "json").out)[0]


def test_an_erased_name_is_in_no_report_of_an_earlier_position(run):
    run("import", saved(CLEAN))
    with Ledger("ledger.db") as book:
        report = book.value(at="2010-12-31")
        book.erase("0123")
        assert [row.name for row in book.with_names(report)] == ["Zoë Müller", None]
        with pytest.raises(Refusal, match="lists no policies"):
            book.with_names(book.tariffs())


def test_an_unknown_language_is_refused_before_anything_is_recorded(run):
    run("import", saved(CLEAN))
    assert "field language" in run("pay-run", "--to", "2002-12-31", "--language", "xx").err
    assert run("pay-run", "--list", "--format", "csv").rows == []


def test_a_row_is_high_enough_for_its_wrapped_text():
    report = lines()
    report.add_rows([("001", date(2001, 4, 15), "death", "twelve chars " * 12, 1)])
    save(report, Path("out.xlsx"))
    sheet = openpyxl.load_workbook("out.xlsx")["Report"]
    assert sheet["D3"].alignment.wrap_text
    assert [sheet.row_dimensions[line].height for line in (2, 3)] == [None, 45]


def test_a_long_title_is_cut_and_not_lost():
    save(lines("P&G " * 200), Path("out.xlsx"))
    header = openpyxl.load_workbook("out.xlsx")["Report"].oddHeader.left.text
    assert header.startswith("&BP&&")
    assert len(header) <= 255


@pytest.mark.skipif(
    not (shutil.which("soffice") and shutil.which("pdftotext")), reason="needs LibreOffice"
)
def test_each_printed_page_has_the_title_as_it_is_the_header_and_its_number():
    title = 'History of policy P&G &P &[Page] &"Arial" &R&'
    save(lines(title, 120), Path("out.xlsx"), language="de")
    profile = f"-env:UserInstallation={Path('profile').resolve().as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "pdf", "out.xlsx"]
    subprocess.run(command, check=True, capture_output=True, timeout=200)
    text = subprocess.check_output(["pdftotext", "-layout", "out.pdf", "-"], text=True)
    *pages, about = (" ".join(page.split()) for page in text.split("\f")[:-1])
    assert len(pages) == 3
    for number, page in enumerate([*pages, about], 1):
        assert page.startswith(title.replace("History of policy", "Verlauf der Police"))
        assert re.search(rf"Erstellt am [0-9.]{{10}} · Position 7 Seite {number} von 4$", page)
    assert all("Police Datum Ereignis Name Betrag" in page for page in pages)
    assert "119 15.04.2001 Todesfall Zoë Müller" in pages[-1]
    assert "(A4)" in subprocess.check_output(["pdfinfo", "out.pdf"], text=True)


def test_a_row_of_totals_is_worded_as_the_rows_are():
    class Row(NamedTuple):
        policy: str
        status: str

    report = Report("Values", Row, [("1", "active")])
    report.totals = [Row("", "active")]
    save(report, Path("out.xlsx"), language="de")
    rows = list(openpyxl.load_workbook("out.xlsx").active.values)
    assert rows[-1] == ("Total", "Aktiv")

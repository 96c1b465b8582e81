"""Each way of saving the book gives the ledger that the clean file gives."""

import codecs
import csv
import io
import random
import shutil
import sys
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.events import RECORDABLE, make_event
from engine.events.records import specs
from ledger import Ledger
from ledger.files.words.lexicon import EVENTS, HEADINGS, SECOND_CHOICES, WORDS
from ledger.files.words.vocabulary import Vocabulary, column_names, words_of
from tests.files.events.forms import (
    AMOUNT_FORMS,
    CLEAN,
    DATE_FORMS,
    FRENCH,
    GERMAN,
    WORKBOOKS,
    as_json_lines,
    as_text,
    as_xlsx,
    events_of,
    newest_first,
    read,
    saved,
    table,
    typed_table,
)
from tests.support import histories
from tests.support.command import in_own_process


def contents(path):
    with Ledger(path) as ledger:
        values = list(ledger.value(at="2022-12-31"))
        return values, [ledger.policy(row.policy).events for row in values]


@pytest.fixture(scope="module")
def clean_ledger(tmp_path_factory, empty_ledger):
    folder = tmp_path_factory.mktemp("clean")
    with Ledger(shutil.copy(empty_ledger, folder / "clean.db")) as ledger:
        assert ledger.import_file(saved(CLEAN, folder / "clean.csv")).events == 9
    return contents(folder / "clean.db")


def untidy(rows):
    titles = [["Pensionskasse, Bestand per 31.12.2024"], [], ["", "Datum", "erstellt am 3.1.2025"]]
    spread = [["", *row[:2], "", *row[2:], ""] for row in rows]
    return [*titles, *spread[:3], [], [""] * 17, *spread[3:], [], [" "]]


def padded(rows):
    return [[f" {cell}\xa0 " for cell in row] for row in rows]


def with_numbered_policies(rows):
    return [rows[0], *([(int(row[0]), "0" * len(row[0])), *row[1:]] for row in rows[1:])]


ROWS = table()
FORMS = {
    "UTF-8 with a mark": as_text(ROWS, encoding="utf-8-sig"),
    "UTF-16": as_text(ROWS, "\t", "\r\n", "utf-16"),
    "UTF-16, big end first": codecs.BOM_UTF16_BE + as_text(ROWS, encoding="utf-16-be"),
    "UTF-16 without a mark": as_text(ROWS, encoding="utf-16-le"),
    "Windows-1252": as_text(table(words=GERMAN), ";", "\r\n", "cp1252"),
    "semicolons": as_text(ROWS, ";"),
    "tabs": as_text(ROWS, "\t"),
    "a sep= line": as_text(ROWS, "!", before="sep=!\n"),
    "carriage returns": as_text(ROWS, end="\r"),
    "no last line end": as_text(ROWS).rstrip(),
    "all quoted, with spaces": as_text(ROWS, ";", quoting=csv.QUOTE_ALL).replace(b";", b" ; "),
    "no trailing empty cells": "\n".join(line.rstrip(",") for line in CLEAN.split("\n")),
    "a delimiter after each row": as_text([ROWS[0], *([*row, ""] for row in ROWS[1:])]),
    "titles, empty rows and columns": as_text(untidy(ROWS), ";"),
    "the header again on each page": as_text([*ROWS[:5], ROWS[0], *ROWS[5:]]),
    "stray spaces": as_text(padded(ROWS)),
    "a no-break space in a name": CLEAN.replace("Zoë ", "Zoë\xa0"),
    "NULL for nothing": as_text([[cell or "NULL" for cell in row] for row in ROWS]),
    "capitals": as_text(table(case=str.upper)).replace(b"open-annuity", b"Open-Annuity"),
    "Birth Date": as_text(table(case=lambda word: word.replace("_", " ").title())),
    "columns in another order": as_text([row[::-1] for row in ROWS]),
    "newest row first": as_text(newest_first(ROWS)),
    "sorted by date, downwards": as_text([ROWS[0], *sorted(ROWS[1:], key=lambda r: r[1])[:2:-1]])
    + as_text(ROWS[1:4]),
    "German": as_text(table(words=GERMAN)),
    "German without umlauts": as_text(
        table(words=GERMAN, case=lambda w: w.replace("ü", "ue").replace("ö", "oe"))
    ),
    "French": as_text(table(words=FRENCH)),
    "a currency in the heading": CLEAN.replace("amount", "Betrag (in CHF)"),
    "zeros kept by a formula": CLEAN.replace("\n007", '\n="007"'),
    "a share in per cent": CLEAN.replace(",0.5,", ",50 %,"),
    "a layer's date respelled": CLEAN.replace(",,2001-04-15", ",,15.04.2001"),
    "JSON Lines": as_json_lines(ROWS),
    "JSON Lines with numbers": as_json_lines(typed_table(words={"yes": True}, case=lambda w: w)),
    "a workbook of text": as_xlsx(table(dates=DATE_FORMS["15.04.2001"], words=GERMAN)),
    "a workbook with other sheets": as_xlsx(ROWS, Cover=[["Datum", "2025"]], Empty=[]),
    "a workbook's 0.30000000000000004": as_xlsx(typed_table(amounts=lambda a: float(a) + 4e-17)),
    **{f"dates as {name}": as_text(table(dates=form)) for name, form in DATE_FORMS.items()},
    **{f"amounts as {name}": as_text(table(amounts=form)) for name, form in AMOUNT_FORMS.items()},
    **{
        f"{name} with date cells, titles and numbers shown with zeros": write(
            untidy(with_numbered_policies(typed_table(amounts=lambda a: float(a) + 0.1 - 0.1)))
        )
        for name, write in WORKBOOKS.items()
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_a_saved_form_gives_the_clean_files_ledger(form, run, clean_ledger):
    outcome = run("import", saved(FORMS[form]))
    assert outcome.code == 0, outcome.err
    assert contents("ledger.db") == clean_ledger


SETTLED = {
    "--sheet book": as_xlsx(ROWS, Old=ROWS[:3]),
    "--encoding cp850": as_text(ROWS, encoding="cp850"),
    "--encoding mac-roman": as_text(ROWS, encoding="mac-roman"),
    "--century 1930": as_text(table(dates=lambda day: f"{day:%d.%m.%y}")),
    "--date-order mdy": as_text(table(dates=lambda day: f"{day:%m.%d.%Y}")),
    "--map Akte=policy": CLEAN.replace("policy", "Akte"),
    "--map Kanton=ignore": as_text([[*row, "Kanton" if row is ROWS[0] else "ZH"] for row in ROWS]),
}


@pytest.mark.parametrize("option", SETTLED)
def test_a_refusal_names_the_option_that_settles_the_file(option, run, clean_ledger):
    path = saved(SETTLED[option])
    refused = run("import", path)
    assert refused.code == 1
    assert option.split()[0] in refused.err
    assert run("import", path, *option.split()).code == 0
    assert contents("ledger.db") == clean_ledger


def test_an_old_systems_codes_can_be_mapped(run, clean_ledger):
    coded = as_text(table(words={"deposit": "E1", "m": "1", "f": "2"}))
    path = saved(coded.replace(b"staff-pension-1932", b"PK"))
    pairs = ("E1=deposit", "1=m", "2=f", "PK=staff-pension-1932")
    assert run("import", path, *(f"--map={pair}" for pair in pairs)).code == 0
    assert contents("ledger.db") == clean_ledger


def test_text_comes_down_a_pipe(run, clean_ledger):
    assert in_own_process("import", "-", input=CLEAN, encoding="utf-8").code == 0
    assert contents("ledger.db") == clean_ledger


def test_a_workbook_comes_from_standard_input(run, clean_ledger, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(as_xlsx(typed_table()))))
    assert run("import", "-").code == 0
    assert contents("ledger.db") == clean_ledger


def test_the_same_book_in_another_form_is_not_imported_twice(command):
    assert command("import", saved(CLEAN)).code == 0
    again = command("import", saved(FORMS["French"]))
    assert (again.code, "were imported on 20" in again.err) == (0, True)
    assert len(command("history", "007", "--format", "csv").rows) == 6


def as_clean_file(rows):
    names = list(dict.fromkeys(name for row in rows for name in row))
    return as_text([names, *([row.get(name, "") for name in names] for row in rows)]).decode()


def random_rows(rng):
    rows = []
    for number in range(rng.randint(1, 3)):
        opened = histories.opening(rng, f"{number:04}", "a-tariff", rng.random() < 0.4)
        for event in [opened, *(histories.proposal(rng, opened) for _ in range(rng.randint(0, 6)))]:
            row = {"event": event.kind, **event.given()}
            if "refund" in row:
                row["refund"] = "yes" if row["refund"] else "no"
            if rng.random() < 0.5 and not isinstance(row.get("amount", ""), str):
                row["amount"] = round(row["amount"]) + 1
            rows += [row, {**row, "note": "again"}] if rng.random() < 0.1 else [row]
    return sorted(rows, key=lambda row: row["date"])


def with_the_offices_own(rng, cells):
    """A column that is none of ours, and a footer."""
    at, width = rng.randint(0, len(cells[0])), len(cells[0]) + 1
    rows = [[*row[:at], "ZH" if n else "Kanton", *row[at:]] for n, row in enumerate(cells)]
    return [*rows, ["Erstellt: 13/01/2026", *[""] * (width - 1)]], {"ignore_others": True}


@settings(max_examples=150)
@given(st.integers(0, 2**32))
def test_a_random_book_in_random_conventions_is_read_equal_or_refused(seed):
    rng = random.Random(seed)
    rows = random_rows(rng)
    expected = [make_event(row["event"], {**row, "event": None}) for row in rows]
    expected.sort(key=lambda event: (event.policy, event.date, event.order_in_day))
    dates = {**DATE_FORMS, "04/15/01": lambda day: f"{day:%m/%d/%y}"}
    date_form, amount_form = rng.choice(list(dates)), rng.choice(list(AMOUNT_FORMS))
    cells = table(
        as_clean_file(rows),
        dates=dates[date_form],
        amounts=AMOUNT_FORMS[amount_form],
        words=rng.choice([None, GERMAN, FRENCH]),
        case=rng.choice([str, str.upper, str.title]),
    )
    if len({row["date"] for row in rows if row["policy"] == "0000"}) > 1 and rng.random() < 0.3:
        cells = newest_first(cells)
    options = {}
    if rng.random() < 0.3:
        cells, options = with_the_offices_own(rng, cells)
    if rng.random() < 0.2:
        content = rng.choice([*WORKBOOKS.values(), as_json_lines])(cells)
    else:
        cells = rng.choice([list, padded, lambda rows: [["Bestand"], [], *rows]])(cells)
        encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
        content = as_text(cells, rng.choice(",;\t"), rng.choice(["\n", "\r\n", "\r"]), encoding)

    events, refusals = read(content, **options)
    if refusals:
        assert "/" in date_form or amount_form == "3.000 and 16.000,50", str(refusals[0])
        assert {refusal.name for refusal in refusals} == {"ambiguous_input"}
    else:
        assert events == expected


SAMPLES = {"key": "K", "text": "T", "date": date(2001, 4, 15), "money": "12.5", "share": "0.250"}


@pytest.mark.parametrize("kind", RECORDABLE)
def test_every_field_is_read_as_the_events_own_check_reads_it(kind):
    fields = [field for field in specs(RECORDABLE[kind]).values() if not field.internal]
    fields = [field for field in fields if field.name != "first_name"]  # it joins the name
    full = {f.name: SAMPLES.get(f.kind.shape) or (f.kind.words or ["4"])[-1] for f in fields}
    defaults = {
        f.name: {True: "yes", False: "no"}[f.default] if f.kind.shape == "flag" else f.default
        for f in fields
        if f.default is not None
    }
    # Only a fund's pension in payment does without an anniversary.
    least = {f.name: full[f.name] for f in fields if f.required or f.name == "anniversary"}
    rows = [full, full | defaults, least]
    for row in rows:
        (event,) = events_of(as_clean_file([{"event": kind, **row}]))
        assert repr(event.given()) == repr(make_event(kind, row).given())


def test_every_column_and_event_has_words_of_its_own_in_other_languages():
    vocabulary = Vocabulary()
    assert set(HEADINGS) == set(column_names())
    assert set(EVENTS) == set(RECORDABLE)
    for name, words in [*HEADINGS.items(), *SECOND_CHOICES.items()]:
        assert {vocabulary.column(word)[0] for word in words.split(", ")} == {name}
    for own in {tuple(words_of(name)) for name in column_names() if name != "event"}:
        for name in own:
            assert {vocabulary.word(word, own) for word in WORDS[name].split(", ")} == {name}
    for name, words in EVENTS.items():
        assert {vocabulary.event(word) for word in words.split(", ")} == {name}

"""Lists with headers of several rows, sections, counts, and rows or columns that do not count."""

import io
from datetime import date
from zipfile import ZipFile

import openpyxl
import pytest

from ledger.files.events.file import EventFile, ReadOptions
from tests.files.events.forms import as_ods, events_of, read, refusal_of, saved

SALARY = {"event": "salary", "date": "2025-01-01"}
LIST = {"set": SALARY, "ignore_others": True}
BOTH = [("1", 10), ("2", 20)]


def lines(text):
    return text.replace(" / ", "\n") + "\n"


def salaries(text, **options):
    return [(event.policy, event.salary) for event in events_of(lines(text), **LIST | options)]


def reading_of(content, **options):
    file = EventFile(saved(content), ReadOptions(**LIST | options))
    list(file)
    return file.reading


@pytest.mark.parametrize(
    "header",
    [
        "Vers.-;Name;Ort;Jahres- / Nr.;;;lohn",
        "Police;Name;Ort;Lohn / ;;;CHF",
        "Police;Name;Lohn; / ;;bisher;neu",
        "Police;Name;Lohn; / ;;Monat;Jahr",
        ";;bisher;neu / Police;Name;Lohn;Lohn",
        "Vers.-Nr.;Name;Ort;Jahreslohn / No assuré;Nom;Lieu;Salaire annuel",
        "Vers.-Nr./No assuré;Name/Nom;Ort/Lieu;Jahreslohn/Salaire annuel",
    ],
)
def test_a_header_of_two_rows_or_languages_is_one_also_on_the_next_page(header):
    assert salaries(f"{header} / 1;A;7;10 / {header} / 2;B;8;20") == BOTH


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("Police;Lohn / ;in TCHF", "=thousands"),
        (";monatlich / Police;Lohn", "=monthly"),
        ("monatlich / Police;Lohn", "=monthly"),
    ],
)
def test_a_unit_above_or_below_a_heading_is_not_lost(header, unit):
    assert unit in refusal_of(lines(f"{header} / 1;10"), **LIST)


def test_fourteen_salaries_are_advised_as_fourteen():
    text, mapped = lines("Police;Bezug mtl. (14x) / 1;10"), {"Bezug mtl. (14x)": "salary"}
    assert "(14x)=14" in refusal_of(text, **LIST, map=mapped, units={"salary": "monthly"})


def test_columns_under_the_spouse_are_the_partners():
    text = ";Mitglied;;Ehegatte; / Police;Geb.-Datum;Geschlecht;Geb.-Datum;Geschlecht"
    given = {"event": "open", "date": "2025-01-01", "tariff": "fund"}
    (event,) = events_of(lines(f"{text} / 1;1.2.1970;m;3.4.1972;w"), set=given)
    assert (event.birth_date, event.partner_birth_date) == (date(1970, 2, 1), date(1972, 4, 3))


def test_a_merged_header_and_a_hidden_column():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in (["Police", "Ort", "Lohn"], [None, None, "Monat", "Jahr"], [1, "Thun", 1, 10]):
        book.active.append(row)
    for cells in ("A1:A2", "B1:B2", "C1:D1"):
        book.active.merge_cells(cells)
    book.active.column_dimensions["B"].hidden = True
    book.save(file)
    assert events_of(file.getvalue(), **LIST)[0].salary == 10
    assert "column B is hidden" in reading_of(file.getvalue()).notes[0]


def test_hidden_columns_of_an_ods_are_stated():
    column = b'<table:table-column table:number-columns-repeated="%d" table:visibility="%s"/>'
    columns = column % (1, b"visible") + column % (2, b"collapse") + b"<table:table-row"
    old, file = ZipFile(io.BytesIO(as_ods([["Police", "Ort", "Lohn"], [1, "A", 10]]))), io.BytesIO()
    with ZipFile(file, "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"<table:table-row", columns, 1))
    assert "columns B, C are hidden" in reading_of(file.getvalue()).notes[0]


@pytest.mark.parametrize(
    "rows",
    [
        "Verkauf / 1;A;10 / Total Verkauf;;10 / Werk 2 / 2;B;20 / Total Werk 2;;20 / Total;;30",
        "1;A;10 / Verkauf Total;;10 / 2;B;20 / ;Lager Summe;20 / Gesamtsumme;;30",
        "1;A;10 / Anzahl;1 / 2;B;20 / Anzahl;;1 / Total;2 Personen;30 / Anzahl Versicherte: 2",
        "1;A;10 / 2;B;20 / Total Frauen;;10 / Total;;30 / Total Vorjahr;;9 / davon Kader;;20",
        "1;A;10 / 2;B;20 / 1 = Mann / Zürich, 12. Januar 2026 / 8001 Zürich / 12.01.2026 14:33",
    ],
)
def test_sections_subtotals_and_legends_are_no_events(rows):
    assert salaries(f"Police;Name;Lohn / {rows}") == BOTH


@pytest.mark.parametrize(
    "heading", ["Austritte", "Rentner", "ab 1.7.2025", "Beträge in EUR", "Im Stundenlohn"]
)
def test_a_heading_that_may_change_the_rows_below_is_refused_until_mapped(heading):
    text = f"Police;Name;Lohn / 1;A;10 / {heading} / 2;B;20"
    assert f"{heading}=text" in refusal_of(lines(text), **LIST)
    assert salaries(text, map={heading: "text"}) == BOTH


def test_a_list_that_starts_with_leavers_has_no_harmless_heading():
    text = lines("Austritte / Police;Lohn / 1;10 / Aktive / 2;20")
    assert "may change what the rows" in refusal_of(text, **LIST)


@pytest.mark.parametrize(
    ("last", "cause"),
    [
        ("Total;3 Personen;30", "counts 3 here, but it has 2 rows"),
        ("Total (3 Versicherte);;30", "counts 3 here"),
        ("Anzahl: 3", "counts 3 here"),
        ("1;Total;30", "counts 1 here"),
        ("Anzahl: 2;;31", "is 31.00, but its rows add up to 30.00"),
        ("Total Frauen;;7", "is 7.00"),
        ("Total;;30 / 3;C;5 / Total;;5 / Gesamttotal;;5", "is 5.00, but its rows add up to 35.00"),
    ],
)
def test_a_count_or_a_grand_total_that_differs_is_refused(last, cause):
    assert cause in refusal_of(lines(f"Police;Name;Lohn / 1;A;10 / 2;B;20 / {last}"), **LIST)


@pytest.mark.parametrize(
    "text",
    [
        "Police;Name / 1;Roux / ;Favre",
        "Police;Name;Vorname;Bemerkung / 1;Roux;Léa; / ;Favre;Eva;neu",
        "Police;Name;Vorname / ;Favre;Eva / 1;Roux;Léa",
        "Police;Name;Ereignis / 1;Roux;Tod / ;Favre;verstorben im Mai",
    ],
)
def test_a_person_without_a_number_is_no_footer_or_header(text):
    assert read(lines(text), set=SALARY | {"event": "death"}, ignore_others=True)[1]


@pytest.mark.parametrize(
    ("row", "code"),
    [
        ("3;;;", "Lohn:empty"),
        ("3;0.00;;", "Lohn:empty"),
        ("3;gleich;;", "Lohn:gleich"),
        ("3;5;30.6.2024;", "Austritt:any"),
        ("3;5;;ausgetreten", "Status:ausgetreten"),
    ],
)
def test_rows_are_left_out_by_the_code_that_is_advised(row, code):
    total = 35 if ";5;" in row else 30
    text = f"Police;Lohn;Austritt;Status / 1;10;00000000;aktiv / {row} / 2;20;; / Total;{total};;"
    told = [*map(str, read(lines(text), **LIST)[1]), *reading_of(lines(text)).warnings]
    assert [f"--map {code}=ignore" in one for one in told] == [True]
    assert salaries(text, map={code: "ignore"}) == BOTH
    reading = reading_of(lines(text), map={code: "ignore"})
    assert (reading.notes, reading.warnings) == (["Left out by --map: 1 row."], [])


@pytest.mark.parametrize("new", ["Neuer AHV-Lohn", "Jahreslohn ab 01.01.2025"])
def test_the_old_salary_does_not_hide_the_new_one(new):
    text = f"Police;Jahreslohn;{new} / 1;7;10 / 2;8;20"
    assert f"--map '{new}=salary'" in refusal_of(lines(text), **LIST)
    assert salaries(text, map={new: "salary"}) == BOTH


def test_two_salaries_of_one_policy_and_a_date_that_is_passed_over_give_warnings():
    twice, dated = reading_of(lines("Police;Lohn;ab / 1;10; / 1;20;1.7.2025")).warnings
    assert ("not added up" in twice, "--map ab=date" in dated) == (True, True)


def test_a_section_in_another_unit_or_of_another_sex_is_refused():
    for heading in ("Monatslöhne", "Frauen"):
        text = lines(f"Police;Jahreslohn / 1;10 / {heading} / 2;20")
        assert "may change" in refusal_of(text, set=SALARY | {"sex": "m"}, ignore_others=True)


def test_benefits_on_an_exit_or_a_death_give_no_warning():
    text = lines("Police;Lohn;Austrittsleistung;Todesfallkapital / 1;10;500;900")
    assert reading_of(text).warnings == []


def test_the_advice_names_the_likely_columns():
    text = lines("Nr.;AHV-Nr.;Name;Austrittsdatum / 1;756.1;A;31.3.2025")
    advice = "--map AHV-Nr.=policy --map Austrittsdatum=date"
    assert advice in refusal_of(text, set={"event": "surrender"})

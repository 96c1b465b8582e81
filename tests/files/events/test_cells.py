"""Files that could be misread in silence: code pages, formulas, formats, and what is no list."""

import io
import shutil
import subprocess
import zipfile
from datetime import date
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.refusals import InvalidAmount
from ledger.files.events.file import EventFile, ReadOptions
from ledger.files.reading.cells import Number
from ledger.files.reading.dates import is_no_date
from ledger.files.reading.grid import Headings
from ledger.files.reading.numbers import Numbers, is_zero
from ledger.files.reading.opening import open_grid
from tests.files.events.forms import (
    CLEAN,
    as_ods,
    as_text,
    as_xls,
    as_xlsx,
    events_of,
    read,
    refusal_of,
    saved,
    table,
    typed_table,
)

HEADER = ["policy", "date", "event"]


def members(*names):
    header = "policy;date;event;tariff;birth_date;sex;name\n"
    line = "{};2001-04-15;open;open-annuity-1911;1961-01-20;f;{}\n".format
    return header + "".join(line(n, name) for n, name in enumerate(names, 1))


def names_of(content, **options):
    return [event.name for event in events_of(content, **options)]


def notes_of(content, **options):
    headings = Headings(lambda text: text if text in HEADER else None, tuple(HEADER))
    with open_grid(saved(content), ReadOptions(**options), headings) as grid:
        return grid.notes


def repacked(content, name=lambda name: name, change=lambda name, part: part, **more):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file, "w") as new:
        for member in old.namelist():
            new.writestr(name(member), change(member, old.read(member)))
        for member, part in more.items():
            new.writestr(member, part)
    return file.getvalue()


def ods_with(rows, old, new, **more):
    content = as_ods(rows)
    changed = repacked(content, change=lambda _, p: p.replace(old.encode(), new.encode()), **more)
    assert old.encode() in content
    return changed


# Encodings

WESTERN = [
    *("Müller Hans", "Jörg König", "Käthe Schär", "René Dupré", "Hélène Favre", "François Noël"),
    *("MÜLLER HANS", "SCHÄR URS", "KÖNIG KARL", "Anna Weiß", "Özdemir Ali", "Strauß", "Ärni"),
    *("José Muñoz", "Gonçalves", "Böhm", "ANDRÉ", "Zoë", "Bühler-Näf", "Benoît Côté", "Émile"),
]
EASTERN = ["Dvořák Jiří", "Petrović Ana", "Kovač", "Łukasz Wałęsa", "Černý", "Dąbrowski", "Němec"]
SOUND = [
    *WESTERN,
    *("Søren Kjær", "Åsa Lindström", "João Simões", "Niccolò", "Šimon Bušek", "Miloš", "Žagar"),
    *("D’Angelo", "Þórður", "Lætitia", "Bäuerle", "Anaïs", "Raúl Ibáñez", "MüLLER", "Sánchez"),
    *("„Rössli“ AG", "«Léman» SA", "§ 4, 20 €", "N° 5", "Müller – Meier", "Nuño", "Bjørn", "Höß"),
    *("Thérèse", "Irène", "Geneviève", "Mosè", "Noè", "Aloïs", "Cécile Œuvray", "Öz", "Größe"),
]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        *((page, WESTERN) for page in ("cp850", "cp437", "mac-roman")),
        *((page, EASTERN) for page in ("cp1250", "cp852")),
        ("cp1254", ["Yılmaz Ayşe", "Erdoğan"]),
        ("cp1251", ["Иванов Пётр", "Петрова"]),
    ],
)
def test_another_code_page_is_refused_with_an_encoding_that_reads_it(encoding, names):
    content = members(*names).encode(encoding)
    offered = refusal_of(content).split("--encoding ")[1].split()[0]
    assert names_of(content, encoding=offered)[0] == names[0]
    assert sorted(names_of(content, encoding=offered)) == sorted(names)


@pytest.mark.parametrize(
    ("encoding", "names"), [("cp850", WESTERN), ("mac-roman", WESTERN), ("cp1250", EASTERN)]
)
def test_a_single_name_is_enough_to_refuse_a_file(encoding, names):
    assert [name for name in names if read(members(name).encode(encoding))[0]] == []


def test_names_in_windows_1252_are_taken_alone_and_together():
    for names in [SOUND, *([name] for name in SOUND)]:
        assert sorted(names_of(members(*names).encode("cp1252"))) == sorted(names)


def test_the_refusal_shows_both_readings_and_the_line():
    message = refusal_of(members("Meier", "KÖNIG KARL").encode("cp850"))
    assert "line 3" in message
    assert "'K™NIG'; --encoding cp850 reads 'KÖNIG'" in message


def test_a_guessed_encoding_is_stated_with_a_name():
    content = members("Meier", "Jörg König").encode("cp1252")
    (note,) = notes_of(content)
    assert "Windows-1252, which gives 'Jörg König'" in note
    assert notes_of(content, encoding="cp1252") == notes_of(members("Jörg")) == []


def garbled(text):
    """As Windows reads UTF-8 for its own code page: a byte that has no letter keeps its number."""
    return "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in text.encode())


@pytest.mark.parametrize("saved_as", ["utf-8", "utf-8-sig"])
def test_utf_8_that_was_saved_twice_is_refused_and_can_be_mended(saved_as):
    content = members(garbled("Jörg Müller"), "„Fuß“ René", garbled("Łukasz D’Á")).encode(saved_as)
    assert "--encoding utf-8-twice reads 'Jörg Müller'" in refusal_of(content)
    assert names_of(content, encoding="utf-8-twice") == ["Jörg Müller", "„Fuß“ René", "Łukasz D’Á"]
    assert names_of(members("JÃ¶rg"), encoding="utf-8") == ["JÃ¶rg"]


@settings(max_examples=30, deadline=None, derandomize=True, database=None)
@given(st.text("aZ üÉßłč€’", max_size=30), st.integers(1, 5))
def test_mending_does_not_depend_on_where_the_bytes_are_cut(text, size):
    stream = io.TextIOWrapper(io.BytesIO(garbled(text).encode()), "utf-8-twice")
    stream._CHUNK_SIZE = size
    assert "".join(iter(lambda: stream.read(1), "")) == text


def test_letters_that_were_lost_earlier_are_refused():
    assert "'M\ufffdller' was garbled before" in refusal_of(members("M\ufffdller"))


def test_sound_utf_8_is_never_taken_for_garbled():
    names = [*SOUND, *EASTERN, "SÃO JOÃO", "Ângela", "„Fuß“", "Иванов", "王伟"]
    assert sorted(names_of(members(*names))) == sorted(names)


def test_two_encodings_in_one_file_are_named_as_such():
    content = members("Müller").encode() + members("König").split("\n")[1].encode("cp1252")
    assert "if two files were joined" in refusal_of(content)


# Formulas

TAKEOVER = ["2025-12-31", "takeover", "staff-pension-1932", "1980-03-14", "m", "2010-01-01"]
TAKEOVERS = [
    [*HEADER, "tariff", "birth_date", "sex", "anniversary", "salary", "contributions"],
    ["A", *TAKEOVER, 80000.0],
    ["B", *TAKEOVER, 50000.0],
]
FORMULAS = ["=MAX(H2-60000,0)", "=MAX(H3-60000,0)"]


def with_results(*results, formulas=FORMULAS):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for line, row in enumerate(TAKEOVERS):
            sheet.write_row(line, 0, row)
        for line, (formula, result) in enumerate(zip(formulas, results, strict=True), 1):
            sheet.write_formula(line, 8, formula, None, result)
    return file.getvalue()


def xls_with_formulas():
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Book")
    for line, row in enumerate(TAKEOVERS):
        for column, cell in enumerate(row):
            sheet.write(line, column, cell)
    for line, formula in enumerate(FORMULAS, 1):
        sheet.write(line, 8, xlwt.Formula(formula[1:]))
    book.save(file)
    return file.getvalue()


def ods_with_formulas(rest, **more):
    rows = [TAKEOVERS[0], *([*row, 1.0] for row in TAKEOVERS[1:])]
    old = 'office:value="1.0"><text:p>1.0</text:p>'
    return ods_with(rows, old, f'table:formula="of:=[.H2]*0" {rest}', **more)


def written_by(program):
    return {"meta.xml": f"<meta><generator>{program}</generator></meta>"}


def contributions(content):
    return [event.contributions or 0 for event in events_of(content)]


ZERO_SHOWN = 'office:value="0"><text:p>0</text:p>'
UNCALCULATED = {
    "xlsx with zeros": lambda: with_results(0, 0),
    "xlsx with empty results": lambda: with_results("", ""),
    "xls": xls_with_formulas,
    "ods with no value": lambda: ods_with_formulas(">"),
    "ods with a bare 0": lambda: ods_with_formulas('office:value="0">'),
    "ods by a library": lambda: ods_with_formulas(ZERO_SHOWN, **written_by("ODFPY/1.4.1")),
}


@pytest.mark.parametrize("form", UNCALCULATED)
def test_a_formula_that_was_never_calculated_is_refused(form):
    events, refusals = read(UNCALCULATED[form]())
    assert events == []
    assert [refusal.place[-2:] for refusal in refusals] == ["I2", "I3"]
    assert all("uncalculated" in refusal.cause for refusal in refusals)


def test_a_result_of_0_counts_where_the_writer_has_calculated():
    assert contributions(with_results(20000, 0)) == [20000, 0]
    resaved = repacked(
        with_results(0, 0), change=lambda _, p: p.replace(b'fullCalcOnLoad="1"', b"")
    )
    assert contributions(resaved) == [0, 0]
    assert contributions(ods_with_formulas(ZERO_SHOWN, **written_by("LibreOffice/7.4"))) == [0, 0]


def test_the_result_of_another_formula_vouches_for_nothing():
    assert "cell I2" in refusal_of(with_results(0, 7, formulas=[FORMULAS[0], "=3+4"]))


# Identifiers

# What Excel and LibreOffice show for a value in a format.
SHOWN = [
    (7561234567897, r"###\.####\.####\.##", "756.1234.5678.97"),
    (7561234567898, '000"."0000"."0000"."00', "756.1234.5678.98"),
    (123456789, r"000\.000\.000", "123.456.789"),
    (1234567891, r'"756."0000\.0000\.00', "756.1234.5678.91"),
    (12345, r"#\-###", "12-345"),
    (7, '"P-"###0', "P-7"),
    (8, '"Nr. "General', "Nr. 8"),
    (9, "[Blue]0000_)", "0009"),
    (11, '"FR-"0000', "FR-0011"),
    (12, '0000"/24"', "0012/24"),
    (13, r'[<100]"A"000;"B"0000', "A013"),
    (140, r'[<100]"A"000;"B"0000', "B0140"),
    (1500, "#,##0", "1500"),
    (1600, "0.00", "1600"),
]
DEATHS = [HEADER, *([(value, code), "2001-04-15", "death"] for value, code, _ in SHOWN)]


def policies_of(content):
    return sorted(event.policy for event in events_of(content))


@pytest.mark.parametrize("saver", [as_xlsx, as_xls])
def test_a_policy_is_read_as_its_cell_shows_it(saver):
    assert policies_of(saver(DEATHS)) == sorted(shown for _, _, shown in SHOWN)


def test_the_digest_of_the_cells_is_that_of_the_first_release():
    """A ledger that imported these cells, with the dots lost, must refuse to take them again."""
    file = EventFile(saved(as_xlsx(DEATHS)), ReadOptions())
    list(file)
    assert file.cells_digest == "1c5ed4e0c6e80f07f1591b2b6135248a09a902f80f189d684ab6bbe312286cbe"


# Hidden rows


def hidden_in_xlsx():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.title = "Book"
    for row in typed_table():
        book.active.append(row)
    for line in (3, 4, 50):
        book.active.row_dimensions[line].hidden = True
    book.save(file)
    return file.getvalue()


HIDDEN = ["In sheet Book, 2 rows (3, 4) are hidden or filtered out, and read like the others."]


def test_hidden_rows_are_read_and_stated():
    assert notes_of(hidden_in_xlsx()) == notes_of(hidden_in_xlsx(), sheet="Book") == HIDDEN
    assert events_of(hidden_in_xlsx()) == events_of(CLEAN)
    assert notes_of(as_xlsx(typed_table())) == []


def test_rows_that_a_filter_hides_in_ods_are_stated():
    rows = [HEADER, ["A", "2001-04-15", "death"]]
    old = '<table:table-row table:number-rows-repeated="1">'
    content = ods_with(rows, old, old[:-1] + ' table:visibility="filter">')
    assert "row 2 is hidden or filtered out" in notes_of(content)[0]


def struck_in_xlsx():
    """Row 4 has the style on an empty cell alone."""
    book = openpyxl.load_workbook(io.BytesIO(as_xlsx(typed_table())))
    for cell in ("A3", "B5", "Z4"):
        book.active[cell].font = openpyxl.styles.Font(strike=True)
    book.save("struck.xlsx")
    return "struck.xlsx"


def assert_struck_rows_are_warned_of(path):
    file = EventFile(Path(path), ReadOptions())
    assert len(list(file)) == len(events_of(CLEAN))
    assert "2 rows (3, 5) are struck through" in " ".join(file.reading.warnings)


def test_struck_rows_are_read_and_warned_of(run):
    assert_struck_rows_are_warned_of(struck_in_xlsx())
    refused = run("import", "struck.xlsx", "--strict")
    assert refused.code == 1 and "struck through" in refused.err


def test_the_command_states_hidden_rows_and_a_guessed_encoding(run):
    assert HIDDEN[0] in " ".join(run("import", saved(hidden_in_xlsx())).err.split())
    assert "'Jörg König'" in run("import", saved(members("Jörg König").encode("cp1252"))).err


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
@pytest.mark.parametrize("ending", ["ods", "xls"])
def test_what_libreoffice_saves_is_read_alike(ending):
    book = openpyxl.load_workbook(io.BytesIO(with_results("", "", formulas=["=H2*0", '=""'])))
    book.save("zeros.xlsx")
    saved(as_xlsx(DEATHS), "shown.xlsx")
    saved(hidden_in_xlsx(), "hidden.xlsx")
    profile = f"-env:UserInstallation={Path('profile').resolve().as_uri()}"
    files = ["zeros.xlsx", "shown.xlsx", "hidden.xlsx", struck_in_xlsx()]
    command = ["soffice", profile, "--headless", "--convert-to", ending, *files]
    subprocess.run(command, check=True, capture_output=True, timeout=200)
    assert contributions(Path(f"zeros.{ending}").read_bytes()) == [0, 0]
    assert policies_of(Path(f"shown.{ending}").read_bytes()) == sorted(s for _, _, s in SHOWN)
    assert notes_of(Path(f"hidden.{ending}").read_bytes()) == HIDDEN
    assert_struck_rows_are_warned_of(f"struck.{ending}")


# Fillers


@pytest.mark.parametrize(
    ("text", "value"),
    [("0080000.00+", 80000), ("0080000,50 +", 80000.5), ("0000012.50-", -12.5), ("+0012", 12)],
)
def test_a_sign_may_follow_a_padded_number(text, value):
    assert Numbers().read(text) == (Decimal(str(value)), "")


@pytest.mark.parametrize("text", ["+12+", "-12+", "(12+)", "12+3", "12++"])
def test_two_signs_are_no_number(text):
    with pytest.raises(InvalidAmount):
        Numbers().read(text)


def test_fillers_are_told_from_values():
    zeros = ["0", "0000000.00", "0,00+", ".00", "0.–", Number(0.0)]
    assert list(filter(is_zero, [*zeros, "0.01", "10", "-", Number(0.5)])) == zeros
    none = ["00000000", "0", "00.00.0000", "0000-00-00 00:00:00", "99991231", "31.12.9999"]
    none += ["12/31/9999", "99999999", "0001-01-01", "00.01.1900", ".  .", date.max, Number(0.0)]
    days = ["19991231", "31.12.1999", "01.01.1900", "00.00.1961", "01.01.00", date(1899, 12, 30)]
    assert list(filter(is_no_date, none + days)) == none


# What is no list

ROWS = [[*HEADER, "name"], *([f"P{n}", "2001-04-15", "death", "Dupré, René"] for n in (7, 1234))]
PAGE = "<table>" + "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>\n" for row in ROWS)
OFFICE = 'xmlns="urn:schemas-microsoft-com:office:spreadsheet"'
FOREIGN = [
    ("fixed-width", "".join("".join(cell.ljust(12) for cell in row) + "\n" for row in ROWS)),
    ("fixed-width", "".join(f"{n:08}20010415TOD000600000\r\n" for n in range(4))),
    ("a web page", f'<meta charset="utf-8">\n{PAGE}'),
    ("a web page", f'<?xml version="1.0"?>\n<html><body>{PAGE}'.encode("utf-16")),
    ("a web page", f"<div>{PAGE}".encode("cp850")),
    ("a web page", f"Export of 15.04.2001\n{PAGE}"),
    ("a web page", f"MIME-Version: 1.0\n\n{PAGE}"),
    ("Excel 2003", f'<?xml version="1.0"?>\n<Workbook {OFFICE}><Worksheet><Table>\n<Row>'),
    ("this is XML", "<events><event policy='7'/></events>"),
    ("SYLK", 'ID;PWXL;N;E\r\nP;PGeneral\r\nC;Y1;X1;K"policy"\r\n'),
    ("(xlsb)", repacked(as_xlsx([]), lambda name: name.replace("workbook.xml", "workbook.bin"))),
]


@pytest.mark.parametrize(("named", "content"), FOREIGN, ids=[name for name, _ in FOREIGN])
def test_a_file_of_another_kind_is_named_with_the_way_out(named, content):
    message = refusal_of(content)
    assert named in message
    assert "save it as xlsx" in message


def test_a_list_is_not_taken_for_another_kind_of_file():
    assert events_of(as_text(table(), before="<Entwurf>\n")) == events_of(CLEAN)
    assert len(events_of(f"policy,date,event,note\n7,2001-04-15,death,{PAGE.split()[0]}\n")) == 1


def test_an_xlsx_with_backslashes_in_its_members_names_is_read():
    content = repacked(as_xlsx(typed_table()), lambda name: name.replace("/", "\\"))
    assert events_of(content) == events_of(CLEAN)


def test_too_many_title_rows_are_named():
    assert "title rows" in refusal_of(as_text(table(), before="Rentenkasse\n" * 150))

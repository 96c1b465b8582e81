"""Files with the traits of published tables. The figures are invented."""

import csv
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.refusals import Refusal
from ledger.analyses import show_table, table_columns
from ledger.files.reading.cells import column_letters
from ledger.files.tables.sources import load_table
from ledger.files.tariffs import read_tariff
from tests.basis.support import tariff_file
from tests.files.events.forms import WORKBOOKS
from tests.support.command import policy_ledger

WIDE = """\
Tafel 2030 Männer,,,,,Tafel 2030 Frauen,,,,Kinder,
,,,,,,,,,,
Alter,Anteil,Sterblichkeit,,,Alter,Sterblichkeit,,Alter,Knaben,Hinweis
,,roh,Aggregat (Zuschlag 25%),,,Aggregat (Zuschlag 25%),,,,
60,10%,,0.0125,,60,0.01,,0,0.004,geschätzt
61,12%,0.02,0.025,,61,0.02,,1,0.001,
62,0%,0.4,0.5,,62,-,,,,
Quelle: erfunden,,Stand: Mai,,,,,,,,
"""
PLAIN = (60, (0.1, 0.2))


def read(content, kind="mortality", sex=None, **keys):
    Path("t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    table = load_table({"file": "t.csv", **keys}, Path(), kind, sex)
    return table.first_age, table.values


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        ("C", (61, (0.02, 0.4))),
        ("d", (60, (0.0125, 0.025, 0.5))),
        ("G", (60, (0.01, 0.02))),
        ("J", (0, (0.004, 0.001))),
        ("roh", (61, (0.02, 0.4))),
        ("Tafel 2030 Frauen / Sterblichkeit", (60, (0.01, 0.02))),
    ],
)
@pytest.mark.parametrize("form", ["csv", *WORKBOOKS])
def test_a_column_is_named_by_its_letter_or_heading(form, column, expected):
    content = WIDE if form == "csv" else WORKBOOKS[form](list(csv.reader(WIDE.splitlines())))
    assert read(content, column=column) == expected


def test_several_candidates_are_refused_with_letters_and_full_headings():
    with pytest.raises(Refusal) as caught:
        read(WIDE)
    assert caught.value.name == "unknown_column"
    assert caught.value.cause.splitlines()[1:] == [
        "  B: Tafel 2030 Männer / Anteil",
        "  C: Tafel 2030 Männer / Sterblichkeit / roh",
        "  D: Tafel 2030 Männer / Sterblichkeit / Aggregat (Zuschlag 25%)",
        "  G: Tafel 2030 Frauen / Sterblichkeit / Aggregat (Zuschlag 25%)",
        "  J: Kinder / Knaben",
    ]


GOOD = {
    "remarks": ("age,qx,Remarks\n60,0.1,smoothed\n61,0.2,", {}),
    "an empty first rate": ("age,qx\n59,\n60,0.1\n61,0.2", {}),
    "and an unknown heading": ("Jahre;q\n59;\n60;0,1\n61;0,2", {"age_column": "Jahre"}),
    "one column of any name": ("Alter;2010/12\n60;0,1\n61;0,2", {}),
    "no header": ("60,0.1,0.3\n61,0.2,0.4", {"age_column": "A", "column": "B"}),
    "years as headings": ("Title\nx,2019,2020\n60,0.5,0.1\n61,0.5,0.2", {"column": "2020"}),
    "a unit in a row of its own": ("age,qx\n(years),‰\n60,100\n61,200", {}),
    "a loading is no unit": ("age,10%,95th percentile\n60,0.1,.5\n61,0.2,.5", {"column": "B"}),
    "a unit after a select year": ("x,q[x] ‰,q[x]+1 ‰,qx+2 ‰\n60,100,200,300", {}),
    "numbered columns": ("x,men,women\n(1),(2),(3)\n60,0.1,.5\n61,0.2,.5", {"column": "B"}),
    "numbered above": ("1,2\nqx,x\n0.1,60\n0.2,61", {}),
    "a unit above": (",in ‰,\nage,men,women\n60,1,100\n61,2,200", {"column": "women"}),
    "ages repeated with no heading": ("age,a,,b\n60,0.5,60,0.1\n61,0.5,61,0.2", {"column": "D"}),
    "the living": ("x,lx men,ex\n60,100,2\n61,90,1\n62,72,0", {"column": "B"}),
    "a heading that is a letter": ("age,C,B\n60,0.1,0.5\n61,0.2,0.5", {"column": "$B"}),
    "a tiny heading": ("age,m,f\n60,0.5,0.1\n61,0.5,0.2", {"column": "f"}),
}


@pytest.mark.parametrize("trait", GOOD)
def test_a_file_is_read_as_it_is(trait):
    first_age, values = read(GOOD[trait][0], **GOOD[trait][1])
    assert (first_age, values[:2]) == PLAIN


BAD = {
    "line 2: no column for age among 'Jahre', 'q'; if column A": ("T\nJahre,q\n60,0.1\n61,1", {}),
    "the table has no header": ("60,0.1\n61,0.2", {}),
    "fits 2 columns": (WIDE, {"column": "Aggregat (Zuschlag 25%)"}),
    "'Z' is no letter or heading of this file:\n  B: ": (WIDE, {"column": "Z"}),
    "column E is empty": (WIDE, {"column": "E"}),
    "column F holds the ages": (WIDE, {"column": "F"}),
    "no letter or heading in quotes": (WIDE, {"column": 2}),
    'as column = "$B"': ("age,C,B\n60,0.1,0.5", {"column": "B"}),
    "chances of surviving": ("age,px\n60,0.9\n61,0.8", {}),
    "'mx', holds central rates": ("age,mx\n60,0.1\n61,0.2", {}),
    "'μ(x)', holds central rates or forces": ("age,qx,μ(x)\n60,.1,.1\n61,.2,.2", {"column": "C"}),
    "may stand in A or in C": ("x,a,,b\n60,.1,0,.1\n61,.1,1,.1\n62,.1,2,.1", {"column": "D"}),
    "line 3: a gap: age 61 has no value": ("x,a,b\n60,.1,.1\n61,.1,\n62,.1,.1", {"column": "b"}),
    "the decimal comma of 0,0125": ("age,qx,note\n60,0,0125", {"column": "B"}),
    "'125' stands under no heading": ("age,a,b\n60,0,25,125", {"column": "B"}),
}


@pytest.mark.parametrize("message", BAD)
def test_a_doubtful_file_is_refused_with_the_way_out(message):
    with pytest.raises(Refusal) as caught:
        read(BAD[message][0], **BAD[message][1])
    assert message in str(caught.value)


def test_a_first_row_that_looks_like_column_numbers_is_kept():
    assert read("qx ‰,x,n\n1,2,3\n5,3,1", column="A") == (2, (0.001, 0.005))


def test_qx_is_for_men_and_qy_for_women():
    Path("both.csv").write_text("age,qy,qx\n60,0.1,0.2\n61,1,1\n")
    for source in ("both.csv", '{ m = "both.csv", f = "both.csv" }'):
        men, women = read_tariff(tariff_file(source, product="term")).basis.tables
        assert (men.values, women.values) == ((0.2, 1), (0.1, 1))
    assert show_table("both.csv", sex="f")[0].qx == 0.1


def test_the_ultimate_rates_name_one_of_two_select_grids():
    grids = "x,men,,,women,,\n,0,1,ult,0,1,ult\n40,.1,.2,.3,.01,.02,.03\n41,.1,.2,.4,.01,.02,.04"
    Path("t.csv").write_text(grids)
    rows = show_table({"file": "t.csv", "column": "women / ult"}, selected_at=40)
    assert [row.qx for row in rows] == [0.01, 0.02, 0.03, 0.04]


def test_table_show_lists_the_columns_and_says_what_it_read():
    Path("t.csv").write_text(WIDE)
    listed = policy_ledger("table", "show", "t.csv", "--format", "csv").rows
    assert [row["column"] for row in listed] == list("BCDGJ")
    facts = show_table({"file": "t.csv", "column": "G"}).facts
    assert (facts["age_column"][0], facts["without_a_value"]) == ("F", "62")
    Path("s.csv").write_text("Jahrgang;a;b\n1950;2;\n1951;1;3\n1952;-1;2")
    shown = policy_ledger("table", "show", "s.csv", "--column", "a", "--format", "csv").rows
    assert shown[-1] == {"born": "1952", "age_shift": "-1"}


@pytest.mark.parametrize(
    "line",
    [
        "table commutation {} --interest 3%",
        "analyse riem --table {} --interest 3% --age 60",
        "analyse pension-rates --table {} --interest 3% --interest 4%",
        "analyse sensitivity --table {} --interest 3%",
        "quote annuity --table {} --interest 0.03 --age 60 --amount 1000",
    ],
)
def test_every_command_takes_a_column(line):
    Path("wide.csv").write_text("Jahre,a,b\n60,0.5,0.1\n61,0.5,0.2\n62,0.5,0.3\n63,1,1")
    Path("one.csv").write_text("age,qx\n60,0.1\n61,0.2\n62,0.3\n63,1")
    wide = f"{line.format('wide.csv')} --column C --age-column A --format csv"
    plain = f"{line.format('one.csv')} --format csv"
    assert policy_ledger(*wide.split()).rows == policy_ledger(*plain.split()).rows


def test_a_column_beside_a_tariff_is_refused():
    outcome = policy_ledger("table", "commutation", "--tariff", tariff_file(), "--column", "B")
    assert outcome.code
    assert "no effect with --tariff" in outcome.err


@given(st.randoms(use_true_random=False))
def test_any_column_of_any_wide_file_gives_its_own_rates(rng):
    width, ages = rng.randint(2, 30), range(first := rng.randint(0, 90), first + 8)
    tables = []
    for _ in range(width):
        start = rng.randint(0, 3)
        tables.append((first + start, tuple(rng.randint(1, 999) / 1000 for _ in range(4))))
    delimiter, mark = rng.choice([",.", ";,", "\t.", ";."])
    upper = [["", *(rng.choice(["", "2. Ordnung", "34%"]) for _ in tables)]] * rng.randint(0, 2)
    rows = [*upper, [rng.choice(["Alter", "x", "ANB"]), *(f"q{1990 + n}" for n in range(width))]]
    for age in ages:
        cells = (rates[age - start] if 0 <= age - start < 4 else "" for start, rates in tables)
        rows.append([age, *(str(cell).replace(".", mark) for cell in cells)])
    content = "\n".join(delimiter.join(map(str, row)) for row in rows)
    chosen = rng.randrange(width)
    assert read(content, column=column_letters(chosen + 1)) == tables[chosen]
    assert len(table_columns("t.csv")) == width

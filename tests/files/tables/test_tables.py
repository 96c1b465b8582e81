import pytest

from engine.basis.tables import Table
from engine.refusals import Refusal
from ledger import ReadOptions
from ledger.files.tables.file import read_column
from ledger.files.tables.layout import Choice
from tests.files.events.forms import WORKBOOKS, as_json_lines, saved

RATES = Table("t", 60, (0.0125, 0.00007, 1.0))
CELLS = [["age", "qx"], [60.0, 0.0125], [61.0, 0.00007], [62.0, 1.0]]


def read(content, per_mille=False, **options):
    return read_column(saved(content, "t"), ReadOptions(**options), Choice(per_mille=per_mille))


def table_of(content, **options):
    return read(content, **options).table


FORMS = {
    "clean": "age,qx\n60,0.0125\n61,0.00007\n62,1\n",
    "German": "Sterbetafel\n\nAlter;q(x)\n60;0,0125\n61;7E-05\n62;1,000\nQuelle: BFS".encode(
        "utf-16"
    ),
    "per mille in the header": "x\tqx (‰)\n60\t12.500\n61\t0.070\n62+\t1000\n",
    "per mille in words": "Âge;1000 qx\n60;12,5\n61;0,07\n62;1 000\n".encode("cp1252"),
    "per cent in the cells": "age,qx\n60,1.25%\n61,0.007 %\n62,100%\n",
    "oldest first, with empty ends": "qx,age\n,63\n1,62\n0.00007,61\n0.0125,60\n,59\n",
    "JSON Lines": as_json_lines(CELLS),
    **{name: write(CELLS) for name, write in WORKBOOKS.items()},
}


@pytest.mark.parametrize("form", FORMS)
def test_a_saved_form_gives_the_same_rates(form):
    assert table_of(FORMS[form]) == RATES


def test_per_mille_can_be_an_option():
    assert table_of("age,qx\n60,12.5\n61,0.07\n62,1000", per_mille=True) == RATES


def test_survivors_become_rates():
    found = read("age;lx\n0;1.000E+05\n1;80'000\n2;20'000\n3;0")
    assert (found.layout.kind, found.table.values) == ("lx", (0.2, 0.75, 1.0))


def test_the_decimal_mark_settles_survivors():
    survivors = "age;lx\n0;2.000\n1;1.000\n2;250"
    with pytest.raises(Refusal, match="--decimal"):
        table_of(survivors)
    assert table_of(survivors, decimal=",").values == (0.5, 0.75, 1.0)


def test_prices_and_negative_rates_are_read():
    assert table_of("Alter;Preis\n30;5,125\n31;Fr. 5,25").values == (5.125, 5.25)
    assert table_of("age,rate\n30,-0.01\n31,0.02").values == (-0.01, 0.02)


@pytest.mark.parametrize("header", ["age,0,1,ultimate", "[x],1,2,3", "x,q[x],q[x]+1,qx+2"])
def test_a_select_grid_ends_in_the_ultimate_rates(header):
    table = table_of(f"{header}\n40,0.01,0.02,0.05\n41,0.03,0.04,0.06\n42,,,0.07\n")
    assert [table.at(age, 40) for age in range(40, 45)] == [0.01, 0.02, 0.05, 0.06, 0.07]
    assert [table.at(age, 41) for age in range(41, 45)] == [0.03, 0.04, 0.06, 0.07]


def test_qx_beside_select_years_is_the_ultimate_rate_of_the_rows_age():
    table = table_of("age,0,qx\n40,0.01,0.05\n41,0.03,0.06\n42,,0.07\n")
    assert [table.at(age, 40) for age in range(40, 43)] == [0.01, 0.06, 0.07]


BAD = {
    "t, line 3: a gap: age 62 follows age 60": "age,qx\n60,0.1\n62,0.2",
    "t, line 3: a gap: age 61 has no value": "age,qx\n60,0.1\n61,\n62,0.2",
    "t, line 3: age 60 comes twice, first in line 2": "age,qx\n60,0.1\n60,0.2",
    "t, line 2: 'O.1' is not a number": "age,qx\n60,O.1",
    "t, line 2: '60.5' is not a whole age": "age,qx\n60.5,0.1",
    "line 2: qx is 12.5, which is too large; for rates per mille": "age,qx\n60,12.5",
    "line 2: qx is -0.1, which is negative": "age,qx\n60,-0.1",
    "line 3: lx rises": "age,lx\n60,10\n61,11",
    "line 2: '0125' stands under no heading": "age,qx\n60,0,0125",
    "line 1: this row stands above the header": "59,0.1\nage,qx\n60,0.1",
    "2 refusals": "age,qx\n60,a\n61,0.1\n62,b",
    "2 columns could be the table": "age,qx,qx female\n60,0.1,0.1",
    "B: qx\n  C: lx": "age,qx,lx\n60,0.1,100",
    "no column for age": "qx\n0.1",
    "has no values": "age,qx\n",
    "line 2: the select rates of age 40 have a gap": "age,0,1,ultimate\n40,0.1,,0.2",
    "must run from 0 or 1 on": "age,0,2,ultimate\n40,0.1,0.1,0.2",
    "line 2: this should be 42": "age,0,1,ultimate,attained age\n40,0.1,0.1,0.2,40",
    "sheet Book, cell B3: the cell holds": WORKBOOKS["xlsx"]([*CELLS[:2], [61, "#N/A"]]),
}


@pytest.mark.parametrize("message", BAD)
def test_a_bad_table_is_refused_with_its_line(message):
    with pytest.raises(Refusal) as caught:
        table_of(BAD[message])
    assert message in str(caught.value)

"""Tables as statistical offices and printed books set them. The figures are invented."""

from pathlib import Path

import pytest

from engine.refusals import Refusal
from ledger.files.tables.sources import find_table


def read(text, kind="mortality", **keys):
    Path("t.csv").write_text(text.replace(" / ", "\n") + "\n", "utf-8")
    return find_table({"file": "t.csv", **keys}, Path(), kind, None).table


@pytest.mark.parametrize(
    "text",
    [
        "Alter;qx / 60 Jahre;0,1 / 61 Jahre;0,5 / 62 Jahre und älter;1 / _____ / © Amt",
        "Age;qx / 60–61;0.1 / 61–62;0.5 / 62 and over;1",
        "Alter;qx;Alter;qx / 60;0,1;62;1 / 61;0,5;;",
        "Âge;TH 30-32 / 60 ans;100 000 / 61 ans;90 000 / 62 ans;45 000",
        "Âge;Quotient pour 100 000 / 60;10000 / 61;50000 / 62;100000",
        "Alter;1.000 qx / 60;100 / 61;500 / 62;1000",
        "Alter;qx in o/oo / 60;100 / 61;500 / 62;1000",
        "Alter;Faktor 1,000 / 60;0,1 / 61;0,5 / 62;1",
        "Zins in % / Alter;qx / 60;0,1 / 61;0,5 / 62;1",
    ],
)
def test_the_layouts_of_print_give_the_same_table(text):
    table = read(text)
    assert (table.first_age, table.values) == (60, pytest.approx((0.1, 0.5, 1)))


@pytest.mark.parametrize(
    ("text", "per"),
    [("Werte in Promille / Alter;Trend / {}", 1000), ("Alter;Trend / {} / Angaben in %", 100)],
)
def test_a_unit_in_a_title_or_footnote_is_refused_until_it_is_given(text, per):
    text = text.format("60;0,3 / 61;0,4")
    with pytest.raises(Refusal, match=f"say per = {per},"):
        read(text, "improvement")
    assert read(text, "improvement", per=per).values == pytest.approx((0.3 / per, 0.4 / per))
    assert read(text, "improvement", per=1).values == (0.3, 0.4)


@pytest.mark.parametrize(
    "text",
    [
        "Geburtsjahr;Verschiebung / bis 1949;2 / 1950-1954;1 / 1955 – 1959;0 / ab 1960;-1",
        "Born;shift / before 1950;2 / 1950 to 1954;1 / 1955 to 1959;0 / after 1959;-1",
        "Jahrgang von;bis;Verschiebung / ;1949;2 / 1950;1954;1 / 1955;1959;0 / 1960;;-1",
        "ab Jahrgang;Verschiebung / 1900;2 / 1950;1 / 1955;0 / 1960;-1",
    ],
)
def test_age_shifts_go_by_ranges_of_years(text):
    shifts = read(text, "age_shift")
    years = (1910, 1949, 1950, 1954, 1955, 1959, 1960, 2000)
    assert list(map(shifts.at, years)) == [2, 2, 1, 1, 0, 0, -1, -1]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [("1950-1955;1 / 1955-1959;0", "comes twice"), ("1950-1953;1 / 1955-1959;0", "a gap")],
)
def test_ranges_must_meet(rows, cause):
    with pytest.raises(Refusal, match=cause):
        read(f"Geburtsjahr;Verschiebung / {rows}", "age_shift")

"""Every XTbML file of `pymort`, against a reading of its text with regular expressions."""

import re
from collections import Counter
from itertools import pairwise
from pathlib import Path

import pytest

from engine.refusals import InvalidTable
from ledger.files.tables.sources import find_table, load_table
from ledger.files.tables.xtbml.soa import soa_folder

ROW_OR_CELL = re.compile(r'<Axis t="\s*(\d+)\s*"|<Y t="\s*(\d+)\s*">\s*([^<\s]+)\s*</Y>')
MORTALITY_TYPES = {"1", "2", "3", "4", "57", "78", "83", "84", "85"}
# Classed as mortality, but factors, remarriage, monthly rates, or deaths with claims added.
MISCLASSED = {2835, 2855, 3139, 3140, 950, 1473, 1489, *range(451, 457)}
BY_ATTAINED_AGE = {2360, 2361, 2362, 2363}
ULTIMATE_BY_ENTRY_AGE = {3601, 3602, 3603, 3604}


def grids(text):
    for block in text.split("<Table>")[1:]:
        cells, row = {}, None
        for outer, key, value in ROW_OR_CELL.findall(block):
            if outer:
                row = int(outer)
            else:
                cells[int(key) if row is None else (row, int(key))] = float(value)
        yield cells


def check_reading(number, table, text):
    *select, ultimate = grids(text)
    ultimate = {key[0] if isinstance(key, tuple) else key: q for key, q in ultimate.items()}
    if number in ULTIMATE_BY_ENTRY_AGE:
        ultimate = {age + 15: rate for age, rate in ultimate.items()}
    if max(ultimate.values()) > 1:
        living = [(age, count) for age, count in ultimate.items() if count] + [(None, 0)]
        ultimate = {age: (now - then) / now for (age, now), (_, then) in pairwise(living)}
    assert dict(enumerate(table.values, table.first_age)) == ultimate, number
    assert len(select) == bool(table.select), number
    for cells in select:
        cells = {key if isinstance(key, tuple) else (key, 1): rate for key, rate in cells.items()}
        first = min(year for _, year in cells)
        back = number in BY_ATTAINED_AGE
        cells = {(x - back * (year - first), year - first): q for (x, year), q in cells.items()}
        read = {
            (age, year): rate
            for age, row in enumerate(table.select, table.first_select_age)
            for year, rate in enumerate(row)
        }
        assert read == {key: rate for key, rate in cells.items() if (key[0], 0) in cells}, number


@pytest.mark.long
def test_each_file_is_read_rightly_or_refused_with_its_cause():
    outcomes = Counter()
    for path in soa_folder().glob("t*.xml"):
        number, text = int(path.stem[1:]), path.read_text("utf-8-sig")
        code = re.search(r'<ContentType tc="(\d+)"', text)[1]
        try:
            table, kind, _ = find_table(f"soa:{number}", Path(), None, None)
        except InvalidTable as refusal:
            assert refusal.place == f"soa:{number}" and len(refusal.cause) > 20
            outcomes["refused"] += 1
            continue
        outcomes[kind] += 1
        is_mortality = code in MORTALITY_TYPES and number not in MISCLASSED
        assert kind == (
            "mortality" if is_mortality else {"22": "improvement", "80": "incidence"}[code]
        )
        check_reading(number, table, text)
    assert outcomes == {"mortality": 1706, "improvement": 32, "incidence": 401, "refused": 873}


@pytest.mark.parametrize(
    ("number", "kind", "cause"),
    [
        (2583, "mortality", "holds improvement, not mortality"),
        (1230, "mortality", "holds incidence, not mortality"),
        (34060, "improvement", "holds mortality, not improvement"),
        (34060, "prices", "holds mortality, not prices"),
        (750, "mortality", "holds termination voluntary"),
        (950, "mortality", "rates of remarriage"),
        (2855, "mortality", "factors for another table"),
        (23004, "mortality", "groups of ages"),
        (352, "mortality", "select ages go from 12 to 17.*part = 2"),
        (3123, "mortality", "holds 3 tables.*2: .*Healthy Annuitant"),
        (1577, "mortality", "by year and age"),
        (2718, "mortality", "lx goes from"),
        (1441, "improvement", "count a gain as negative"),
        (2963, "improvement", "exponents of a trend"),
        (3135, "improvement", "by age and year"),
    ],
)
def test_the_cause_is_named(number, kind, cause):
    with pytest.raises(InvalidTable, match=cause):
        load_table(f"soa:{number}", Path(), kind)


def test_one_table_of_several_can_be_chosen():
    table = load_table({"file": "soa:3123", "part": 2}, Path())
    assert (table.name, table.first_age, table.at(50)) == ("soa:3123 part 2", 50, 0.004064)


def test_de_parcieuxs_numbers_living_become_rates():
    assert load_table("soa:2827", Path()).at(3) == 30 / 1000


def test_am92_has_its_published_annuity():
    """The Institute and Faculty of Actuaries' values at 4 %, select and ultimate, age 40."""
    from ledger.analyses import commutation_numbers

    assert round(commutation_numbers("soa:2360", 0.04, age=40)[0].annuity_due, 3) == 20.009
    ultimate = {row.age: row.annuity_due for row in commutation_numbers("soa:2360", 0.04)}
    assert round(ultimate[40], 3) == 20.005

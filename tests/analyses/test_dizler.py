"""Dizler, "Die Wirkung der Zinsfussermässigung auf Rentensätze" (1906).

His n counts the years to the last payment plus one, so in arrear there are n - 1 payments.
"""

from itertools import pairwise

import pytest
from pytest import approx

from engine.analyses.dizler import certain_payments, life_payments, series
from ledger import analyses

DE_MOIVRE = {"law": "de_moivre", "end_age": 86}

# Age, and the fall in cents from 4 % to 3.5 % on the table of the 17 offices.
SECTION_2 = """
    80 49.8
    75 46.1
    70 43.8
    65 41.8
    60 40.5
    55 39.8
    50 39.5
    45 39.5
    40 39.8
    35 40.2
    30 40.9
    25 41.5
    20 42.2
    15 42.9
    10 43.7
"""
# Age, and at 4 % and 3.5 %: in advance; in arrear with a full, no and a pro rata final payment.
# At 75 he prints 19.646, but the full rate is that in advance times 1.04: 18.891 gives 19.647.
SECTION_3 = """
    85 100.000 100.000 104.000 103.500 - - 208.000 207.000
    80 30.449 30.218 31.667 31.275 43.781 43.303 36.752 36.319
    75 18.891 18.613 19.647 19.264 23.291 22.870 21.314 20.913
    70 14.154 13.852 14.720 14.337 16.487 16.080 15.554 15.158
    65 11.586 11.268 12.050 11.662 13.105 12.699 12.555 12.159
    60 9.982 9.651 10.382 9.989 11.089 10.682 10.724 10.324
    55 8.890 8.548 9.245 8.847 9.757 9.347 9.494 9.090
    50 8.101 7.749 8.425 8.020 8.815 8.400 8.615 8.206
    45 7.506 7.146 7.806 7.396 8.115 7.696 7.958 7.543
    40 7.044 6.676 7.326 6.910 7.578 7.154 7.450 7.030
"""
# n, and at 4 % and 3.5 %: in advance, in arrear. His column of differences shows that
# the 35.6984 and 4.1770 of our copy stand for 35.6934 and 4.1470.
SECTION_4 = """
    1 100.0000 100.0000 - -
    2 50.9803 50.8599 104.0000 103.5000
    3 34.6488 34.4863 53.0196 52.6400
    4 26.4894 26.3044 36.0348 35.6934
    5 21.5987 21.3991 27.5490 27.2251
    6 18.3424 18.1321 22.4627 22.1481
    7 16.0201 15.8014 19.0761 18.7668
    8 14.2815 14.0557 16.6609 16.3544
    9 12.9320 12.7000 14.8527 14.5476
    10 11.8548 11.6175 13.4492 13.1446
    11 10.9758 10.7335 12.3290 12.0241
    12 10.2454 9.9984 11.4149 11.1091
    13 9.6292 9.3779 10.6552 10.3483
    14 9.1027 8.8474 10.0143 9.7061
    15 8.6481 8.3888 9.4668 9.1570
    20 7.0751 6.7981 7.6138 7.2940
    25 6.1549 5.8622 6.5586 6.2272
    30 5.5605 5.2532 5.8879 5.5445
    35 5.1516 4.8307 5.4314 5.0759
    40 4.8580 4.5243 5.1060 4.7387
    45 4.6406 4.2950 4.8664 4.4877
    50 4.4759 4.1191 4.6857 4.2961
    55 4.3491 3.9819 4.5469 4.1470
    60 4.2501 3.8732 4.4388 4.0293
"""
# n, and the fall in cents with each half point from 6 % down to 3 %.
SECTION_5 = """
    2 50.00 50.00 50.00 50.00 50.00 50.00
    3 38.19 38.13 38.07 38.02 37.96 37.89
    4 34.56 34.45 34.36 34.24 34.14 34.04
    5 32.97 32.82 32.68 32.54 32.39 32.24
    6 32.20 32.01 31.83 31.65 31.46 31.26
    7 31.84 31.62 31.39 31.16 30.93 30.70
    8 31.71 31.44 31.19 30.91 30.65 30.38
    9 31.72 31.42 31.12 30.82 30.51 30.21
    10 31.83 31.49 31.16 30.81 30.46 30.12
    11 32.00 31.63 31.26 30.88 30.49 30.10
    12 32.22 31.82 31.41 30.99 30.58 30.15
    13 32.48 32.04 31.59 31.14 30.69 30.22
    14 32.76 32.28 31.81 31.31 30.82 30.32
    15 33.06 32.55 32.04 31.51 30.98 30.45
    16 33.37 32.84 32.28 31.73 31.16 30.58
"""
# n, and dU/di at 3 %: in advance, in arrear.
SECTION_24 = """
    2 0.243 1.000
    3 0.327 0.757
    4 0.371 0.680
    5 0.399 0.643
    6 0.420 0.623
    7 0.436 0.612
    8 0.449 0.605
    9 0.460 0.601
    10 0.470 0.5989
    11 0.479 0.5983
    12 0.488 0.5986
    13 0.495 0.600
    14 0.502 0.601
    15 0.509 0.603
"""


def printed(text):
    lines = map(str.split, text.strip().splitlines())
    return {int(n): [float(cell) for cell in cells if cell != "-"] for n, *cells in lines}


def by_form(report):
    return {(row.form, row.years if row.age is None else row.age): row for row in report}


def test_section_2_on_the_17_offices():
    rows = by_form(analyses.pension_rates("english-17", 0.04, 0.035))
    off = {age: 100 * rows["none", age].difference - c for age, (c,) in printed(SECTION_2).items()}
    assert {age: round(by, 2) for age, by in off.items() if abs(by) > 0.2} == {75: 0.23}


def test_section_3_on_de_moivres_law():
    rows = by_form(analyses.pension_rates(DE_MOIVRE, 0.04, 0.035))
    for age, rates in printed(SECTION_3).items():
        forms = [rows.get((form, age)) for form in ("advance", "full", "none", "pro_rata")]
        found = [rate for row in forms if row for rate in (row.first, row.second)]
        assert found == approx(rates, abs=0.001), age


def test_section_4_on_annuities_certain():
    rows = by_form(analyses.pension_rates(None, 0.04, 0.035))
    for n, rates in printed(SECTION_4).items():
        forms = rows["advance", n], rows.get(("arrear", n - 1))
        found = [rate for row in forms if row for rate in (row.first, row.second)]
        assert found == approx(rates, abs=0.0001), n


def test_section_5_with_its_minima():
    rates, table = [0.06, 0.055, 0.05, 0.045, 0.04, 0.035, 0.03], printed(SECTION_5)
    for column, (first, second) in enumerate(pairwise(rates)):
        rows = by_form(analyses.pension_rates(None, first, second))
        cents = {n: cells[column] for n, cells in table.items()}
        assert {n: 100 * rows["arrear", n - 1].difference for n in table} == approx(cents, abs=0.01)
        assert rows["arrear", min(cents, key=cents.get) - 1].mark == "least"


def test_section_24_on_the_slope_of_annuities_certain():
    report = analyses.sensitivity(None, 0.03)
    rows = by_form(report)
    for n, slopes in printed(SECTION_24).items():
        assert [rows["advance", n].exact, rows["arrear", n - 1].exact] == approx(slopes, abs=0.001)
    assert report.facts == {"least_sensitive_arrear": "10 years"}


def test_the_slope_is_that_of_equations_34_37_and_38_and_of_the_rates_themselves():
    rows = by_form(analyses.sensitivity("english-17", 0.03))
    numbers = {row.age: row for row in analyses.commutation_numbers("english-17", 0.03)}
    for age in (20, 50, 80):
        due, rising = numbers[age].annuity_due, numbers[age + 1].Sx / numbers[age].Dx
        assert rows["advance", age].exact == approx(rising / 1.03 / due**2)
        assert rows["full", age].exact == approx(numbers[age].Sx / numbers[age].Dx / due**2)
        assert rows["none", age].exact == approx(rising / 1.03 / (due - 1) ** 2)
    for key, row in by_form(analyses.pension_rates("english-17", 0.03001, 0.02999)).items():
        assert rows[key].exact == approx(row.difference / 0.002, abs=1e-6)


@pytest.mark.parametrize("n", [3, 10, 21])
def test_the_series_are_his_equations_6_to_10(n):
    def scaled(first, factor, *terms):
        return approx([first, *(factor * term for term in terms)], abs=1e-9)

    alive = [(n - year) / n for year in range(n)]
    assert series(life_payments("advance", alive), 3) == scaled(
        2 / (n + 1), (n - 1) / (n + 1), 2 / 3, (n - 10) / 18, -(n * n + 25 * n - 134) / 270
    )
    assert series(life_payments("none", alive), 3) == scaled(
        2 / (n - 1), (n + 1) / (n - 1), 2 / 3, (n - 2) / 18, -(n - 2) * (n + 7) / 270
    )
    assert series(life_payments("full", alive), 3) == scaled(
        2 / (n + 1), (n + 2) / (n + 1), 2 / 3, (n - 1) / 18, -(n - 1) * (n + 8) / 270
    )
    assert series(certain_payments("advance", n), 3) == scaled(
        1 / n, (n - 1) / n, 1 / 2, (n - 5) / 12, -(n - 3) / 8
    )
    assert series(certain_payments("arrear", n - 1), 3) == scaled(
        1 / (n - 1), n / (n - 1), 1 / 2, (n - 2) / 12, -(n - 2) / 24
    )


def test_section_14_on_the_first_term_and_the_least_slope():
    rows = by_form(analyses.sensitivity(DE_MOIVRE, 0.03, order=2))
    first_terms = [rows["none", 86 - n].first_term for n in range(2, 7)]
    assert first_terms == approx([2, 1.333, 1.111, 1, 0.933], abs=0.0005)
    for form, n, slope in (("none", 21, 0.797), ("full", 13, 0.754)):
        own = [row for row in rows.values() if row.form == form]
        assert min(own, key=lambda row: row.series).age == 86 - n
        assert rows[form, 86 - n].exact == approx(slope, abs=0.001)
        assert [row for row in own if row.mark] == [min(own, key=lambda row: row.exact)]

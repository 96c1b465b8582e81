"""Trends, shifts, selection from the pension's start and unisex, wherever a basis is used."""

import math
import random
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from engine.basis import portable
from engine.basis.tables import Table
from engine.products.idle_keys import idle_keys
from engine.refusals import InvalidTariff, Refusal
from ledger import Ledger
from ledger.analyses import commutation_numbers
from ledger.quotes import present_values, quote, tariff_of
from tests.basis.support import MAKEHAM, annuity, csv_file, factor, makeham, tariff_file
from tests.products.cover import histories
from tests.products.cover.tariffs import INCIDENCE, tariff
from tests.support.histories import random_book
from tests.support.stories import story

LAW = {"law": "makeham", "A": 0.00022, "B": 2.7e-6, "c": 1.124}
SHIFTS = "age_shift = { 1950 = 3, 1956 = 0, 1961 = -2 }"
FACTORS = [0.5, 0.8]
FUND = "[terms]\ncontribution_rate = 0\nlast_contribution_age = 59\nfirst_pension_age = 65\n"


def shifted(age, shift=0, times=1):
    return [min(times * makeham(reached + shift), 1) for reached in range(age, 130 - shift)]


def pensioner(age, start, selects=True):
    """Makeham's rates until the start, then 90 % of them, and at first less."""
    factors = [0.9 * each for each in FACTORS] * selects
    times = [1.0] * start + factors + [0.9] * 130
    return [times[reached] * makeham(reached) for reached in range(age, 130)]


def pension_keys():
    csv_file("pensioners.csv", "age,qx", [(age, 0.9 * makeham(age)) for age in range(131)])
    return f'pension_table = "pensioners.csv"\nselection_factors = {FACTORS}'


def deferred(rates, years):
    return annuity(rates, 0.05) - annuity(rates[:years], 0.05)


def joint(one, other):
    return [1 - (1 - a) * (1 - b) for a, b in zip(one, other, strict=False)]


def basis_file(text):
    Path("other.toml").write_text(f"[basis]\n{text}\n")
    return "other.toml"


@given(st.floats(-700, 700))
def test_the_portable_functions_agree_with_the_c_library(value):
    assert portable.exp(value) == approx(math.exp(value), rel=1e-15)
    assert portable.atan(value) == approx(math.atan(value), rel=1e-15)


def test_the_portable_functions_round_known_constants_rightly():
    assert (portable.exp(1.0), portable.atan(1.0)) == (math.e, math.pi / 4)


@pytest.mark.parametrize("years", [-3, 0, 5, 6, 8, 10, 11, 40])
def test_a_blend_is_the_sum_of_yearly_trends_that_move_to_the_target(years):
    keys = {"improvement": Table("a", 0, (0.03,)), "improvement_target": Table("b", 0, (0.01,))}
    blended = tariff_of("annuity", LAW, 0.05, **keys, improvement_blend=[5, 10], base_year=2000)
    yearly = [0.03 - 0.02 * min(max(year - 5, 0) / 5, 1) for year in range(years)]
    gained = sum(yearly) if years > 0 else 0.03 * years
    first = commutation_numbers(blended, age=60, year=2000 + years)[0]
    assert first.qx == approx(makeham(60) * math.exp(-gained))


def test_damping_applies_to_the_geometric_form_too():
    keys = {"improvement": Table("a", 0, (0.03,)), "improvement_damping": 50, "base_year": 2000}
    first = commutation_numbers(tariff_of("annuity", LAW, 0.05, **keys), age=60, year=2050)[0]
    assert first.qx == approx(makeham(60) * 0.97 ** (50 * math.pi / 4))


def test_a_factor_and_a_shift_by_sex():
    keys = {"mortality_factor": {"m": 1.0, "f": 0.8}, "age_shift": {"m": 1, "f": -3}}
    both = tariff_of("annuity", LAW, 0.05, **keys)
    for sex, rates in (("m", shifted(65, 1)), ("f", shifted(65, -3, 0.8))):
        price = quote(both, age=65, sex=sex, amount=10**6).price.single_premium
        assert float(price) == approx(10**6 * annuity(rates, 0.05), abs=0.01)


PURCHASES = {"annuity": "cover amount=100000", "open_annuity": "deposit amount=1000000 refund=no"}


@pytest.mark.parametrize("product", PURCHASES)
@pytest.mark.parametrize(
    ("born", "day", "rule", "age", "shift"),
    [
        ("1955-12-31", "2020-03-01", "last", 64, 3),  # 2020 - 64 would say 1956
        ("1956-01-01", "2020-03-01", "last", 64, 0),
        ("1961-01-15", "2020-11-01", "nearest", 60, -2),  # 2020 - 60 would say 1960
        ("1945-01-01", "2020-01-01", "last", 75, 3),
        ("1990-01-01", "2020-01-01", "last", 30, -2),
    ],
)
def test_a_shift_goes_by_the_true_year_of_birth(product, born, day, rule, age, shift):
    def policy_on(basis):
        path = tariff_file(product=product, basis=basis)
        path.write_text(f'age_rule = "{rule}"\n{path.read_text()}')
        return story(f"{day} {PURCHASES[product]}", born=born, tariff=path)

    expected = annuity(shifted(age, shift), 0.05)
    assert factor(policy_on(SHIFTS), day) == approx(expected, abs=1e-5)
    (row,) = policy_on("").ledger.revalue(at=day, basis=basis_file(SHIFTS))
    assert float(row.revalued_reserve / row.pension) == approx(expected, abs=1e-5)


@pytest.mark.parametrize("born", ["1955-01-01", "1955-12-31"])
@pytest.mark.parametrize(("partner", "shift"), [("1960-12-31", 0), ("1961-01-01", -2)])
def test_a_partner_has_the_shift_of_her_own_year_of_birth(born, partner, shift):
    def policy_on(basis):
        couple = {"partner_birth_date": partner, "partner_sex": "f", "born": born}
        path = tariff_file(product="joint_annuity", basis=basis)
        return story("2020-03-01 cover amount=100000", tariff=path, **couple)

    age = 65 if born.endswith("01") else 64
    expected = annuity(joint(shifted(age, 3), shifted(59, shift)), 0.05)
    assert factor(policy_on(SHIFTS), "2020-03-01") == approx(expected, abs=1e-6)
    (row,) = policy_on("").ledger.revalue(at="2020-03-01", basis=basis_file(SHIFTS))
    assert float(row.revalued_reserve / row.pension) == approx(expected, abs=1e-6)


def test_a_members_shift_comes_from_a_file_by_sex():
    csv_file("shifts.csv", "Jahrgang,Männer,Frauen", [(1979, 2, 1), (1980, -1, -4), (1981, -1, -5)])
    sources = [
        f'age_shift.{sex} = {{ file = "shifts.csv", column = "{n}" }}' for sex, n in ("mB", "fC")
    ]
    path = tariff_file(
        product="staff_pension", basis="\n".join(sources), more=FUND + "pension_rate = 1"
    )
    member = story("", born="1980-12-01", sex="f", tariff=path, date="2020-03-01", salary=100000)
    assert factor(member, "2020-03-01") == approx(deferred(shifted(39, -4), 25), abs=1e-6)
    shown = dict(member.ledger.describe_tariff("t"))
    assert shown["basis.age_shift.f"] == "shifts column C (born 1979 to 1981)"
    with pytest.raises(Refusal, match="field year: age shifts by year of birth need"):
        commutation_numbers(member.ledger.tariff("t"), age=40)


def test_an_annuity_is_selected_at_its_start_in_every_report():
    path = tariff_file(product="annuity", basis=pension_keys())
    cover = "2010-01-01 cover amount=100000 deferral=10 premium_term=0"
    policy = story(cover, born="1955-01-01", tariff=path)
    ledger = policy.ledger
    assert factor(policy, "2010-01-01") == approx(deferred(pensioner(55, 65), 10), abs=1e-6)
    assert factor(policy, "2021-01-01") == approx(annuity(pensioner(66, 65), 0.05), abs=1e-6)
    first = ledger.cashflows(at="2020-01-01")[0]
    assert float(first.pensions) == approx(100000 * (1 - 0.45 * makeham(65)), abs=0.01)
    seen = ledger.experience(start="2020-01-01", end="2020-12-31")[0]
    assert seen.expected == approx(0.45 * makeham(65), abs=1e-6)
    assert "then pensioners" in str(list(ledger.explain("P", at="2020-01-01")))
    values = present_values(ledger.tariff("t"), age=55, deferral=10)
    assert values[0].value == approx(deferred(pensioner(55, 65), 10))
    first_rate = commutation_numbers(ledger.tariff("t"), age=65)[0].qx
    assert first_rate == approx(0.45 * makeham(65))
    (row,) = ledger.revalue(at="2021-01-01", basis=basis_file(f"table = {MAKEHAM}"))
    assert float(row.revalued_reserve) == approx(100000 * annuity(shifted(66), 0.05), abs=0.01)


def test_both_lives_of_a_joint_annuity_are_selected():
    couple = {"partner_birth_date": "1960-01-01", "partner_sex": "f", "born": "1955-01-01"}
    path = tariff_file(product="joint_annuity", basis=pension_keys())
    policy = story(
        "2018-01-01 cover amount=100000 deferral=2 premium_term=0", tariff=path, **couple
    )
    expected = deferred(joint(pensioner(63, 65), pensioner(58, 60)), 2)
    assert factor(policy, "2018-01-01") == approx(expected, abs=1e-6)


def test_a_fund_changes_table_at_retirement_even_where_the_actives_table_ends_early():
    csv_file("actives.csv", "age,qx", [(age, makeham(age)) for age in range(18, 81)])
    terms = FUND + "pension_rate = 1\nwidow_pension_rate = 0.5"
    path = tariff_file("actives.csv", product="staff_pension", basis=pension_keys(), more=terms)
    couple = {"partner_birth_date": "1984-01-01", "partner_sex": "f", "born": "1980-01-01"}
    member = story("", tariff=path, date="2020-01-01", salary=100000, **couple)
    own, hers = pensioner(40, 64), pensioner(36, 64, selects=False)
    widow = annuity(hers, 0.05) - annuity(joint(own, hers), 0.05)
    reserve = float(member.at("2020-01-01").total_reserve)
    assert reserve == approx(100000 * (deferred(own, 24) + 0.5 * widow), abs=0.01)
    rows = commutation_numbers(member.ledger.tariff("t"), age=40)
    assert [row.qx for row in rows[:50]] == approx(own[:50])


def test_an_open_term_annuity_is_selected_when_its_pension_starts():
    steps = "2010-01-01 deposit amount=1000000 refund=no\n"
    steps += "2019-06-01 declaration first_payment=2021-01-01"
    path = tariff_file(basis=f"mortality_factor = 0.9\nselection_factors = {FACTORS}")
    policy = story(steps, born="1955-01-01", tariff=path)
    assert factor(policy, "2012-01-01") == approx(annuity(pensioner(57, 57), 0.05), abs=1e-5)
    expected = annuity(pensioner(66, 65), 0.05)
    assert factor(policy, "2021-01-01") == approx(expected, abs=1e-5)
    plain = story(steps, born="1955-01-01", tariff=tariff_file())
    (row,) = plain.ledger.revalue(at="2021-01-01", basis=basis_file(pension_keys()))
    assert float(row.revalued_reserve / row.pension) == approx(expected, abs=1e-5)


def test_unisex_mixes_the_finished_rates_and_the_incidence():
    keys = {"age_shift": {"m": 0, "f": -4}, "mortality_factor": {"m": 1, "f": 0.9}, "unisex": 0.6}
    rows = commutation_numbers(tariff_of("annuity", LAW, 0.05, **keys), age=60, sex="f")
    assert rows[0].qx == approx(0.6 * makeham(60) + 0.4 * 0.9 * makeham(56))
    assert (rows[-1].age, rows[-1].qx) == (134, 1)
    csv_file("disablement.csv", "age,qx,qy", [(age, 0.01, 0.02) for age in range(20, 65)])
    cover = tariff_of("disability_capital", LAW, 0.0, incidence="disablement.csv", unisex=0.6)
    for sex in "mf":
        price = quote(cover, age=40, sex=sex, term=1, amount=100000).price
        assert price.single_premium == 1400


def test_a_basis_file_may_change_only_the_form_of_the_trend():
    csv_file("scale.csv", "age,rate", [(60, 0.02)])
    path = tariff_file(product="annuity", basis='improvement = "scale.csv"\nbase_year = 2000')
    ledger = story("2020-01-01 cover amount=100000", born="1955-01-01", tariff=path).ledger
    (row,) = ledger.revalue(at="2020-01-01", basis=basis_file('improvement_form = "exponential"'))
    rates = [q * math.exp(-0.02 * (20 + n)) for n, q in enumerate(shifted(65))]
    assert float(row.revalued_reserve) == approx(100000 * annuity(rates, 0.05), abs=0.01)


def test_every_product_holds_together_on_a_basis_with_everything():
    def rates(first, values):
        return {"name": "test", "first_age": first, "values": list(values)}

    by_birth = {"name": "shifts", "first_year": 1920, "values": [5 - n // 6 for n in range(60)]}
    everything = {
        "table": rates(0, shifted(0)[:106]),
        "pension_table": rates(50, shifted(50, 0, 0.9)[:60]),
        "selection_factors": {"m": FACTORS, "f": [0.7]},
        "age_shift": {"m": by_birth, "f": -3},
        "mortality_factor": {"m": 1.1, "f": 0.9},
        "improvement": rates(0, [0.02]),
        "improvement_target": rates(0, [0.01]),
        "improvement_blend": [5, 10],
        "improvement_damping": 100,
        "base_year": 1980,
        "unisex": 0.65,
    }
    fund = {"contribution_rate": 0.1, "last_contribution_age": 64, "first_pension_age": 65}
    fund |= {"balance_age": 25, "widow_pension_rate": 0.1, "orphan_pension_rate": 0.05}
    rng = random.Random(3)
    with Ledger("book.db") as ledger:
        for product in histories.ALL_PRODUCTS:
            terms, basis = fund if product == "staff_pension" else {}, everything
            if product.startswith("disability"):
                basis = basis | {"incidence": rates(20, INCIDENCE["values"][:30])}
            idle = idle_keys(tariff(product, basis=basis, **terms))
            basis = {key: value for key, value in basis.items() if f"basis.{key}" not in idle}
            added = ledger.add_tariff(tariff(product, basis=basis, **terms))
            for number in range(2):
                ledger.record_all(histories.random_history(rng, f"{product}{number}", added, []))
        basis = {key: value for key, value in everything.items() if key != "pension_table"}
        ledger.add_tariff(tariff("open_annuity", basis=basis))
        random_book(rng, ledger, 3, ["open_annuity"])
        for day in ("1990-02-28", "2004-10-31"):
            reserves = [row.total_reserve for row in ledger.value(at=day)]
            assert any(reserves)
            assert [row.revalued_reserve for row in ledger.revalue(at=day)] == reserves
        moved = ledger.movement(start="1990-01-01", end="2004-10-31")
        assert moved and not any(row.amount for row in moved if row.line == "unexplained")
        assert ledger.verify().ok


SCALE = 'improvement = "scale.csv"\nbase_year = 2000\n'
BAD = {
    "basis.improvement_damping: it has no effect without": "improvement_damping = 100",
    "basis.improvement_blend: this key is required": SCALE + 'improvement_target = "scale.csv"',
    "basis.improvement_target: this key is required": SCALE + "improvement_blend = [5, 10]",
    **{
        f"basis.improvement_blend: give two{' rising' * n}": f"{SCALE}improvement_target = "
        f'"scale.csv"\nimprovement_blend = {blend}'
        for n, blend in enumerate(([10, 5], [1, 2, 3]))
    },
    "basis.improvement_form: a trend with improvement_target is": SCALE
    + 'improvement_form = "geometric"\nimprovement_target = "scale.csv"\n'
    + "improvement_blend = [1, 2]",
    "basis.unisex: '65' lies outside 0 to 1; 65 % is written 0.65": "unisex = 65",
    "basis.mortality_factor: values by sex need exactly": "mortality_factor = { m = 1 }",
    "basis.mortality_factor.f: ": "mortality_factor = { m = 1, f = 80 }",
    "basis.age_shift.1950: 1.5 is not a whole": "age_shift = { 1950 = 1.5 }",
    "basis.age_shift.50: this is no year": "age_shift = { 50 = 1 }",
    "the rows are ages; a table of age_shift goes by years of birth": 'age_shift = "scale.csv"',
    "the rows are years of birth; a table of mortality": 'pension_table = "shifts.csv"',
    "the shift for 1951 is 0.5, not a whole number": 'age_shift = "halves.csv"',
    "basis.selection_factors: it does not go with": 'selection_factors = 0.5\ntable_covers = "all"',
}


@pytest.mark.parametrize("message", BAD)
def test_a_bad_basis_is_refused_with_its_key(message):
    csv_file("scale.csv", "age,rate", [(60, 0.02), (61, 0.02)])
    csv_file("shifts.csv", "born,shift", [(1950, 1), (1951, 0)])
    csv_file("halves.csv", "born,shift", [(1950, 1), (1951, 0.5)])
    with Ledger("book.db") as ledger, pytest.raises(Refusal) as caught:
        ledger.add_tariff(tariff_file(product="annuity", basis=BAD[message]))
    assert message in str(caught.value)


def test_an_open_term_annuity_needs_a_price_for_every_generation():
    path = tariff_file("english-17", basis="age_shift = { 1900 = 25, 1950 = 0 }")
    with Ledger("book.db") as ledger, pytest.raises(InvalidTariff, match="year of birth is 73"):
        ledger.add_tariff(path)

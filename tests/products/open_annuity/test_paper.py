"""What the 1911 paper prints: its examples, and its base numbers A to E."""

import csv
from decimal import Decimal

import pytest

from ledger import Ledger
from ledger.files.tariffs import BUNDLED
from tests.support.stories import DATA, events, story

CENT = Decimal("0.01")
DEPOSIT = "1911-04-15 deposit amount=6000 refund=yes"
FROM_55 = "1936-06-01 declaration first_payment=1937-04-15"
FROM_SEPTEMBER = "1936-06-01 declaration first_payment=1936-09-01"
GRADUAL = f"""
    {DEPOSIT}
    1931-06-01 declaration first_payment=1932-04-15
    1936-06-01 gradual_waiver
"""


def printed(text):
    """The paper rounds its base numbers, so it may be a cent off."""
    return pytest.approx(Decimal(text), abs=CENT)


def test_a_deposit_without_refund():
    policy = story(f"1911-04-15 deposit amount=6000 refund=no\n{FROM_SEPTEMBER}")
    assert policy.at("1936-09-01").pension == printed("1205.22")
    assert policy.paid("1936-09-01") == printed("455.30")


def test_a_deposit_with_refund():
    policy = story(f"{DEPOSIT}\n{FROM_SEPTEMBER}")
    assert policy.at("1936-09-01").pension == Decimal("875.56")
    # The paper's 326.24 divides by 365, against its own rule.
    assert policy.paid("1936-09-01") == Decimal("330.77")


@pytest.mark.parametrize(
    ("amount", "pension", "first"), [("3000", "686.33", "259.28"), ("all", "497.11", "187.80")]
)
def test_a_withdrawal_at_46(amount, pension, first):
    policy = story(f"{DEPOSIT}\n1927-06-15 withdrawal amount={amount}\n{FROM_SEPTEMBER}")
    assert policy.paid("1936-09-01") == printed(first)
    assert policy.paid("1937-09-01") == printed(pension)


@pytest.mark.parametrize(
    ("change", "pension"),
    [
        ("1945-06-15 withdrawal amount=3000", "770.56"),
        ("1945-06-15 withdrawal amount=all", "665.56"),
        ("1927-06-15 waiver amount=3000", "1013.35"),
        ("1927-06-15 waiver amount=all", "1151.14"),
        ("1936-06-01 waiver amount=3000", "994.14"),
        ("1936-06-01 waiver amount=all", "1112.72"),
        ("1945-06-15 waiver amount=3000", "1070.79"),
        ("1945-06-15 waiver amount=all", "1266.02"),  # misprinted as 1266.00
    ],
)
def test_the_pension_after_a_withdrawal_or_a_waiver(change, pension):
    assert story(f"{DEPOSIT}\n{FROM_55}\n{change}").paid("1946-04-15") == printed(pension)


RISING = ["621.94", "647.84", "676.29", "707.63", "742.25", "780.64", "823.34", "871.03"]


def yearly_pensions(policy):
    return [row.amount for row in policy.payments("1937-01-01", "1947-12-31", "pension")]


def test_the_gradual_waiver_as_published():
    assert yearly_pensions(story(GRADUAL)) == list(map(printed, [*RISING, *["878.95"] * 3]))


def test_the_gradual_waiver_with_the_full_last_step(tmp_path):
    text = (BUNDLED / "open-annuity-1911.toml").read_text()
    text = text.replace('"open-annuity-1911"', '"full"').replace('"published"', '"full"')
    (tmp_path / "prices-1911.csv").write_text((BUNDLED / "prices-1911.csv").read_text())
    (tmp_path / "full.toml").write_text(text)
    policy = story(GRADUAL, tariff=tmp_path / "full.toml")
    assert yearly_pensions(policy) == list(map(printed, [*RISING, "924.47", "932.87", "932.87"]))


def base_numbers():
    with (DATA / "base-numbers-1911.csv").open() as file:
        return [{key: float(cell) for key, cell in row.items()} for row in csv.DictReader(file)]


def test_all_405_base_numbers_follow_from_the_pensions_that_the_ledger_gives(tmp_path):
    """With C(0) = 1 + 1/P(0) and E(0) = 1 - i + 1/P(0), each is a ratio of pensions."""
    large = 10**9  # so that cents do not matter
    with Ledger(tmp_path / "base.db") as ledger:
        ledger.record_all(
            event
            for age in range(81)
            for refund in ("yes", "no")
            for event in events(
                f"""
                {1900 + age}-01-01 open tariff=open-annuity-1911 birth_date=1900-01-01 sex=m
                {1900 + age}-01-01 deposit amount={large} refund={refund}
                """,
                f"{refund}-{age}",
            )
        )
        at_80 = {row.policy: float(row.pension) / large for row in ledger.value(at="1980-01-01")}
        days = [f"{1900 + age}-01-01" for age in range(81)]
        growing = [float(row.pension) for row in ledger.timeline("no-0", days)]

        # A waiver raises the pension by W (1/P - i), which is one factor of E less 1.
        ledger.record_all(
            events(f"{1900 + age}-01-01 waiver amount=all", f"yes-{age}")[0] for age in range(81)
        )
        waived = [ledger.value(f"yes-{age}", at=days[age])[0].pension for age in range(81)]

    c = [(1 + growing[0] / large) * pension / growing[0] for pension in growing]
    e = 1.0
    for age, row in enumerate(base_numbers()):
        e *= 1 - 0.035 + float(waived[age]) / large
        found = {
            "A": 1000 * at_80[f"yes-{age}"] / c[80],
            "B": 1000 * at_80[f"no-{age}"] / c[80],
            "C": c[age],
            "D": 1 / e,
            "E": e,
        }
        assert found == pytest.approx({name: row[name] for name in "ABCDE"}, rel=1e-5), age
    assert age == 80


def test_the_reconstructed_basis_gives_the_printed_prices_up_to_65():
    for row in base_numbers()[:66:5]:
        born = f"{1950 - int(row['age'])}-01-01"
        figures = story("1950-01-01 deposit amount=10000000 refund=no", born=born).at("1950-01-01")
        price = float(figures.deckungskapital / figures.pension) / 0.97
        assert price == pytest.approx(row["price"], abs=0.0004)

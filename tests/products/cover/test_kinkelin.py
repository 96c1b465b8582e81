"""The worked examples of Kinkelin (1932), chapters I, II, IV and V.

A printed result holds within 0.03 %. Where he rounds early or interpolates, the test has the
exact value, from commutation numbers, and names the printed one.
"""

from decimal import Decimal

import pytest

from engine.events import make_event
from ledger import Ledger
from ledger.quotes import present_values, quote
from tests.products.cover.checks import cents
from tests.products.cover.closed_forms import annuity, on_survival
from tests.products.cover.tariffs import table, tariff
from tests.support.stories import events, story

CENT = Decimal("0.01")


def printed(figure):
    return pytest.approx(Decimal(str(figure)), rel=Decimal("0.0003"), abs=Decimal("0.005"))


def price(product, age, interest=0.035, terms=None, **asked):
    return quote(tariff(product, interest, **terms or {}), age=age, **asked).price


def once(product, age, amount, interest=0.035, **asked):
    return price(product, age, interest, amount=amount, **asked).single_premium


def reserves(product, age, amount, interest=0.035, **asked):
    years = quote(tariff(product, interest), age=age, amount=amount, **asked).by_year
    return [year.reserve for year in years]


def discounted(amount, years, interest):
    return once("annuity_certain", 10, amount, interest, deferral=years - 1, term=1)


def grown(capital, years, interest):
    terms = {"deferral": years - 1, "term": 1}
    return price("annuity_certain", 10, interest, single_premium=capital, **terms).amount


def saved(yearly, years, interest, *, in_advance):
    """A savings bank is a pure endowment for people who do not die."""
    bank = tariff("pure_endowment", interest, basis={"table": table(0, [0.0] * 100)})
    total = quote(bank, age=0, premium=yearly, term=years).price.amount
    return total if in_advance else total / (1 + Decimal(str(interest)))


def member(policy, tariff_name, age, year=1931, **fields):
    """Joins on 1 January, aged `age`."""
    born = {"birth_date": f"{year - age}-01-01", "sex": "m"}
    if "wife" in fields:
        fields |= {"partner_birth_date": f"{year - fields.pop('wife')}-01-01", "partner_sex": "f"}
    opening = {"policy": policy, "date": f"{year}-01-01", "tariff": tariff_name}
    return make_event("open", opening | born | fields)


@pytest.fixture
def book():
    with Ledger("book.db") as ledger:
        yield ledger


def fund_reserve(book, day):
    return sum(row.deckungskapital for row in book.value(at=day))


class TestChapter1:
    def test_the_chances_of_living_and_dying(self):
        for age, living, dying in ((10, 99324, 676), (15, 99306, 694)):
            assert round(once("pure_endowment", age, 100_000, 0, term=1)) == living
            assert round(once("term", age, 100_000, 0, term=1)) == dying
        assert once("term", 10, 100_000, 0, term=2) == 1350
        assert once("term", 40, 78_653, 0, term=20) == 22_680

    def insure(self, book, lives):
        book.add_tariff(tariff("whole_life"))
        book.record_all(
            event
            for n, (age, amount) in enumerate(lives)
            for event in [
                member(f"P{n}", "whole_life", age),
                *events(f"1931-01-01 cover amount={amount}", f"P{n}"),
            ]
        )
        (row,) = book.experience(start="1931-01-01", end="1931-12-31")
        return row

    def test_problem_1_of_245_people_2_20_are_expected_to_die(self, book):
        people = {20: 30, 25: 40, 30: 60, 35: 25, 40: 90}
        row = self.insure(book, [(age, 1) for age in people for _ in range(people[age])])
        assert (row.years_exposed, round(row.expected, 2)) == (245, 2.20)
        assert round(row.years_exposed - row.expected, 2) == 242.80

    def test_problem_2_the_expected_payments_of_a_year(self, book):
        row = self.insure(book, [(36, 10_000), (40, 3000), (53, 2000), (67, 5000)])
        assert row.expected_claims == printed(421.41)

    def test_problem_3_a_man_of_90_lives_2_11_years(self):
        values = present_values(tariff("annuity", 0), age=90, continuous=True)
        assert values[0].value == pytest.approx(2129 / 1319 + 0.5, abs=1e-12)

    def test_problem_4_what_becomes_of_400_couples_in_10_years(self):
        def count(product, **terms):
            tenth_year = {"amount": 400, "partner_age": 25, "deferral": 9, "term": 1}
            return price(product, 30, 0, terms, **tenth_year).single_premium

        assert count("survivor_pension") == Decimal("32.55")
        assert count("survivor_pension", paid_to="insured") == Decimal("29.44")
        assert count("joint_annuity") == Decimal("335.15")
        assert 400 - count("last_survivor_annuity") == Decimal("2.86")


class TestChapter2:
    def test_an_account_with_a_withdrawal(self):
        account = story(
            """
            1930-12-31 deposit amount=350 refund=yes
            1931-08-15 withdrawal amount=120
            """,
            tariff=tariff("open_annuity", 0.04),
        )
        interest_paid_out = account.paid("1931-08-15", "withdrawal") - 120
        assert account.at("1931-12-30").capital_reserve + interest_paid_out == Decimal("242.20")

    def test_problem_1_compound_interest(self):
        assert grown(4563, 27, 0.04) == printed(13_157)
        assert grown(4563, 54, 0.02) == printed(13_294.30)

    def test_problem_2_yearly_savings(self):
        assert saved(100, 20, 0.035, in_advance=False) == printed(2828)

    def test_problem_3_present_values(self):
        assert discounted(100, 1, 0.04) == Decimal("96.15")
        assert grown(96, 1, 0.04) == Decimal("99.84")
        assert discounted(10_000, 30, 0.04) == printed(3083.20)
        sooner, later = discounted(7000, 4, 0.04), discounted(7500, 5, 0.04)
        assert (sooner, later) == (printed(5983.60), printed(6164.47))
        assert (
            round(later / sooner, 4) == round(7500 / grown(7000, 1, 0.04), 4) == Decimal("1.0302")
        )

    def test_problem_4_an_annuity_certain(self):
        assert once("annuity_certain", 30, 500, 0.04, term=30) == printed(8646)
        assert once("annuity_certain", 30, 500, 0.04, term=30, deferral=6) == printed(6833.10)


class TestChapter4:
    def test_problem_1_payments_on_survival(self):
        assert once("pure_endowment", 30, 1000, term=15) == printed(514.90)
        assert [once("annuity", age, 1000).quantize(1) for age in (98, 97)] == [242, 369]
        assert once("annuity", 50, 300) == printed(3934.80)
        assert once("annuity", 50, 300, deferral=9) == printed(1847.40)
        assert 100 + once("annuity", 25, 100, term=29) == printed(1708.20)

    def test_problem_2_a_sum_on_death(self):
        assert once("whole_life", 30, 1000) == printed(346.87)

    def test_problem_3_a_pure_endowment(self):
        quoted = price("pure_endowment", 30, amount=1000, term=20)
        assert (quoted.single_premium, quoted.yearly_premium) == (printed(404.86), printed(29.77))
        assert reserves("pure_endowment", 30, 1000, term=20, premium_term=0)[10] == printed(626.55)
        assert reserves("pure_endowment", 30, 1000, term=20)[10] == printed(382.13)

    def test_problem_4_the_pension_that_a_premium_buys(self):
        bought = price("annuity", 25, premium=24, deferral=34, premium_term=30)
        assert bought.amount == printed(203.31)

    def test_problem_4_the_old_age_fund(self, book):
        """He takes the pension as 59.29 and his factors to five figures: 3037.53."""
        fund = book.tariff("staff-pension-1932")
        fees = [quote(fund, age=age, amount=1000).price for age in (25, 30, 35)]
        assert fees[0].pension == Decimal("59.29")
        assert [str(fee.entry_fee) for fee in fees] == ["0.00", "113.81", "255.34"]
        assert (fees[1].entry_fee, fees[2].entry_fee) == (printed(113.83), printed(255.36))
        ages = (27, 35, 47, 49, 53, 64)
        book.record_all(member(f"M{age}", fund.name, 25, 1956 - age, salary=1000) for age in ages)
        assert fund_reserve(book, "1931-01-01") == printed(3037.53)
        assert fund_reserve(book, "1931-01-01") == pytest.approx(Decimal("3037.39"), abs=CENT)

    def test_problem_5_whole_life(self):
        at_four = price("whole_life", 25, 0.04, amount=10_000)
        assert at_four.single_premium == printed(2768.10)
        assert grown("2768.10", 38, 0.04) == printed(12_287)
        assert at_four.yearly_premium == printed(147.22)
        assert price("whole_life", 25, amount=10_000).yearly_premium == printed(156.33)
        assert saved("161.94", 38, 0.04, in_advance=False) == printed(13_922)
        assert saved("161.94", 38, 0.04, in_advance=True) == printed(14_479)

    def test_problem_5_the_reserve_of_whole_life_up_to_the_last_year_of_the_table(self):
        by_year = reserves("whole_life", 25, 10_000, 0.04)
        assert by_year[10] == Decimal("881.99")  # printed: 882.30
        assert by_year[20:61:10] == [printed(n) for n in (2099, 3630, 5301, 6854, 8115)]
        assert by_year[74:] == [printed(9468.17)]

    def test_problem_5_the_burial_fund(self, book):
        """He rounds T/r - P to 475.27 and multiplies what is left by 30.9: 185.86."""
        fund = book.tariff("burial-fund-1932")
        assert quote(fund, age=25, amount=500_000).price.yearly_premium == printed(7816)
        fees = [quote(fund, age=age, amount=500).price.entry_fee for age in (30, 40, 50)]
        assert fees == [Decimal("22.47"), printed(78.33), printed(151.00)]  # printed: 22.50
        book.record_all(
            member(f"M{age}", fund.name, 30, 1961 - age, salary=500) for age in (38, 46)
        )
        # Exactly 186.07, but each member's reserve is rounded by itself.
        exact = [500 * (1 - (1 + annuity(age)) / (1 + annuity(25))) for age in (38, 46)]
        assert cents(sum(exact)) == Decimal("186.07")
        assert fund_reserve(book, "1931-01-01") == sum(map(cents, exact))

    def test_problem_5_limited_premiums(self):
        limited = price("whole_life", 25, amount=10_000, premium_term=20)
        assert limited.yearly_premium == printed(230.71)
        assert saved("253.78", 20, 0.04, in_advance=False) == printed(7556.93)
        assert saved("253.78", 20, 0.04, in_advance=True) == printed(7859.21)

    def test_problem_5_a_conversion_to_limited_premiums(self):
        policy = story("1906-01-20 cover amount=10000", tariff=tariff("whole_life"))
        assert policy.at("1913-01-20").deckungskapital == printed(648.27)
        policy.then("1913-01-20 conversion premium_term=20")
        assert policy.at("1913-01-20").deckungskapital == printed(648.27)
        assert policy.paid("1914-01-20", "premium") == printed(218.26)
        assert len(policy.payments("1914-01-01", "1980-01-01", "premium")) == 19

    def test_problem_6_term_insurance(self):
        quoted = price("term", 30, amount=20_000, term=5)
        assert quoted.single_premium == Decimal("776.12")  # printed: 776.89
        assert quoted.yearly_premium == Decimal("168.86")  # printed: 168.92

    def test_problem_7_an_endowment(self):
        mixed = price("endowment", 25, amount=10_000, term=35).yearly_premium
        limited = price("whole_life", 25, amount=10_000, premium_term=35).yearly_premium
        assert (mixed, limited) == (printed(211.08), printed(173.64))
        # Printed as the difference of two rounded premiums, 37.43.
        extra = 10_000 * (
            on_survival(35, 25) - (1 - 0.035 * annuity(60)) / 1.035 * on_survival(35, 25)
        )
        assert abs(mixed - limited - cents(extra / annuity(25, first=0, last=34))) <= CENT

    def test_problem_9_half_premiums_for_five_years(self):
        stepped = tariff("whole_life", premium_steps=[0.5] * 5 + [1])
        premiums = [year.premium for year in quote(stepped, age=25, amount=10_000).by_year]
        assert premiums[:7] == [printed(88.20)] * 5 + [printed(176.40)] * 2


class TestChapter5:
    def test_problem_1_payments_while_both_live(self):
        def worth(amount, deferral, term):
            return once("joint_annuity", 30, amount, partner_age=25, deferral=deferral, term=term)

        assert worth(1000, 29, 1) == printed(163.27)
        parts = [worth(20, 0, 10), worth(15, 10, 10), worth(10, 20, 10)]
        assert parts[:2] == [printed(152.32), printed(66.38)]
        assert parts[2] == cents(10 * annuity(30, 25, first=21, last=30))  # printed: 23.52
        assert sum(parts) == printed(242.22)

    def test_problem_1_interpolating_in_table_4(self):
        def joint(x, y):
            return once("joint_annuity", x, 1000, partner_age=y)

        low = (joint(20, 20) + 4 * joint(20, 25)) / 5
        high = (joint(25, 20) + 4 * joint(25, 25)) / 5
        assert (low, high, (2 * low + 3 * high) / 5) == tuple(map(printed, (16580, 16199, 16351)))
        assert round(joint(23, 24)) == 16_374  # printed as the true value: 16.365

    def test_problem_2_a_sum_and_a_pension_for_the_widow(self):
        # Printed: 2130, from an interpolated annuity.
        assert once("survivor_capital", 25, 10_000, partner_age=20) == Decimal("2225.88")
        assert once("survivor_pension", 35, 500, 0.04, partner_age=30) == printed(1616)

    def test_problem_3_the_premium_for_a_widows_sum(self):
        quoted = price("survivor_capital", 30, amount=10_000, partner_age=25)
        assert quoted.single_premium == Decimal("2410.32")  # printed: 2290
        assert quoted.yearly_premium == Decimal("144.91")  # printed: 137.67
        assert price("whole_life", 30, amount=10_000).yearly_premium == printed(179.60)

    def test_problem_4_the_widows_pension_that_falling_premiums_buy(self):
        steps = {"premium_steps": [30] + [20] * 10 + [15] * 10 + [10] * 10}
        asked = {"premium": 30, "premium_term": 31, "partner_age": 25}
        paid = 30 + sum(
            premium * annuity(30, 25, first=first, last=first + 9)
            for premium, first in ((20, 1), (15, 11), (10, 21))
        )
        exact = cents(paid / (annuity(25) - annuity(30, 25)))
        assert exact == Decimal("75.82")  # printed: 75.85, from factors of three places
        assert price("survivor_pension", 30, 0.035, steps, **asked).amount == exact

    def test_problem_4_the_pension_and_the_entry_fee_of_the_widows_fund(self, book):
        steps = {"premium_steps": [30 + 20, 20]}
        bought = price("survivor_pension", 25, 0.04, steps, premium=50, partner_age=20)
        assert bought.amount == printed(118.11)
        fund = book.tariff("widows-fund-1932")
        youngest = quote(fund, age=25, partner_age=20, amount=1000).price
        assert (youngest.entry_fee, youngest.pension) == (30, bought.amount)
        fee = quote(fund, age=35, partner_age=25, amount=1000).price.entry_fee
        assert fee == Decimal("133.14")  # printed: 132.87

    @pytest.mark.parametrize(
        ("couples", "exact"), [([(55, 45), (40, 50)], "4122.83"), ([(53, 46), (41, 49)], "4069.09")]
    )
    def test_problem_4_the_reserve_of_the_widows_fund(self, book, couples, exact):
        """His 4123.01 takes the couples' ages to the nearest five, and factors to three places."""

        def family(policy, man, wife, text=""):
            joined = member(policy, "widows-fund-1932", man - 9, 1922, wife=wife - 9, salary=1000)
            return [joined, *events(text, policy)]

        orphaned = """
            1924-01-01 child
            1927-05-05 death
            1930-02-02 death person=partner
        """
        book.record_all(
            [
                *family("A", *couples[0]),
                *family("B", *couples[1]),
                *family("C", 40, 35, "1928-03-01 death"),
                *family("D", 70, 62, "1925-08-01 death"),
                *family("E", 44, 38, orphaned),
            ]
        )
        held = {row.policy: row.deckungskapital for row in book.value(at="1931-01-01")}
        assert (held["C"] + held["D"], held["E"]) == (printed(2943.77), printed(878.17))
        assert sum(held.values()) == pytest.approx(Decimal(exact), abs=CENT)
        assert (sum(held.values()) == printed(4123.01)) == (couples[0] == (55, 45))

    def test_problem_5_a_pension_until_both_are_dead(self):
        bought = price("last_survivor_annuity", 50, 0.04, single_premium=10_000, partner_age=45)
        assert bought.amount == printed(622.43)

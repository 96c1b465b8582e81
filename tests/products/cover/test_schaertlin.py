"""Schaertlin's identities (1906) on random tables. His paper has no numbers.

Each value comes from a recursion of its own, or from his sums over the orders built here.
"""

import math
import random
from functools import cache

import pytest

from ledger.quotes import present_values, quote
from tests.products.cover.tariffs import random_tables, table, tariff

FIRST, LAST = 15, 105
SEEDS = range(6)


def same(expected):
    return pytest.approx(expected, abs=1e-10, rel=0)


class Population:
    """Random tables, with the orders of all, of the actives and of the disabled (§2)."""

    def __init__(self, seed, table_covers="all"):
        rng = random.Random(seed)
        self.basis = random_tables(rng, table_covers, FIRST, LAST)
        self.interest = rng.choice([0.035, 0.0125, 0.06, -0.005])
        self.v = 1 / (1 + self.interest)
        self.d, self.delta = 1 - self.v, math.log(1 + self.interest)
        self.x, self.y = rng.randint(25, 55), rng.randint(20, 60)
        self.q, self.i, self.qi = (
            dict.fromkeys(range(FIRST, 200), beyond)
            | dict(enumerate(self.basis[key]["values"], FIRST))
            for key, beyond in (("table", 1.0), ("incidence", 0.0), ("disabled_table", 1.0))
        )
        self.living, self.active, self.invalid = {FIRST: 1.0}, {FIRST: 1.0}, {FIRST: 0.0}
        for z in range(FIRST, 199):
            new = self.active[z] * self.i[z] * (1 - self.qi[z] / 2)
            self.living[z + 1] = self.living[z] * (1 - self.q[z])
            self.invalid[z + 1] = self.invalid[z] * (1 - self.qi[z]) + new
            self.active[z + 1] = (
                self.living[z + 1] - self.invalid[z + 1]
                if table_covers == "all"
                else self.active[z] * (1 - self.q[z] - self.i[z])
            )
        self.share = self.invalid[self.x] / self.active[self.x]

    def tariff(self, product="survivor_pension", **terms):
        return tariff(product, self.interest, basis=self.basis, **terms)

    def values(self, terms=None, *, everybody=False, **asked):
        own = self.tariff(**terms or {})
        if everybody:
            basis = {"table": self.basis["table"]}
            own = tariff("survivor_pension", self.interest, basis=basis, **terms or {})
        asked = {"age": self.x, "partner_age": self.y} | asked
        return {row.name: row.value for row in present_values(own, **asked)}

    def annuity(self, q, age):
        return 0.0 if q[age] == 1 else self.v * (1 - q[age]) * (1 + self.annuity(q, age + 1))

    def over_the_actives(self, term, with_partner=False):
        """Σ v^(t+1) l_aa(x+t) / l_aa(x) term(t), and if asked l(y+t) / l(y)."""
        x, y = self.x, self.y
        return math.fsum(
            self.v ** (t + 1)
            * self.active[x + t]
            / self.active[x]
            * (self.living[y + t] / self.living[y] if with_partner else 1)
            * term(t)
            for t in range(LAST - x + 1)
        )

    def pension_on_disablement(self, t):
        z = self.x + t
        return self.i[z] * (1 - self.qi[z] / 2) * (1 + self.annuity(self.qi, z + 1))

    def dying_active(self, t):
        z = self.x + t
        return 1 - self.i[z] - self.active[z + 1] / self.active[z]

    def widow_on_active_death(self, t):
        z = self.y + t
        return self.dying_active(t) * (1 - self.q[z]) * (1 + self.annuity(self.q, z + 1))

    def forces(self):
        """Of disablement and of an active's death, estimated as the manual says."""
        leaving = -math.log(self.active[self.x + 1] / self.active[self.x - 1]) / 2
        disabling = leaving * self.i[self.x] / (self.i[self.x] + self.dying_active(0))
        return disabling, leaving - disabling


population = cache(Population)


@pytest.fixture(params=SEEDS)
def p(request):
    return population(request.param)


@cache
def plain(p, **asked):
    return p.values(**asked)


def test_24_an_actives_annuity_is_that_while_active_plus_that_while_disabled(p):
    a = plain(p)
    assert a["annuity"] == same(a["annuity_while_active"] + a["annuity_while_disabled"])
    assert a["annuity_while_active"] == same(
        p.over_the_actives(lambda t: p.active[p.x + t + 1] / p.active[p.x + t])
    )


def test_27_and_29_give_the_same_disability_pension(p):
    whole, invalid = plain(p, everybody=True)["annuity"], plain(p, disabled=True)["annuity"]
    by_27 = whole - plain(p)["annuity_while_active"] + p.share * (whole - invalid)
    by_29 = p.over_the_actives(p.pension_on_disablement)
    assert by_27 == same(by_29)
    assert plain(p)["annuity_while_disabled"] == same(by_29)


@pytest.mark.parametrize("seed", SEEDS)
def test_29_41_and_42_when_the_table_is_that_of_the_actives(seed):
    p = population(seed, "active")
    a = plain(p)
    assert a["annuity_while_disabled"] == same(p.over_the_actives(p.pension_on_disablement))
    assert a["sum_on_disablement"] == same(p.over_the_actives(lambda t: p.i[p.x + t]))
    assert a["sum_on_death_while_active"] == same(p.over_the_actives(lambda t: p.q[p.x + t]))


@pytest.mark.parametrize("m", [2, 12, math.inf])
def test_34_35_37_83_and_149_instalments_and_continuous_pensions(p, m):
    asked = {"continuous": True} if m == math.inf else {"frequency": m}
    yearly, third = plain(p), p.values({"instalments": "woolhouse3"}, **asked)
    c, (disabling, dying) = (1 - 1 / m**2) / 12, p.forces()
    for name in ("annuity_while_disabled", "joint_annuity_while_disabled"):
        assert third[name] == same(yearly[name] + c * disabling)
        assert plain(p, **asked)[name] == same(yearly[name])  # 34a
    assert third["annuity"] == same(yearly["annuity"] + (1 - 1 / m) / 2 - c * (dying + p.delta))
    after_active, after_disabled = (
        f"widow_pension_after_{how}_death" for how in ("active", "disabled")
    )
    assert third[after_active] == same(yearly[after_active] + c * dying)
    assert third[after_disabled] == same(yearly[after_disabled])  # 150


def test_40_43_and_46_sums_on_death_and_on_disablement(p):
    a = plain(p)
    leaving = a["sum_on_death_while_active"] + a["sum_on_disablement"]
    assert leaving == same(1 - p.d * (1 + a["annuity_while_active"]))
    assert a["sum_on_death"] == same(1 - p.d * (1 + a["annuity"]))
    gap = a["sum_on_disablement"] - a["sum_on_death_while_disabled"]
    assert p.d * a["annuity_while_disabled"] == same(gap)


def test_47_to_51_sums_paid_at_once(p):
    at_once = p.values({"sums_due": "at_once"})
    for name in ("sum_on_death", "sum_on_disablement", "sum_on_death_while_disabled"):
        assert at_once[name] == same(plain(p)[name] * p.interest / p.delta)


def test_56_58_and_59_complete_pensions(p):
    terms = {"instalments": "woolhouse3", "sums_due": "at_once"}
    plainly = p.values(terms, frequency=4)
    complete = p.values(terms | {"final_payment": "pro_rata"}, frequency=4)
    small = p.forces()[1] / (12 * 16)
    for case, term in (("", small), ("_while_active", small), ("_while_disabled", 0)):
        final = plainly[f"sum_on_death{case}"] / 8 - term
        assert complete[f"annuity{case}"] == same(plainly[f"annuity{case}"] + final)


def test_61_and_168_pensions_that_run_from_the_day(p):
    terms = {"instalments": "woolhouse3", "sums_due": "at_once"}
    flowing, found = (
        p.values(terms, continuous=True),
        p.values(terms, frequency=4, from_the_day=True),
    )
    for name, start in (
        ("annuity_while_disabled", "sum_on_disablement"),
        ("joint_annuity_while_disabled", "sum_on_disablement_with_partner"),
        ("widow_pension", "sum_if_insured_dies_first"),
    ):
        assert found[name] == same(
            (1 - p.delta / 8) * flowing[name] + p.delta / 192 * flowing[start]
        )


def test_63_68_and_72_deferred_and_temporary_pensions(p):
    waiting = p.values({"waiting_period": 7})["annuity_while_disabled"]
    assert waiting == same(p.over_the_actives(lambda t: (t >= 7) * p.pension_on_disablement(t)))
    for window in ({"deferral": 7}, {"term": 7}):
        a, whole = plain(p, **window), plain(p, everybody=True, **window)["annuity"]
        invalid = plain(p, disabled=True, **window)["annuity"]
        assert a["annuity_while_disabled"] == same(
            whole - a["annuity_while_active"] + p.share * (whole - invalid)
        )


def test_73_and_184_pensions_that_rise_with_service(p):
    rising = p.values({"waiting_period": 5, "service_scale": [0.3, 0.32, 0.34, 0.36]})
    waiting = [p.values({"waiting_period": years}) for years in (5, 6, 7, 8)]
    for name in ("annuity_while_disabled", "widow_pension"):
        first, *later = (values[name] for values in waiting)
        assert rising[name] == same(0.3 * first + 0.02 * sum(later))
    stays = p.active[p.x + 5] / p.active[p.x] * p.living[p.y + 5] / p.living[p.y]
    then = plain(p, age=p.x + 5, partner_age=p.y + 5)["widow_pension"]
    assert waiting[0]["widow_pension"] == same(p.v**5 * stays * then)  # 182


def test_75_and_76_joint_annuities(p):
    a = plain(p)
    assert a["joint_annuity"] == same(
        a["joint_annuity_while_active"] + a["joint_annuity_while_disabled"]
    )
    whole, invalid = (plain(p, **{who: True})["joint_annuity"] for who in ("everybody", "disabled"))
    assert (1 + p.share) * whole == same(a["joint_annuity"] + p.share * invalid)


def test_99_to_102_sums_on_the_first_death(p):
    a = plain(p)
    assert a["sum_on_first_death"] == same(1 - p.d * (1 + a["joint_annuity"]))
    by_101 = p.over_the_actives(lambda t: p.i[p.x + t] * (1 - p.q[p.y + t] / 2), with_partner=True)
    assert a["sum_on_disablement_with_partner"] == same(by_101)
    gap = a["sum_on_disablement_with_partner"] - a["sum_on_first_death_while_disabled"]
    assert gap == same(p.d * a["joint_annuity_while_disabled"])


def test_120_to_129_contingent_sums(p):
    a = {name.removeprefix("sum_if_"): value for name, value in plain(p).items()}
    for how in ("", "_while_active", "_while_disabled"):
        either = a[f"insured_dies_first{how}"] + a[f"partner_dies_first{how}"]
        assert a[f"sum_on_first_death{how}"] == same(either)
    for how in ("", "_while_active"):
        in_any_order = a[f"insured_dies_first{how}"] + a[f"insured_dies_second{how}"]
        assert a[f"sum_on_death{how}"] == same(in_any_order)
    second = sum(a[f"insured_dies_second_disabled_{when}"] for when in ("before", "as_widower"))
    assert a["sum_on_death_while_disabled"] == same(a["insured_dies_first_while_disabled"] + second)
    widowed = sum(a[f"partner_dies_second_after_{how}_death"] for how in ("active", "disabled"))
    assert a["partner_dies_second"] == same(widowed)
    partner = 1 - p.d * (1 + p.annuity(p.q, p.y))
    assert a["partner_dies_first"] + a["partner_dies_second"] == same(partner)


def test_135_to_145_survivors_pensions(p):
    a, partner = plain(p), p.annuity(p.q, p.y)
    assert a["widow_pension"] == same(partner - a["joint_annuity"])
    after_active = a["widow_pension_after_active_death"]
    assert after_active == same(p.over_the_actives(p.widow_on_active_death, with_partner=True))
    from_disablement = a["partner_pension_from_disablement"]
    assert a["joint_annuity_while_active"] + from_disablement + after_active == same(partner)  # 138
    assert a["widow_pension_after_disabled_death"] == same(
        from_disablement - a["joint_annuity_while_disabled"]
    )
    ways = ("while_active", "disabled_as_widower", "disabled_before")
    assert a["widower_pension"] == same(sum(a[f"widower_pension_{way}"] for way in ways))


def test_the_products_charge_his_values(p):
    for product, name in {
        "disability_pension": "annuity_while_disabled",
        "disability_capital": "sum_on_disablement",
        "survivor_pension": "widow_pension",
        "whole_life": "sum_on_death",
    }.items():
        partner = {"partner_age": p.y} if product == "survivor_pension" else {}
        price = quote(p.tariff(product), age=p.x, amount=10**9, **partner).price
        assert float(price.single_premium) / 10**9 == same(plain(p)[name])
        paying = plain(p)["joint_annuity_while_active" if partner else "annuity_while_active"]
        assert float(price.yearly_premium) / 10**9 == same(plain(p)[name] / (1 + paying))


def test_the_illustrative_life_table_of_bowers_and_others():
    """Makeham's law with A = 0.0007, B = 0.00005 and c = 10^0.04, at 6 %."""
    c = 10**0.04
    rates = [1 - math.exp(-0.0007 - 0.00005 * c**x * (c - 1) / math.log(c)) for x in range(13, 141)]
    makeham = tariff("annuity", 0.06, basis={"table": table(13, rates)})

    def value(name, age, partner_age=None):
        rows = present_values(makeham, age=age, partner_age=partner_age)
        return next(row.value for row in rows if row.name == name)

    assert round(1 + value("annuity", 65), 5) == 9.89693
    assert round(1000 * value("sum_on_death", 30), 4) == 102.4835
    assert round(1 + value("joint_annuity", 60, 70), 4) == 7.5563
    assert round(1 + value("last_survivor_annuity", 50, 60), 4) == 14.2178

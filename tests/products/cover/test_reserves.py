"""What holds for the curves of every product, on every kind of basis."""

import random
from dataclasses import replace
from decimal import Decimal

import pytest

from engine.basis.annuities import life_annuity
from engine.basis.basis import Life
from engine.calendar import to_day
from engine.events import make_event
from engine.policy.formulas import figures_of, read_clock
from engine.policy.replay import replay
from ledger.quotes import quote
from tests.products.cover.closed_forms import annuity, living, on_survival
from tests.products.cover.histories import ALL_PRODUCTS, opening, random_history
from tests.products.cover.tariffs import COVERS, random_basis, random_tariff, table, tariff
from tests.support.stories import event, story

BORN = {"birth_date": "1881-01-20", "sex": "m"}
every_product = pytest.mark.parametrize("product", ALL_PRODUCTS)


def curves_met(rng, own, policies=4):
    """Each curve of some random policies, with the age at which it was entered."""
    for _ in range(policies):
        policy = replay(random_history(rng, "P", own), lambda name: own)
        for layer in policy.layers.values():
            for state in layer.states:
                if state.amount:
                    yield state.curve, read_clock(state, state.since).age


def discounted(flows, curve, age):
    value, factor = 0.0, 1.0
    for years, flow in enumerate(flows):
        value -= factor * flow.premium
        factor /= 1 + curve.tariff.basis.rate(Life(*curve.shape[:4]), age + years)
        value += factor * (flow.pension + flow.benefit + flow.early)
    return value


def paid_yearly(rng, product):
    """A random tariff without costs, on which all is paid on anniversaries."""
    return random_tariff(rng, product, net=True, sums_due="year_end", final_payment="none")


@every_product
def test_each_year_explains_itself(product):
    rng = random.Random(product)
    for _ in range(3):
        for curve, _ in curves_met(rng, random_tariff(rng, product), 2):
            for year in curve.years:
                flows = year.premium + year.earned + year.survivorship + year.loading
                assert year.reserve + flows == pytest.approx(
                    year.reserve_end + year.accrual, abs=1e-11
                )


@pytest.mark.parametrize("product", COVERS)
def test_the_reserve_is_0_at_entry_on_net_premiums(product):
    rng = random.Random(product)
    for _ in range(8):
        own = random_tariff(rng, product, net=True)
        events = opening(rng, "P", own)
        policy, day = replay(events, {own.name: own}.get), to_day(events[0].date)
        ((premium,), (layer,)) = policy.payments, policy.layers.values()
        assert figures_of(layer.at(day), day).total_reserve - premium.cents == pytest.approx(
            0, abs=0.51
        )


def test_a_fund_needs_no_buy_in_at_its_balance_age():
    fund = tariff(
        "staff_pension",
        contribution_rate=0.15,
        last_contribution_age=64,
        first_pension_age=65,
        balance_age=25,
        balance_partner_age=22,
        disability_pension_rate=0.4,
        widow_pension_rate=0.2,
        death_benefit_rate=1,
        costs={"acquisition": 0.03, "administration": 0.05},
    )
    years = quote(fund, age=25, partner_age=22, amount=10**8).by_year
    assert years[0].reserve == 0 < years[1].reserve


@every_product
def test_the_expected_payments_discount_to_the_reserve(product):
    """The reserve comes from the backward recursion, and the payments from a forward one."""
    rng, checked = random.Random(product), 0
    for _ in range(3):
        own = random_tariff(rng, product, net=True)
        for curve, age in curves_met(rng, own, 3):
            for later in (age, age + 7):
                value = discounted(own.product.expected(curve, later), curve, later)
                assert value == pytest.approx(curve.at(later).reserve, abs=1e-10)
            checked += 1
    assert checked


@pytest.mark.parametrize("product", COVERS)
def test_prospective_equals_retrospective(product):
    """What has come in and not gone out, with interest, is what all survivors' reserves need.

    Those who left the first state hold the value of their own payments still to come.
    """
    rng = random.Random(product)
    own = paid_yearly(rng, product)
    events = opening(rng, "P", own)
    events[1] = events[1].changed(frequency=1, premium_term=1)
    (layer,) = replay(events, {own.name: own}.get).layers.values()
    curve, age = layer.states[0].curve, layer.states[0].entry_age
    flows = own.product.expected(curve, age)
    fund, staying = 0.0, 1.0
    for years in range(1, 5):
        flow, year = flows[years - 1], curve.at(age + years - 1)
        fund = (fund + flow.premium) * (1 + year.interest) - flow.pension - flow.benefit
        staying *= year.survival
        own_flows = own.product.expected(curve, age + years)
        others = discounted(flows[years:], curve, age + years)
        others -= staying * discounted(own_flows, curve, age + years)
        assert (fund - others) / staying == pytest.approx(curve.at(age + years).reserve, abs=1e-10)


@pytest.mark.parametrize("product", ["pure_endowment", "term", "endowment"])
def test_the_reserve_is_the_past_premiums_less_the_past_claims(product):
    quoted = quote(tariff(product), age=40, term=20, amount=10**8).by_year
    fund = 0.0
    for year in quoted[:-1]:
        alive, left = living(year.age), living(year.age + 1)
        fund = (fund + alive * float(year.premium)) * 1.035 - (alive - left) * float(year.on_death)
        assert fund / left == pytest.approx(float(quoted[year.year + 1].reserve), abs=0.25)


@pytest.mark.parametrize(
    ("product", "age", "asked", "worth"),
    [
        ("whole_life", 99, {}, 1 / 1.035),
        ("term", 99, {"term": 5}, 1 / 1.035),
        ("endowment", 98, {"term": 5}, 0.75 / 1.035 + 0.25 / 1.035**2),
        ("pure_endowment", 98, {"term": 1}, 0.25 / 1.035),
        ("annuity", 98, {}, 0.25 / 1.035),
        ("annuity_certain", 99, {"term": 2}, 1 / 1.035 + 1 / 1.035**2),
        ("joint_annuity", 98, {"partner_age": 98}, 0.25**2 / 1.035),
        ("last_survivor_annuity", 99, {"partner_age": 98}, 0.25 / 1.035),
        ("survivor_capital", 99, {"partner_age": 98}, 0.25 / 1.035),
        ("survivor_pension", 99, {"partner_age": 98}, 0.25 / 1.035),
        ("disability_capital", 98, {}, 0.1 / 1.035),
        ("disability_pension", 98, {}, 0.1 * (1 - 0.75 / 2) / 1.035),
    ],
)
def test_the_last_year_of_the_table_counts(product, age, asked, worth):
    basis = {"incidence": table(98, [0.1, 0.1]), "disabled_table": table(98, [0.75, 1])}
    own = tariff(product, basis=basis if product.startswith("disability") else None)
    found = quote(own, age=age, amount=10**8, **asked).price.single_premium
    assert found == round(Decimal(worth * 10**8), 2)


def test_the_last_year_of_the_table_counts_for_a_fund():
    fund = tariff("staff_pension", death_benefit_rate=1, contribution_rate=0.02)
    assert quote(fund, age=99, amount=1035).price.entry_fee == Decimal("979.30")


def test_one_who_outlives_the_table_is_still_paid_and_covered():
    pensioner = story("1970-01-20 cover amount=100", tariff=tariff("annuity"))
    assert pensioner.paid("1991-01-20") == 100
    assert pensioner.at("1991-07-20").total_reserve == 50
    insured = story("1970-01-20 cover amount=1035 premium_term=0", tariff=tariff("whole_life"))
    assert insured.at("1991-07-20").total_reserve == 1000
    assert insured.then("1991-08-01 death").paid("1992-01-20", "benefit") == 1035


@pytest.mark.parametrize("method", ["woolhouse2", "woolhouse3", "udd"])
@pytest.mark.parametrize("final_payment", ["none", "pro_rata", "full"])
def test_a_life_annuity_is_worth_what_the_open_term_annuity_holds(method, final_payment):
    rng = random.Random(method + final_payment)
    own = tariff(
        "annuity", basis=random_basis(rng, False), instalments=method, final_payment=final_payment
    )
    life = own.basis.life("f", 60, 1990)
    expected = life_annuity(own.basis, life, 60, own.payment_mode(4))[0].value
    found = quote(own, age=60, sex="f", amount=10**9, frequency=4, year=1990).price.single_premium
    # Schaertlin's complete annuity has two more terms of the second order.
    close = 0.003 if (method, final_payment) == ("woolhouse3", "pro_rata") else 1e-10
    assert float(found) / 10**9 == pytest.approx(expected, abs=close)


def test_costs_load_the_premium_and_the_reserve():
    loaded = tariff("endowment", costs={"acquisition": 0.03, "administration": 0.05})
    gross, net = (
        quote(own, age=30, term=20, amount=10**6) for own in (loaded, tariff("endowment"))
    )
    for name in ("single_premium", "yearly_premium"):
        ratio = getattr(gross.price, name) / getattr(net.price, name)
        assert float(ratio) == pytest.approx(1.05 / 0.97, rel=1e-6)
    assert float(gross.by_year[10].reserve / net.by_year[10].reserve) == pytest.approx(
        1.05, rel=1e-6
    )


def test_premiums_refunded_on_death_follow_riems_formula():
    """P = 1 / ωR, with deaths paid at mid-year (Riem 1920)."""
    own = tariff("pure_endowment", refund_premiums=True, sums_due="mid_year")
    omega = 0.0
    for years in range(1, 21):
        survival = living(30 + years) / living(29 + years)
        omega = ((omega + 1) * 1.035 - years * (1 - survival) * 1.035**0.5) / survival
    found = quote(own, age=30, term=20, amount=10**8).price.yearly_premium
    assert found == round(Decimal(10**8 / omega), 2)


def test_a_waiting_period_follows_equation_44c():
    own = tariff("survivor_pension", waiting_period=5)
    found = quote(own, age=35, partner_age=30, amount=10**8).price.single_premium
    expected = on_survival(5, 35, 30) * (annuity(35) - annuity(40, 35))
    assert found == round(Decimal(expected * 10**8), 2)


def test_a_mutual_survivors_pension_follows_equation_44b():
    own = tariff("survivor_pension", paid_to="either")
    found = quote(own, age=35, partner_age=30, amount=10**8).price.single_premium
    assert found == round(Decimal((annuity(35) + annuity(30) - 2 * annuity(35, 30)) * 10**8), 2)


def test_another_basis_revalues_the_guaranteed_premium():
    own = tariff("whole_life")
    opened = make_event("open", {"policy": "P", "date": "1911-01-20", "tariff": own.name} | BORN)
    policy = replay([opened, event("1911-01-20 cover amount=1")], {own.name: own}.get)
    curve = policy.layers["1911-01-20"].states[0].curve
    other = replace(own.basis, interest=(0.02,))
    revalued = own.curve_on(curve.shape, other, other.life("m", 30, 1911)).at(40)
    premium, later = 1 / (1 + annuity(30)) - 0.035 / 1.035, annuity(40, interest=0.02)
    assert revalued.premium == pytest.approx(premium, abs=1e-12)
    assert revalued.reserve == pytest.approx(
        (1 - 0.02 * later) / 1.02 - premium * (1 + later), abs=1e-12
    )

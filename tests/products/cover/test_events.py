"""The events of the classical covers, on the ledger. The insured is born on 1881-01-20."""

from decimal import Decimal

import pytest

from engine.calendar import to_day
from engine.events import Cover, Death, Disability, Surrender, make_event
from engine.policy.replay import replay
from ledger import Refusal
from tests.products.cover.checks import cents, paid_out, refusal_of
from tests.products.cover.closed_forms import annuity, living
from tests.products.cover.tariffs import DISABILITY, english_17, table, tariff
from tests.support.stories import event, story

WIFE = {"partner_birth_date": "1886-01-20", "partner_sex": "f"}  # five years younger


def whole_life(age):
    return (1 - 0.035 * annuity(age)) / 1.035


def test_an_endowment_matures_by_itself():
    policy = story("1911-01-20 cover amount=10000 term=20", tariff=tariff("endowment"))
    assert len(policy.payments("1911-01-01", "2000-01-01", "premium")) == 20
    assert 9998 < policy.at("1931-01-19").total_reserve < 10_000
    assert paid_out(policy) == [("1931-01-20", "benefit", 10_000)]
    assert [policy.at(day).status for day in ("1931-01-19", "1931-01-20")] == ["active", "ended"]
    assert policy.at("1931-01-20").total_reserve == 0


def test_term_insurance_expires_by_itself():
    policy = story("1911-01-20 cover amount=10000 term=5", tariff=tariff("term"))
    assert paid_out(policy.then("1916-01-20 death")) == []


def test_between_anniversaries_the_figures_are_interpolated():
    policy = story("1911-01-20 cover amount=10000", tariff=tariff("whole_life"))
    now, then = (10_000 * (1 - (1 + annuity(age)) / (1 + annuity(30))) for age in (40, 41))
    value = policy.at("1921-04-20")
    assert value.deckungskapital == cents(0.75 * now + 0.25 * then)
    assert value.unearned_premium == cents(0.75 * 10_000 * whole_life(30) / (1 + annuity(30)))


def test_a_single_premium_goes_into_the_reserve_at_once():
    policy = story("1931-01-20 cover amount=300", tariff=tariff("annuity"))
    value = policy.at("1931-01-20")
    assert policy.paid("1931-01-20", "premium") == value.deckungskapital == cents(300 * annuity(50))
    assert (value.status, value.pension, value.unearned_premium) == ("in_payment", 300, 0)


def test_a_sum_on_death_is_held_until_the_end_of_the_year():
    policy = story("1911-01-20 cover amount=10350\n1920-07-20 death", tariff=tariff("whole_life"))
    assert paid_out(policy) == [("1921-01-20", "benefit", 10_350)]
    assert policy.payments("1920-01-21", "1950-01-01", "premium") == []
    assert (policy.at("1920-07-20").status, policy.at("1920-07-20").total_reserve) == (
        "ended",
        10_175,
    )
    assert policy.at("1921-01-20").total_reserve == 0
    assert refusal_of(policy, "1920-08-01 surrender") == ("after_death", "date")


def test_a_tariff_may_pay_the_sum_at_once():
    at_once = tariff("whole_life", sums_due="at_once")
    policy = story("1911-01-20 cover amount=10000\n1920-07-20 death", tariff=at_once)
    assert paid_out(policy) == [("1920-07-20", "benefit", 10_000)]
    assert policy.at("1920-07-20").total_reserve == 0


def test_a_refund_gives_back_the_premiums_really_paid():
    own = tariff("pure_endowment", refund_premiums=True, premium_steps=[0.5, 0.5, 1])
    policy = story("1911-01-20 cover amount=7777 term=30\n1935-03-01 death", tariff=own)
    premiums = sum(row.amount for row in policy.payments("1911-01-01", "1950-01-01", "premium"))
    assert paid_out(policy) == [("1936-01-20", "benefit", premiums)]


def test_a_deferred_temporary_annuity_in_instalments():
    policy = story(
        "1911-01-20 cover amount=1200 deferral=10 term=2 frequency=4", tariff=tariff("annuity")
    )
    assert len(policy.payments("1911-01-01", "1950-01-01", "premium")) == 10
    paid = paid_out(policy)
    assert (len(paid), paid[0], paid[-1][0]) == (8, ("1921-04-20", "pension", 300), "1923-01-20")
    days = ("1921-01-19", "1921-01-20", "1923-01-20")
    assert [policy.at(day).status for day in days] == ["deferred", "in_payment", "ended"]
    assert policy.at("1921-05-20").accrued_pension == 100


def test_a_complete_annuity_pays_up_to_the_day_of_death():
    own = tariff("annuity", final_payment="pro_rata")
    policy = story("1931-01-20 cover amount=1200 frequency=4\n1931-05-20 death", tariff=own)
    assert paid_out(policy) == [("1931-04-20", "pension", 300), ("1931-05-20", "pension", 100)]


def test_an_annuity_certain_is_paid_regardless_and_may_be_surrendered():
    own, bought = tariff("annuity_certain"), "1931-01-20 cover amount=1035 term=3"
    assert len(paid_out(story(f"{bought}\n1931-02-01 death", tariff=own))) == 3
    assert (
        story(f"{bought}\n1933-01-20 surrender", tariff=own).paid("1933-01-20", "surrender") == 1000
    )


def test_several_covers_on_one_policy_add_up():
    policy = story("1911-01-20 cover amount=10000 term=20 layer=life", tariff=tariff("endowment"))
    alone = policy.at("1916-06-01").total_reserve
    policy.ledger.add_tariff(tariff("annuity"))
    policy.then("1916-06-01 cover amount=500 tariff=annuity layer=pension")
    assert abs(policy.at("1916-06-01").total_reserve - alone - cents(500 * annuity(35))) <= 0.011
    assert refusal_of(policy, "1920-01-01 surrender") == ("event_does_not_fit", None)
    policy.then("1920-01-01 surrender layer=life")
    assert (policy.at("1920-01-01").status, policy.paid("1935-06-01")) == ("in_payment", 500)


class TestTwoLives:
    def couple(self, product, text, **terms):
        return story(
            f"1911-01-20 cover amount=500\n{text}", tariff=tariff(product, **terms), **WIFE
        )

    def test_the_widows_pension_runs_on_in_the_same_policy(self):
        policy = self.couple(
            "survivor_pension", "1920-07-20 death\n1923-03-01 death person=partner"
        )
        assert paid_out(policy) == [
            (f"{year}-01-20", "pension", 500) for year in (1921, 1922, 1923)
        ]
        value = policy.at("1921-01-20")
        assert (value.status, value.total_reserve) == ("in_payment", cents(500 * annuity(35)))
        assert policy.at("1923-03-01").status == "ended"
        assert refusal_of(policy, "1924-01-01 death person=partner") == ("after_death", "date")

    def test_a_widow_can_do_nothing_but_die(self):
        policy = self.couple("survivor_pension", "1920-07-20 death")
        for line in ("death", "cover amount=1", "partner separation=yes", "disability"):
            assert refusal_of(policy, f"1925-01-01 {line}") == ("after_death", "date")
        assert refusal_of(policy, "1925-01-01 surrender")[0] == "event_does_not_fit"

    def test_the_cover_and_its_premiums_end_if_the_partner_dies_first(self):
        policy = self.couple("survivor_pension", "1915-07-20 death person=partner")
        assert policy.at("1915-07-20").status == "ended"
        assert policy.payments("1915-07-20", "1990-01-01") == []
        assert refusal_of(policy, "1916-01-01 cover amount=1") == (
            "no_partner",
            "partner_birth_date",
        )
        assert refusal_of(policy, "1916-01-01 death person=partner") == ("no_partner", "person")
        policy.then("1917-01-20 partner partner_birth_date=1890-01-20 partner_sex=f")
        policy.then("1917-01-20 cover amount=100 premium_term=0")
        assert policy.at("1917-01-20").total_reserve == cents(100 * (annuity(27) - annuity(36, 27)))

    def test_a_survivors_capital_needs_the_partner_alive_at_the_years_end(self):
        policy = self.couple("survivor_capital", "1920-01-20 death")
        assert policy.at("1920-01-20").total_reserve == cents(500 * living(35) / living(34) / 1.035)
        assert paid_out(policy) == [("1921-01-20", "benefit", 500)]
        assert paid_out(policy.then("1920-12-01 death person=partner")) == []

    @pytest.mark.parametrize(
        ("paid_to", "payments"), [("partner", 0), ("insured", 2), ("either", 2)]
    )
    def test_reversed_and_mutual_pensions(self, paid_to, payments):
        text = "1920-07-20 death person=partner\n1922-03-01 death"
        assert len(paid_out(self.couple("survivor_pension", text, paid_to=paid_to))) == payments

    def test_a_death_in_the_waiting_period_gives_back_the_premiums(self):
        terms = {"waiting_period": 3, "refund_premiums": True}
        early = self.couple("survivor_capital", "1914-01-19 death", **terms)
        assert paid_out(early) == [
            ("1914-01-20", "benefit", 3 * early.paid("1911-01-20", "premium"))
        ]
        late = self.couple("survivor_capital", "1914-01-20 death", **terms)
        assert paid_out(late) == [("1915-01-20", "benefit", 500)]

    def test_a_joint_annuity_ends_at_the_first_death_and_the_other_at_the_second(self):
        text, full = "1912-07-20 death person=partner\n1914-07-20 death", {"final_payment": "full"}
        joint, last = (
            self.couple(name, text, **full) for name in ("joint_annuity", "last_survivor_annuity")
        )
        assert [day for day, _, _ in paid_out(joint)] == ["1912-01-20", "1912-07-20"]
        assert [day for day, _, _ in paid_out(last)][-2:] == ["1914-01-20", "1914-07-20"]
        assert len(paid_out(last)) == 4

    def test_the_partner_of_a_running_cover_cannot_be_replaced(self):
        line = "1915-01-01 partner partner_birth_date=1890-01-01 partner_sex=f"
        assert refusal_of(self.couple("joint_annuity", ""), line)[0] == "event_does_not_fit"


class TestDisability:
    def test_the_pension_starts_on_the_next_anniversary_and_the_premiums_stop(self):
        text = "1911-01-20 cover amount=900 term=12\n1920-07-20 disability"
        policy = story(text, tariff=tariff("disability_pension"))
        assert paid_out(policy) == [
            (f"{year}-01-20", "pension", 900) for year in (1921, 1922, 1923)
        ]
        assert policy.payments("1920-01-21", "1950-01-01", "premium") == []
        assert refusal_of(policy, "1921-01-01 disability")[0] == "event_does_not_fit"
        assert refusal_of(policy, "1921-01-01 cover amount=1")[0] == "event_does_not_fit"
        lines = {
            row.line: row.amount
            for row in policy.ledger.movement(start="1920-07-19", end="1920-07-20")
        }
        assert lines["disablement"] > 2000

    @pytest.mark.parametrize(
        ("day", "pension"), [("1913-01-19", 0), ("1913-01-20", 500), ("1930-06-01", 700)]
    )
    def test_the_pension_is_fixed_by_the_years_served(self, day, pension):
        own = tariff("disability_pension", waiting_period=2, service_scale=[0.5, 0.6, 0.7])
        policy = story(f"1911-01-20 cover amount=1000\n{day} disability", tariff=own)
        assert policy.paid("1940-01-20") == policy.at("1940-01-20").pension == pension

    def test_the_capital_is_paid_even_if_the_disabled_dies_before_its_day(self):
        text = "1911-01-20 cover amount=5000\n1920-03-01 disability\n1920-09-01 death"
        policy = story(text, tariff=tariff("disability_capital"))
        assert paid_out(policy) == [("1921-01-20", "benefit", 5000)]

    def test_any_cover_on_a_basis_with_incidence_waives_its_premiums(self):
        text = "1911-01-20 cover amount=5000 term=20\n1915-03-01 disability"
        policy = story(text, tariff=tariff("endowment", basis=DISABILITY))
        assert len(policy.payments("1911-01-01", "1950-01-01", "premium")) == 5
        assert paid_out(policy) == [("1931-01-20", "benefit", 5000)]


class TestLeavingEarly:
    def test_a_surrender_pays_the_reserve_less_the_charge(self):
        policy = story(
            "1911-01-20 cover amount=10000", tariff=tariff("whole_life", surrender_charge=0.1)
        )
        reserve = policy.at("1921-04-20").total_reserve
        policy.then("1921-04-20 surrender")
        assert abs(policy.paid("1921-04-20", "surrender") - reserve * Decimal("0.9")) < 0.015
        assert policy.at("1921-04-20").status == "ended"

    def test_a_negative_reserve_pays_nothing_and_buys_nothing(self):
        own = tariff("term", premium_steps=[0.01] * 5 + [1])
        for leaving in ("surrender", "paid_up"):
            policy = story("1911-01-20 cover amount=10000 term=10", tariff=own)
            assert policy.at("1914-06-01").total_reserve < 0
            policy.then(f"1914-06-01 {leaving}")
            assert (paid_out(policy), policy.at("1914-06-01").status) == ([], "ended")

    def test_a_paid_up_cover_keeps_the_reserve_and_insures_what_it_buys(self):
        policy = story(
            "1911-01-20 cover amount=10000\n1921-01-20 paid_up", tariff=tariff("whole_life")
        )
        premium = whole_life(30) / (1 + annuity(30))
        reserve = 10_000 * (whole_life(40) - premium * annuity(40))  # that day's premium is paid
        assert policy.at("1921-01-20").total_reserve == cents(reserve)
        assert refusal_of(policy, "1922-01-01 paid_up")[0] == "event_does_not_fit"
        policy.then("1930-05-01 death")
        assert policy.payments("1921-01-21", "1950-01-01", "premium") == []
        assert policy.paid("1931-01-20", "benefit") == cents(reserve / whole_life(40))

    def test_a_conversion_to_another_product_pays_the_whole_new_amount(self):
        policy = story("1911-01-20 cover amount=10000", tariff=tariff("whole_life"))
        policy.ledger.add_tariff(tariff("endowment"))
        before, new = policy.at("1921-07-20"), "1921-07-20 conversion tariff=endowment term=15"
        assert refusal_of(policy, new) == ("missing_field", "amount")
        assert refusal_of(policy, f"{new} amount=100") == ("invalid_amount", "amount")
        policy.then(f"{new} amount=12000")
        assert policy.at("1921-07-20").deckungskapital == before.deckungskapital
        assert policy.paid("1921-07-20", "refund") == before.unearned_premium
        assert policy.paid("1936-07-20", "benefit") == 12_000

    def test_a_conversion_without_premiums_gives_what_the_reserve_buys(self):
        policy = story("1911-01-20 cover amount=10000 premium_term=0", tariff=tariff("whole_life"))
        policy.ledger.add_tariff(tariff("annuity"))
        policy.then("1941-01-20 conversion tariff=annuity")
        assert policy.paid("1942-01-20") == cents(10_000 * whole_life(60) / annuity(60))


@pytest.mark.parametrize(
    ("product", "line", "refusal"),
    [
        ("endowment", "cover amount=1", ("missing_field", "term")),
        ("endowment", "cover amount=1 term=5 premium_term=6", ("invalid_value", "premium_term")),
        ("endowment", "cover amount=1 term=5 deferral=1", ("event_does_not_fit", "deferral")),
        ("endowment", "cover amount=1 term=5 frequency=12", ("event_does_not_fit", "frequency")),
        ("whole_life", "cover amount=1 term=5", ("event_does_not_fit", "term")),
        ("pure_endowment", "cover amount=1 term=80", ("age_out_of_range", None)),
        ("joint_annuity", "cover amount=1", ("no_partner", "partner_birth_date")),
        (
            "term",
            "cover amount=1 term=1 tariff=open-annuity-1911",
            ("event_does_not_fit", "tariff"),
        ),
        ("term", "deposit amount=1 refund=no", ("event_does_not_fit", "event")),
        ("term", "child", ("event_does_not_fit", "event")),
        ("term", "death person=child", ("event_does_not_fit", "person")),
        ("term", "disability", ("event_does_not_fit", None)),
        ("term", "surrender", ("event_does_not_fit", None)),
        ("term", "surrender layer=none", ("unknown_layer", "layer")),
        ("term", "partner partner_sex=f", ("missing_field", "partner_birth_date")),
        ("term", "takeover anniversary=1911-01-20 term=5", ("missing_field", "amount")),
        ("term", "takeover anniversary=1901-01-20 term=5 amount=1", ("event_does_not_fit", None)),
        ("term", "takeover anniversary=1911-01-20 capital=1", ("event_does_not_fit", "capital")),
    ],
)
def test_what_does_not_fit_is_refused_by_name(product, line, refusal):
    policy = story("", tariff=tariff(product), date="1911-01-20")
    assert refusal_of(policy, f"1911-01-20 {line}") == refusal


@pytest.mark.parametrize(
    ("basis", "what"),
    [
        ({"incidence": table(90, [0.7])}, "age 90 a probability of staying active"),
        (
            {"incidence": table(20, [0.05] * 40), "table_covers": "all"}
            | {"disabled_table": table(10, [0.5] * len(english_17()["values"]))},
            "age 20 a probability of dying",
        ),
    ],
)
def test_tables_that_imply_a_negative_probability_are_refused(basis, what):
    with pytest.raises(Refusal, match=what) as raised:
        tariff("whole_life", basis=basis)
    assert raised.value.name == "negative_probability"


def test_a_term_of_another_product_is_an_unknown_key():
    with pytest.raises(Refusal, match=r"terms\.paid_to"):
        tariff("whole_life", paid_to="either")


def test_only_events_that_can_be_recorded_are_offered():
    own = tariff("disability_pension")
    person = {"tariff": own.name, "birth_date": "1881-01-20", "sex": "m"}
    history = [make_event("open", {"policy": "P", "date": "1911-01-20", **person})]
    offered = []
    for line in ("1911-01-20 cover amount=1", "1920-01-01 disability", "1930-01-01 death"):
        history.append(event(line))
        policy = replay(history, {own.name: own}.get)
        fitting = own.product.fitting(policy, to_day(history[-1].date))
        offered.append([kind in fitting for kind in (Cover, Surrender, Disability, Death)])
    assert offered == [[True] * 4, [False, False, False, True], [False] * 4]


@pytest.mark.parametrize("ending", ["surrender", "paid_up"])
def test_a_cover_is_not_swallowed_by_what_was_recorded_before_it_on_its_day(ending):
    old, new = "1911-01-20 cover amount=1000 term=20 layer=old", "1920-03-01 cover amount=5 term=9"
    with pytest.raises(Refusal, match=f"let the {ending} name its layer"):
        story(f"{old}\n1920-03-01 {ending}", tariff=tariff("endowment")).then(new)
    policy = story(f"{old}\n1920-03-01 {ending} layer=old", tariff=tariff("endowment")).then(new)
    assert policy.paid("1929-03-01", "benefit") == 5


def test_a_conversion_keeps_a_pensions_instalments():
    text = (
        "1911-01-20 cover amount=1200 deferral=20 frequency=12\n1916-01-20 conversion deferral=20"
    )
    paid = story(text, tariff=tariff("annuity")).paid("1936-02-20")
    assert abs(paid - 100) <= Decimal("0.01")  # two layers, each rounded

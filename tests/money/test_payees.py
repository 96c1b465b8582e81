"""To which role each payment is owed, and the pure rules of netting."""

from datetime import date

from hypothesis import given
from hypothesis import strategies as st

from engine.calendar import to_day
from engine.items.moves import BANK, OPEN, OUTSIDE, WRITTEN_OFF, Item, Place, split
from engine.items.netting import netted, released
from engine.items.payees import items
from engine.policy.replay import Replay
from tests.products.cover.tariffs import tariff
from tests.support.stories import events

WIFE = "partner_birth_date=1886-01-20 partner_sex=f"
WIDOW = "partner 1886-01-20"
FUND = {
    "contribution_rate": 0.1,
    "last_contribution_age": 59,
    "first_pension_age": 60,
    "pension_rate": 0.5,
    "widow_pension_rate": 0.25,
    "orphan_pension_rate": 0.05,
    "death_benefit_rate": 1,
}


def owed(terms, opening, text, day):
    """What is due on the day to each role, in whole francs, of a man born in 1881."""
    first = f"1911-01-20 open tariff={terms.name} birth_date=1881-01-20 sex=m {opening}"
    replay = Replay(lambda _: terms).extend(events(f"{first}\n{text}"))
    due = to_day(date.fromisoformat(day))
    return {(i.kind, i.role): cents / 100 for i, cents in items(replay, due, due).items()}


def test_a_pooled_pension_is_shared_among_the_widow_and_each_orphan():
    story = "1912-01-20 child child_birth_date=1905-01-20\n1913-06-01 child\n1920-06-01 death"
    fund = tariff("staff_pension", **FUND), f"salary=10000 {WIFE}"
    assert owed(*fund, story, "1920-01-20") == {("premium", "payer"): -1000}
    assert owed(*fund, story, "1921-01-20") == {
        ("benefit", "beneficiary"): 10_000,
        ("pension", WIDOW): 2500,
        ("pension", "child 1905-01-20"): 500,
        ("pension", "child 1913-06-01"): 500,
    }
    assert owed(*fund, f"{story}\n1925-02-01 death person=partner", "1926-01-20") == {
        ("pension", "child 1913-06-01"): 500
    }


def test_a_new_partner_is_another_payee():
    story = """1915-01-01 partner separation=yes
        1916-01-01 partner partner_birth_date=1890-03-03 partner_sex=f
        1920-06-01 death"""
    found = owed(tariff("staff_pension", **FUND), f"salary=10000 {WIFE}", story, "1922-01-20")
    assert found == {("pension", "partner 1890-03-03"): 2500}


def test_a_pension_due_on_the_day_of_death_is_still_the_insureds():
    story = "1911-01-20 cover amount=1200\n1920-01-20 death"
    both = tariff("last_survivor_annuity"), WIFE, story
    assert owed(*both, "1920-01-20") == {("pension", "insured"): 1200}
    assert owed(*both, "1921-01-20") == {("pension", WIDOW): 1200}


def test_what_does_not_rest_on_the_partner_goes_to_the_beneficiaries():
    story = "1911-01-20 cover amount=1200 term=20\n1920-06-01 death"
    for product, kind in (("annuity_certain", "pension"), ("term", "benefit")):
        assert owed(tariff(product), WIFE, story, "1921-01-20") == {(kind, "beneficiary"): 1200}
    capital = owed(tariff("survivor_capital"), WIFE, story, "1921-01-20")
    assert capital == {("benefit", WIDOW): 1200}


def item(day, kind="pension"):
    return Item("P", day, "all", kind, "CHF", "insured")


def targets(cents, places, state=OPEN, kind="pension"):
    moves = released(item("2026-01-01", kind), cents, places, state, "2026-02-01")
    return {move.target: move.cents for move in moves}


def test_a_cut_first_cancels_what_is_unpaid_and_then_claims_from_those_paid():
    assert targets(-100, {Place(OPEN): 1000}) == {Place(OPEN): -100}
    shared = {Place(BANK, "A", "t"): 600, Place(OPEN, "B"): 400}
    assert targets(-100, shared) == {Place(OPEN, "A"): -60, Place(OPEN, "B"): -40}
    assert targets(-100, shared, OUTSIDE) == {Place(OPEN, "B"): -100}


def test_what_was_written_off_is_neither_paid_again_nor_refunded():
    forgiven = {Place(BANK, "A", "t"): 1000, Place(WRITTEN_OFF, "A"): -1000}
    assert targets(1000, forgiven) == {Place(WRITTEN_OFF, "A"): 1000}
    assert targets(300, {Place(WRITTEN_OFF): -300}, kind="premium") == {Place(WRITTEN_OFF): 300}


def test_a_claim_is_set_off_in_instalments_and_a_premium_only_against_a_refund():
    owing = [(item("2026-01-01"), -500), (item("2026-01-01", "premium"), -70)]
    due = [(item("2026-02-01"), 300), (item("2026-03-01"), 300)]
    assert netted(owing + due).paid == [(item("2026-03-01"), 100)]
    assert [cents for _, cents in netted(owing + due, 120).paid] == [180, 180]
    refund = item("2025-12-01", "premium"), 100
    assert netted([owing[1], refund]).paid == [(refund[0], 30)]


@given(st.lists(st.integers(-999, 999), max_size=12), st.none() | st.integers(0, 500))
def test_netting_loses_no_cent(amounts, instalment):
    balances = {item(f"2026-{n:02}-01"): cents for n, cents in enumerate(amounts, 1)}
    result = netted(balances.items(), instalment)
    assert sum(cents for _, cents in result.set_off) == 0
    for each, cents in result.paid + result.set_off:
        balances[each] -= cents
    for before, after in zip(amounts, balances.values(), strict=True):
        assert min(before, 0) <= after <= 0


@given(st.integers(-(10**9), 10**9), st.lists(st.integers(1, 99), min_size=1, max_size=7))
def test_a_split_adds_up_and_no_part_is_a_cent_off(cents, weights):
    parts = split(cents, weights)
    assert sum(parts) == cents
    for part, weight in zip(parts, weights, strict=True):
        assert abs(part * sum(weights) - cents * weight) < sum(weights)

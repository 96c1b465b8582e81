"""Deaths on one day, and a change of partner on the day that a cover ends."""

from itertools import permutations

import pytest

from engine.calendar import to_day
from engine.policy.payments import payments
from engine.policy.replay import replay
from engine.refusals import EventDoesNotFit
from tests.products.cover.checks import paid_out
from tests.products.cover.tariffs import tariff
from tests.support.stories import event, events, story

COUPLE = {"born": "1960-01-01", "partner_birth_date": "1962-01-01", "partner_sex": "f"}
FUND = tariff(
    "staff_pension",
    contribution_rate=0.1,
    last_contribution_age=64,
    first_pension_age=65,
    pension_rate=0.5,
    widow_pension_rate=0.3,
    orphan_pension_rate=0.1,
    final_payment="pro_rata",
)
DEATHS = [f"2010-07-01 death person={person}" for person in ("insured", "partner", "child")]


def member():
    return story("2005-01-01 child", tariff=FUND, date="2000-01-01", salary=50000, **COUPLE)


@pytest.mark.parametrize("deaths", list(permutations(DEATHS)))
def test_nobody_who_dies_on_the_members_day_is_a_survivor(deaths):
    singly, together = member(), member().then("\n".join(deaths))
    for line in deaths:
        singly.then(line)
    for told in (singly, together):
        assert paid_out(told, end="2050-01-01") == []
        assert told.at("2010-07-01").total_reserve == 0
    assert singly.ledger.verify().ok


@pytest.mark.parametrize(
    ("product", "terms", "pays"),
    [
        ("survivor_pension", {"final_payment": "pro_rata"}, False),
        ("survivor_pension", {"final_payment": "pro_rata", "paid_to": "insured"}, True),
        ("survivor_capital", {"sums_due": "at_once"}, False),
        ("survivor_capital", {"sums_due": "at_once", "paid_to": "either"}, True),
        ("joint_annuity", {"final_payment": "pro_rata"}, True),
        ("last_survivor_annuity", {"final_payment": "pro_rata"}, True),
    ],
)
def test_a_cover_pays_the_same_in_either_order(product, terms, pays):
    own = tariff(product, **terms)
    found = []
    for first, second in permutations(DEATHS[:2]):
        told = story("2000-01-01 cover amount=1000", tariff=own, **COUPLE).then(first).then(second)
        found.append(paid_out(told, "2010-07-01", "2050-01-01"))
    assert found[0] == found[1]
    assert bool(found[0]) == pays


def test_a_correction_onto_the_day_and_a_retry_follow_the_rule():
    told = member().then("2010-06-01 death\n2010-07-01 death person=child")
    partner = event(f"{DEATHS[1]} reference=letter-7")
    told.ledger.record(partner)
    assert told.ledger.record(partner).repeated
    assert told.paid("2010-07-01") > 0
    told.ledger.correct("P", 3, {"date": "2010-07-01"}, reason="Certificate seen")
    assert paid_out(told, end="2050-01-01") == []


def test_deaths_stored_without_the_mark_apply_as_recorded():
    opening = "2000-01-01 open tariff=staff_pension birth_date=1960-01-01 sex=m salary=50000"
    stored = events(
        f"{opening} partner_birth_date=1962-01-01 partner_sex=f\n" + "\n".join(DEATHS[:2])
    )
    day = to_day(stored[-1].date)
    (paid,) = payments(replay(stored, lambda _: FUND), day, day)
    assert paid.cents == 50000_00 * 0.3 / 2


SEPARATION, SURRENDER = "2010-07-01 partner separation=yes", "2010-07-01 surrender"


def covered():
    return story("2000-01-01 cover amount=1000", tariff=tariff("survivor_pension"), **COUPLE)


@pytest.mark.parametrize(
    "change", [SEPARATION, "2010-07-01 partner partner_birth_date=1970-01-01 partner_sex=f"]
)
def test_the_partner_changes_on_the_day_of_the_surrender(change):
    alone = covered().then(SURRENDER)
    for told in (covered().then(SURRENDER).then(change), covered().then(f"{change}\n{SURRENDER}")):
        assert told.paid("2010-07-01", "surrender") == alone.paid("2010-07-01", "surrender") > 0
        assert told.ledger.policy("P").state.partner != alone.ledger.policy("P").state.partner
        assert told.ledger.verify().ok


def test_a_separation_is_taken_on_the_day_of_a_conversion_or_of_leaving_a_fund():
    told = covered()
    told.ledger.add_tariff(tariff("whole_life"))
    told.then("2010-07-01 conversion tariff=whole_life amount=50000").then(SEPARATION)
    assert told.ledger.policy("P").state.partner is None
    assert member().then(SURRENDER).then(SEPARATION).at("2010-07-01").status == "ended"


def test_a_cover_that_outlasts_the_day_still_needs_the_partner():
    for told in (covered(), covered().then("2010-07-02 surrender")):
        with pytest.raises(EventDoesNotFit, match="surrender or convert it first") as raised:
            told.then(SEPARATION)
        assert raised.value.name == "event_does_not_fit"

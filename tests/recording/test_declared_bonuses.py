from decimal import Decimal

import pytest

from engine.refusals import EventDoesNotFit, InvalidValue
from ledger.recording.declarations import BonusConflict, UnknownBonus
from ledger.refusals import PeriodClosed
from tests.products.cover.tariffs import tariff
from tests.products.test_bonuses import FUND, alive, annuity, money
from tests.support.stories import event, events

DAY = "2020-01-01"
OPEN = "2010-01-01 open tariff={} birth_date=1950-01-01 sex=m name=Ott\n2010-01-01 cover {}"
IN_PAYMENT = money(20 * annuity(70))
DEFERRED = money(40 * 1.035**-5 * alive(70, 5) * annuity(75))


@pytest.fixture
def book(ledger):
    """A is in payment and B deferred. C has died, and D is on another tariff."""
    ledger.add_tariff(tariff("annuity"))
    ledger.add_tariff(tariff("annuity", name="other"))
    ledger.record_all(
        [
            *events(OPEN.format("annuity", "amount=1000"), "A"),
            *events(OPEN.format("annuity", "amount=2000 deferral=15"), "B"),
            *events(OPEN.format("annuity", "amount=500 guarantee=15\n2015-05-05 death"), "C"),
            *events(OPEN.format("other", "amount=4000"), "D"),
        ]
    )
    return ledger


def pensions(ledger, at=DAY):
    return [row.pension for row in ledger.value(at=at)]


def test_it_is_declared_once_at_the_cost_of_its_dry_run(book):
    before = book.seal()
    trial = book.declare_bonus("annuity", DAY, "0.02", dry_run=True)
    assert (trial.policies, trial.cost, book.seal()) == (2, IN_PAYMENT + DEFERRED, before)
    done = book.declare_bonus("annuity", DAY, 0.02)
    assert [row.cost for row in done.receipt.bonuses] == [IN_PAYMENT, DEFERRED]
    assert book.seal(known_at=done.receipt.seal.position - 1) == before  # one batch
    assert book.declare_bonus("annuity", DAY, Decimal("0.020")).repeated
    assert book.seal() == done.receipt.seal
    assert pensions(book) == [1020, 2040, 500, 4000]
    moved = {row.line: row.amount for row in book.movement(start="2019-12-31", end=DAY)}
    assert moved["bonuses"] == done.cost
    with pytest.raises(BonusConflict, match=r"at the rate 0\.02"):
        book.declare_bonus("annuity", DAY, "0.03")
    with pytest.raises(BonusConflict):
        book.declare_bonus("annuity", DAY, "0.02", status="deferred")
    assert book.verify().ok


def test_each_status_and_each_tariff_has_its_own_layers(book):
    book.record(event("2011-01-01 cover amount=100 deferral=15", "A"))
    book.record(event("2011-01-01 cover amount=100 tariff=annuity", "D"))
    assert book.declare_bonus("annuity", DAY, "0.02", status="in_payment").policies == 2
    assert book.declare_bonus("annuity", DAY, "0.5", status="deferred").policies == 2
    assert pensions(book) == [1170, 3000, 500, 4102]
    with pytest.raises(EventDoesNotFit, match="no layer of annuity has the status active"):
        book.declare_bonus("annuity", DAY, "0.1", status="active")


@pytest.mark.parametrize(("policy", "kind"), [("A", "death"), ("B", "surrender")])
def test_it_lapses_for_late_news_and_comes_back(book, policy, kind):
    book.declare_bonus("annuity", DAY, "0.02")
    raised = pensions(book)
    late = book.record(event(f"2019-12-31 {kind}", policy), strict=True)
    assert not any(row.is_bonus for row in book.payments(policy, start=DAY, end="2040-01-01"))
    assert book.history(policy)[2].details.endswith("lapsed=yes")
    book.reverse(policy, late.number, reason="Another Ott", strict=True)
    assert pensions(book) == raised
    assert book.verify().ok


def test_it_counts_for_a_surrender_on_its_day_in_either_order(book):
    book.record_all(events(OPEN.format("annuity", "amount=2000 deferral=15"), "E"))
    book.record(event(f"{DAY} surrender", "E"))
    book.declare_bonus("annuity", DAY, "0.02")
    book.record(event(f"{DAY} surrender", "B"), strict=True)
    assert [row.amount for row in book.payments(start=DAY, end=DAY) if row.is_bonus] == [
        DEFERRED
    ] * 2


def test_it_stands_in_no_ones_way(book):
    book.declare_bonus("annuity", DAY, "0.02")
    book.record(event(f"{DAY} cover amount=100", "A"), strict=True)
    book.correct("A", 2, {"amount": 3000}, reason="A slip", strict=True)
    assert pensions(book)[0] == 3162
    book.record(event("2019-06-01 conversion deferral=8 premium_term=0", "B"), strict=True)
    for number in (4, 2, 1):
        book.reverse("B", number, reason="Never signed", strict=True)
    assert (book.policy("B").state, book.policy("B").opening) == (None, None)
    book.erase("B")
    book.record_all(events(OPEN.format("annuity", "amount=70").replace("2010", "2021"), "B"))
    assert book.policy("B").opening.kind == "open"
    assert book.value("B", at="2021-01-01")[0].pension == 70
    book.reverse("A", 4, reason="Never signed")
    book.record(event("2019-01-01 death", "A"), strict=True)
    book.erase("A")
    assert book.verify().ok


def test_it_lapses_for_a_death_before_the_takeover_and_for_a_member_who_left(ledger):
    ledger.add_tariff(FUND)
    taken = "2019-01-01 takeover tariff=staff_pension birth_date=1970-01-01 sex=f salary=1000"
    ledger.record_all(event(f"{taken} anniversary=2000-01-01", name) for name in "AB")
    ledger.declare_bonus("staff_pension", DAY, "0.1")
    assert pensions(ledger) == [550, 550]
    ledger.record_all([event("2018-06-01 death", "A"), event("2019-06-01 surrender", "B")])
    assert not any(row.is_bonus for row in ledger.payments(start="2018-01-01", end="2050-01-01"))
    assert ledger.verify().ok


def test_it_catches_up_only_when_told_to(book):
    book.declare_bonus("annuity", DAY, "0.02")
    book.reverse("C", 3, reason="Alive")
    book.reverse("B", 3, reason="Excluded by contract")
    assert book.declare_bonus("annuity", DAY, "0.02").policies == 0
    assert book.declare_bonus("annuity", DAY, "0.02", catch_up=True).policies == 1
    assert book.declare_bonus("annuity", DAY, "0.02", catch_up=True).policies == 0
    assert pensions(book) == [1020, 2000, 510, 4000]
    assert [(row.number, row.policies) for row in book.declared_bonuses()] == [(1, 3)]


def test_it_is_reversed_as_a_whole_with_what_has_lapsed_or_was_corrected(book, new_location):
    plain = pensions(book)
    book.declare_bonus("annuity", DAY, "0.02")
    book.record(event("2019-01-01 death", "A"))
    book.correct("B", 3, {"rate": "0.01"}, reason="Half by contract")
    assert book.reverse_bonus(1, reason="Wrong", dry_run=True).policies == 2
    assert book.reverse_bonus(1, reason="Wrong").policies == 2
    assert book.reverse_bonus(1, reason="Wrong").events == 0
    book.reverse("A", 4, reason="Alive")
    assert pensions(book) == plain
    assert book.declare_bonus("annuity", DAY, "0.03").number == 2
    assert [bool(row.reversed_at) for row in book.declared_bonuses()] == [True, False]
    with pytest.raises(UnknownBonus):
        book.reverse_bonus(3, reason="Wrong")
    book.export("all.jsonl")
    with type(book)(new_location("sqlite")) as copy:
        copy.restore("all.jsonl")
        assert copy.declare_bonus("annuity", DAY, "0.03").repeated
        assert copy.verify().ok


def test_a_closed_period_needs_a_restatement_and_a_closed_tariff_none(book):
    book.close_tariff("annuity", "2012-01-01")
    book.close(DAY)
    with pytest.raises(PeriodClosed):
        book.declare_bonus("annuity", DAY, "0.02")
    with pytest.raises(InvalidValue, match="double"):
        book.declare_bonus("annuity", "2020-01-02", 1)
    assert book.declare_bonus("annuity", DAY, "0.02", restate=True, reason="Late").policies == 2
    with pytest.raises(PeriodClosed):
        book.reverse_bonus(1, reason="Wrong")
    assert book.reverse_bonus(1, reason="Wrong", restate=True).policies == 2

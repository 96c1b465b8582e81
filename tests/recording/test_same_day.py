"""The order within a day never works in silence against the order given."""

from itertools import count, permutations, product

import pytest

from engine.events import RECORDABLE
from engine.refusals import EventDoesNotFit
from ledger import Refusal
from ledger.recording import fit
from tests.files.events.forms import saved
from tests.products.cover.tariffs import DISABILITY, tariff
from tests.recording.conftest import FUND
from tests.support.histories import try_to
from tests.support.stories import event, events

DAY, NEXT_DAY = "1920-06-10", "1920-06-11"
PERSON = "birth_date=1881-01-20 sex=m"
PARTNER = "partner_birth_date=1885-05-05 partner_sex=f"
OPEN = f"1911-04-15 open tariff=open-annuity-1911 {PERSON}"
FIRST = f"{OPEN}\n1911-04-15 deposit amount=1000 refund=yes"
ALL, LARGE = "withdrawal amount=all", "deposit amount=50000 refund=yes"

# By product: what went before, and the events to pair.
PAIRS = {
    "annuity": (
        f"{FIRST}\n1912-01-01 declaration first_payment=1940-04-15\n"
        "1913-04-15 deposit amount=2000 refund=yes",
        [
            LARGE,
            "deposit amount=50000 refund=no",
            "takeover anniversary=1915-01-01 pension=900 capital=9000",
            f"takeover anniversary=1916-01-01 pension=900 capital=9000 {PERSON}",
            ALL,
            "withdrawal amount=500",
            f"{ALL} layer=1911-04-15",
            "waiver amount=all",
            "declaration first_payment=1921-04-15",
            "gradual_waiver",
            "bonus rate=0.1",
            "death",
        ],
    ),
    "fund": (
        f"1911-04-15 open tariff=family {PERSON} {PARTNER} salary=10000",
        [
            "salary salary=13000",
            "salary salary=7000",
            "salary_increase salary=12000",
            "salary_decrease salary=8000",
            "partner partner_birth_date=1899-01-01 partner_sex=f",
            "partner separation=yes",
            "child",
            "bonus rate=0.1",
            "paid_up",
            "surrender",
            "disability",
            "death",
            "death person=partner",
        ],
    ),
    "covers": (
        f"1911-04-15 open tariff=endowment {PERSON} {PARTNER}\n"
        "1911-04-15 cover amount=10000 term=30",
        [
            "cover amount=50000 term=20",
            "takeover anniversary=1915-01-01 amount=9000 term=25",
            "conversion amount=30000 term=25",
            "surrender",
            "surrender layer=1911-04-15",
            "bonus rate=0.1",
            "paid_up",
            "partner separation=yes",
            "death",
            "death person=partner",
        ],
    ),
}


def test_the_pairs_hold_every_kind_of_event():
    kinds = {line.split()[0] for _, lines in PAIRS.values() for line in lines}
    assert kinds == RECORDABLE.keys() - {"open"}


def figures(ledger, policy):
    value = ledger.value(policy, at="1923-01-01")[0]
    paid = ledger.payments(policy, start=DAY, end="1923-01-01")
    sums = [sum(row.amount for row in paid if row.direction == way) for way in ("in", "out")]
    return [float(each) for each in (value.pension, value.capital, value.total_reserve, *sums)]


@pytest.mark.parametrize("name", PAIRS)
def test_every_pair_ends_as_if_the_second_came_a_day_later_or_is_not_taken_in_silence(book, name):
    """The day later is the independent measure. Its interest is far less than 1 in 200."""
    family = {"widow_pension_rate": 0.3, "orphan_pension_rate": 0.1, "pension_rate": 0.5}
    terms = FUND | family | {"disability_pension_rate": 0.5}
    book.add_tariff(tariff("staff_pension", name="family", basis=DISABILITY, **terms))
    book.add_tariff(tariff("endowment"))
    (before, lines), numbers, refused = PAIRS[name], count(), 0

    def recorded(earlier, line):
        policy = f"P{next(numbers)}"
        if try_to(book.record_all, events(f"{before}\n{earlier}", policy)):
            return try_to(book.record, event(line, policy))

    for first, second in product(lines, repeat=2):
        pair = first, second
        same = recorded(f"{DAY} {first}", f"{DAY} {second}")
        batch = events(f"{before}\n{DAY} {first}\n{DAY} {second}", "batch")
        together = try_to(book.record_all, batch, dry_run=True)
        if first.startswith("declaration") and together and not same:
            assert list(together.warnings.counts) == ["order_matters"], pair
        else:
            assert bool(same) == bool(together), pair
        later = recorded(f"{DAY} {first}", f"{NEXT_DAY} {second}")
        if same is None:
            refused += 1
            # Nothing is refused that would have come out right.
            if later and (swapped := recorded(f"{DAY} {second}", f"{DAY} {first}")):
                expected = pytest.approx(figures(book, later.policy), rel=1e-6)
                assert figures(book, swapped.policy) != expected, pair
            continue
        assert same.warnings.counts == together.warnings.counts, pair
        if "order_matters" in same.warnings.counts:
            is_new_money = second.startswith(("deposit", "cover", "takeover"))
            assert not is_new_money or first.startswith(("death", "bonus")), pair
        elif later is None:
            assert first.startswith(("death", "disability")), pair
        else:
            expected = pytest.approx(figures(book, later.policy), rel=0.005, abs=5)
            assert figures(book, same.policy) == expected, pair
    assert 0 < refused < len(lines) ** 2 / 2


def withdrawn(ledger):
    rows = ledger.payments("P", start="1911-01-01", end="1930-01-01")
    return sum(row.amount for row in rows if row.kind == "withdrawal")


PATHS = {
    "record": (f"{DAY} {ALL}", lambda ledger: ledger.record(event(f"{DAY} {LARGE}"))),
    "record_all": ("", lambda ledger: ledger.record_all(events(f"{DAY} {ALL}\n{DAY} {LARGE}"))),
    "import": (
        f"{DAY} {ALL}",
        lambda ledger: ledger.import_file(
            saved(f"policy,date,event,amount,refund\nP,{DAY},deposit,50000,yes\n")
        ),
    ),
    "beside a death": (
        f"{DAY} {ALL}\n{DAY} death",
        lambda ledger: ledger.record(event(f"{DAY} {LARGE}")),
    ),
    "the deposit's date": (f"{DAY} {ALL}\n{NEXT_DAY} {LARGE}", (4, {"date": DAY})),
    "the withdrawal's date": (f"{DAY} {ALL}\n{NEXT_DAY} {LARGE}", (3, {"date": NEXT_DAY})),
    "an earlier entry's date": (f"{NEXT_DAY} {LARGE}\n{DAY} {ALL}", (3, {"date": DAY})),
    "the amount": (f"{DAY} withdrawal amount=10\n{DAY} {LARGE}", (3, {"amount": "all"})),
    "the layer": (f"{DAY} {ALL} layer=1911-04-15\n{DAY} {LARGE}", (3, {"layer": None})),
    "the refund": (f"{DAY} {ALL}\n{DAY} deposit amount=50000 refund=no", (4, {"refund": True})),
}


@pytest.mark.parametrize("path", PATHS)
def test_a_deposit_is_not_paid_straight_out(book, path):
    earlier, step = PATHS[path]
    for each in events(f"{FIRST}\n{earlier}"):
        book.record(each)
    with pytest.raises(EventDoesNotFit, match="the withdrawal of the same day applies after"):
        step(book) if callable(step) else book.correct("P", *step, reason="A slip")
    assert withdrawn(book) < 1100


def test_a_reversal_does_not_uncover_it(book):
    for each in events(
        f"""{FIRST}
        {DAY} withdrawal amount=1000
        {DAY} {LARGE}
        1915-01-01 deposit amount=700 refund=yes
        1916-01-01 deposit amount=300 refund=yes"""
    ):
        book.record(each)
    book.reverse("P", 2, reason="Meant for another policy")
    assert book.value(at=DAY)[0].capital == 50000
    with pytest.raises(EventDoesNotFit, match="same day"):
        book.reverse("P", 5, reason="Meant for another policy")


def test_a_correction_that_can_only_mean_the_later_deposit_gets_a_warning(book):
    for each in events(f"{FIRST}\n{DAY} withdrawal amount=10\n{DAY} {LARGE}"):
        book.record(each)
    warnings = book.correct("P", 3, {"amount": 5000}, reason="A slip").warnings
    assert [warning.name for warning in warnings] == ["order_matters"]
    assert not book.record(event("1912-01-01 deposit amount=900 refund=no")).warnings


def test_a_new_policy_s_rows_come_in_any_order(book):
    lines = [
        OPEN,
        "1911-04-15 deposit amount=1000 refund=yes",
        "1911-04-15 withdrawal amount=400",
        "1911-04-15 declaration first_payment=1930-04-15",
    ]
    batch = (
        event(line, f"P{number}")
        for number, order in enumerate(permutations(lines))
        for line in order
    )
    assert not book.record_all(batch).warnings
    values = book.value(at="1931-01-01")
    assert len(values) == 24
    assert {(row.status, row.capital) for row in values} == {("in_payment", 600)}


def test_a_declaration_above_its_day_s_deposit_is_taken_with_a_warning(book):
    """As in a file that is sorted by the name of the event."""
    declaration, deposit = f"{DAY} declaration first_payment=1930-04-15", f"{DAY} {LARGE}"
    assert not book.record_all(events(f"{FIRST}\n{deposit}\n{declaration}", "Q")).warnings
    book.record_all(events(FIRST))
    receipt = book.record_all(events(f"{declaration}\n{deposit}"))
    assert list(receipt.warnings.counts) == ["order_matters"]
    assert len({row[1:] for row in book.value(at="1931-01-01")}) == 1


@pytest.mark.parametrize("first", ["death person=partner", "partner separation=yes"])
@pytest.mark.parametrize("second", ["salary salary=13000", "salary salary=7000", "paid_up"])
def test_a_salary_may_change_on_the_day_on_which_the_partner_goes(book, first, second):
    terms = FUND | {"widow_pension_rate": 0.3, "pension_rate": 0.5}
    book.add_tariff(tariff("staff_pension", name="family", **terms))
    opening = f"1911-04-15 open tariff=family {PERSON} {PARTNER} salary=10000"
    book.record_all(events(f"{opening}\n{DAY} {first}"))
    assert set(book.record(event(f"{DAY} {second}")).warnings.counts) <= {"order_matters"}


def test_a_late_deposit_on_the_day_of_a_death_is_refunded(book):
    book.record_all(events(f"{FIRST}\n{DAY} death"))
    assert not book.record(event(f"{DAY} {LARGE}")).warnings
    assert 50000 in [
        row.amount for row in book.payments(start=DAY, end=DAY) if row.kind == "refund"
    ]


def test_a_ledger_that_holds_such_a_day_replays_and_goes_on(book, monkeypatch):
    with monkeypatch.context() as released:
        released.setattr(fit, "new_clashes", lambda *_: [])
        for each in events(f"{FIRST}\n{DAY} {ALL}\n{DAY} {LARGE}"):
            book.record(each)
    book.record(event("1912-01-01 deposit amount=10 refund=no"))
    assert withdrawn(book) > 51000
    assert book.verify().ok
    with pytest.raises(Refusal, match="same day"):
        book.record(event(f"{DAY} deposit amount=70 refund=yes"))
    book.correct("P", 4, {"date": NEXT_DAY}, reason="It came in afterwards")
    assert withdrawn(book) < 1100


def test_a_separation_on_the_day_of_a_surrender_is_taken(book):
    book.add_tariff(tariff("survivor_pension"))
    opening = f"1911-04-15 open tariff=survivor_pension {PERSON} {PARTNER}"
    book.record_all(events(f"{opening}\n1911-04-15 cover amount=1000\n{DAY} surrender"))
    assert not book.record(event(f"{DAY} partner separation=yes")).warnings
    assert book.policy("P").state.partner is None

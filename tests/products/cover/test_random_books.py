"""Movement, pay-run, verify and takeover on random histories of every product."""

import random
from collections import Counter
from datetime import date, timedelta

import pytest

from engine.calendar import to_date, to_day
from engine.events import make_event
from engine.money import from_cents, round_cents
from engine.policy.formulas import FIGURE_NAMES, figures_of
from engine.policy.payments import payments
from engine.policy.replay import replay
from engine.products.plans.product import PAID_UP, Standing
from engine.products.staff_pension.member import PAYING, VESTED
from engine.states.benefits import ENDLESS
from engine.states.changes import Change
from ledger import Ledger
from tests.products.cover.histories import ALL_PRODUCTS, proposal, random_book, random_history
from tests.products.cover.tariffs import COVERS, random_sold_tariff, random_tariff
from tests.support.histories import random_day, try_to


def signed(rows):
    sums = Counter()
    for row in rows:
        sums[row.policy] += row.amount if row.direction == "in" else -row.amount
    return {policy: amount for policy, amount in sums.items() if amount}


@pytest.mark.parametrize("sold", [False, True], ids=["classical", "sold"])
def test_movement_pay_run_and_verify_hold(ledger, database_kind, sold):
    rng = random.Random(database_kind)
    histories = random_book(rng, ledger, 39, COVERS if sold else ALL_PRODUCTS, sold)
    settled = list(ledger.pay_run("1999-12-31"))
    for history in rng.sample(histories, 20):
        late = proposal(rng, history[0], ledger.tariff, sold=sold)
        try_to(ledger.record, late)
        try_to(ledger.reverse, late.policy, rng.randint(2, 6), reason="Meant for another")
    settled += ledger.pay_run("2020-12-31")

    assert signed(settled) == signed(ledger.payments(start="1979-01-01", end="2020-12-31"))
    for start, end in (
        ("1979-12-31", "2090-12-31"),
        ("1988-02-29", "1989-03-01"),
        ("1996-08-31", "2007-01-30"),
    ):
        report = ledger.movement(start=start, end=end)
        rounding = next(row.amount for row in report if row.line == "rounding")
        assert abs(rounding) <= min(report.facts["rounding_bound_CHF"], 10)
    for history in histories:
        assert ledger.explain(history[0].policy, at="2001-06-30")
    assert ledger.verify().ok
    if sold:
        same, lower = (ledger.revalue(at="1993-05-17", interest_shift=n) for n in (0.0, -0.01))
        assert same.totals[0].shortfall == 0 < lower.totals[0].shortfall
        assert ledger.cashflows(at="1993-05-17")
        assert ledger.experience(start="1980-01-01", end="2020-12-31")


def test_the_order_of_recording_does_not_matter():
    rng = random.Random(5)
    with Ledger("a.db") as in_order, Ledger("b.db") as shuffled:
        histories = random_book(rng, in_order)
        for row in in_order.tariffs():
            shuffled.add_tariff(in_order.tariff(row.name))
        for history in histories:
            days = list(dict.fromkeys(event.date for event in history))
            rng.shuffle(days)
            waiting = [[event for event in history if event.date == day] for day in days]
            while waiting:  # an event may have to wait for an earlier one that it needs
                left = [batch for batch in waiting if not try_to(shuffled.record_all, batch)]
                assert len(left) < len(waiting)
                waiting = left
        for day in ("1990-05-31", "2004-02-29", "2030-12-31"):
            assert shuffled.value(at=day) == in_order.value(at=day)


def money(cents):
    return from_cents(round_cents(cents))


def takeover_rows(policy, day):
    """What an old system would know of the policy on the day."""
    person = {"birth_date": to_date(policy.insured.birth), "sex": policy.insured.sex}
    dates = {"disabled_on": Change.DISABLEMENT, "died_on": Change.DEATH}
    first = {
        name: policy.day_of(change) and to_date(policy.day_of(change))
        for name, change in dates.items()
    }
    first |= person | {"tariff": policy.tariff.name}
    held = [(layer, state) for layer in policy.layers.values() if (state := layer.at(day)).amount]
    if policy.tariff.product.name != "staff_pension":
        rows = [cover_row(layer, state) for layer, state in held]
    else:
        member = policy.details
        rows = [{"salary": money(member.salary)}] if member.salary else []
        rows += [{"salary": money(member.vested), "paid_up": True}] if member.vested else []
        children = [layer.terms for layer, _ in held if layer.terms not in (PAYING, VESTED)]
        if member.left or not rows:
            return first, []
        rows += [{"child_birth_date": to_date(birth)} for birth in children]
        rows = [row | {"anniversary": to_date(policy.opened)} for row in rows]
        paid = payments(policy, policy.opened, day)
        first["contributions"] = money(
            sum(p.cents for p in paid if p.kind in ("premium", "buy_in"))
        )
    return first, rows


def cover_row(layer, state):
    contract = Standing.of(state.curve.shape).contract
    years = contract.premium_term
    return {
        "anniversary": to_date(state.start),
        "layer": layer.name,
        "amount": money(state.amount),
        "term": contract.term or None,
        "deferral": contract.deferral,
        "frequency": contract.frequency,
        "premium_frequency": contract.premium_frequency,
        "guarantee": contract.guarantee,
        "premium_term": None if years in (PAID_UP, ENDLESS) else years,
        "paid_up": years == PAID_UP,
    }


def partner_fields(policy, past):
    named = [event for event in past if event.kind in ("open", "partner")][-1]
    if named.partner_birth_date is None:
        return {}
    died = None if policy.partner else to_date(policy.day_of(Change.PARTNER_DEATH))
    return {
        "partner_birth_date": named.partner_birth_date,
        "partner_sex": named.partner_sex,
        "partner_died_on": died,
    }


def totals(policy, day):
    states = [layer.at(day) for layer in policy.layers.values() if layer.states[0].since <= day]
    figures = [figures_of(state, day) for state in states]
    return [sum(getattr(each, name) for each in figures) for name in FIGURE_NAMES]


def paid_by_kind(policy, first):
    sums = Counter()
    for payment in payments(policy, first, to_day(date(2060, 1, 1))):
        sums[payment.day, payment.kind] += payment.cents
    return sums


@pytest.mark.parametrize(
    ("product", "sold"),
    [*((each, False) for each in ALL_PRODUCTS), *((each, True) for each in COVERS)],
)
def test_a_policy_taken_over_in_mid_life_goes_on_like_its_full_history(product, sold):
    rng, compared = random.Random(product), 0
    own = (random_sold_tariff if sold else random_tariff)(rng, product)
    known = {own.name: own}.get
    for _ in range(60 if product == "staff_pension" else 30 if sold else 16):
        history = random_history(rng, "P", own, sold=sold)
        if product != "staff_pension":  # a takeover knows of one partner only
            history = [event for event in history if event.kind != "partner"]
        cut = max(
            random_day(rng, 1986, 2008), rng.choice(history).date + timedelta(rng.choice([0, 40]))
        )
        past, future = ([e for e in history if (e.date <= cut) == side] for side in (True, False))
        whole = try_to(replay, history, known)
        if whole is None:
            continue
        first, rows = takeover_rows(then := replay(past, known), to_day(cut))
        if not rows:
            continue
        rows[0] |= first | partner_fields(then, past)
        taken = [make_event("takeover", {"policy": "P", "date": cut, **row}) for row in rows]
        moved, compared = replay(taken + future, known), compared + 1

        # Half a cent of a balance is worth up to 100 times that, and more once it is converted.
        close = (
            0
            if all(s.amount == int(s.amount) for x in then.layers.values() for s in x.states)
            else 200
        )
        for later in (0, 200, 3000, 9000):
            day = to_day(cut + timedelta(later))
            assert totals(moved, day) == pytest.approx(
                totals(whole, day), abs=close + 1e-4, rel=1e-12
            )
        ours, theirs = (paid_by_kind(policy, to_day(cut) + 1) for policy in (moved, whole))
        assert all(abs(ours[key] - theirs[key]) <= close + 1 for key in ours | theirs)
    assert compared >= 4

"""A death that the old system had not heard of pays what it would have paid with full history."""

import random
from collections import Counter
from datetime import date, timedelta
from decimal import Decimal

import pytest

from engine.calendar import to_day
from engine.events import make_event
from engine.figures.movement import movement
from engine.policy.formulas import figures_of
from engine.policy.payments import payments
from engine.policy.replay import Replay, replay
from engine.refusals import AfterDeath, BeforeOpening, InvalidDate, Refusal
from ledger.warnings import Improbable
from tests.products.cover.histories import ALL_PRODUCTS, opening
from tests.products.cover.tariffs import random_tariff, tariff
from tests.support.stories import Story, event, events

PENSIONER = (
    "2024-12-31 takeover tariff=open-annuity-1911 birth_date=1950-01-20 sex=m"
    " anniversary=2010-04-15 pension=12000 capital=60000 first_payment=2015-05-01 frequency=12"
)
DEATH = "2024-11-15 death"
# 14 days of interest since the instalment of 1 November: 60,000 (1 + 0.035 x 14 / 360).
REFUND = ("2024-11-15", "refund", Decimal("60081.67"))


def listed(rows):
    return [(str(row.date), row.kind, row.amount) for row in rows]


def test_the_refund_is_that_of_the_true_day_in_every_report(ledger):
    ledger.record(event(PENSIONER))
    closed = ledger.close("2024-12-31")[0].total_reserve
    ledger.pay_run("2025-01-31")
    ledger.record(event(DEATH), restate=True, reason="The registry wrote")

    assert listed(ledger.payments(start="2000-01-01", end="2030-12-31")) == [REFUND]
    run = ledger.pay_run("2025-02-28")
    assert listed(run) == [REFUND, ("2025-01-01", "pension", 1000)]
    assert [row.cause for row in run] == ["arrears", "claim"]
    assert not ledger.value(at="2024-12-30")
    assert ledger.value(at="2024-12-31")[0][1:] == ("ended", "CHF", *[0] * 7)

    def moved(start, end):
        return {row.line: row.amount for row in ledger.movement(start=start, end=end) if row.amount}

    year = moved("2023-12-31", "2024-12-31")
    assert abs(year.pop("takeovers") - closed) <= Decimal("0.02")
    assert abs(year.pop("release_by_death") + closed - REFUND[2]) <= Decimal("0.02")
    assert year == {"refunds": -REFUND[2]}
    assert moved("2024-10-31", "2024-11-30")["refunds"] == -REFUND[2]
    assert moved("2024-12-31", "2025-12-31") == {"opening": closed, "restatements": -closed}

    steps = [(str(row.date), row.step, row.result) for row in ledger.explain("P", at="2025-01-01")]
    assert REFUND in steps
    assert ("2024-12-01", "not due", 1000) in steps
    assert ledger.verify().ok


def test_the_clerk_is_told_what_the_old_system_paid():
    told = Story().then(PENSIONER)
    (warning,) = told.ledger.record(event(DEATH), dry_run=True).warnings
    assert warning.name == "before_takeover"
    assert "paid CHF 1,000.00 of pension too much on 2024-12-01" in warning.cause
    with pytest.raises(Improbable):
        told.ledger.record(event(DEATH), strict=True)


def test_it_is_corrected_and_reversed_like_any_death():
    told = Story().then(PENSIONER)
    alive = told.at("2025-06-30")
    told.then("2025-02-10 death")
    told.ledger.correct("P", 2, {"date": "2024-11-15"}, reason="Certificate seen")
    assert listed(told.payments("2024-01-01", "2026-01-01")) == [REFUND]
    assert told.ledger.policy("P").opening.kind == "takeover"
    told.ledger.reverse("P", 4, reason="A namesake")
    assert told.at("2025-06-30") == alive
    assert told.ledger.verify().ok


def test_it_comes_in_one_batch_with_the_takeover_and_is_no_experience():
    second = "2024-12-31 takeover anniversary=2012-04-15 pension=35 capital=1000"
    told = Story().then(f"{DEATH}\n{PENSIONER}\n{second}")
    # The second layer is deferred, and has 210 days of interest.
    assert told.paid("2024-11-15", "refund") == REFUND[2] + Decimal("1020.42")
    assert not any(
        row.actual for row in told.ledger.experience(start="2024-01-01", end="2025-12-31")
    )


def test_what_cannot_be_is_still_refused():
    told = Story().then(PENSIONER)
    with pytest.raises(InvalidDate, match="before layer 2010-04-15 started"):
        told.then("2009-11-15 death")
    told.then(DEATH)
    with pytest.raises(BeforeOpening):
        told.then("2024-12-01 withdrawal amount=all")
    for line in ("2024-12-31 deposit amount=5 refund=no", "2024-12-01 death"):
        with pytest.raises(AfterDeath):
            told.then(line)
    opened = Story().then("2024-12-31 open tariff=open-annuity-1911 birth_date=1950-01-20 sex=m")
    with pytest.raises(BeforeOpening):
        opened.then(DEATH)


def test_a_widow_gets_what_the_old_system_cannot_have_paid():
    told = Story()
    terms = {"contribution_rate": 0.1, "last_contribution_age": 64, "first_pension_age": 65}
    told.ledger.add_tariff(
        tariff("staff_pension", pension_rate=0.5, widow_pension_rate=0.3, **terms)
    )
    told.then("""
        2024-12-31 takeover tariff=staff_pension birth_date=1970-01-20 sex=m anniversary=2000-12-01 salary=50000 partner_birth_date=1972-01-01 partner_sex=f
    """)  # noqa: E501
    (warning,) = told.ledger.record(event(DEATH)).warnings
    assert "collected CHF 5,000.00 of premium too much on 2024-12-01" in warning.cause
    assert listed(told.payments("2024-01-01", "2025-12-31")) == [
        ("2024-12-01", "pension", 15000),
        ("2025-12-01", "pension", 15000),
    ]


def test_a_disablement_and_a_death_of_one_earlier_day():
    told = Story()
    told.ledger.add_tariff(tariff("disability_capital", sums_due="at_once"))
    told.then(
        "2024-12-31 takeover tariff=disability_capital birth_date=1970-01-20 sex=m"
        " anniversary=2010-04-15 amount=5000 term=20"
    )
    told.then("2024-11-15 disability").then(DEATH)
    assert listed(told.payments("2024-01-01", "2030-01-01")) == [("2024-11-15", "benefit", 5000)]


def assert_twins(full, takeover, late, chosen, cents=0):
    """With what the old system paid and collected, the takeover comes to the full history."""

    def tariffs(_):
        return chosen

    alive, twin = replay(full, tariffs), replay([*full, *late], tariffs)
    stepwise = Replay(tariffs).extend([takeover])
    for each in late:
        stepwise.extend([each])
    taken, day = stepwise.policy, to_day(min(each.date for each in late))
    end, sums = to_day(takeover.date + timedelta(4000)), Counter()
    old = [p for p in payments(alive, day, taken.opened) if p.day > day]
    before = payments(alive, day, day)
    for sign, listing in (
        (1, [*payments(taken, taken.first_day, end), *old, *before]),
        (-1, [*payments(twin, day, end), *taken.not_due]),
    ):
        for payment in listing:
            sums[payment.day, payment.kind] += sign * payment.cents
    assert max(map(abs, sums.values()), default=0) <= cents

    def reserve(policy, at):
        return sum(figures_of(own.at(at), at).total_reserve for own in policy.layers.values())

    for at in (taken.opened, end):
        assert reserve(taken, at) == pytest.approx(reserve(twin, at), abs=0.01)
    lines, roundings = movement(taken, day - 1, end)
    assert abs(sum(lines.values()) - reserve(taken, end)) <= roundings / 2


@pytest.mark.parametrize("product", ALL_PRODUCTS)
def test_every_cover_and_fund_ends_as_with_its_full_history(product):
    rng, compared = random.Random(product), 0
    chosen = [random_tariff(rng, product) for _ in range(2)]
    for _ in range(30):
        own = rng.choice(chosen)
        full = opening(rng, "P", own)
        start = full[0].date
        day = start + timedelta(rng.randint(1, 7000 if product == "staff_pension" else 2500))
        gap = rng.choice([46, 400, 900])
        fields = {name: cell for each in full for name, cell in each.given().items()}
        takeover = make_event(
            "takeover", fields | {"date": day + timedelta(gap), "anniversary": start}
        )
        if own.terms and getattr(own.terms, "pays_contributions_on_exit", False):
            takeover = takeover.changed(contributions=1)
        first, second = rng.choice(
            [
                ("death", ""),
                ("death person=partner", "death"),
                ("disability", "death"),
                ("death", "death person=partner"),
                ("disability", ""),
            ]
        )
        late = events(f"{day} {first}" + (second and f"\n{day + timedelta(gap // 2)} {second}"))
        try:
            replay([*full, *late], lambda _, own=own: own)
            replay([takeover], lambda _, own=own: own)
        except Refusal:
            continue
        assert_twins(full, takeover, late, own)
        compared += 1
    assert compared >= 5


@pytest.mark.parametrize("final_payment", ["none", "pro_rata", "full"])
def test_an_open_term_annuity_ends_as_with_its_full_history(final_payment):
    rng = random.Random(final_payment)
    own = tariff("open_annuity", final_payment=final_payment, latest_start_age=66)
    for _ in range(60):
        first = date(2013, 1, 1) + timedelta(rng.randint(0, 1000))
        frequency, declared = rng.choice([1, 4, 12]), rng.random() < 0.8
        gradual = declared and rng.random() < 0.5
        full = events(
            "2010-04-15 open tariff=open_annuity birth_date=1950-01-20 sex=m\n"
            "2010-04-15 deposit amount=60000 refund=yes\n"
            + f"2011-01-01 declaration first_payment={first} frequency={frequency}\n" * declared
            + "2011-01-01 gradual_waiver" * gradual
        )
        day = date(2012, 1, 1) + timedelta(rng.randint(0, 2000))
        taken = day + timedelta(rng.choice([46, 400, 900]))
        (layer,) = replay(full, lambda _: own).layers.values()
        figures = figures_of(layer.at(to_day(taken)), to_day(taken))
        fields = full[0].given() | {"date": taken, "anniversary": "2010-04-15"}
        fields |= {"pension": f"{figures.pension / 100:.2f}", "capital": f"{figures.capital / 100}"}
        if declared:
            fields |= {"first_payment": first, "frequency": frequency, "gradual_waiver": gradual}
        # The balances are rounded to cents, and each waived instalment may be one off.
        slack = 2 + 3 * frequency * gradual
        assert_twins(full, make_event("takeover", fields), events(f"{day} death"), own, slack)

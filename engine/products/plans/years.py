"""The years of a curve, from the values of a plan's benefits."""

from __future__ import annotations

from engine.policy.curves import Year
from engine.states.benefits import Benefit, Kind
from engine.states.chances import Column
from engine.states.changes import ANY, DEAD
from engine.states.recursion import Model
from engine.status import ENDED, Status

Weighted = list[tuple[Benefit, float]]


def added(total: Column, column: Column, weight: float) -> Column:
    return [a + weight * b for a, b in zip(total, column, strict=True)]


def years_of(model: Model, weighted: Weighted, taken: float, administration: float) -> list[Year]:
    """`taken` is the share of each premium that never reaches the reserve."""
    loaded, kept = 1 + administration, 1 - taken
    shares = {Kind.PREMIUM: -kept, Kind.COST: 1.0}
    plan, state = model.plan, model.state
    early = leaving = insured = zeros = [0.0] * len(model.years)
    reserves, paid = [*zeros, 0.0], dict.fromkeys(Kind, zeros)
    for benefit, weight in reversed(weighted):
        flows = model.flows(benefit, state)
        share = weight * shares.get(benefit.kind, loaded)
        reserves, leaving = (
            added(reserves, flows.value, share),
            added(leaving, flows.leaving, share),
        )
        paid[benefit.kind] = added(paid[benefit.kind], flows.paid, weight)
        if any(flows.early):
            early = added(early, flows.early, share)
        if benefit.kind is Kind.PENSION and benefit.shown:
            rates = zip(model.years, model.yearly(benefit), insured, strict=True)
            insured = [rate if year < benefit.until else other for year, rate, other in rates]

    # A sum that waits for its day is held, but keeps nothing running once the insured is dead.
    # One that still waits for the partner's death does.
    runs, ahead = state not in DEAD or plan.runs_after_death, (Kind.PENSION, Kind.SUM)
    ends = max(
        [b.until for b, _ in weighted if runs or b.states != ANY or b.kind in ahead],
        default=0,
    )
    # Instalments enter the year as a pension does, and a yearly premium at its start.
    first, later = (kept, 0.0) if model.is_due_at_start(Kind.PREMIUM) else (0.0, kept)
    waiting, paying = plan.before_payment, Status.IN_PAYMENT
    first_paid = plan.serves_until if state in plan.serving else 0
    columns = (
        *(model.years, reserves, reserves[1:], insured),
        *(paid[Kind.PENSION], paid[Kind.PREMIUM], paid[Kind.MATURITY], paid[Kind.COST]),
        *(model.chances.interest, early, leaving, model.chances.of(state)[0]),
    )
    years = []
    for year, now, then, pension, accrual, premium, lump, spent, rate, cost, left, stay in zip(
        *columns, strict=False
    ):
        status = paying if accrual and year >= first_paid else waiting
        years.append(
            Year(
                status if year < ends else ENDED,
                now,
                then + lump,
                accrual or pension,
                accrual,
                premium,
                lump,
                rate,
                (now + premium * first - spent) * rate - cost,
                (1 - stay) * (then + (accrual + lump) * loaded - premium * later) - left,
                -premium * taken - (accrual + lump) * administration - spent,
                stay,
            )
        )
    return years

"""What a tariff's terms and a contract add to the benefits that a cover declares."""

from __future__ import annotations

from itertools import accumulate

from engine.basis.portable import power
from engine.basis.tables import OLDEST_AGE
from engine.products.cover.contracts import GUARANTEED, Terms
from engine.products.plans.product import Contract
from engine.states.benefits import ENDLESS, LEVEL, Benefit, Kind
from engine.states.changes import ANY, States


def varied(benefit: Benefit, terms: Terms, contract: Contract) -> Benefit:
    """With the amount's steps, and a pension with its escalation."""
    steps = terms.amount_steps
    if terms.escalation and benefit.kind is Kind.PENSION:
        youngest = min(contract.age, contract.partner_age) if contract.two_lives else contract.age
        until = benefit.until if benefit.until < ENDLESS else OLDEST_AGE + 1 - youngest
        steps = tuple(
            steps[min(year, len(steps) - 1)]
            * power(1 + terms.escalation, max(year - benefit.first, 0))
            for year in range(max(until, benefit.first + contract.guarantee, 1))
        )
    return benefit if steps == LEVEL else benefit._replace(by_year=steps)


def guaranteed(benefit: Benefit, contract: Contract) -> list[Benefit]:
    """A life annuity as one that is certain once it has started, and one deferred behind it."""
    states = benefit.states
    if benefit.kind is not Kind.PENSION or states == ANY or contract.start.state not in states:
        return [benefit]
    until = min(benefit.first + contract.guarantee, benefit.until)
    certain = benefit._replace(states=ANY, until=until, needs=states, name=GUARANTEED)
    return [certain, benefit._replace(first=until)]


def refunded(refund: Benefit, collected: Benefit, terms: Terms, contract: Contract) -> Benefit:
    """The refund, with the premiums that one who dies in each year is expected to have paid."""
    years = range(min(contract.premium_term, OLDEST_AGE - contract.age + 1))
    paid = tuple(accumulate(map(collected.rate, years))) or LEVEL
    if (m := contract.premium_frequency) > 1:
        missed = (m - 1) / (2 * m)
        paid = (*(paid[year] - missed * collected.rate(year) for year in years), paid[-1])
    until = min(refund.until, terms.refund_years)
    return refund._replace(until=until, scale=paid, per_premium=True)


def yearly_costs(benefits: list[Benefit], serving: States, rate: float) -> list[Benefit]:
    """Due in each year and state in which one of the benefits can still be paid."""
    if not rate:
        return []
    costs, charged = [], frozenset[int]()
    for benefit in sorted(benefits, key=lambda each: (each.needs != ANY, -each.until)):
        ahead = frozenset(state for state in ANY if benefit.is_ahead(state)) - charged
        charged |= ahead
        cost = Benefit(Kind.COST, ahead, 0, benefit.until, (rate,), via=benefit.via)
        if benefit.needs != ANY:
            cost = cost._replace(first=benefit.first, needs=benefit.needs)
        # Service that ends at a scale of 0 leaves nothing to run.
        scale = tuple(rate if share else 0.0 for share in benefit.scale)
        if all(scale):
            costs.append(cost)
        else:
            costs.append(cost._replace(states=ahead & serving))
            costs.append(cost._replace(states=ahead - serving, scale=scale))
    return [cost for cost in costs if cost.states]

"""A classical cover: its terms, and the contract and the plan that follow from them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from engine.basis.basis import Basis
from engine.basis.sections import Section
from engine.calendar import Day
from engine.events.records import Event
from engine.policy.costs import Costs
from engine.policy.policy import Policy
from engine.policy.tariff import Tariff
from engine.products.cover.bonuses import CoverBonuses
from engine.products.cover.contracts import Outline, Terms
from engine.products.cover.events import HANDLERS, possible_events
from engine.products.cover.shaping import guaranteed, refunded, varied, yearly_costs
from engine.products.plans.product import PAID_UP, SINGLE_PREMIUM, Contract
from engine.refusals import InvalidTariff
from engine.states.benefits import ENDLESS, LEVEL, SUMS_DUE, Benefit, Plan, premiums
from engine.states.changes import ACTIVE, PARTNER_ALIVE
from engine.status import Status

__all__ = ["Cover", "CoverProduct", "Terms"]


class Cover(NamedTuple):
    """What a product's declaration is told of one layer. Years count from 0 at its start."""

    first: int  # the first year of cover
    until: int  # the first year after it
    terms: Terms

    @property
    def window(self) -> tuple[int, int, tuple[float, ...]]:
        return self.first, self.until, self.terms.scale


@dataclass(frozen=True)
class CoverProduct(Outline):
    """`pays` gives the benefits of an amount of 1, and `refunds` when premiums come back.

    `keys` are the optional terms that it takes: `waiting_period`, `service_scale`, `paid_to`.
    """

    name: str
    pays: Callable[[Cover], Sequence[Benefit]]
    refunds: Callable[[Cover], Benefit] | None = None
    keys: tuple[str, ...] = ()
    term: Literal["needed", "optional", "none"] = "optional"
    deferrable: bool = True
    two_lives: bool = False
    is_annuity: bool = False  # its premiums end, by default, when its payments start
    needs_incidence: bool = False
    runs_after_death: bool = False  # it is not ended while its sum is still to come

    takes = ("timing", "month_end", *Costs._fields)
    unit = "amount"
    handlers = HANDLERS
    bonus_rules = CoverBonuses()

    def read_terms(self, terms: Section, basis: Basis) -> Terms:
        if self.needs_incidence and basis.incidence is None:
            raise InvalidTariff(f"{self.name} needs this table", field="basis.incidence")
        keys, refund_years = self.keys, ENDLESS
        if self.refunds and terms.has("refund_years"):
            refund_years = terms.whole("refund_years", 1, 150)
            if not terms.flag("refund_premiums", True):
                terms.refuse("refund_years", "it contradicts refund_premiums = false")
        escalation = terms.number("escalation", 0, 0.2, 0.0)
        if escalation and not self.is_annuity:
            terms.refuse("escalation", f"{self.name} has no pension with a fixed start")
        charges = terms.numbers("surrender_charge", 0, 1, 0.0)
        return Terms(
            _steps(terms, "premium_steps"),
            self.refunds is not None and terms.flag("refund_premiums", refund_years < ENDLESS),
            terms.whole("waiting_period", 0, 100, 0) if "waiting_period" in keys else 0,
            terms.numbers("service_scale", 0, 10, 1.0) if "service_scale" in keys else LEVEL,
            terms.choice("paid_to", ("partner", "insured", "either"), "partner")
            if "paid_to" in keys
            else "partner",
            terms.choice("sums_due", SUMS_DUE, "year_end"),
            charges[0],
            charges[1:],
            terms.whole("spread_initial_years", 0, 100, 0),
            terms.flag("exit_before_premium"),
            refund_years,
            _steps(terms, "amount_steps"),
            escalation,
        )

    def plan(self, tariff: Tariff[Terms], sex: int, contract: Contract) -> Plan:
        terms = tariff.terms
        until = contract.deferral + contract.term if contract.term else ENDLESS
        cover = Cover(contract.deferral, until, terms)
        benefits = [varied(each, terms, contract) for each in self.pays(cover)]
        if contract.guarantee and self.is_annuity:
            benefits = [part for each in benefits for part in guaranteed(each, contract)]
        paying = ACTIVE & PARTNER_ALIVE if self.two_lives else ACTIVE
        costs = yearly_costs(benefits, paying, tariff.costs.yearly_of_amount)
        years = contract.premium_term
        collected = premiums(paying, years, terms.premium_steps)
        if years > SINGLE_PREMIUM:
            benefits.append(collected)
        if self.refunds and terms.refund_premiums and years != PAID_UP:
            benefits.append(refunded(self.refunds(cover), collected, terms, contract))
        return Plan(
            (*benefits, *costs),
            paying,
            sums_due=terms.sums_due,
            single_premium=years == SINGLE_PREMIUM,
            before_payment=Status.DEFERRED if self.is_annuity else Status.ACTIVE,
            annuity_from=contract.deferral if self.is_annuity else None,
            runs_after_death=self.runs_after_death,
        )

    def fitting(self, policy: Policy, day: Day) -> list[type[Event]]:
        possible = possible_events(policy, day)
        return [kind for kind in super().fitting(policy, day) if possible[kind]]


def _steps(terms: Section, key: str) -> tuple[float, ...]:
    steps = terms.numbers(key, 0, 100, 1.0)
    if not any(steps):
        terms.refuse(key, "every step is 0")
    return steps

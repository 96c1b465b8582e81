"""A classical cover: its terms, and the contract and the plan that follow from them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Literal, NamedTuple

from engine.basis.basis import Basis
from engine.basis.sections import Section
from engine.basis.tables import OLDEST_AGE
from engine.calendar import Day
from engine.events.records import Event
from engine.policy.policy import Policy
from engine.policy.tariff import Tariff
from engine.products.cover.contracts import Outline, Terms
from engine.products.cover.events import HANDLERS, possible_events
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

    unit = "amount"
    handlers = HANDLERS

    def read_terms(self, terms: Section, basis: Basis) -> Terms:
        if self.needs_incidence and basis.incidence is None:
            raise InvalidTariff(f"{self.name} needs this table", field="basis.incidence")
        keys, steps = self.keys, terms.numbers("premium_steps", 0, 100, 1.0)
        if not steps[0]:
            terms.refuse("premium_steps", "the first year needs a premium")
        return Terms(
            steps,
            self.refunds is not None and terms.flag("refund_premiums"),
            terms.whole("waiting_period", 0, 100, 0) if "waiting_period" in keys else 0,
            terms.numbers("service_scale", 0, 10, 1.0) if "service_scale" in keys else LEVEL,
            terms.choice("paid_to", ("partner", "insured", "either"), "partner")
            if "paid_to" in keys
            else "partner",
            terms.choice("sums_due", SUMS_DUE, "year_end"),
            terms.number("surrender_charge", 0, 1, 0.0),
        )

    def plan(self, tariff: Tariff[Terms], sex: int, contract: Contract) -> Plan:
        terms = tariff.terms
        until = contract.deferral + contract.term if contract.term else ENDLESS
        cover = Cover(contract.deferral, until, terms)
        benefits, years = list(self.pays(cover)), contract.premium_term
        paying = ACTIVE & PARTNER_ALIVE if self.two_lives else ACTIVE
        collected = premiums(paying, years, terms.premium_steps)
        if years > SINGLE_PREMIUM:
            benefits.append(collected)
        if self.refunds and terms.refund_premiums and years != PAID_UP:
            due = map(collected.rate, range(min(years, OLDEST_AGE - contract.age + 1)))
            paid = tuple(accumulate(due)) or LEVEL
            benefits.append(self.refunds(cover)._replace(scale=paid, per_premium=True))
        return Plan(
            tuple(benefits),
            paying,
            sums_due=terms.sums_due,
            single_premium=years == SINGLE_PREMIUM,
            before_payment=Status.DEFERRED if self.is_annuity else Status.ACTIVE,
            annuity_from=contract.deferral if self.is_annuity else None,
        )

    def fitting(self, policy: Policy, day: Day) -> list[type[Event]]:
        possible = possible_events(policy, day)
        return [kind for kind in super().fitting(policy, day) if possible[kind]]

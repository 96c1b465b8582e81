"""The terms of a staff pension, and what they pay on a salary of 1."""

from __future__ import annotations

from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from engine.basis.basis import Basis
from engine.basis.sections import SEXES, Section
from engine.events.fields import FREQUENCY
from engine.policy.tariff import Tariff
from engine.products.plans.product import NO_PARTNER, PAID_UP, Contract, balancing_premium, lives_of
from engine.refusals import InvalidTariff
from engine.states.benefits import (
    ENDLESS,
    LEVEL,
    SUMS_DUE,
    Benefit,
    Kind,
    Plan,
    pension,
    premiums,
    sum_on,
)
from engine.states.changes import (
    ACTIVE,
    ALIVE,
    DEAD,
    DEATH,
    DISABLED,
    PARTNER_ALIVE,
    PARTNER_DEAD,
)
from engine.states.recursion import Model

Scale = tuple[float, ...]
_NONE: Scale = (0.0,)
_OLD_AGE = "old-age pension"


class StaffTerms(NamedTuple):
    """A scale is a share of salary by completed years of service."""

    contribution_rate: float | None  # None where the balance age gives it
    last_contribution_age: int
    contributions_end_with_partner: bool
    first_pension_age: int
    pension_rate: Scale | None
    balance_age: int
    balance_partner_age: int
    disability_pension_rate: Scale
    widow_pension_rate: Scale
    orphan_pension_rate: Scale
    orphan_end_age: int
    one_orphan_pension: bool
    death_benefit_rate: Scale
    death_benefit_end_age: int
    sums_due: str
    flat_buy_in: float | None
    pays_contributions_on_exit: bool
    member_share: float
    surrender_charge: float
    pension_frequency: int = 1
    contribution_frequency: int = 1
    advance: bool = False

    @property
    def retirement_age(self) -> int | None:
        """From which the pension runs: a year before its first payment, if yearly in arrear."""
        if self.first_pension_age >= ENDLESS:
            return None
        return self.first_pension_age - (self.pension_frequency == 1 and not self.advance)

    @property
    def has_orphans(self) -> bool:
        return any(self.orphan_pension_rate)

    @property
    def has_partners(self) -> bool:
        for_family = self.has_orphans and self.one_orphan_pension
        return any(self.widow_pension_rate) or self.contributions_end_with_partner or for_family


class Pension(IntEnum):
    """The kinds of pension. These numbers are stored."""

    OLD_AGE = 1
    DISABILITY = 2
    WIDOW = 3
    ORPHAN = 4


class Drawn(NamedTuple):
    """A pension that was taken over by its amount, which is then the unit of the policy's layers.

    A fund's contracts have no deferral, so this is kept in its place.
    """

    kind: Pension
    began: int = 0  # the year from which an old-age pensioner has a pensioner's mortality

    @property
    def number(self) -> int:
        return self.kind << 8 | self.began

    @classmethod
    def of(cls, contract: Contract) -> Drawn | None:
        number = contract.deferral
        return cls(Pension(number >> 8), number & 255) if number else None

    @property
    def is_survivors(self) -> bool:
        return self.kind >= Pension.WIDOW


def _frequency(terms: Section, key: str) -> int:
    frequency = terms.whole(key, 1, 12, 1)
    if str(frequency) not in FREQUENCY.words:
        terms.refuse(key, f"{frequency} is not one of {', '.join(FREQUENCY.words)}")
    return frequency


def read_terms(terms: Section, basis: Basis) -> StaffTerms:
    # The limits leave room for any real fund, and little for a percentage written as 25.
    def scale(key: str, most: float = 2) -> Scale:
        return terms.numbers(key, 0, most, 0.0)

    disability, widow = scale("disability_pension_rate"), scale("widow_pension_rate")
    orphan, death = scale("orphan_pension_rate"), scale("death_benefit_rate", 20)
    if any(disability) and basis.incidence is None:
        terms.refuse("disability_pension_rate", "a disability pension needs basis.incidence")
    retires = terms.has("pension_rate") or not any((*disability, *widow, *orphan, *death))
    last_contribution_age, first_pension_age = ENDLESS, ENDLESS
    if terms.has("first_pension_age") or retires:
        last_contribution_age = terms.whole("last_contribution_age", 0, 149)
        first_pension_age = terms.whole("first_pension_age", last_contribution_age + 1, 150)
    elif terms.has("last_contribution_age"):
        last_contribution_age = terms.whole("last_contribution_age", 0, 149)

    rates = ["contribution_rate", *["pension_rate"] * (first_pension_age < ENDLESS)]
    absent = [key for key in rates if not terms.has(key)]
    if len(absent) != terms.has("balance_age"):
        cause = f"give {' and '.join(rates)}, or leave one out and give balance_age"
        terms.refuse((absent or rates)[-1], cause)
    youngest = max(basis.first_age(0), basis.first_age(1))
    oldest = min(basis.last_age(0), basis.last_age(1))
    balance_age = 0
    if absent:
        if basis.by_generation and not basis.base_year:
            terms.refuse("balance_age", "with age shifts by year of birth it needs basis.base_year")
        balance_age = terms.whole("balance_age", youngest, min(last_contribution_age, oldest))
    pension_rate = None if "pension_rate" in absent else scale("pension_rate")
    actuarial = terms.raw("buy_in", "actuarial") == "actuarial"
    return StaffTerms(
        None if "contribution_rate" in absent else terms.number("contribution_rate", 0, 1),
        last_contribution_age,
        terms.choice("contributions_while", ("active", "both_live"), "active") == "both_live",
        first_pension_age,
        pension_rate,
        balance_age,
        terms.whole("balance_partner_age", youngest, oldest, balance_age) if absent else 0,
        disability,
        widow,
        orphan,
        terms.whole("orphan_end_age", 1, 30, 18),
        terms.choice("orphan_pension_for", ("each_child", "family"), "each_child") == "family",
        death,
        terms.whole("death_benefit_end_age", 1, 150)
        if terms.has("death_benefit_end_age")
        else ENDLESS,
        terms.choice("sums_due", SUMS_DUE, "year_end"),
        None if actuarial else terms.number("buy_in", 0, 10),
        terms.choice("exit_settlement", ("reserve", "contributions"), "reserve") == "contributions",
        terms.number("member_share", 0, 1, 1.0),
        terms.number("surrender_charge", 0, 1, 0.0),
        _frequency(terms, "pension_frequency"),
        _frequency(terms, "contribution_frequency"),
        terms.raw("timing", "arrear") == "advance",
    )


def plan(tariff: Tariff[StaffTerms], sex: int, contract: Contract) -> Plan:
    """A contract with a term is a child's: the years for which it could draw a pension."""
    terms, costs = tariff.terms, tariff.costs.yearly_of_amount
    contribution, old_age = balanced_rates(tariff, sex)
    drawn = Drawn.of(contract)
    if drawn is None:
        return _plan(terms, contract, contribution, old_age, costs)
    if drawn.is_survivors:
        # The layer is as the dead member's would be by now.
        own = terms._replace(
            disability_pension_rate=_NONE,
            widow_pension_rate=LEVEL,
            orphan_pension_rate=LEVEL,
            death_benefit_rate=_NONE,
        )
        return _plan(own, contract, 0.0, _NONE, 0.0)

    rate = own_rate(tariff, sex, drawn.kind) or 1.0

    def in_proportion(scale: Scale) -> Scale:
        return (scale[-1] / rate,)

    own = terms._replace(
        disability_pension_rate=LEVEL,
        widow_pension_rate=in_proportion(terms.widow_pension_rate),
        orphan_pension_rate=in_proportion(terms.orphan_pension_rate),
        death_benefit_rate=in_proportion(terms.death_benefit_rate),
    )
    if drawn.kind is Pension.DISABILITY:
        later = in_proportion(old_age) if old_age[-1] else LEVEL
        return _plan(own, contract, 0.0, later, costs / rate)
    retired = _plan(own._replace(first_pension_age=0), contract, 0.0, LEVEL, costs / rate)
    return retired._replace(retirement_age=contract.age + drawn.began)


def own_rate(tariff: Tariff[StaffTerms], sex: int, kind: Pension) -> float:
    """The share of salary that a member's pension is after full service; 0 if none is insured."""
    disability = tariff.terms.disability_pension_rate[-1] * (kind is Pension.DISABILITY)
    return disability or balanced_rates(tariff, sex)[1][-1]


def _plan(
    terms: StaffTerms, contract: Contract, contribution: float, old_age: Scale, costs: float
) -> Plan:
    def years_to(age: int) -> int:
        return ENDLESS if age >= ENDLESS else max(age - contract.age, 0)

    service = years_to(terms.first_pension_age)

    def until_retirement(scale: Scale) -> Scale:
        return scale[: service + 1]

    benefits: list[Benefit]
    if contract.term:
        orphaned = DEAD & PARTNER_DEAD if terms.one_orphan_pension else DEAD
        orphans = pension(orphaned, 0, contract.term, until_retirement(terms.orphan_pension_rate))
        benefits = [orphans._replace(shown=False, name="orphan's pension")]
    else:
        retired = ENDLESS if terms.retirement_age is None else years_to(terms.retirement_age)
        named = {
            _OLD_AGE: pension(ALIVE, retired, ENDLESS, until_retirement(old_age)[-1:]),
            "disability pension": pension(DISABLED, 0, retired, terms.disability_pension_rate),
            "widow's pension": pension(
                DEAD & PARTNER_ALIVE, scale=until_retirement(terms.widow_pension_rate)
            ),
            "death benefit": sum_on(
                DEATH,
                0,
                years_to(terms.death_benefit_end_age),
                until_retirement(terms.death_benefit_rate),
            ),
        }
        benefits = [each._replace(name=name) for name, each in named.items()]
        if contract.premium_term != PAID_UP:
            paying = ACTIVE & PARTNER_ALIVE if terms.contributions_end_with_partner else ACTIVE
            benefits.append(premiums(paying, years_to(terms.last_contribution_age + 1)))
        if costs:
            benefits.append(Benefit(Kind.COST, ALIVE, scale=(costs,)))
    return Plan(
        tuple(benefits),
        ACTIVE,
        contribution,
        terms.sums_due,
        serves_until=service,
        retirement_age=terms.retirement_age,
    )


@lru_cache(maxsize=1024)
def balanced_rates(tariff: Tariff[StaffTerms], sex: int) -> tuple[float, Scale]:
    """The contribution and the pension. One left out is such that the balance age owes nothing."""
    terms = tariff.terms
    contribution, old_age = terms.contribution_rate, terms.pension_rate
    if contribution is not None and old_age is not None:
        return contribution, old_age
    basis, partner = tariff.basis, 1 - sex if terms.has_partners else NO_PARTNER
    contract = Contract(
        terms.balance_age, partner_sex=partner, partner_age=terms.balance_partner_age
    )
    unit_plan = _plan(terms, contract, 1.0, old_age or LEVEL, tariff.costs.yearly_of_amount)
    life = basis.life(SEXES[sex], contract.age, basis.base_year)
    lives = lives_of(basis, life, contract, unit_plan)
    mode = tariff.payment_mode(terms.pension_frequency)
    model = Model(unit_plan, lives, mode, contract.start, 0, terms.contribution_frequency)
    if contribution is None:
        return balancing_premium(tariff, model), old_age or _NONE
    left = price = 0.0
    for benefit in model.benefits:
        if benefit.kind is Kind.PREMIUM:
            left += contribution * model.value(benefit) / tariff.loading
        elif benefit.name == _OLD_AGE:
            price = model.value(benefit)
        elif benefit.kind is Kind.COST:
            left -= model.value(benefit) / (1 + tariff.administration)
        else:
            left -= model.value(benefit)
    if not price:
        raise InvalidTariff("nobody lives to that age", field="terms.first_pension_age")
    if left < 0:
        cause = "the other benefits cost more than this, and leave nothing for a pension"
        raise InvalidTariff(cause, field="terms.contribution_rate")
    return contribution, (left / price,)

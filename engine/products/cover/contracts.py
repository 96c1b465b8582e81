"""From what a holder asks for to the contract of a cover, or a refusal."""

from __future__ import annotations

from functools import lru_cache
from typing import Literal, NamedTuple

from engine.basis.sections import SEXES
from engine.policy.costs import Costs
from engine.policy.curves import Curve
from engine.policy.tariff import Tariff
from engine.products.plans.product import (
    NO_PARTNER,
    PAID_UP,
    SINGLE_PREMIUM,
    Contract,
    Standing,
    StateProduct,
    model_of,
    plan_of,
)
from engine.refusals import AgeOutOfRange, EventDoesNotFit, InvalidValue, MissingField, Refusal
from engine.states.benefits import ENDLESS, LEVEL, Kind

GUARANTEED = "guaranteed pension"


class NoPartner(Refusal):
    """A cover on two lives, or a partner's death, on a policy that has no living partner."""


class Terms(NamedTuple):
    premium_steps: tuple[float, ...]
    refund_premiums: bool
    waiting_period: int
    service_scale: tuple[float, ...]
    paid_to: str
    sums_due: str
    surrender_charge: float
    later_charges: tuple[float, ...] = ()  # after each completed year; the last continues
    spread_initial_years: int = 0
    exit_before_premium: bool = False
    refund_years: int = ENDLESS
    amount_steps: tuple[float, ...] = LEVEL
    escalation: float = 0.0

    @property
    def scale(self) -> tuple[float, ...]:
        """By completed years of service: 0 while waiting, then the tariff's scale."""
        return (0.0,) * self.waiting_period + self.service_scale


class Outline(StateProduct):
    """What a cover's product says of the contracts that it takes."""

    term: Literal["needed", "optional", "none"]
    deferrable: bool
    two_lives: bool
    is_annuity: bool


class Wish(NamedTuple):
    term: int | None = None
    premium_term: int | None = None
    deferral: int = 0
    frequency: int = 1
    premium_frequency: int = 1
    guarantee: int = 0


Aged = tuple[str, int]  # a person's sex and age


def outline_of(tariff: Tariff) -> Outline:
    if not isinstance(tariff.product, Outline):
        cause = f"{tariff.name} is a tariff of {tariff.product.name}, which is no cover"
        raise EventDoesNotFit(cause, field="tariff")
    return tariff.product


def require_partner_age(tariff: Tariff, partner: Aged) -> None:
    try:
        tariff.basis.require_age(*partner)
    except AgeOutOfRange as refusal:
        raise refusal.at(field="partner_birth_date") from None


@lru_cache(maxsize=1 << 16)
def first_curve(
    tariff: Tariff, wish: Wish, insured: Aged, partner: Aged | None, year: int
) -> Curve:
    """The curve of a cover that starts in the calendar year."""
    product = outline_of(tariff)
    tariff.basis.require_age(*insured)
    partner_sex, partner_age = NO_PARTNER, 0
    if product.two_lives:
        if partner is None:
            cause = f"{product.name} is on two lives, and there is no living partner"
            raise NoPartner(cause, field="partner_birth_date")
        require_partner_age(tariff, partner)
        partner_sex, partner_age = SEXES.index(partner[0]), partner[1]
    terms = wish.term or 0, wish.deferral, _premium_term(product, wish), wish.frequency
    further = wish.premium_frequency, wish.guarantee
    contract = Contract(insured[1], *terms, partner_sex, partner_age, *further)
    _require_payable(tariff, contract)
    return _curve_worth_buying(
        tariff, Standing(tariff.basis.life(*insured, year), contract, contract.start)
    )


@lru_cache(maxsize=1 << 16)
def _curve_worth_buying(tariff: Tariff, standing: Standing) -> Curve:
    contract = standing.contract
    benefits = plan_of(tariff, standing.life.sex, contract).benefits
    if contract.frequency != 1 and all(benefit.kind is not Kind.PENSION for benefit in benefits):
        cause = f"{tariff.product.name} pays no pension, so it has no instalments"
        cause += "; those of its premiums are premium_frequency"
        raise EventDoesNotFit(cause, field="frequency")
    if contract.guarantee and not any(benefit.name == GUARANTEED for benefit in benefits):
        cause = (
            f"{tariff.product.name} is no life annuity with a fixed start, so it has no guarantee"
        )
        raise EventDoesNotFit(cause, field="guarantee")
    curve = standing.curve(tariff)
    if not _pays_anything(standing, curve):
        raise AgeOutOfRange("at these ages and terms the tables let this cover pay nothing")
    return curve


def _pays_anything(standing: Standing, curve: Curve) -> bool:
    tariff, first = curve.tariff, curve.years[0]
    if tariff.costs == Costs() and tariff.terms.premium_steps[0]:  # the quick way
        return first.premium + first.reserve > 0
    model = model_of(tariff, standing, tariff.basis)
    paid = (each for each in model.benefits if not each.per_premium and each.kind is not Kind.COST)
    return any(model.value(benefit) > 0 for benefit in paid)


def _require_payable(tariff: Tariff[Terms], contract: Contract) -> None:
    years = contract.premium_term
    if contract.premium_frequency != 1 and years == SINGLE_PREMIUM:
        raise EventDoesNotFit("a single premium has no instalments", field="premium_frequency")
    if years >= ENDLESS and tariff.costs.needs_premium_term:
        cause = f"the costs of {tariff.name} go by the sum of all premiums, so these need an end"
        raise MissingField(cause, field="premium_term")
    if years > SINGLE_PREMIUM and not any(tariff.terms.premium_steps[:years]):
        cause = f"the premium_steps of {tariff.name} ask for no premium in {years} years"
        raise InvalidValue(cause, field="premium_term")
    if contract.guarantee > contract.term > 0:
        cause = f"{contract.guarantee} years are more than the term of {contract.term}"
        raise InvalidValue(cause, field="guarantee")


def _premium_term(product: Outline, wish: Wish) -> int:
    if wish.term is None and product.term == "needed":
        raise MissingField(f"{product.name} needs a term", field="term")
    if wish.term is not None and product.term == "none":
        raise EventDoesNotFit(f"{product.name} has no term", field="term")
    if wish.deferral and not product.deferrable:
        raise EventDoesNotFit(f"{product.name} has no deferral", field="deferral")
    longest = wish.deferral + wish.term if wish.term else ENDLESS
    if wish.premium_term is None:
        return wish.deferral if product.is_annuity else longest
    if product.is_annuity:
        longest = wish.deferral + 1
    if wish.premium_term > longest:
        cause = f"premiums for {wish.premium_term} years are too many; this cover takes {longest}"
        raise InvalidValue(cause, field="premium_term")
    return wish.premium_term


@lru_cache(maxsize=1 << 16)
def paid_up_curve(curve: Curve) -> Curve:
    """The same benefits without premiums, and so without their refund."""
    standing = Standing.of(curve.shape)
    contract = standing.contract._replace(premium_term=PAID_UP, premium_frequency=1)
    return standing._replace(contract=contract).curve(curve.tariff)

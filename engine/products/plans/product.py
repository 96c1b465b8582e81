"""A product whose curves come from a plan, and the numbers that tell those curves apart."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from engine.basis.basis import Basis, Life
from engine.basis.sections import SEXES
from engine.basis.shifts import for_partner
from engine.policy.curves import Curve, Shape, Year
from engine.policy.layers import Note
from engine.policy.tariff import Tariff
from engine.products.base import Expected, Product
from engine.refusals import EventDoesNotFit
from engine.states.benefits import Benefit, Kind, Plan, Position
from engine.states.chances import Column, Lives, rates_of
from engine.states.changes import ALONE, ANY, DEAD, IS_ACTIVE, in_words
from engine.states.recursion import Model
from engine.status import Status

NO_PARTNER = -1
SINGLE_PREMIUM = 0  # as a premium term
PAID_UP = -1


class Contract(NamedTuple):
    """What is fixed when a layer starts. Ages are those of that day."""

    age: int
    term: int = 0  # after the deferral; 0 for life
    deferral: int = 0
    premium_term: int = SINGLE_PREMIUM
    frequency: int = 1
    partner_sex: int = NO_PARTNER
    partner_age: int = 0

    @property
    def two_lives(self) -> bool:
        return self.partner_sex != NO_PARTNER

    @property
    def start(self) -> Position:
        return Position(IS_ACTIVE if self.two_lives else IS_ACTIVE + ALONE)


_CONTRACT = slice(4, 4 + len(Contract._fields))


class Standing(NamedTuple):
    """A shape, taken apart."""

    life: Life
    contract: Contract
    position: Position

    @classmethod
    def of(cls, shape: Shape) -> Standing:
        return cls(
            Life(*shape[:4]), Contract(*shape[_CONTRACT]), Position(*shape[_CONTRACT.stop :])
        )

    def curve(self, tariff: Tariff) -> Curve:
        return tariff.curve((*self.life, *self.contract, *self.position))


class StateProduct(Product):
    @abstractmethod
    def plan(self, tariff: Tariff, sex: int, contract: Contract) -> Plan:
        """What one unit of such a layer pays and collects."""

    def check(self, tariff: Tariff) -> None:
        basis = tariff.basis
        for number, sex in enumerate(SEXES):
            rates_of(basis, basis.life(sex, basis.first_age(number), basis.base_year))

    def years(
        self, tariff: Tariff, shape: Shape, basis: Basis, life: Life
    ) -> tuple[int, list[Year]]:
        standing, own = Standing.of(shape), tariff.basis
        if basis.incidence is None and own.incidence is not None:
            # A revaluation that says nothing of disability keeps the tariff's tables for it.
            basis = replace(
                basis,
                incidence=own.incidence,
                disabled_tables=basis.disabled_tables or own.disabled_tables,
                table_covers=own.table_covers,
            )
        model = model_of(tariff, standing._replace(life=life), basis)
        is_own = basis is own and life == standing.life
        weighted = _weighted(tariff, standing, model, is_own)
        return standing.contract.age + model.years.start, _years(tariff, model, weighted)

    def expected(self, curve: Curve, age: int) -> list[Expected]:
        tariff, standing = curve.tariff, Standing.of(curve.shape)
        model = model_of(tariff, standing, tariff.basis, age - standing.contract.age)
        totals = {kind: [0.0] * len(model.years) for kind in Kind}
        early = [0.0] * len(model.years)
        for benefit, weight in _weighted(tariff, standing, model):
            paid = model.expected(benefit)
            totals[benefit.kind] = _added(totals[benefit.kind], paid, weight)
            if model.pays_within_years and benefit.kind in (Kind.PENSION, Kind.SUM):
                valued = model.expected(benefit, with_interest=True)
                early = _added(early, _added(valued, paid, -1.0), weight)
        sums = _added(totals[Kind.SUM], totals[Kind.MATURITY], 1.0)
        return list(map(Expected, totals[Kind.PREMIUM], totals[Kind.PENSION], sums, early))

    def describe(self, curve: Curve, age: int) -> list[Note]:
        tariff, standing = curve.tariff, Standing.of(curve.shape)
        contract, state = standing.contract, standing.position.state
        year = age - contract.age
        text = f"year {year + 1}: {in_words(state, contract.two_lives)}"
        if contract.two_lives and state < ALONE:
            text += f" at age {contract.partner_age + year}"
        notes: list[Note] = [(text,)]
        model = model_of(tariff, standing, tariff.basis, year)
        total = {True: 0.0, False: 0.0}
        for benefit, weight in _weighted(tariff, standing, model):
            if value := weight * model.value(benefit):
                total[benefit.kind is Kind.PREMIUM] += value
                notes.append((f"value of the {_named(benefit)} = {{:factor}}", value))
        text = (
            "start = benefits (1 + administration) - premiums (1 - acquisition) = "
            "{:factor} x {:factor} - {:factor} x {:factor} = {:factor}"
        )
        loaded, kept, now = 1 + tariff.administration, 1 - tariff.acquisition, curve.at(age)
        notes.append((text, total[False], loaded, total[True], kept, now.reserve))
        text = "end = next start + sum then due = {:factor} + {:factor}"
        return [*notes, (text, curve.at(age + 1).reserve, now.lump)]


def _named(benefit: Benefit) -> str:
    if benefit.kind is Kind.PREMIUM:
        return "premiums"
    return "premiums refunded" if benefit.per_premium else benefit.name or benefit.kind.value


@lru_cache(maxsize=1 << 16)
def plan_of(tariff: Tariff, sex: int, contract: Contract) -> Plan:
    product = tariff.product
    assert isinstance(product, StateProduct)
    return product.plan(tariff, sex, contract)


def lives_of(basis: Basis, life: Life, contract: Contract, plan: Plan | None = None) -> Lives:
    """The plan says when a pension starts."""
    partner = None
    if contract.two_lives:
        start_year = for_partner(life.birth_year + contract.age)
        partner = basis.life(SEXES[contract.partner_sex], contract.partner_age, start_year)
    lives = Lives(basis, life, contract.age, partner, contract.partner_age)
    if plan and plan.annuity_from is not None:
        return lives.with_pension_after(plan.annuity_from)
    if plan and plan.retirement_age is not None:
        return lives.retiring_at(plan.retirement_age)
    return lives


def model_of(tariff: Tariff, standing: Standing, basis: Basis, first_year: int = 0) -> Model:
    life, contract, position = standing
    plan, mode = plan_of(tariff, life.sex, contract), tariff.payment_mode(contract.frequency)
    return Model(plan, lives_of(basis, life, contract, plan), mode, position, first_year)


def balancing_premium(tariff: Tariff, model: Model) -> float:
    """The premium of scale 1 that pays for the benefits and the costs from the first year on."""
    cost, income = 0.0, model.plan.single_premium * (1 - tariff.acquisition)
    for benefit in model.benefits:
        value = model.value(benefit)
        if benefit.kind is Kind.PREMIUM:
            income += value * (1 - tariff.acquisition)
        elif benefit.per_premium:
            income -= value * (1 + tariff.administration)
        else:
            cost += value * (1 + tariff.administration)
    if income <= 1e-9:
        raise EventDoesNotFit("no premium can pay for this cover: its refund would take it all")
    return cost / income


@lru_cache(maxsize=1 << 16)
def premium_of(tariff: Tariff, life: Life, contract: Contract) -> float:
    """The guaranteed premium, for one unit."""
    premium = plan_of(tariff, life.sex, contract).premium
    if premium is not None:
        return premium
    start = Standing(life, contract, contract.start)
    return balancing_premium(tariff, model_of(tariff, start, tariff.basis))


def _weighted(
    tariff: Tariff, standing: Standing, model: Model, on_own_basis: bool = False
) -> list[tuple[Benefit, float]]:
    life, contract, position = standing
    premium = model.plan.premium or 0.0
    if model.plan.premium is None and any(benefit.per_premium for benefit in model.benefits):
        is_start = on_own_basis and position == contract.start
        premium = (
            balancing_premium(tariff, model) if is_start else premium_of(tariff, life, contract)
        )
    return [(benefit, premium if benefit.per_premium else 1.0) for benefit in model.benefits]


def _added(total: Column, column: Column, weight: float) -> Column:
    return [a + weight * b for a, b in zip(total, column, strict=True)]


def _years(tariff: Tariff, model: Model, weighted: list[tuple[Benefit, float]]) -> list[Year]:
    loaded, kept = 1 + tariff.administration, 1 - tariff.acquisition
    plan, state = model.plan, model.state
    early = leaving = insured = zeros = [0.0] * len(model.years)
    reserves, paid = [*zeros, 0.0], dict.fromkeys(Kind, zeros)
    for benefit, weight in reversed(weighted):
        flows = model.flows(benefit, state)
        share = weight * (-kept if benefit.kind is Kind.PREMIUM else loaded)
        reserves, leaving = (
            _added(reserves, flows.value, share),
            _added(leaving, flows.leaving, share),
        )
        paid[benefit.kind] = _added(paid[benefit.kind], flows.paid, weight)
        if benefit.kind is Kind.PENSION:
            early = _added(early, flows.early, share)
            if benefit.shown:
                rates = zip(model.years, model.rates(benefit), insured, strict=True)
                insured = [rate if year < benefit.until else other for year, rate, other in rates]

    # A sum that waits for its day is held, but keeps nothing running once the insured is dead.
    ends = max(
        [
            b.until
            for b, _ in weighted
            if state not in DEAD or b.states != ANY or b.kind is Kind.PENSION
        ],
        default=0,
    )
    waiting = plan.before_payment
    first_paid = plan.serves_until if state in plan.serving else 0
    columns = (
        *(model.years, reserves, reserves[1:], insured),
        *(paid[Kind.PENSION], paid[Kind.PREMIUM], paid[Kind.MATURITY]),
        *(model.chances.interest, early, leaving, model.chances.of(state)[0]),
    )
    years = []
    for year, now, then, pension, accrual, premium, lump, rate, cost, left, stay in zip(
        *columns, strict=False
    ):
        status = Status.IN_PAYMENT if accrual and year >= first_paid else waiting
        years.append(
            Year(
                status if year < ends else Status.ENDED,
                now,
                then + lump,
                accrual or pension,
                accrual,
                premium,
                lump,
                rate,
                (now + premium * kept) * rate - cost,
                (1 - stay) * (then + (accrual + lump) * loaded) - left,
                -premium * tariff.acquisition - (accrual + lump) * tariff.administration,
                stay,
            )
        )
    return years

"""A product whose curves come from a plan, and the numbers that tell those curves apart."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from engine.basis.basis import Basis, Life
from engine.basis.sections import SEXES
from engine.basis.shifts import for_partner
from engine.policy.costs import ALL
from engine.policy.curves import Curve, Schedule, Shape, Year
from engine.policy.layers import Note
from engine.policy.tariff import Tariff
from engine.products.base import Expected, Product
from engine.products.plans.pricing import Pricing, price, price_in_words
from engine.products.plans.years import Weighted, added, years_of
from engine.states.benefits import LEVEL, Benefit, Kind, Plan, Position
from engine.states.chances import Column, Lives, rates_of
from engine.states.changes import ALONE, IS_ACTIVE, in_words
from engine.states.recursion import Model

NO_PARTNER = -1
SINGLE_PREMIUM = 0  # as a premium term
PAID_UP = -1
_FREQUENCIES = (1, 2, 4, 12)


class Contract(NamedTuple):
    """What is fixed when a layer starts. Ages are those of that day."""

    age: int
    term: int = 0  # after the deferral; 0 for life
    deferral: int = 0
    premium_term: int = SINGLE_PREMIUM
    frequency: int = 1
    partner_sex: int = NO_PARTNER
    partner_age: int = 0
    premium_frequency: int = 1
    guarantee: int = 0  # years

    @property
    def numbers(self) -> Shape:
        """Its part of a shape. That is stored and full, so the last two share the frequency's."""
        premiums = _FREQUENCIES.index(self.premium_frequency)
        return (*self[:4], self.frequency | premiums << 4 | self.guarantee << 6, *self[5:7])

    @classmethod
    def of(cls, numbers: Shape) -> Contract:
        age, term, deferral, premium_term, shared, sex, partner_age = numbers
        later = sex, partner_age, _FREQUENCIES[shared >> 4 & 3], shared >> 6
        return cls(age, term, deferral, premium_term, shared & 15, *later)

    @property
    def two_lives(self) -> bool:
        return self.partner_sex != NO_PARTNER

    @property
    def start(self) -> Position:
        return Position(IS_ACTIVE if self.two_lives else IS_ACTIVE + ALONE)


_CONTRACT = slice(4, 11)


class Standing(NamedTuple):
    """A shape, taken apart."""

    life: Life
    contract: Contract
    position: Position

    @staticmethod
    @lru_cache(maxsize=1 << 16)
    def of(shape: Shape) -> Standing:
        return Standing(
            Life(*shape[:4]), Contract.of(shape[_CONTRACT]), Position(*shape[_CONTRACT.stop :])
        )

    def curve(self, tariff: Tariff) -> Curve:
        return tariff.curve((*self.life, *self.contract.numbers, *self.position))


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
        pricing = _pricing(tariff, standing, model, is_own)
        years = years_of(model, _weighted(model, pricing), pricing.taken, tariff.administration)
        return standing.contract.age + model.years.start, years

    def schedule(self, tariff: Tariff, shape: Shape) -> Schedule:
        # With all costs zillmered, the total reserve is the gross premium policy value.
        held = 1 - tariff.acquisition if tariff.costs.zillmer == ALL else 1.0
        return Schedule(Contract.of(shape[_CONTRACT]).premium_frequency, tariff.advance, held)

    def expected(self, curve: Curve, age: int) -> list[Expected]:
        tariff, standing = curve.tariff, Standing.of(curve.shape)
        model = model_of(tariff, standing, tariff.basis, age - standing.contract.age)
        totals = {kind: [0.0] * len(model.years) for kind in Kind}
        early = early_premium = [0.0] * len(model.years)
        for benefit, weight in _weighted(model, _pricing(tariff, standing, model)):
            kind, paid = benefit.kind, model.expected(benefit)
            totals[kind] = added(totals[kind], paid, weight)
            if model.pays_within_years and kind in (Kind.PENSION, Kind.SUM):
                early = added(early, _interest_on(model, benefit, paid), weight)
            elif kind is Kind.PREMIUM and not model.is_due_at_start(kind):
                early_premium = added(early_premium, _interest_on(model, benefit, paid), weight)
        sums = added(totals[Kind.SUM], totals[Kind.MATURITY], 1.0)
        columns = totals[Kind.PREMIUM], totals[Kind.PENSION], sums, early, early_premium
        return list(map(Expected, *columns))

    def describe(self, curve: Curve, age: int) -> list[Note]:
        tariff, standing = curve.tariff, Standing.of(curve.shape)
        contract, state = standing.contract, standing.position.state
        year = age - contract.age
        text = f"year {year + 1}: {in_words(state, contract.two_lives)}"
        if contract.two_lives and state < ALONE:
            text += f" at age {contract.partner_age + year}"
        notes: list[Note] = [(text,)]
        model = model_of(tariff, standing, tariff.basis, year)
        pricing = _pricing(tariff, standing, model)
        if tariff.costs.has_initial and contract.premium_term != PAID_UP:
            start = standing._replace(position=contract.start)
            notes += price_in_words(tariff, model_of(tariff, start, tariff.basis))
        total = dict.fromkeys((Kind.PREMIUM, Kind.COST, Kind.SUM), 0.0)
        for benefit, weight in _weighted(model, pricing):
            if len(benefit.by_year) > 1 and benefit.first <= year < benefit.until:
                text = f"factor on the {_named(benefit)} in this year = {{:factor}}"
                notes.append((text, model.yearly(benefit._replace(scale=LEVEL))[0]))
            if value := weight * model.value(benefit):
                total[benefit.kind if benefit.kind in total else Kind.SUM] += value
                notes.append((f"value of the {_named(benefit)} = {{:factor}}", value))
        words, numbers = "benefits (1 + administration)", "{:factor} x {:factor}"
        values, now = [total[Kind.SUM], 1 + tariff.administration], curve.at(age)
        if total[Kind.COST]:
            words, numbers = f"{words} + yearly costs", numbers + " + {:factor}"
            values.append(total[Kind.COST])
        words += " - premiums x kept" if pricing.initial else " - premiums (1 - acquisition)"
        text = f"start = {words} = {numbers} - {{:factor}} x {{:factor}} = {{:factor}}"
        notes.append((text, *values, total[Kind.PREMIUM], 1 - pricing.taken, now.reserve))
        text = "end = next start + sum then due = {:factor} + {:factor}"
        return [*notes, (text, curve.at(age + 1).reserve, now.lump)]


def _interest_on(model: Model, benefit: Benefit, paid: Column) -> Column:
    return added(model.expected(benefit, with_interest=True), paid, -1.0)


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
    lives = lives_of(basis, life, contract, plan)
    return Model(plan, lives, mode, position, first_year, contract.premium_frequency)


def balancing_premium(tariff: Tariff, model: Model) -> float:
    """The premium of scale 1 that pays for the benefits and the costs from the first year on."""
    return price(tariff, model).premium


@lru_cache(maxsize=1 << 16)
def pricing_of(tariff: Tariff, life: Life, contract: Contract) -> Pricing:
    """The guaranteed premium and its costs, for one unit."""
    premium = plan_of(tariff, life.sex, contract).premium
    if premium is not None:
        return Pricing(premium, tariff.acquisition)
    start = Standing(life, contract, contract.start)
    return price(tariff, model_of(tariff, start, tariff.basis))


def premium_of(tariff: Tariff, life: Life, contract: Contract) -> float:
    return pricing_of(tariff, life, contract).premium


def _pricing(
    tariff: Tariff, standing: Standing, model: Model, on_own_basis: bool = False
) -> Pricing:
    life, contract, position = standing
    if model.plan.premium is not None or not any(each.per_premium for each in model.benefits):
        return Pricing(model.plan.premium or 0.0, tariff.acquisition)
    if on_own_basis and position == contract.start:
        return price(tariff, model)
    return pricing_of(tariff, life, contract)


def _weighted(model: Model, pricing: Pricing) -> Weighted:
    return [(each, pricing.premium if each.per_premium else 1.0) for each in model.benefits]


def net_years(curve: Curve) -> tuple[float, list[Year]]:
    """Of a cover's first curve: the share of each premium that is net, and the net years."""
    tariff, standing = curve.tariff, Standing.of(curve.shape)
    model = model_of(tariff, standing, tariff.basis)
    weighted = _weighted(model, _pricing(tariff, standing, model))
    weighted = [(each, weight) for each, weight in weighted if each.kind is not Kind.COST]
    values = {True: 0.0, False: 0.0}
    for benefit, weight in weighted:
        values[benefit.kind is Kind.PREMIUM] += weight * model.value(benefit)
    net = values[False] / values[True] if values[True] else 1.0
    return net, years_of(model, weighted, 1 - net, 0.0)

"""The staff pension (Kinkelin 1932, chapter IV, problem 4).

A layer's `amount` is a part of the salary. Each rise is a new member, insured for the
rise alone, who owes the reserve that this part would hold had it been insured all along.
"""

from __future__ import annotations

from decimal import Decimal
from typing import NamedTuple

from engine.annuities import instalment_costs
from engine.basis import Basis, Life
from engine.calendar import Day, to_day, year_of
from engine.curves import Curve, Shape, Status, Year
from engine.dues import final_pension
from engine.events import Death, Open, SalaryIncrease, Takeover
from engine.figures import figures_of, read_clock
from engine.layers import LayerState, Line, Note
from engine.money import from_cents, round_cents, to_cents
from engine.payments import ALL_LAYERS
from engine.policy import Policy
from engine.products.base import Product, refuse_other_balances
from engine.records import Event
from engine.refusals import EventDoesNotFit, InvalidAmount, InvalidTariff, MissingField
from engine.sections import SEXES, Section
from engine.tariff import Tariff


class Terms(NamedTuple):
    contribution_rate: float
    last_contribution_age: int
    first_pension_age: int
    pension_rate: float | None
    balance_age: int
    flat_buy_in: float | None


class Member(NamedTuple):
    salary: int
    entry: LayerState  # every layer shares its curve and anniversary


def _years(
    tariff: Tariff, basis: Basis, life: Life, first_age: int, pension: float, contribution: float
) -> list[Year]:
    terms: Terms = tariff.terms
    loaded, mode = 1 + tariff.administration, tariff.payment_mode(1)
    years, following = [], 0.0
    for age in range(max(basis.steady_age(life), terms.first_pension_age), first_age - 1, -1):
        interest, mortality = basis.rate(life, age), basis.mortality(life, age)
        accrual = pension if age + 1 >= terms.first_pension_age else 0.0
        premium = contribution if age <= terms.last_contribution_age else 0.0
        dying = accrual * loaded * instalment_costs(mode, interest, mortality)[1]
        owed = following + accrual * loaded
        invested = ((1 - mortality) * owed + dying) / (1 + interest)
        reserve = invested - premium * (1 - tariff.acquisition)
        years.append(
            Year(
                Status.IN_PAYMENT if age >= terms.first_pension_age else Status.ACTIVE,
                reserve=reserve,
                reserve_end=following,
                pension=pension,
                accrual=accrual,
                premium=premium,
                interest=interest,
                earned=invested * interest,
                survivorship=mortality * owed - dying,
                loading=-premium * tariff.acquisition - accrual * tariff.administration,
                survival=1 - mortality,
            )
        )
        following = reserve
    return years[::-1]


def pension_rate(tariff: Tariff, sex: int) -> float:
    """The tariff's, or the one that leaves no reserve at the balance age."""
    terms: Terms = tariff.terms
    if terms.pension_rate is not None:
        return terms.pension_rate
    basis, age = tariff.basis, terms.balance_age
    life = basis.life(SEXES[sex], age, basis.base_year)
    pensions = _years(tariff, basis, life, age, 1.0, 0.0)[0].reserve
    if not pensions:
        raise InvalidTariff("nobody lives to that age", field="terms.first_pension_age")
    return -_years(tariff, basis, life, age, 0.0, terms.contribution_rate)[0].reserve / pensions


def _member(policy: Policy, origin: Day, salary: Decimal | None) -> Member:
    if salary is None:
        raise MissingField("a staff pension needs the salary", field="salary")
    tariff, sex = policy.tariff, policy.insured.sex
    age = policy.insured.age(origin, tariff)
    tariff.basis.require_age(sex, age)
    curve = tariff.curve(tariff.basis.life(sex, age, year_of(origin)))
    entry = LayerState(origin, curve, 0.0, 0, origin, age, age, origin, 1, None, ())
    return Member(to_cents(salary), entry)


def _insure(policy: Policy, day: Day, rise: int, flat: float | None) -> None:
    line = Line.ENTRY_DIFFERENCES if flat is None else Line.FLAT_BUY_IN_SHORTFALL
    note = ("Insured for a salary of {:money}", rise)
    state = policy.facts.entry._replace(since=day, amount=float(rise), line=line, note=note)
    figures = figures_of(state, day)
    needed = figures.deckungskapital + figures.accrued_pension
    if flat is None and needed >= 0:
        # The buy-in pays for the whole reserve, so nothing is left to account for.
        state = state._replace(line=None)
    name = policy.add_layer(None, state).name
    if flat is None:
        text = "deckungskapital + accrued pension = {:money} + {:money}"
        how = (text, figures.deckungskapital, figures.accrued_pension)
        policy.pay(day, name, "buy_in", needed, state.line, how)
    else:
        text = "flat {} x {:money}; the reserve needs {:money}"
        paid = policy.pay(day, name, "buy_in", rise * flat, line, (text, flat, rise, needed))
        policy.shortfalls[policy.place] = round_cents(needed) - paid
    policy.pay(day, name, "premium", figures.unearned_premium, state.line)


def _open(policy: Policy, event: Open, day: Day) -> None:
    policy.facts = _member(policy, day, event.salary)
    _insure(policy, day, policy.facts.salary, None)


def _raise_salary(policy: Policy, event: SalaryIncrease, day: Day) -> None:
    member: Member = policy.facts
    salary = to_cents(event.salary)
    if _is_retired(policy, day):
        raise EventDoesNotFit("the pension has started, so the salary cannot rise any more")
    if salary <= member.salary:
        cause = f"{event.salary:,} is not above the salary of {from_cents(member.salary):,}"
        raise InvalidAmount(cause, field="salary")
    _insure(policy, day, salary - member.salary, policy.tariff.terms.flat_buy_in)
    policy.facts = Member(salary, member.entry)


def _is_retired(policy: Policy, day: Day) -> bool:
    return bool(read_clock(policy.facts.entry, day).age >= policy.tariff.terms.first_pension_age)


def _die(policy: Policy, event: Death, day: Day) -> None:
    if event.person != "insured":
        raise EventDoesNotFit("this staff pension is on one life", field="person")
    last = sum(final_pension(layer.at(day), day) for layer in policy.layers.values())
    policy.pay(day, ALL_LAYERS, "pension", last, Line.RELEASE_BY_DEATH)
    policy.end_by_death(day)


def _take_over(policy: Policy, event: Takeover, day: Day) -> None:
    refuse_other_balances(event, "staff_pension", "salary")
    if policy.layers:
        raise EventDoesNotFit("a staff pension is taken over once, by the event that opens it")
    origin = to_day(event.anniversary)
    member = policy.facts = _member(policy, origin, event.salary)
    note = ("Taken over with a salary of {:money}", member.salary)
    state = member.entry._replace(
        since=day, amount=float(member.salary), line=Line.TAKEOVERS, note=note
    )
    policy.add_layer(event.layer, state, named_after=origin)


class StaffPension(Product):
    name = "staff_pension"
    unit = "salary"
    pools_payments = True
    handlers = {  # noqa: RUF012 - read only
        Open: _open,
        SalaryIncrease: _raise_salary,
        Death: _die,
        Takeover: _take_over,
    }

    def read_terms(self, terms: Section, basis: Basis) -> Terms:
        contribution = terms.number("contribution_rate", 0, 1)
        last_contribution_age = terms.whole("last_contribution_age", 0, 149)
        first_pension_age = terms.whole("first_pension_age", last_contribution_age + 1, 150)
        if terms.has("pension_rate") == terms.has("balance_age"):
            terms.refuse("pension_rate", "give either pension_rate or balance_age")
        youngest = max(basis.first_age(0), basis.first_age(1))
        actuarial = terms.raw("buy_in", "actuarial") == "actuarial"
        return Terms(
            contribution,
            last_contribution_age,
            first_pension_age,
            terms.number("pension_rate", 0, 10) if terms.has("pension_rate") else None,
            terms.whole("balance_age", youngest, last_contribution_age)
            if terms.has("balance_age")
            else 0,
            None if actuarial else terms.number("buy_in", 0, 100),
        )

    def check(self, tariff: Tariff) -> None:
        for sex in (0, 1):
            pension_rate(tariff, sex)

    def years(
        self, tariff: Tariff, shape: Shape, basis: Basis, life: Life
    ) -> tuple[int, list[Year]]:
        first_age = max(basis.first_age(life.sex), life.entry_age, life.selected_age)
        rates = pension_rate(tariff, life.sex), tariff.terms.contribution_rate
        return first_age, _years(tariff, basis, life, first_age, *rates)

    def describe(self, curve: Curve, age: int) -> list[Note]:
        year = curve.at(age)
        text = "U({}) = value of pensions less contributions, per unit of salary = {:factor}"
        return [(text, age, year.reserve), (text, age + 1, year.reserve_end)]

    def fitting(self, policy: Policy, day: Day) -> list[type[Event]]:
        retired = day >= policy.opened and _is_retired(policy, day)
        fitting = super().fitting(policy, day)
        return [kind for kind in fitting if not (retired and kind is SalaryIncrease)]

"""A member of a staff pension, and the states that the member's layers are in."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache

from engine.basis.sections import SEXES
from engine.calendar import Day, add_months, age_on, to_date, whole_years
from engine.policy.curves import Curve
from engine.policy.layers import Layer, LayerState, Line, Note, new_state
from engine.policy.policy import Policy
from engine.policy.tariff import Tariff
from engine.products.cover.contracts import Aged, require_partner_age
from engine.products.plans.product import NO_PARTNER, PAID_UP, Contract, Standing
from engine.products.plans.steps import caught_up, foresee_end, running
from engine.products.staff_pension.plan import Drawn, StaffTerms
from engine.refusals import AgeOutOfRange
from engine.states.benefits import ENDLESS
from engine.states.changes import Change


@dataclass(slots=True)
class Member:
    entry: LayerState  # of a salary of 1 with contributions; every layer has its anniversary
    salary: int = 0  # on which contributions are due
    vested: float = 0.0  # the paid-up salary
    children: tuple[Day, ...] = ()  # their births
    contributions: int = 0  # what the member paid before a takeover
    left: Day | None = None
    drawn: Drawn | None = None  # then `vested` is that pension


class Part(StrEnum):
    """A layer's `terms` are a part of the salary, or else the birth of the child it insures."""

    PAYING = "paying"
    VESTED = "paid up"


PAYING, VESTED = Part.PAYING, Part.VESTED  # a member of an enumeration is slow to look up
StaffPolicy = Policy[Member, Part | Day, StaffTerms]


def contract_at(terms: StaffTerms, age: int, drawn: Drawn | None) -> Contract:
    if drawn:
        return Contract(age, 0, drawn.number, PAID_UP, terms.pension_frequency)
    frequency = terms.contribution_frequency
    return Contract(age, 0, 0, ENDLESS, terms.pension_frequency, premium_frequency=frequency)


def entry_state(
    policy: StaffPolicy, origin: Day, day: Day, drawn: Drawn | None = None
) -> LayerState:
    """A salary of 1 from the day on, with the partner and in the state that the member has."""
    tariff, insured, partner = policy.tariff, policy.insured, policy.partner
    start = add_months(origin, 0)
    age, second, births = insured.age(start, tariff), None, [insured.birth]
    _require_age(tariff, insured.sex, age)
    if partner is not None and tariff.terms.has_partners:
        second = partner.sex, age_on(partner.birth, start, tariff.age_rule)
        require_partner_age(tariff, (partner.sex, second[1] + whole_years(origin, day)))
        births.append(partner.birth)
    year = tariff.basis.start_year(start, tariff.age_rule, *births)
    curve = _entry_curve(tariff, (insured.sex, age), second, year, drawn)
    frequency = tariff.terms.pension_frequency
    return new_state(
        (day, curve, 1.0, 0, origin, age, curve.first_age, origin, frequency, None, ())
    )


@lru_cache(maxsize=1 << 16)
def _require_age(tariff: Tariff, sex: str, age: int) -> None:
    tariff.basis.require_age(sex, age)


@lru_cache(maxsize=1 << 16)
def _entry_curve(
    tariff: Tariff[StaffTerms], insured: Aged, partner: Aged | None, year: int, drawn: Drawn | None
) -> Curve:
    contract = contract_at(tariff.terms, insured[1], drawn)
    if partner:
        contract = contract._replace(partner_sex=SEXES.index(partner[0]), partner_age=partner[1])
    return Standing(tariff.basis.life(*insured, year), contract, contract.start).curve(tariff)


def state_of(
    policy: StaffPolicy,
    part: Part | Day,
    day: Day,
    salary: float = 1.0,
    line: Line | None = None,
    note: Note = (),
) -> LayerState:
    """A layer of that kind from the day on."""
    _, curve, _, _, origin, age, base_age, _, frequency, _, _ = policy.details.entry
    if part is not PAYING:
        curve = _paid_up_curve(policy, curve, part)
    state = new_state((day, curve, salary, 0, origin, age, base_age, origin, frequency, line, note))
    if not policy.changes:
        return state
    # A partner who has died is in no contract any more.
    return caught_up(state, (each for each in policy.changes if each[1] != Change.PARTNER_DEATH))


def _paid_up_curve(policy: StaffPolicy, paying: Curve, part: Part | Day) -> Curve:
    life, contract, _ = Standing.of(paying.shape)
    contract = contract._replace(premium_term=PAID_UP, premium_frequency=1)
    if isinstance(part, Day):
        contract = contract._replace(term=_orphan_years(policy, part))
        if not policy.tariff.terms.one_orphan_pension:
            contract = contract._replace(partner_sex=NO_PARTNER, partner_age=0)
    return Standing(life, contract, contract.start).curve(policy.tariff)


def _orphan_years(policy: StaffPolicy, birth: Day) -> int:
    """The years from entry to the last anniversary on which the child would be paid."""
    return policy.tariff.terms.orphan_end_age - age_on(birth, policy.details.entry.start, "last")


def is_dependent(policy: StaffPolicy, birth: Day, day: Day) -> bool:
    return _orphan_years(policy, birth) > whole_years(policy.details.entry.origin, day)


def require_dependent(policy: StaffPolicy, birth: Day, day: Day) -> None:
    if not is_dependent(policy, birth, day):
        age = policy.tariff.terms.orphan_end_age
        cause = f"an orphan's pension ends at {age}, and the child is older on the next due date"
        raise AgeOutOfRange(cause, field="child_birth_date")


def insured_children(policy: StaffPolicy, day: Day) -> list[Day]:
    """The births of those with a layer: all who are young enough, or a family's youngest."""
    births = sorted(birth for birth in policy.details.children if is_dependent(policy, birth, day))
    return births[-1:] if policy.tariff.terms.one_orphan_pension else births


def salary_layers(policy: StaffPolicy, day: Day) -> list[tuple[Layer[Part | Day], LayerState]]:
    return [held for held in running(policy, day) if type(held[0].terms) is Part]


def renew_children(policy: StaffPolicy, day: Day, line: Line | None, note: Note) -> None:
    """Give each insured child one layer, for all of the salary that is insured."""
    wanted = insured_children(policy, day)
    salary = policy.details.salary + policy.details.vested

    for layer, before in running(policy, day):
        if not isinstance(layer.terms, Day):
            continue
        if layer.terms not in wanted:
            layer.end(day, line, note)
            continue
        wanted.remove(layer.terms)
        state = state_of(policy, layer.terms, day, salary, line, note)
        if (state.curve, state.amount) != (before.curve, before.amount):
            layer.change(state)
            foresee_end(layer)
    for birth in wanted:
        name = f"child {to_date(birth)}"
        name = policy.free_name(name + "/") if name in policy.layers else name
        foresee_end(policy.add_layer(name, state_of(policy, birth, day, salary, line, note), birth))

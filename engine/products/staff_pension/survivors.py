"""A widow or an orphan who is taken over without the dead member, as the policy's insured.

The layer is the one that the member's death would have left: a widow is valued as the partner,
and an orphan is certain to live.
"""

from __future__ import annotations

from engine.basis.sections import SEXES
from engine.calendar import Day, add_months, age_on, whole_years
from engine.events import Death
from engine.events.records import Event
from engine.policy.dues import final_pension
from engine.policy.layers import LayerState, Line
from engine.policy.payments import ALL_LAYERS
from engine.products.plans.product import Standing
from engine.products.plans.steps import running, undergo
from engine.products.staff_pension.member import StaffPolicy, contract_at
from engine.products.staff_pension.plan import Drawn, Pension
from engine.refusals import AgeOutOfRange, EventDoesNotFit
from engine.states.benefits import Position
from engine.states.changes import ALONE, IS_DEAD, Change

_DIED = ("The survivor died",)


def survivor_state(policy: StaffPolicy, origin: Day, day: Day, drawn: Drawn) -> LayerState:
    """A pension of 1 from the day on."""
    tariff, basis, (birth, sex) = policy.tariff, policy.tariff.basis, policy.insured
    start = add_months(origin, 0)
    year = basis.start_year(start, tariff.age_rule, birth, birth)
    if drawn.kind is Pension.WIDOW:
        age = valued_age = policy.insured.age(start, tariff)
        basis.require_age(sex, age)
        contract = contract_at(tariff.terms, age, drawn)
        contract = contract._replace(partner_sex=SEXES.index(sex), partner_age=age)
        position = Position(IS_DEAD)
    else:
        # A child may be born after the pension's start, and be younger than the table.
        age, end = age_on(birth, start, "last"), tariff.terms.orphan_end_age
        if age + whole_years(origin, day) >= end:
            cause = f"an orphan's pension ends at {end}, and the child's has run out"
            raise AgeOutOfRange(cause, field="birth_date")
        contract = contract_at(tariff.terms, age, drawn)._replace(term=end - age)
        valued_age, position = basis.first_age(SEXES.index(sex)), Position(IS_DEAD + ALONE)
    curve = Standing(basis.life(sex, valued_age, year), contract, position).curve(tariff)
    return LayerState(day, curve, 1.0, 0, origin, age, age, origin, contract.frequency, None, ())


def apply_to_survivor(policy: StaffPolicy, event: Event, day: Day) -> None:
    if type(event) is not Death:
        cause = f"this is a survivor's pension, which takes no {event.kind}; a death ends it"
        raise EventDoesNotFit(cause, field="event")
    if event.person != "insured" or event.child_birth_date:
        cause = "the survivor is this policy's insured, and its only life; name no other"
        raise EventDoesNotFit(cause, field="person")
    held = running(policy, day)
    if policy.details.drawn == Drawn(Pension.WIDOW):
        for layer in undergo(policy, Change.PARTNER_DEATH, day):
            layer.states[-1] = layer.states[-1]._replace(note=_DIED)
        policy.changes.pop()
    else:
        last = sum(final_pension(state, day) for _, state in held)
        policy.pay(day, ALL_LAYERS, "pension", last, Line.RELEASE_BY_DEATH, _DIED)
    policy.end_by_death(day)

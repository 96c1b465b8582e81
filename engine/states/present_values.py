"""Schaertlin's present values (1906), each of 1, by whether the insured is active or disabled."""

from __future__ import annotations

from typing import NamedTuple

from engine.basis.annuities import PaymentMode
from engine.basis.portable import logarithm
from engine.refusals import EventDoesNotFit
from engine.states.benefits import ENDLESS, LEVEL, Benefit, Kind, Plan, Position, pension, sum_on
from engine.states.chances import Lives
from engine.states.changes import (
    ACTIVE,
    ALIVE,
    ALONE,
    ANY,
    ANY_STEP,
    DEAD,
    DEATH,
    DISABLED,
    DISABLEMENT,
    IS_ACTIVE,
    IS_DISABLED,
    PARTNER_ALIVE,
    PARTNER_DEAD,
    PARTNER_DEATH,
    Change,
    States,
    Steps,
    steps,
)
from engine.states.recursion import Model
from engine.states.timing import CONTINUOUS


class Value(NamedTuple):
    name: str
    section: int  # of the paper
    benefit: Benefit
    via: Steps = ANY_STEP  # the change that must come first
    couple_serves: bool = False  # the partner's death counts as such a change too


def _dies(states: States) -> Benefit:
    return sum_on(steps(Change.DEATH, states))


def _partner_dies(states: States) -> Benefit:
    return sum_on(steps(Change.PARTNER_DEATH, states))


def _first_death(states: States) -> Benefit:
    return sum_on(_dies(states & PARTNER_ALIVE).steps | _partner_dies(states).steps)


_WIDOW, _WIDOWER = DEAD & PARTNER_ALIVE, ALIVE & PARTNER_DEAD

# A name with one of these words needs a basis with disability, and an active insured.
_BY_CONDITION = ("active", "disabled", "disablement")
ONE_LIFE = (
    Value("annuity", 6, pension(ALIVE)),
    Value("annuity_while_active", 6, pension(ACTIVE)),
    Value("annuity_while_disabled", 6, pension(DISABLED)),
    Value("sum_on_death", 10, _dies(ALIVE)),
    Value("sum_on_death_while_active", 10, _dies(ACTIVE)),
    Value("sum_on_death_while_disabled", 10, _dies(DISABLED)),
    Value("sum_on_disablement", 10, sum_on(DISABLEMENT)),
)
TWO_LIVES = (
    Value("joint_annuity", 17, pension(ALIVE & PARTNER_ALIVE)),
    Value("joint_annuity_while_active", 17, pension(ACTIVE & PARTNER_ALIVE)),
    Value("joint_annuity_while_disabled", 17, pension(DISABLED & PARTNER_ALIVE)),
    Value("last_survivor_annuity", 17, pension(ALIVE | PARTNER_ALIVE)),
    Value("sum_on_first_death", 21, _first_death(ALIVE)),
    Value("sum_on_first_death_while_active", 21, _first_death(ACTIVE)),
    Value("sum_on_first_death_while_disabled", 21, _first_death(DISABLED)),
    Value("sum_on_disablement_with_partner", 21, sum_on(steps(Change.DISABLEMENT, PARTNER_ALIVE))),
    Value("sum_if_insured_dies_first", 25, _dies(PARTNER_ALIVE)),
    Value("sum_if_insured_dies_first_while_active", 25, _dies(ACTIVE & PARTNER_ALIVE)),
    Value("sum_if_insured_dies_first_while_disabled", 25, _dies(DISABLED & PARTNER_ALIVE)),
    Value("sum_if_insured_dies_second", 25, _dies(PARTNER_DEAD)),
    Value("sum_if_insured_dies_second_while_active", 25, _dies(ACTIVE & PARTNER_DEAD)),
    Value(
        "sum_if_insured_dies_second_disabled_as_widower",
        25,
        _dies(DISABLED & PARTNER_DEAD),
        PARTNER_DEATH,
        True,
    ),
    Value("sum_if_insured_dies_second_disabled_before", 25, _dies(PARTNER_DEAD), DISABLEMENT, True),
    Value("sum_if_partner_dies_first", 25, _partner_dies(ALIVE)),
    Value("sum_if_partner_dies_first_while_active", 25, _partner_dies(ACTIVE)),
    Value("sum_if_partner_dies_first_while_disabled", 25, _partner_dies(DISABLED)),
    Value("sum_if_partner_dies_second", 25, _partner_dies(DEAD)),
    Value("sum_if_partner_dies_second_after_active_death", 25, _partner_dies(DEAD), DEATH),
    Value("sum_if_partner_dies_second_after_disabled_death", 25, _partner_dies(DEAD), DISABLEMENT),
    Value("widow_pension", 26, pension(_WIDOW)),
    Value("widow_pension_after_active_death", 26, pension(_WIDOW), DEATH),
    Value("widow_pension_after_disabled_death", 26, pension(_WIDOW), DISABLEMENT),
    Value("partner_pension_from_disablement", 26, pension(PARTNER_ALIVE - ACTIVE), DISABLEMENT),
    Value("widower_pension", 26, pension(_WIDOWER), couple_serves=True),
    Value("widower_pension_while_active", 26, pension(ACTIVE & PARTNER_DEAD), couple_serves=True),
    Value(
        "widower_pension_disabled_as_widower",
        26,
        pension(DISABLED & PARTNER_DEAD),
        PARTNER_DEATH,
        True,
    ),
    Value("widower_pension_disabled_before", 26, pension(_WIDOWER), DISABLEMENT, True),
)


class Conditions(NamedTuple):
    """What all the values of one call have in common."""

    mode: PaymentMode = PaymentMode()
    sums_due: str = "year_end"
    disabled: bool = False  # the insured, at the start
    deferral: int = 0
    term: int | None = None
    scale: tuple[float, ...] = LEVEL  # by completed years of service
    from_the_day: bool = False  # a pension that a change starts counts its due dates from that day


def present_values(lives: Lives, conditions: Conditions) -> list[tuple[Value, float]]:
    """Each value that the lives and the basis allow."""
    lives = lives.with_pension_after(conditions.deferral)
    splits = lives.basis.incidence is not None and not conditions.disabled
    if conditions.disabled and lives.basis.incidence is None:
        raise EventDoesNotFit("the basis has no incidence table", field="disabled")
    return [
        (value, _present_value(lives, value, conditions))
        for value in (*ONE_LIFE, *(TWO_LIVES if lives.partner else ()))
        if splits or not any(word in value.name for word in _BY_CONDITION)
    ]


def _present_value(lives: Lives, value: Value, conditions: Conditions) -> float:
    first, term = conditions.deferral, conditions.term
    benefit = value.benefit._replace(
        first=first, until=first + term if term else ENDLESS, scale=conditions.scale, via=value.via
    )
    state = (IS_DISABLED if conditions.disabled else IS_ACTIVE) + (0 if lives.partner else ALONE)
    serving = DISABLED if conditions.disabled else ACTIVE
    serving &= PARTNER_ALIVE if value.couple_serves else ANY

    def worth(paid: Benefit, mode: PaymentMode, sums_due: str) -> float:
        plan = Plan((paid,), serving, sums_due=sums_due)
        model = Model(plan, lives, mode, Position(state))
        return model.value(model.benefits[0]) if model.benefits else 0.0

    m = conditions.mode.frequency
    is_started = benefit.kind is Kind.PENSION and state not in benefit.states
    if not (conditions.from_the_day and is_started and m):
        return worth(benefit, conditions.mode, conditions.sums_due)
    if len(lives.basis.interest) > 1 or first or term:
        cause = "it needs one interest rate, and neither a term nor a deferral"
        raise EventDoesNotFit(cause, field="from_the_day")
    # Equations 61, 117 and 164 to 168: such a pension is complete, and follows from the continuous.
    force = logarithm(1 + lives.basis.interest[0])
    continuous = conditions.mode._replace(frequency=CONTINUOUS)
    starts = frozenset(
        (a, b) for a, b in ANY_STEP if a not in benefit.states and b in benefit.states
    )
    start = benefit._replace(kind=Kind.SUM, states=ANY, steps=starts)
    paid = (1 - force / (2 * m)) * worth(benefit, continuous, "at_once")
    return paid + force / (12 * m * m) * worth(start, continuous, "at_once")

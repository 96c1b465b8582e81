"""The takeover of a staff pension: a member by the salary, or a pension by its amount."""

from __future__ import annotations

from decimal import Decimal

from engine.basis.sections import SEXES
from engine.calendar import Day, add_months, to_day, whole_months, whole_years
from engine.events import PENSION_KINDS, Takeover
from engine.money import to_cents
from engine.policy.layers import Line
from engine.products.base import refuse_other_balances
from engine.products.plans.steps import TAKEOVER_DATES, foresee_end, take_over_history
from engine.products.staff_pension.family import enrol_child, wind_down
from engine.products.staff_pension.member import (
    PAYING,
    VESTED,
    Member,
    StaffPolicy,
    entry_state,
    renew_children,
    state_of,
)
from engine.products.staff_pension.plan import Drawn, Pension, own_rate
from engine.products.staff_pension.survivors import survivor_state
from engine.refusals import EventDoesNotFit, InvalidAmount, InvalidDate, MissingField, choices
from engine.states.changes import Change
from engine.status import Status

_FREQUENCIES = {"frequency": "pension_frequency", "premium_frequency": "contribution_frequency"}
_OF_A_SALARY = ("salary", "paid_up", "contributions", "child_birth_date", *TAKEOVER_DATES)
_OF_A_PENSION = ("pension", "pension_kind", "first_payment")
_OF_A_FAMILY = ("child_birth_date", "partner_died_on")


def salary_of(given: Decimal | None) -> int:
    if given is None:
        raise MissingField("a staff pension needs the salary", field="salary")
    return to_cents(given)


def take_over(policy: StaffPolicy, event: Takeover, day: Day) -> None:
    """The first row opens the policy. Further rows bring a paid-up salary or a child."""
    for field, key in _FREQUENCIES.items():
        if (given := getattr(event, field)) not in (1, own := getattr(policy.tariff.terms, key)):
            cause = f"it is {given}, but {policy.tariff.name} has {key} = {own}"
            raise EventDoesNotFit(cause, field=field)
    origin, member = _origin(policy, event, day), policy.details
    if member and (day != policy.opened or origin != member.entry.origin):
        cause = "a staff pension is taken over on one day, and all its rows have one anniversary"
        raise EventDoesNotFit(cause)
    if event.pension or event.pension_kind or (member and member.drawn):
        _take_pension(policy, event, origin, day)
    else:
        _take_salary(policy, event, origin, day)
    if event.child_birth_date:
        enrol_child(policy, to_day(event.child_birth_date), day)
    renew_children(policy, day, Line.TAKEOVERS, ("Taken over",))
    wind_down(policy, day)


def _origin(policy: StaffPolicy, event: Takeover, day: Day) -> Day:
    """From which due dates count. The first payment must be one of them."""
    origin = policy.tariff.origin(to_day(event.start))
    if not (event.pension_kind and event.first_payment):
        return origin
    first, step = to_day(event.first_payment), 12 // policy.tariff.terms.pension_frequency
    if not event.anniversary and first > day:
        origin -= 12 << 5  # a year before, even where that is no date, so that it recurs
    months = whole_months(origin, first)
    if months < 0 or months % step or add_months(origin, months) != first:
        cause = (
            f"{event.first_payment} is no due date of the anniversary {event.anniversary}; "
            "without an anniversary, due dates count from the first payment"
        )
        raise InvalidDate(cause, field="first_payment")
    if first > day and add_months(origin, months - step) > day:
        cause = (
            f"{event.first_payment} is later than the next due date, so the pension is not yet "
            "in payment; take it over nearer that day, or by the salary"
        )
        raise InvalidDate(cause, field="first_payment")
    return origin


def _take_salary(policy: StaffPolicy, event: Takeover, origin: Day, day: Day) -> None:
    refuse_other_balances(event, "staff_pension", *_OF_A_SALARY, *_FREQUENCIES)
    is_first = policy.details is None
    if event.disabled_on and policy.tariff.basis.incidence is None:
        raise EventDoesNotFit(f"{policy.tariff.name} has no incidence table", field="disabled_on")
    take_over_history(policy, event, day)
    if is_first:
        if event.partner_died_on:
            policy.partner = None
        if event.contributions is None and policy.tariff.terms.pays_contributions_on_exit:
            raise MissingField("this tariff's exit settlement needs it", field="contributions")
        policy.details = Member(entry_state(policy, origin, day))
    member = policy.details
    member.contributions += to_cents(event.contributions or Decimal(0))
    if is_first or event.salary or not event.child_birth_date:
        salary, part = salary_of(event.salary), VESTED if event.paid_up else PAYING
        if part is PAYING and member.salary:
            raise EventDoesNotFit("the salary has been taken over; only a paid-up one can follow")
        note = ("Taken over with a salary of {:money}", salary)
        state = state_of(policy, part, day, float(salary), Line.TAKEOVERS, note)
        policy.add_layer(event.layer, state, part, named_after=state.start)
        if event.paid_up:
            member.vested += salary
        else:
            member.salary = salary


def _take_pension(policy: StaffPolicy, event: Takeover, origin: Day, day: Day) -> None:
    if policy.details:
        if event.pension or not (policy.details.drawn and event.child_birth_date):
            cause = "a policy has one pension in payment; its further rows bring only a child"
            raise EventDoesNotFit(cause, field="pension")
        _refuse_others(event, *_OF_A_FAMILY, "disabled_on")
        take_over_history(policy, event, day)
        return
    if event.pension_kind is None:
        cause = f"a pension in payment needs its kind; {choices('', PENSION_KINDS)}"
        raise MissingField(cause, field="pension_kind")
    if event.pension is None:
        raise MissingField("a pension in payment needs its yearly amount", field="pension")
    if not event.pension:
        raise InvalidAmount("a pension in payment is above 0", field="pension")
    cents, drawn = to_cents(event.pension), Drawn(Pension[event.pension_kind.upper()])
    note = (f"Taken over with a yearly pension of {{:money}} ({event.pension_kind})", cents)
    if drawn.is_survivors:
        _refuse_others(event)
        if policy.partner:
            cause = "the survivor is this policy's insured, and its only life; name no other"
            raise EventDoesNotFit(cause, field="partner_birth_date")
        policy.details = Member(survivor_state(policy, origin, day, drawn), drawn=drawn)
        policy.set_empty_status(day, Status.ENDED)
        state = policy.details.entry._replace(amount=float(cents), line=Line.TAKEOVERS, note=note)
    else:
        drawn = _of_member(policy, event, origin, day, drawn.kind)
        policy.details = Member(entry_state(policy, origin, day, drawn), drawn=drawn)
        state = state_of(policy, VESTED, day, float(cents), Line.TAKEOVERS, note)
    policy.details.vested = cents
    foresee_end(policy.add_layer(event.layer, state, VESTED, named_after=to_day(event.start)))


def _refuse_others(event: Takeover, *own: str) -> None:
    whose = f"staff_pension by its {event.pension_kind or 'yearly'} pension"
    refuse_other_balances(event, whose, *_OF_A_PENSION, *_FREQUENCIES, *own)


def _of_member(policy: StaffPolicy, event: Takeover, origin: Day, day: Day, kind: Pension) -> Drawn:
    """Enter what has befallen a pensioner's family, and say which pension is drawn by now."""
    tariff, terms, is_disabled = policy.tariff, policy.tariff.terms, kind is Pension.DISABILITY
    _refuse_others(event, *_OF_A_FAMILY, "disabled_on")
    take_over_history(policy, event, day)
    if event.partner_died_on:
        policy.partner = None
    if is_disabled and not event.disabled_on:
        policy.changes.insert(0, (add_months(origin, 0), Change.DISABLEMENT))
    if tariff.basis.incidence is None and policy.day_of(Change.DISABLEMENT):
        cause = f"{tariff.name} has no incidence table, so no disability; a pension for life can be"
        raise EventDoesNotFit(f"{cause} taken over as old_age", field="pension_kind")

    age, years = policy.insured.age(add_months(origin, 0), tariff), whole_years(origin, day)
    if age + years >= terms.first_pension_age:
        kind = Pension.OLD_AGE
    follows = terms.widow_pension_rate, terms.orphan_pension_rate, terms.death_benefit_rate
    needs_rate = tariff.costs.yearly_of_amount or any(scale[-1] for scale in follows)
    if needs_rate and not own_rate(tariff, SEXES.index(policy.insured.sex), kind):
        cause = f"{tariff.name} insures no such pension, from which other benefits could follow"
        raise EventDoesNotFit(cause, field="pension_kind")
    if kind is Pension.DISABILITY:
        return Drawn(kind)
    if event.first_payment and not is_disabled:
        return Drawn(
            kind, max(whole_years(origin, to_day(event.first_payment) - (not terms.advance)), 0)
        )
    retired = age if terms.retirement_age is None else terms.retirement_age
    return Drawn(kind, min(max(retired - age, 0), years))

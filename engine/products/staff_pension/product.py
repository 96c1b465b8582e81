"""The staff pension (Kinkelin 1932, chapter IV, problem 4), with all that a fund may add.

A layer's `amount` is a part of the salary. Each rise is a new member, insured for the
rise alone, who owes the reserve that this part would hold had it been insured all along.
"""

from __future__ import annotations

from decimal import Decimal

from engine.calendar import Day, to_date, to_day, whole_years
from engine.events import (
    Child,
    Death,
    Disability,
    Open,
    PaidUp,
    Partner,
    Salary,
    SalaryDecrease,
    SalaryIncrease,
    Surrender,
    Takeover,
)
from engine.events.records import Event
from engine.money import from_cents, round_cents, to_cents
from engine.policy.formulas import figures_of, read_clock
from engine.policy.layers import INCOMING, Line
from engine.policy.payments import ALL_LAYERS, payments
from engine.policy.tariff import Tariff
from engine.products.base import Product, refuse_other_balances
from engine.products.plans.product import StateProduct
from engine.products.plans.steps import (
    TAKEOVER_DATES,
    require_able,
    require_alive,
    running,
    take_over_history,
    undergo,
)
from engine.products.staff_pension.family import (
    add_child,
    die,
    enrol_child,
    name_partner,
    wind_down,
)
from engine.products.staff_pension.member import (
    PAYING,
    VESTED,
    Member,
    StaffPolicy,
    entry_state,
    insured_children,
    renew_children,
    salary_layers,
    state_of,
)
from engine.products.staff_pension.plan import StaffTerms, balanced_rates, plan, read_terms
from engine.refusals import EventDoesNotFit, InvalidAmount, MissingField
from engine.states.changes import Change
from engine.status import Status


def _salary(given: Decimal | None) -> int:
    if given is None:
        raise MissingField("a staff pension needs the salary", field="salary")
    return to_cents(given)


def _orphans_value(policy: StaffPolicy, day: Day) -> float:
    """The reserve of the children's pensions on a salary of 1."""
    value = 0.0
    for birth in insured_children(policy, day):
        value += figures_of(state_of(policy, birth, day), day).life_reserve
    return value


def _insure(policy: StaffPolicy, day: Day, rise: int, flat: float | None) -> None:
    member = policy.details
    note = ("Insured for a salary of {:money}", rise)
    line = None if flat is None else Line.FLAT_BUY_IN_SHORTFALL
    state = state_of(policy, PAYING, day, float(rise), line, note)
    figures = figures_of(state, day)
    reserve = figures.deckungskapital
    if member.children:
        reserve += rise * _orphans_value(policy, day)
    needed = reserve + figures.accrued_pension
    if flat is None and needed < 0:
        # No buy-in is negative, so this part of the reserve is paid for by nobody.
        line = Line.ENTRY_DIFFERENCES
        state = state._replace(line=line)
    name = policy.add_layer(None, state, PAYING).name
    member.salary += rise
    if member.children:
        renew_children(policy, day, line, ("The salary rose by {:money}", rise))
    if flat is None:
        text = "deckungskapital + accrued pension = {:money} + {:money}"
        policy.pay(day, name, "buy_in", needed, line, (text, reserve, figures.accrued_pension))
    else:
        text = "flat {} x {:money}; the reserve needs {:money}"
        paid = policy.pay(day, name, "buy_in", rise * flat, line, (text, flat, rise, needed))
        policy.shortfalls[policy.place] = round_cents(needed) - paid
    policy.pay(day, name, "premium", figures.unearned_premium, line)


def _open(policy: StaffPolicy, event: Open, day: Day) -> None:
    salary = _salary(event.salary)
    policy.details = Member(entry_state(policy, day, day))
    _insure(policy, day, salary, None)


def _is_retired(policy: StaffPolicy, day: Day) -> bool:
    entry, terms = policy.details.entry, policy.tariff.terms
    return entry.entry_age + whole_years(entry.origin, day) >= terms.first_pension_age


def _require_in_service(policy: StaffPolicy, day: Day, what: str) -> None:
    if policy.changes:
        require_able(policy, f", so {what}")
    if _is_retired(policy, day):
        raise EventDoesNotFit(f"the pension has started, so {what}")


def _raise_salary(policy: StaffPolicy, event: Salary | SalaryIncrease, day: Day) -> None:
    _require_in_service(policy, day, "the salary cannot rise any more")
    old, salary = policy.details.salary, to_cents(event.salary)
    if salary <= old:
        cause = f"{event.salary:,} is not above the salary of {from_cents(old):,}"
        raise InvalidAmount(cause, field="salary")
    _insure(policy, day, salary - old, policy.tariff.terms.flat_buy_in)


def _lower_salary(policy: StaffPolicy, event: Salary | SalaryDecrease, day: Day) -> None:
    _require_in_service(policy, day, "the salary cannot fall any more")
    old, salary = policy.details.salary, to_cents(event.salary)
    if salary >= old:
        cause = f"{event.salary:,} is not below the salary of {from_cents(old):,}"
        raise InvalidAmount(cause, field="salary")
    _vest(policy, day, old - salary)


def _state_salary(policy: StaffPolicy, event: Salary, day: Day) -> None:
    rise = to_cents(event.salary) - policy.details.salary
    if rise > 0:
        _raise_salary(policy, event, day)
    elif rise < 0:
        _lower_salary(policy, event, day)
    else:
        require_alive(policy)
        policy.without_effect += (policy.place,)


def _make_paid_up(policy: StaffPolicy, event: PaidUp, day: Day) -> None:
    _require_whole(event)
    _require_in_service(policy, day, "there are no contributions to stop")
    if not policy.details.salary:
        raise EventDoesNotFit("the whole salary is paid up already")
    _vest(policy, day, policy.details.salary)


def _vest(policy: StaffPolicy, day: Day, lost: int) -> None:
    """Take the salary off the newest layers, and let its reserve buy a paid-up one."""
    orphans, paid_up = _orphans_value(policy, day), state_of(policy, VESTED, day)
    reserve = lost * (figures_of(state_of(policy, PAYING, day), day).life_reserve + orphans)
    price = figures_of(paid_up, day).life_reserve + orphans
    bought = reserve / price if reserve > 0 and price > 0 else 0.0
    line = None if bought else Line.RELEASE_BY_EXIT
    note, left = ("Contributions stop on a salary of {:money}", lost), float(lost)
    for layer, state in reversed(salary_layers(policy, day)):
        if layer.terms is PAYING and (taken := min(left, state.amount)):
            left -= taken
            layer.change(
                state._replace(since=day, amount=state.amount - taken, line=line, note=note)
            )
    if bought:
        how = ("Paid up: total reserve / value of 1 = {:money} / {:factor}", reserve, price)
        policy.add_layer(None, paid_up._replace(amount=bought, note=how), VESTED)
    policy.details.salary -= lost
    policy.details.vested += bought
    renew_children(policy, day, line, note)


def _require_whole(event: PaidUp | Surrender) -> None:
    if event.layer is not None:
        cause = f"a {event.kind} of a staff pension takes every layer; see salary_decrease"
        raise EventDoesNotFit(cause, field="layer")


def _draws_pension(policy: StaffPolicy, day: Day) -> bool:
    states = (state for _, state in running(policy, day))
    return any(s.curve.at(read_clock(s, day).age).status is Status.IN_PAYMENT for s in states)


def _leave(policy: StaffPolicy, event: Surrender, day: Day) -> None:
    _require_whole(event)
    require_alive(policy)
    if _draws_pension(policy, day):
        raise EventDoesNotFit("a life pension is in payment, so it cannot be surrendered")
    terms, member = policy.tariff.terms, policy.details
    value, text = 0.0, "total reserve"
    if terms.pays_contributions_on_exit:
        paid = sum(p.cents for p in payments(policy, policy.opened, day) if p.kind in INCOMING)
        value, text = member.contributions + paid * terms.member_share, "the member's contributions"
    else:
        for _, state in running(policy, day):
            value += figures_of(state, day).life_reserve
    kept = 1 - terms.surrender_charge
    note = (f"Exit: {text} (1 - charge) = {{:money}} x {{:factor}}", value, kept)
    for layer in policy.layers.values():
        layer.end(day, Line.RELEASE_BY_EXIT, note)
    policy.pay(day, ALL_LAYERS, "surrender", value * kept, Line.RELEASE_BY_EXIT, note)
    policy.set_empty_status(day, Status.ENDED)
    member.left = day


def _disable(policy: StaffPolicy, event: Disability, day: Day) -> None:
    if policy.tariff.basis.incidence is None:
        raise EventDoesNotFit(f"{policy.tariff.name} has no incidence table, so no disability")
    _require_in_service(policy, day, "a disablement changes nothing")
    undergo(policy, Change.DISABLEMENT, day)
    wind_down(policy, day)


def _take_over(policy: StaffPolicy, event: Takeover, day: Day) -> None:
    """The first row opens the policy. Further rows bring a paid-up salary or a child."""
    own = ("salary", "paid_up", "contributions", "child_birth_date", *TAKEOVER_DATES)
    refuse_other_balances(event, "staff_pension", *own)
    origin, is_first = to_day(event.anniversary), policy.details is None
    if not is_first and (day != policy.opened or origin != policy.details.entry.origin):
        cause = "a staff pension is taken over on one day, and all its rows have one anniversary"
        raise EventDoesNotFit(cause)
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
        salary, part = _salary(event.salary), VESTED if event.paid_up else PAYING
        if part is PAYING and member.salary:
            raise EventDoesNotFit("the salary has been taken over; only a paid-up one can follow")
        note = ("Taken over with a salary of {:money}", salary)
        state = state_of(policy, part, day, float(salary), Line.TAKEOVERS, note)
        policy.add_layer(event.layer, state, part, named_after=origin)
        if event.paid_up:
            member.vested += salary
        else:
            member.salary = salary
    if event.child_birth_date:
        enrol_child(policy, to_day(event.child_birth_date), day)
    renew_children(policy, day, Line.TAKEOVERS, ("Taken over",))
    wind_down(policy, day)


class StaffPension(StateProduct):
    name = "staff_pension"
    unit = "salary"
    pools_payments = True
    read_terms = staticmethod(read_terms)
    plan = staticmethod(plan)
    handlers = {  # noqa: RUF012 - read only
        Open: _open,
        Salary: _state_salary,
        SalaryIncrease: _raise_salary,
        SalaryDecrease: _lower_salary,
        Surrender: _leave,
        PaidUp: _make_paid_up,
        Disability: _disable,
        Partner: name_partner,
        Child: add_child,
        Death: die,
        Takeover: _take_over,
    }

    def check(self, tariff: Tariff[StaffTerms]) -> None:
        super().check(tariff)
        for sex in (0, 1):
            balanced_rates(tariff, sex)

    def apply(self, policy: StaffPolicy, event: Event, day: Day) -> None:
        if policy.details and policy.details.left:
            raise EventDoesNotFit(f"the member left the fund on {to_date(policy.details.left)}")
        Product.apply(self, policy, event, day)

    def fitting(self, policy: StaffPolicy, day: Day) -> list[type[Event]]:
        terms, member, day = policy.tariff.terms, policy.details, max(day, policy.opened)
        if member.left:
            return []
        alive = policy.day_of(Change.DEATH) is None
        serves = alive and not (policy.day_of(Change.DISABLEMENT) or _is_retired(policy, day))
        possible: dict[type[Event], object] = {
            Salary: serves,
            SalaryIncrease: serves,
            SalaryDecrease: serves and member.salary,
            Surrender: alive and not _draws_pension(policy, day),
            PaidUp: serves and member.salary,
            Disability: serves and policy.tariff.basis.incidence,
            Partner: alive and terms.has_partners,
            Child: terms.has_orphans,
            Death: alive or policy.partner or insured_children(policy, day),
        }
        return [kind for kind in super().fitting(policy, day) if possible[kind]]

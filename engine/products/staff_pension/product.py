"""The staff pension (Kinkelin 1932, chapter IV, problem 4), with all that a fund may add.

A layer's `amount` is a part of the salary. Each rise is a new member, insured for the
rise alone, who owes the reserve that this part would hold had it been insured all along.
"""

from __future__ import annotations

from engine.calendar import Day, to_date, whole_years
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
from engine.policy.curves import Curve
from engine.policy.formulas import figures_of, read_clock
from engine.policy.layers import INCOMING, Line, Note
from engine.policy.payments import ALL_LAYERS, payments
from engine.policy.tariff import Tariff
from engine.products.base import Product
from engine.products.plans.product import Standing, StateProduct
from engine.products.plans.steps import (
    require_able,
    require_alive,
    running,
    undergo,
)
from engine.products.staff_pension.bonuses import StaffBonuses
from engine.products.staff_pension.family import (
    add_child,
    die,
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
from engine.products.staff_pension.plan import (
    Drawn,
    Pension,
    StaffTerms,
    balanced_rates,
    plan,
    read_terms,
)
from engine.products.staff_pension.survivors import apply_to_survivor
from engine.products.staff_pension.takeover import salary_of, take_over
from engine.refusals import EventDoesNotFit, InvalidAmount
from engine.states.changes import Change
from engine.status import Status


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
    _, _, _, reserve, accrued, unearned = figures_of(state, day)
    if member.children:
        reserve += rise * _orphans_value(policy, day)
    # One who enters with a pension in advance buys its first instalment too, and is paid it.
    accrued, ahead = (accrued, 0.0) if accrued >= 0 else (0.0, -accrued)
    needed = reserve + accrued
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
        policy.pay(day, name, "buy_in", needed, line, (text, reserve, accrued))
    else:
        text = "flat {} x {:money}; the reserve needs {:money}"
        paid = policy.pay(day, name, "buy_in", rise * flat, line, (text, flat, rise, needed))
        policy.shortfalls[policy.place] = round_cents(needed) - paid
    policy.pay(day, name, "premium", unearned, line)
    if ahead:
        policy.pay(day, name, "pension", ahead, line, ("In advance: the first instalment",))


def _open(policy: StaffPolicy, event: Open, day: Day) -> None:
    salary = salary_of(event.salary)
    policy.details = Member(entry_state(policy, policy.tariff.origin(day), day))
    _insure(policy, day, salary, None)


def _is_retired(policy: StaffPolicy, day: Day) -> bool:
    entry, terms = policy.details.entry, policy.tariff.terms
    age = entry.entry_age + whole_years(entry.origin, day)
    return age >= terms.first_pension_age or policy.details.drawn is not None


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


class StaffPension(StateProduct):
    name = "staff_pension"
    unit = "salary"
    pools_payments = True
    bonus_rules = StaffBonuses()
    takes = ("timing", "month_end", "yearly_of_amount")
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
        Takeover: take_over,
    }

    def check(self, tariff: Tariff[StaffTerms]) -> None:
        super().check(tariff)
        for sex in (0, 1):
            balanced_rates(tariff, sex)

    def apply(self, policy: StaffPolicy, event: Event, day: Day) -> None:
        member = policy.details
        if member and member.left:
            raise EventDoesNotFit(f"the member left the fund on {to_date(member.left)}")
        if member and member.drawn and member.drawn.is_survivors:
            apply_to_survivor(policy, event, day)
        else:
            Product.apply(self, policy, event, day)

    def unit_of(self, curve: Curve) -> str:
        is_drawn = Drawn.of(Standing.of(curve.shape).contract)
        return "amount" if is_drawn else self.unit

    def describe(self, curve: Curve, age: int) -> list[Note]:
        notes, contract = super().describe(curve, age), Standing.of(curve.shape).contract
        if drawn := Drawn.of(contract):
            if drawn.is_survivors:
                life = "certain to live" if drawn.kind is Pension.ORPHAN else f"at age {age}"
                notes[0] = (f"year {age - contract.age + 1}: the survivor, {life}",)
            notes.insert(1, ("values are for a pension of 1, as it was taken over",))
        return notes

    def fitting(self, policy: StaffPolicy, day: Day) -> list[type[Event]]:
        terms, member, day = policy.tariff.terms, policy.details, max(day, policy.opened)
        if member.left:
            return []
        if member.drawn and member.drawn.is_survivors:
            return [Death] if running(policy, day) and policy.died is None else []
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

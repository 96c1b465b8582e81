"""What a policy insures on a day, in a holder's words and by the role that it is for."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from engine.basis.sections import SEXES
from engine.calendar import Day, anniversary, to_date, to_day, to_text, whole_years
from engine.events import Surrender
from engine.events.fields import is_bonus
from engine.items.payees import BENEFICIARY, CHILD, INSURED, Family
from engine.policy.formulas import figures_of, read_clock
from engine.policy.layers import Layer, LayerState
from engine.policy.policy import Policy
from engine.policy.replay import Replay
from engine.products.cover import CoverProduct
from engine.products.plans.product import Standing
from engine.products.staff_pension.member import Member, Part
from engine.products.staff_pension.plan import Pension, plan
from engine.refusals import Refusal
from engine.states.benefits import ENDLESS, Kind
from engine.states.changes import Change
from engine.status import Status
from ledger.letters.cases import Case
from ledger.letters.words import Words


class Insured(NamedTuple):
    """Unrounded cents, bonuses included."""

    role: str
    text: str
    cents: float
    is_drawn: bool = False


class Benefits(NamedTuple):
    """By role, and then by text."""

    whole: dict[str, dict[str, float]]
    bonus: dict[str, dict[str, float]]
    drawing: set[str]


def benefits(replay: Replay, day: Day, _: Words) -> Benefits:
    """The replay ends with the day."""
    policy, family = replay.policy, Family.of(replay)
    assert policy is not None
    found = Benefits({}, {}, set())
    for layer in policy.layers.values():
        state = layer.at(day)
        status = state.curve.at(read_clock(state, day).age).status
        if state.since > day or status is Status.ENDED:
            continue
        if isinstance(policy.details, Member):
            lines = _of_fund(policy, family, layer, state, day, _)
        elif isinstance(state.curve.tariff.product, CoverProduct):
            lines = _of_cover(family, state, day, status, _)
        else:
            lines = _of_annuity(state, day, status, _)
        for role, text, cents, is_drawn in lines:
            if cents > 0:
                _add(found.whole.setdefault(role, {}), text, cents)
                if is_bonus(layer.name):
                    _add(found.bonus.setdefault(role, {}), text, cents)
                if is_drawn:
                    found.drawing.add(role)
    return found


def _add(sums: dict[str, float], text: str, cents: float) -> None:
    sums[text] = sums.get(text, 0.0) + cents


def retirement_date(policy: Policy) -> date | None:
    """Of a fund's member, unless they came as an old-age pensioner or a survivor."""
    member, terms = policy.details, policy.tariff.terms
    if not isinstance(member, Member) or terms.first_pension_age >= ENDLESS:
        return None
    if member.drawn and member.drawn.kind is not Pension.DISABILITY:
        return None
    years = terms.first_pension_age - member.entry.entry_age
    return to_date(anniversary(member.entry.origin, years))


def exit_value(case: Case, day: date) -> int | None:
    """What a surrender on the day would pay, by the engine's own rules. None if there is none."""
    replay = Replay(case.tariffs).extend(case.events_until(day))
    assert replay.policy is not None

    def paid() -> int:
        payments = replay.policy.payments if replay.policy else ()
        return sum(payment.cents for payment in payments if payment.kind == "surrender")

    before = paid()
    if Surrender not in replay.policy.tariff.product.fitting(replay.policy, to_day(day)):
        return None
    try:
        replay.extend([Surrender(policy=case.name, date=day)])
    except Refusal:
        return None
    return paid() - before


def _of_annuity(state: LayerState, day: Day, status: Status, _: Words) -> Iterator[Insured]:
    figures, is_drawn = figures_of(state, day), status is Status.IN_PAYMENT
    text = _("Yearly pension") if is_drawn else _("Yearly pension earned so far")
    yield Insured(INSURED, text, figures.pension, is_drawn)
    yield Insured(INSURED, _("Capital refunded on death"), figures.capital)


def _of_cover(
    family: Family, state: LayerState, day: Day, status: Status, _: Words
) -> Iterator[Insured]:
    tariff, year = state.curve.tariff, whole_years(state.origin, day)
    product, contract = tariff.product, Standing.of(state.curve.shape).contract
    assert isinstance(product, CoverProduct)
    role = INSURED
    if INSURED in family.died:
        goes_on = product.two_lives and family.partner not in family.died
        role = family.partner if goes_on else BENEFICIARY
    pension = figures_of(state, day).pension
    if status is Status.IN_PAYMENT and pension:
        yield Insured(role, _("Yearly pension"), pension, is_drawn=True)
        return
    if pension and product.is_annuity:
        start = _.day(to_date(anniversary(state.origin, contract.deferral)))
        yield Insured(role, _("Yearly pension, running from {date}", date=start), pension)
        return
    texts = {
        "survivor_pension": _("Yearly pension for the survivor"),
        "disability_pension": _("Yearly pension if you become disabled"),
        "disability_capital": _("Sum if you become disabled"),
        "first_death": _("Sum on the first death"),
        "second_death": _("Sum on the second death"),
        "survivor_capital": _("Sum for the survivor"),
    }
    lines: dict[str, float] = {}
    for benefit in product.plan(tariff, 0, contract).benefits:
        if benefit.per_premium or benefit.kind is Kind.COST or year >= benefit.until:
            continue
        if benefit.kind is Kind.MATURITY:
            end = _.day(to_date(anniversary(state.origin, benefit.until)))
            text, when = _("Sum payable on {date}", date=end), benefit.first
        elif role == BENEFICIARY:
            continue  # the death has made it a payment, which the statement lists as such
        else:
            text, when = texts.get(product.name, _("Sum on death")), max(year, benefit.first)
            if year < benefit.first:
                start = _.day(to_date(anniversary(state.origin, benefit.first)))
                text = _("{benefit}, insured from {date}", benefit=text, date=start)
        lines[text] = state.amount * benefit.amount(when, when)
    yield from (Insured(role, text, cents) for text, cents in lines.items())


def _of_fund(
    policy: Policy, family: Family, layer: Layer, state: LayerState, day: Day, _: Words
) -> Iterator[Insured]:
    member, pension = policy.details, figures_of(state, day).pension
    is_own, is_dead = type(layer.terms) is Part, INSURED in family.died
    widows, orphans = _("Surviving partner's pension, a year"), _("Orphan's pension, a year")
    if member.drawn and member.drawn.is_survivors:
        text = widows if member.drawn.kind is Pension.WIDOW else orphans
        yield Insured(INSURED, text, pension, is_drawn=True)
    elif is_dead and not is_own:
        yield Insured(f"{CHILD} {to_text(layer.terms)}", orphans, pension, is_drawn=True)
    elif is_dead and family.partner and family.partner not in family.died:
        yield Insured(family.partner, widows, pension, is_drawn=True)
    elif is_own and not is_dead:
        yield from _of_member(policy, state, day, _)


def _of_member(policy: Policy, state: LayerState, day: Day, _: Words) -> Iterator[Insured]:
    tariff, sex = policy.tariff, SEXES.index(policy.insured.sex)
    contract, year = Standing.of(state.curve.shape).contract, whole_years(state.origin, day)
    disabled, retires = policy.day_of(Change.DISABLEMENT), retirement_date(policy)
    service = max(whole_years(state.origin, disabled), 0) if disabled else year
    is_retired = to_day(retires) <= day if retires else bool(policy.details.drawn and not disabled)
    if policy.details.drawn and policy.details.drawn.kind is Pension.OLD_AGE:
        is_retired = True
    # A contract with a term is a child's.
    plans = plan(tariff, sex, contract), plan(tariff, sex, contract._replace(term=ENDLESS))
    named = {benefit.name: benefit for each in plans for benefit in each.benefits}

    def insured(name: str) -> float:
        benefit = named[name]
        return state.amount * benefit.rate(service) if year < benefit.until else 0.0

    if is_retired:
        yield Insured(INSURED, _("Old-age pension, a year"), insured("old-age pension"), True)
    else:
        if retires:
            text = _("Old-age pension from {date}, a year", date=_.day(retires))
            yield Insured(INSURED, text, insured("old-age pension"))
        text = _("Disability pension, a year")
        if not disabled:
            text = _("Yearly pension if you become disabled")
        yield Insured(INSURED, text, insured("disability pension"), bool(disabled))
    for name, text in {
        "widow's pension": _("On your death: yearly pension for your partner"),
        "orphan's pension": _("On your death: yearly pension for your children, if full orphans")
        if tariff.terms.one_orphan_pension
        else _("On your death: yearly pension for each child"),
        "death benefit": _("On your death: single sum"),
    }.items():
        yield Insured(INSURED, text, insured(name))

"""Surrender, paid-up and conversion: the ways in which a holder takes a cover's reserve."""

from __future__ import annotations

from functools import lru_cache

from engine.calendar import Day, whole_months, whole_years
from engine.events import Conversion, PaidUp, Surrender
from engine.money import from_cents, round_cents, to_cents
from engine.policy.curves import Curve
from engine.policy.formulas import figures_of, last_premium_day, read_clock
from engine.policy.layers import Layer, LayerState, Line, Note
from engine.policy.tariff import Tariff
from engine.products.cover.contracts import Terms, Wish, outline_of, paid_up_curve
from engine.products.cover.starts import CoverPolicy, add, buy, new_curve, pay_in_advance, starting
from engine.products.plans.product import SINGLE_PREMIUM, Contract, Standing, plan_of, pricing_of
from engine.products.plans.steps import foresee_end, running
from engine.refusals import EventDoesNotFit, InvalidAmount, MissingField
from engine.states.benefits import ENDLESS, Kind
from engine.states.changes import ANY

Held = list[tuple[Layer[None], LayerState]]
_NOISE = 1e-13  # on an amount of 1


def _chosen(policy: CoverPolicy, name: str | None, day: Day) -> Held:
    held = running(policy, day)
    if name is not None:
        named = policy.layer(name)
        held = [(layer, state) for layer, state in held if layer is named]
    if not held:
        what = f"layer {name} has ended" if name else "the policy has no running cover"
        raise EventDoesNotFit(what, field="layer" if name else None)
    return held


@lru_cache(maxsize=1 << 16)
def why_bound(curve: Curve, age: int) -> str | None:
    """Why the reserve is not the holder's to take, if it is not."""
    life, contract, position = Standing.of(curve.shape)
    if position.owed and position.owed_in == age - contract.age:
        return "owes a sum"
    benefits = plan_of(curve.tariff, life.sex, contract).benefits
    is_certain = all(each.states == ANY for each in benefits if each.kind is Kind.PENSION)
    if curve.at(age).accrual and not is_certain:
        return "is a life pension in payment"
    return None


def _free(policy: CoverPolicy, name: str | None, day: Day, action: str) -> Held:
    held = _chosen(policy, name, day)
    for layer, state in held:
        if why := why_bound(state.curve, read_clock(state, day).age):
            raise EventDoesNotFit(f"layer {layer.name} {why}, so it cannot be {action}")
    return held


def unspread(curve: Curve, years: float) -> float:
    """For an amount of 1: the zillmered costs that an exit after so many years does not bear."""
    tariff: Tariff[Terms] = curve.tariff
    spread = tariff.terms.spread_initial_years
    if years >= spread:
        return 0.0
    life, contract, position = Standing.of(curve.shape)
    if contract.premium_term <= SINGLE_PREMIUM or position != contract.start:
        return 0.0
    return pricing_of(tariff, life, contract).zillmered * (1 - years / spread)


def kept_on_surrender(terms: Terms, years: int) -> float:
    return 1 - (terms.surrender_charge, *terms.later_charges[:years])[-1]


def _unspread_on(state: LayerState, day: Day) -> float:
    if not state.curve.tariff.terms.spread_initial_years:
        return 0.0
    clock = read_clock(state, day)
    return state.amount * unspread(state.curve, clock.age - state.entry_age + clock.year_part)


def _cleared(reserve: float, state: LayerState) -> float:
    """Under these terms a reserve can be exactly 0, and its last digits must buy no layer."""
    terms: Terms = state.curve.tariff.terms
    can_be_0 = terms.spread_initial_years or terms.exit_before_premium or not terms.premium_steps[0]
    return 0.0 if can_be_0 and abs(reserve) < _NOISE * state.amount else reserve


def _leaves_before_premium(layer: Layer, state: LayerState, day: Day) -> bool:
    """The premium of a layer's first day in the ledger is paid, or was the old system's."""
    terms: Terms = state.curve.tariff.terms
    return (
        terms.exit_before_premium
        and layer.states[0].since < day == last_premium_day(state, day)
        and state.curve.at(read_clock(state, day).age).premium > 0
    )


def _release(policy: CoverPolicy, layer: Layer, state: LayerState, day: Day) -> tuple[float, Note]:
    """The reserve that the holder takes, with its words and its numbers for a note."""
    figures, back = figures_of(state, day), _unspread_on(state, day)
    reserve, words, numbers = figures.life_reserve, "total reserve", "{:money}"
    values = [reserve]
    if _leaves_before_premium(layer, state, day):
        layer.uncollected, unearned = day, figures.unearned_premium
        # The figures count that premium, and its costs, as if it had come.
        policy.book(day, Line.RELEASE_BY_EXIT, unearned)
        policy.book(day, Line.LOADINGS, unearned / state.curve.schedule.held - unearned)
        values[0] = reserve = figures.deckungskapital + figures.accrued_pension
        words = "reserve before the day's premium"
    if back:
        life, contract, _ = Standing.of(state.curve.shape)
        zillmered = state.amount * pricing_of(state.curve.tariff, life, contract).zillmered
        words += f" + Z (1 - t/{state.curve.tariff.terms.spread_initial_years})"
        words, numbers = f"({words})", "({:money} + {:money} x {:factor})"
        values += [zillmered, back / zillmered]
    return _cleared(reserve + back, state), (words, numbers, *values)


def surrender(policy: CoverPolicy, event: Surrender, day: Day) -> None:
    for layer, state in _free(policy, event.layer, day, "surrendered"):
        reserve, (words, numbers, *values) = _release(policy, layer, state, day)
        kept = kept_on_surrender(state.curve.tariff.terms, whole_years(state.origin, day))
        note = (f"{words} (1 - charge) = {numbers} x {{:factor}}", *values, kept)
        policy.pay(day, layer.name, "surrender", reserve * kept, Line.RELEASE_BY_EXIT, note)
        layer.end(day, Line.RELEASE_BY_EXIT, ("Surrendered",))


def owes_premiums(layer: Layer, state: LayerState, day: Day) -> bool:
    curve, step = state.curve, 12 // state.curve.schedule.premium_frequency
    next_year = (whole_months(state.origin, day) // step + 1) * step // 12
    first = min(state.entry_age + next_year - curve.first_age, len(curve.years) - 1)
    is_ahead = any(year.premium for year in curve.years[first:])
    return is_ahead or _leaves_before_premium(layer, state, day)


def make_paid_up(policy: CoverPolicy, event: PaidUp, day: Day) -> None:
    paying = [held for held in _chosen(policy, event.layer, day) if owes_premiums(*held, day)]
    if not paying:
        raise EventDoesNotFit("no premium is still to come, so there is none to stop")
    for layer, state in paying:
        reserve, (words, numbers, *values) = _release(policy, layer, state, day)
        line = Line.RELEASE_BY_EXIT if layer.uncollected or _unspread_on(state, day) else None
        unit = state._replace(since=day, curve=paid_up_curve(state.curve), amount=1.0, line=line)
        price = figures_of(unit, day).life_reserve
        if reserve > 0 and price > 0:
            note = (f"Paid up: {words} / value of 1 = {numbers} / {{:factor}}", *values, price)
            layer.change(unit._replace(amount=reserve / price, note=note))
            foresee_end(layer)
        else:
            layer.end(day, Line.RELEASE_BY_EXIT, ("Lapsed: the reserve buys nothing",))


def _converted_wish(event: Conversion, alike: list[Curve], tariff: Tariff) -> Wish:
    """What the event leaves open stays as in the old covers of the same product, if it can."""
    old = [Standing.of(curve.shape).contract for curve in alike] or [Contract(0)]
    is_single = event.premium_term == SINGLE_PREMIUM or (
        event.premium_term is None and outline_of(tariff).is_annuity and not event.deferral
    )
    guarantee = min(max(each.guarantee for each in old), event.term or ENDLESS)
    return Wish(
        *(event.term, event.premium_term, event.deferral),
        event.frequency or max(each.frequency for each in old),
        event.premium_frequency
        or (1 if is_single else max(each.premium_frequency for each in old)),
        guarantee if event.guarantee is None else event.guarantee,
    )


def convert(policy: CoverPolicy, event: Conversion, day: Day) -> None:
    """Kinkelin's equation 30: the reserve buys a paid-up part, and premiums pay for the rest."""
    held = _free(policy, event.layer, day, "converted")
    tariffs = {state.curve.tariff for _, state in held}
    if len(tariffs) > 1 and (event.tariff is None or event.amount is None):
        cause = "covers of several tariffs need the one layer, or else a tariff and an amount"
        raise MissingField(cause, field="layer")
    tariff = policy.tariff_for(event.tariff) if event.tariff else tariffs.pop()
    alike = [state.curve for _, state in held if state.curve.tariff.product is tariff.product]
    curve = new_curve(policy, tariff, _converted_wish(event, alike, tariff), day)
    reserve = old_amount = 0.0
    for _, state in held:
        figures = figures_of(state, day)
        earned = figures.deckungskapital + figures.accrued_pension
        reserve += _cleared(earned + _unspread_on(state, day), state)
        old_amount += state.amount
    line = Line.RELEASE_BY_EXIT if reserve < 0 else None
    for layer, state in held:
        unearned = figures_of(state, day).unearned_premium
        policy.pay(day, layer.name, "refund", unearned, line, ("The unearned premium",))
        if not line:
            policy.book(day, Line.RELEASE_BY_EXIT, _unspread_on(state, day))
        layer.end(day, line, ("Converted",))

    paid_up = paid_up_curve(curve)
    price = paid_up.years[0].reserve
    bought = max(reserve, 0.0) / price
    amount = old_amount if event.amount is None else float(to_cents(event.amount))
    if event.amount is None and Standing.of(curve.shape).contract.premium_term == SINGLE_PREMIUM:
        amount = bought
    elif event.amount is None and held[0][1].curve.tariff.product is not tariff.product:
        raise MissingField("a cover of another product needs its own amount", field="amount")
    if round_cents(bought) > round_cents(amount) or not amount:
        cause = f"the reserve alone buys {from_cents(round_cents(bought)):,}; give at least that"
        raise InvalidAmount(cause, field="amount")
    if round_cents(bought) < round_cents(amount):
        buy(policy, None, curve, amount - bought, day)
    if bought:
        note = (
            "Bought by the old reserve: reserve / value of 1 = {:money} / {:factor}",
            reserve,
            price,
        )
        pay_in_advance(policy, add(policy, None, starting(paid_up, bought, day, None, note)))

"""Why one policy's total reserve moved between two days.

Time moves it by the flows that each year of a curve states for itself. An event moves it
by its money, and by the difference in value that the event's own line names. Nothing here
looks at the opening or the closing reserve, so what is left over is a real check.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from engine.calendar import Day
from engine.money import round_cents
from engine.policy.curves import PLAIN
from engine.policy.dues import anniversaries, pension_for, periods, premiums, spans
from engine.policy.formulas import (
    accrued_part,
    amount_at,
    capital_factor,
    figures_of,
    read_clock,
    reported_figures,
    unearned_part,
)
from engine.policy.layers import INCOMING, OUTGOING, Layer, LayerState, Line, Payment
from engine.policy.payments import bill_parts, due_payments
from engine.policy.policy import Policy

PAYMENT_LINES = {kind: f"{kind}s" for kind in (*INCOMING, *OUTGOING)}
# These are listed only where they are not 0.
OCCASIONAL_LINES = ("policy_fees", "premium_tax", Line.INITIAL_COSTS.value, Line.BONUSES.value)
_EARLY_LINES = (
    *("takeovers", "deposits", "premiums", "buy_ins", *OCCASIONAL_LINES),
    *("interest", "survivorship", "loadings", "day_count"),
    *("pensions", "withdrawals", "refunds", "benefits", "surrenders"),
)
ALL_LINES = (
    *_EARLY_LINES,
    *(line.value for line in Line if line not in _EARLY_LINES),
    "reserve_floor",
)
LINES = tuple(line for line in ALL_LINES if line not in OCCASIONAL_LINES)
# Four figures are rounded in the opening reserve, and four in the closing one.
ROUNDED_FIGURES = 8
# No line, but the count of the other roundings.
STEPS = "steps"
# A change may have owed two payments that were below half a cent, and so are not listed.
STEPS_OF_A_CHANGE = 2


# A line, and the cents that it gains. The formulas that yield them run on arrays too.
Flow = tuple[str, Any]


def movement(policy: Policy, after: Day, until: Day) -> tuple[dict[str, int], int]:
    """The lines in cents, and how many roundings of up to half a cent lie behind the rest."""
    lines: defaultdict[str, float] = defaultdict(float)

    def add(flows: Iterable[Flow]) -> None:
        for line, cents in flows:
            lines[line] += cents

    for layer in policy.layers.values():
        for state, start, end in spans(layer, after, until):
            add(_years(state, start, end))
            add(_settlements(state, start, end))
            if state.curve.schedule is not PLAIN:
                add(_instalments(state, start, end))
        add(change_flows(layer, after, until))
        lines["reserve_floor"] += _floor(layer, until) - _floor(layer, after)
    add(payment_flows(policy, due_payments(policy, after, until), after, until))
    steps = lines.pop(STEPS, 0)
    computed = sum(1 for cents in lines.values() if cents != int(cents))
    rounded = {str(line): round_cents(cents) for line, cents in lines.items()}
    return rounded, ROUNDED_FIGURES + int(steps) + computed


def payment_flows(policy: Policy, due: list[Payment], after: Day, until: Day) -> Iterator[Flow]:
    """Of those that are due, and of what the period's events have paid and booked."""
    for payment in (*due, *(each for each in policy.payments if after < each.day <= until)):
        cents = payment.cents if payment.kind in INCOMING else -payment.cents
        yield PAYMENT_LINES[payment.kind], cents
        yield STEPS, 1
        if payment.kind == "premium" and _adds_to_bill(policy, payment.layer):
            cents, fee, tax = bill_parts(policy, payment.layer, cents)
            yield from bill_flows(fee, tax)
        if payment.line:
            yield payment.line, -cents
    for day, line, booked in policy.booked:
        if after < day <= until:
            yield line, booked


def bill_flows(fee: Any, tax: Any) -> tuple[Flow, ...]:
    return ("policy_fees", -fee), ("premium_tax", -tax), (STEPS, 2)


def year_flows(units: Any, year: Any) -> tuple[Flow, ...]:
    """`units` is the amount times its share of the year."""
    return (
        ("interest", units * year.earned),
        ("survivorship", units * year.survivorship),
        ("loadings", units * year.loading),
        ("day_count", -units * year.accrual),
    )


def renewal_flows(amount: Any, capital: Any, ended: Any, begun: Any) -> tuple[Flow, ...]:
    """Newly selected, and the year's pension buys more at a price above its reserve."""
    bought = (amount + capital * ended.interest) / begun.price
    return (
        ("survivorship", amount * (begun.reserve - ended.reserve_end)),
        ("loadings", -bought * (begun.price - begun.reserve)),
    )


def period_flows(pension: Any, capital: Any, year: Any, length: Any) -> tuple[Flow, ...]:
    interest = capital * year.interest * length
    return ("interest", interest), ("day_count", pension - interest)


def accrual_flows(
    sign: int, amount: Any, capital: Any, year: Any, factor: Any, accrued: Any
) -> tuple[Flow, ...]:
    """What has accrued at the start, with a `sign` of -1, or at the end."""
    return (
        ("interest", sign * capital * (factor - 1)),
        ("day_count", sign * (amount * year.accrual) * accrued),
    )


def instalment_flows(
    passed: Any, due: Any, held: Any, *ends: tuple[Any, Any, Any]
) -> tuple[Flow, ...]:
    """`passed` are the premiums of the years that ended, and `due` those that fell due.

    `ends` give the yearly premium, the part of the year and the unearned part, at start and end.
    """
    earned, unearned = passed, 0.0
    for sign, (yearly, year_part, unearned_share) in zip((-1, 1), ends, strict=True):
        earned = earned + sign * yearly * year_part
        unearned = unearned + sign * yearly * unearned_share
    return ("day_count", earned + unearned - due), ("loadings", -unearned * (1 - held))


def _adds_to_bill(policy: Policy, name: str) -> bool:
    layer = policy.layers.get(name)
    return layer is not None and layer.states[0].curve.tariff.costs.adds_to_bill


def _years(state: LayerState, start: Day, end: Day) -> Iterator[Flow]:
    first, last = read_clock(state, start), read_clock(state, end)
    for age in range(first.age, last.age + 1):
        share = last.year_part if age == last.age else 1.0
        share -= first.year_part if age == first.age else 0.0
        yield from year_flows(amount_at(state, age) * share, state.curve.at(age))
    for _, age in anniversaries(state, start, end):
        ended, begun = state.curve.at(age - 1), state.curve.at(age)
        if ended.reinvests:
            yield from renewal_flows(amount_at(state, age - 1), state.capital, ended, begun)


def _settlements(state: LayerState, start: Day, end: Day) -> Iterator[Flow]:
    """Pension and the capital's interest accrue by due dates, not by anniversaries.

    Around February the two clocks differ by a day or two, which is the `day_count` line.
    """
    for period in periods(state, start, end):
        year = state.curve.at(period.age)
        yield from period_flows(pension_for(state, period), state.capital, year, period.length)
    for day, sign in ((start, -1), (end, 1)):
        clock = read_clock(state, day)
        amount, year = amount_at(state, clock.age), state.curve.at(clock.age)
        parts = capital_factor(state, clock), accrued_part(state, clock)
        yield from accrual_flows(sign, amount, state.capital, year, *parts)


def _instalments(state: LayerState, start: Day, end: Day) -> tuple[Flow, ...]:
    """Premiums are earned by their due dates too, and a part of each may be spent at once."""
    frequency, _, held = state.curve.schedule
    first, last = read_clock(state, start), read_clock(state, end)
    # Not `sum`, whose order of adding depends on the release of Python.
    passed = due = 0.0
    for age in range(first.age, last.age):
        passed += state.amount * state.curve.at(age).premium
    for _, yearly in premiums(state, start, end):
        due += yearly / frequency
    ends = (
        (state.amount * state.curve.at(age).premium, year_part, unearned_part(state, day))
        for day, (age, year_part, *_) in ((start, first), (end, last))
    )
    return instalment_flows(passed, due, held, *ends)


def change_flows(layer: Layer, after: Day, until: Day) -> Iterator[Flow]:
    before = None
    for state in layer.states:
        if after < state.since <= until:
            yield STEPS, STEPS_OF_A_CHANGE
            if state.line:
                yield state.line, figures_of(state, state.since).total_reserve
                if before:
                    yield state.line, -figures_of(before, state.since).total_reserve
        before = state


def _floor(layer: Layer, day: Day) -> float:
    state = layer.at(day)
    if state.since > day or not state.curve.tariff.floor_reserve:
        return 0.0
    return reported_figures(state, day).deckungskapital - figures_of(state, day).deckungskapital

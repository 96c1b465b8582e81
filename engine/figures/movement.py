"""Why one policy's total reserve moved between two days.

Time moves it by the flows that each year of a curve states for itself. An event moves it
by its money, and by the difference in value that the event's own line names. Nothing here
looks at the opening or the closing reserve, so what is left over is a real check.
"""

from __future__ import annotations

from collections import defaultdict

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
from engine.policy.layers import INCOMING, OUTGOING, Layer, LayerState, Line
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
_ROUNDED_FIGURES = 8


def movement(policy: Policy, after: Day, until: Day) -> tuple[dict[str, int], int]:
    """The lines in cents, and how many roundings of up to half a cent lie behind the rest."""
    lines: defaultdict[str, float] = defaultdict(float)
    for layer in policy.layers.values():
        for state, start, end in spans(layer, after, until):
            _add_years(lines, state, start, end)
            _add_settlements(lines, state, start, end)
            if state.curve.schedule is not PLAIN:
                _add_instalments(lines, state, start, end)
        _add_changes(lines, layer, after, until)
        lines["reserve_floor"] += _floor(layer, until) - _floor(layer, after)

    paid = due_payments(policy, after, until)
    paid += [payment for payment in policy.payments if after < payment.day <= until]
    splits = 0
    for payment in paid:
        cents = payment.cents if payment.kind in INCOMING else -payment.cents
        lines[PAYMENT_LINES[payment.kind]] += cents
        if payment.kind == "premium" and _adds_to_bill(policy, payment.layer):
            cents, fee, tax = bill_parts(policy, payment.layer, cents)
            lines["policy_fees"] -= fee
            lines["premium_tax"] -= tax
            splits += 2
        if payment.line:
            lines[payment.line] -= cents
    for day, booked_on, booked in policy.booked:
        if after < day <= until:
            lines[booked_on] += booked
    # A change may have owed two payments that were below half a cent, and so are not listed.
    changes = sum(
        after < state.since <= until for layer in policy.layers.values() for state in layer.states
    )
    computed = sum(1 for cents in lines.values() if cents != int(cents))
    rounded = {str(line): round_cents(cents) for line, cents in lines.items()}
    return rounded, _ROUNDED_FIGURES + len(paid) + splits + computed + 2 * changes


def _adds_to_bill(policy: Policy, name: str) -> bool:
    layer = policy.layers.get(name)
    return layer is not None and layer.states[0].curve.tariff.costs.adds_to_bill


def _add_years(lines: defaultdict[str, float], state: LayerState, start: Day, end: Day) -> None:
    first, last = read_clock(state, start), read_clock(state, end)
    for age in range(first.age, last.age + 1):
        share = last.year_part if age == last.age else 1.0
        share -= first.year_part if age == first.age else 0.0
        year, units = state.curve.at(age), amount_at(state, age) * share
        lines["interest"] += units * year.earned
        lines["survivorship"] += units * year.survivorship
        lines["loadings"] += units * year.loading
        lines["day_count"] -= units * year.accrual
    for _, age in anniversaries(state, start, end):
        ended, begun = state.curve.at(age - 1), state.curve.at(age)
        if ended.reinvests:
            # Newly selected, and the year's pension buys more at a price above its reserve.
            before = amount_at(state, age - 1)
            lines["survivorship"] += before * (begun.reserve - ended.reserve_end)
            bought = (before + state.capital * ended.interest) / begun.price
            lines["loadings"] -= bought * (begun.price - begun.reserve)


def _add_settlements(
    lines: defaultdict[str, float], state: LayerState, start: Day, end: Day
) -> None:
    """Pension and the capital's interest accrue by due dates, not by anniversaries.

    Around February the two clocks differ by a day or two, which is the `day_count` line.
    """
    for period in periods(state, start, end):
        interest = state.capital * state.curve.at(period.age).interest * period.length
        lines["interest"] += interest
        lines["day_count"] += pension_for(state, period) - interest
    for day, sign in ((start, -1), (end, 1)):
        clock = read_clock(state, day)
        lines["interest"] += sign * state.capital * (capital_factor(state, clock) - 1)
        accrual = amount_at(state, clock.age) * state.curve.at(clock.age).accrual
        lines["day_count"] += sign * accrual * accrued_part(state, clock)


def _add_instalments(
    lines: defaultdict[str, float], state: LayerState, start: Day, end: Day
) -> None:
    """Premiums are earned by their due dates too, and a part of each may be spent at once."""
    frequency, _, held = state.curve.schedule
    first, last = read_clock(state, start), read_clock(state, end)
    earned = unearned = 0.0
    for age in range(first.age, last.age):
        earned += state.amount * state.curve.at(age).premium
    for day, clock, sign in ((start, first, -1), (end, last, 1)):
        yearly = sign * state.amount * state.curve.at(clock.age).premium
        earned += yearly * clock.year_part
        unearned += yearly * unearned_part(state, day)
    due = sum(yearly / frequency for _, yearly in premiums(state, start, end))
    lines["day_count"] += earned + unearned - due
    lines["loadings"] -= unearned * (1 - held)


def _add_changes(lines: defaultdict[str, float], layer: Layer, after: Day, until: Day) -> None:
    for before, state in zip([None, *layer.states], layer.states, strict=False):
        if state.line and after < state.since <= until:
            lines[state.line] += figures_of(state, state.since).total_reserve
            if before:
                lines[state.line] -= figures_of(before, state.since).total_reserve


def _floor(layer: Layer, day: Day) -> float:
    state = layer.at(day)
    if state.since > day or not state.curve.tariff.floor_reserve:
        return 0.0
    return reported_figures(state, day).deckungskapital - figures_of(state, day).deckungskapital

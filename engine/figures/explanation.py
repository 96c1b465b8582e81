"""How each figure of a policy comes about, step by step, for checking with a calculator."""

from __future__ import annotations

from collections.abc import Iterator
from decimal import Decimal
from string import Formatter
from typing import Any, NamedTuple

from engine.calendar import FOREVER, Day, anniversary, to_date
from engine.policy.costs import ALL
from engine.policy.dues import anniversaries, bill_note
from engine.policy.formulas import (
    amount_at,
    figures_of,
    last_premium_day,
    read_clock,
    unearned_part,
)
from engine.policy.layers import Layer, LayerState, Note
from engine.policy.payments import ALL_LAYERS
from engine.policy.policy import Policy
from engine.policy.tariff import Tariff


class Step(NamedTuple):
    """`cents` is the unrounded result, where the step has one in money."""

    layer: str
    day: Day
    step: str
    formula: str
    cents: float | None = None


class _NoteFormatter(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        if format_spec == "money":
            text = f"{value / 100:.4f}"
            return text.removesuffix("00")
        if format_spec == "factor":
            return format(Decimal(f"{value:.10g}"), "f")
        if format_spec == "day":
            return to_date(value).isoformat()
        return format(value, format_spec)


def written(note: Note) -> str:
    return _NoteFormatter().format(*note) if note else ""


def describe_tariff(tariff: Tariff) -> str:
    basis = tariff.basis
    return (
        f"{tariff.name}: {tariff.product.name}, {tariff.currency}, table {basis.table_names}, "
        f"interest {basis.interest_in_words}, acquisition {tariff.acquisition:g}, "
        f"administration {tariff.administration:g}, age at the {tariff.age_rule} birthday"
    ) + "".join(f", {words}" for words in _further_keys(tariff))


def _further_keys(tariff: Tariff) -> Iterator[str]:
    for key, value in tariff.costs._asdict().items():
        if key == "frequency_loading":
            yield from (f"{key} {share:g} for {frequency} a year" for frequency, share in value)
        elif key == "policy_fee" and value:
            yield written(("policy_fee {:money}", value))
        elif value:
            yield f"{key} {'all' if value == ALL else format(value, 'g')}"
    if tariff.advance:
        yield "pensions in advance"
    if tariff.month_end:
        yield "due dates stay at the month's end"


def explain(policy: Policy, day: Day) -> list[Step]:
    """The steps of each layer up to and including the day, then its figures on that day."""
    steps = [Step("", policy.opened, "tariff", describe_tariff(policy.tariff))]
    for layer in policy.layers.values():
        first = layer.states[0]
        if first.since > day:
            continue
        if first.curve.tariff is not policy.tariff:
            steps.append(
                Step(layer.name, first.since, "tariff", describe_tariff(first.curve.tariff))
            )
        story = list(_history(layer, day))
        story += [
            Step(layer.name, payment.day, payment.kind, written(payment.note), payment.cents)
            for payment in policy.payments
            if payment.layer == layer.name and payment.note and payment.day <= day
        ]
        steps += sorted(story, key=lambda step: step.day)
        state = layer.at(day)
        if state.amount or state.capital:
            steps += [
                Step(layer.name, day, name, written(note), cents)
                for name, note, cents in _figures(state, day)
            ]
    # What a death or disablement before the takeover paid on the whole policy, or left open.
    whole = [p for p in policy.payments if p.layer == ALL_LAYERS and p.day <= policy.opened]
    for payment in (*whole, *policy.not_due) if policy.not_due is not None else ():
        step = payment.kind if payment.line else "not due"
        steps.append(Step(payment.layer, payment.day, step, written(payment.note), payment.cents))
    return steps


def _history(layer: Layer, day: Day) -> Iterator[Step]:
    ends = [state.since for state in layer.states[1:]]
    for state, end in zip(layer.states, [*ends, FOREVER], strict=True):
        if state.since > day:
            return
        unit = state.curve.tariff.product.unit_of(state.curve)
        yield Step(layer.name, state.since, unit, written(state.note), state.amount)
        for reached, age in anniversaries(state, state.since, min(end, day)):
            ended = state.curve.at(age - 1)
            if ended.reinvests:
                before, price = amount_at(state, age - 1), state.curve.at(age).price
                text = "R + (R + iK) / P({}) = {:money} + ({:money} + {:money}) / {:factor}"
                note = (text, age, before, before, state.capital * ended.interest, price)
                yield Step(layer.name, reached, unit, written(note), amount_at(state, age))


def _figures(state: LayerState, day: Day) -> Iterator[tuple[str, Note, float | None]]:
    curve, tariff = state.curve, state.curve.tariff
    clock, figures = read_clock(state, day), figures_of(state, day)
    year, rate = curve.at(clock.age), curve.at(clock.settled_age).interest
    amount, capital = amount_at(state, clock.age), state.capital
    f, g, unit = clock.year_part, clock.settled_part, tariff.product.unit_of(state.curve)
    last_anniversary = anniversary(state.origin, clock.age - state.entry_age)

    text = "age {} on {:day}; f = {:.0f}/360 since then; g = {:.0f}/360 since {:day}"
    yield "time", (text, clock.age, last_anniversary, f * 360, g * 360, clock.settled), None
    for note in tariff.product.describe(curve, clock.age):
        yield "basis", note, None
    if capital:
        text = "{} + iK = {:money} + {:factor} x {:money}"
        yield "pension", (text, unit, amount * year.pension, rate, capital), figures.pension
        yield "capital", ("K",), figures.capital
        text = "K (1 + i g) = {:money} x (1 + {:factor} x {:factor})"
        if tariff.compound_interest:
            text = "K (1 + i)^g = {:money} x (1 + {:factor})^{:factor}"
        yield "capital_reserve", (text, capital, rate, g), figures.capital_reserve
    elif year.pension:
        text = "{} x rate = {:money} x {:factor}"
        yield "pension", (text, unit, amount, year.pension), figures.pension
    text = "{} ((1 - f) start + f end) = {:money} x ({:factor} x {:factor} + {:factor} x {:factor})"
    note = (text, unit, amount, 1 - f, year.reserve, f, year.reserve_end)
    yield "deckungskapital", note, figures.deckungskapital
    if tariff.floor_reserve and figures.deckungskapital < 0:
        yield "floor", ("The tariff shows a negative reserve as 0",), -figures.deckungskapital
    if year.accrual and curve.schedule.advance:
        text = "paid ahead: yearly pension x (g - 1/m) = {:money} x ({:factor} - 1/{})"
        note = (text, amount * year.accrual, g, state.frequency)
        yield "accrued_pension", note, figures.accrued_pension
    elif year.accrual:
        text = "yearly pension x g = {:money} x {:factor}"
        yield "accrued_pension", (text, amount * year.accrual, g), figures.accrued_pension
    if year.premium:
        yield from _premium(state, day, amount * year.premium, f, figures.unearned_premium)


def _premium(
    state: LayerState, day: Day, yearly: float, f: float, unearned: float
) -> Iterator[tuple[str, Note, float]]:
    costs, (frequency, _, held) = state.curve.tariff.costs, state.curve.schedule
    if costs.adds_to_bill or frequency > 1:
        yield "bill", bill_note(costs, yearly, frequency), costs.billed(yearly, frequency)
    note: Note = ("yearly premium x (1 - f) = {:money} x {:factor}", yearly, 1 - f)
    if frequency > 1:
        text = "yearly premium x time left of the instalment of {:day} = {:money} x {:.0f}/360"
        note = (text, last_premium_day(state, day), yearly, unearned_part(state, day) * 360)
    if held != 1:
        text = "(1 - acquisition) x " + note[0].replace("= ", f"= {held:.10g} x ")
        note = (text, *note[1:])
    yield "unearned_premium", note, unearned

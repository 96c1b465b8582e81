"""One policy: its figures, its story, its payments, their explanation, and a statement."""

from __future__ import annotations

from collections import defaultdict
from datetime import date, timedelta
from decimal import Decimal
from functools import partial
from itertools import groupby
from typing import Any

from fastapi import APIRouter, Response

from engine.calendar import add_months, to_date, to_day
from engine.events import Erasure, Reversal
from engine.events.fields import EARLIEST_DATE, LATEST_DATE, is_bonus
from engine.money import from_cents, round_cents
from engine.policy.formulas import FIGURE_NAMES
from engine.products.cover import CoverProduct
from engine.refusals import UnknownPolicy
from engine.states.changes import Change
from ledger.recording.repeats import FORM_REFERENCE
from ledger.valuation.policy_view import HistoryLine, PolicyView
from ledger.web import forms
from ledger.web.charts import TimeAxis
from ledger.web.links import PolicyInPath
from ledger.web.visit import Viewer, Visit

router = APIRouter(prefix="/policies/{policy}")

_YEAR = timedelta(days=365)
_YEARS_AHEAD = 10
_MOST_POINTS = 600
_PAYMENTS_AROUND = 4


@router.get("")
def overview(visit: Viewer, policy: PolicyInPath) -> Response:
    view, at, page = _opened(visit, policy)
    history = view.history()
    if file := visit.file(history, "history"):
        return file
    end = min(at + 2 * _YEAR, LATEST_DATE)
    paid = visit.ledger.payments(view.name, start=EARLIEST_DATE, end=end, known_at=view.position)
    due = sum(payment.date <= at for payment in paid)
    return visit.page(
        "policy/overview.html",
        **page,
        history=[
            (line, event, forms.details(event, visit.words))
            for line, event in zip(history, view.events, strict=True)
        ],
        layers=view.layers(at),
        own_reference=FORM_REFERENCE,
        paid=paid,
        payments=paid[max(due - _PAYMENTS_AROUND, 0) : due + _PAYMENTS_AROUND],
        chart=_chart(visit, view, list(history), at),
    )


@router.get("/payments")
def payments(visit: Viewer, policy: PolicyInPath) -> Response:
    view, at, page = _opened(visit, policy)
    first = visit.day("from", min(at, *(event.date for event in view.events)))
    last = visit.day("to", min(at + _YEAR, LATEST_DATE))
    due = partial(visit.ledger.payments, view.name, start=first, end=last, known_at=view.position)
    report, period = visit.attempt(due, "from", "to"), {"from": first, "to": last}
    file = visit.file(report, f"payments-{first}-{last}")
    return file or visit.table("policy/payments.html", report, **page, period=period)


@router.get("/explanation")
def explanation(visit: Viewer, policy: PolicyInPath) -> Response:
    view, at, page = _opened(visit, policy)
    steps = view.explain(at)
    if file := visit.file(steps, f"explanation-{at}"):
        return file
    rows, words = list(steps), visit.words
    # The policy's own figures come last in the report, and first on the page.
    split = len(rows) - len(FIGURE_NAMES)
    groups = [(words("The policy"), [*rows[:1], *rows[split:]])] if rows else []
    groups += [
        (
            words.layer(layer)
            if is_bonus(layer)
            else words("Layer {name}", name=words.layer(layer)),
            list(own),
        )
        for layer, own in groupby(rows[1:split], lambda row: row.layer)
    ]
    return visit.page("policy/explanation.html", **page, steps=steps, groups=groups)


@router.get("/statement")
def statement(visit: Viewer, policy: PolicyInPath) -> Response:
    """What the yearly letter says: a sheet for the insured, and after a death for each survivor."""
    view, at, page = _opened(visit, policy)
    sheets = visit.ledger.letters.sheets(
        view.name, at=at, language=visit.words.language, known_at=view.position
    )
    return visit.page("policy/statement.html", **page, sheets=sheets)


def _opened(visit: Visit, policy: str) -> tuple[PolicyView, date, dict[str, Any]]:
    """The policy as the two controls ask for it, and what heads each of its pages."""
    ledger, words, today = visit.ledger, visit.words, date.today()
    view = latest = ledger.policy(policy)
    at, position = visit.day("at", today), visit.position()
    if position != latest.position:
        try:
            view = ledger.policy(policy, known_at=position)
        except UnknownPolicy:
            visit.errors["known_at"] = UnknownPolicy("the ledger did not hold this policy then")
    is_past = bool(visit.text("known_at")) and "known_at" not in visit.errors
    head = {
        "view": view,
        "latest": latest,
        "at": at,
        "is_past": is_past,
        "value": next(iter(ledger.value(view.name, at=at, known_at=view.position)), None),
        "covers": _covers(view, at),
        "died": _died(view, at),
        "fitting": [kind.kind for kind in latest.fitting_events(today)],
        "moments": {
            words.time(line.recorded_at): f"{line.number}: {words.label(line.event)}"
            for line in latest.history()
        }.items(),
        "query": {
            "at": None if at == today else at,
            "known_at": visit.text("known_at") if is_past else None,
        },
    }
    return view, at, head


def _died(view: PolicyView, at: date) -> date | None:
    day = view.state.day_of(Change.DEATH) if view.state else None
    return None if day is None or to_date(day) > at else to_date(day)


def _covers(view: PolicyView, at: date) -> dict[str, Decimal]:
    """The amounts insured, by product. A sum insured is none of the ledger's figures."""
    cents: defaultdict[str, float] = defaultdict(float)
    running = {layer.layer for layer in view.layers(at) if layer.status != "ended"}
    for name, layer in view.state.layers.items() if view.state else ():
        state = layer.at(to_day(at))
        if name in running and isinstance(product := state.curve.tariff.product, CoverProduct):
            cents[product.name] += state.amount
    return {product: from_cents(round_cents(amount)) for product, amount in cents.items()}


def _chart(
    visit: Visit, view: PolicyView, history: list[HistoryLine], at: date
) -> dict[str, Any] | None:
    """From the opening to the end, or to ten years past all that is known."""
    words, bookkeeping = visit.words, (Reversal.kind, Erasure.kind)
    lines = [line for line in history if not line.reversed_by and line.event not in bookkeeping]
    if not lines:
        return None
    happened = {line.date for line in lines}
    first, latest = min(happened), max(happened)
    last = min(max(at, latest) + _YEARS_AHEAD * _YEAR, LATEST_DATE)
    months = (last.year - first.year) * 12 + last.month - first.month
    step = next((n for n in (1, 2, 3, 6) if months / n <= _MOST_POINTS), 12)
    days = {_months_later(first, n) for n in range(0, months, step)} | happened
    days |= {day - timedelta(days=1) for day in happened if day > first}
    rows = list(visit.ledger.timeline(view.name, sorted(days), known_at=view.position))
    ended = next((r.date for r in rows if r.status == "ended" and r.date >= latest), None)
    if ended:
        last = min(ended + max((ended - first) / 20, _YEAR / 4), last)
        rows = [row for row in rows if row.date <= last]
    axis, dates = TimeAxis(first, last), [row.date for row in rows]

    def panel(grid_lines: int, *names: str) -> Any:
        series = {name: [float(getattr(row, name)) for row in rows] for name in names}
        return axis.panel(dates, series, words, grid_lines)

    events = [(n.date, n.number, f"{words.label(n.event)}, {words.day(n.date)}") for n in lines]
    return {
        "axis": axis,
        "reserves": panel(4, "capital_reserve", "deckungskapital"),
        "pension": panel(3, "pension"),
        "marks": axis.marks(events),
        "now": axis.place(at) if first <= at <= last else None,
    }


def _months_later(day: date, months: int) -> date:
    return to_date(add_months(to_day(day), months))

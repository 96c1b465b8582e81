"""Recording, correcting and reversing: a form, then a preview, then the confirmation.

The form carries the policy's version, so that a colleague's event makes it stale.
The preview carries a fresh reference, so that confirming it twice records once.
"""

from __future__ import annotations

import secrets
from dataclasses import dataclass
from datetime import date
from typing import Any

from fastapi import APIRouter, Response

from engine.events import PERSON_FIELDS, RECORDABLE, Takeover
from engine.events.fields import is_bonus
from engine.events.records import Event, specs
from engine.policy.policy import Policy
from engine.policy.tariff import Tariff
from engine.refusals import CurrencyMismatch, MissingField, NotReversible, Refusal
from ledger.book.tariffs import TariffLine
from ledger.ledger import Ledger
from ledger.recording.effects import Recorded
from ledger.recording.repeats import FORM_REFERENCE
from ledger.refusals import PeriodClosed, VersionConflict
from ledger.valuation.policy_view import PolicyView
from ledger.web import forms
from ledger.web.confirmation import Terms, tried_or_recorded
from ledger.web.links import PolicyInPath, policy_link
from ledger.web.refusals import NotFound
from ledger.web.visit import Clerk, Visit, see

router = APIRouter()
_FORM_METHODS = ["GET", "POST"]
_PAYMENTS_SHOWN = 24


@router.api_route("/new/{kind}", methods=_FORM_METHODS)
def new_policy(visit: Clerk, kind: str) -> Response:
    event_type = _event_type(kind)
    if not _opens(event_type):
        raise NotFound(f"a {kind} opens no policy")
    return Recording(visit, event_type).answer()


@router.api_route("/policies/{policy}/record/{kind}", methods=_FORM_METHODS)
def record(visit: Clerk, policy: PolicyInPath, kind: str) -> Response:
    return Recording(visit, _event_type(kind), visit.ledger.policy(policy)).answer()


@router.api_route("/policies/{policy}/events/{number}/correct", methods=_FORM_METHODS)
def correct(visit: Clerk, policy: PolicyInPath, number: int) -> Response:
    view = visit.ledger.policy(policy)
    return Recording(visit, _changeable(view, number), view, number).answer()


@router.api_route("/policies/{policy}/events/{number}/reverse", methods=_FORM_METHODS)
def reverse(visit: Clerk, policy: PolicyInPath, number: int) -> Response:
    view = visit.ledger.policy(policy)
    return Recording(visit, _changeable(view, number), view, number, reverses=True).answer()


@dataclass
class Recording:
    """`view` is None for a new policy. `number` is the event to correct or reverse."""

    visit: Visit
    event_type: type[Event]
    view: PolicyView | None = None
    number: int | None = None
    reverses: bool = False

    def answer(self) -> Response:
        visit = self.visit
        if not visit.is_posted:
            self._fill()
            return self._form()
        step = visit.text("step")
        if step == "edit":
            return self._form()
        if self.view:
            visit.typed["policy"] = self.view.name
        values, currencies = ({}, {}) if self.reverses else forms.read(self.event_type, visit)
        if (self.number or visit.text("restate")) and not visit.text("reason"):
            visit.errors["reason"] = MissingField("this is needed")
        if visit.errors:
            return self._form()
        if step != "confirm":
            visit.typed["once"] = FORM_REFERENCE + secrets.token_hex(12)
        currency = ", ".join(sorted(set(currencies.values())))
        try:
            recorded = tried_or_recorded(
                visit, step, lambda ledger, terms: self._record(ledger, values, currency, terms)
            )
        except CurrencyMismatch as refusal:
            return self._refused(refusal.at(field=next(iter(currencies), None)))
        except Refusal as refusal:
            return self._refused(refusal)
        if recorded.repeated or not recorded.receipt.dry_run:
            return see(policy_link(recorded.policy, recorded=recorded.number))
        return self._preview(recorded, values)

    def _fill(self) -> None:
        values = forms.defaults(self.event_type) | {"date": date.today()}
        if self.view and self.number:
            values |= self.view.event(self.number).given() | {"reference": None, "reason": None}
        values["version"] = self.view.version if self.view else None
        self.visit.typed = forms.spelled(values, self.visit.words)

    def _record(
        self, ledger: Ledger, values: dict[str, Any], currency: str, confirmation: Terms
    ) -> Recorded:
        visit, reason = self.visit, self.visit.text("reason")
        reference = values.get("reference") or visit.text("once") or None
        values = values | {"reference": reference}
        terms: dict[str, Any] = {
            "expected_version": visit.whole("version") if self.view else None,
            "restate": bool(visit.text("restate")),
            **confirmation,
        }
        if not (self.view and self.number):
            event = self.event_type.from_fields(values)
            reason_given = reason if terms["restate"] else None
            return ledger.record(event, reason=reason_given, currency=currency, **terms)
        policy, number = self.view.name, self.number
        if self.reverses:
            return ledger.reverse(policy, number, reason=reason, reference=reference, **terms)
        return ledger.correct(policy, number, values, reason=reason, currency=currency, **terms)

    def _refused(self, refusal: Refusal) -> Response:
        visit = self.visit
        if isinstance(refusal, VersionConflict) and self.view:
            self.view = visit.ledger.policy(self.view.name)
            meanwhile = self.view.history()[visit.whole("version") :]
            visit.typed["version"] = str(self.view.version)
            visit.refuse(refusal)
            return self._form(meanwhile)
        if isinstance(refusal, PeriodClosed):
            visit.errors["restate"] = refusal
        else:
            visit.refuse(
                refusal, "reason", *(control.name for control in self._controls(refusal.field))
            )
        return self._form()

    def _controls(self, at_fault: str | None = None) -> list[forms.Control]:
        if self.reverses:
            return []
        state = self.view.state if self.view else None
        tariffs = [line.name for line in self.visit.ledger.tariffs() if self._suits(line, state)]
        controls = forms.controls(self.event_type, self.visit.words, tariffs, self._layers())
        hidden = {"policy"} if self.view else set()
        if self.event_type is Takeover:
            # What was typed, or is at fault, stays in sight.
            usual = forms.spelled(forms.defaults(Takeover), self.visit.words)
            hidden.update(
                name
                for name in forms.unused_balances(self._tariff(tariffs))
                if self.visit.text(name) in ("", usual.get(name))
                and name not in (*self.visit.errors, at_fault)
            )
        return [control for control in controls if control.name not in hidden]

    def _tariff(self, known: list[str]) -> Tariff | None:
        if (name := self.visit.text("tariff")) in known:
            return self.visit.ledger.tariff(name)
        return self.view.state.tariff if self.view and self.view.state else None

    def _layers(self) -> dict[str, str]:
        words, found = self.visit.words, {}
        for name in self.view.state.layers if self.view and self.view.state else ():
            found[name] = name
        for row in self.view.layers(date.today()) if self.view else ():
            found[row.layer] += f" · {words.label(row.status)}"
            if row.pension:
                found[row.layer] += f" · {words.label('pension')} {words.money(row.pension)}"
        if typed := self.visit.text("layer"):
            found.setdefault(typed, typed)
        return {name: text for name, text in found.items() if not is_bonus(name)}

    def _suits(self, tariff: TariffLine, state: Policy | None) -> bool:
        if state is None or _opens(self.event_type):
            return True
        product = self.visit.ledger.tariff(tariff.name).product
        return tariff.currency == state.tariff.currency and self.event_type in product.handlers

    def _page(self, template: str, **values: Any) -> Response:
        original = self.view.event(self.number) if self.view and self.number else None
        return self.visit.page(
            template,
            view=self.view,
            kind=self.event_type.kind,
            number=self.number,
            reverses=self.reverses,
            original=original,
            original_details=forms.details(original, self.visit.words) if original else [],
            **values,
        )

    def _form(self, meanwhile: Any = ()) -> Response:
        closes = self.visit.ledger.closes()
        # A field that was out of sight has not been posted.
        usual = forms.spelled(forms.defaults(self.event_type), self.visit.words)
        self.visit.typed = usual | self.visit.typed
        return self._page(
            "recording/form.html",
            controls=self._controls(),
            meanwhile=meanwhile,
            folded=[name for name in PERSON_FIELDS if name != "first_name"],
            needs_tariff=self.event_type is Takeover
            and not (self.view or self.visit.text("tariff")),
            closed_until=closes[-1].date if closes else None,
        )

    def _preview(self, recorded: Recorded, values: dict[str, Any]) -> Response:
        event = None if self.reverses else self.event_type.from_fields(values)
        days = sorted({recorded.effective_date, max(recorded.effective_date, date.today())})
        value = recorded.after(days[-1]) or recorded.before(days[-1])
        return self._page(
            "recording/preview.html",
            event=event,
            details=forms.details(event, self.visit.words) if event else [],
            recorded=recorded,
            currency=value.currency if value else "",
            figures=[(day, recorded.figure_changes(day)) for day in days],
            payments=recorded.payment_changes(),
            net=recorded.net_change(),
            declared=recorded.declared_pensions(),
            most_payments=_PAYMENTS_SHOWN,
        )


def _event_type(kind: str) -> type[Event]:
    if kind not in RECORDABLE:
        raise NotFound("there is no such kind of event")
    return RECORDABLE[kind]


def _opens(event_type: type[Event]) -> bool:
    return "birth_date" in specs(event_type)


def _changeable(view: PolicyView, number: int) -> type[Event]:
    event = view.event(number)
    if event.kind not in RECORDABLE:
        raise NotReversible(f"a {event.kind} is for good", policy=view.name)
    return type(event)

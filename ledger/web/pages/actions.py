"""A page for each action on money and people: its form, its preview and its confirmation."""

from __future__ import annotations

import hashlib
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Any
from urllib.parse import unquote

from fastapi import APIRouter, Response

from engine.events import Deposit, fields
from engine.events.records import specs
from engine.refusals import InvalidValue, MissingField, Refusal
from ledger.people.fields import FIELDS
from ledger.refusals import VersionConflict
from ledger.reports import Report
from ledger.web import entries
from ledger.web.actions import ACTIONS
from ledger.web.actions.action import Action, Answered, Input, Outcome
from ledger.web.imports.uploads import Uploads
from ledger.web.links import link, party_link, policy_link
from ledger.web.refusals import NotFound
from ledger.web.visit import Clerk, Visit, see

router = APIRouter()
_AMOUNT = specs(Deposit)["amount"]._replace(kind=fields.BALANCE)
_SHARE = _AMOUNT._replace(name="share", kind=fields.SHARE)
_DATED_TODAY = ("make_order", "enter_receipt")
# Before a person's field: what the form showed. Only what the clerk has altered is a change.
_SHOWN = "shown_"


@dataclass
class Acting:
    visit: Visit
    action: Action

    def __post_init__(self) -> None:
        given = self.visit.request.path_params
        self.own: dict[str, Any] = {name: unquote(text) for name, text in given.items()}
        if "number" in given:
            if not re.fullmatch("[0-9]{1,9}", given["number"]):
                raise NotFound("there is nothing at this address")
            self.own["number"] = int(given["number"])
        self.person = (
            self.visit.ledger.people.person(self.own["party"]) if "party" in given else None
        )
        self.names = [each.name for each in self.action.inputs]

    def answer(self) -> Response:
        visit = self.visit
        if not visit.is_posted:
            self._fill_in()
            return self._page("form")
        step = visit.text("step")
        values = {**{each.name: self._read(each) for each in self.action.inputs}, **self.own}
        if step == "edit":
            visit.errors.clear()
        if step == "edit" or visit.errors:
            return self._page("form")
        try:
            if step == "confirm" and (address := self._confirmed(values)):
                return see(link(address, recorded="yes"))
            position = visit.ledger.seal().position
            outcome = self.action.run(visit.ledger, values, True)
        except Refusal as refusal:
            visit.errors.clear()
            visit.refuse(refusal, *() if refusal.place else self.names)
            return self._page("form")
        return self._preview(outcome, values, position)

    def _confirmed(self, values: dict[str, Any]) -> str | None:
        """The address of what was recorded, or None if the preview must be seen again."""
        visit, run = self.visit, self.action.run
        position, seen = visit.whole("position", -1), visit.text("acknowledged")

        def record() -> str:
            ledger = visit.ledger.once(position=position)
            warnings = run(ledger, values, True).warnings
            if warnings and warnings.fingerprint != seen:
                visit.errors["acknowledged"] = warnings[0]
                raise warnings[0]
            return run(ledger, values, False).address

        answered: Answered = visit.request.app.state.answered
        form = hashlib.sha256(b"%a" % sorted(visit.typed.items())).digest()
        try:
            return answered.once((visit.name, visit.path, form), None, record)[0]
        except VersionConflict as refusal:
            visit.errors["position"] = refusal
        except Refusal:
            if not visit.errors:
                raise
        return None

    def _preview(self, outcome: Outcome, values: dict[str, Any], position: int) -> Response:
        visit, members = self.visit, outcome.members
        reports = {name: each for name, each in members.items() if isinstance(each, Report)}
        if (wanted := visit.text("step")) in reports:
            visit.typed["download"] = "xlsx"
            if file := visit.file(reports[wanted], wanted.replace("_", "-")):
                return file
        visit.rehearse(lambda ledger: self.action.run(ledger, values, False))
        carried = (*self.names, "upload", *(_SHOWN + name for name in FIELDS))
        return self._page(
            "preview",
            outcome=outcome,
            reports=reports,
            values=values,
            **({"upload": values["file"]} if "file" in values else {}),
            carried={name: visit.text(name) for name in carried} | {"position": position},
        )

    def _page(self, step: str, **values: Any) -> Response:
        transaction = self.own.get("transaction") or self.visit.text("transactions")
        return self.visit.page(
            f"actions/{step}.html",
            action=self.action,
            own=self.own,
            person=self.person,
            transaction=self._transaction(transaction),
            back=self._back(),
            **values,
        )

    def _transaction(self, key: str) -> Report[Any] | None:
        with suppress(Refusal):
            return self.visit.ledger.bank.transaction(key) if key else None
        return None

    def _back(self) -> str:
        if self.person:
            return party_link(self.person.party)
        if "policy" in self.own:
            return policy_link(self.own["policy"], "/people")
        if "number" in self.own:
            return f"/orders/{self.own['number']}"
        section = self.visit.path.split("/")[1]
        return "/matching" if section == "transactions" else f"/{section}"

    def _fill_in(self) -> None:
        typed, words = self.visit.typed, self.visit.words
        if self.action.name in _DATED_TODAY:
            typed.setdefault("date", words.day(date.today()))
        if self.action.name == "change_person":
            for name in FIELDS:
                value = getattr(self.person, name) or ""
                text = words.day(value) if isinstance(value, date) else value
                typed[name] = typed[_SHOWN + name] = text

    def _read(self, given: Input) -> Any:
        visit, text = self.visit, self.visit.text(given.name)
        try:
            if self.action.name == "change_person" and given.name in FIELDS:
                is_altered = text != visit.text(_SHOWN + given.name)
                return (text and _value(given, text)) if is_altered else None
            value = self._file() if given.shape == "file" else text and _value(given, text)
            if value in ("", None) and given.required:
                raise MissingField("this is needed")
        except Refusal as refusal:
            visit.errors[given.name] = refusal
            return None
        return None if value == "" else value

    def _file(self) -> Any:
        visit = self.visit
        uploads: Uploads = visit.request.app.state.uploads
        if file := visit.files.get("file"):
            name = (file.filename or "")[:200]
            visit.typed["upload"] = uploads.add(visit.name, name, file.file.read())
        key = visit.text("upload")
        return uploads.get(visit.name, key) if key else None


def _value(given: Input, text: str) -> Any:
    if given.shape == "date":
        return entries.day(text)
    if given.shape == "money":
        amount, currency = entries.field_value(text, _AMOUNT)
        if currency or amount is None:
            raise InvalidValue("give the amount alone, in figures")
        return amount
    if given.shape == "share":
        return entries.field_value(text, _SHARE)[0]
    if given.shape == "count":
        return fields.count(1, 2**31).read(text)
    if given.shape == "list":
        return text.replace(",", " ").split() or None
    if given.shape == "lines":
        return [line.strip() for line in text.splitlines() if line.strip()]
    return True if given.shape == "flag" else text


def _add(action: Action, path: str) -> None:
    def act(visit: Clerk) -> Response:
        return Acting(visit, action).answer()

    router.add_api_route(path, act, methods=["GET", "POST"], name=action.name)


for _action in ACTIONS:
    if _action.page:
        _add(_action, _action.page)

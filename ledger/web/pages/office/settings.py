"""The office's settings. A field is named for its key, as `bank.CHF`; other keys are kept."""

from __future__ import annotations

import re
from collections.abc import Mapping
from datetime import date
from typing import Any

from fastapi import APIRouter, Response

from engine.events import Deposit
from engine.events.records import specs
from engine.items.chart import DEFAULTS
from engine.refusals import InvalidValue, MissingField, Refusal, quoted
from ledger.refusals import VersionConflict
from ledger.web import entries
from ledger.web.visit import Admin, Viewer, Visit, see

router = APIRouter()
_ADDRESS = ("name", "street", "building", "postcode", "town", "country")
_GROUNDS = ("orders", "accounts", "restatements", "closes")
_LISTS = ("maximum_technical_rate", "taxable_share")  # typed as lines of `key = value`
_ACCOUNTS = ("bank", "qr_iban")


@router.get("/office")
def office(visit: Viewer) -> Response:
    profile = visit.ledger.people.office()
    return visit.page("office/settings.html", office=profile, grounds=_GROUNDS)


@router.api_route("/office/edit", methods=["GET", "POST"])
def edit_office(visit: Admin) -> Response:
    ledger = visit.ledger
    profile = ledger.people.office()
    before, position = (profile.settings, profile.position) if profile else ({}, 0)
    own = {line.currency for line in ledger.tariffs() if line.source == "registered"}
    currencies = sorted({*before.get("bank", ()), *own} or {"CHF"})
    lines = list(dict.fromkeys([*DEFAULTS, *before.get("chart", ())]))
    names = [
        *(*_ADDRESS, "holidays", "retention_years", *_LISTS),
        *(f"{kind}.{currency}" for currency in currencies for kind in _ACCOUNTS),
        *(f"approval.{key}" for key in (*_GROUNDS, "limit")),
        *(f"chart.{line}" for line in lines),
    ]
    filled = {name: _spelled(visit, before, name) for name in names}

    def form() -> Response:
        return visit.page(
            "office/settings_form.html",
            currencies=currencies,
            lines=lines,
            defaults=DEFAULTS,
            grounds=_GROUNDS,
        )

    if not visit.is_posted:
        visit.typed = filled | {"position": str(position)}
    if not visit.is_posted or visit.text("step") == "edit":
        return form()
    if currency := visit.text("currency").upper():
        visit.typed[f"bank.{currency}"] = visit.text("account")
        names.append(f"bank.{currency}")
    if bool(currency) != bool(visit.text("account")):
        visit.errors["account" if currency else "currency"] = MissingField("this is needed")
    settings = _settings(visit, before, names)
    shown = [name for name in names if name in filled]
    is_new = visit.attempt(lambda: ledger.people.set_office(settings, dry_run=True), *shown)
    if visit.errors:
        return form()
    if not is_new:
        return see("/office")
    if visit.whole("position") != position:
        visit.typed = filled | {"position": str(position)}
        visit.errors["position"] = VersionConflict("the settings have changed meanwhile")
        return form()
    if visit.text("step") == "confirm":
        visit.attempt(lambda: ledger.people.set_office(settings), *shown)
        return form() if visit.errors else see("/office?saved=yes")
    visit.rehearse(lambda on: on.people.set_office(settings))
    pairs = ((name, filled.get(name, ""), visit.text(name)) for name in dict.fromkeys(names))
    changes = [pair for pair in pairs if pair[1].split() != pair[2].split()]
    return visit.page("office/settings_preview.html", changes=changes)


def _spelled(visit: Visit, settings: Mapping[str, Any], name: str) -> str:
    table, _, key = name.rpartition(".")
    value = (settings.get(table, {}) if table else settings).get(key, "")
    if name == "holidays":
        return ", ".join(visit.words.day(date.fromisoformat(day)) for day in value)
    if name in _LISTS:
        return "\n".join(f"{key} = {own}" for key, own in dict(value).items())
    return "yes" if value is True else str(value or "")


def _pair(line: str) -> tuple[str, str]:
    key, equals, value = line.rpartition("=")
    if not equals:
        raise InvalidValue(f"{quoted(line)} is not of the form KEY=VALUE")
    return key.strip(), value.strip()


def _settings(visit: Visit, before: Mapping[str, Any], names: list[str]) -> dict[str, Any]:
    settings = {key: dict(own) if isinstance(own, dict) else own for key, own in before.items()}
    for name in names:
        table, _, key = name.partition(".") if "." in name else ("", "", name)
        text = visit.text(name)
        value: Any = text
        try:
            if name == "holidays":
                value = [entries.day(day) for day in re.split(r"[,;\s]+", text) if day]
            elif name in _LISTS:
                value = dict(map(_pair, filter(str.strip, text.splitlines())))
            elif name == "approval.limit":
                amount = entries.field_value(text, specs(Deposit)["amount"])[0]
                value = "" if amount is None else str(amount)
            elif table == "approval":
                value = bool(text)
        except Refusal as refusal:
            visit.errors[name] = refusal
        own = settings.setdefault(table, {}) if table else settings
        own.pop(key, None)
        if value:
            own[key] = value
    return {key: value for key, value in settings.items() if value}

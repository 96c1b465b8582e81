"""A quote, and the policy that is made of it."""

from __future__ import annotations

import secrets
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any

from fastapi import APIRouter, Response

from engine.events.records import Spec
from engine.policy.tariff import Tariff
from engine.refusals import BatchRefused, CurrencyMismatch, MissingField, Refusal
from ledger.proposals import HOLDER, TERMS, Proposal, terms_of
from ledger.recording.repeats import FORM_REFERENCE
from ledger.web import entries, forms
from ledger.web.confirmation import tried_or_recorded
from ledger.web.links import link, policy_link
from ledger.web.visit import Clerk, Viewer, Visit, see

router = APIRouter()


@router.get("/quotes")
def quote(visit: Viewer) -> Response:
    is_asked = "birth_date" in visit.typed
    tariff = _tariff(visit)
    proposal = _proposal(visit, tariff) if tariff and is_asked else None
    if not is_asked:
        visit.day("date", date.today())
    if proposal and (file := visit.file(proposal.quote.by_year, "quote")):
        return file
    names = terms_of(tariff) if tariff else []
    lines = sorted(visit.ledger.tariffs(), key=lambda line: line.source != "registered")
    return visit.page(
        "office/quote.html",
        tariff=tariff,
        tariffs=[(line.name, line.name) for line in lines],
        controls=[forms.control(name, TERMS[name], "cover", visit.words) for name in names],
        proposal=proposal,
        query=_query(visit),
    )


@router.api_route("/quotes/accept", methods=["GET", "POST"])
def accept(visit: Clerk) -> Response:
    tariff = _tariff(visit)
    proposal = _proposal(visit, tariff) if tariff else None
    if proposal is None:
        return see(link("/quotes", **_query(visit)))
    receipt, events, step = None, [], visit.text("step")
    if visit.is_posted and step != "edit":
        holder = _read(visit, HOLDER, HOLDER, proposal.tariff)
        if not visit.text("policy"):
            visit.errors["policy"] = MissingField("this is needed")
        if step != "confirm" or not visit.text("once"):
            visit.typed["once"] = FORM_REFERENCE + secrets.token_hex(12)
        try:
            if not visit.errors:
                events = proposal.events(holder, visit.text("once"))
                receipt = tried_or_recorded(
                    visit, step, lambda ledger, terms: ledger.record_all(events, **terms)
                )
        except Refusal as refusal:
            visit.refuse(
                refusal.refusals[0] if isinstance(refusal, BatchRefused) else refusal, *HOLDER
            )
    if receipt and (receipt.repeated or not receipt.dry_run):
        return see(policy_link(events[0].policy, recorded=len(events)))
    return visit.page(
        "office/accept.html",
        proposal=proposal,
        receipt=receipt,
        events=[(event, forms.details(event, visit.words)) for event in events],
        controls=[forms.control(name, own, "open", visit.words) for name, own in HOLDER.items()],
        query=_query(visit),
    )


def _query(visit: Visit) -> dict[str, str]:
    return {name: visit.text(name) for name in ("tariff", *TERMS)}


def _tariff(visit: Visit) -> Tariff | None:
    name = visit.text("tariff")
    return visit.attempt(lambda: visit.ledger.tariff(name), "tariff") if name else None


def _proposal(visit: Visit, tariff: Tariff) -> Proposal | None:
    names = terms_of(tariff)
    given = _read(visit, TERMS, names, tariff)

    def priced() -> Proposal:
        proposal = Proposal.of(tariff, given)
        _ = proposal.quote
        return proposal

    return None if visit.errors else visit.attempt(priced, *names)


def _read(
    visit: Visit, fields: Mapping[str, Spec], names: Iterable[str], tariff: Tariff
) -> dict[str, Any]:
    values = {}
    for name in names:
        try:
            values[name], currency = entries.field_value(visit.text(name), fields[name])
            if currency not in ("", tariff.currency):
                cause = f"the amount is in {currency}, the tariff in {tariff.currency}"
                raise CurrencyMismatch(cause)
        except Refusal as refusal:
            visit.errors[name] = refusal
    return values

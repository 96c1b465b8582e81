"""Tariffs, quotes on them, and the policy that is made of a quote."""

from __future__ import annotations

from typing import Any

from fastapi import APIRouter, Response

from engine.events.fields import read_key
from ledger.book.arguments import read_argument, read_day
from ledger.book.tariffs import TariffKey, TariffLine, keys_of
from ledger.files.tariffs import read_tariff
from ledger.ledger import Ledger
from ledger.proposals import HOLDER, TERMS, FirstDue, Proposal
from ledger.quotes import Price, QuotedYear
from ledger.web.api.answers import Answer, plain
from ledger.web.api.calls import PREFIX, Admin, Body, Clerk, Viewer, ViewersBody
from ledger.web.api.office.bodies import Files, members, with_files
from ledger.web.api.receipts import RECEIPT, DryRun, Key, Terms, receipt_answer, reference_of
from ledger.web.api.schemas import DATE, FLAG, TEXT, answers, field_schema, record, row, rows
from ledger.web.links import TariffInPath

router = APIRouter(prefix=PREFIX)

_TARIFF = record(name=TEXT, items=rows(TariffKey))
_REGISTERED = record(**_TARIFF["properties"], repeated=FLAG, dry_run=FLAG)
_CLOSING = record(**{"from": DATE})
_NEEDED = ("tariff", "date", "birth_date", "sex", "policy")
_TERMS = {"tariff": TEXT} | {name: field_schema(field) for name, field in TERMS.items()}
_HOLDER = {name: field_schema(field) for name, field in HOLDER.items()}
_ASKED, _ACCEPTED = (
    record(tuple(name for name in own if name not in _NEEDED), **own)
    for own in (_TERMS, _TERMS | _HOLDER)
)
_QUOTE = answers(record(price=row(Price), by_year=rows(QuotedYear)), _ASKED)
del _QUOTE["responses"][201]
_OPENED = record(**RECEIPT["properties"], price=row(Price), first_due=rows(FirstDue))


@router.get("/tariffs", **answers(record(items=rows(TariffLine))))
def tariffs(ledger: Viewer) -> Answer:
    """Those that are registered, and those that come with the package."""
    return {"items": plain(ledger.tariffs())}


@router.post("/tariffs", **with_files(_REGISTERED))
def add_tariff(ledger: Admin, sent: Files, response: Response, dry_run: DryRun = False) -> Answer:
    """Register a tariff file with the table files that it names. Again records nothing."""
    tariff = sent.read(read_tariff)
    known = {line.name for line in ledger.tariffs() if line.source == "registered"}
    ledger.add_tariff(tariff, dry_run=dry_run)
    repeated = tariff.name in known
    response.status_code = 200 if dry_run or repeated else 201
    keys = plain(keys_of(tariff))
    return {"name": tariff.name, "items": keys, "repeated": repeated, "dry_run": dry_run}


@router.get("/tariffs/{tariff}", **answers(_TARIFF))
def tariff(ledger: Viewer, tariff: TariffInPath) -> Answer:
    """Its keys and values."""
    return {"name": tariff, "items": plain(ledger.describe_tariff(tariff))}


@router.post("/tariffs/{tariff}/closing", **answers(record(repeated=FLAG, dry_run=FLAG), _CLOSING))
def close_tariff(
    ledger: Admin, tariff: TariffInPath, body: Body, response: Response, dry_run: DryRun = False
) -> Answer:
    """Take no new policies and no new money on it from that day on."""
    first, name = read_day("from", members(body, _CLOSING)["from"]), ledger.tariff(tariff).name
    repeated = any((line.name, line.closed_from) == (name, first) for line in ledger.tariffs())
    if not (dry_run or repeated):
        ledger.close_tariff(name, first)
        response.status_code = 201
    return {"repeated": repeated, "dry_run": dry_run}


@router.post("/quotes", **_QUOTE)
def quote(ledger: Viewer, body: ViewersBody) -> Answer:
    """Give one of `amount`, `premium` and `single_premium`. It records nothing."""
    offer = _proposal(ledger, members(body, _ASKED)).quote
    return {"price": plain(offer.summary)[0], "by_year": plain(offer.by_year)}


@router.post("/quotes/acceptance", **answers(_OPENED, _ACCEPTED))
def accept_quote(
    ledger: Clerk, body: Body, terms: Terms, response: Response, idempotency_key: Key = None
) -> Answer:
    """Open the policy that was quoted with the same members."""
    given = members(body, _ACCEPTED)
    proposal = _proposal(ledger, given)
    holder = {name: value for name, value in given.items() if name in HOLDER}
    receipt = ledger.record_all(proposal.events(holder, reference_of(idempotency_key)), **terms)
    price = plain(proposal.quote.summary)[0]
    return receipt_answer(receipt, response, _OPENED, price=price, first_due=proposal.first_due())


def _proposal(ledger: Ledger, given: dict[str, Any]) -> Proposal:
    tariff = ledger.tariff(read_argument("tariff", read_key, given["tariff"]))
    return Proposal.of(tariff, {name: value for name, value in given.items() if name in TERMS})

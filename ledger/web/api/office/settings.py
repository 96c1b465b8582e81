"""The office's settings."""

from __future__ import annotations

from fastapi import APIRouter, Response

from ledger.web.api.answers import Answer
from ledger.web.api.calls import PREFIX, Admin, Body, KnownAt, Viewer
from ledger.web.api.receipts import DryRun
from ledger.web.api.schemas import FLAG, TEXT, answers, or_null, record

router = APIRouter(prefix=PREFIX)
_SETTINGS = record(name=TEXT, town=TEXT, country=TEXT) | {
    "description": "The keys of the office's file, such as bank: {CHF: IBAN}"
}


@router.get("/office", **answers(record(settings=or_null(_SETTINGS))))
def office(ledger: Viewer, known_at: KnownAt = None) -> Answer:
    """The settings as they are posted, or null while there are none."""
    profile = ledger.people.office(known_at=known_at)
    return {"settings": profile and profile.settings}


@router.post("/office", **answers(record(repeated=FLAG, dry_run=FLAG), _SETTINGS))
def set_office(ledger: Admin, body: Body, response: Response, dry_run: DryRun = False) -> Answer:
    """They take the place of all earlier settings. The same again records nothing."""
    is_new = ledger.people.set_office(body, dry_run=dry_run)
    response.status_code = 201 if is_new and not dry_run else 200
    return {"repeated": not is_new, "dry_run": dry_run}

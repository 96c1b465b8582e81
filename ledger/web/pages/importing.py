"""Importing a file: upload, the preview or all the errors, then the confirmation."""

from __future__ import annotations

import io
from itertools import islice
from typing import Any, NamedTuple

from fastapi import APIRouter
from starlette.responses import Response

from engine.refusals import BatchRefused, InvalidValue, MissingField, Refusal
from ledger.files.events import EventFile, Incoming
from ledger.files.reading.options import (
    DATE_ORDERS,
    DECIMAL_MARKS,
    ROW_ORDERS,
    ReadOptions,
    read_map,
)
from ledger.reports import Report
from ledger.uses.recording import Receipt
from ledger.uses.repeats import REPEATS
from ledger.web import forms
from ledger.web.reports import MEDIA_TYPES, attachment, download
from ledger.web.uploads import Upload, Uploads
from ledger.web.visit import Clerk, Visit, see

router = APIRouter()
_EVENTS_SHOWN = 10
_ROWS_SHOWN = 200
_CHOICES = {"date_order": DATE_ORDERS, "decimal": DECIMAL_MARKS, "row_order": ROW_ORDERS}
_OPTIONS = ("sheet", "encoding", "century", "map", *_CHOICES)


class Fault(NamedTuple):
    place: str | None
    policy: str | None
    field: str | None
    refusal: str
    cause: str


@router.get("/import")
def form(visit: Clerk) -> Response:
    return _page(visit, "import.html")


@router.get("/import/template")
def template(visit: Clerk) -> Response:
    from ledger.files.template import write_template

    file = io.BytesIO()
    write_template(file, [tariff.name for tariff in visit.ledger.tariffs()])
    return attachment(iter([file.getvalue()]), "events.xlsx", MEDIA_TYPES["xlsx"])


@router.post("/import")
def bring_in(visit: Clerk) -> Response:
    uploads: Uploads = visit.request.app.state.uploads
    step, key, upload = visit.text("step"), visit.text("upload"), None
    sample: list[Any] = []
    try:
        if visit.upload and visit.upload.filename:
            key = uploads.add(visit.name, visit.upload.filename[:200], visit.upload.file.read())
            visit.typed["upload"], step = key, "preview"
        if not key:
            raise MissingField("choose a file", field="file")
        upload = uploads.get(visit.name, key)
        if step == "discard":
            uploads.drop(key)
            return see("/import")
        if step == "edit":
            return _page(visit, "import.html", upload)
        with upload.lock:
            receipt = upload.receipt
            if receipt is None:
                receipt, sample = _import(visit, upload, dry_run=step != "confirm")
            if not receipt.dry_run:
                upload.receipt, upload.content = receipt, b""
    except Refusal as refusal:
        return _refused(visit, refusal, upload)
    return _page(
        visit, "imported.html", upload, receipt=receipt, sample=sample, most_rows=_ROWS_SHOWN
    )


def _import(visit: Visit, upload: Upload, dry_run: bool) -> tuple[Receipt, list[Any]]:
    """The receipt, and for a preview the first events with their details."""
    given: dict[str, Any] = {name: visit.text(name) or None for name in _OPTIONS}
    given["map"] = read_map(visit.text("map").splitlines())
    if given["century"]:
        given["century"] = visit.whole("century")
        if not given["century"]:
            raise InvalidValue("give a year, such as 1930", field="century")
    options, restate = ReadOptions(**given), bool(visit.text("restate"))
    if restate and not visit.text("reason"):
        raise MissingField("this is needed", field="reason")
    reason = visit.text("reason") if restate else None
    repeats: Any = visit.text("repeats") or REPEATS[0]
    with upload.on_disk() as path:
        ledger = visit.ledger
        receipt = ledger.import_file(
            path, options, repeats=repeats, restate=restate, reason=reason, dry_run=dry_run
        )
        if not dry_run:
            return receipt, []
        rows = EventFile(path, options, [tariff.name for tariff in ledger.tariffs()])
        events = [row.event for row in islice(rows, _EVENTS_SHOWN) if isinstance(row, Incoming)]
    return receipt, [(event, forms.details(event, visit.words)) for event in events]


def _refused(visit: Visit, refusal: Refusal, upload: Upload | None) -> Response:
    fields = ("file", "reason", "repeats", *_OPTIONS)
    if upload is None or (refusal.field in fields and not refusal.place):
        visit.refuse(refusal, *fields)
        return _page(visit, "import.html", upload)
    faults = refusal.refusals if isinstance(refusal, BatchRefused) else [refusal]
    visit.refuse(refusal)
    if visit.text("step") == "errors":
        rows = [Fault(one.place, one.policy, one.field, one.name, one.cause) for one in faults]
        return download(Report("Errors", Fault, rows), "errors", "csv")
    return _page(visit, "import.html", upload, faults=faults)


def _page(visit: Visit, template: str, upload: Upload | None = None, **values: Any) -> Response:
    words = visit.words
    choices = {
        name: [("", words("Detect")), *((word, words.label(f"{name}.{word}")) for word in valid)]
        for name, valid in _CHOICES.items()
    }
    choices["repeats"] = [(word, words.label(f"repeats.{word}")) for word in REPEATS]
    is_adjusted = any(visit.text(name) for name in (*_OPTIONS, "restate"))
    values = {"faults": [], "choices": choices, "is_adjusted": is_adjusted, **values}
    return visit.page(template, upload=upload, **values)

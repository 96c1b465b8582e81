"""Importing a file: upload, assigning its columns, the preview or all errors, the confirmation.

A preview carries its options as the text of a profile, so that it confirms what it showed.
"""

from __future__ import annotations

import io
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

from fastapi import APIRouter, Response

from engine.refusals import BatchRefused, MissingField, Refusal
from ledger.files.events.file import EventFile, Incoming
from ledger.files.events.profiles import for_next_time, overlaid, parse_profile, profile_text
from ledger.files.events.survey import Survey, survey
from ledger.files.reading.options import DATE_ORDERS, DECIMAL_MARKS, ROW_ORDERS, ReadOptions
from ledger.recording.receipt import Receipt
from ledger.recording.repeats import REPEATS
from ledger.reports import Report
from ledger.web import forms
from ledger.web.confirmation import tried_or_recorded
from ledger.web.imports.assignment import FIELDS, Assignment, chosen_options
from ledger.web.imports.options import LINES, TEXTS, uploaded_profile
from ledger.web.imports.uploads import Upload, Uploads
from ledger.web.reports import MEDIA_TYPES, attachment, download
from ledger.web.visit import Clerk, Visit, see

router = APIRouter()
_EVENTS_SHOWN = 10
_ROWS_SHOWN = 200
_CHOICES = {"date_order": DATE_ORDERS, "decimal": DECIMAL_MARKS, "row_order": ROW_ORDERS}
_FIELDS = ("file", "profile", "reason", "repeats", *FIELDS)
# Refusals that the lists of the form ask better than their own words do.
_QUESTIONS = ("missing_column", "unknown_column")
_FOLDED_AWAY = (*TEXTS, *LINES, "restate")
_FOLDED_OPTION = re.compile(
    r"--(sheet|encoding|date-order|decimal|row-order|century|repeats|restate)"
)


class Fault(NamedTuple):
    place: str | None
    policy: str | None
    field: str | None
    refusal: str
    cause: str


@router.get("/import")
def form(visit: Clerk) -> Response:
    return Importing(visit).form()


@router.get("/import/template")
def template(visit: Clerk) -> Response:
    from ledger.files.events.template import write_template

    file = io.BytesIO()
    write_template(file, _tariffs(visit), visit.words.language)
    return attachment(iter([file.getvalue()]), "events.xlsx", MEDIA_TYPES["xlsx"])


@router.post("/import")
def bring_in(visit: Clerk) -> Response:
    if visit.text("step") == "profile":
        text = profile_text(parse_profile(visit.text("next_time")))
        return attachment(iter([text.encode()]), "profile.toml", "application/toml")
    importing = Importing(visit)
    try:
        return importing.answer()
    except Refusal as refusal:
        return importing.refused(refusal)


@dataclass
class Importing:
    """`upload` and `options` are None until they have been read from the form."""

    visit: Visit
    upload: Upload | None = None
    options: ReadOptions | None = None

    def answer(self) -> Response:
        visit, files = self.visit, self.visit.files
        uploads: Uploads = visit.request.app.state.uploads
        step = "preview" if files else visit.text("step")
        is_first = not visit.text("upload")
        if file := files.get("file"):
            name = (file.filename or "")[:200]
            visit.typed["upload"] = uploads.add(visit.name, name, file.file.read())
        if not visit.text("upload"):
            raise MissingField("choose a file", field="file")
        upload = self.upload = uploads.get(visit.name, visit.text("upload"))
        if step == "discard":
            uploads.drop(visit.text("upload"))
            return see("/import")
        options = self.options = self._options(is_first)
        if step == "edit":
            return self.form()
        with upload.lock:
            receipt = upload.receipt or self._receipt(upload, options, step)
            if not receipt.dry_run:
                upload.receipt, upload.content = receipt, b""
            sample = self._sample(upload, options) if receipt.dry_run else []
        return visit.page(
            "imports/receipt.html",
            upload=upload,
            receipt=receipt,
            sample=sample,
            most_rows=_ROWS_SHOWN,
            carried={
                **{name: visit.text(name) for name in ("upload", "repeats", "restate", "reason")},
                "options": profile_text(options),
                "next_time": profile_text(for_next_time(options, receipt.reading)),
            },
        )

    def refused(self, refusal: Refusal) -> Response:
        visit = self.visit
        if self.upload is None or (refusal.field in _FIELDS and not refusal.place):
            visit.refuse(refusal, *_FIELDS)
            return self.form()
        faults = refusal.refusals if isinstance(refusal, BatchRefused) else [refusal]
        visit.refuse(refusal)
        if visit.text("step") == "errors":
            rows = [Fault(one.place, one.policy, one.field, one.name, one.cause) for one in faults]
            return download(Report("Errors", Fault, rows), "errors", "csv")
        return self.form(faults)

    def form(self, faults: Sequence[Refusal] = ()) -> Response:
        visit, words = self.visit, self.visit.words
        # Options that cannot be read stay as they were typed, in the form as it was shown.
        options = self.options or parse_profile(visit.text("shown"))
        found = self._survey(options)
        assignment = Assignment(visit, options, found, _tariffs(visit))
        if self.options is not None:
            visit.typed |= assignment.typed
        choices = {
            name: [("", words("Detect")), *((one, words.label(f"{name}.{one}")) for one in valid)]
            for name, valid in _CHOICES.items()
        }
        choices["repeats"] = [(word, words.label(f"repeats.{word}")) for word in REPEATS]
        missing = found.missing if found else []
        is_open = bool(missing) or any(row.field.is_open for row in assignment.rows)
        return visit.page(
            "imports/form.html",
            upload=self.upload,
            faults=faults,
            choices=choices,
            assignment=assignment,
            shown=profile_text(options),
            keeps_typed=self.options is None,
            opens_options=any(_FOLDED_OPTION.search(fault.cause) for fault in faults),
            missing=missing,
            only_asks=is_open and all(fault.name in _QUESTIONS for fault in faults),
            is_adjusted=any(visit.text(name) or name in visit.errors for name in _FOLDED_AWAY),
        )

    def _options(self, is_first: bool) -> ReadOptions:
        visit = self.visit
        if profile := visit.files.get("profile"):
            kept = uploaded_profile(profile)
            return overlaid(kept, chosen_options(visit)) if is_first else kept
        if "options" in visit.typed:
            return parse_profile(visit.text("options"))
        return chosen_options(visit)

    def _receipt(self, upload: Upload, options: ReadOptions, step: str) -> Receipt:
        visit = self.visit
        restate = bool(visit.text("restate"))
        if restate and not visit.text("reason"):
            raise MissingField("this is needed", field="reason")
        chosen = {
            "repeats": visit.text("repeats") or REPEATS[0],
            "restate": restate,
            "reason": visit.text("reason") if restate else None,
        }
        return tried_or_recorded(
            visit, step, lambda ledger, terms: upload.imported(ledger, options, **chosen, **terms)
        )

    def _sample(self, upload: Upload, options: ReadOptions) -> list[Any]:
        """The first events, with their details."""
        with upload.on_disk() as path:
            rows = islice(EventFile(path, options, _tariffs(self.visit)), _EVENTS_SHOWN)
            events = [row.event for row in rows if isinstance(row, Incoming)]
        return [(event, forms.details(event, self.visit.words)) for event in events]

    def _survey(self, options: ReadOptions) -> Survey | None:
        """None for a file that cannot be opened: the import has said why."""
        if self.upload and self.upload.content:
            tariffs = _tariffs(self.visit)
            with suppress(Refusal), self.upload.on_disk() as path:
                return survey(path, options, tariffs)
        return None


def _tariffs(visit: Visit) -> list[str]:
    return [tariff.name for tariff in visit.ledger.tariffs()]

"""Importing a file, with the options of the command as the fields of a form."""

from __future__ import annotations

from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response
from starlette.datastructures import FormData, UploadFile

from engine.refusals import InvalidValue, MissingField, UnknownField, choices
from ledger.files.events.profiles import for_next_time, overlaid, profile_text
from ledger.files.reading.incoming import Reading
from ledger.recording.repeats import REPEATS
from ledger.web.api.answers import Answer
from ledger.web.api.calls import PREFIX, Clerk
from ledger.web.api.preconditions import require_unconditional
from ledger.web.api.receipts import RECEIPT, Terms, receipt_answer
from ledger.web.api.schemas import FILE, FLAG, MONEY, TEXT, WHOLE, answers, many, or_null, record
from ledger.web.guard import require_single
from ledger.web.imports.options import FLAGS, LINES, TEXTS, options_from, uploaded_profile
from ledger.web.imports.uploads import Upload

router = APIRouter(prefix=PREFIX)

_FILES = ("file", "profile")
_FIELDS = {
    **dict.fromkeys(_FILES, FILE),
    **dict.fromkeys(TEXTS, TEXT),
    **dict.fromkeys(FLAGS, FLAG),
    **dict.fromkeys(LINES, many(TEXT)),
    "repeats": {"enum": list(REPEATS)},
}
_BODY = record(tuple(_FIELDS)[1:], **_FIELDS)
_QUERY = ("dry_run", "strict", "restate", "reason")
_IMPORTED = record(
    **RECEIPT["properties"],
    unchanged=WHOLE,
    opened=WHOLE,
    imported_before=or_null(TEXT),
    sheet=or_null(TEXT),
    unread_sheets=many(TEXT),
    profile=TEXT,
    reading=record(
        columns=many(record(letter=TEXT, heading=TEXT, field=or_null(TEXT), remark=TEXT)),
        values_set={"type": "object", "additionalProperties": TEXT},
        passed_over=many(record(place=TEXT, kind=TEXT, text=TEXT)),
        totals=many(record(place=TEXT, heading=TEXT, total=TEXT)),
        money=many(record(event=TEXT, field=TEXT, currency=TEXT, total=MONEY)),
        notes=many(TEXT),
    ),
)


async def _form(request: Request, _: Clerk) -> AsyncIterator[FormData]:
    """Read here and not by the framework, so that the token is checked first."""
    require_unconditional(request, "a file has no one version")
    async with request.form(max_files=len(_FILES)) as form:
        require_single(pair for pair in form.multi_items() if pair[0] not in LINES)
        for name, value in form.multi_items():
            if name not in _FIELDS:
                cause = (
                    "it belongs in the query" if name in _QUERY else choices(name[:100], _FIELDS)
                )
                raise UnknownField(cause, field=name[:100])
            if isinstance(value, UploadFile) != (name in _FILES):
                kind = "a file" if name in _FILES else "text"
                raise InvalidValue(f"it must be {kind}", field=name)
        yield form


Form = Annotated[FormData, Depends(_form)]


@router.post("/imports", **answers(_IMPORTED, _BODY, "multipart/form-data"))
def import_file(ledger: Clerk, form: Form, terms: Terms, response: Response) -> Answer:
    """Record all the rows of a file or none. The same file again records nothing."""
    file, profile = form.get("file"), form.get("profile")
    if not isinstance(file, UploadFile):
        raise MissingField("send it as multipart/form-data", field="file")
    typed = {name: value for name, value in form.items() if isinstance(value, str)}
    typed |= {name: "\n".join(map(str, form.getlist(name))) for name in LINES}
    options = options_from(typed)
    if isinstance(profile, UploadFile):
        options = overlaid(uploaded_profile(profile), options)
    upload = Upload(ledger.user, (file.filename or "file")[:200], file.file.read())
    receipt = upload.imported(ledger, options, repeats=typed.get("repeats", REPEATS[0]), **terms)
    next_time = profile_text(for_next_time(options, receipt.reading))
    reading = _reading(receipt.reading or Reading())
    return receipt_answer(receipt, response, _IMPORTED, profile=next_time, reading=reading)


def _reading(reading: Reading) -> Answer:
    return {
        "columns": [column._asdict() for column in reading.columns],
        "values_set": reading.values_set,
        "passed_over": [row._asdict() for row in reading.passed_over],
        "totals": [row._asdict() | {"total": f"{row.total:f}"} for row in reading.totals],
        "money": [row._asdict() | {"total": f"{row.total:.2f}"} for row in reading.money],
        "notes": reading.notes,
    }

"""Importing a file, with the options of the command as the fields of a form."""

from __future__ import annotations

from collections.abc import AsyncIterator
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Request, Response
from starlette.datastructures import FormData, UploadFile

from engine.refusals import InvalidValue, MissingField, UnknownField, choices
from ledger.files.events.profiles import for_next_time, overlaid, profile_text
from ledger.files.reading.incoming import Reading
from ledger.recording.repeats import REPEATS
from ledger.web.api.calls import PREFIX, Writing
from ledger.web.api.receipts import RECEIPT, DryRun, Reason, Restate, Strict, receipt_answer
from ledger.web.api.schemas import FLAG, MONEY, TEXT, WHOLE, answers, many, or_null, record
from ledger.web.guard import require_single
from ledger.web.import_options import FLAGS, LINES, TEXTS, options_from, uploaded_profile
from ledger.web.refusals import MalformedRequest
from ledger.web.uploads import Upload

router = APIRouter(prefix=PREFIX)

_FILE = {"type": "string", "format": "binary"}
_FILES = ("file", "profile")
_FIELDS = {
    **dict.fromkeys(_FILES, _FILE),
    **dict.fromkeys(TEXTS, TEXT),
    **dict.fromkeys(FLAGS, FLAG),
    **dict.fromkeys(LINES, many(TEXT)),
    "repeats": {"enum": list(REPEATS)},
}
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


async def _form(request: Request, _: Writing) -> AsyncIterator[FormData]:
    """Read here and not by the framework, so that the token is checked first."""
    for header in ("If-Match", "If-None-Match"):
        if header in request.headers:
            raise MalformedRequest("a file has no one version", field=header)
    for name in request.query_params.keys() - set(_QUERY):
        cause = "it belongs in the form" if name in _FIELDS else choices(name[:100], _QUERY)
        raise UnknownField(cause, field=name[:100])
    async with request.form(max_files=len(_FILES)) as form:
        require_single(pair for pair in form.multi_items() if pair[0] not in LINES)
        for name, value in form.multi_items():
            if name not in _FIELDS:
                cause = (
                    "it belongs in the query" if name in _QUERY else choices(name[:100], _FIELDS)
                )
                raise UnknownField(cause, field=name[:100])
            if isinstance(value, UploadFile) != (name in _FILES):
                raise InvalidValue(
                    f"it must be {'a file' if name in _FILES else 'text'}", field=name
                )
        yield form


@router.post(
    "/imports",
    **answers(_IMPORTED, record(tuple(_FIELDS)[1:], **_FIELDS), "multipart/form-data"),
)
def import_file(
    ledger: Writing,
    form: Annotated[FormData, Depends(_form)],
    response: Response,
    dry_run: DryRun = False,
    strict: Strict = False,
    restate: Restate = False,
    reason: Reason = None,
) -> dict[str, Any]:
    """Record all the rows of a file or none. The same file again records nothing."""
    file, profile = form.get("file"), form.get("profile")
    if not isinstance(file, UploadFile):
        raise MissingField("send it as multipart/form-data", field="file")
    typed = {name: value for name, value in form.items() if isinstance(value, str)}
    typed |= {name: "\n".join(map(str, form.getlist(name))) for name in LINES}
    options = options_from(typed)
    if isinstance(profile, UploadFile):
        options = overlaid(uploaded_profile(profile), options)
    receipt = Upload(ledger.user, (file.filename or "file")[:200], file.file.read()).imported(
        ledger,
        options,
        repeats=typed.get("repeats", REPEATS[0]),
        restate=restate,
        reason=reason,
        dry_run=dry_run,
        strict=strict,
    )
    return receipt_answer(receipt, response) | {
        "unchanged": receipt.unchanged,
        "opened": receipt.opened,
        "imported_before": receipt.imported_before,
        "sheet": receipt.sheet,
        "unread_sheets": receipt.unread_sheets,
        "profile": profile_text(for_next_time(options, receipt.reading)),
        "reading": _reading(receipt.reading or Reading()),
    }


def _reading(reading: Reading) -> dict[str, Any]:
    return {
        "columns": [column._asdict() for column in reading.columns],
        "values_set": reading.values_set,
        "passed_over": [row._asdict() for row in reading.passed_over],
        "totals": [row._asdict() | {"total": f"{row.total:f}"} for row in reading.totals],
        "money": [row._asdict() | {"total": f"{row.total:.2f}"} for row in reading.money],
        "notes": reading.notes,
    }

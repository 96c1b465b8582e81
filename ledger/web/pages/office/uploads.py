"""A tariff or basis between its upload and its use. It is held with its tables written out."""

from __future__ import annotations

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ledger.web.definitions import checked_basis, read_uploaded
from ledger.web.imports.uploads import Uploads
from ledger.web.refusals import UploadExpired
from ledger.web.visit import Visit


def held(visit: Visit, read: Callable[[Path], dict[str, Any]]) -> dict[str, Any] | None:
    """From the field `file`, or else by the key `upload`. It sets that, and `file_name`."""
    uploads: Uploads = visit.request.app.state.uploads
    if file := visit.files.get("file"):
        visit.typed.pop("upload", None)
        content = json.dumps(read_uploaded(read, file, visit.tables)).encode()
        visit.typed["upload"] = uploads.add(visit.name, (file.filename or "")[:200], content)
    if not (key := visit.typed.pop("upload", "")):
        return None
    upload = uploads.get(visit.name, key)
    try:
        definition = dict(json.loads(upload.content))
    except (ValueError, TypeError, RecursionError):
        raise UploadExpired("the file is no longer held; upload it again") from None
    visit.typed |= {"upload": key, "file_name": upload.name}
    return definition


def held_basis(visit: Visit) -> dict[str, Any] | None:
    return visit.attempt(lambda: held(visit, checked_basis))

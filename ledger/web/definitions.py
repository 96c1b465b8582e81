"""An uploaded tariff or basis. It is read at once, from nothing but the files that came with it."""

from __future__ import annotations

import json
import shutil
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from starlette.datastructures import UploadFile

from engine.refusals import InvalidValue, Refusal, quoted
from ledger.files.tables.sources import bare_name, only_in_the_folder
from ledger.valuation.revaluation import read_changes

Read = TypeVar("Read")
MOST_TABLES = 20


def read_uploaded(
    read: Callable[[Path], Read], file: UploadFile, tables: Sequence[UploadFile]
) -> Read:
    with tempfile.TemporaryDirectory() as folder, only_in_the_folder():
        paths = [_saved(Path(folder), each) for each in (file, *tables)]
        try:
            return read(paths[0])
        except Refusal as refusal:
            prefix = str(Path(folder, "_"))[:-1]
            for one in (refusal, *getattr(refusal, "refusals", ())):
                one.place = one.place and one.place.replace(prefix, "")
                one.cause = one.cause.replace(prefix, "")
            raise


def checked_basis(path: Path) -> dict[str, Any]:
    """Its keys as a close stores them."""
    return dict(json.loads(read_changes(path)))


def _saved(folder: Path, file: UploadFile) -> Path:
    path = folder / bare_name(file.filename or "")
    try:
        with path.open("xb") as target:
            shutil.copyfileobj(file.file, target)
    except (OSError, ValueError):
        cause = f"{quoted(file.filename)} is sent twice, or is no name for a file"
        raise InvalidValue(cause, field="tables") from None
    return path

"""Writing a file so that it is there whole or not at all."""

from __future__ import annotations

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ledger.refusals import UnwritableFile


def require_no_database(path: Path) -> None:
    """The files beside a SQLite database hold its latest commits, or the way to undo one."""
    target = path.resolve()
    database, _, ending = target.name.rpartition("-")
    if ending in ("wal", "shm", "journal") and (target.parent / database).is_file():
        raise UnwritableFile(f"this name belongs to the database {database}", place=str(path))
    if target.is_file():
        with suppress(OSError), target.open("rb") as file:
            if file.read(16) == b"SQLite format 3\0":
                raise UnwritableFile("this is a database, and is not overwritten", place=str(path))


def sync_folder(folder: Path) -> None:
    """So that a new name in it outlives a power cut. Not every system can."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path to write to, which takes the place of `path` when the block ends well."""
    draft = None
    try:
        if path.exists() and not path.is_file() and not path.is_dir():
            yield path  # a device or a pipe cannot be replaced
            return
        require_no_database(path)
        target = path.resolve()
        draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.partial")
        if target.is_dir():
            raise UnwritableFile("this is a folder", place=str(path))
        draft.touch(exist_ok=False)
        if target.exists():
            shutil.copymode(target, draft)
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(target)
        sync_folder(target.parent)
    except OSError as error:
        raise UnwritableFile(error.strerror or str(error), place=str(path)) from None
    finally:
        if draft is not None and draft.exists():
            draft.unlink()

"""What was recorded stays within reach, even if its list cannot be written or is written over."""

from __future__ import annotations

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from filecmp import cmp
from itertools import count
from pathlib import Path

import typer

from engine.refusals import Refusal
from ledger.cli.shared.messages import say
from ledger.refusals import UnwritableFile


@contextmanager
def after_recording(done: str, again: str = "") -> Iterator[None]:
    """For output after the commit, where "Refused" would say that nothing was recorded."""
    try:
        yield
    except BrokenPipeError:  # its reader has seen enough, which is no news
        raise
    except (Refusal, OSError) as error:
        say(f"Failed: {error}")
        say(f"{done} all the same; only the output is missing. {again}".strip())
        raise typer.Exit(1) from None


def holds_anything(path: Path | None) -> bool:
    return path is not None and path.is_file() and path.stat().st_size > 0


@contextmanager
def keeping_earlier(path: Path | None) -> Iterator[None]:
    """If the block changes the file, what it held stays beside it: `run.csv.1.bak`.

    The ending keeps it from a program that sends every `*.csv` to the bank.
    """
    if path is None or not holds_anything(path):
        yield
        return
    copy = _copied(path)
    try:
        yield
    finally:
        if path.exists() and cmp(path, copy, shallow=False):
            copy.unlink()
        else:
            say(f"What {path} held before is kept as {copy}.")


def _copied(path: Path) -> Path:
    names = (path.with_name(f"{path.name}.{number}.bak") for number in count(1))
    copy = next(name for name in names if not name.exists())
    try:
        shutil.copy2(path, copy)
    except OSError as error:
        copy.unlink(missing_ok=True)
        cause = f"the earlier list in it cannot be kept: {error.strerror or error}"
        raise UnwritableFile(cause, place=str(path)) from None
    return copy

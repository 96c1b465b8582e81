"""Opening the ledger that the command line names, and showing the progress of its work."""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, NamedTuple

from engine.refusals import Refusal
from ledger.cli.shared.messages import say
from ledger.refusals import DamagedLedger

if TYPE_CHECKING:
    from ledger.ledger import Ledger


class Settings(NamedTuple):
    db: str
    user: str | None
    processes: int | None


SETTINGS: ContextVar[Settings] = ContextVar("settings")


class _Progress:
    """Silent for quick work. A bar on a terminal, and a line now and then in a log."""

    def __init__(self) -> None:
        self._due = time.monotonic() + 1
        self._bar: Any = None

    def __call__(self, task: str, done: int, total: int | None) -> None:
        if self._bar is None and time.monotonic() < self._due:
            return
        if not sys.stderr.isatty():
            say(f"{task}: {done * 100 // total} %" if total else f"{task}: {done:,}")
            self._due = time.monotonic() + 10
            return
        if self._bar is None:
            from rich.console import Console
            from rich.progress import Progress

            console = Console(stderr=True)
            self._bar = Progress(console=console, transient=True, redirect_stdout=False)
            self._bar.add_task(task)
            self._bar.start()
        label = task if total else f"{task} {done:,}"
        self._bar.update(self._bar.task_ids[0], description=label, completed=done, total=total)

    def stop(self) -> None:
        if self._bar is not None:
            self._bar.stop()


@contextmanager
def opened(scheduler: str | None = None) -> Iterator[Ledger]:
    from ledger.ledger import Ledger

    db, user, processes = SETTINGS.get()
    progress = _Progress()
    with Ledger(
        db,
        user=user,
        processes=processes or min(_cores(), 8),
        scheduler=scheduler,
        progress=None if os.environ.get("POLICY_LEDGER_PROGRESS") == "off" else progress,
    ) as ledger:
        try:
            yield ledger
        except Exception as error:
            if damage := _damage(ledger, error):
                raise damage from error
            raise
        finally:
            progress.stop()


def _damage(ledger: Ledger, error: Exception) -> DamagedLedger | None:
    """Reading trusts what is stored. When it fails, the audit tells damage from a fault of ours."""
    from msgspec import DecodeError

    signs = (DecodeError, ValueError, TypeError, LookupError, AttributeError, ArithmeticError)
    with suppress(Refusal, *signs):
        if isinstance(error, signs) and not (found := ledger.verify()).intact:
            first = found.findings[0]
            cause = f"the stored data is damaged ({first.cause}); verify lists what differs"
            place = f"position {first.position}" if first.position else None
            return DamagedLedger(cause, policy=first.policy, place=place)
    return None


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

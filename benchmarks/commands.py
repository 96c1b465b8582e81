"""The commands that work on the whole book, each as a whole process."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from benchmarks.book import write_events, write_tariffs
from benchmarks.measure import Run, policy_ledger, run
from ledger import Ledger

_CSV = ("--format", "csv")
_YEAR = ("--from", "2019-12-31", "--to", "2020-12-31")
# In this order: `verify` is measured before there is a close to recompute.
COMMANDS = {
    "value": ("value", "--at", "2020-12-31", *_CSV),
    "verify": ("verify",),
    "rebuild": ("rebuild",),
    "payments": ("payments", *_YEAR, *_CSV),
    "movement": ("movement", *_YEAR, *_CSV),
    "export": ("export",),
    "pay-run": ("pay-run", "--to", "1992-12-31", *_CSV),
    "close": ("close", "2020-12-31"),
}

Step = Callable[[str], Run]


def steps(location: str, folder: Path, policies: int) -> Step:
    """Runs `import`, which must come first, or one of `COMMANDS` on a new ledger."""
    events = folder / f"events-{policies}.csv"
    if not events.exists():
        write_events(events, policies)
    with Ledger(location) as ledger:
        write_tariffs(ledger)
    return lambda name: policy_ledger(location, *COMMANDS.get(name, (name, events)))


def peer_steps(file: Path, policies: int) -> Step:
    """Runs `save`, which must come first, or `reload`."""
    return lambda name: run("-m", "benchmarks.peer", name, file, policies)

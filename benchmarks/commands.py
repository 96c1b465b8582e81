"""The commands that work on the whole book, each as a whole process."""

from __future__ import annotations

from collections.abc import Iterable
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


def event_file(folder: Path, policies: int) -> Path:
    path = folder / f"events-{policies}.csv"
    if not path.exists():
        write_events(path, policies)
    return path


def ours(location: str, events: Path, names: Iterable[str]) -> dict[str, Run]:
    """Import the file into a new ledger, then run the commands named."""
    with Ledger(location) as ledger:
        write_tariffs(ledger)
    runs = {"import": policy_ledger(location, "import", events)}
    for name in names:
        repeats = 3 if name == "value" else 1  # short enough for a hiccup to matter
        runs[name] = sorted(policy_ledger(location, *COMMANDS[name]) for _ in range(repeats))[
            repeats // 2
        ]
    return runs


def the_peer(file: Path, policies: int) -> dict[str, Run]:
    return {step: run("-m", "benchmarks.peer", step, file, policies) for step in ("save", "reload")}

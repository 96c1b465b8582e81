"""Commands for the care of the data."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated

import typer

from engine.refusals import MissingField
from ledger.cli.common import (
    OutputOption,
    PolicyArgument,
    SchedulerOption,
    check_output,
    command,
    counted,
    opened,
    say,
)
from ledger.cli.options import one_file

app = typer.Typer()
_PANEL = "Care of the data"

TargetArgument = Annotated[Path | None, typer.Argument(metavar="[FILE]", help="Where to write")]


@command(app, "export", _PANEL, "policy-ledger export ledger.jsonl")
def export(
    context: typer.Context, file: TargetArgument = None, output: OutputOption = None
) -> None:
    """Write the whole ledger as JSON Lines, by default to standard output."""
    target = one_file(file, output)
    check_output(target)
    with opened(context) as ledger:
        if target is None:
            sys.stdout.buffer.writelines(ledger.export_lines())
            return
        seal = ledger.export(target)
    say(f"Exported {counted(seal.position, 'entry')} to {target}.\nSeal: {seal}")


@command(app, "restore", _PANEL, "policy-ledger --db copy.db restore ledger.jsonl")
def restore(
    context: typer.Context, file: Annotated[Path, typer.Argument(metavar="FILE", help="An export")]
) -> None:
    """Fill an empty ledger from an export, with the same hashes."""
    with opened(context) as ledger:
        seal = ledger.restore(file)
    say(f"Restored {counted(seal.position, 'entry')}.\nSeal: {seal}")


@command(app, "backup", _PANEL, "policy-ledger backup 2026-01-31.db")
def backup(
    context: typer.Context, file: TargetArgument = None, output: OutputOption = None
) -> None:
    """Copy the ledger to a new SQLite file, while others go on writing."""
    target = one_file(file, output)
    if target is None:
        raise MissingField("give the file to write", field="file")
    with opened(context) as ledger:
        seal = ledger.backup(target)
    say(f"Copied {counted(seal.position, 'entry')} to {target}.\nSeal: {seal}")


@command(app, "rebuild", _PANEL, "policy-ledger rebuild")
def rebuild(context: typer.Context, scheduler: SchedulerOption = None) -> None:
    """Replace the cached layer states by a fresh replay."""
    with opened(context, scheduler) as ledger:
        count = ledger.rebuild()
    say(f"Rebuilt the layer states of {counted(count, 'policy')}.")


@command(app, "erase", _PANEL, "policy-ledger erase P-1")
def erase(context: typer.Context, policy: PolicyArgument) -> None:
    """Remove an ended policy's names and free text for good."""
    with opened(context) as ledger:
        count = ledger.erase(policy)
    say(f"Erased the names and free text of {counted(count, 'event')} of policy {policy}.")
    if ledger.path is None:
        say("The server's write-ahead log keeps them until it is reused, and so does its archive.")


@command(app, "upgrade", _PANEL, "policy-ledger upgrade")
def upgrade(context: typer.Context) -> None:
    """Bring a ledger to this release's format, or create an empty one."""
    with opened(context) as ledger:
        before, after = ledger.upgrade()
    if before is None:
        say(f"Created an empty ledger of format {after}.")
    else:
        say(f"The format is {after}" + (" already." if before == after else f"; it was {before}."))

"""The audit, and the care of the data."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from engine.refusals import MissingField
from ledger.cli.shared.commands import command
from ledger.cli.shared.conflicts import one_file
from ledger.cli.shared.connection import opened
from ledger.cli.shared.messages import counted, say
from ledger.cli.shared.options import PolicyArgument, SchedulerOption, argument, option
from ledger.cli.shared.output import Named, Output, OutputOption, check_output
from ledger.reports import Report

if TYPE_CHECKING:
    from ledger.ledger import Ledger

_EXIT_RULES_CHANGED = 3

TargetArgument = Annotated[Path | None, argument("[FILE]", "Where to write")]


@command("journal --count 20", "journal --by anna --kind death --from 2026-01-01", prints=Named)
def journal(
    ledger: Ledger,
    last: Annotated[int | None, option("--last", "The newest position to list")] = None,
    count: Annotated[int, option("--count", "How many entries", min=1, max=1_000_000)] = 50,
    by: Annotated[str | None, option("--by USER", "Only what this user recorded")] = None,
    kind: Annotated[str | None, option("--kind KIND", "Only such entries, as death")] = None,
    start: Annotated[str | None, option("--from DATE", "Recorded on or after this day")] = None,
    end: Annotated[str | None, option("--to DATE", "Recorded on or before this day")] = None,
    restatements: Annotated[
        bool, option("--restatements", "Only events that changed a closed period")
    ] = False,
) -> Report[Any]:
    """List who recorded what and when, newest first."""
    return ledger.journal(
        last=last, count=count, user=by, kind=kind, start=start, end=end, restatements=restatements
    )


@command("verify", "verify --seal 72:9f2c...", "verify --since 72:9f2c...")
def verify(
    *,
    seal: Annotated[
        str | None, option("--seal POSITION:HASH", "A seal that the ledger must extend")
    ] = None,
    since: Annotated[
        str | None,
        option("--since POSITION:HASH", "Replay only the policies recorded on after this seal"),
    ] = None,
    scheduler: SchedulerOption = None,
    output: Output,
) -> None:
    """Check the chain, replay every policy, and recompute every close."""
    with opened(scheduler) as ledger:
        result = ledger.verify(seal, since=since)
    is_data = not output.is_for_a_person
    if is_data or not result.ok:
        output.emit(result.findings)
    if not result.intact:
        first = result.findings[0]
        places = [first.position and f"position {first.position}"]
        places += [first.policy and f"policy {first.policy}"]
        say(f"FAILED at {', '.join(map(str, filter(None, places))) or 'the store'}: {first.cause}")
        raise typer.Exit(1)
    if not result.ok:
        say("Nothing was altered, but this release computes a close or a pay-run differently.")
        raise typer.Exit(_EXIT_RULES_CHANGED)
    tell = say if is_data else print
    numbers = result.seal.position, result.policies, result.closes
    entries, policies, closes = map(counted, numbers, ("entry", "policy", "close"))
    if result.not_checked:
        tell(f"What was checked agrees: {entries} in the chain, {policies} replayed.")
        tell(f"Not checked: {result.not_checked}.")
    else:
        tell(f"Everything agrees: {entries}, {policies}, {closes}.")
    if seal or since:
        tell("The ledger extends the seal given.")
    tell(f"Seal: {result.seal}")


@command("export ledger.jsonl")
def export(file: TargetArgument = None, output: OutputOption = None) -> None:
    """Write the whole ledger as JSON Lines, by default to standard output."""
    target = one_file(file, output)
    check_output(target)
    with opened() as ledger:
        if target is None:
            sys.stdout.buffer.writelines(ledger.export_lines())
            return
        seal = ledger.export(target)
    say(f"Exported {counted(seal.position, 'entry')} to {target}.\nSeal: {seal}")


@command("--db copy.db restore ledger.jsonl")
def restore(ledger: Ledger, file: Annotated[Path, argument("FILE", "An export")]) -> str:
    """Fill an empty ledger from an export, with the same hashes."""
    seal = ledger.restore(file)
    return f"Restored {counted(seal.position, 'entry')}.\nSeal: {seal}"


@command("backup 2026-01-31.db")
def backup(file: TargetArgument = None, output: OutputOption = None) -> None:
    """Copy the ledger to a new SQLite file, while others go on writing."""
    target = one_file(file, output)
    if target is None:
        raise MissingField("give the file to write", field="file")
    with opened() as ledger:
        seal = ledger.backup(target)
    say(f"Copied {counted(seal.position, 'entry')} to {target}.\nSeal: {seal}")


@command("rebuild")
def rebuild(scheduler: SchedulerOption = None) -> None:
    """Replace the cached layer states by a fresh replay."""
    with opened(scheduler) as ledger:
        count = ledger.rebuild()
    say(f"Rebuilt the layer states of {counted(count, 'policy')}.")


@command("erase P-1")
def erase(policy: PolicyArgument) -> None:
    """Remove an ended policy's names and free text for good."""
    with opened() as ledger:
        count = ledger.erase(policy)
        parties = sorted({link.party for link in ledger.people.links(policy)})
        staying = [party for party in parties if any(ledger.people.person(party)[1:12])]
    say(f"Erased the names and free text of {counted(count, 'event')} of policy {policy}.")
    if staying:
        say(f"Still needed, and not erased: {', '.join(staying)}. person erase says why.")
    if ledger.path is None:
        say("The server's write-ahead log keeps them until it is reused, and so does its archive.")


@command("upgrade")
def upgrade(ledger: Ledger) -> str:
    """Bring a ledger to this release's format, or create an empty one."""
    before, after = ledger.upgrade()
    if before is None:
        return f"Created an empty ledger of format {after}."
    was = " already" if before == after else f"; it was {before}"
    return f"The format is {after}{was}. The cached states are this release's."

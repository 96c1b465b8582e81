"""The commands under `bank`."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import nullcontext
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from ledger.cli.shared.commands import Group
from ledger.cli.shared.connection import opened
from ledger.cli.shared.messages import counted, say, warn
from ledger.cli.shared.options import (
    DryRunOption,
    KnownAtOption,
    argument,
    option,
)
from ledger.cli.shared.output import Named, Output, Worded
from ledger.cli.shared.safeguards import after_recording
from ledger.reports import Report

if TYPE_CHECKING:
    from ledger.bank.imports import Imported
    from ledger.ledger import Ledger

bank = Group("bank", "Import the bank's statements, and match them.", "bank import statement.xml")

BankFileArgument = Annotated[Path, argument("FILE", "camt.053, camt.054 or pain.002, also zipped")]


@bank.command("bank show statement.xml", "bank show january.zip -o january.xlsx", prints=Worded)
def show(file: BankFileArgument) -> Report[Any]:
    """List the booked transactions in a bank's file, or its answers to an order."""
    from ledger.files.bank.reading import read_bank_file
    from ledger.files.bank.records import Statement, StatusReport
    from ledger.files.bank.report import remarks, statuses_report, transactions_report
    from ledger.warnings import DoubtfulReading, Warnings

    documents = read_bank_file(file)
    statements = [each for each in documents if isinstance(each, Statement)]
    answers = [each for each in documents if isinstance(each, StatusReport)]
    if not statements:
        return statuses_report(answers)
    if answers:
        say(f"Not shown: {counted(len(answers), 'status report')}. Unpack the archive to see them.")
    warn(Warnings(DoubtfulReading(cause, place=place) for place, cause in remarks(statements)))
    return transactions_report(statements)


@bank.command("bank import statement.xml", "bank import january.zip --dry-run", name="import")
def import_file(file: BankFileArgument, output: Output, dry_run: DryRunOption = False) -> None:
    """Book a statement or a status report. What cannot be matched goes to suspense."""
    output.check()
    with opened() as ledger:
        result = ledger.bank.import_file(file, dry_run=dry_run)
    for line in _summary(result, dry_run):
        say(line)
    warn(result.warnings)
    if dry_run:
        say("Dry run: nothing was recorded.")
    # A person wants to see what needs them; a program gets every line.
    shown = result.transactions
    if output.is_for_a_person and not (shown := shown.where(lambda line: line.suspense)):
        return
    with nullcontext() if dry_run else after_recording("The file is imported"):
        output.emit(shown)


def _summary(result: Imported, dry_run: bool) -> Iterator[str]:
    if result.statements:
        new = sum(line.transactions for line in result.statements)
        files = counted(len(result.statements), "statement")
        verb = "It would import" if dry_run else "Imported"
        yield f"{verb} {files} with {counted(new, 'new transaction')}."
    if result.transactions:
        left = sum(bool(line.suspense) for line in result.transactions)
        yield f"Matched: {len(result.transactions) - left:,}. In suspense: {left:,}."
    if result.repeated:
        yield f"Booked before: {counted(result.repeated, 'entry')}."
    if result.rejected:
        yield f"Rejected, and open again: {counted(result.rejected, 'payment')}."
    elif not result.is_new:
        yield "Nothing is new, and nothing was recorded."
    elif not result.statements:
        yield "The bank has accepted the order."


@bank.command("bank statements", prints=Worded)
def statements(ledger: Ledger, known_at: KnownAtOption = None) -> Report[Any]:
    """List the imported statements, with their gaps and what is missing between them."""
    return ledger.bank.statements(known_at=known_at)


@bank.command("bank transactions 12", "bank transactions --from 2026-01-01", prints=Worded)
def transactions(
    ledger: Ledger,
    statement: Annotated[int | None, argument("[STATEMENT]", "Its number; by default all")] = None,
    start: Annotated[date | None, option("--from DATE", "The first day")] = None,
    end: Annotated[date | None, option("--to DATE", "The last day")] = None,
    known_at: KnownAtOption = None,
) -> Report[Any]:
    """List the transactions, and how each is matched."""
    return ledger.bank.transactions(statement, start=start, end=end, known_at=known_at)


@bank.command("bank suspense", prints=Worded)
def suspense(
    ledger: Ledger,
    at: Annotated[date | None, option("--at DATE", "The day, at its end")] = None,
    known_at: KnownAtOption = None,
) -> Report[Any]:
    """List what is not matched, with guesses at what it is."""
    return ledger.bank.suspense(at=at, known_at=known_at)


@bank.command("bank references P-1", "bank references --names -o references.xlsx", prints=Named)
def references(
    ledger: Ledger,
    policies: Annotated[list[str] | None, argument("[POLICY]...", "By default all")] = None,
) -> Report[Any]:
    """List the references that payers quote, for invoices."""
    return ledger.bank.references(*policies or ())

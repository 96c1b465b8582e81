"""The commands under `bank`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

from ledger.cli.shared.commands import Group
from ledger.cli.shared.messages import counted, say, warn
from ledger.cli.shared.options import argument
from ledger.cli.shared.output import Worded
from ledger.reports import Report

bank = Group("bank", "Read the bank's statements and answers.", "bank show statement.xml")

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

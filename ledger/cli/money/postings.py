"""Postings and balances for the accountant, and the trail for the auditor."""

from __future__ import annotations

import sys
from datetime import date
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

from ledger.cli.shared.commands import command
from ledger.cli.shared.messages import counted, say
from ledger.cli.shared.options import AtOption, Book, KnownAtOption, argument, option
from ledger.cli.shared.output import Format, Worded, check_output
from ledger.reports import Report

if TYPE_CHECKING:
    from ledger.ledger import Ledger


class PostingsFormat(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"
    XLSX = "xlsx"
    BEANCOUNT = "beancount"


class ForAccountants(Worded):
    """With one more format."""

    format: Annotated[
        PostingsFormat | None,
        option("--format", "By default a table, or what the output's ending says"),
    ] = None  # type: ignore[assignment]

    def emit(self, report: Report[Any]) -> None:
        ending = self.path.suffix.lower() if self.path else ""
        if (self.format or ending[1:]) not in (PostingsFormat.BEANCOUNT, "bean"):
            super().emit(report)
            return
        from ledger.accounts.beancount import beancount_lines
        from ledger.files.atomic import replacing

        lines = (line.encode() for line in beancount_lines(report))
        if self.path is None:
            sys.stdout.flush()
            sys.stdout.buffer.writelines(lines)
            sys.stdout.buffer.flush()
            return
        check_output(self.path, Format.TABLE)
        with replacing(self.path) as draft, draft.open("wb") as file:
            file.writelines(lines)
        say(f"Wrote {counted(len(report), 'row')} to {self.path}.")


@command(
    "postings --from 2026-01-01 --to 2026-01-31 --summed",
    "postings --after 1200 --format beancount",
    prints=ForAccountants,
)
def postings(
    ledger: Ledger,
    book: Book,
    start: Annotated[date | None, option("--from DATE", "The first day; by default any")] = None,
    end: Annotated[date | None, option("--to DATE", "The last day; by default any")] = None,
    after: Annotated[
        int, option("--after POSITION", "Only what was recorded after this position")
    ] = 0,
    summed: Annotated[
        bool, option("--summed", "Add up the policies, for each entry and day")
    ] = False,
) -> Report[Any]:
    """List the double-entry postings, for the accountant."""
    return book.ask(ledger.postings, start=start, end=end, after=after, summed=summed)


@command("balances --at 2026-12-31", prints=Worded)
def balances(ledger: Ledger, book: Book, at: AtOption) -> Report[Any]:
    """Add up the postings of each account."""
    return book.ask(ledger.balances, at=at)


@command("trail --transaction 12-3", "trail P-1 --event 4", prints=Worded)
def trail(
    ledger: Ledger,
    policy: Annotated[str | None, argument("[POLICY]", "The policy's number")] = None,
    transaction: Annotated[
        str | None, option("--transaction KEY", "From this line of a bank statement")
    ] = None,
    event: Annotated[int | None, option("--event NUMBER", "From this event of the policy")] = None,
    due: Annotated[date | None, option("--due DATE", "From what fell due on this day")] = None,
    known_at: KnownAtOption = None,
) -> Report[Any]:
    """Follow money from the bank's statement to its events, or back."""
    return ledger.trail(policy, transaction=transaction, event=event, due=due, known_at=known_at)

"""Letters to holders."""

from __future__ import annotations

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from engine.refusals import MissingField
from ledger.cli.shared.commands import Group
from ledger.cli.shared.messages import counted, say
from ledger.cli.shared.options import AtOption, Book, argument, option
from ledger.cli.shared.output import Format, Output

if TYPE_CHECKING:
    from collections.abc import Callable

    from ledger.ledger import Ledger
    from ledger.letters.run import Run

_MOST_LEFT_OUT_SHOWN = 20

letters = Group(
    "letters",
    "Write letters to holders as PDF, one or a whole run.",
    "letters statement --at 2025-12-31 --output statements.pdf",
)


class Mailing(Book):
    path: Annotated[Path | None, option("--output -o FILE", "The PDF, with all the letters")] = None
    party: Annotated[str | None, option("--party", "Only to this person")] = None
    day: Annotated[date | None, option("--date DATE", "On the letters; by default today")] = None
    language: Annotated[
        str | None, option("--language", "For those without one; by default the country's")
    ] = None
    templates: Annotated[
        Path | None,
        option("--templates FOLDER", "The office's own", envvar="POLICY_LEDGER_TEMPLATES"),
    ] = None
    dry_run: Annotated[bool, option("--dry-run", "Print who gets one; write nothing")] = False
    left_out: Annotated[bool, option("--left-out", "Print all who are left out, and why")] = False
    format: Annotated[Format | None, option("--format", "Of what is printed")] = None

    def send(self, make: Callable[..., Run], **keywords: Any) -> None:
        if self.path is None and not (self.dry_run or self.left_out):
            raise MissingField("name the PDF, or give --dry-run", field="output")
        shared = {"party": self.party, "language": self.language, "templates": self.templates}
        run = make(
            *self.policies or (), date=self.day, known_at=self.known_at, **shared, **keywords
        )
        if self.dry_run or self.left_out or self.format:
            printed = Output.read_from({"format": self.format, "path": None})
            printed.emit(run.left_out if self.left_out else run.letters)
        if not self.left_out:
            for line in run.left_out[:_MOST_LEFT_OUT_SHOWN]:
                who = f"{line.policy}, {line.party or line.role}"
                say(f"Left out: {who}: {line.cause} [{line.reason}]")
            if len(run.left_out) > _MOST_LEFT_OUT_SHOWN:
                say(f"{len(run.left_out):,} are left out in all; --left-out prints them.")
        if run.note:
            say(f"Note: {run.note}")
        if self.path and not self.dry_run:
            run.write(self.path)
            say(f"Wrote {counted(len(run.letters), 'letter')} to {self.path}.")


@letters.command("letters statement --at 2025-12-31 --output statements.pdf")
def statement(ledger: Ledger, mailing: Mailing, *, at: AtOption) -> None:
    """The yearly statement: the benefits on a day, and the money of the twelve months to it."""
    mailing.send(ledger.letters.statements, at=at)


@letters.command("letters tax-certificate --year 2025 --output tax.pdf")
def tax_certificate(
    ledger: Ledger,
    mailing: Mailing,
    *,
    year: Annotated[int, option("--year", "In which the pensions were paid")],
    maximum_rate: Annotated[
        str | None,
        option("--maximum-rate RATE", "The maximum technical rate, where the office lists none"),
    ] = None,
) -> None:
    """The pensions paid in a year, guaranteed and bonus, and the taxable part of each."""
    mailing.send(ledger.letters.tax_certificates, year=year, maximum_rate=maximum_rate)


@letters.command("letters invoice --output invoices.pdf")
def invoice(
    ledger: Ledger,
    mailing: Mailing,
    due: Annotated[
        date | None, option("--due DATE", "To be paid by; by default in 30 days")
    ] = None,
) -> None:
    """The invoice for open premiums, with a QR-bill."""
    mailing.send(ledger.letters.invoices, due=due)


@letters.command("letters proof-of-life --output proofs.pdf")
def proof_of_life(
    ledger: Ledger,
    mailing: Mailing,
    due: Annotated[date | None, option("--due DATE", "To reply by; by default in 30 days")] = None,
) -> None:
    """The request for a proof of life, to each who draws a life pension."""
    mailing.send(ledger.letters.proofs_of_life, due=due)


@letters.command("letters templates our-letters")
def templates(folder: Annotated[Path, argument("FOLDER", "Where to put them")]) -> str:
    """Copy the templates and their words into a folder, to be changed there."""
    from ledger.letters.typesetting import write_templates

    return f"Wrote {counted(len(write_templates(folder)), 'file')} to {folder}."

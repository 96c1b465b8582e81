"""Payment orders."""

from __future__ import annotations

from contextlib import nullcontext
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from engine.events import Withdrawal
from engine.events.fields import ALL
from engine.events.records import specs
from engine.refusals import MissingField
from ledger.cli.shared.commands import command
from ledger.cli.shared.conflicts import refuse_beside
from ledger.cli.shared.connection import opened
from ledger.cli.shared.messages import counted, say, warn
from ledger.cli.shared.options import DryRunOption, KnownAtOption, ListOption, argument, option
from ledger.cli.shared.output import Format, Output, check_output
from ledger.cli.shared.safeguards import after_recording, keeping_earlier
from ledger.cli.shared.values import field_option
from ledger.reports import Report

if TYPE_CHECKING:
    from ledger.ledger import Ledger
    from ledger.money.orders import Ordered

_MOST_LEFT_OUT_SHOWN = 20
_REPORT_ENDINGS = (".csv", ".json", ".xlsx", ".txt")


@command(
    "order --date 2026-01-26 --output january.xml",
    "order --show 1 --output january.xml",
    "order --list",
)
def order(
    *,
    day: Annotated[date | None, option("--date DATE", "When the bank is to pay")] = None,
    path: Annotated[Path | None, option("--output -o FILE", "The file for the bank")] = None,
    dry_run: DryRunOption = False,
    left_out: Annotated[
        bool, option("--left-out", "Print who is left out, in place of the payments")
    ] = False,
    listing: ListOption = False,
    show: Annotated[
        int | None,
        option("--show NUMBER", "Print an earlier order; with --output, write its file again"),
    ] = None,
    cancel: Annotated[
        int | None, option("--cancel NUMBER", "Take back an order that the bank will not carry out")
    ] = None,
    reason: Annotated[str | None, option("--reason", "Why it is cancelled")] = None,
    known_at: KnownAtOption = None,
    format: Annotated[Format | None, option("--format", "Of what is printed")] = None,
) -> None:
    """Record an order for all that is payable, and write it for the bank as pain.001."""
    check_output(path, format)
    printed = Output.read_from({"format": format, "path": None})
    if cancel is not None:
        others = {"date": day, "output": path, "list": listing, "show": show}
        refuse_beside("--cancel", **others, left_out=left_out, known_at=known_at)
        return _cancel(cancel, reason, dry_run, printed)
    refuse_beside("no --cancel", reason=reason)
    if listing or show is not None:
        mode = "--list" if listing else "--show"
        refuse_beside(mode, date=day, dry_run=dry_run, left_out=left_out)
        if listing:
            refuse_beside(mode, show=show)
        return _look_back(show, known_at, Output.read_from({"format": format, "path": path}))
    refuse_beside("--date", known_at=known_at)
    if day is None:
        raise MissingField("give the day of payment, --show, --list or --cancel", field="date")
    if path is None and not dry_run:
        raise MissingField("name the file for the bank, or give --dry-run", field="output")
    with opened() as ledger:
        result = _record(ledger, day, path, dry_run)
    shown: Report[Any] = result.left_out if left_out else result.payments
    with after_recording(f"Order {result.number} is recorded") if result.number else nullcontext():
        if shown or format:
            printed.emit(shown)
    if not left_out:
        _tell_left_out(result)
    warn(result.warnings)


def _record(ledger: Ledger, day: date, path: Path | None, dry_run: bool) -> Ordered:
    from ledger.money.order_files import OrderFileMissing

    try:
        with keeping_earlier(None if dry_run else path):
            result = ledger.money.order(day, path, dry_run=dry_run)
    except OrderFileMissing:
        with after_recording("The order is recorded"):
            raise
    if result.payments and result.date != day:
        say(f"Banks are closed on {day}, so the order is for {result.date}.")
    if result.number:
        sums = ", ".join(f"{total.currency} {total.amount:,}" for total in result.payments.totals)
        count = counted(sum(bool(line.amount) for line in result.payments), "payment")
        say(f"Recorded order {result.number} with {count}: {sums}.")
        say(f"Wrote {', '.join(map(str, result.files))}.")
    elif result.payments:
        say("Dry run: nothing was recorded.")
    else:
        say("Nothing is payable, so nothing was recorded or written.")
        if path:
            _tell_of_last(ledger, path)
    return result


def _tell_of_last(ledger: Ledger, path: Path) -> None:
    """The command may have been cut off between its entry and its file."""
    live = [each for each in ledger.money.orders() if each.state != "cancelled"]
    if not live:
        return
    number = live[-1].number
    if ledger.money.is_written(number, path):
        say(f"{path} holds order {number}, the last one. Send it to the bank only once.")
    elif all(line.state in ("ordered", "set_off") for line in ledger.money.past_order(number)):
        say(
            f"The last order is {number}, for {live[-1].date}. If its file was never written: "
            f"order --show {number} --output {path}"
        )


def _tell_left_out(result: Ordered) -> None:
    for line in result.left_out[:_MOST_LEFT_OUT_SHOWN]:
        whose = ", ".join(filter(None, (line.party, f"policy {line.policy}")))
        say(f"Left out: {whose}, {line.currency} {line.amount:,}: {line.cause} [{line.reason}]")
    if (more := len(result.left_out) - _MOST_LEFT_OUT_SHOWN) > 0:
        say(f"Left out: {more:,} more. --dry-run --left-out lists them all.")


def _look_back(number: int | None, known_at: str | None, output: Output) -> None:
    path = output.path
    with opened() as ledger:
        if number is None:
            return output.emit(ledger.money.orders(known_at=known_at))
        if path is None or output.format or path.suffix.lower() in _REPORT_ENDINGS:
            return output.emit(ledger.money.past_order(number, known_at=known_at))
        refuse_beside("the file for the bank", known_at=known_at)
        with keeping_earlier(path):
            files = ledger.money.write_order(number, path)
    say(f"Wrote order {number} again, byte for byte, to {', '.join(map(str, files))}.")


def _cancel(number: int, reason: str | None, dry_run: bool, output: Output) -> None:
    with opened() as ledger:
        lines = ledger.money.cancel_order(number, reason=reason, dry_run=dry_run)
    if dry_run:
        say("Dry run: nothing was recorded.")
    else:
        say(f"Cancelled order {number}. The next order pays its items, so delete its file,")
        say("and if the bank has it, have the bank confirm that it will not carry it out.")
    with nullcontext() if dry_run else after_recording(f"Order {number} is cancelled"):
        output.emit(lines)


@command("instalments M-17 200", "instalments M-17 all")
def instalments(
    ledger: Ledger,
    party: Annotated[str, argument("PARTY", "The payee's number")],
    amount: Annotated[str, argument("AMOUNT", "The most to keep back in a month, or all")],
    dry_run: DryRunOption = False,
) -> str:
    """Set off what a payee was paid too much in instalments."""
    most, _ = field_option(amount, specs(Withdrawal)["amount"])
    if most is None:
        raise MissingField("give an amount, or all", field="amount")
    (line,) = ledger.money.set_instalment(party, None if most == ALL else most, dry_run=dry_run)
    how = "in full" if line.amount is None else f"with at most {line.amount:,} a month"
    said = f"Claims on {line.party} are set off {how}."
    return f"{said} Dry run: nothing was recorded." if dry_run else said

"""A bonus for a whole tariff."""

from __future__ import annotations

from datetime import date
from typing import TYPE_CHECKING, Annotated

from engine.events import Bonus
from engine.events.records import specs
from engine.refusals import MissingField, Refusal
from ledger.cli.shared.commands import command
from ledger.cli.shared.conflicts import refuse_beside
from ledger.cli.shared.connection import opened
from ledger.cli.shared.messages import counted, say, warn
from ledger.cli.shared.options import DryRunOption, ListOption, ReasonOption, RestateOption, option
from ledger.cli.shared.output import Named
from ledger.cli.shared.safeguards import after_recording, keeping_earlier
from ledger.cli.shared.values import field_option

if TYPE_CHECKING:
    from ledger.recording.declarations import Declared
    from ledger.recording.receipt import Receipt


@command(
    "bonus --tariff annuity-2012 --date 2026-12-31 --rate 1.5% --dry-run",
    "bonus --tariff annuity-2012 --date 2026-12-31 --rate 0.015 --status in_payment",
    "bonus --list",
    'bonus --reverse 1 --reason "The board decided on 1%"',
)
def bonus(
    *,
    tariff: Annotated[str | None, option("--tariff", "Whose layers it raises")] = None,
    day: Annotated[date | None, option("--date DATE", "It raises what is due after it")] = None,
    rate: Annotated[str | None, option("--rate RATE", "The rise: 0.015, 1.5%")] = None,
    status: Annotated[
        str | None, option("--status active|deferred|in_payment", "Only layers of this status")
    ] = None,
    catch_up: Annotated[
        bool, option("--catch-up", "If it stands declared, give it to those who have missed it")
    ] = False,
    reverse: Annotated[int | None, option("--reverse NUMBER", "Cancel a declared bonus")] = None,
    listing: ListOption = False,
    dry_run: DryRunOption = False,
    restate: RestateOption = False,
    reason: ReasonOption = None,
    output: Named,
) -> None:
    """Declare a bonus for every running policy of a tariff, once."""
    output.check()
    terms = {"tariff": tariff, "date": day, "rate": rate, "status": status, "catch_up": catch_up}
    if listing:
        refuse_beside("--list", **terms, reverse=reverse, dry_run=dry_run, restate=restate)
        refuse_beside("--list", reason=reason, names=output.names)
        with opened() as ledger:
            return output.emit(ledger.declared_bonuses())
    if not (output.format or output.path) or reverse is not None:
        refuse_beside("no --format or --output", names=output.names, language=output.language)
    if reverse is not None:
        refuse_beside("--reverse", **terms, format=output.format, output=output.path)
        if reason is None:
            raise MissingField("say why the bonus was wrong", field="reason")
        with opened() as ledger:
            receipt = ledger.reverse_bonus(reverse, reason=reason, restate=restate, dry_run=dry_run)
        return _tell_reversal(reverse, receipt)
    if tariff is None or day is None or rate is None:
        absent = next(name for name, value in terms.items() if value is None)
        raise MissingField("give --tariff, --date and --rate, or --list", field=absent)
    try:
        share, _ = field_option(rate, specs(Bonus)["rate"])
    except Refusal as refusal:
        raise refusal.at(field="rate") from None
    with opened() as ledger:
        declared = ledger.declare_bonus(
            *(tariff, day, share),
            status=status,
            catch_up=catch_up,
            dry_run=dry_run,
            restate=restate,
            reason=reason,
        )
        _tell(declared, catch_up)
        if declared.policies and (output.format or output.path):
            costs = output.named(ledger, declared.receipt.bonuses)
            if dry_run:
                return output.emit(costs)
            with after_recording("The bonus is recorded"), keeping_earlier(output.path):
                output.emit(costs)


def _tell(declared: Declared, catch_up: bool) -> None:
    number, receipt = declared.number, declared.receipt
    warn(receipt.warnings)
    if not declared.policies:
        more = ", and nobody has missed it" if catch_up else ""
        return say(f"This stands declared as bonus {number}{more}. Nothing was recorded.")
    whom = counted(declared.policies, "further policy" if declared.repeated else "policy")
    what = f"bonus {number} for {whom}, at a cost of {declared.currency} {declared.cost:,}."
    if receipt.dry_run:
        return say(f"Dry run: nothing was recorded. This would declare {what}")
    say(f"Declared {what}\nSeal: {receipt.seal}")


def _tell_reversal(number: int, receipt: Receipt) -> None:
    warn(receipt.warnings)
    what = f"bonus {number} on {counted(receipt.policies, 'policy')}."
    if receipt.repeated:
        say(f"Bonus {number} is reversed already. Nothing was recorded.")
    elif receipt.dry_run:
        say(f"Dry run: nothing was recorded. This would reverse {what}")
    else:
        say(f"Reversed {what}\nSeal: {receipt.seal}")

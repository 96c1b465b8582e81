"""Commands that record one event. Their options follow from the events' fields."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from datetime import date
from inspect import Parameter
from typing import TYPE_CHECKING, Annotated, Any

import typer

from engine.events import RECORDABLE, event_type_of
from engine.events.records import Event, specs
from engine.refusals import (
    InvalidValue,
    MissingField,
    Refusal,
    UnknownField,
    choices,
)
from ledger.cli.shared.commands import command
from ledger.cli.shared.connection import opened
from ledger.cli.shared.messages import say, warn
from ledger.cli.shared.options import (
    DryRunOption,
    Options,
    PolicyArgument,
    ReasonOption,
    RestateOption,
    StrictOption,
    argument,
    option,
)
from ledger.cli.shared.output import Output
from ledger.cli.shared.safeguards import after_recording, holds_anything
from ledger.cli.shared.values import date_option, event_name, field_option, is_doubtful_in_a_fund
from ledger.files.reading.refusals import AmbiguousInput

if TYPE_CHECKING:
    from ledger.recording.effects import Recorded

_MOST_PAYMENTS_SHOWN = 24


def _dashed(name: str) -> str:
    return name.replace("_", "-")


# A field may be spelled as in a file, and an unknown one gets a refusal that lists the valid.
_LENIENT = {
    "allow_extra_args": True,
    "ignore_unknown_options": True,
    "token_normalize_func": _dashed,
}

NumberArgument = Annotated[int, argument("NUMBER", "As history shows it")]
NeededReasonOption = Annotated[str, option("--reason", "Why the event was wrong")]


class _Day(Options):
    at: Annotated[str | None, option("--at DATE", "Show the figures on this day instead")] = None


class Effect(Output, _Day):
    """How the effect of an event is shown."""

    def day(self) -> date | None:
        return date_option(self.at, "at") if self.at else None

    def check(self) -> None:
        super().check()
        self.day()


class Checks(Options):
    """The keywords that `Ledger.record`, `reverse` and `correct` share."""

    dry_run: DryRunOption = False
    strict: StrictOption = False
    expected_version: Annotated[
        int | None,
        option("--expected-version", "Refuse unless this is the number of the policy's last event"),
    ] = None
    restate: RestateOption = False


class Fields(Options):
    """An option for every field of any event."""

    @classmethod
    def parameters(cls) -> Iterator[Parameter]:
        users: dict[str, list[type[Event]]] = {}
        for event_type in RECORDABLE.values():
            for field in specs(event_type).values():
                if not field.internal and field.name != "policy":
                    users.setdefault(field.name, []).append(event_type)
        for name, event_types in users.items():
            hint: Any = Annotated[list[str] | None, _option_for(name, event_types)]
            yield Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=hint)


def _option_for(name: str, event_types: list[type[Event]]) -> Any:
    field = specs(event_types[0])[name]
    kinds = "" if len(event_types) == len(RECORDABLE) else ", ".join(e.kind for e in event_types)
    meanings = {specs(event_type)[name].help for event_type in event_types}
    parts = [field.help if len(meanings) == 1 else "", kinds and f"For {kinds}"]
    help = ". ".join(filter(None, parts))
    metavar = "|".join(field.kind.words) or field.kind.shape.upper()
    return option(f"--{_dashed(name)} {metavar}", help, "Fields")


def _read_fields(
    event_type: type[Event], policy: str, given: Mapping[str, list[str] | None], extra: list[str]
) -> tuple[dict[str, Any], str]:
    """The values typed, where an empty one is None, and the currencies that they name."""
    fields = {name: field for name, field in specs(event_type).items() if not field.internal}
    typed = {name: texts for name, texts in given.items() if texts}
    for name in [*(word.lstrip("-").split("=")[0] for word in extra[:1]), *typed]:
        if name not in fields or extra:
            cause = f"{event_type.kind} has no such field; {choices(name, fields)}"
            raise UnknownField(cause, field=name, policy=policy)
    values, currencies = {}, set()
    for name, (text, *others) in typed.items():
        try:
            if others:
                raise InvalidValue("the option is given more than once")
            values[name], currency = field_option(text, fields[name]) if text else (None, "")
        except Refusal as refusal:
            raise refusal.at(field=name, policy=policy) from None
        currencies.add(currency)
    return values, ", ".join(sorted(currencies - {""}))


def _show(recorded: Recorded, output: Effect) -> None:
    where = f"event {recorded.number} of policy {recorded.policy}"
    if recorded.repeated:
        say(f"Nothing to do: this is {where} already.")
        if recorded.was_reversed:
            say("That event was reversed. To record it again, give it another reference.")
    elif recorded.receipt.dry_run:
        say(f"Dry run: this would be {where}. Nothing was recorded.")
    else:
        say(f"Recorded {where} at position {recorded.seal.position}.")
    warn(recorded.warnings)
    if recorded.repeated and holds_anything(output.path):
        return  # the first answer stays
    with nullcontext() if recorded.receipt.dry_run else after_recording("The event is recorded"):
        _show_effect(recorded, output)


def _show_effect(recorded: Recorded, output: Effect) -> None:
    day = output.day()
    figures, is_table = recorded.figure_changes(day), output.is_for_a_person
    if is_table:
        figures = figures.where(lambda row: row.before or row.after)
    if figures:
        output.emit(figures)
    if recorded.shortfall is not None:
        say(f"The flat buy-in leaves a shortfall of {recorded.shortfall:,}.")
    for row in recorded.receipt.takeovers:
        say(f"The reserve of {row.total_reserve:,} differs from the old one by {row.difference:,}.")
    if changes := recorded.payment_changes(day):
        if is_table and (recorded.receipt.dry_run or len(changes) <= _MOST_PAYMENTS_SHOWN):
            print()
            Output().emit(changes)
        else:
            say(f"{changes.title}: {len(changes):,}, the first on {changes[0].date}.")


@command(
    "record open P-1 --date 1911-04-15 --tariff open-annuity-1911 --birth-date 1881-01-20 --sex f",
    "record deposit P-1 --date 1911-04-15 --amount 6000 --refund yes",
    context_settings=_LENIENT,
)
def record(
    context: typer.Context,
    event: Annotated[str, argument("EVENT", ", ".join(RECORDABLE))],
    policy: PolicyArgument,
    *,
    checks: Checks,
    reason: ReasonOption = None,
    output: Effect,
    fields: Fields,
) -> None:
    """Record one event and show its effect."""
    output.check()
    event_type = event_type_of(event_name(event))
    values, currency = _read_fields(event_type, policy, vars(fields), context.args)
    new = event_type.from_fields({"policy": policy, **values})
    with opened() as ledger:
        state = ledger.policy(policy).state if is_doubtful_in_a_fund(event) else None
        if state and state.tariff.product.name == "staff_pension":
            cause = f"{event} is ambiguous for a staff pension; write {new.kind} if that is meant"
            raise AmbiguousInput(cause, field="event", policy=policy)
        recorded = ledger.record(new, reason=reason, currency=currency, **vars(checks))
    _show(recorded, output)


@command('reverse P-1 3 --reason "Meant for policy P-7"')
def reverse(
    policy: PolicyArgument,
    number: NumberArgument,
    reason: NeededReasonOption,
    reference: Annotated[
        str | None, option("--reference", "Your own key, so a retry is safe")
    ] = None,
    *,
    checks: Checks,
    output: Effect,
) -> None:
    """Cancel an event by recording a new one."""
    output.check()
    with opened() as ledger:
        recorded = ledger.reverse(
            policy, number, reason=reason, reference=reference, **vars(checks)
        )
    _show(recorded, output)


@command(
    'correct P-1 1 --birth-date 1880-01-20 --reason "Passport seen"', context_settings=_LENIENT
)
def correct(
    context: typer.Context,
    policy: PolicyArgument,
    number: NumberArgument,
    reason: NeededReasonOption,
    checks: Checks,
    output: Effect,
    fields: Fields,
) -> None:
    """Reverse an event and record it again with other values. An empty value clears a field."""
    output.check()
    with opened() as ledger:
        event_type = type(ledger.policy(policy).event(number))
        changes, currency = _read_fields(event_type, policy, vars(fields), context.args)
        if not changes:
            raise MissingField("give at least one field to correct", policy=policy)
        recorded = ledger.correct(
            policy, number, changes, reason=reason, currency=currency, **vars(checks)
        )
    _show(recorded, output)

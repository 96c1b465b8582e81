"""Commands that record one event. Their options follow from the events' fields."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from engine.events import RECORDABLE, event_type_of
from engine.events.records import Event, specs
from engine.refusals import (
    CurrencyMismatch,
    InvalidValue,
    MissingField,
    Refusal,
    UnknownField,
    choices,
)
from ledger.cli.common import (
    DryRunOption,
    Format,
    FormatOption,
    OutputOption,
    PolicyArgument,
    ReasonOption,
    RestateOption,
    check_output,
    command,
    emit,
    is_for_a_person,
    opened,
    say,
)
from ledger.cli.keeping import after_recording, holds_anything
from ledger.cli.spelling import date_option, event_name, field_option, is_doubtful_in_a_fund
from ledger.cli.warnings import StrictOption, warn
from ledger.files.reading.refusals import AmbiguousInput

if TYPE_CHECKING:
    from ledger.recording.effects import Recorded

app = typer.Typer()
_PANEL = "Record"
_MOST_PAYMENTS_SHOWN = 24


def _dashed(option: str) -> str:
    return option.replace("_", "-")


# A field may be spelled as in a file, and an unknown one gets a refusal that lists the valid.
_LENIENT = {
    "allow_extra_args": True,
    "ignore_unknown_options": True,
    "token_normalize_func": _dashed,
}

NumberArgument = Annotated[int, typer.Argument(metavar="NUMBER", help="As history shows it")]
NeededReasonOption = Annotated[str, typer.Option("--reason", help="Why the event was wrong")]
VersionOption = Annotated[
    int | None, typer.Option(help="Refuse unless this is the number of the policy's last event")
]
EffectDateOption = Annotated[
    str | None, typer.Option("--at", metavar="DATE", help="Show the figures on this day instead")
]


def with_field_options(function: Callable[..., None]) -> Callable[..., None]:
    """Give the command's `**fields` an option for every field of any event."""
    users: dict[str, list[type[Event]]] = {}
    for event_type in RECORDABLE.values():
        for field in specs(event_type).values():
            if not field.internal and field.name != "policy":
                users.setdefault(field.name, []).append(event_type)
    signature = inspect.signature(function, eval_str=True)
    parameters = list(signature.parameters.values())[:-1]
    for name, event_types in users.items():
        field = specs(event_types[0])[name]
        kinds = (
            "" if len(event_types) == len(RECORDABLE) else ", ".join(e.kind for e in event_types)
        )
        meanings = {specs(event_type)[name].help for event_type in event_types}
        help = ". ".join(
            filter(None, [field.help if len(meanings) == 1 else "", kinds and f"For {kinds}"])
        )
        metavar = "|".join(field.kind.words) or field.kind.shape.upper()
        option = typer.Option(
            _dashed(f"--{name}"), metavar=metavar, help=help, rich_help_panel="Fields"
        )
        kind = inspect.Parameter.KEYWORD_ONLY
        annotation: Any = Annotated[list[str] | None, option]
        parameters.append(inspect.Parameter(name, kind, default=None, annotation=annotation))
    function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    function.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return function


def _read_fields(
    event_type: type[Event], policy: str, given: Mapping[str, list[str] | None], extra: list[str]
) -> tuple[dict[str, Any], set[str]]:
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
    return values, currencies - {""}


def _in_currency(
    currencies: set[str], record: Callable[[bool], Recorded], dry_run: bool
) -> Recorded:
    """Record, unless an amount was typed in another currency than the policy's."""
    if currencies:
        trial = record(True)
        after = trial.after()
        if after and currencies != {after.currency}:
            cause = (
                f"the amount is in {', '.join(sorted(currencies))}, the tariff in {after.currency}"
            )
            raise CurrencyMismatch(cause, policy=trial.policy)
    return record(dry_run)


def _show(recorded: Recorded, at: str | None, format: Format | None, output: Path | None) -> None:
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
    if recorded.repeated and holds_anything(output):
        return  # the first answer stays
    with nullcontext() if recorded.receipt.dry_run else after_recording("The event is recorded"):
        _show_effect(recorded, at, format, output)


def _show_effect(
    recorded: Recorded, at: str | None, format: Format | None, output: Path | None
) -> None:
    day = date_option(at, "at") if at else None
    figures, is_table = recorded.figure_changes(day), is_for_a_person(format, output)
    if is_table:
        figures = figures.where(lambda row: row.before or row.after)
    if figures:
        emit(figures, format, output)
    if recorded.shortfall is not None:
        say(f"The flat buy-in leaves a shortfall of {recorded.shortfall:,}.")
    for row in recorded.receipt.takeovers:
        say(f"The reserve of {row.total_reserve:,} differs from the old one by {row.difference:,}.")
    if changes := recorded.payment_changes(day):
        if is_table and (recorded.receipt.dry_run or len(changes) <= _MOST_PAYMENTS_SHOWN):
            print()
            emit(changes)
        else:
            say(f"{changes.title}: {len(changes):,}, the first on {changes[0].date}.")


def _check_before_recording(at: str | None, format: Format | None, output: Path | None) -> None:
    check_output(output, format)
    if at:
        date_option(at, "at")


@command(
    app,
    "record",
    _PANEL,
    "policy-ledger record open P-1 --date 1911-04-15 --tariff open-annuity-1911 "
    "--birth-date 1881-01-20 --sex f",
    "policy-ledger record deposit P-1 --date 1911-04-15 --amount 6000 --refund yes",
    context_settings=_LENIENT,
)
@with_field_options
def record(
    context: typer.Context,
    event: Annotated[str, typer.Argument(metavar="EVENT", help=", ".join(RECORDABLE))],
    policy: PolicyArgument,
    dry_run: DryRunOption = False,
    strict: StrictOption = False,
    expected_version: VersionOption = None,
    restate: RestateOption = False,
    reason: ReasonOption = None,
    at: EffectDateOption = None,
    format: FormatOption = None,
    output: OutputOption = None,
    **fields: list[str] | None,
) -> None:
    """Record one event and show its effect."""
    _check_before_recording(at, format, output)
    event_type = event_type_of(event_name(event))
    values, currencies = _read_fields(event_type, policy, fields, context.args)
    new = event_type.from_fields({"policy": policy, **values})
    with opened(context) as ledger:
        state = ledger.policy(policy).state if is_doubtful_in_a_fund(event) else None
        if state and state.tariff.product.name == "staff_pension":
            cause = f"{event} is ambiguous for a staff pension; write {new.kind} if that is meant"
            raise AmbiguousInput(cause, field="event", policy=policy)
        recorded = _in_currency(
            currencies,
            lambda dry_run: ledger.record(
                new,
                expected_version=expected_version,
                restate=restate,
                reason=reason,
                dry_run=dry_run,
                strict=strict,
            ),
            dry_run,
        )
    _show(recorded, at, format, output)


@command(app, "reverse", _PANEL, 'policy-ledger reverse P-1 3 --reason "Meant for policy P-7"')
def reverse(
    context: typer.Context,
    policy: PolicyArgument,
    number: NumberArgument,
    reason: NeededReasonOption,
    reference: Annotated[str | None, typer.Option(help="Your own key, so a retry is safe")] = None,
    dry_run: DryRunOption = False,
    strict: StrictOption = False,
    expected_version: VersionOption = None,
    restate: RestateOption = False,
    at: EffectDateOption = None,
    format: FormatOption = None,
    output: OutputOption = None,
) -> None:
    """Cancel an event by recording a new one."""
    _check_before_recording(at, format, output)
    with opened(context) as ledger:
        recorded = ledger.reverse(
            policy,
            number,
            reason=reason,
            reference=reference,
            expected_version=expected_version,
            restate=restate,
            dry_run=dry_run,
            strict=strict,
        )
    _show(recorded, at, format, output)


@command(
    app,
    "correct",
    _PANEL,
    'policy-ledger correct P-1 1 --birth-date 1880-01-20 --reason "Passport seen"',
    context_settings=_LENIENT,
)
@with_field_options
def correct(
    context: typer.Context,
    policy: PolicyArgument,
    number: NumberArgument,
    reason: NeededReasonOption,
    dry_run: DryRunOption = False,
    strict: StrictOption = False,
    expected_version: VersionOption = None,
    restate: RestateOption = False,
    at: EffectDateOption = None,
    format: FormatOption = None,
    output: OutputOption = None,
    **fields: list[str] | None,
) -> None:
    """Reverse an event and record it again with other values. An empty value clears a field."""
    _check_before_recording(at, format, output)
    with opened(context) as ledger:
        event_type = type(ledger.policy(policy).event(number))
        changes, currencies = _read_fields(event_type, policy, fields, context.args)
        if not changes:
            raise MissingField("give at least one field to correct", policy=policy)
        recorded = _in_currency(
            currencies,
            lambda dry_run: ledger.correct(
                policy,
                number,
                changes,
                reason=reason,
                expected_version=expected_version,
                restate=restate,
                dry_run=dry_run,
                strict=strict,
            ),
            dry_run,
        )
    _show(recorded, at, format, output)

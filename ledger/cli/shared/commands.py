"""How a function becomes a command.

    @command("explain P-1 --at 2025-12-31", prints=Worded)
    def explain(ledger: Ledger, policy: PolicyArgument, at: AtOption) -> Report[Any]:
        return ledger.explain(policy, at=at)

Parameters are Typer's, with three more kinds: `ledger` is the open ledger, a `date` is read in any
spelling, and an `Options` class stands for all its options. Once the ledger is closed, a returned
report is printed with the options of `prints`, and a returned text is said.

Typer takes milliseconds to build a command, so only the one that is asked for is built.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import nullcontext
from datetime import date
from functools import cached_property, partial
from inspect import Parameter, Signature, isclass, signature
from typing import Annotated, Any, get_args

import typer
from typer.core import TyperGroup

from ledger.cli.shared.conflicts import refuse_repeats
from ledger.cli.shared.connection import opened
from ledger.cli.shared.messages import say
from ledger.cli.shared.options import Options
from ledger.cli.shared.output import Output
from ledger.cli.shared.plain_values import passing_plain_values
from ledger.cli.shared.values import date_option

Function = Callable[..., Any]
_DATES = ((date,), (date | None,))


class Command:
    def __init__(
        self,
        examples: tuple[str, ...],
        function: Function,
        name: str = "",
        prints: type[Output] | None = None,
        **settings: Any,
    ) -> None:
        self.name = name or function.__name__.replace("_", "-")
        self._function, self._prints = function, prints
        self._settings = {"help": function.__doc__, "epilog": _epilog(examples), **settings}

    @cached_property
    def built(self) -> Any:
        # `Ledger` is slow to import, so modules know the name for type checks alone.
        typed = signature(self._function, locals={"Ledger": None}, eval_str=True)
        own = [each for each in typed.parameters.values() if each.name != "ledger"]
        flat = [one for each in own for one in _members(each)]
        flat += self._prints.parameters() if self._prints else []

        def run(**given: Any) -> None:
            given = {each.name: _read(each, given[each.name]) for each in flat}
            self._run({each.name: _value(each, given) for each in own}, given)

        for_typer = list(map(_for_typer, flat))
        run.__signature__ = Signature(for_typer)  # type: ignore[attr-defined]
        run.__annotations__ = {each.name: each.annotation for each in for_typer}
        app = typer.Typer(add_completion=False)
        app.command(self.name, **self._settings)(run)
        return passing_plain_values(refuse_repeats(typer.main.get_command(app)))

    def _run(self, values: dict[str, Any], given: dict[str, Any]) -> None:
        output = self._prints.read_from(given) if self._prints else None
        takes_ledger = "ledger" in signature(self._function).parameters
        with opened() if takes_ledger else nullcontext() as ledger:
            result = self._function(**values, **{"ledger": ledger} if takes_ledger else {})
            if output and ledger is not None:
                result = output.named(ledger, result)
        if output:
            output.emit(result)
        elif result is not None:
            say(result)


def command(*examples: str, **settings: Any) -> Callable[[Function], Command]:
    """Make a command, to be listed in `ledger.cli.app`. The settings are those of `Command`."""
    return partial(Command, examples, **settings)


def _is_group(parameter: Parameter) -> bool:
    return isclass(parameter.annotation) and issubclass(parameter.annotation, Options)


def _members(parameter: Parameter) -> list[Parameter]:
    return list(parameter.annotation.parameters()) if _is_group(parameter) else [parameter]


def _value(parameter: Parameter, given: dict[str, Any]) -> Any:
    return parameter.annotation.read_from(given) if _is_group(parameter) else given[parameter.name]


def _for_typer(parameter: Parameter) -> Parameter:
    """Typer hands a date over as it was typed."""
    hint: Any = parameter.annotation
    if get_args(hint)[:1] in _DATES:
        hint = Annotated[str | None, get_args(hint)[1]]
    return parameter.replace(kind=Parameter.KEYWORD_ONLY, annotation=hint)


def _read(parameter: Parameter, value: Any) -> Any:
    if value is None or get_args(parameter.annotation)[:1] not in _DATES:
        return value
    flag = get_args(parameter.annotation)[1].default  # where Typer keeps an option's first name
    return date_option(value, flag[2:].replace("-", "_") if isinstance(flag, str) else "date")


def _epilog(examples: tuple[str, ...]) -> str:
    return "\n\n".join(f"Example: policy-ledger {example}" for example in examples)


class Group(Mapping[str, Any]):
    """Commands under one name. To Typer it is their mapping, which builds each on first use."""

    def __init__(self, name: str, help: str, *examples: str) -> None:
        self.name = name
        self._members: dict[str, tuple[Command | Group, str | None]] = {}
        members = self

        class OnDemand(TyperGroup):
            def __init__(self, **settings: Any) -> None:
                super().__init__(**settings)
                passing_plain_values(refuse_repeats(self)).commands = members

        self.app = typer.Typer(
            name=name,
            cls=OnDemand,
            help=help,
            epilog=_epilog(examples),
            no_args_is_help=True,
            add_completion=False,
        )

    def add(self, *members: Command | Group, panel: str | None = None) -> None:
        self._members |= {member.name: (member, panel) for member in members}

    def command(self, *examples: str, **settings: Any) -> Callable[[Function], None]:
        return lambda function: self.add(Command(examples, function, **settings))

    @cached_property
    def built(self) -> Any:
        return typer.main.get_group(self.app)

    def __getitem__(self, name: str) -> Any:
        member, panel = self._members[name]
        member.built.rich_help_panel = panel
        return member.built

    def __iter__(self) -> Iterator[str]:
        return iter(self._members)

    def __len__(self) -> int:
        return len(self._members)

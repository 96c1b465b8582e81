"""Options and arguments that several commands take, alone and in groups."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from datetime import date
from inspect import Parameter
from typing import Annotated, Any, Self, get_type_hints

import typer

from ledger.cli.shared.values import known_at_option
from ledger.reports import Report


def option(usage: str, help: str, panel: str | None = None, **settings: Any) -> Any:
    """`usage` has its names, and a word for the value unless its type says enough: `--at DATE`."""
    names = usage.split()
    if not names[-1].startswith("-"):
        settings["metavar"] = names.pop()
    return typer.Option(*names, help=help, rich_help_panel=panel, **settings)


def argument(metavar: str, help: str) -> Any:
    return typer.Argument(metavar=metavar, help=help)


class Options:
    """A group of options, declared as attributes. A command takes it as one parameter."""

    @classmethod
    def read_from(cls, given: Mapping[str, Any]) -> Self:
        group = cls()
        vars(group).update({each.name: given[each.name] for each in cls.parameters()})
        return group

    @classmethod
    def parameters(cls) -> Iterator[Parameter]:
        for name, hint in get_type_hints(cls, include_extras=True).items():
            default = getattr(cls, name, Parameter.empty)
            yield Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=hint)


PolicyArgument = Annotated[str, argument("POLICY", "The policy's number")]
_Policies = Annotated[list[str] | None, argument("[POLICY]...", "By default the whole book")]
AtOption = Annotated[date, option("--at DATE", "The day, at its end")]
KnownAtOption = Annotated[
    str | None,
    option(
        "--known-at WHEN",
        "Answer as at this ledger position, ISO 8601 time, or end of a day in UTC",
        callback=known_at_option,
    ),
]
SchedulerOption = Annotated[
    str | None, option("--scheduler ADDRESS", "Run on this Dask cluster (PostgreSQL only)")
]
ListOption = Annotated[bool, option("--list", "List the earlier ones; record nothing")]
DryRunOption = Annotated[bool, option("--dry-run", "Show the effect; record nothing")]
RestateOption = Annotated[
    bool, option("--restate", "Allow a date in a closed period; needs a reason")
]
ReasonOption = Annotated[str | None, option("--reason", "Why the past is changed")]
StrictOption = Annotated[bool, option("--strict", "Refuse what would get a warning")]


class Period(Options):
    start: Annotated[date, option("--from DATE", "The first day")]
    end: Annotated[date, option("--to DATE", "The last day")]


class Book(Options):
    """Which policies, and as known when."""

    policies: _Policies = None
    known_at: KnownAtOption = None

    def ask(self, question: Callable[..., Report[Any]], **keywords: Any) -> Report[Any]:
        return question(*self.policies or (), known_at=self.known_at, **keywords)


class Recording(Options):
    """The keywords of the same names, for whatever records: `**vars(recording)`."""

    dry_run: DryRunOption = False
    restate: RestateOption = False
    reason: ReasonOption = None
    strict: StrictOption = False

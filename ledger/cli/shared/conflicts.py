"""No option is dropped in silence: not one given twice, and not one that another overrides."""

from __future__ import annotations

from copy import copy
from pathlib import Path
from typing import Any

from engine.refusals import InvalidValue, quoted


def refuse_repeats(command: Any) -> Any:
    """Make the command refuse two values for an option that takes one.

    Typer's commands have no public type that all its versions share.
    """
    parse = command.parse_args

    def checked(context: Any, arguments: list[str]) -> Any:
        _check(command, context, arguments)
        return parse(context, arguments)

    command.parse_args = checked
    return command


def _check(command: Any, context: Any, arguments: list[str]) -> None:
    """The parser keeps an option's last value, so ask one that is told to keep them all."""
    parser = command.make_parser(context)
    single = [p for p in command.params if p.param_type_name == "option" and not p.multiple]
    for option in map(copy, single):
        option.multiple = True
        option.add_to_parser(parser, context)
    try:
        given = parser.parse_args(list(arguments))[0]
    except Exception:  # the real parser is next, and says what is wrong
        return
    for option in single:
        values = given.get(option.name)
        if isinstance(values, list) and len(set(values)) > 1:
            name = max(option.opts, key=len).lstrip("-").replace("-", "_")
            # Without the values: that of --db may hold a password.
            raise InvalidValue("the option is given more than once; it takes one value", field=name)


def refuse_beside(other: str, **given: object) -> None:
    """Refuse the first of the options that is given, as `other` would leave it without effect."""
    for name, value in given.items():
        if value is not None and value is not False:
            raise InvalidValue(f"it has no effect with {other}", field=name)


def one_file(file: Path | None, output: Path | None) -> Path | None:
    """For a command that takes its target as an argument or as `--output`."""
    if file and output and file != output:
        cause = f"it names {quoted(str(output))}, and the argument {quoted(str(file))}; give one"
        raise InvalidValue(cause, field="output")
    return file or output

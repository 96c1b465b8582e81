"""Typer loads pydantic to convert any value, which takes longer than most commands' work."""

from __future__ import annotations

from enum import EnumType
from typing import Any


class _OnDemand:
    """Stands in for a parameter's converter, and asks for it only if there is work for it."""

    def __init__(self, parameter: Any) -> None:
        self._converter = parameter.get_runtime_param

    def coerce(self, value: Any, param: Any, ctx: Any) -> Any:
        annotation, is_single = (
            param.type_descriptor.annotation,
            not param.multiple and param.nargs == 1,
        )
        if value is None:
            return None if is_single else ()
        if is_single and type(value) is str and value.isascii():
            if annotation is str:
                return value
            if isinstance(annotation, EnumType):
                members: Any = annotation
                if found := [member for member in members if member.value == value]:
                    return found[0]
        return self._converter().coerce(value, param=param, ctx=ctx)

    def __call__(self) -> _OnDemand:
        return self

    def __getattr__(self, name: str) -> Any:
        return getattr(self._converter(), name)


def passing_plain_values(command: Any) -> Any:
    """A version of Typer that converts in another way is left as it is."""
    get_params = command.get_params

    def parameters(context: Any) -> Any:
        found = get_params(context)  # with --help
        for each in found:
            converter = getattr(each, "get_runtime_param", None)
            if converter and hasattr(each, "type_descriptor") and type(converter) is not _OnDemand:
                each.get_runtime_param = _OnDemand(each)
        return found

    command.get_params = parameters
    return command

"""What this version offers to programs. A release keeps it: `python -m tests.released.offered`."""

import dataclasses
import importlib
import inspect
import json
import pkgutil
import re
from enum import EnumType
from importlib.metadata import version
from pathlib import Path

import typer

import engine
import ledger

PUBLISHED = (
    *("ledger", "ledger.quotes", "ledger.analyses", "ledger.refusals", "ledger.web.app"),
    *("engine.events", "engine.refusals", "engine.products", "engine.products.base"),
    *("engine.products.cover", "engine.states.benefits", "engine.states.changes"),
)
REQUIRED = "(required)"


def parameters(function):
    """Each as name, kind and default. A default that is no plain value is only said to exist."""
    return [
        [name, parameter.kind.name, _default(parameter)]
        for name, parameter in inspect.signature(function).parameters.items()
        if not name.startswith("_")
    ]


def _default(parameter):
    if parameter.default is parameter.empty:
        return None if "VAR" in parameter.kind.name else REQUIRED
    return parameter.default if type(parameter.default) in (str, int, float, bool) else None


def _attributes(kind):
    """By name: a method, or the annotation of what the attribute holds."""
    found = {}
    for base in reversed([base for base in kind.__mro__ if _is_ours(base)]):
        found |= {name: str(hint) for name, hint in inspect.get_annotations(base).items()}
        for name, member in vars(base).items():
            getter = getattr(member, "fget", None) or getattr(member, "func", None)
            if inspect.isfunction(getter):
                found[name] = _returned(getter)
            elif inspect.isfunction(member) or isinstance(member, classmethod | staticmethod):
                found[name] = getattr(kind, name)
            else:
                found.setdefault(name, "")
        if inspect.isfunction(start := vars(base).get("__init__")):
            assigned = set(re.findall(r"self\.(\w+)", _source(start)))
            found = dict.fromkeys(sorted(assigned), "") | found
    return {name: held for name, held in found.items() if not name.startswith("_")}


def _source(function):
    try:
        return inspect.getsource(function)
    except OSError:  # a dataclass writes its own
        return ""


def _returned(function):
    return str(function.__annotations__.get("return", ""))


def _is_ours(thing):
    return getattr(thing, "__module__", "").split(".")[0] in ("engine", "ledger")


def described(thing, *, is_made_by_users=False):
    if inspect.isfunction(thing):
        return {"parameters": parameters(thing)}
    if not inspect.isclass(thing):
        return {}
    held = _attributes(thing)
    found = {"attributes": {n: parameters(a) if callable(a) else None for n, a in held.items()}}
    if hasattr(thing, "_fields"):
        found["columns"] = list(thing._fields)
    if is_made_by_users and (dataclasses.is_dataclass(thing) or "__init__" in vars(thing)):
        found["parameters"] = parameters(thing)
    return found


def published_names():
    for module in map(importlib.import_module, PUBLISHED):
        source = inspect.getsource(module)
        own = re.findall(r"^(?:def |class )([A-Za-z]\w*)|^([A-Z]\w*)(?::.*)? = ", source, re.M)
        for name in getattr(module, "__all__", None) or map("".join, own):
            yield f"{module.__name__}:{name}", getattr(module, name)


def classes():
    """Ours, by name, wherever they live."""
    found = {}
    for package in (engine, ledger):
        for info in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            for thing in vars(importlib.import_module(info.name)).values():
                if inspect.isclass(thing) and thing.__module__ == info.name:
                    found.setdefault(thing.__name__, []).append(thing)
    return found


def results():
    """The classes that the functions of `ledger` return, and those that these hand on."""
    known, found = classes(), []
    waiting = [thing for path, thing in published_names() if path.startswith("ledger")]
    while waiting:
        thing = waiting.pop(0)
        held = _attributes(thing).values() if inspect.isclass(thing) else [thing]
        hints = [_returned(one) if inspect.isfunction(one) else str(one) for one in held]
        for name in re.findall(r"\w+", " ".join(hints)):
            for kind in known.get(name, ()):
                # The engine's working records are seen, but their insides were never published.
                if kind not in found and kind.__module__.startswith("ledger"):
                    found.append(kind)
                    waiting.append(kind)
    return sorted(found, key=lambda kind: kind.__name__)


def _choices(parameter):
    """Typer has kept them in two places."""
    if hasattr(parameter, "type"):
        return [str(word) for word in getattr(parameter.type, "choices", ())]
    kind = parameter.type_descriptor.annotation
    return [word.value for word in kind] if isinstance(kind, EnumType) else []


def commands():
    from ledger.cli.app import app

    def walk(command, path):
        own, places = {}, iter(range(99))
        for parameter in command.params:
            is_argument = parameter.param_type_name == "argument"
            names = parameter.opts + parameter.secondary_opts
            for name in [f"argument {next(places)}"] if is_argument else names:
                own[name] = {
                    "required": parameter.required,
                    "many": bool(parameter.multiple or parameter.nargs == -1),
                    "flag": bool(getattr(parameter, "is_flag", False)),
                    "choices": _choices(parameter),
                    "variable": parameter.envvar,
                }
        yield path, own
        for name in command.list_commands(None) if hasattr(command, "list_commands") else ():
            yield from walk(command.get_command(None, name), f"{path} {name}")

    return dict(walk(typer.main.get_command(app), "policy-ledger"))


def routes():
    """By method and path: the API's parameters, with whether each is required."""
    from ledger.web.app import create_app
    from ledger.web.pages import ROUTERS

    found = {
        f"{method} {route.path}": {}
        for router in ROUTERS
        for route in router.routes
        for method in sorted(route.methods)
    }
    for path, methods in create_app(ledger.Ledger("unused.db")).openapi()["paths"].items():
        for method, operation in methods.items():
            found[f"{method.upper()} {path}"] = {
                f"{given['in']} {given['name']}": given.get("required", False)
                for given in operation.get("parameters", ())
            }
    return found


def main():
    lines = [
        *(["name", n, described(t, is_made_by_users=True)] for n, t in published_names()),
        *(["result", kind.__name__, described(kind)] for kind in results()),
        *(["command", *pair] for pair in commands().items()),
        *(["route", *pair] for pair in routes().items()),
    ]
    with (Path(__file__).parent / f"{version('policy-ledger')}.jsonl").open("x") as file:
        file.writelines(json.dumps(line, separators=(",", ":")) + "\n" for line in lines)


if __name__ == "__main__":
    main()

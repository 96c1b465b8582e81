"""Whatever a release offered to programs is still there. Adding is free."""

import importlib
import json
from pathlib import Path

import pytest

from tests.released import offered

RELEASES = sorted(Path(__file__).parent.glob("*.jsonl"))
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)


def kept(release, wanted):
    lines = map(json.loads, release.read_text().splitlines())
    found = [(name, then) for sort, name, then in lines if sort == wanted]
    assert found
    return found


def changed_parameters(then, now):
    """Why a call that worked then would fail now, or mean something else."""
    positional = [[p[0] for p in side if "POSITIONAL" in p[1]] for side in (then, now)]
    if positional[1][: len(positional[0])] != positional[0]:
        yield f"the order {positional[0]}"
    defaults = {name: default for name, _, default in now}
    for name, _, default in then:
        if name not in defaults or default not in (offered.REQUIRED, defaults.pop(name)):
            yield f"the parameter {name}"
    yield from (f"{name} is required" for name in defaults if defaults[name] == offered.REQUIRED)


def changes(then, now):
    yield from changed_parameters(then.get("parameters", []), now.get("parameters", []))
    columns = then.get("columns", [])
    if now.get("columns", [])[: len(columns)] != columns:
        yield f"the columns {columns}"
    for name, parameters in then.get("attributes", {}).items():
        if name not in now.get("attributes", {}):
            yield f"the attribute {name}"
        elif parameters:
            found = changed_parameters(parameters, now["attributes"][name] or [])
            yield from (f"{name}: {change}" for change in found)


def test_published_names_import_and_take_the_same_calls(release):
    broken = []
    for path, then in kept(release, "name"):
        module, name = path.split(":")
        thing = getattr(importlib.import_module(module), name)
        now = offered.described(thing, is_made_by_users="parameters" in then)
        broken += [(path, change) for change in changes(then, now)]
    assert broken == []


def test_results_keep_their_attributes_and_columns(release):
    classes, broken = offered.classes(), []
    for name, then in kept(release, "result"):
        found = [list(changes(then, offered.described(kind))) for kind in classes.get(name, ())]
        broken += [(name, change) for change in min(found, key=len, default=["it is gone"])]
    assert broken == []


def test_commands_keep_their_options(release):
    commands, broken = offered.commands(), []
    for command, options in kept(release, "command"):
        for name in options.keys() | commands[command].keys():
            then, now = options.get(name), commands[command].get(name)
            if then is None:
                is_kept = not now["required"]
            else:
                is_kept = (
                    now is not None
                    and (now["flag"], now["variable"]) == (then["flag"], then["variable"])
                    and now["required"] <= then["required"]
                    and now["many"] >= then["many"]
                    and (not now["choices"] or set() < set(then["choices"]) <= set(now["choices"]))
                )
            broken += [] if is_kept else [(command, name)]
    assert broken == []


def test_routes_keep_their_parameters(release):
    routes = offered.routes()
    for route, then in kept(release, "route"):
        assert then.keys() <= routes[route].keys(), route
        assert all(then.get(name) for name, needed in routes[route].items() if needed), route

"""Addresses within the site. They start at its root, which may lie below a prefix."""

from __future__ import annotations

import re
from typing import Annotated, Any
from urllib.parse import quote, unquote, urlencode

from fastapi import Path
from pydantic import AfterValidator
from starlette.types import Scope

# The guard leaves escapes in the path, so that a slash in a number is not a step of the path.
PolicyInPath = Annotated[
    str, Path(description="The policy's number, percent-encoded"), AfterValidator(unquote)
]
TariffInPath = Annotated[
    str, Path(description="The tariff's name, percent-encoded"), AfterValidator(unquote)
]
PartyInPath = Annotated[
    str, Path(description="The person's number, percent-encoded"), AfterValidator(unquote)
]


def root_of(scope: Scope) -> str:
    """The prefix that the site is served under, as the guard has left it; mostly empty."""
    return str(scope.get("root_path", ""))


def path_of(scope: Scope) -> str:
    """The request's path below the prefix."""
    return str(scope["path"]).removeprefix(root_of(scope))


def link(path: str, /, **query: Any) -> str:
    given = {name: value for name, value in query.items() if value not in (None, "")}
    return f"{path}?{urlencode(given)}" if given else path


def policy_link(policy: str, below: str = "", /, **query: Any) -> str:
    # A browser would take dots for a step upwards. The ledger ignores the space.
    name = f" {policy}" if policy in (".", "..") else policy
    return link(f"/policies/{quote(name, safe='')}{below}", **query)


def party_link(party: str, below: str = "", /, **query: Any) -> str:
    name = f" {party}" if party in (".", "..", "new", "import") else party
    return link(f"/people/{quote(name, safe='')}{below}", **query)


def tariff_link(tariff: str, below: str = "", /, **query: Any) -> str:
    name = f" {tariff}" if tariff in (".", "..") else tariff
    return link(f"/tariffs/{quote(name, safe='')}{below}", **query)


def local(target: str) -> str:
    """The target if it lies within the site, or else the start page."""
    return target if re.fullmatch(r"/(?!/)[!-\[\]-~]*", target) else "/"

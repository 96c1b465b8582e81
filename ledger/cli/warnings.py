"""Warnings, for every command that records."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

from ledger.cli.common import say

if TYPE_CHECKING:
    from ledger.warnings import Warnings

StrictOption = Annotated[bool, typer.Option("--strict", help="Refuse what would get a warning")]


def warn(warnings: Warnings) -> None:
    for line in warnings.summary():
        say(f"Warning: {line}")

"""What a command tells the person who runs it."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ledger.reports import Report
    from ledger.warnings import Warnings


def say(message: str) -> None:
    """Messages go to standard error, so that standard output holds data alone."""
    print(message, file=sys.stderr, flush=True)


def counted(number: int, noun: str) -> str:
    plural = noun[:-1] + "ies" if noun.endswith("y") else noun + "s"
    return f"{number:,} {noun if number == 1 else plural}"


def warn(warnings: Warnings) -> None:
    for line in warnings.summary():
        say(f"Warning: {line}")


def tell_restatements(report: Report[Any]) -> None:
    from ledger.valuation.restatements import restatements

    for figure, day, currency, closed, difference, position in restatements(report):
        text = f"{day} was closed at {currency} {closed:,}, and since restated by {difference:+,}."
        if figure == "opening":
            say(f"{text} This opens with the closed figure.")
        else:
            what = "movement" if figure == "closing" else "values"
            say(f"{text} For the {what} as closed, give --known-at {position}.")

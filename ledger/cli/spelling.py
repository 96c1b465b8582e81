"""What is typed into an option, as a value for the ledger."""

from __future__ import annotations

from datetime import date
from typing import Any

from engine.fields import read_date
from engine.records import Spec
from engine.refusals import Refusal


def date_option(text: str, name: str) -> date:
    try:
        return read_date(text)
    except Refusal as refusal:
        raise refusal.at(field=name) from None


def event_name(text: str) -> str:
    return text.replace("-", "_")


def field_option(text: str, field: Spec) -> tuple[Any, str]:
    """The value, and the currency if the text names one."""
    return text, ""

"""An event-sourced policy ledger for life annuities and pension funds.

Events are in `engine.events`. The names here load on first use, so the command starts fast.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from engine.policy.tariff import Tariff
    from engine.refusals import BatchRefused, Refusal
    from ledger.files.events.file import ReadOptions
    from ledger.files.events.profiles import read_profile, write_profile
    from ledger.files.reports.output import save
    from ledger.files.tariffs import read_tariff
    from ledger.ledger import Ledger
    from ledger.reports import Report

__all__ = [
    "BatchRefused",
    "Ledger",
    "ReadOptions",
    "Refusal",
    "Report",
    "Tariff",
    "read_profile",
    "read_tariff",
    "save",
    "write_profile",
]

_HOMES = {
    "BatchRefused": "engine.refusals",
    "Ledger": "ledger.ledger",
    "ReadOptions": "ledger.files.events.file",
    "Refusal": "engine.refusals",
    "Report": "ledger.reports",
    "Tariff": "engine.policy.tariff",
    "read_profile": "ledger.files.events.profiles",
    "read_tariff": "ledger.files.tariffs",
    "save": "ledger.files.reports.output",
    "write_profile": "ledger.files.events.profiles",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ledger' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)

"""The tariff file, and the tariffs that come with the package."""

from __future__ import annotations

import tomllib
from functools import cache
from pathlib import Path
from typing import Any

from engine.refusals import Refusal
from engine.tariff import Tariff
from ledger.files.table_files import read_table_file
from ledger.refusals import UnreadableFile

BUNDLED = Path(__file__).parent.parent / "bundled"
_TABLE_KEYS = {
    "basis": ("table", "improvement", "incidence", "disabled_table"),
    "terms": ("prices",),
}


def bundled_names() -> list[str]:
    return sorted(path.stem for path in BUNDLED.glob("*.toml"))


@cache
def bundled_tariff(name: str) -> Tariff:
    return read_tariff(BUNDLED / f"{name}.toml")


def read_tariff(path: Path) -> Tariff:
    try:
        definition = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise UnreadableFile(str(error), place=str(path)) from None
    try:
        for section, keys in _TABLE_KEYS.items():
            for key in keys:
                if key in definition.get(section, {}):
                    definition[section][key] = _resolved(definition[section][key], path.parent)
        return Tariff.from_definition(definition)
    except Refusal as refusal:
        raise refusal.at(place=str(path)) from None


def _resolved(source: Any, folder: Path) -> Any:
    if isinstance(source, dict):
        return {sex: _resolved(value, folder) for sex, value in source.items()}
    path = folder / source if source.endswith(".csv") else BUNDLED / f"{source}.csv"
    return read_table_file(path).table.to_definition()

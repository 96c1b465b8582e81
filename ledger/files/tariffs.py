"""The tariff file, and the tariffs that come with the package."""

from __future__ import annotations

import os
import tomllib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from engine.basis.basis import BASIS_KEYS
from engine.basis.sections import SEXES, Section
from engine.basis.shifts import FIRST_YEAR, LARGEST_SHIFT, LAST_YEAR, Shifts
from engine.basis.tables import Table
from engine.policy.tariff import Tariff
from engine.refusals import InvalidTariff, Refusal
from ledger.files.reading.small_files import read_small_file
from ledger.files.reading.text import marked_encoding
from ledger.files.tables.sources import BUNDLED, Kind, is_by_sex, table_definition
from ledger.refusals import UnreadableFile

__all__ = ["BUNDLED", "bundled_names", "bundled_tariff", "read_basis", "read_tariff", "written_out"]

LARGEST_TARIFF_MEGABYTES = 1
_TABLE_KEYS: dict[str, Kind] = {
    "table": "mortality",
    "pension_table": "mortality",
    "disabled_table": "mortality",
    "improvement": "improvement",
    "improvement_target": "improvement",
    "incidence": "incidence",
    "prices": "prices",
}
# Terms that actuaries count as part of the basis. They may stand in either section.
_PAYMENT_TERMS = ("instalments", "final_payment")
_BESIDE_THE_BASIS = ("name", "product", "currency", "age_rule", "costs", "terms")


def bundled_names() -> list[str]:
    return sorted(path.stem for path in BUNDLED.glob("*.toml"))


@cache
def bundled_tariff(name: str) -> Tariff:
    return read_tariff(BUNDLED / f"{name}.toml")


def read_tariff(path: str | os.PathLike[str]) -> Tariff:
    """Read a tariff file. The tariff holds its tables, and needs no file from then on."""
    path = Path(path)
    try:
        definition = _read_toml(path)
        _move_payment_terms(definition)
        _write_out_tables(definition, path.parent)
        return Tariff.from_definition(definition)
    except Refusal as refusal:
        raise refusal.at(place=str(path)) from None


def read_basis(path: Path) -> dict[str, Any]:
    """The keys of a file's `[basis]`, with their tables written out. It may be a tariff file."""
    try:
        definition = _read_toml(path)
        for key in definition:
            if key != "basis" and key not in _BESIDE_THE_BASIS:
                raise InvalidTariff("unknown key; a basis stands under [basis]", field=key)
        _move_payment_terms(definition)
        basis = definition.get("basis")
        if not basis or not isinstance(basis, dict):
            raise InvalidTariff("the file needs this section, with some key", field="basis")
        _write_out_tables({"basis": basis}, path.parent)
        return basis
    except Refusal as refusal:
        raise refusal.at(place=str(path)) from None


def _read_toml(path: Path) -> dict[str, Any]:
    content = read_small_file(path, LARGEST_TARIFF_MEGABYTES)
    text = content.decode(marked_encoding(content) or "utf-8", "replace")
    try:
        definition = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
        # In a comment, a letter of some code page does no harm.
        is_garbled = "\N{REPLACEMENT CHARACTER}" in repr(definition)
    except (ValueError, RecursionError) as error:
        raise UnreadableFile(f"this is not TOML: {error}") from None
    if is_garbled:
        raise UnreadableFile("a key or value is not in UTF-8; save the file in that encoding")
    return definition


def _move_payment_terms(definition: dict[str, Any]) -> None:
    basis, terms = definition.get("basis"), definition.get("terms", {})
    if not (isinstance(basis, dict) and isinstance(terms, dict)):
        return
    for key in _PAYMENT_TERMS:
        if key in basis:
            if terms.setdefault(key, basis[key]) != basis.pop(key):
                raise InvalidTariff("[terms] gives it another value", field=f"basis.{key}")
            definition["terms"] = terms


def _write_out_tables(definition: dict[str, Any], folder: Path) -> None:
    for name in ("basis", "terms"):
        section = definition.get(name)
        if not isinstance(section, dict):
            continue
        for key, value in section.items():
            # In the wrong section a key is refused as unknown, whatever it names.
            if (key in BASIS_KEYS) != (name == "basis"):
                continue
            try:
                section[key] = written_out(key, value, folder)
            except Refusal as refusal:
                if isinstance(refusal, InvalidTariff):
                    refusal.field, refusal.place = f"{name}.{key}.{refusal.field}", None
                raise refusal.at(field=f"{name}.{key}") from None


def written_out(key: str, value: Any, folder: Path) -> Any:
    """The value of any key as a tariff stores it: with the tables that it names."""
    if isinstance(value, Table | Shifts):
        return value.to_definition()
    if key == "age_shift":
        if is_by_sex(value) and set(value) == set(SEXES):
            return {sex: _shifts(value[sex], folder) for sex in SEXES}
        return _shifts(value, folder)
    return table_definition(value, folder, _TABLE_KEYS[key]) if key in _TABLE_KEYS else value


def _shifts(value: Any, folder: Path) -> Any:
    """A number stays. In `{ 1950 = 2, 1960 = 1 }` each shift holds from its year on."""
    if isinstance(value, Mapping) and value and all(str(year).isdecimal() for year in value):
        section, shifts = Section(value), {}
        for year in value:
            if not (len(str(year)) == 4 and FIRST_YEAR <= int(year) <= LAST_YEAR):
                section.refuse(year, f"this is no year from {FIRST_YEAR} to {LAST_YEAR}")
            shifts[int(year)] = section.whole(year, -LARGEST_SHIFT, LARGEST_SHIFT)
        values: list[int] = []
        for year in range(min(shifts), max(shifts) + 1):
            values.append(shifts[year] if year in shifts else values[-1])
        return Shifts("by year of birth", min(shifts), tuple(values)).to_definition()
    is_file = isinstance(value, str) and not value.strip().lstrip("+-").isdecimal()
    if is_file or isinstance(value, Mapping):
        return table_definition(value, folder, "age_shift")
    return value

"""Finding the table that a tariff or a command names."""

from __future__ import annotations

import re
import tomllib
import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

from engine.basis import BOUNDS
from engine.laws import read_law
from engine.refusals import InvalidTable, Refusal, choices, quoted
from engine.sections import SEXES, Section
from engine.tables import Table
from ledger.files.reading.text import marked_encoding
from ledger.files.small_files import read_small_file
from ledger.refusals import UnreadableFile

BUNDLED = Path(__file__).parent.parent / "bundled"
LARGEST_TABLE_MEGABYTES = 10

Kind = Literal["mortality", "improvement", "incidence", "prices"]
Source = str | Mapping[str, Any]


class Bundled(NamedTuple):
    kind: Kind
    title: str


BUNDLED_TABLES = {
    "english-17": Bundled("mortality", "Table of the 17 English offices (Kinkelin 1932)"),
    "rentiers-francais": Bundled("mortality", "Table R.F. of the four French offices"),
    "prices-1911": Bundled("prices", "Prices of the Swiss open-term annuity of 1911"),
}
_OPTION = re.compile(r"--(decimal|encoding|sheet)(?: ([.,]|cp850|mac-roman))?")
_COLUMNS: dict[Kind, tuple[str, ...]] = {
    "mortality": ("qx", "lx", "rate"),
    "improvement": ("rate",),
    "incidence": ("rate", "qx"),
    "prices": ("price",),
}


def load_table(
    source: Source, folder: Path, kind: Kind = "mortality", sex: str | None = None
) -> Table:
    """A bundled name, `soa:ID`, a file in `folder`, or keys: a `law`, or a `file` with options.

    Keys may come as the text of an inline TOML table. A source by sex needs `sex`.
    """
    return _load(source, folder, kind, sex)[0]


def load_any_table(source: Source, folder: Path, sex: str | None = None) -> tuple[Table, Kind]:
    """The table, and the kind that its file shows it to be."""
    return _load(source, folder, None, sex)


def _load(source: Source, folder: Path, kind: Kind | None, sex: str | None) -> tuple[Table, Kind]:
    source = _unwrapped(source)
    if is_by_sex(source):
        if sex not in SEXES:
            raise InvalidTable("the source has a table for each sex; say which, m or f")
        assert isinstance(source, Mapping)
        section = Section(source)
        sources = {key: section.raw(key) for key in SEXES}
        section.finish()
        return _load(sources[sex], folder, kind, None)
    keys = {"file": source} if isinstance(source, str) else source
    if "law" in keys:
        if kind not in ("mortality", None):
            raise InvalidTable(f"a law gives mortality, not {kind}")
        return read_law(Section({key.lower(): value for key, value in keys.items()})), "mortality"
    return _from_file(Section(keys), folder, kind)


def is_by_sex(source: object) -> bool:
    return isinstance(source, Mapping) and any(sex in source for sex in SEXES)


def _unwrapped(source: object) -> Source:
    if isinstance(source, str) and source.lstrip().startswith("{"):
        try:
            source = tomllib.loads(f"table = {source}")["table"]
        except (ValueError, RecursionError) as error:
            raise InvalidTable(f"{quoted(source)} is no inline TOML table: {error}") from None
    if not isinstance(source, str | Mapping):
        raise InvalidTable(f'{quoted(source)} is no table; give a name, a file or "soa:ID"')
    return source


def _from_file(section: Section, folder: Path, kind: Kind | None) -> tuple[Table, Kind]:
    given = section.raw("file")
    if not isinstance(given, str) or not given.strip():
        section.refuse("file", f"{quoted(given)} is not the name of a table or a file")
    path, name, place = _located(given.strip(), folder)
    try:
        content = read_small_file(path, LARGEST_TABLE_MEGABYTES)
        if _is_xml(content):
            table, kind = _from_xtbml(section, content, name, kind)
        else:
            table, kind = _from_columns(section, path, name, kind)
        table.require_within(*BOUNDS[kind])
    except Refusal as refusal:
        raise refusal.at(place=place) from None
    return table, kind


def _located(given: str, folder: Path) -> tuple[Path, str, str]:
    """The file, the table's name, and the place that a refusal names."""
    if given in BUNDLED_TABLES:
        return BUNDLED / f"{given}.csv", given, given
    if given.lower().startswith("soa:"):
        from ledger.files.xtbml.soa import soa_file

        path = soa_file(given[4:].strip())
        return path, f"soa:{path.stem[1:]}", given
    # A tariff written on Windows must read the same elsewhere.
    path = folder / given.replace("\\", "/")
    if not path.suffix and not _is_file(path):
        cause = f"there is no file or bundled table {quoted(given)}"
        raise UnreadableFile(f"{cause}; {choices(given, BUNDLED_TABLES)}")
    return path, unicodedata.normalize("NFC", path.stem), str(path)


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:
        return False


def _is_xml(content: bytes) -> bool:
    start = content[:1000].decode(marked_encoding(content) or "ascii", "ignore")
    return start.lstrip().startswith("<")


def _from_xtbml(
    section: Section, content: bytes, name: str, kind: Kind | None
) -> tuple[Table, Kind]:
    from ledger.files.xtbml.contents import contents
    from ledger.files.xtbml.document import parse
    from ledger.files.xtbml.tables import read_table

    per_mille = section.flag("per_mille")
    part = section.whole("part", 1, 10_000) if section.has("part") else None
    section.finish()
    document = parse(content)
    if kind is None:
        kinds: list[Kind] = [one for one in _COLUMNS if one == contents(document)]
        kind = kinds[0] if kinds else "mortality"
    name = name if part is None else f"{name} part {part}"
    return read_table(document, name, kind, part, per_mille), kind


def _as_key(option: re.Match[str]) -> str:
    return f'{{ file = ..., {option[1]} = "{option[2] or "..."}" }}'


def _from_columns(section: Section, path: Path, name: str, kind: Kind | None) -> tuple[Table, Kind]:
    from ledger.files.table_files import read_table_file

    per_mille = section.flag("per_mille")
    sheet = section.text("sheet") if section.has("sheet") else None
    decimal = section.choice("decimal", (".", ",")) if section.has("decimal") else None
    encoding = section.text("encoding") if section.has("encoding") else None
    section.finish()
    try:
        table, column = read_table_file(
            path, per_mille=per_mille, sheet=sheet, decimal=decimal, encoding=encoding
        )
    except Refusal as refusal:
        # What `import` takes as options, a table takes as keys beside its file.
        for one in (refusal, *getattr(refusal, "refusals", ())):
            one.cause = _OPTION.sub(_as_key, one.cause)
        raise
    if kind is None:
        kind = "prices" if column == "price" else "mortality"
        if column == "rate" and not table.select:
            kind = "improvement" if min(table.values) < 0 else "incidence"
    if column not in _COLUMNS[kind]:
        needed = " or ".join(_COLUMNS[kind])
        raise InvalidTable(f"the file has the column {column}; a table of {kind} has {needed}")
    if table.select and kind != "mortality":
        raise InvalidTable(f"a table of {kind} has one value an age, not select years")
    return replace(table, name=name), kind

"""Finding the table that a tariff or a command names."""

from __future__ import annotations

import re
import tomllib
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from engine.basis.basis import BOUNDS
from engine.basis.laws import read_law
from engine.basis.sections import SEXES, Section
from engine.basis.shifts import Shifts
from engine.basis.tables import Table
from engine.refusals import InvalidTable, Refusal, choices, quoted
from ledger.files.reading.small_files import read_small_file
from ledger.files.reading.text import marked_encoding
from ledger.refusals import UnreadableFile

if TYPE_CHECKING:
    from ledger.files.reading.options import ReadOptions
    from ledger.files.tables.file import Reading
    from ledger.files.tables.header import Column

BUNDLED = Path(__file__).parents[2] / "bundled"
LARGEST_TABLE_MEGABYTES = 10

Kind = Literal["mortality", "improvement", "incidence", "prices", "age_shift"]
Source = str | Mapping[str, Any]


class Bundled(NamedTuple):
    kind: Kind
    title: str


class Found(NamedTuple):
    table: Table | Shifts
    kind: Kind
    reading: Reading | None = None  # of a file with columns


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
    "age_shift": ("shift",),
}
_TREND = re.compile("trend|improvement|projection|scale", re.I)
# While it is set: by a file's bare name, how the tariff spelled it.
_SPELLED: ContextVar[dict[str, str] | None] = ContextVar("spelled", default=None)


@contextmanager
def only_in_the_folder() -> Iterator[None]:
    """For a file from a stranger: whatever path it gives, a table is sought by its bare name."""
    token = _SPELLED.set({})
    try:
        yield
    finally:
        _SPELLED.reset(token)


def bare_name(path: str) -> str:
    return unicodedata.normalize("NFC", PureWindowsPath(path).name)


def load_table(
    source: Source, folder: Path, kind: Kind = "mortality", sex: str | None = None
) -> Table:
    """A bundled name, `soa:ID`, a file in `folder`, or keys: a `law`, or a `file` with options.

    Keys may come as the text of an inline TOML table. A source by sex needs `sex`.
    """
    table = find_table(source, folder, kind, sex).table
    if isinstance(table, Shifts):
        raise InvalidTable(f"table {table.name} goes by year of birth, not by age")
    return table


def table_definition(source: Source, folder: Path, kind: Kind) -> dict[str, Any]:
    """The source as a tariff stores it: one table, or one for each sex."""
    male = find_table(source, folder, kind, "m")
    if not (is_by_sex(_unwrapped(source)) or (male.reading and male.reading.layout.by_sex)):
        return male.table.to_definition()
    female = find_table(source, folder, kind, "f")
    return {"m": male.table.to_definition(), "f": female.table.to_definition()}


def columns_of(source: Source, folder: Path, sex: str = "m") -> list[Column]:
    """The columns of a CSV file or a workbook that could be a table."""
    from ledger.files.tables.file import list_columns

    section = Section(_keys(source, sex))
    path, _, place = _located(section, folder)
    if _is_xml(read_small_file(path, LARGEST_TABLE_MEGABYTES)):
        raise InvalidTable("an XTbML file has parts, not columns", place=place)
    return list_columns(path, _read_options(section), _column_key(section, "age_column"))


def find_table(source: Source, folder: Path, kind: Kind | None, sex: str | None) -> Found:
    """Without a `kind`, the file shows which it is."""
    keys = _keys(source, sex)
    if "law" in keys:
        if kind not in ("mortality", None):
            raise InvalidTable(f"a law gives mortality, not {kind}")
        law = Section({key.lower(): value for key, value in keys.items()})
        return Found(read_law(law), "mortality")
    return _from_file(Section(keys), folder, kind, sex)


def with_keys(source: Source, sex: str, **keys: Any) -> Source:
    """The source with further keys, as a command's options give them."""
    given = {key: value for key, value in keys.items() if value is not None and value is not False}
    if not given:
        return source
    own = _keys(source, sex)
    for key in given:
        if own.get(key, given[key]) != given[key]:
            raise InvalidTable("the source gives it another value", field=key)
    return {**own, **given}


def _keys(source: Source, sex: str | None) -> Mapping[str, Any]:
    source = _unwrapped(source)
    if is_by_sex(source):
        if sex not in SEXES:
            raise InvalidTable("the source has a table for each sex; say which, m or f")
        assert isinstance(source, Mapping)
        section = Section(source)
        sources = {key: section.raw(key) for key in SEXES}
        section.finish()
        return _keys(sources[sex], None)
    return {"file": source} if isinstance(source, str) else source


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


def _from_file(section: Section, folder: Path, kind: Kind | None, sex: str | None) -> Found:
    path, name, place = _located(section, folder)
    try:
        content = read_small_file(path, LARGEST_TABLE_MEGABYTES)
        if _is_xml(content):
            found = Found(*_from_xtbml(section, content, name, kind))
        else:
            found = _from_columns(section, path, name, kind, sex)
        if isinstance(found.table, Table):
            found.table.require_within(*BOUNDS[found.kind])
    except Refusal as refusal:
        raise refusal.at(place=place) from None
    return found


def _located(section: Section, folder: Path) -> tuple[Path, str, str]:
    """The file, the table's name, and the place that a refusal names."""
    given = section.raw("file")
    if not isinstance(given, str) or not given.strip():
        section.refuse("file", f"{quoted(given)} is not the name of a table or a file")
    given = given.strip()
    if given in BUNDLED_TABLES:
        return BUNDLED / f"{given}.csv", given, given
    if given.lower().startswith("soa:"):
        from ledger.files.tables.xtbml.soa import soa_file

        path = soa_file(given[4:].strip())
        return path, f"soa:{path.stem[1:]}", given
    # A tariff written on Windows must read the same elsewhere.
    path = folder / given.replace("\\", "/")
    if (spelled := _SPELLED.get()) is not None:
        path = folder / bare_name(given)
        if not _is_file(path):
            raise UnreadableFile(
                f"no file {quoted(path.name if path != folder else given)} came with it"
            )
        if spelled.setdefault(path.name, given) != given:
            cause = f"{quoted(spelled[path.name])} and {quoted(given)} end alike; rename one"
            raise UnreadableFile(cause)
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
    from ledger.files.tables.xtbml.contents import contents
    from ledger.files.tables.xtbml.document import parse
    from ledger.files.tables.xtbml.tables import read_table

    if kind == "age_shift":
        raise InvalidTable("age shifts by year of birth come from a CSV file or a workbook")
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


def _read_options(section: Section) -> ReadOptions:
    from ledger.files.reading.options import ReadOptions

    return ReadOptions(
        sheet=section.text("sheet") if section.has("sheet") else None,
        decimal=section.choice("decimal", (".", ",")) if section.has("decimal") else None,
        encoding=section.text("encoding") if section.has("encoding") else None,
    )


def _column_key(section: Section, key: str) -> str | None:
    if not section.has(key):
        return None
    given = section.raw(key)
    if not isinstance(given, str) or not given.strip():
        section.refuse(key, f'{quoted(given)} is no letter or heading in quotes, such as "B"')
    return given.strip()


def _from_columns(
    section: Section, path: Path, name: str, kind: Kind | None, sex: str | None
) -> Found:
    from ledger.files.tables.file import read_column
    from ledger.files.tables.layout import Choice

    options, named = _read_options(section), _column_key(section, "column")
    unnamed = {"mortality": "qx", "prices": "price"}.get(kind or "", "rate")
    ages = _column_key(section, "age_column")
    per = section.whole("per", 1, 100_000) if section.has("per") else None
    if per not in (None, 1, 100, 1000, 10_000, 100_000):
        section.refuse("per", f"{per} is not 1, 100, 1000, 10000 or 100000")
    choice = Choice(named, ages, sex, section.flag("per_mille"), unnamed, per)
    if choice.per_mille and per not in (None, 1000):
        section.refuse("per", f"{per} contradicts per_mille")
    section.finish()
    try:
        reading = read_column(path, options, choice)
    except Refusal as refusal:
        # What `import` takes as options, a table takes as keys beside its file.
        for one in (refusal, *getattr(refusal, "refusals", ())):
            one.cause = _OPTION.sub(_as_key, one.cause)
        raise
    table, layout, columns, _ = reading
    kind = kind or _kind_shown(reading)
    if (layout.kind == "shift") != (kind == "age_shift"):
        has, needs = ("ages", "years of birth")[:: 1 if kind == "age_shift" else -1]
        raise InvalidTable(f"the rows are {has}; a table of {kind} goes by {needs}")
    if layout.kind not in _COLUMNS[kind]:
        needed = " or ".join(_COLUMNS[kind])
        raise InvalidTable(f"the file has the column {layout.kind}; a table of {kind} has {needed}")
    if isinstance(table, Table) and table.select and kind != "mortality":
        raise InvalidTable(f"a table of {kind} has one value an age, not select years")
    if named is not None or layout.by_sex:
        name = f"{name} column {columns[layout.value].letter}"
    return Found(replace(table, name=name), kind, reading)


def _kind_shown(reading: Reading) -> Kind:
    table, layout, columns, _ = reading
    if isinstance(table, Shifts):
        return "age_shift"
    if layout.kind != "rate" or table.select:
        return "prices" if layout.kind == "price" else "mortality"
    column = columns[layout.value]
    if min(table.values) < 0 or (_TREND.search(column.heading) and max(table.values) <= 0.5):
        return "improvement"
    return "incidence" if column.name == "rate" else "mortality"

"""The Society of Actuaries' tables, from the files that the package `pymort` carries."""

from __future__ import annotations

import re
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

from engine.refusals import Refusal, quoted
from ledger.files.tables.xtbml.document import Document, parse
from ledger.refusals import MissingExtra

PREFIX = "soa:"
_END_OF_HEADING = b"</ContentClassification>"


class UnknownTable(Refusal):
    """No bundled table, file or table of the Society of Actuaries has that name."""


def soa_folder() -> Path:
    # Importing the package would import pandas.
    package = find_spec("pymort")
    if package is None or not package.submodule_search_locations:
        raise MissingExtra("the soa: tables need the extra: install .[tables]")
    return Path(package.submodule_search_locations[0]) / "table_xml"


def soa_file(identity: str) -> Path:
    if re.fullmatch("[0-9]{1,9}", identity):
        path = soa_folder() / f"t{int(identity)}.xml"
        if path.is_file():
            return path
    raise UnknownTable(f"there is no table {quoted(PREFIX + identity)}; table search finds them")


def soa_headings() -> Iterator[tuple[int, Document]]:
    """Each table's number and description, without its values."""
    paths = {int(path.stem[1:]): path for path in soa_folder().glob("t[0-9]*.xml")}
    for identity, path in sorted(paths.items()):
        heading, end, _ = path.read_bytes().partition(_END_OF_HEADING)
        yield identity, parse(heading + end + b"</XTbML>" if end else heading)

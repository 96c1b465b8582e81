"""What an XTbML file says, before anything is made of it."""

from __future__ import annotations

import re
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from engine.refusals import InvalidTable, quoted
from ledger.files.reading.text import marked_encoding
from ledger.refusals import UnreadableFile

_WHOLE = re.compile(r"[+-]?[0-9]{1,9}(\.0*)?")
_NUMBER = re.compile(r"[+-]?([0-9]{1,30}\.?[0-9]{0,40}|\.[0-9]{1,40})([eE][+-]?[0-9]{1,3})?")
_DECLARED = re.compile(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)")
_DECLARATION = re.compile(r"\A\s*(<\?xml[^>]*>)?")


class Axis(NamedTuple):
    name: str  # in lower case
    least: int | None
    most: int | None


class Part(NamedTuple):
    """One of a file's tables."""

    description: str
    scaling: str
    axes: list[Axis]  # as declared, which need not be as nested
    element: Element

    def cells(self) -> dict[tuple[int, ...], str]:
        """The numbers by their keys, the outer key first. Empty cells are left out."""
        found: dict[tuple[int, ...], str] = {}
        for outer in self.element.iterfind("Values/Axis"):
            if outer.find("Axis/Axis") is not None:
                raise InvalidTable("the table has more than two axes")
            row = () if outer.get("t") is None else (_key(outer),)
            for cell in outer.iter("Y"):
                if not (text := (cell.text or "").strip()):
                    continue
                key = (*row, _key(cell))
                if key in found:
                    raise InvalidTable(f"the key {_shown(key)} comes twice")
                if not _NUMBER.fullmatch(text):
                    raise InvalidTable(f"{quoted(text)} at the key {_shown(key)} is not a number")
                found[key] = text
        if not found:
            raise InvalidTable("the table has no values")
        if len(set(map(len, found))) > 1:
            raise InvalidTable("some values have one key and others two")
        return found


class Document(NamedTuple):
    identity: str
    name: str
    description: str
    keywords: str
    content_code: str  # empty where the file does not say
    content: str
    parts: list[Part]


def parse(content: bytes) -> Document:
    """Entities are refused, so a file can neither grow nor reach for another."""
    try:
        root = fromstring(_decoded(content))
    except DefusedXmlException:
        raise UnreadableFile("the XML declares entities, which a table has no use for") from None
    except ParseError as error:
        raise UnreadableFile(f"this is not well-formed XML: {error}") from None
    if root.tag.startswith("{"):
        for element in root.iter():
            element.tag = element.tag.rpartition("}")[2]
    if root.tag != "XTbML":
        raise UnreadableFile(f"this is not XTbML: its root element is {quoted(root.tag)}")
    kind = root.find("ContentClassification/ContentType")
    keywords = root.iterfind("ContentClassification/KeyWord")
    return Document(
        _text(root, "ContentClassification/TableIdentity"),
        _text(root, "ContentClassification/TableName"),
        _text(root, "ContentClassification/TableDescription"),
        " ".join(keyword.text or "" for keyword in keywords),
        "" if kind is None else kind.get("tc", "").strip(),
        _text(root, "ContentClassification/ContentType"),
        [_part(table) for table in root.iterfind("Table")],
    )


def _decoded(content: bytes) -> str:
    """A byte-order mark outranks the declaration, which editors leave as it was."""
    declared = _DECLARED.match(content)
    encoding = marked_encoding(content) or (declared[1].decode() if declared else "utf-8")
    try:
        return _DECLARATION.sub("", content.decode(encoding))
    except (LookupError, ValueError):
        cause = f"the file is not in the encoding {encoding}; save it as UTF-8"
        raise UnreadableFile(cause) from None


def _part(table: Element) -> Part:
    axes = [
        Axis(
            (axis.get("id") or _text(axis, "AxisName")).strip().lower(),
            _whole(_text(axis, "MinScaleValue")),
            _whole(_text(axis, "MaxScaleValue")),
        )
        for axis in table.iterfind("MetaData/AxisDef")
    ]
    description = _text(table, "MetaData/TableDescription")
    return Part(description, _text(table, "MetaData/ScalingFactor") or "0", axes, table)


def _text(element: Element, path: str) -> str:
    return " ".join((element.findtext(path) or "").split())


def _whole(text: str) -> int | None:
    return int(float(text)) if _WHOLE.fullmatch(text) else None


def _key(element: Element) -> int:
    text = element.get("t", "").strip()
    key = _whole(text)
    if key is None:
        raise InvalidTable(f"the key {quoted(text)} is not a whole number")
    return key


def _shown(key: tuple[int, ...]) -> str:
    return ", ".join(map(str, key))

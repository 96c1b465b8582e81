"""A bank's XML as a stream of flat records, so that no tree of it is ever held."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator
from datetime import date
from typing import IO, Any, NamedTuple
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from engine.refusals import quoted
from ledger.files.bank import limits
from ledger.files.bank.refusals import InvalidBankFile
from ledger.files.reading.limits import require
from ledger.files.reading.text import marked_encoding
from ledger.refusals import UnreadableFile

MESSAGES = ("BkToCstmrStmt", "BkToCstmrDbtCdtNtfctn", "CstmrPmtStsRpt")
# For each kind of record, the children that are records too.
_CHILDREN = {
    "BkToCstmrStmt": ("GrpHdr", "Stmt"),
    "BkToCstmrDbtCdtNtfctn": ("GrpHdr", "Ntfctn"),
    "Stmt": ("Bal", "Ntry"),
    "Ntfctn": ("Ntry",),
    "Ntry": ("NtryDtls",),
    "NtryDtls": ("TxDtls",),
    "CstmrPmtStsRpt": ("GrpHdr", "OrgnlGrpInfAndSts", "OrgnlPmtInfAndSts"),
    "OrgnlPmtInfAndSts": ("TxInfAndSts",),
}
_NEVER_ELSEWHERE = ("Stmt", "Ntfctn", "Ntry", "TxInfAndSts")
_CODE_PAGES = ("iso8859", "cp", "mac-", "koi8", "gb", "big5", "shift_jis", "euc_")
_CHUNK = 2**16
_DECLARED = re.compile(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)")
_DECLARATION = re.compile(r"\A\ufeff*(\s*)(<\?xml\s[^>]*>)?")
_AMOUNT = re.compile(r"\+?(?=\.?[0-9])([0-9]{0,16})(?:\.([0-9]{0,2})0*)?")
_DAY = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}(?![0-9])")


class Money(NamedTuple):
    currency: str
    cents: int


class Record:
    """An element, with the texts below it by their paths, such as `Refs/EndToEndId`."""

    __slots__ = ("charges", "line", "parent", "size", "tag", "values")

    def __init__(self, tag: str, line: int, parent: Record | None) -> None:
        self.tag, self.line, self.parent = tag, line, parent
        self.values: dict[str, list[str]] = {}
        self.charges: list[Record] = []
        self.size = 0

    def text(self, *paths: str) -> str:
        """The first that is there."""
        for path in paths:
            if found := self.values.get(path):
                return found[0]
        return ""

    def joined(self, *paths: str) -> str:
        return " ".join(text for path in paths for text in self.values.get(path, ()))

    def only(self, path: str) -> str:
        """A value on which money depends, so that a second one is not passed over."""
        if len(self.values.get(path, ())) > 1:
            raise self.refusal(path, "it is given more than once")
        return self.text(path)

    def id(self, *paths: str) -> str:
        found = self.text(*paths)
        return "" if found.upper() in ("NOTPROVIDED", "NOT PROVIDED", "NONREF") else found

    def flag(self, path: str) -> bool:
        return self.text(path).lower() in ("true", "1")

    def whole(self, *paths: str) -> int | None:
        found = self.text(*paths)
        return int(found) if re.fullmatch(r"[0-9]{1,18}", found) else None

    def day(self, *paths: str) -> date | None:
        """The day as the bank writes it, whatever time and zone follow."""
        if not (found := self.text(*paths)):
            return None
        try:
            return date.fromisoformat(found[:10] if _DAY.match(found) else "")
        except ValueError:
            raise self.refusal(paths[0], f"{quoted(found)} is not a date") from None

    def money(self, path: str, *, strict: bool = True) -> Money | None:
        if not (found := self.only(path) if strict else self.text(path)):
            return None
        if match := _AMOUNT.fullmatch(found):
            cents = int(match[1] + (match[2] or "").ljust(2, "0"))
            return Money(self.text(f"{path}@Ccy").upper(), cents)
        if strict:
            raise self.refusal(path, f"{quoted(found)} is not an unsigned amount of whole cents")
        return None

    def refusal(self, path: str, cause: str) -> InvalidBankFile:
        return InvalidBankFile(cause, field=f"{self.tag}/{path}", place=f"line {self.line}")


class Count:
    """The records of a file, or of all in an archive."""

    records = 0
    statements = 0


class _Step(NamedTuple):
    """A kind of element. Its path is worked out once, as a file has millions of elements."""

    path: str  # from its record; empty for a record itself
    tag: str
    below: dict[str, _Step]
    is_charge: bool = False


class _Walk:
    def __init__(self, count: Count) -> None:
        self.finished: list[Record] = []
        self.parser = DefusedXMLParser(target=object(), forbid_dtd=True)
        self.expat: Any = self.parser.parser
        self.expat.ordered_attributes = False
        self.expat.DefaultHandlerExpand = None
        self.expat.StartElementHandler = self._start
        self.expat.EndElementHandler = self._end
        self.expat.CharacterDataHandler = self._data
        self.has_message = False
        self.other = ""  # what the file is instead
        self.last_element = 0
        self._count, self._kinds, self._text = count, 0, ""
        self._record = Record("", 0, None)
        self._steps = [_Step("", "", {})]

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        step = self._steps[-1].below.get(name) or self._new_step(name)
        self._steps.append(step)
        self._text = ""
        if not step.path:
            self._record = Record(step.tag, self.expat.CurrentLineNumber, self._record)
            if not step.is_charge:
                self._count.records += 1
                require(self._count.records, limits.MOST_RECORDS, "entries and details")
            if step.tag in ("Stmt", "Ntfctn"):
                self._count.statements += 1
                require(self._count.statements, limits.MOST_STATEMENTS, "statements")
        elif attributes and "Ccy" in attributes:
            self._record.values.setdefault(f"{step.path}@Ccy", [attributes["Ccy"].strip()[:9]])

    def _data(self, text: str) -> None:
        self._text += text
        if len(self._text) > limits.LONGEST_TEXT:
            self._text = self._text.lstrip()
            require(len(self._text), limits.LONGEST_TEXT, "characters in an element")

    def _end(self, name: str) -> None:
        step, record = self._steps.pop(), self._record
        if step.path:
            if self._text and (text := " ".join(self._text.split())):
                record.values.setdefault(step.path, []).append(text)
            elif step.path == "RtrInf":  # it marks a return, whatever it holds
                record.values[step.path] = []
            record.size += 1
        elif record.parent is not None:
            self._record = record.parent
            self.last_element = self.expat.CurrentByteIndex
            if step.is_charge:
                self._record.charges.append(record)
                self._record.size += record.size + 1
            else:
                self.finished.append(record)
        self._text = ""
        if self._record.size > limits.MOST_VALUES_IN_A_RECORD:
            require(self._record.size, limits.MOST_VALUES_IN_A_RECORD, "elements in one detail")

    def _new_step(self, name: str) -> _Step:
        self._kinds += 1
        require(self._kinds, limits.MOST_KINDS_OF_ELEMENT, "kinds of element")
        require(len(self._steps), limits.MOST_DEPTH, "levels of elements")
        require(len(name), 300, "characters in an element's name")
        above, within, tag = self._steps[-1], self._record.tag, name.rpartition("}")[2]
        path = f"{above.path}/{tag}" if above.path else tag
        if not within:
            if above.tag == "Document" and tag not in MESSAGES:
                raise not_from_a_bank(tag)
            self.other = self.other or tag
        is_charge = within in ("Ntry", "TxDtls", "Chrgs") and path in ("Chrgs", "Rcrd")
        is_record = path in _CHILDREN.get(within, ()) if within else tag in MESSAGES
        if tag in _NEVER_ELSEWHERE and within and not is_record:
            raise InvalidBankFile(f"{tag} does not belong inside {above.tag}")
        self.has_message |= is_record
        above.below[name] = _Step("" if is_record or is_charge else path, tag, {}, is_charge)
        return above.below[name]


def not_from_a_bank(tag: str) -> InvalidBankFile:
    known = {
        "CstmrCdtTrfInitn": "this is a payment order (pain.001)",
        "BkToCstmrAcctRpt": "this is an intraday report (camt.052)",
        "PmtRtr": "this is a return between banks (pacs.004)",
    }
    what = known.get(tag, f"this XML holds {quoted(tag)}")
    return InvalidBankFile(f"{what}; give a camt.053, camt.054 or pain.002")


def records(file: IO[bytes], count: Count) -> Iterator[Record]:
    """Each record when it ends, so after those within it."""
    walk, fed = _Walk(count), 0
    try:
        for text in _decoded(file):
            walk.parser.feed(text)
            fed += len(text.encode())
            require(fed - walk.last_element, limits.LONGEST_MARKUP, "bytes without an entry")
            yield from walk.finished
            walk.finished.clear()
        walk.parser.close()
    except DefusedXmlException:
        cause = "the XML has a document type, which could make it grow or reach for other files"
        raise UnreadableFile(cause) from None
    except ParseError as error:
        raise UnreadableFile(f"this is not well-formed XML: {error}") from None
    yield from walk.finished
    if not walk.has_message:
        raise not_from_a_bank(walk.other)


def _decoded(file: IO[bytes]) -> Iterator[str]:
    """A byte-order mark outranks the declaration, which editors leave as it was."""
    chunk = file.read(_CHUNK)
    if not chunk:
        raise UnreadableFile("the file is empty")
    encoding = marked_encoding(chunk) or _declared(chunk)
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        yield _DECLARATION.sub(r"\1", decoder.decode(chunk), count=1)
        size = len(chunk)
        while chunk := file.read(_CHUNK):
            size += len(chunk)
            require(size, limits.LARGEST_FILE, "bytes")
            yield decoder.decode(chunk)
        yield decoder.decode(b"", final=True)
    except UnicodeError:
        cause = f"this is not XML in the encoding {encoding}; take the file as the bank gave it"
        raise UnreadableFile(cause) from None


def _declared(start: bytes) -> str:
    match = _DECLARED.match(start)
    given = match[1].decode() if match else "utf-8"
    try:
        name = codecs.lookup(given).name
    except LookupError:
        name = ""
    if name.startswith(("utf-8", "utf-16", "ascii")):
        return "utf-8"  # what shows its declaration byte by byte is not UTF-16
    if not name.startswith(_CODE_PAGES):
        raise UnreadableFile(f"the encoding {quoted(given)} is not one that banks use")
    return name

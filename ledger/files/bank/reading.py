"""Opening a bank's file, which may be an archive of several."""

from __future__ import annotations

import io
import zipfile
import zlib
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import IO

from engine.refusals import LimitExceeded, Refusal, quoted
from ledger.files.bank import limits
from ledger.files.bank.camt import read_statements
from ledger.files.bank.elements import MESSAGES, Count, Record, records
from ledger.files.bank.pain002 import read_status_reports
from ledger.files.bank.records import Statement, StatusReport
from ledger.files.bank.refusals import InvalidBankFile
from ledger.files.reading.limits import require
from ledger.refusals import UnreadableFile

# Banks put pictures of slips beside the XML, and file managers their own notes.
_ENCLOSURES = (".pdf", ".tif", ".tiff", ".png", ".jpg", ".jpeg", ".ds_store", "thumbs.db", "/")
_BROKEN_ARCHIVE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError)
_HARMLESS_SIZE = 2**20


def read_bank_file(source: Path | bytes, name: str = "") -> list[Statement | StatusReport]:
    """All that the file holds, or a refusal. `name` is what messages call it."""
    name = name or ("the bank's file" if isinstance(source, bytes) else str(source))
    try:
        with io.BytesIO(source) if isinstance(source, bytes) else source.open("rb") as file:
            return _read(file if file.seekable() else _held(file), name)
    except OSError as error:
        raise UnreadableFile(error.strerror or str(error), place=name) from None
    except Refusal as refusal:
        raise refusal.at(place=name) from None


def _held(pipe: IO[bytes]) -> IO[bytes]:
    return io.BytesIO(pipe.read(limits.LARGEST_FILE + 1))


def _read(file: IO[bytes], name: str) -> list[Statement | StatusReport]:
    size = file.seek(0, io.SEEK_END)
    require(size, limits.LARGEST_FILE, "bytes")
    file.seek(0)
    is_archive = file.read(2) == b"PK"
    file.seek(0)
    if not is_archive:
        return _documents(file, name, Count())
    require(size, limits.LARGEST_ARCHIVE, "bytes in an archive")
    found: list[Statement | StatusReport] = []
    count = Count()
    try:
        with zipfile.ZipFile(file) as archive:
            for member in _members(archive, size):
                with archive.open(member) as content:
                    found += _documents(content, f"{name}, {quoted(member.filename)}", count)
    except (*_BROKEN_ARCHIVE, OverflowError):
        raise UnreadableFile("the archive is damaged; fetch it from the bank again") from None
    return found


def _members(archive: zipfile.ZipFile, size: int) -> list[zipfile.ZipInfo]:
    """No member is unpacked past the size that it declares, so those sizes can be trusted."""
    require(len(archive.infolist()), limits.MOST_MEMBERS, "files in an archive")
    members = [
        member
        for member in archive.infolist()
        if not member.filename.lower().endswith(_ENCLOSURES)
        and not member.filename.startswith("__MACOSX/")
    ]
    unpacked = sum(member.file_size for member in members)
    require(unpacked, limits.LARGEST_FILE, "bytes when unpacked")
    if unpacked > max(_HARMLESS_SIZE, limits.MOST_PACKING * size):
        raise LimitExceeded(
            f"the archive unpacks to more than {limits.MOST_PACKING} times its size"
        )
    if not members:
        raise InvalidBankFile("the archive holds no camt.053, camt.054 or pain.002")
    for member in members:
        if member.flag_bits & 1:
            raise UnreadableFile("the archive has a password; unpack it first")
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise UnreadableFile("the archive is packed in an unusual way; unpack it first")
    return sorted(members, key=lambda member: member.filename)


def _documents(file: IO[bytes], place: str, count: Count) -> list[Statement | StatusReport]:
    found: list[Statement | StatusReport] = []
    stream = records(file, count)
    try:
        for first in stream:
            message = first
            while message.tag not in MESSAGES and message.parent:
                message = message.parent
            own = _up_to(message, chain([first], stream))
            read = read_status_reports if message.tag == "CstmrPmtStsRpt" else read_statements
            found += read(own, place)
        if not found:
            raise InvalidBankFile("the file holds no statement or notification")
    except Refusal as refusal:
        refusal.place = f"{place}, {refusal.place}" if refusal.place else place
        raise
    return found


def _up_to(last: Record, stream: Iterator[Record]) -> Iterator[Record]:
    for record in stream:
        yield record
        if record is last:
            return

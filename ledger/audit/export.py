"""The whole ledger as JSON Lines, and back. docs/audit.md specifies the lines."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import closing
from os import PathLike
from pathlib import Path
from typing import Any

import msgspec

from engine.events import Erasure
from engine.refusals import Refusal
from ledger.audit.chain import (
    UNREADABLE,
    Finding,
    chain_findings,
    details_findings,
    text_findings,
)
from ledger.book.book import Book
from ledger.book.catalogue import CLOSE, PAY_RUN, Catalogue
from ledger.book.office import Office
from ledger.book.streams import by_policy, cache_row
from ledger.book.workers import POLICIES_IN_A_RANGE, Workers
from ledger.files.atomic import replacing
from ledger.money import balances
from ledger.money.stored import MONEY
from ledger.refusals import DamagedLedger, NewerLedger, UnreadableFile, UnwritableFile
from ledger.store.chain import Seal
from ledger.store.codec import from_json
from ledger.store.reader import REGISTERS
from ledger.store.schema import BOOK, Entry
from ledger.store.writer import Writer

FORMAT_NAME = "policy-ledger-export"
FORMAT_VERSION = 1
_ENTRIES_IN_A_PAGE = 10_000
_ENTRY_KEYS = ("type", *Entry._fields)
_encode = msgspec.json.encode


def export_lines(book: Book, workers: Workers) -> Iterator[bytes]:
    with book.database.reading() as reader:
        head, done = reader.head(), 0
        yield _encode({"type": "header", "format": FORMAT_NAME, "version": FORMAT_VERSION}) + b"\n"
        while done < head.position:
            last = min(done + _ENTRIES_IN_A_PAGE, head.position)
            for *columns, salt, content in reader.entries_with_texts(done + 1, last):
                line: dict[str, Any] = dict(zip(_ENTRY_KEYS, ("entry", *columns), strict=True))
                if line["policy"] == MONEY.stream() or (
                    line["policy"] == BOOK and line["kind"] in (CLOSE, PAY_RUN)
                ):
                    for page in reader.detail_pages(line["position"]):
                        for policy, detail in page:
                            row = {"type": "detail", "policy": policy, "content": detail}
                            yield _encode(row) + b"\n"
                if content is not None:
                    line["text"] = {"salt": salt, "content": content}
                yield _encode(line) + b"\n"
            done = last
            workers.tell("Exporting", done, head.position)
            if done == head.position:
                # Text erased meanwhile is missing above, so its erasure has to come along.
                now = reader.head()
                later = map(Entry._make, reader.entries(done + 1, now.position))
                if any(entry.kind == Erasure.kind for entry in later):
                    head = now
        yield _encode({"type": "seal", "position": head.position, "hash": head.hash}) + b"\n"


def export(office: Office, path: Path) -> Seal:
    with replacing(path) as draft, draft.open("wb") as file:
        for line in export_lines(office.book, office.workers):
            file.write(line)
    seal = from_json(line)
    return Seal(seal["position"], seal["hash"])


def restore(office: Office, path: str | PathLike[str]) -> Seal:
    try:
        with Path(path).open("rb") as file:
            return _restore(office.book, office.workers, file, str(path))
    except OSError as error:
        raise UnreadableFile(error.strerror or str(error), place=str(path)) from None


def _restore(book: Book, workers: Workers, lines: Iterable[bytes], place: str) -> Seal:
    """One transaction, which checks the chain as it goes and then builds the cache."""
    records = _records(lines, place)
    next(records)
    with book.database.filling() as writer:
        try:
            _copy_in(writer, workers, records, place)
            _complete(writer, workers)
        except Refusal as refusal:
            raise refusal.at(place=place) from None
        except UNREADABLE as error:  # anyone can give nonsense the right hashes
            raise DamagedLedger(f"an entry cannot be replayed: {error}", place=place) from None
    return writer.end.seal


def backup(office: Office, path: Path) -> Seal:
    """A SQLite file from either database."""
    book, workers, _ = office
    if path.exists():
        raise UnwritableFile("a backup never overwrites a file", place=str(path))
    with replacing(path) as draft:
        copy = Book(draft)
        with closing(copy.database):
            if not book.database.copy_file_to(draft):
                _restore(copy, workers, export_lines(book, Workers()), book.database.driver.label)
            seal = copy.pin().seal
            copy.database.close_as_copy()
    return seal


def _records(lines: Iterable[bytes], place: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each line with its place. The first is a header that this release understands."""
    number = 0
    for number, line in enumerate(lines, 1):
        where = f"{place}, line {number}"
        if number > 1 and not line.strip():
            continue
        try:
            record = from_json(line.removeprefix(b"\xef\xbb\xbf"))
        except (ValueError, RecursionError):
            record = None
        if not isinstance(record, dict) or (number == 1 and record.get("format") != FORMAT_NAME):
            raise UnreadableFile("this is no line of a ledger's export", place=where)
        if number == 1 and record.get("version") != FORMAT_VERSION:
            raise NewerLedger(f"this export has version {record.get('version')}", place=where)
        yield where, record
    if not number:
        raise UnreadableFile("the file is empty", place=place)


def _copy_in(
    writer: Writer, workers: Workers, records: Iterator[tuple[str, dict[str, Any]]], place: str
) -> None:
    entries: list[Entry] = []
    texts: list[tuple[int, str, str]] = []
    details: list[tuple[str, str]] = []
    previous: Entry | None = None

    def flush() -> None:
        nonlocal previous
        _require_none(chain_findings(entries, previous, writer.end.position + 1))
        writer.append_as_they_are(entries, texts)
        writer.add_details(details)
        for entry in entries:
            if entry.kind == Erasure.kind:
                writer.drop_texts(entry.policy, entry.position)
        previous = entries[-1] if entries else previous
        for pending in (entries, texts, details):
            pending.clear()
        workers.tell("Restoring", writer.end.position)

    for where, record in records:
        try:
            if record["type"] == "seal":
                flush()
                if (record["position"], record["hash"]) != writer.end.seal or next(records, None):
                    raise DamagedLedger("the export does not end with its own seal", place=where)
                return
            if record["type"] == "detail":
                details.append(
                    msgspec.convert([record["policy"], record["content"]], tuple[str, str])
                )
            else:
                # Details belong to the entry that follows them.
                if details:
                    flush()
                entry = msgspec.convert([record[name] for name in Entry._fields], Entry)
                entries.append(entry)
                if text := record.get("text"):
                    texts.append((entry.position, str(text["salt"]), str(text["content"])))
        except (KeyError, TypeError, msgspec.ValidationError) as error:
            raise UnreadableFile(f"a key is missing or wrong: {error}", place=where) from None
        if len(entries) + len(details) >= _ENTRIES_IN_A_PAGE:
            flush()
    raise DamagedLedger("the export breaks off before its seal", place=place)


def _complete(writer: Writer, workers: Workers) -> None:
    catalogue = Catalogue()
    for entry in writer.book_entries(0):
        catalogue.take(entry)
    _require_none(details_findings(writer, catalogue, writer.end.position))
    _require_none(Finding("text", at, None, "text with no digest") for at in writer.stray_texts())
    parts = writer.ranges(POLICIES_IN_A_RANGE)
    for done, part in enumerate(parts, 1):
        _require_none(text_findings(writer.text_bindings(part)))
        stored = writer.stored_events(part)
        rows = [cache_row(own, catalogue.tariff) for _, own in by_policy(stored)]
        writer.replace_states(part, rows)
        workers.tell("Replaying", done, len(parts))
    for part in writer.ranges(POLICIES_IN_A_RANGE, REGISTERS):
        _require_none(text_findings(writer.text_bindings(part)))
    balances.rebuild(writer)


def _require_none(findings: Iterable[Finding]) -> None:
    for finding in findings:
        raise DamagedLedger(f"position {finding.position}: {finding.cause}", policy=finding.policy)

"""Reports on their way to a browser: kept for the next page, paged, or as a file."""

from __future__ import annotations

import tempfile
import threading
from collections.abc import Callable, Hashable, Iterator
from typing import Any, NamedTuple

from starlette.responses import Response, StreamingResponse

from engine.refusals import Refusal
from ledger.files.reports.output import Format, write
from ledger.reports import Report
from ledger.web.guard import BrokenOff
from ledger.web.refusals import NotFound

ROWS_ON_A_PAGE = 50
_REPORTS_KEPT = 4
MEDIA_TYPES: dict[Format, str] = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "json": "application/json",
}


class RecentReports:
    """For reports that replay the book. A key must include the position."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._kept: dict[Hashable, Report[Any]] = {}

    def get(self, key: Hashable, make: Callable[[], Report[Any]]) -> Report[Any]:
        report = self._kept.get(key)
        if report is None:
            report = make()
            with self._lock:
                self._kept = dict([*self._kept.items(), (key, report)][-_REPORTS_KEPT:])
        return report


class Paging(NamedTuple):
    number: int
    total: int

    @classmethod
    def of(cls, wanted: int, total: int) -> Paging:
        return cls(max(min(wanted, cls(1, total).pages), 1), total)

    @property
    def pages(self) -> int:
        return -(-self.total // ROWS_ON_A_PAGE)

    @property
    def start(self) -> int:
        return (self.number - 1) * ROWS_ON_A_PAGE

    @property
    def end(self) -> int:
        return min(self.start + ROWS_ON_A_PAGE, self.total)


def download(report: Report[Any], name: str, wanted: str, language: str | None = None) -> Response:
    """`name` is ours, never a user's text."""
    format = next((format for format in MEDIA_TYPES if format == wanted), None)
    if format is None:
        raise NotFound(f"a download is one of {', '.join(MEDIA_TYPES)}")
    # Written first, so that a refusal is a page and never half a file.
    file = tempfile.TemporaryFile()  # noqa: SIM115 - closed once it is sent
    write(report, file, format, language=language)
    length = file.seek(0, 2)

    def blocks() -> Iterator[bytes]:
        with file:
            file.seek(0)
            while block := file.read(1 << 20):
                yield block

    return attachment(blocks(), f"{name}.{format}", MEDIA_TYPES[format], length)


def attachment(
    blocks: Iterator[bytes], name: str, media_type: str, length: int | None = None
) -> Response:
    headers = {"content-disposition": f'attachment; filename="{name}"'}
    if length is not None:
        headers["content-length"] = str(length)
    # Fetched now, while a refusal can still become a page.
    first = next(blocks, b"")

    def all_blocks() -> Iterator[bytes]:
        yield first
        try:
            yield from blocks
        except Refusal as refusal:
            raise BrokenOff(str(refusal)) from None

    return StreamingResponse(all_blocks(), media_type=media_type, headers=headers)

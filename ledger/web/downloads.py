"""The files for the bank and for beancount, as a page and the API send them."""

from __future__ import annotations

import io
import zipfile
from pathlib import Path

from starlette.responses import Response

from ledger.accounts.beancount import beancount_lines
from ledger.accounts.postings import Posting
from ledger.ledger import Ledger
from ledger.money.order_files import paths
from ledger.reports import Report
from ledger.web.reports import attachment


def order_file(ledger: Ledger, number: int) -> Response:
    contents, name = ledger.money.order_contents(number), f"order-{number}"
    if len(contents) == 1:
        return _whole(contents[0], f"{name}.xml", "application/xml")
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for path, content in zip(paths(Path(f"{name}.xml"), len(contents)), contents, strict=True):
            archive.writestr(zipfile.ZipInfo(path.name), content, zipfile.ZIP_DEFLATED)
    return _whole(packed.getvalue(), f"{name}.zip", "application/zip")


def beancount(report: Report[Posting]) -> Response:
    content = "".join(beancount_lines(report)).encode()
    return _whole(content, "postings.beancount", "text/plain; charset=utf-8")


def _whole(content: bytes, name: str, media_type: str) -> Response:
    return attachment(iter([content]), name, media_type, len(content))

"""A report as a workbook."""

from __future__ import annotations

from typing import IO, Any

from ledger.reports import Report


def write_workbook(report: Report[Any], file: IO[bytes]) -> None:
    raise NotImplementedError

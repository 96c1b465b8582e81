"""A run of letters: who gets one, who is left out, and the PDF."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from ledger.files.atomic import replacing
from ledger.letters import typesetting
from ledger.letters.refusals import NoLetters
from ledger.reports import Report

LETTERS_IN_A_DOWNLOAD = 1000


class Letter(NamedTuple):
    policy: str
    party: str
    name: str
    town: str
    language: str


class NoLetter(NamedTuple):
    """`reason` is a code, and `cause` says it in words. `role` is the one that nobody has."""

    policy: str
    party: str | None
    name: str
    reason: str
    cause: str
    role: str | None


class Stored(NamedTuple):
    """A report keeps a long run on the disk."""

    data: str


@dataclass(frozen=True)
class Run:
    kind: str
    date: date
    letters: Report[Letter]
    left_out: Report[NoLetter]
    _stored: Report[Stored]
    _folder: Path | None

    @property
    def note(self) -> str | None:
        """What to know before the letters are sent."""
        return self.letters.facts.get("note")

    def data(self) -> Iterator[dict[str, Any]]:
        """Each letter as its template gets it."""
        return (json.loads(row.data) for row in self._stored)

    def pdf(self, start: int = 0, stop: int | None = None) -> bytes:
        """All the letters in one document, or those of a slice."""
        if start >= len(self.letters):
            first = next(iter(self.left_out), None)
            why = f"; policy {first.policy} is left out: {first.reason}" if first else ""
            raise NoLetters(f"there is no letter to write{why}")
        typesetting.require_extra()
        rows: Iterable[Stored] = islice(self._stored, start, stop)
        return typesetting.pdf(self.kind, (row.data for row in rows), self._folder)

    def write(self, output: str | PathLike[str]) -> None:
        with replacing(Path(output)) as draft:
            draft.write_bytes(self.pdf())

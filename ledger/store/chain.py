"""The hashes. docs/audit.md specifies them, and they never change."""

from __future__ import annotations

from collections.abc import Sequence
from hashlib import sha256
from typing import Any, NamedTuple

GENESIS = "0" * 64


class Seal(NamedTuple):
    """A position and its hash, which together fix everything up to there."""

    position: int
    hash: str

    def __str__(self) -> str:
        return f"{self.position}:{self.hash}"


def entry_hash(previous: str, entry: Sequence[Any]) -> str:
    """Over the previous hash and every column but the hash. No column holds a line break."""
    # Spelt out, as that is the quickest way.
    text = (
        f"{previous}\n{entry[0]}\n{entry[1]}\n{entry[2]}\n{entry[3]}\n{entry[4]}\n{entry[5]}\n"
        f"{entry[6]}\n{entry[7]}\n{entry[8]}\n{entry[9]}\n{entry[10]}\n{entry[11]}"
    )
    return sha256(text.encode()).hexdigest()


def text_digest(salt: str, content: str) -> str:
    return sha256(f"{salt}\n{content}".encode()).hexdigest()


class DetailsDigest:
    """Binds the rows of a close or a pay-run, in the order of their policies, to its entry."""

    def __init__(self) -> None:
        self._hash = sha256()

    def add(self, rows: Sequence[Sequence[str]]) -> None:
        self._hash.update("".join([f"{policy}\n{content}\n" for policy, content in rows]).encode())

    def __str__(self) -> str:
        return self._hash.hexdigest()

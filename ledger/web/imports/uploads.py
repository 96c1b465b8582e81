"""Files between their preview and their confirmation.

They hold names, so they wait in memory, and reach the disk only while they are read.
"""

from __future__ import annotations

import secrets
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from engine.refusals import Refusal
from ledger.files.reading.options import ReadOptions
from ledger.ledger import Ledger
from ledger.recording.receipt import Receipt
from ledger.web.refusals import UploadExpired

LIFETIME_SECONDS = 1800.0
_MOST_OF_A_USER = 3


@dataclass
class Upload:
    user: str
    name: str
    content: bytes
    timer: threading.Timer | None = None
    receipt: Receipt | None = None  # once confirmed, for the second half of a double click
    lock: threading.Lock = field(default_factory=threading.Lock)

    @contextmanager
    def on_disk(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "upload"
            path.write_bytes(self.content)
            try:
                yield path
            except Refusal as refusal:
                self.rename(path, [refusal, *getattr(refusal, "refusals", ())])
                raise

    def imported(self, ledger: Ledger, options: ReadOptions, **terms: Any) -> Receipt:
        with self.on_disk() as path:
            receipt = ledger.import_file(path, options, **terms)
        self.rename(path, receipt.warnings)
        return receipt

    def rename(self, path: Path, refusals: Iterable[Refusal]) -> None:
        for one in refusals:
            one.place = one.place and one.place.replace(str(path), self.name)
            one.cause = one.cause.replace(str(path), self.name)


class Uploads:
    def __init__(self) -> None:
        self.lifetime_seconds = LIFETIME_SECONDS
        self._held: dict[str, Upload] = {}

    def add(self, user: str, name: str, content: bytes) -> str:
        own = [key for key, upload in list(self._held.items()) if upload.user == user]
        for key in own[: 1 - _MOST_OF_A_USER]:
            self.drop(key)
        key = secrets.token_urlsafe(16)
        timer = threading.Timer(self.lifetime_seconds, self.drop, [key])
        timer.daemon = True
        self._held[key] = Upload(user, name, content, timer)
        timer.start()
        return key

    def get(self, user: str, key: str) -> Upload:
        upload = self._held.get(key)
        if upload is None or upload.user != user:
            raise UploadExpired("the file is no longer held; upload it again")
        return upload

    def drop(self, key: str) -> None:
        if (upload := self._held.pop(key, None)) and upload.timer:
            upload.timer.cancel()

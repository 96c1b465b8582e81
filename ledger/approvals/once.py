"""What keeps a call from recording twice. It is checked under the lock, so across servers too."""

from __future__ import annotations

from dataclasses import dataclass
from hashlib import sha256

from ledger.approvals.refusals import KeyUsed
from ledger.approvals.stored import APPROVALS, ATTACHMENTS
from ledger.book.registers import NewRecord, Register
from ledger.refusals import VersionConflict
from ledger.store.schema import Entry
from ledger.store.writer import Writer

KEYS = Register("idempotency_key")  # by a digest of the user and their key

# These change nothing, and so spoil no preview.
_IDLE = tuple(register.stream() for register in (APPROVALS, ATTACHMENTS, KEYS))
_MOST_IDLE = 100


@dataclass
class Once:
    """For one call, whose first batch it binds. `position` is where the ledger must still be."""

    key: str | None = None
    position: int | None = None

    def require(self, writer: Writer) -> None:
        if self.key:
            for first, *_ in KEYS.read(writer, [self._digest(writer)]).values():
                cause = f"a call with this key is recorded at position {first.batch}"
                raise KeyUsed(cause, field="Idempotency-Key")
        seen, now = self.position, writer.start.position
        if seen is not None and not _is_idle(writer, seen, now):
            raise VersionConflict(f"the ledger is at position {now}, and no longer at {seen}")

    def spend(self, writer: Writer) -> None:
        if self.key:
            today = writer.recorded_at[:10]
            KEYS.append(writer, [NewRecord(self._digest(writer), KEYS.name, today, {})])
        self.key = self.position = None

    def _digest(self, writer: Writer) -> str:
        return sha256(f"{writer.user}\n{self.key}".encode()).hexdigest()


def _is_idle(writer: Writer, seen: int, now: int) -> bool:
    return max(now - _MOST_IDLE, 0) <= seen <= now and all(
        Entry(*row).policy.startswith(_IDLE) for row in writer.entries(seen + 1, now)
    )

"""Layer states as fixed-size records, ready to be read as one array, and the policy's outline.

Each record says between which dates, and between which ledger positions, it holds.
"""

from __future__ import annotations

import struct
from typing import NamedTuple

from engine import RULES_VERSION
from engine.calendar import FOREVER, Day
from engine.policy.curves import KEY_BYTES
from engine.policy.payments import pool_of
from engine.policy.policy import Policy

# What was packed under another number is never read; the policy is replayed instead.
# The last three digits count changes of the layout or of any product's shapes.
PACKING_VERSION = RULES_VERSION * 1000 + 2
# The exception: release 0.1.0 packed the same records, with no outline.
BARE_PACKING_VERSION = RULES_VERSION * 1000 + 1

STILL_KNOWN = 2**32 - 1

# Names and `struct` codes, which NumPy reads too. Layer 0 is the policy's marker.
STATE_LAYOUT = (
    ("curve", f"{KEY_BYTES}s"),
    ("amount", "d"),
    ("capital", "q"),
    ("origin", "i"),
    ("first_due", "i"),
    ("since", "i"),
    ("until", "i"),
    ("entry_age", "h"),
    ("base_age", "h"),
    ("frequency", "h"),
    ("layer", "H"),
)
KNOWLEDGE_LAYOUT = (("known_from", "I"), ("known_until", "I"))

_STATE = struct.Struct("<" + "".join(code for _, code in STATE_LAYOUT))
_KNOWLEDGE = struct.Struct("<" + "".join(code for _, code in KNOWLEDGE_LAYOUT))
_STILL_KNOWN = struct.pack("<I", STILL_KNOWN)
RECORD_BYTES = _STATE.size + _KNOWLEDGE.size
# After the records come the names, then the outline's numbers, and last the records' length.
_END = struct.Struct("<Ii?I")


class Outline(NamedTuple):
    """What a policy's states do not tell. Unlike them, it is kept only as it is known now."""

    known_from: int
    last_day: Day  # of its events
    states_a_death: bool
    names: bytes  # a line for each layer

    def payment_names(self) -> list[str]:
        """What each layer is called in a payment: by its own name, or by its pool's."""
        return self.names.decode().split("\n")


def outline_of(packed: bytes) -> Outline:
    known_from, last_day, states_a_death, length = _END.unpack_from(packed, -_END.size)
    return Outline(known_from, last_day, states_a_death, packed[length : -_END.size])


def records_of(packed: bytes) -> memoryview:
    return memoryview(packed)[: int.from_bytes(packed[-4:], "little")]


def never_outlined(records: bytes) -> bytes:
    """Bare records in today's packing, with an outline that is known at no position."""
    return records + _END.pack(STILL_KNOWN, FOREVER, True, len(records))


def _outlined(records: bytes, policy: Policy | None, position: int) -> bytes:
    if policy is None:
        return records + _END.pack(position, 0, False, len(records))
    names = list(policy.layers)
    if policy.tariff.product.pools_payments:
        names = [pool_of(policy, name) for name in names]
    end = _END.pack(position, policy.last_day, policy.states_a_death, len(records))
    return b"".join([records, "\n".join(names).encode(), end])


def _packed_states(policy: Policy | None) -> list[bytes]:
    if policy is None:
        return []
    packed = []
    pack = _STATE.pack
    for number, layer in enumerate((policy.marker, *policy.layers.values())):
        until = FOREVER
        for state in reversed(layer.states):
            since, curve, amount, capital, origin, entry, base, due, frequency, _, _ = state
            if since < until and (amount or capital or not number):
                packed.append(
                    pack(
                        curve.key, amount, capital, origin, due, since, until,
                        entry, base, frequency, number,
                    )
                )  # fmt: skip
            until = since
    return packed


def pack(policy: Policy | None, position: int = 0, earlier: bytes = b"") -> bytes:
    """What was packed earlier, brought up to what is known from `position` on.

    A state that no longer holds is closed, not removed, so every past answer stays.
    """
    states = _packed_states(policy)
    known = _KNOWLEDGE.pack(position, STILL_KNOWN)
    if not earlier:
        return _outlined(known.join([*states, b""]), policy, position)
    new = dict.fromkeys(states)
    closed = struct.pack("<I", position)
    records = []
    for start in range(0, len(records_of(earlier)), RECORD_BYTES):
        record = earlier[start : start + RECORD_BYTES]
        if record.endswith(_STILL_KNOWN) and new.pop(record[: _STATE.size], True):
            record = record[: -len(closed)] + closed
        records.append(record)
    return _outlined(b"".join(records) + known.join([*new, b""]), policy, position)

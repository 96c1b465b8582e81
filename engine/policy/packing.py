"""Layer states as fixed-size records, ready to be read as one array.

Each record says between which dates, and between which ledger positions, it holds.
"""

from __future__ import annotations

import struct

from engine import RULES_VERSION
from engine.calendar import FOREVER
from engine.policy.curves import KEY_BYTES
from engine.policy.policy import Policy

# Records written under another number are never read; the policy is replayed instead.
# The last three digits count changes of the layout or of any product's shapes.
PACKING_VERSION = RULES_VERSION * 1000 + 1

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
    """The earlier records, brought up to what is known from `position` on.

    A state that no longer holds is closed, not removed, so every past answer stays.
    """
    states = _packed_states(policy)
    known = _KNOWLEDGE.pack(position, STILL_KNOWN)
    if not earlier:
        return known.join([*states, b""])
    new = dict.fromkeys(states)
    closed = struct.pack("<I", position)
    records = []
    for start in range(0, len(earlier), RECORD_BYTES):
        record = earlier[start : start + RECORD_BYTES]
        if record.endswith(_STILL_KNOWN) and new.pop(record[: _STATE.size], True):
            record = record[: -len(closed)] + closed
        records.append(record)
    return b"".join(records) + known.join([*new, b""])

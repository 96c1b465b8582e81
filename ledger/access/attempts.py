"""Slowing down whoever guesses passwords."""

from __future__ import annotations

import math
import threading
from datetime import datetime, timedelta
from ipaddress import IPv6Address, IPv6Network

from engine.refusals import Refusal

WINDOW = timedelta(minutes=15)
MOST_FOR_A_NAME = 5
MOST_FROM_AN_ADDRESS = 50


class TooManyAttempts(Refusal):
    """Signing in failed too often, for this name or from this address."""

    seconds = 0


class Attempts:
    """An attempt counts as failed from its start, so that parallel guesses gain nothing."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._failed: list[tuple[datetime, str, str]] = []

    def begin(self, name: str, address: str, now: datetime) -> None:
        address = _client(address)
        with self._lock:
            self._failed = [(at, who, by) for at, who, by in self._failed if at > now - WINDOW]
            for times, most in (
                ([at for at, other, _ in self._failed if other == name], MOST_FOR_A_NAME),
                ([at for at, _, other in self._failed if other == address], MOST_FROM_AN_ADDRESS),
            ):
                if len(times) >= most:
                    seconds = math.ceil((times[-most] + WINDOW - now).total_seconds())
                    refusal = TooManyAttempts(f"try again in {math.ceil(seconds / 60)} min")
                    refusal.seconds = seconds
                    raise refusal
            self._failed.append((now, name, address))

    def forget(self, name: str) -> None:
        with self._lock:
            self._failed = [(at, who, by) for at, who, by in self._failed if who != name]


def _client(address: str) -> str:
    """One machine can take any address of its IPv6 network, so the network counts as one."""
    try:
        parsed = IPv6Address(address)
    except ValueError:
        return address
    return str(parsed.ipv4_mapped or IPv6Network((int(parsed), 64), strict=False))

"""Passwords, hashed with Argon2id, and random secrets, which a plain digest protects."""

from __future__ import annotations

import hashlib
import secrets
import threading
import unicodedata
from functools import cache
from typing import TYPE_CHECKING

from engine.refusals import LimitExceeded, Refusal
from ledger.refusals import MissingExtra

if TYPE_CHECKING:
    from argon2 import PasswordHasher

SHORTEST_PASSWORD = 12
LONGEST_PASSWORD = 1000
# Each hash takes 64 MB, so a crowd at the sign-in page has to queue.
_HASHING = threading.BoundedSemaphore(2)


class WeakPassword(Refusal):
    """A password needs at least 12 characters, and must not be the user's name."""


class PasswordsDiffer(Refusal):
    """A new password and its repetition are not the same."""


@cache
def hasher() -> PasswordHasher:
    try:
        from argon2 import PasswordHasher
    except ImportError:
        raise MissingExtra("passwords need the extra: install .[web]") from None
    return PasswordHasher()


def hash_password(password: str, user: str) -> str:
    if len(password) > LONGEST_PASSWORD:
        raise LimitExceeded(f"the limit is {LONGEST_PASSWORD:,} characters", field="password")
    if len(password) < SHORTEST_PASSWORD or password.casefold() == user.casefold():
        cause = f"choose at least {SHORTEST_PASSWORD} characters, other than the user's name"
        raise WeakPassword(cause, field="password")
    with _HASHING:
        return hasher().hash(_encoded(password))


def matches(password: str, stored: str) -> bool:
    """Without a stored hash it takes just as long, so that timing gives no name away."""
    checker = hasher()
    from argon2.exceptions import InvalidHashError, VerificationError

    with _HASHING:
        if not stored:
            checker.hash(_encoded(password))
            return False
        try:
            return checker.verify(stored, _encoded(password))
        except (VerificationError, InvalidHashError):
            return False


def new_secret() -> str:
    return secrets.token_urlsafe(32)


def digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def _encoded(password: str) -> bytes:
    # Keyboards differ in how they compose an umlaut.
    return unicodedata.normalize("NFKC", password).encode(errors="replace")

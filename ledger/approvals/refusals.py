"""What four eyes answers in the place of recording."""

from __future__ import annotations

from engine.refusals import Refusal


class AwaitsApproval(Exception):
    """The call is stored as the request of that `number`. No `Refusal`, as that was written."""

    def __init__(self, number: int) -> None:
        super().__init__(f"request {number} waits for a second user's approval")
        self.number = number


class ApprovalNeeded(Refusal):
    """This needs a second user's approval, and cannot be asked for in this way."""


class SecondUserNeeded(Refusal):
    """Four eyes cannot be switched on before two users may record."""


class UsersFixed(Refusal):
    """While four eyes is on, no page lets anybody in who could then approve."""


class KeyUsed(Refusal):
    """The user's call with this Idempotency-Key is recorded already."""


class UnknownRequest(Refusal):
    """There is no request for approval of that number."""


class OwnRequest(Refusal):
    """Nobody approves or declines their own request."""


class OthersRequest(Refusal):
    """Only whoever made a request can withdraw it."""


class RequestDecided(Refusal):
    """The request was approved, declined or withdrawn already."""


class RequestVoid(Refusal):
    """Something has changed since the request, so it would no longer do what it shows."""

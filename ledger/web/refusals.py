"""Refusals that concern a request, and the HTTP status of every refusal."""

from __future__ import annotations

from engine.refusals import BatchRefused, Refusal, UnknownPolicy
from ledger import refusals
from ledger.access import users
from ledger.access.attempts import TooManyAttempts
from ledger.approvals import refusals as approvals
from ledger.bank.refusals import UnknownTransaction
from ledger.book.pools import WorkerFailure
from ledger.money.past_orders import UnknownOrder
from ledger.people.refusals import UnknownParty


class ForeignHost(Refusal):
    """The request names a host that this server does not answer for."""


class CrossSiteRequest(Refusal):
    """The request comes from another site, or from a form of an earlier session."""


class BodyTooLarge(Refusal):
    """The request's body is past the limit."""


class MalformedRequest(Refusal):
    """The request's body, or one of its headers, cannot be read."""


class NotFound(Refusal):
    """There is nothing at this address."""


class MethodNotAllowed(Refusal):
    """The address does not take this HTTP method."""


class UploadExpired(Refusal):
    """The uploaded file is no longer held. Upload it again."""


class CannotListen(Refusal):
    """The server cannot listen on that address and port."""


class InternalError(Refusal):
    """A fault of the program. The server's log has the details."""


_STATUSES: dict[int, tuple[type[Refusal], ...]] = {
    400: (ForeignHost, MalformedRequest),
    401: (users.NotSignedIn, users.SignInFailed),
    403: (
        *(users.NotAllowed, CrossSiteRequest),
        *(approvals.OwnRequest, approvals.OthersRequest, approvals.UsersFixed),
    ),
    404: (
        *(NotFound, UnknownPolicy, refusals.UnknownClose, refusals.UnknownPayRun),
        *(UnknownOrder, UnknownParty, UnknownTransaction),
        *(users.UnknownUser, users.UnknownToken, approvals.UnknownRequest),
    ),
    405: (MethodNotAllowed,),
    409: (
        *(refusals.ReferenceConflict, refusals.PeriodClosed),
        *(approvals.KeyUsed, approvals.RequestDecided, approvals.RequestVoid),
    ),
    410: (users.LinkExpired, UploadExpired),
    412: (refusals.VersionConflict,),
    413: (BodyTooLarge,),
    429: (TooManyAttempts,),
    500: (InternalError, refusals.DamagedLedger),
    503: (
        *(refusals.DatabaseFailure, refusals.NoLedger, refusals.NotALedger),
        *(refusals.NewerLedger, refusals.UpgradeNeeded, refusals.MissingExtra, WorkerFailure),
    ),
}


def status_of(refusal: Refusal) -> int:
    if isinstance(refusal, BatchRefused):
        shared = {status_of(one) for one in refusal.refusals}
        return shared.pop() if len(shared) == 1 else 422
    return next((status for status, kinds in _STATUSES.items() if isinstance(refusal, kinds)), 422)

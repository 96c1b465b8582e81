"""If-Match and If-None-Match (RFC 9110, section 13). A policy's entity tag is its version."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, NamedTuple

from fastapi import Depends, Header, Request, Response

from engine.refusals import UnknownPolicy
from ledger.ledger import Ledger
from ledger.recording.effects import Recorded
from ledger.refusals import VersionConflict
from ledger.web.refusals import MalformedRequest

# The mark of a weak tag is passed over: a proxy that compresses adds it, and changes no version.
_TAG = re.compile(r'[ \t,]*(?:(?:W/)?"([^\x00-\x20"\x7f]*)"|([0-9]{1,9}))[ \t]*(?:,[ \t,]*|$)')
_NO_VERSION = 10**9


class Tags(NamedTuple):
    """`versions` is None for `*`, which is any version of a policy that exists."""

    versions: frozenset[int] | None

    def match(self, version: int) -> bool:
        return version > 0 if self.versions is None else version in self.versions


@dataclass(frozen=True)
class Preconditions:
    response: Response
    one_of: Tags | None
    none_of: Tags | None

    def record(
        self, ledger: Ledger, policy: str, attempt: Callable[[int | None], Recorded]
    ) -> Recorded:
        """`attempt` takes the version to expect, which the ledger compares under its lock."""
        if self.one_of is None and self.none_of is None:
            return attempt(None)
        while True:
            version = _version_of(ledger, policy)
            failed = self._failed(version)
            try:
                # Tried even so: the repeat of a call that succeeded is answered as a repeat.
                return attempt(_NO_VERSION if failed else version)
            except VersionConflict:
                if failed:
                    raise _conflict(policy, version, failed) from None
                if _version_of(ledger, policy) == version:
                    raise

    def unchanged(self, policy: str, version: int) -> Response | None:
        """For a call that reads: sets the tag, and returns the 304 if that is the answer."""
        self.response.headers["etag"] = tag = f'"{version}"'
        failed = self._failed(version)
        if failed == "If-Match":
            raise _conflict(policy, version, failed)
        return Response(status_code=304, headers={"etag": tag}) if failed else None

    def _failed(self, version: int) -> str | None:
        if self.one_of and not self.one_of.match(version):
            return "If-Match"
        return "If-None-Match" if self.none_of and self.none_of.match(version) else None


def _preconditions(
    request: Request,
    response: Response,
    if_match: Annotated[
        str | None, Header(description='Versions of which the policy must have one: "3", or *')
    ] = None,
    if_none_match: Annotated[
        str | None, Header(description="Versions that it must not have; * if it must be new")
    ] = None,
) -> Preconditions:
    """The parameters only describe the headers, each of which may come in several lines."""
    return Preconditions(response, _tags(request, "If-Match"), _tags(request, "If-None-Match"))


Conditional = Annotated[Preconditions, Depends(_preconditions)]


def require_unconditional(request: Request, cause: str) -> None:
    for header in ("If-Match", "If-None-Match"):
        if header in request.headers:
            raise MalformedRequest(cause, field=header)


def _tags(request: Request, name: str) -> Tags | None:
    if name not in request.headers:
        return None
    text = ",".join(request.headers.getlist(name)).strip()
    if text == "*":
        return Tags(None)
    versions, start = set(), 0
    while match := _TAG.match(text, start):
        tag, start = match[1] or match[2] or "", match.end()
        if re.fullmatch("[0-9]{1,9}", tag):
            versions.add(int(tag))
    if not text or start < len(text):
        raise MalformedRequest('it is * or versions in quotes, such as "3"', field=name)
    return Tags(frozenset(versions))


def _version_of(ledger: Ledger, policy: str) -> int:
    try:
        return ledger.policy(policy).version
    except UnknownPolicy:
        return 0


def _conflict(policy: str, version: int, header: str) -> VersionConflict:
    state = f"is at version {version}" if version else "does not exist"
    return VersionConflict(f"the policy {state}, which {header} rules out", policy=policy)

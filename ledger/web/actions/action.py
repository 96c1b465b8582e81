"""What an action takes, what it gives, and how it is kept from happening twice."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeVar

from ledger.access.users import CLERK
from ledger.approvals.refusals import AwaitsApproval
from ledger.ledger import Ledger
from ledger.refusals import ReferenceConflict
from ledger.warnings import Warnings

Shape = Literal["key", "text", "date", "money", "share", "count", "flag", "list", "lines", "file"]
# By the name of an input. One that was not given is None.
Values = Mapping[str, Any]
Result = TypeVar("Result")

_REMEMBERED_SECONDS = 24 * 3600
_MOST_REMEMBERED = 1000


class Input(NamedTuple):
    name: str
    shape: Shape = "key"
    required: bool = False
    choices: tuple[str, ...] = ()
    is_rare: bool = False  # folded away on a page


REASON = Input("reason", "text", required=True)


@dataclass
class Outcome:
    """`address` is the page that shows it, and `members` are as the action `gives` them."""

    address: str
    members: dict[str, Any] = field(default_factory=dict)
    warnings: Warnings = field(default_factory=Warnings)
    is_new: bool = True


class Action(NamedTuple):
    """`run` takes `dry_run` last, and its docstring describes the route.

    A name in braces in both addresses is a value too. `gives` has the type of each member of
    the outcome, and for a report that of its rows.
    """

    run: Callable[[Ledger, Values, bool], Outcome]
    page: str | None
    route: str
    inputs: tuple[Input, ...]
    gives: Mapping[str, Any]
    role: str = CLERK

    @property
    def name(self) -> str:
        return self.run.__name__


class Answered:
    """What this server has recorded of late, so that a repeat gets the first answer.

    Nothing depends on it: `BoundLedger.once` refuses a repeat that has been forgotten.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._kept: dict[Hashable, tuple[float, Hashable, Any]] = {}

    def once(
        self, key: Hashable | None, content: Hashable, record: Callable[[], Result]
    ) -> tuple[Result, bool]:
        """The result, and whether it is an earlier one. One call runs at a time."""
        with self._lock:
            oldest = time.monotonic() - _REMEMBERED_SECONDS
            recent = [each for each in self._kept.items() if each[1][0] > oldest]
            self._kept = dict(recent[-_MOST_REMEMBERED:])
            if key in self._kept:
                _, first, result = self._kept[key]
                if first != content:
                    cause = "this key was used for another call"
                    raise ReferenceConflict(cause, field="Idempotency-Key")
                if isinstance(result, AwaitsApproval):
                    raise result
                return result, True
            try:
                result = record()
            except AwaitsApproval as request:
                self._keep(key, content, AwaitsApproval(request.number))
                raise
            self._keep(key, content, result)
            return result, False

    def _keep(self, key: Hashable | None, content: Hashable, result: object) -> None:
        if key is not None:
            self._kept[key] = time.monotonic(), content, result

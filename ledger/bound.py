"""The ledger as the back office and its API have it: bound by the office's four eyes."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, cast

from ledger.approvals import gate
from ledger.approvals.calls import OPERATIONS, Call
from ledger.ledger import Ledger

if TYPE_CHECKING:
    from ledger.bank.desk import Bank
    from ledger.money.desk import Money
    from ledger.people.desk import People


class BoundLedger(Ledger):
    """What needs approval is not recorded: it becomes a request, and raises `AwaitsApproval`."""

    def __init__(self, ledger: Ledger) -> None:
        vars(self).update(vars(ledger))
        # Whatever is no known operation cannot wait, and is refused if it needs approval.
        self._book = gate.gated(ledger._book, gate.refuse)

    @property
    def people(self) -> People:
        return cast("People", _Area(self, "people"))

    @property
    def money(self) -> Money:
        return cast("Money", _Area(self, "money"))

    @property
    def bank(self) -> Bank:
        return cast("Bank", _Area(self, "bank"))

    @property
    def _plain(self) -> Ledger:
        return self._on(self._book, self.user)

    def _attempt(self, operation: str, /, *given: Any, **named: Any) -> Any:
        return self.approvals.attempt(Call.of(self._plain, operation, given, named))


class _Area:
    def __init__(self, ledger: BoundLedger, name: str) -> None:
        self._ledger, self._name = ledger, name

    def __getattr__(self, method: str) -> Any:
        if (operation := f"{self._name}.{method}") in OPERATIONS:
            return partial(self._ledger._attempt, operation)
        return getattr(getattr(self._ledger._plain, self._name), method)


def _attempting(operation: str) -> Callable[..., Any]:
    return lambda ledger, /, *given, **named: ledger._attempt(operation, *given, **named)


for _operation in OPERATIONS:
    if "." not in _operation:
        setattr(BoundLedger, _operation, _attempting(_operation))

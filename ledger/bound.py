"""The ledger as the back office and its API have it: bound by the office's four eyes."""

from __future__ import annotations

import copy
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, Self, cast

from engine.refusals import Refusal
from ledger.access.users import VIEWER, Accounts, User
from ledger.approvals import gate
from ledger.approvals.calls import OPERATIONS, Call
from ledger.approvals.once import Once
from ledger.approvals.refusals import UsersFixed
from ledger.ledger import Ledger

if TYPE_CHECKING:
    from ledger.bank.desk import Bank
    from ledger.money.desk import Money
    from ledger.people.desk import People


class BoundLedger(Ledger):
    """What needs approval is not recorded: it becomes a request, and raises `AwaitsApproval`."""

    def __init__(self, ledger: Ledger) -> None:
        # Made now, so that every user's copy shares them.
        accounts, _, _ = ledger.accounts, ledger.browsing, ledger.overview
        vars(self).update(vars(ledger))
        self._accounts = accounts
        # Whatever is no known operation cannot wait, and is refused if it needs approval.
        self._book = gate.gated(ledger._book, gate.refuse)

    def once(self, *, key: str | None = None, position: int | None = None) -> Self:
        """For one call. It is refused if this user has used the `key`, or past the `position`."""
        other = copy.copy(self)
        other._book = gate.gated(self._book, gate.refuse, Once(key, position))
        return other

    def would_wait(self, step: Callable[[Ledger], object]) -> bool:
        """Whether the step needs approval. Under four eyes it is run, and rolled back."""
        try:
            if self.approvals.rule():
                step(self._on(gate.gated(self._book, gate.rehearse), self.user))
        except gate.Stopped as stopped:
            return bool(stopped.effect.grounds)
        except Refusal:
            pass  # confirming it will say why
        return False

    @property
    def accounts(self) -> Accounts:
        return cast("Accounts", _Accounts(self, self._accounts))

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


class _Accounts:
    """Whoever lets a clerk or an admin in can be that user, and so approve their own request."""

    def __init__(self, ledger: BoundLedger, accounts: Accounts) -> None:
        self._ledger, self._accounts = ledger, accounts

    def add(self, name: str, role: str, password: str | None = None) -> User:
        self._require_off(role != VIEWER)
        return self._accounts.add(name, role, password)

    def set_role(self, name: str, role: str) -> None:
        self._require_off(role != VIEWER and self._accounts.role_of(name) == VIEWER)
        self._accounts.set_role(name, role)

    def __getattr__(self, method: str) -> Any:
        plain = getattr(self._accounts, method)

        def letting_in(name: str, *given: Any, **named: Any) -> Any:
            self._require_off(name != self._ledger.user and self._accounts.role_of(name) != VIEWER)
            return plain(name, *given, **named)

        return letting_in if method in ("link", "set_password", "add_token", "enable") else plain

    def _require_off(self, lets_in: bool) -> None:
        if lets_in and self._ledger.exists() and self._ledger.approvals.rule():
            raise UsersFixed(
                "while four eyes is on, a clerk or admin gets access only by the command "
                "policy-ledger user; or have a colleague approve switching four eyes off"
            )


def _attempting(operation: str) -> Callable[..., Any]:
    return lambda ledger, /, *given, **named: ledger._attempt(operation, *given, **named)


for _operation in OPERATIONS:
    if "." not in _operation:
        setattr(BoundLedger, _operation, _attempting(_operation))

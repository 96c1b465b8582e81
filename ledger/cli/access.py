"""The commands under `user`."""

from __future__ import annotations

import sys
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ledger.cli.shared.commands import Group
from ledger.cli.shared.conflicts import refuse_beside
from ledger.cli.shared.messages import say
from ledger.cli.shared.options import Options, argument, option
from ledger.cli.shared.output import Output
from ledger.reports import Report

if TYPE_CHECKING:
    from ledger.ledger import Ledger

users = Group("user", "Who may use the back office and the API.", "user add anna --role clerk")


class Role(StrEnum):
    VIEWER = "viewer"
    CLERK = "clerk"
    ADMIN = "admin"


Name = Annotated[str, argument("NAME", "The name that they sign in with")]


class Password(Options):
    link: Annotated[
        bool, option("--link", "Print a one-time link with which they choose a password")
    ] = False
    from_stdin: Annotated[
        bool, option("--password-stdin", "Read the password from standard input")
    ] = False

    def read(self) -> str | None:
        """None if the user is to choose it."""
        if self.link:
            refuse_beside("--link", password_stdin=self.from_stdin)
            return None
        if self.from_stdin or not sys.stdin.isatty():
            line = sys.stdin.readline().rstrip("\r\n")
            return line if line or self.from_stdin else None
        typed: str = typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True)
        return typed


def _print_link(secret: str) -> None:
    say("Add this to the back office's address. It sets the password, once, within 24 hours:")
    print(f"/welcome?key={secret}")


@users.command("user add anna --role clerk")
def add(
    ledger: Ledger,
    name: Name,
    *,
    role: Annotated[Role, option("--role", "What they may do")] = Role.VIEWER,
    password: Password,
) -> None:
    """Add a user. It asks for their password."""
    chosen = password.read()
    user = ledger.accounts.add(name, role.value, chosen)
    say(f"Added {user.name} as {user.role}.")
    if chosen is None:
        _print_link(ledger.accounts.link(user.name))


@users.command("user list", name="list", prints=Output)
def list_users(ledger: Ledger) -> Report[Any]:
    """The users and their roles."""
    return ledger.accounts.users()


@users.command("user role anna admin")
def role(
    ledger: Ledger, name: Name, role: Annotated[Role, typer.Argument(help="The new role")]
) -> str:
    """Give a user another role, at once."""
    ledger.accounts.set_role(name, role.value)
    return f"{name} is now {role.value}."


@users.command("user password anna --link")
def password(ledger: Ledger, name: Name, password: Password) -> None:
    """Set a new password, which ends the user's sessions."""
    chosen = password.read()
    if chosen is None:
        _print_link(ledger.accounts.link(name))
    else:
        ledger.accounts.set_password(name, chosen)
        say(f"{name} has a new password.")


@users.command("user disable anna")
def disable(ledger: Ledger, name: Name) -> str:
    """Lock a user out, end their sessions and revoke their tokens."""
    ledger.accounts.disable(name)
    return f"{name} is disabled."


@users.command("user enable anna")
def enable(ledger: Ledger, name: Name) -> str:
    """Let a disabled user sign in again."""
    ledger.accounts.enable(name)
    return f"{name} is enabled."


@users.command("user token anna --label payroll")
def token(
    ledger: Ledger, name: Name, label: Annotated[str, option("--label", "What it is for")] = "API"
) -> None:
    """Print a new API token that acts as the user. It is not shown again."""
    print(ledger.accounts.add_token(name, label))


@users.command("user tokens", prints=Output)
def tokens(ledger: Ledger) -> Report[Any]:
    """The API tokens, without their secrets."""
    return ledger.accounts.tokens()


@users.command("user revoke 1")
def revoke(
    ledger: Ledger, number: Annotated[int, argument("NUMBER", "As `user tokens` lists it")]
) -> str:
    """Revoke an API token."""
    ledger.accounts.revoke(number)
    return f"Token {number} is revoked."

"""The back office: starting it, and who may use it."""

from __future__ import annotations

import os
import sys
from enum import StrEnum
from importlib.util import find_spec
from ipaddress import ip_address
from pathlib import Path
from typing import Annotated
from urllib.parse import SplitResult, urlsplit

import typer

from engine.refusals import InvalidValue, quoted
from ledger.cli.common import FormatOption, OutputOption, command, emit, group, opened, say
from ledger.cli.options import refuse_beside
from ledger.refusals import MissingExtra

app = typer.Typer()
users = group(
    "Who may use the back office and the API.", "policy-ledger user add anna --role clerk"
)
_PANEL = "Back office"
app.add_typer(users, name="user", rich_help_panel=_PANEL)

DEMO_FILE = Path("back-office-demo.db")
_EXTRA = ("argon2", "fastapi", "jinja2", "python_multipart", "uvicorn")
_EVERY_ADDRESS = ("0.0.0.0", "::")


class Role(StrEnum):
    VIEWER = "viewer"
    CLERK = "clerk"
    ADMIN = "admin"


Name = Annotated[str, typer.Argument(metavar="NAME", help="The name that they sign in with")]
LinkOption = Annotated[
    bool, typer.Option("--link", help="Print a one-time link with which they choose a password")
]
StdinOption = Annotated[
    bool, typer.Option("--password-stdin", help="Read the password from standard input")
]


@command(app, "serve", _PANEL, "policy-ledger serve --port 8000", "policy-ledger serve --demo")
def serve(
    context: typer.Context,
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free one")] = 8000,
    host: Annotated[str, typer.Option(help="The address to listen on")] = "127.0.0.1",
    url: Annotated[
        str | None, typer.Option(help="Where users reach it, if by another name or a proxy")
    ] = None,
    demo: Annotated[
        bool, typer.Option("--demo", help=f"Serve a book of invented policies from {DEMO_FILE}")
    ] = False,
    proxy: Annotated[
        list[str] | None,
        typer.Option(metavar="ADDRESS", help="The IP address of a proxy on another machine"),
    ] = None,
) -> None:
    """Run the back office and its HTTP API."""
    if not all(map(find_spec, _EXTRA)):
        raise MissingExtra("the back office needs the extra: install .[web]")
    from ledger.ledger import Ledger
    from ledger.web import server
    from ledger.web.app import create_app
    from ledger.web.guard import LOOPBACK

    public = _public(url) if url else None
    proxies = list(map(_proxy, proxy or ()))
    with server.listen(host, port) as listener:
        if demo and not DEMO_FILE.exists():
            from ledger.web.demo import build_demo

            say(f"Building a book of invented policies in {DEMO_FILE} ...")
            build_demo(DEMO_FILE)
        settings = context.obj
        if demo and settings.db != "ledger.db":
            say(f"--demo serves {DEMO_FILE}, not the ledger of --db.")
        with Ledger(
            DEMO_FILE if demo else settings.db, processes=settings.processes or 1
        ) as ledger:
            secret = ledger.accounts.first_link()
            name = "127.0.0.1" if host in _EVERY_ADDRESS else f"[{host}]" if ":" in host else host
            address = f"http://{name}:{listener.getsockname()[1]}"
            if public:
                address = f"{public.scheme}://{public.netloc}{public.path.rstrip('/')}"
            site = create_app(ledger, hosts=[host], url=address if public else "")
            say(f"The back office is at {address}/ until you press Ctrl-C.")
            if host not in LOOPBACK and not address.startswith("https:"):
                say("Others can reach it, without encryption. Put TLS in front, and give --url.")
            start = f"{address}/welcome?key={secret}" if secret else address
            if secret:
                say(f"There is no user yet. This link makes the first admin, once:\n  {start}")
            if demo:
                _show(start)
            server.serve(site, listener, proxies)


def _public(url: str) -> SplitResult:
    try:
        parts = urlsplit(url)
        is_plain = parts.port != 0 and not (parts.username or "//" in parts.path)
        if parts.scheme in ("http", "https") and parts.hostname and is_plain:
            return parts
    except ValueError:
        pass
    raise InvalidValue(f"{quoted(url)} is not like https://ledger.example.org", field="url")


def _proxy(address: str) -> str:
    try:
        return str(ip_address(address))
    except ValueError:
        raise InvalidValue(f"{quoted(address)} is no IP address", field="proxy") from None


def _show(address: str) -> None:
    """Only on a desktop: elsewhere a text browser would take the terminal over."""
    has_display = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ)
    if sys.stderr.isatty() and has_display:
        typer.launch(address)


def _password(link: bool, from_stdin: bool) -> str | None:
    """None if the user is to choose it."""
    if link:
        refuse_beside("--link", password_stdin=from_stdin)
        return None
    if from_stdin or not sys.stdin.isatty():
        line = sys.stdin.readline().rstrip("\r\n")
        return line if line or from_stdin else None
    typed: str = typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True)
    return typed


def _print_link(secret: str) -> None:
    say("Add this to the back office's address. It sets the password, once, within 24 hours:")
    print(f"/welcome?key={secret}")


@command(users, "add", None, "policy-ledger user add anna --role clerk")
def add(
    context: typer.Context,
    name: Name,
    role: Annotated[Role, typer.Option(help="What they may do")] = Role.VIEWER,
    link: LinkOption = False,
    password_stdin: StdinOption = False,
) -> None:
    """Add a user. It asks for their password."""
    with opened(context) as ledger:
        password = _password(link, password_stdin)
        user = ledger.accounts.add(name, role.value, password)
        say(f"Added {user.name} as {user.role}.")
        if password is None:
            _print_link(ledger.accounts.link(user.name))


@command(users, "list", None, "policy-ledger user list")
def list_users(
    context: typer.Context, format: FormatOption = None, output: OutputOption = None
) -> None:
    """The users and their roles."""
    with opened(context) as ledger:
        emit(ledger.accounts.users(), format, output)


@command(users, "role", None, "policy-ledger user role anna admin")
def set_role(
    context: typer.Context, name: Name, role: Annotated[Role, typer.Argument(help="The new role")]
) -> None:
    """Give a user another role, at once."""
    with opened(context) as ledger:
        ledger.accounts.set_role(name, role.value)
    say(f"{name} is now {role.value}.")


@command(users, "password", None, "policy-ledger user password anna --link")
def set_password(
    context: typer.Context,
    name: Name,
    link: LinkOption = False,
    password_stdin: StdinOption = False,
) -> None:
    """Set a new password, which ends the user's sessions."""
    with opened(context) as ledger:
        password = _password(link, password_stdin)
        if password is None:
            _print_link(ledger.accounts.link(name))
        else:
            ledger.accounts.set_password(name, password)
            say(f"{name} has a new password.")


@command(users, "disable", None, "policy-ledger user disable anna")
def disable(context: typer.Context, name: Name) -> None:
    """Lock a user out, end their sessions and revoke their tokens."""
    with opened(context) as ledger:
        ledger.accounts.disable(name)
    say(f"{name} is disabled.")


@command(users, "enable", None, "policy-ledger user enable anna")
def enable(context: typer.Context, name: Name) -> None:
    """Let a disabled user sign in again."""
    with opened(context) as ledger:
        ledger.accounts.enable(name)
    say(f"{name} is enabled.")


@command(users, "token", None, "policy-ledger user token anna --label payroll")
def add_token(
    context: typer.Context,
    name: Name,
    label: Annotated[str, typer.Option(help="What it is for")] = "API",
) -> None:
    """Print a new API token that acts as the user. It is not shown again."""
    with opened(context) as ledger:
        print(ledger.accounts.add_token(name, label))


@command(users, "tokens", None, "policy-ledger user tokens")
def list_tokens(
    context: typer.Context, format: FormatOption = None, output: OutputOption = None
) -> None:
    """The API tokens, without their secrets."""
    with opened(context) as ledger:
        emit(ledger.accounts.tokens(), format, output)


@command(users, "revoke", None, "policy-ledger user revoke 1")
def revoke(
    context: typer.Context,
    number: Annotated[int, typer.Argument(metavar="NUMBER", help="As `user tokens` lists it")],
) -> None:
    """Revoke an API token."""
    with opened(context) as ledger:
        ledger.accounts.revoke(number)
    say(f"Token {number} is revoked.")

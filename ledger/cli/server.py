"""Starting the back office."""

from __future__ import annotations

import os
import sys
from importlib.util import find_spec
from ipaddress import ip_address
from pathlib import Path
from typing import Annotated
from urllib.parse import SplitResult, urlsplit

import typer

from engine.refusals import InvalidValue, quoted
from ledger.cli.shared.commands import command
from ledger.cli.shared.connection import SETTINGS
from ledger.cli.shared.messages import say
from ledger.cli.shared.options import option
from ledger.refusals import MissingExtra

DEMO_FILE = Path("back-office-demo.db")
_EXTRA = ("argon2", "fastapi", "jinja2", "python_multipart", "uvicorn")
_EVERY_ADDRESS = ("0.0.0.0", "::")


@command("serve --port 8000", "serve --demo")
def serve(
    port: Annotated[int, option("--port", "0 takes any free one", min=0, max=65535)] = 8000,
    host: Annotated[str, option("--host", "The address to listen on")] = "127.0.0.1",
    url: Annotated[
        str | None, option("--url", "Where users reach it, if by another name or a proxy")
    ] = None,
    demo: Annotated[
        bool, option("--demo", f"Serve a book of invented policies from {DEMO_FILE}")
    ] = False,
    proxy: Annotated[
        list[str] | None, option("--proxy ADDRESS", "The IP address of a proxy on another machine")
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
        settings = SETTINGS.get()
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

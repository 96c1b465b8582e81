"""Listening, and running the application."""

from __future__ import annotations

import socket
import threading
from collections.abc import Sequence
from contextlib import suppress
from datetime import date

import uvicorn
from fastapi import FastAPI

from engine.refusals import Refusal
from ledger.web.refusals import CannotListen


def listen(host: str, port: int) -> socket.socket:
    """Apart from serving, so that the address is certain before it is printed."""
    try:
        family, _, _, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        listener = socket.create_server(address[:2], family=family)
    except (OSError, UnicodeError) as error:
        raise CannotListen(f"{error}; try another --port", place=f"{host}:{port}") from None
    # Otherwise a page's body waits 40 ms for the acknowledgement of its head.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def server_for(app: FastAPI, proxies: Sequence[str] = ()) -> uvicorn.Server:
    """X-Forwarded-For is believed from `proxies`, or without any from loopback."""
    # Addresses hold one-time links and searches for names, so requests are not logged.
    config = uvicorn.Config(
        app,
        access_log=False,
        log_level="warning",
        server_header=False,
        ws="none",
        lifespan="off",
        forwarded_allow_ips=list(proxies) or None,
    )
    return uvicorn.Server(config)


def serve(app: FastAPI, listener: socket.socket, proxies: Sequence[str] = ()) -> None:
    """Until it is interrupted. Today's book is valued while the first user signs in."""

    def warm_up() -> None:
        with suppress(Refusal):
            app.state.ledger.browsing.reserve_over_time(date.today())

    threading.Thread(target=warm_up, daemon=True).start()
    with suppress(KeyboardInterrupt):
        server_for(app, proxies).run([listener])

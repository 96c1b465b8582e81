"""A server's address, in libpq's forms and in SQLAlchemy's. No message repeats a secret."""

from __future__ import annotations

import re
from contextlib import suppress
from itertools import zip_longest
from typing import Any

from sqlalchemy import make_url
from sqlalchemy.exc import ArgumentError

from ledger.refusals import NotALedger

SCHEME = re.compile(r"postgres(ql)?(\+\w+)?://")
KEYWORDS = re.compile(r"\s*(host|hostaddr|port|dbname|user|password|service|sslmode)\s*=")
# SQLAlchemy would take what stands before an option's @ for the password.
_AT_SIGN_IN_AN_OPTION = re.compile(r"[^@]*\?\w+=.*@")


def settings_of(address: str) -> dict[str, Any]:
    """libpq's keywords and their values."""
    import psycopg

    for read in (_as_sqlalchemy_reads, psycopg.conninfo.conninfo_to_dict):
        with suppress(ArgumentError, ValueError, psycopg.Error):
            found = read(SCHEME.sub("postgresql://", address, count=1))
            # Otherwise it was cut in the wrong place, and the host may hold half a password.
            if re.fullmatch("[0-9,]*", str(found.get("port", ""))) and not re.match(
                "[^/@]+@", str(found.get("host", ""))
            ):
                return dict(found)
    raise NotALedger("the database URL is malformed; in a password, write @ as %40 and / as %2F")


def _as_sqlalchemy_reads(address: str) -> dict[str, Any]:
    url = make_url(address).set(drivername="postgresql+psycopg")
    if re.search("[,%]", url.host or "") or _AT_SIGN_IN_AN_OPTION.match(address):
        raise ValueError("a form that only libpq reads")
    return dict(url.get_dialect()().create_connect_args(url)[1])


def label_of(settings: dict[str, Any]) -> str:
    """Who connects where. Options are left out, as several of them are secrets."""
    user, hosts, ports, name = (
        str(settings.get(k, "")) for k in ("user", "host", "port", "dbname")
    )
    places = zip_longest(hosts.split(","), ports.split(","), fillvalue="")
    servers = ",".join(f"{host}:{port}" if port else host for host, port in places)
    return f"postgresql://{user and user + '@'}{servers}/{name.partition('&')[0]}"

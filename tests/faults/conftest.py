import socket
from contextlib import ExitStack

import pytest

from ledger.store.drivers import sqlite
from tests.faults.books import fill
from tests.faults.sites import Site
from tests.support import pgbouncer


@pytest.fixture
def start_pooler(postgresql_server):
    if pgbouncer.program() is None:
        pytest.skip("PgBouncer is not installed")
    with ExitStack() as stack:
        yield lambda **settings: stack.enter_context(
            pgbouncer.running_pooler(postgresql_server, **settings)
        )


@pytest.fixture
def site(request, database_kind, tmp_path):
    if database_kind == "pgbouncer":
        return Site(tmp_path, request.getfixturevalue("start_pooler")(**pgbouncer.SMALL_POOL))
    on_server = database_kind == "postgresql"
    return Site(tmp_path, request.getfixturevalue("postgresql_server") if on_server else None)


@pytest.fixture
def file(tmp_path):
    """A SQLite ledger of 200 policies, alone in its folder."""
    (tmp_path / "own").mkdir()
    return fill(str(tmp_path / "own" / "ledger.db"), tmp_path, 200)


@pytest.fixture
def closed_port():
    """Held, so that it is ours, and not listening."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


@pytest.fixture(params=["journal", "write-ahead"])
def journal_mode(request, monkeypatch):
    """Either mode, whatever this SQLite's version. The race that it may have needs two writers."""
    monkeypatch.setattr(sqlite, "wal_is_safe", lambda _: request.param == "write-ahead")
    return request.param

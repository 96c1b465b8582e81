"""A throwaway PostgreSQL server on loopback, for tests and benchmarks."""

import atexit
import itertools
import os
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path


def programs():
    """The folder with the server's programs, or None."""
    candidates = sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)
    if found := shutil.which("initdb"):
        candidates.append(Path(found).resolve().parent)
    return next((path for path in candidates if (path / "pg_ctl").exists()), None)


def free_port():
    """It stays bound, so that the system gives it to nobody else. A server can still listen."""
    held = socket.socket()
    atexit.register(held.close)
    held.bind(("127.0.0.1", 0))
    held.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    port = held.getsockname()[1]
    if sys.platform != "linux":  # where a bound port cannot be shared in this way
        held.close()
    return port


class Server:
    def __init__(self, folder, port):
        self.folder, self.port = folder, port
        self._numbers = itertools.count(1)

    def url(self, database):
        return f"postgresql://ledger@127.0.0.1:{self.port}/{database}"

    def execute(self, sql):
        import psycopg

        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(sql)

    def new_database(self, options=""):
        name = f"ledger_{next(self._numbers)}"
        self.execute(f"CREATE DATABASE {name} {options}")
        return self.url(name)

    def drop(self, url):
        self.execute(f"DROP DATABASE {url.rsplit('/', 1)[1]} WITH (FORCE)")


def unprivileged(folder):
    """How to start a server that refuses to run as root, and owns this folder."""
    if os.geteuid():
        return {}
    import pwd

    nobody = pwd.getpwnam("nobody")
    os.chown(folder, nobody.pw_uid, nobody.pw_gid)
    return {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}


@contextmanager
def running_server(durable=False, standby_of=None, under=()):
    """`durable` keeps fsync on, and autovacuum, which takes locks at moments of its own.

    `under` is a command such as a tracer to start it with. Its socket is in its folder.
    """
    folder = Path(tempfile.mkdtemp(prefix="ledger-postgresql-"))
    as_user = unprivileged(folder)

    def run(program, *arguments, under=()):
        command = [*under, programs() / program, "-D", folder / "data", *arguments]
        subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL, **as_user)

    port = free_port()
    options = f"-p {port} -c listen_addresses=127.0.0.1 -c unix_socket_directories={folder}"
    try:
        if standby_of:
            run("pg_basebackup", "-d", standby_of.url("postgres"), "-R", "-c", "fast", "--no-sync")
        else:
            run("initdb", "-U", "ledger", "-A", "trust", "-E", "UTF8", "--locale=C", "--no-sync")
        options += "" if durable else " -c fsync=off -c autovacuum=off"
        run("pg_ctl", "-w", "-t", "240", "-l", folder / "log", "-o", options, "start", under=under)
        try:
            yield Server(folder, port)
        finally:
            run("pg_ctl", "-w", "-m", "immediate", "stop")
    finally:
        shutil.rmtree(folder, ignore_errors=True)

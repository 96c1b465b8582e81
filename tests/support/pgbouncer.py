"""A throwaway PgBouncer on loopback, configured as docs/operations.md says."""

import configparser
import os
import re
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from tests.support.postgresql import Server, free_port, unprivileged

PAGE = Path(__file__).parents[2] / "docs" / "operations.md"
# Fewer connections than a crowd has clients, and each transaction on the next one.
SMALL_POOL = {"default_pool_size": 4, "server_round_robin": 1}


def program():
    return shutil.which("pgbouncer", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")


def files_of_the_page():
    return dict(re.findall(r'^```\w+ title="(.+?)"\n(.*?)^```$', PAGE.read_text(), re.M | re.S))


class Pooler(Server):
    """The server behind it, with addresses that lead through the pooler."""

    def __init__(self, server, port):
        super().__init__(server.folder, port)
        self.execute, self._numbers = server.execute, server._numbers


@contextmanager
def running_pooler(server, users=None, **settings):
    """Without a list of `users` and their passwords, it trusts the server's own role."""
    port, config = free_port(), configparser.ConfigParser()
    config.read_string(files_of_the_page()["pgbouncer.ini"].replace("5432", str(server.port)))
    settings |= {"listen_port": port} | ({} if users else {"auth_type": "trust"})
    config.read_dict({"pgbouncer": settings})
    with tempfile.TemporaryDirectory(prefix="ledger-pgbouncer-") as name:
        folder = Path(name)
        (folder / "userlist.txt").write_text(users or '"ledger" ""\n')
        with (folder / "pgbouncer.ini").open("w") as file:
            config.write(file)
        command, log = [program(), "pgbouncer.ini"], folder / "log"
        with (
            log.open("w") as errors,
            subprocess.Popen(command, cwd=folder, stderr=errors, **unprivileged(folder)) as process,
        ):
            try:
                while not _is_listening(port):
                    assert process.poll() is None, log.read_text()
                    time.sleep(0.01)
                yield Pooler(server, port)
            finally:
                process.kill()


def _is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0

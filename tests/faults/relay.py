"""A line to the test's own PostgreSQL server that breaks at a writer's COMMIT."""

import select
import socket
import threading
from contextlib import contextmanager

from sqlalchemy import make_url


@contextmanager
def breaking_at_commit(location, delivered):
    """The address of the same ledger. If the COMMIT is `delivered`, only its answer is lost."""
    url = make_url(location)

    def relay(listener):
        with listener.accept()[0] as client, socket.create_connection((url.host, url.port)) as far:
            other, is_writing = {client: far, far: client}, False
            while True:
                for source in select.select(list(other), [], [])[0]:
                    data = source.recv(65536)
                    is_writing |= b"advisory" in data
                    is_commit = is_writing and source is client and b"COMMIT\0" in data
                    if is_commit and delivered:
                        far.sendall(data)
                        far.recv(65536)
                    if is_commit or not data:
                        return
                    other[source].sendall(data)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=relay, args=[listener], daemon=True).start()
        plain = {"sslmode": "disable", "gssencmode": "disable"}
        yield str(url.set(port=listener.getsockname()[1], query=plain))

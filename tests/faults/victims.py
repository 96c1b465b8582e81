"""Processes that run commands and are there to be killed.

They are forks of this one, which has imported everything and has no ledger open. Starting Python
anew would take several times as long as the command and all the checks after it.
"""

import gc
import os
import signal
import sys
import tempfile
import time
import traceback
import warnings
from contextlib import contextmanager

from ledger.cli import run
from ledger.store.drivers import Postgresql, Sqlite


class Victim:
    def __init__(self, pid, news, said):
        self.pid, self._news, self._said = pid, news, said
        self.code = None

    def await_lock(self):
        """Until it first holds the writers' lock, or has ended."""
        return bool(self._news.read(1))

    def await_end(self):
        """When it last committed, if it did."""
        last = None
        while self._news.read(1):
            last = time.monotonic()
        self._reap(0)
        return last

    def stop(self):
        os.kill(self.pid, signal.SIGSTOP)
        self._reap(os.WUNTRACED)

    def kill(self):
        if self.code is None:
            os.kill(self.pid, signal.SIGKILL)
            self._reap(0)

    def said(self):
        self._said.seek(0)
        return self._said.read()

    def _reap(self, options):
        _, status = os.waitpid(self.pid, options)
        if not os.WIFSTOPPED(status):
            self.code = os.waitstatus_to_exitcode(status)


@contextmanager
def forked(commands):
    """It runs the commands one after the other, and is gone when the block ends."""
    reading, writing = os.pipe()
    with tempfile.TemporaryFile("w+") as said, os.fdopen(reading, "rb", 0) as news:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of threads
            pid = os.fork()
        if not pid:
            _live(commands, said, writing)
        os.close(writing)
        victim = Victim(pid, news, said)
        try:
            yield victim
        finally:
            victim.kill()


def _live(commands, said, news):
    code = 1
    try:
        gc.freeze()
        sys.stdout = sys.stderr = said
        for driver in (Sqlite, Postgresql):
            for name in ("begin_writing", "commit"):
                setattr(driver, name, _telling(getattr(driver, name), news))
        code = next(filter(None, (run(list(map(str, each))) for each in commands)), 0)
    except BaseException:
        traceback.print_exc()
    finally:
        said.flush()
        os._exit(code)


def _telling(method, news):
    def told(*arguments):
        result = method(*arguments)
        os.write(news, b".")
        return result

    return told

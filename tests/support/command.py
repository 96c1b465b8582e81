"""Running the command in this process, or in one of its own."""

import csv
import io
import os
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple

from ledger.cli import run

COMMAND = [sys.executable, "-m", "ledger"]

# Progress shows after a second, so on a busy machine anywhere. Other processes inherit this.
os.environ["POLICY_LEDGER_PROGRESS"] = "off"


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def rows(self):
        """The output read as CSV."""
        assert self.code == 0, self.err
        return list(csv.DictReader(io.StringIO(self.out)))


def policy_ledger(*arguments, merged=False):
    """With `merged`, messages and data come interleaved in `out`, as on a terminal."""
    out = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True)
    err = out if merged else io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True)
    with redirect_stdout(out), redirect_stderr(err):
        code = run([str(argument) for argument in arguments])
    texts = [stream.buffer.getvalue().decode(errors="replace") for stream in (out, err)]
    return Outcome(code, texts[0], "" if merged else texts[1])


def in_own_process(*arguments, **options):
    command = [*COMMAND, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=240, **options)
    return Outcome(done.returncode, done.stdout, done.stderr)

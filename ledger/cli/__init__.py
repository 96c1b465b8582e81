"""The command: a thin door onto `Ledger`. Heavy imports wait until a command runs."""

from __future__ import annotations

import gc
import os
import sys
from collections.abc import Sequence

from ledger import process

_INTERRUPTED = 130


def run(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code. A refusal is a message, not a traceback."""
    try:
        code = _run(arguments)
    except KeyboardInterrupt:
        code = _INTERRUPTED
    if code == _INTERRUPTED:
        print(
            "Interrupted. A batch is recorded whole or not at all; "
            "history, or a retry with the same reference, tells which.",
            file=sys.stderr,
        )
    return code


def _run(arguments: Sequence[str] | None) -> int:
    from engine.refusals import Refusal
    from ledger.cli.app import root

    try:
        root.built(arguments, prog_name="policy-ledger")
    except Refusal as refusal:
        print(f"Refused: {refusal}".replace("\n", "\nRefused: "), file=sys.stderr)
        return 1
    except SystemExit as exit:
        return exit.code if isinstance(exit.code, int) else int(exit.code is not None)
    except OSError as error:
        print(f"Failed: {error}", file=sys.stderr)
        return 1
    return 0


def main() -> None:
    # Replays make millions of small objects with no cycles; the default would rescan them.
    gc.set_threshold(500_000)
    # No matrix is ever multiplied, and starting the threads for it takes time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    process.is_ours = True
    code = run()
    gc.freeze()  # or leaving would search all that is in memory for cycles, several times
    sys.exit(code)

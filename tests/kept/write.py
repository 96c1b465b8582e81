"""Keep a ledger of this release: `python -m tests.kept.write`.

Run it once for a release that changes the format, an event, a product or a kind of entry.
It adds a folder named after the version, or after its argument, and never writes one again.
"""

import gzip
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

import pytest

from ledger import Ledger
from ledger.store.codec import to_json
from tests.kept import office, policies
from tests.kept.answers import answers, office_answers, stored_answers
from tests.support.paying import set_clock


def fill(ledger):
    """Returns the expected answers."""
    with pytest.MonkeyPatch.context() as patch:
        set_clock(patch, "2026-01-15")
        halfway = policies.fill(ledger)
        ordered = office.fill(ledger, lambda day: set_clock(patch, day))
    end = ledger.seal().position
    return {
        "seal": str(ledger.seal()),
        "answers": {str(position): answers(ledger, position) for position in (halfway, end)},
        "office": {str(position): office_answers(ledger, position) for position in (ordered, end)},
        "stored": stored_answers(ledger),
    }


def main():
    folder = Path(__file__).parent / (sys.argv[1] if sys.argv[1:] else version("policy-ledger"))
    if folder.exists():
        sys.exit(f"{folder} is there already")
    with tempfile.TemporaryDirectory() as scratch:
        with Ledger(Path(scratch) / "kept.db", user="clerk") as ledger:
            expected = fill(ledger)
            export = b"".join(ledger.export_lines())
        kept = {
            "ledger.db": ledger.path.read_bytes(),
            "export.jsonl": export,
            "expected.json": to_json(expected).encode(),
        }
    folder.mkdir()
    for name, content in kept.items():
        (folder / f"{name}.gz").write_bytes(gzip.compress(content, mtime=0))


if __name__ == "__main__":
    main()

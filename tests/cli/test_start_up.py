"""What a plain command need not load, and workers that are forks of it."""

import os

from tests.faults.books import fill
from tests.support.command import in_own_process


def test_value_loads_no_pydantic_and_forks_give_the_same(tmp_path):
    file = fill(str(tmp_path / "ledger.db"), tmp_path, 30)
    (tmp_path / "sitecustomize.py").write_text(
        "import os, sys\n"
        "os.register_at_fork(after_in_parent=lambda: print('forked', file=sys.stderr))\n"
        "from ledger.book import workers\n"
        "workers.POLICIES_IN_A_RANGE = 2\n"
    )
    arguments = "value", "--at", "2010-12-31", "--format", "csv"
    alone = in_own_process(
        "--db", file, *arguments, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    )
    assert "typer" in alone.err and "pydantic" not in alone.err
    in_small_ranges = os.environ | {"PYTHONPATH": str(tmp_path)}
    shared = in_own_process("--db", file, "--processes", 2, *arguments, env=in_small_ranges)
    assert len(alone.rows) == 30 and shared.rows == alone.rows
    assert shared.err.count("forked") == 2

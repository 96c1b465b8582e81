"""A sample ledger to start from."""

from __future__ import annotations

import shlex
from importlib.resources import as_file, files
from pathlib import Path
from typing import Annotated

from ledger.cli.shared.commands import command
from ledger.cli.shared.messages import say
from ledger.cli.shared.options import argument
from ledger.cli.shared.output import Output

_DAY = "1936-12-31"
_DEMO_USER = "demo"


@command("demo")
def demo(
    file: Annotated[Path, argument("FILE", "The sample's own file")] = Path("demo.db"),
) -> None:
    """Build a sample ledger of invented policies, and value it."""
    from ledger.ledger import Ledger
    from ledger.refusals import LedgerNotEmpty

    with Ledger(file, user=_DEMO_USER) as ledger:
        if ledger.exists() and any(row.recorded_by != _DEMO_USER for row in ledger.journal(last=1)):
            raise LedgerNotEmpty(
                "this ledger is not the sample; name another file", place=str(file)
            )
        with as_file(files("ledger") / "bundled" / "demo-events.csv") as events:
            ledger.import_file(events)
        Output().emit(ledger.value(at=_DAY))
    start = f"policy-ledger --db {shlex.quote(str(file))}"
    say(
        f"\nThe sample is in {file}. Try next:\n"
        f"  {start} explain A-102 --at {_DAY}\n"
        f"  {start} record withdrawal A-103 --date 1930-03-01 --amount 1000\n"
        f"  {start} movement --from 1935-12-31 --to {_DAY}\n"
        f"  {start} verify"
    )

"""The long form: `python -m tests.faults`, or `make soak ARGS="--seed 7"`."""

import argparse
import io
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, redirect_stdout
from functools import partial

from tests.faults.crowd import crowd
from tests.faults.kills import COMMANDS, kills
from tests.faults.payers import payers
from tests.faults.sites import Site
from tests.faults.walk import walk
from tests.support.pgbouncer import SMALL_POOL, running_pooler
from tests.support.postgresql import running_server

DATABASES = ("sqlite", "postgresql", "pgbouncer")


def read_options():
    parser = argparse.ArgumentParser(
        "python -m tests.faults",
        description="Counts are for each database. 0 leaves a part out.",
        formatter_class=argparse.ArgumentDefaultsHelpFormatter,
    )
    add = parser.add_argument
    add("--seed", type=int, default=1, help="decides every choice but the processes' timing")
    add("--database", choices=DATABASES, nargs="+", default=DATABASES, help="where to run")
    add("--walks", type=int, default=10, help="ledgers to use at random beside the model")
    add("--steps", type=int, default=500, help="steps of a walk")
    add("--rounds", type=int, default=100, help="transfers and draws of each of eight writers")
    add("--kills", type=int, default=200, help="processes to kill")
    add("--commands", choices=COMMANDS, nargs="+", default=COMMANDS, help="what to kill")
    add("--together", action="store_true", help="all databases at the same time")
    return parser.parse_args()


def show(title, counts):
    print(f"  {title}", *(f"    {n:7,} {what}" for what, n in sorted(counts.items())), sep="\n")
    print(end="", flush=True)


def soak(site, options):
    walked = Counter()
    for number in range(options.walks):
        with site.scratch() as location:
            walked += walk(location, options.seed * 1000 + number, options.steps)
    if walked:
        show("Beside the model", walked)
    if options.rounds:
        with site.scratch() as location:
            show("All at once", crowd(location, site.folder, options.seed, options.rounds))
        with site.scratch() as location:
            show("Paying at once", payers(location, options.rounds))
    if options.kills:
        landed = Counter()
        for name, counts in kills(site, options.seed, options.kills, options.commands):
            show(f"Kills of {name}", counts)
            landed += counts
        show("All kills", landed)


def soak_on(database, options):
    print(f"{database}, seed {options.seed}", flush=True)
    start = time.monotonic()
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        server = stack.enter_context(running_server()) if database != "sqlite" else None
        if database == "pgbouncer":
            server = stack.enter_context(running_pooler(server, **SMALL_POOL))
        soak(Site(folder, server), options)
    print(f"  No fault found, in {time.monotonic() - start:,.0f} s")


def printed_by(function, database, options):
    with redirect_stdout(io.StringIO()) as out:
        function(database, options)
    return out.getvalue()


def main():
    options = read_options()
    if not options.together:
        for database in options.database:
            soak_on(database, options)
        return
    with ProcessPoolExecutor(len(options.database)) as pool:
        for text in pool.map(partial(printed_by, soak_on, options=options), options.database):
            print(text, end="", flush=True)


if __name__ == "__main__":
    main()

"""`make bench`. Prints the tables of docs/performance.md."""

from __future__ import annotations

import argparse
import os
import platform
import sqlite3
import tempfile
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from benchmarks import arrays, commands, single, writers
from benchmarks.measure import Run


def table(heading: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print()
    for row in (heading, ["---"] * len(heading), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def shown(seconds: float) -> str:
    return (
        f"{seconds:.1f} s"
        if seconds >= 10
        else f"{seconds:.2f} s"
        if seconds >= 1
        else (f"{seconds * 1000:.3g} ms")
    )


def compared(work: str, ours: float, theirs: float) -> tuple[str, ...]:
    return work, shown(ours), shown(theirs), f"{theirs / ours:.2f}"


class Bench:
    def __init__(self, folder: Path, policies: int) -> None:
        self.folder, self.policies = folder, policies
        self.peer_file = folder / "peer.db"

    @cached_property
    def peer(self) -> dict[str, Run]:
        return commands.the_peer(self.peer_file, self.policies)

    def measured(self, location: str, policies: int, names: Iterable[str]) -> dict[str, Run]:
        return commands.ours(location, commands.event_file(self.folder, policies), names)

    def beside_the_peer(self, title: str, location: str) -> None:
        save, reload = self.peer["save"].seconds, self.peer["reload"].seconds
        runs = self.measured(location, self.policies, ("value", "verify"))
        one = single.beside_the_peer(location, self.peer_file, self.policies)
        table(
            (title, "ours", "eventsourcing", "times as fast"),
            [
                compared("`value`, beside reloading", runs["value"].seconds, reload),
                compared("`verify`, beside reloading", runs["verify"].seconds, reload),
                compared("`import`, beside saving in bulk", runs["import"].seconds, save),
                compared("Recording one event, beside one save", one.record, one.peer_save),
                compared("Valuing one policy, beside one get", one.value, one.peer_get),
            ],
        )
        counts = (1, 2, 4, 8)
        rates = (f"{writers.events_a_second(location, self.policies, n):,.0f}" for n in counts)
        table(("writers", *map(str, counts)), [(f"events a second, {title}", *rates)])

    def sqlite(self) -> None:
        self.beside_the_peer("SQLite", str(self.folder / "ledger.db"))

    def postgresql(self) -> None:
        with import_module("tests.support.postgresql").running_server(durable=True) as server:
            self.beside_the_peer("PostgreSQL", server.new_database())

    def arrays(self) -> None:
        ours, peer, bare = arrays.beside_pyliferisk(self.policies)
        table(
            ("valuation function", "ours", "pyliferisk", "times as fast"),
            [
                compared("The reserve on a date", ours, peer),
                compared("Beside a bare look-up at whole ages", ours, bare),
            ],
        )

    def deposits(self) -> None:
        seconds = single.with_many_deposits(str(self.folder / "deposits.db"))
        heading = ("2,000 deposits in one policy", "one more", "value", "verify")
        table(heading, [("time", *map(shown, seconds))])

    def scale(self) -> None:
        sizes = self.policies, 10 * self.policies
        books = [(str(self.folder / f"scale-{size}.db"), size) for size in sizes]
        small, large = (self.measured(*book, commands.COMMANDS) for book in books)
        table(
            ("command", *(f"{size:,} policies" for size in sizes), "ratio", "peak memory"),
            [
                (
                    *(f"`{name}`", shown(small[name].seconds), shown(run.seconds)),
                    *(f"{run.seconds / small[name].seconds:.1f}", f"{run.megabytes:,.0f} MB"),
                )
                for name, run in large.items()
            ],
        )
        one, other = single.recording_in_two_sizes(books[0], books[1])
        print(f"| Recording one event | {shown(one)} | {shown(other)} | {other / one:.1f} | |")


def main() -> None:
    usual = ["sqlite", "arrays", "deposits", "postgresql"]
    parser = argparse.ArgumentParser(prog="make bench ARGS=", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(usual)} (the default) and scale")
    parser.add_argument("--policies", type=int, default=100_000, help="at least 1000")
    options = parser.parse_args()
    if not set(options.parts) <= {*usual, "scale"} or options.policies < 1000:
        parser.error("no such part, or too few policies")
    print(
        f"{options.policies:,} policies; {os.cpu_count()} cores, {platform.machine()}; "
        f"Python {platform.python_version()}, SQLite {sqlite3.sqlite_version}, "
        f"eventsourcing {version('eventsourcing')}, pyliferisk {version('pyliferisk')}"
    )
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), options.policies)
        for part in options.parts or usual:
            measure: Callable[[], None] = getattr(bench, part)
            measure()


if __name__ == "__main__":
    main()

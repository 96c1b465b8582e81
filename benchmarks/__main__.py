"""`make bench`. Prints the tables of docs/performance.md."""

from __future__ import annotations

import argparse
import compileall
import os
import platform
import sqlite3
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from importlib import import_module
from importlib.metadata import version
from itertools import chain, count
from pathlib import Path
from statistics import median

from benchmarks import arrays, commands, single, writers


def table(heading: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print()
    for row in chain([heading, ["---"] * len(heading)], rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def shown(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{seconds * 1000:.3g} ms"


def compared(work: str, ours: float, theirs: float) -> tuple[str, ...]:
    return work, shown(ours), shown(theirs), f"{theirs / ours:.2f}"


class Bench:
    """A machine's speed drifts, so what is compared takes turns, and medians are shown."""

    def __init__(self, folder: Path, policies: int, rounds: int) -> None:
        self.folder, self.policies, self.rounds = folder, policies, rounds
        self._files = (folder / f"{number}.db" for number in count())

    def new_file(self) -> str:
        return str(next(self._files))

    def beside_the_peer(self, title: str, new_location: Callable[[], str]) -> None:
        times = defaultdict(list)
        for _ in range(self.rounds):
            location, peer_file = new_location(), Path(self.new_file())
            ours = commands.steps(location, self.folder, self.policies)
            peer = commands.peer_steps(peer_file, self.policies)
            for name in ("save", "import", "value", "reload", "value", "verify"):
                times[name].append((peer if name in ("save", "reload") else ours)(name).seconds)
        seconds = {name: median(own) for name, own in times.items()}
        one = single.beside_the_peer(location, peer_file, self.policies)
        table(
            (title, "ours", "eventsourcing", "times as fast"),
            [
                compared("`value`, beside reloading", seconds["value"], seconds["reload"]),
                compared("`verify`, beside reloading", seconds["verify"], seconds["reload"]),
                compared("`import`, beside saving in bulk", seconds["import"], seconds["save"]),
                compared("Recording one event, beside one save", one.record, one.peer_save),
                compared("Valuing one policy, beside one get", one.value, one.peer_get),
            ],
        )
        counts = (1, 2, 4, 8)
        rates = (f"{writers.events_a_second(location, self.policies, n):,.0f}" for n in counts)
        table(("writers", *map(str, counts)), [(f"events a second, {title}", *rates)])

    def sqlite(self) -> None:
        self.beside_the_peer("SQLite", self.new_file)

    def postgresql(self) -> None:
        with import_module("tests.support.postgresql").running_server(durable=True) as server:
            self.beside_the_peer("PostgreSQL", server.new_database)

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
        seconds = single.with_many_deposits(self.new_file())
        heading = ("2,000 deposits in one policy", "one more", "value", "verify")
        table(heading, [("time", *map(shown, seconds))])

    def pages(self) -> None:
        from benchmarks.pages import page_timings

        sizes = 1000, self.policies
        table(
            ("page", *(f"{size:,} policies" for size in sizes), "ratio"),
            [
                (name, shown(small), shown(large), f"{large / small:.1f}")
                for name, (small, large) in page_timings(*sizes).items()
            ],
        )

    def rows(self) -> None:
        self._tenfold(self.policies // 10, ["import"])

    def scale(self) -> None:
        small, large = self._tenfold(self.policies, ["import", *commands.COMMANDS])
        one, other = single.recording_in_two_sizes(small, large)
        print(f"| Recording one event | {shown(one)} | {shown(other)} | {other / one:.1f} | |")

    def _tenfold(self, policies: int, names: list[str]) -> list[tuple[str, int]]:
        """Each command runs on a small book, on the large one, and on another small one."""
        books = [(self.new_file(), size) for size in (policies, 10 * policies, policies)]
        steps = [commands.steps(location, self.folder, size) for location, size in books]

        def row(name: str) -> tuple[str, ...]:
            before, large, after = (step(name) for step in steps)
            small = (before.seconds + after.seconds) / 2
            ratio, memory = f"{large.seconds / small:.1f}", f"{large.megabytes:,.0f} MB"
            return f"`{name}`", shown(small), shown(large.seconds), ratio, memory

        sizes = (f"{size:,} policies" for _, size in books[:2])
        table(("command", *sizes, "ratio", "peak memory"), map(row, names))
        return books[:2]


def main() -> None:
    usual = ["sqlite", "arrays", "deposits", "rows", "pages", "postgresql"]
    parser = argparse.ArgumentParser(prog="make bench ARGS=", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(usual)} (the default) and scale")
    parser.add_argument("--policies", type=int, default=100_000, help="at least 1000")
    parser.add_argument("--rounds", type=int, default=3, help="of the commands beside the peer")
    options = parser.parse_args()
    if not set(options.parts) <= {*usual, "scale"} or options.policies < 1000 or options.rounds < 1:
        parser.error("no such part, or too few policies or rounds")
    print(
        f"{options.policies:,} policies; {os.cpu_count()} cores, {platform.machine()}; "
        f"Python {platform.python_version()}, SQLite {sqlite3.sqlite_version}, "
        f"eventsourcing {version('eventsourcing')}, pyliferisk {version('pyliferisk')}"
    )
    for package in ("engine", "ledger"):  # as installing does, and did for the peer
        compileall.compile_dir(Path(__file__).parent.parent / package, quiet=1)
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), options.policies, options.rounds)
        for part in options.parts or usual:
            measure: Callable[[], None] = getattr(bench, part)
            measure()


if __name__ == "__main__":
    main()

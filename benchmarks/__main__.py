"""`make bench`. Prints the tables of docs/performance.md."""

from __future__ import annotations

import argparse
import compileall
import os
import platform
import sqlite3
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from importlib import import_module
from importlib.metadata import version
from itertools import chain, count, product
from pathlib import Path
from statistics import median

from benchmarks import arrays, commands, single, writers
from benchmarks.book import BOOKS

# What each command is set beside, in the order in which they run.
BESIDE = {
    "import": ("`import`, beside saving in bulk", "save"),
    "value": ("`value`, beside reloading", "reload"),
    "movement": ("A year's `movement`, beside reloading", "reload"),
    "verify": ("`verify`, beside reloading", "reload"),
    "verify-since": ("`verify --since` after a day's events, beside reloading", "reload"),
    "pay-run": ("A month's `pay-run`, beside reloading", "reload"),
}
DATABASES = {"sqlite": "SQLite", "postgresql": "PostgreSQL"}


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

    def __init__(self, folder: Path, options: argparse.Namespace) -> None:
        self.folder, self.policies, self.rounds = folder, options.policies, options.rounds
        self.books: list[str] = options.books
        self.commands: list[str] = [name for name in BESIDE if name in options.commands]
        self._files = (folder / f"{number}.db" for number in count())

    def new_file(self) -> str:
        return str(next(self._files))

    def beside_the_peer(self, databases: Mapping[str, Callable[[], str]]) -> None:
        """All books have as many events, so the peer runs once a round, for all of them."""
        times: defaultdict[tuple[str, ...], list[float]] = defaultdict(list)
        for _ in range(self.rounds):
            peer = commands.peer_steps(Path(self.new_file()), self.policies)
            for name in ("save", "reload"):
                times[name,].append(peer(name).seconds)
            for (title, new_location), book in product(databases.items(), self.books):
                ours = commands.steps(new_location(), self.folder, self.policies, book)
                times[title, book, "import"].append(ours("import").seconds)
                for name in self.commands:
                    if name != "import":
                        times[title, book, name].append(ours(name).seconds)
        for title in databases:
            rows = []
            for name in self.commands:
                work, theirs = BESIDE[name][0], median(times[BESIDE[name][1],])
                own = [median(times[title, book, name]) for book in self.books]
                cells = (f"{shown(seconds)} ({theirs / seconds:.2f})" for seconds in own)
                rows.append((work, shown(theirs), *cells, f"{theirs / max(own):.2f}"))
            table((title, "eventsourcing", *self.books, "times as fast, at worst"), rows)

    def single_calls(self, databases: Mapping[str, Callable[[], str]]) -> None:
        """On the mixed book."""
        peer_file = Path(self.new_file())
        commands.peer_steps(peer_file, self.policies)("save")
        for title, new_location in databases.items():
            location = new_location()
            commands.steps(location, self.folder, self.policies)("import")
            one = single.beside_the_peer(location, peer_file, self.policies)
            table(
                (title, "ours", "eventsourcing", "times as fast"),
                [
                    compared("Recording one event, beside one save", one.record, one.peer_save),
                    compared("Valuing one policy, beside one get", one.value, one.peer_get),
                ],
            )
            counts = (1, 2, 4, 8)
            rates = (f"{writers.events_a_second(location, self.policies, n):,.0f}" for n in counts)
            table(("writers", *map(str, counts)), [(f"events a second, {title}", *rates)])

    def monthly_runs(self, databases: Mapping[str, Callable[[], str]]) -> None:
        table(
            ("A monthly pay-run of 500 policies", "an early one", "the 120th", "ratio"),
            [
                (
                    f"{title}, {news} with a new event",
                    shown(early),
                    shown(late),
                    f"{late / early:.2f}",
                )
                for title, new in databases.items()
                for news in (0, 10)
                for early, late in [commands.early_and_late_pay_run(new(), new(), news)]
            ],
        )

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


ON_EACH_DATABASE = {
    "peer": Bench.beside_the_peer,
    "single": Bench.single_calls,
    "months": Bench.monthly_runs,
}


def main() -> None:
    usual = [*ON_EACH_DATABASE, "arrays", "deposits", "rows", "pages"]
    parser = argparse.ArgumentParser(prog="make bench ARGS=", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(usual)} (the default) and scale")
    parser.add_argument("--policies", type=int, default=100_000, help="at least 1000")
    parser.add_argument("--rounds", type=int, default=1, help="of the part peer")
    for name, known in (("books", BOOKS), ("commands", BESIDE), ("databases", DATABASES)):
        parser.add_argument(f"--{name}", nargs="+", choices=list(known), default=list(known))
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
    parts = options.parts or usual
    with tempfile.TemporaryDirectory() as folder, ExitStack() as servers:
        bench = Bench(Path(folder), options)
        databases = {DATABASES[name]: bench.new_file for name in options.databases}
        if "postgresql" in options.databases and not ON_EACH_DATABASE.keys().isdisjoint(parts):
            server = import_module("tests.support.postgresql").running_server(durable=True)
            databases["PostgreSQL"] = servers.enter_context(server).new_database
        for part in parts:
            if part in ON_EACH_DATABASE:
                ON_EACH_DATABASE[part](bench, databases)
            else:
                getattr(bench, part)()


if __name__ == "__main__":
    main()

"""How the back office's pages slow down as the book grows.

A policy's page keeps nothing between requests. The book's page also shows the whole book's
totals and reserve, which are kept in memory; so it is timed in each state that it can be in.
"""

from __future__ import annotations

import secrets
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

from starlette.testclient import TestClient

from benchmarks.book import build_ledger, policy_name, write_events
from benchmarks.measure import median_seconds
from ledger import Ledger
from ledger.web.app import create_app
from ledger.web.visit import SESSION_COOKIE


class Timing(NamedTuple):
    small_seconds: float
    large_seconds: float


class Site(NamedTuple):
    ledger: Ledger
    client: TestClient

    def seconds_for(self, address: str) -> float:
        start = time.perf_counter()
        self.client.get(address, follow_redirects=False).raise_for_status()
        return time.perf_counter() - start

    def seconds_after_an_event(self, address: str, number: int) -> float:
        self.ledger.correct(policy_name(number), 1, {"note": "Checked"}, reason="Benchmark")
        return self.seconds_for(address)


def page_timings(small: int = 1_000, large: int = 100_000, rounds: int = 30) -> dict[str, Timing]:
    """Requests pass through the whole application, session and template included, but no socket."""
    with ExitStack() as stack:
        sites = [stack.enter_context(_site(policies)) for policies in (small, large)]

        def timed(address: Callable[[int], str], rounds: int) -> Timing:
            def call(site: Site, number: int) -> float:
                return site.seconds_for(address(number))

            return Timing(*median_seconds([partial(call, site) for site in sites], rounds))

        def after_events(address: str, first: int) -> Timing:
            numbers = range(first, first + rounds)
            turns = [[site.seconds_after_an_event(address, n) for site in sites] for n in numbers]
            return Timing(*map(statistics.median, zip(*turns, strict=True)))

        day = time.strftime("%Y-%m-")
        return {
            "A policy": timed(lambda n: f"/policies/{policy_name(n * 31 % small)}", rounds),
            "The book, with nothing in memory": timed(lambda _: "/book", 1),
            "The book": timed(lambda _: "/book", rounds),
            "The book after a new event": after_events("/book", 0),
            "The book on a new date": timed(lambda n: f"/book?at={day}{n + 1:02}", 5),
            "The first page, once a day": timed(lambda _: "/", 1),
            "The first page after a new event": after_events("/", rounds),
            "The first search": timed(lambda _: "/search?q=holder+77", 1),
            "A search": timed(lambda n: f"/search?q=holder+{n}", 5),
        }


@contextmanager
def _site(policies: int) -> Iterator[Site]:
    with tempfile.TemporaryDirectory() as folder:
        events, location = Path(folder) / "events.csv", Path(folder) / "ledger.db"
        write_events(events, policies)
        build_ledger(location, events, processes=2)
        with Ledger(location) as ledger:
            password = secrets.token_hex()
            ledger.accounts.add("clerk", "clerk", password)
            cookies = {SESSION_COOKIE: ledger.accounts.sign_in("clerk", password)}
            with TestClient(create_app(ledger), "http://localhost", cookies=cookies) as client:
                yield Site(ledger, client)

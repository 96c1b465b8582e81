"""How many single events a second several processes record together, behind the one lock."""

from __future__ import annotations

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor

from benchmarks.single import further_deposits
from engine.events import Deposit
from ledger import Ledger

_EVENTS = 1600


def _record(location: str, deposits: list[Deposit], start: float) -> float:
    with Ledger(location) as ledger:
        ledger.record(deposits[0], dry_run=True)
        time.sleep(max(start - time.time(), 0))
        for deposit in deposits:
            ledger.record(deposit)
    return time.time()


def events_a_second(location: str, policies: int, writers: int) -> float:
    with Ledger(location) as ledger:
        deposits = further_deposits(ledger, policies, min(_EVENTS, policies // 3))
    shares = [deposits[number::writers] for number in range(writers)]
    start = time.time() + 2 + writers / 2  # by when every process is up
    with ProcessPoolExecutor(writers, multiprocessing.get_context("spawn")) as pool:
        ends = list(pool.map(_record, [location] * writers, shares, [start] * writers))
    return len(deposits) / (max(ends) - start)

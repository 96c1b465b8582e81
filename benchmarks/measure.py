"""Time and memory of whole processes, and the typical time of single calls."""

from __future__ import annotations

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import psutil


class Run(NamedTuple):
    seconds: float
    megabytes: float  # the peak of the process and its workers together


def run(*arguments: object) -> Run:
    """Run Python with the arguments, from start-up to exit."""
    command = [sys.executable, *map(str, arguments)]
    with tempfile.TemporaryFile() as errors:
        start, peak = time.perf_counter(), 0
        process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=errors)
        sampled = start
        while process.poll() is None:
            time.sleep(0.005)
            if time.perf_counter() - sampled > 0.2:
                with suppress(psutil.Error):
                    family = [process, *process.children(recursive=True)]
                    peak = max(peak, sum(member.memory_info().rss for member in family))
                sampled = time.perf_counter()
        seconds = time.perf_counter() - start
        if process.returncode:
            errors.seek(0)
            raise RuntimeError(f"{' '.join(command)} failed:\n{errors.read().decode()[-2000:]}")
    return Run(seconds, peak / 1e6)


def policy_ledger(location: object, *arguments: object) -> Run:
    return run("-m", "ledger", "--db", location, *arguments)


def median_seconds(calls: Sequence[Callable[[int], object]], rounds: int) -> list[float]:
    """Each call's median time. They take turns, so that all meet the same machine."""
    times: list[list[float]] = [[] for _ in calls]
    for number in range(rounds):
        for call, own in zip(calls, times, strict=True):
            start = time.perf_counter()
            call(number)
            own.append(time.perf_counter() - start)
    return [statistics.median(own) for own in times]

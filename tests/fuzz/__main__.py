"""`make fuzz`: atheris on each reader. What it finds goes to `finds/`, and so becomes a test."""

import argparse
import hashlib
import io
import os
import random
import re
import subprocess
import sys
import tempfile
import traceback
from contextlib import redirect_stderr
from pathlib import Path

import atheris

with redirect_stderr(io.StringIO()), atheris.instrument_imports(include=["engine", "ledger"]):
    from ledger import Refusal

    # These would be imported late, and so go unobserved.
    from ledger.files.events import rows  # noqa: F401
    from ledger.files.reading import json_lines  # noqa: F401
    from ledger.files.reading.workbooks import (  # noqa: F401
        ods,
        opening,
        xlsx,
    )
    from ledger.files.tables import file  # noqa: F401
    from tests.fuzz.readers import READERS

FINDS = Path(__file__).absolute().parent / "finds"
WORD = re.compile(rb"[0-9][0-9.]*|[A-Za-z_]+")
AWKWARD = [
    word.encode()
    for word in (
        *("0", "-1", "1", "0.0", "1e999", "-1e999", "1e-999", "1E99999999999999999999"),
        *("nan", "inf", "NaN", "sNaN", "Infinity", "1e308", "5e-324", "0.9999999999999999"),
        *("4294967296", "99999999999", "²", "٣", "１", "½", "ß", "İ", "%", "‰"),
        *("true", "null", "[]", "[[1]]", "{}", "{a=1}", '""', "\\ud800", "\\u0000"),
        *("2001-04-15", "0000-00-00", "00:00:00"),
        *("", " ", "\0", "9" * 400, "9" * 5000, "[" * 1500),
    )
]


def mutate(data, most_bytes, seed):
    """Random bytes mostly break the syntax, so two turns in three swap a whole word instead."""
    rng, words = random.Random(seed), list(WORD.finditer(data))
    if not words or not seed % 3:
        return atheris.Mutate(data, most_bytes)
    old = rng.choice(words)
    new = rng.choice(AWKWARD) if rng.random() < 0.8 else rng.choice(words)[0]
    return (data[: old.start()] + new + data[old.end() :])[:most_bytes]


def fuzz(name, seconds):
    read, seeds = READERS[name]
    seen = set()

    def attempt(data):
        try:
            read(data)
        except Refusal as refusal:
            str(refusal)
        except Exception as error:
            place = type(error), *traceback.extract_tb(error.__traceback__)[-1][:2]
            if place not in seen:
                seen.add(place)
                (FINDS / f"{name}.{hashlib.sha256(data).hexdigest()[:8]}").write_bytes(data)

    Path("corpus").mkdir()
    for number, seed in enumerate(seeds()):
        Path(f"corpus/{number}").write_bytes(seed.encode() if isinstance(seed, str) else seed)
    limits = [f"-max_total_time={seconds}", "-timeout=20", f"-artifact_prefix={FINDS}/{name}."]
    atheris.Setup(
        [name, "corpus", "-seed=1", "-max_len=12000", *limits], attempt, custom_mutator=mutate
    )
    atheris.Fuzz()


def main():
    parser = argparse.ArgumentParser(prog="make fuzz ARGS=", description=__doc__)
    parser.add_argument("readers", nargs="*", help=f"of {', '.join(READERS)}; by default all")
    parser.add_argument("--seconds", type=int, default=120, help="for each reader")
    parser.add_argument("--within", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.within:
        os.chdir(options.within)
        return fuzz(*options.readers, options.seconds)
    before = set(FINDS.iterdir())
    for name in options.readers or READERS:
        # The fuzzer ends its process, so each reader gets one of its own.
        with tempfile.TemporaryDirectory() as folder:
            command = ["-m", "tests.fuzz", name, f"--seconds={options.seconds}", "--within", folder]
            done = subprocess.run([sys.executable, *command], capture_output=True)
        print(f"{name}: {done.stderr.decode(errors='replace').splitlines()[-1]}", flush=True)
    found = sorted(path.name for path in set(FINDS.iterdir()) - before)
    print("New finds:", ", ".join(found) or "none")
    return bool(found)


if __name__ == "__main__":
    sys.exit(main())

"""The short form of `make soak`."""

import random
from itertools import product

import pytest

from tests.faults.crowd import crowd
from tests.faults.kills import COMMANDS, target
from tests.faults.walk import walk


def test_random_use_agrees_with_the_model(location):
    counts = walk(location, seed=1000, steps=250)
    rare = ["batches", "reversals", "corrections", "closes", "pay-runs", "refused: overdraft"]
    assert [what for what in rare if not counts[what]] == []


@pytest.mark.parametrize("database_kind", ["sqlite", "postgresql", "pgbouncer"])
def test_eight_writers_and_two_readers_at_once(site, tmp_path):
    with site.scratch() as location:
        counts = crowd(location, tmp_path, seed=1, rounds=6)
    assert counts["overdrafts refused"] >= 24


@pytest.mark.parametrize(
    ("database_kind", "name"),
    [*product(["sqlite", "postgresql"], COMMANDS), *product(["pgbouncer"], ["record", "create"])],
)
def test_a_kill_inside_the_transaction_leaves_all_or_nothing(site, name):
    rng = random.Random(name)
    with target(site, name) as victim:
        # On a busy machine a kill can come late. Each miss is checked too, and aims earlier.
        tries = (victim.kill(rng, aimed=True, reach=0.7**turn) for turn in range(1, 40))
        assert "inside the transaction" in tries

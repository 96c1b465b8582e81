"""Listing the policies takes no longer for their having many events."""

import pytest

from ledger.store import activity
from ledger.store.reader import NO_LIMIT, POLICIES


@pytest.mark.parametrize("database_kind", ["sqlite"])
@pytest.mark.parametrize(
    "ask",
    [
        lambda reader: reader.ranges(2000),
        lambda reader: reader.known(POLICIES, NO_LIMIT),
        lambda reader: activity.first_positions(reader, POLICIES),
    ],
    ids=["ranges", "known", "first positions"],
)
def test_sqlite_goes_by_the_index_of_policies(pensioner, ask):
    with pensioner._book.database.reading() as reader:
        queries = []
        reader.raw.set_trace_callback(queries.append)
        assert ask(reader)
        reader.raw.set_trace_callback(None)
        (query,) = queries
        ((*_, plan),) = reader.raw.execute(f"EXPLAIN QUERY PLAN {query}").fetchall()
    assert plan.startswith("SEARCH") and "INDEX policies " in plan

"""The papers' worked examples as one event file.

The expected values and payments were computed from the rules by a separate program.
"""

import csv
from collections import Counter
from decimal import Decimal

from tests.support.stories import DATA


def read(name):
    with (DATA / name).open(newline="") as file:
        return list(csv.DictReader(file))


def by_day(rows):
    sums = Counter()
    for row in rows:
        sums[row["policy"], row["date"], row["kind"]] += Decimal(row["amount"])
    return sums


def test_the_examples_give_their_values_and_payments_to_the_cent(command):
    assert command("import", DATA / "events.csv").code == 0

    expected = read("values.csv")
    valued = [
        {"date": day, **row}
        for day in sorted({row["date"] for row in expected})
        for row in command("value", "--at", day, "--format", "csv").rows
    ]
    columns = list(expected[0])
    assert sorted([row[c] for c in columns] for row in valued) == sorted(
        list(row.values()) for row in expected
    )

    paid = command("payments", "--from", "1900-01-01", "--to", "1946-12-31", "--format", "csv")
    assert by_day(paid.rows) == by_day(read("payments.csv"))
    assert command("verify").code == 0

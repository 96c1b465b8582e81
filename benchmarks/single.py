"""One event recorded, and one policy valued, beside the peer's single save and get."""

from __future__ import annotations

import random
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

from benchmarks import peer
from benchmarks.book import open_annuities, policy_name
from benchmarks.measure import median_seconds
from engine.events import Deposit, Open
from ledger import Ledger

_DAY = date(2020, 12, 31)
_WHY = "These books have been closed"


class Seconds(NamedTuple):
    record: float
    peer_save: float
    value: float
    peer_get: float


def beside_the_peer(location: str, peer_file: Path, policies: int, rounds: int = 300) -> Seconds:
    """The peer's aggregate is loaded before the clock starts; ours is replayed within it."""
    rng, app = random.Random(2), peer.application(str(peer_file))
    numbers = [rng.randrange(policies) for _ in range(rounds)]
    loaded: list[peer.Policy] = [
        app.repository.get(peer.Policy.create_id(number))
        for number in rng.sample(range(policies), rounds)
    ]

    def save(turn: int) -> None:
        loaded[turn].change("2001-04-15", 100)
        app.save(loaded[turn])

    with Ledger(location) as ledger:
        reads = median_seconds(
            [
                lambda turn: ledger.value(policy_name(numbers[turn]), at=_DAY)[0],
                lambda turn: app.repository.get(peer.Policy.create_id(numbers[turn])),
            ],
            rounds,
        )
        deposits = further_deposits(ledger, policies, rounds)
        writes = median_seconds([lambda turn: ledger.record(deposits[turn]), save], rounds)
    return Seconds(*writes, *reads)


def further_deposits(ledger: Ledger, policies: int, count: int) -> list[Deposit]:
    """An eleventh event, on the day of the tenth, for open-term annuities all over the book."""
    names = random.Random(3).sample(open_annuities(policies), count)
    return [
        Deposit.from_fields({"policy": name, "date": last.date, "amount": 100, "refund": True})
        for name in names
        for last in [ledger.history(name)[-1]]
    ]


def recording_in_two_sizes(
    small: tuple[str, int], large: tuple[str, int], rounds: int = 300
) -> list[float]:
    """Each ledger is given as its location and its number of policies."""
    with Ledger(small[0]) as first, Ledger(large[0]) as second:
        some, others = (
            further_deposits(first, small[1], rounds),
            further_deposits(second, large[1], rounds),
        )
        return median_seconds(
            [
                lambda turn: first.record(some[turn], restate=True, reason=_WHY),
                lambda turn: second.record(others[turn], restate=True, reason=_WHY),
            ],
            rounds,
        )


def with_many_deposits(location: str, count: int = 2000) -> list[float]:
    """Seconds to record a further deposit, to value, and to verify; each was its own batch."""
    start = date(1990, 1, 1)
    with Ledger(location) as ledger:

        def deposit(number: int) -> None:
            fields = {"date": start + timedelta(7 * number), "amount": 100, "refund": True}
            ledger.record(Deposit.from_fields({"policy": "many", **fields}))

        tariff, born = "open-annuity-1911", date(1970, 1, 1)
        ledger.record(Open(policy="many", date=start, tariff=tariff, birth_date=born, sex="f"))
        for number in range(count):
            deposit(number)
        calls = [
            lambda turn: deposit(count + turn),
            lambda _: ledger.value("many", at="2030-01-01"),
        ]
        return [*median_seconds(calls, 20), *median_seconds([lambda _: ledger.verify()], 1)]

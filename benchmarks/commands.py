"""The commands that work on the whole book, each as a whole process."""

from __future__ import annotations

from collections.abc import Callable
from datetime import date
from functools import partial
from pathlib import Path

from benchmarks.book import BOOKS, write_events, write_news, write_tariffs
from benchmarks.measure import Run, median_seconds, policy_ledger, run
from engine.events import Bonus, Cover, Open
from ledger import Ledger

_CSV = ("--format", "csv")
_OFFICE = {
    "name": "Bench",
    "town": "Bern",
    "country": "CH",
    "bank": {"CHF": "CH9300762011623852957"},
}
# In this order: `verify` is measured before there is a pay-run or a close to recompute.
COMMANDS = (
    *("value", "verify", "verify-since", "rebuild", "payments", "movement", "export"),
    *("pay-run", "close"),
)
# The shares of the policies that get an event in a day, and in a month.
_A_DAY, _A_MONTH = 0.002, 0.02

Step = Callable[[str], Run]


def steps(location: str, folder: Path, policies: int, book: str = "mixed") -> Step:
    """Runs `import`, which must come first, or one of `COMMANDS` on a new ledger."""
    events = folder / f"{book}-{policies}.csv"
    if not events.exists():
        write_events(events, policies, book=book)
    with Ledger(location) as ledger:
        write_tariffs(ledger, book)
    command, (_, _, year, paid_year) = partial(policy_ledger, location), BOOKS[book]
    end, period = f"{year}-12-31", ("--from", f"{year - 1}-12-31", "--to", f"{year}-12-31")

    def record_news(day: date, share: float) -> None:
        write_news(folder / "news.csv", policies, book, day, share)
        command("import", folder / "news.csv")

    def verify_since() -> Run:
        with Ledger(location) as ledger:
            seal = ledger.seal()
        record_news(date(paid_year, 1, 4), _A_DAY)
        return command("verify", "--since", seal)

    def pay_run() -> Run:
        """January's, with an office set, after a run that settled all before it."""
        with Ledger(location) as ledger:
            ledger.people.set_office(_OFFICE)
        command("pay-run", "--to", f"{paid_year - 1}-12-31", "--settled", *_CSV)
        record_news(date(paid_year, 1, 15), _A_MONTH)
        return command("pay-run", "--to", f"{paid_year}-01-31", *_CSV)

    special: dict[str, Callable[[], Run]] = {
        "import": partial(command, "import", events),
        "value": partial(command, "value", "--at", end, *_CSV),
        "verify-since": verify_since,
        "payments": partial(command, "payments", *period, *_CSV),
        "movement": partial(command, "movement", *period, *_CSV),
        "pay-run": pay_run,
        "close": partial(command, "close", f"{min(year, date.today().year - 1)}-12-31"),
    }
    return lambda name: special.get(name, partial(command, name))()


def peer_steps(file: Path, policies: int) -> Step:
    """Runs `save`, which must come first, or `reload`."""
    return lambda name: run("-m", "benchmarks.peer", name, file, policies)


def early_and_late_pay_run(young: str, old: str, news: int, policies: int = 500) -> list[float]:
    """The medians of monthly runs 3 to 11, and 116 to 124. The two ledgers take turns.

    Between two runs the items are settled, and `news` policies get a bonus.
    """

    def day(month: int) -> date:
        return date(2010 + month // 12, month % 12 + 1, 28)

    def pay(ledger: Ledger, month: int) -> None:
        assert len(ledger.pay_run(day(month))) >= policies

    def go_on(ledger: Ledger, month: int) -> None:
        ledger.money.settle(end=day(month), reason="Paid")
        bonus = {"date": day(month + 1), "rate": "0.01"}
        names = (f"P{(month * news + number) % policies}" for number in range(news))
        ledger.record_all(Bonus.from_fields({"policy": name} | bonus) for name in names)

    with Ledger(young) as first, Ledger(old) as second:
        for ledger, months in ((first, 2), (second, 115)):
            write_tariffs(ledger, "today")
            ledger.people.set_office(_OFFICE)
            ledger.record_all(event for n in range(policies) for event in _annuitant(f"P{n}"))
            for month in range(months):
                pay(ledger, month)
                go_on(ledger, month)
        calls = [
            lambda turn: pay(first, 2 + turn),
            lambda turn: pay(second, 115 + turn),
            lambda turn: go_on(first, 2 + turn),
            lambda turn: go_on(second, 115 + turn),
        ]
        return median_seconds(calls, 9)[:2]


def _annuitant(name: str) -> tuple[Open, Cover]:
    start, born = date(2010, 1, 1), date(1945, 1, 1)
    return (
        Open(policy=name, date=start, tariff="immediate-annuity", birth_date=born, sex="f"),
        Cover.from_fields({"policy": name, "date": start, "amount": 12_000, "frequency": 12}),
    )

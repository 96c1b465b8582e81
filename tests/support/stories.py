"""Events written as text, so that a test reads like the case that it states."""

import shlex
import tempfile
from decimal import Decimal
from functools import cache
from pathlib import Path

from engine.events import make_event
from ledger import Ledger

DATA = Path(__file__).parent.parent / "data"
_open_stories = []


def events(text, policy="P"):
    """One event a line: `1911-04-15 deposit amount=6000 refund=yes`."""
    found = []
    for line in text.strip().splitlines():
        day, kind, *pairs = shlex.split(line)
        fields = dict(pair.split("=", 1) for pair in pairs)
        found.append(make_event(kind, {"policy": policy, "date": day, **fields}))
    return found


def event(line, policy="P"):
    return events(line, policy)[0]


@cache
def _empty_ledger():
    """Copying one is much quicker than running the migrations for each story."""
    with tempfile.TemporaryDirectory() as folder:
        with Ledger(Path(folder) / "empty.db") as ledger:
            ledger.upgrade()
        return ledger.path.read_bytes()


class Story:
    """One policy in a ledger of its own."""

    def __init__(self):
        self._folder = tempfile.TemporaryDirectory()
        path = Path(self._folder.name) / "story.db"
        path.write_bytes(_empty_ledger())
        self.ledger = Ledger(path)
        _open_stories.append(self)

    def then(self, text):
        self.ledger.record_all(events(text))
        return self

    def at(self, day):
        return self.ledger.value("P", at=day)[0]

    def payments(self, start, end, kind=None):
        rows = self.ledger.payments("P", start=start, end=end)
        return [row for row in rows if kind in (None, row.kind)]

    def paid(self, day, kind="pension"):
        return sum((row.amount for row in self.payments(day, day, kind)), Decimal("0.00"))

    def close(self):
        self.ledger.disconnect()
        self._folder.cleanup()


def story(text, born="1881-01-20", tariff="open-annuity-1911", sex="m", **opening):
    """Open policy P on the first event's date and record the events.

    `tariff` is a bundled name, a `Tariff`, or the path of a tariff file.
    """
    told = Story()
    if not isinstance(tariff, str):
        tariff = told.ledger.add_tariff(tariff).name
    later = events(text)
    fields = {"date": min((e.date for e in later), default=None), **opening}
    fields |= {"policy": "P", "tariff": tariff, "birth_date": born, "sex": sex}
    told.ledger.record_all([make_event("open", fields), *later])
    return told


def close_stories():
    while _open_stories:
        _open_stories.pop().close()

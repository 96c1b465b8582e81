"""The package mock-bank, an outside program that takes orders and answers as a bank does."""

import http.client
import json
import re
import subprocess
import sys
from contextlib import closing, contextmanager
from decimal import Decimal

import pytest

from tests.support.bank import ACCOUNT

_LOOPBACK = "127.0.0.1"
_READ = ("pain.002", "camt.053", "camt.054")


class MockBank:
    """Its clock stands almost still until `advance` moves it. It knows no holidays."""

    def __init__(self, port):
        self._port, self._ids = port, {}

    def open_account(self, iban=ACCOUNT, currency="CHF", balance="1000000.00", **settings):
        self._ids[iban] = own = f"OWN{len(self._ids)}"
        cents = int(Decimal(balance) * 100)
        account = {"id": own, "name": own, "iban": iban, "currency": currency, "balance": cents}
        self._ask("POST", "/_mock/accounts", account | settings)

    def reject_payments_to(self, iban, currency="CHF"):
        self.open_account(iban, currency, "0", behaviour="closed-account")

    def return_later(self, end_to_end_id, *, days=3, reason="AC04", account=ACCOUNT):
        """Call it before the order is sent."""
        parameters = {"end_to_end_id": end_to_end_id, "days": days, "reason": reason}
        change = {"behaviour": "return-later", "parameters": parameters}
        self._ask("PATCH", f"/_mock/accounts/{self._ids[account]}", change)

    def send(self, order):
        """The bank's summary of the bytes of a pain.001, which it may have rejected."""
        return self._ask("POST", "/payments", order, also=422)

    def receive(self, amount, name, iban, *, account=ACCOUNT, **fields):
        """Money comes in. Fields: reference, note, end_to_end_id, value_date."""
        credit = {"account": self._ids[account], "amount": int(Decimal(amount) * 100)}
        self._ask(
            "POST", "/_mock/credits", credit | {"debtor": {"name": name, "iban": iban}} | fields
        )

    def advance(self, to):
        """A day's statement comes once the day is over."""
        self._ask("POST", f"/_mock/advance?to={to}")

    def collect(self, *accounts):
        """The new pain.002, camt.053 and camt.054 files as bytes, oldest first."""
        own = [self._ids[account] for account in accounts or [ACCOUNT]]
        return [
            message["body"].encode()
            for message in self._ask("GET", "/_mock/mailbox")
            if message["type"].startswith(_READ) and message["account"] in own
        ]

    def _ask(self, method, path, body=None, also=None):
        is_json = isinstance(body, dict)
        headers = {"Content-Type": "application/json" if is_json else "application/xml"}
        with closing(http.client.HTTPConnection(_LOOPBACK, self._port, timeout=120)) as connection:
            connection.request(method, path, json.dumps(body) if is_json else body, headers)
            response = connection.getresponse()
            content = response.read()
        assert response.status < 300 or response.status == also, content
        return json.loads(content)


@contextmanager
def running_bank(today, log):
    """On a free port of the loopback address, with its data in memory."""
    options = ["--host", _LOOPBACK, "--port", "0", "--db", ":memory:", "--clock", f"{today}T09:00"]
    command = [sys.executable, "-m", "mockbank", *options]
    with log.open("w") as out, subprocess.Popen(command, stdout=out, stderr=out) as process:
        try:
            yield MockBank(_port_of(process, log))
        finally:
            process.terminate()


def _port_of(process, log):
    for _ in range(1200):
        if found := re.search(r"listening on http://[\d.]+:(\d+)/", log.read_text()):
            return int(found[1])
        try:
            process.wait(0.05)
        except subprocess.TimeoutExpired:
            continue
        break
    raise AssertionError(f"mock-bank did not start: {log.read_text()}")


@pytest.fixture
def mock_bank(tmp_path):
    """On 2026-01-20, with a million francs in `ACCOUNT`."""
    with running_bank("2026-01-20", tmp_path / "mock-bank.log") as bank:
        bank.open_account()
        yield bank

"""The fund of docs/a-year.md in September, as fixtures that take the place of the usual office."""

import shutil
from pathlib import Path

import pytest

from engine.events import Death
from ledger import Ledger, ReadOptions
from ledger.access.users import ROLES
from tests.support.paying import set_clock
from tests.web.office import PASSWORD, Office

YEAR = Path(__file__).parents[2] / "examples" / "year"
NEW_ACCOUNT = "CH1000762000000000004"


def live_until_september(ledger, monkeypatch):
    """On 20 September, the estate's 3,500 are in suspense against a claim of 4,000."""
    set_clock(monkeypatch, "2026-01-05")
    ledger.people.set_office(YEAR / "office.toml")
    for name in ("fund", "joint"):
        ledger.add_tariff(YEAR / f"{name}.toml")
    moving_in = ReadOptions(set={"event": "takeover", "date": "2025-12-31"})
    ledger.import_file(YEAR / "book.csv", moving_in)
    ledger.people.link("R-1", "partner", "anna")
    ledger.people.link("J-1", "partner", "beat")
    ledger.people.add("muster", {"name": "Muster AG"}, policy="M-1", role="payer")
    ledger.close("2025-12-31")
    for month in range(1, 10):
        set_clock(monkeypatch, f"2026-{month:02}-20")
        if month > 1:
            ledger.bank.import_file(YEAR / f"bank-{month - 1:02}.xml")
        if month == 2:
            ledger.bank.match("1-2", policy="M-1", reason="Her contribution")
        if month == 4:
            ledger.people.change("carl", {"iban": NEW_ACCOUNT})
        if month == 7:
            ledger.record(Death(policy="R-1", date="2026-05-10"))
            ledger.record(Death(policy="J-1", date="2026-05-10", person="partner"))
        if month < 9:
            ledger.pay_run(f"2026-{month:02}-25")
            ledger.money.order(f"2026-{month:02}-25")


@pytest.fixture(scope="module")
def _september(tmp_path_factory):
    path = tmp_path_factory.mktemp("money") / "ledger.db"
    with Ledger(path, user="importer") as ledger:
        sessions, tokens = {}, {}
        with pytest.MonkeyPatch.context() as monkeypatch:
            live_until_september(ledger, monkeypatch)
        for role in ROLES:
            ledger.accounts.add(role, role, PASSWORD)
            sessions[role] = ledger.accounts.sign_in(role, PASSWORD)
            tokens[role] = ledger.accounts.add_token(role, "test")
    return path, sessions, tokens


@pytest.fixture
def office(_september, tmp_path, monkeypatch):
    path, sessions, tokens = _september
    set_clock(monkeypatch, "2026-09-20")
    with Ledger(shutil.copy(path, tmp_path / "office.db"), user="colleague") as ledger:
        yield Office(ledger, sessions, tokens)

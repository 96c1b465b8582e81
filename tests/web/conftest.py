import shutil

import pytest

from ledger import Ledger
from ledger.access.users import ROLES
from tests.support.stories import events
from tests.web.office import PASSWORD, Office

OPENING = "1911-04-15 open tariff=open-annuity-1911 birth_date=1881-01-20 sex=m"


@pytest.fixture(scope="session")
def _prepared(tmp_path_factory):
    """Policy P is the 1911 paper's deposit with refund. Each user is named for their role."""
    with Ledger(tmp_path_factory.mktemp("office") / "ledger.db", user="importer") as ledger:
        ledger.record_all(
            events(f"""
                {OPENING} name='Müller, Hans'
                1911-04-15 deposit amount=6000 refund=yes
            """)
        )
        sessions, tokens = {}, {}
        for role in ROLES:
            ledger.accounts.add(role, role, PASSWORD)
            sessions[role] = ledger.accounts.sign_in(role, PASSWORD)
            tokens[role] = ledger.accounts.add_token(role, "test")
    return ledger.path, sessions, tokens


@pytest.fixture
def office(_prepared, tmp_path):
    path, sessions, tokens = _prepared
    with Ledger(shutil.copy(path, tmp_path / "office.db"), user="colleague") as ledger:
        yield Office(ledger, sessions, tokens)


@pytest.fixture
def clerk(office):
    return office.browser("clerk")


@pytest.fixture
def api(office):
    return office.program("clerk")

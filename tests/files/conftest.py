import functools
import shutil

import pytest

from ledger import Ledger
from tests.support.command import policy_ledger


@pytest.fixture(scope="session")
def empty_ledger(tmp_path_factory):
    path = tmp_path_factory.mktemp("empty") / "empty.db"
    with Ledger(path) as ledger:
        ledger.upgrade()
    return path


@pytest.fixture
def run(empty_ledger):
    """The command on an empty SQLite ledger.db. How a file is read is the same on any database."""
    shutil.copy(empty_ledger, "ledger.db")
    return functools.partial(policy_ledger, "--db", "ledger.db")

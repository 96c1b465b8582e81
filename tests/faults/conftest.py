import pytest

from tests.faults.books import fill
from tests.faults.sites import Site


@pytest.fixture
def site(request, database_kind, tmp_path):
    on_server = database_kind == "postgresql"
    return Site(tmp_path, request.getfixturevalue("postgresql_server") if on_server else None)


@pytest.fixture
def file(tmp_path):
    """A SQLite ledger of 200 policies, alone in its folder."""
    (tmp_path / "own").mkdir()
    return fill(str(tmp_path / "own" / "ledger.db"), tmp_path, 200)

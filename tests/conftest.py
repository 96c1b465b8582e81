import functools
import os
from contextlib import ExitStack

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from ledger import Ledger
from tests.support import postgresql
from tests.support.command import policy_ledger
from tests.support.stories import close_stories, events

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")
# Hypothesis also draws the literals of whichever of our modules are loaded, so that a test's
# examples would follow from the tests that ran before it. It has no setting for that.
providers.is_local_module_file = lambda _: False


@pytest.fixture(autouse=True)
def _apart(tmp_path, monkeypatch):
    """No test sees the developer's own ledger, or leaves a file in the checkout."""
    monkeypatch.delenv("POLICY_LEDGER_DB", raising=False)
    monkeypatch.setenv("POLICY_LEDGER_USER", "clerk")
    monkeypatch.chdir(tmp_path)
    yield
    close_stories()


@pytest.fixture(scope="session")
def postgresql_server():
    if postgresql.programs() is None:
        pytest.skip("PostgreSQL's server programs are not installed")
    with postgresql.running_server() as server:
        yield server


@pytest.fixture
def new_location(request, tmp_path):
    """Makes the address of an empty database: `new_location("sqlite")` or `("postgresql")`."""
    made = []
    with ExitStack() as stack:

        def make(kind):
            if kind == "sqlite":
                made.append(str(tmp_path / f"ledger-{len(made)}.db"))
            else:
                server = request.getfixturevalue("postgresql_server")
                made.append(server.new_database())
                stack.callback(server.drop, made[-1])
            return made[-1]

        yield make


@pytest.fixture(params=["sqlite", "postgresql"])
def database_kind(request):
    """A test that uses this, or any fixture below, runs once on each database."""
    if request.param == "postgresql":
        request.getfixturevalue("postgresql_server")
    return request.param


@pytest.fixture
def location(database_kind, new_location):
    return new_location(database_kind)


@pytest.fixture
def ledger(location):
    with Ledger(location, user="clerk") as opened:
        yield opened


@pytest.fixture
def command(location):
    """The command, on the same database as `ledger`."""
    return functools.partial(policy_ledger, "--db", location)


@pytest.fixture
def pensioner(ledger):
    """875.56 a year from 1937-04-15, of which 210 is the interest on a capital of 6000."""
    ledger.record_all(
        events("""
            1911-04-15 open tariff=open-annuity-1911 birth_date=1881-01-20 sex=m name=Quirinus
            1911-04-15 deposit amount=6000 refund=yes note="Inherited from Xaverine" reference=d1
            1936-06-01 declaration first_payment=1937-04-15
        """)
    )
    return ledger


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("NO_SKIPPED_TESTS"):
        report.outcome, report.longrepr = "failed", f"not allowed here: {report.longrepr[2]}"
    return report


# Whole topics that `make test` leaves to `make test-long`, as it does single tests marked `long`.
_LONG = (
    "tests/faults/",
    "tests/accounts/test_histories.py",
    "tests/approvals/test_doors.py",
    "tests/web/test_chromium.py",
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.startswith(_LONG):
            item.add_marker(pytest.mark.long)

"""The list of what was recorded is not lost to a second command or to a full disk."""

from pathlib import Path

import pytest

from tests.support.command import policy_ledger

RUN = Path("run.csv")


@pytest.fixture(autouse=True)
def _book(_apart):
    assert policy_ledger("demo", "ledger.db").code == 0


def pay_run(day, *options):
    return policy_ledger("pay-run", "--to", day, "--output", RUN, *options)


def runs():
    return len(policy_ledger("pay-run", "--list", "--format", "csv").rows)


def test_the_same_run_again_leaves_the_list_and_records_nothing():
    pay_run("1936-12-31")
    first = RUN.read_text()
    for again in (pay_run("1936-12-31"), pay_run("1936-06-30"), pay_run("1936-12-31", "--dry-run")):
        assert again.code == 1
        assert "--show 1" in again.err
    assert (RUN.read_text(), runs()) == (first, 1)
    assert len(first.splitlines()) == 27


def test_a_later_run_keeps_each_earlier_list_beside_its_own():
    lists = []
    for day in ("1936-12-31", "1937-12-31", "1938-12-31"):
        done = pay_run(day)
        lists.append(RUN.read_text())
    assert done.code == 0
    assert "kept as run.csv.2.bak" in done.err
    assert [Path(f"run.csv.{n}.bak").read_text() for n in (1, 2)] == lists[:2]
    assert len(set(lists)) == 3


def test_a_run_replaces_its_own_dry_run_without_a_copy():
    pay_run("1936-12-31", "--dry-run")
    assert pay_run("1936-12-31").code == 0
    assert not list(Path().glob("*.bak"))


def test_a_close_keeps_the_file_of_the_one_before():
    policy_ledger("close", "1936-12-31", "--output", RUN)
    first = RUN.read_text()
    policy_ledger("close", "1937-12-31", "--output", RUN)
    assert Path("run.csv.1.bak").read_text() == first != RUN.read_text()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize(
    ("recording", "again"),
    [
        ("pay-run --to 1936-12-31", "pay-run --show 1"),
        ("close 1936-12-31", "close 1936-12-31 --show"),
    ],
)
def test_a_failure_after_the_commit_is_no_refusal_and_leads_to_the_list(recording, again):
    failed = policy_ledger(*recording.split(), "--format", "csv", "--output", "/dev/full")
    assert failed.code == 1
    assert "Refused" not in failed.err
    assert "is recorded all the same" in failed.err
    assert again in failed.err
    assert policy_ledger(*again.split(), "--format", "csv").rows

"""What every command gets from the shared machinery."""

import subprocess
import sys
from itertools import count
from types import SimpleNamespace

import pytest

from ledger.cli.shared import connection
from tests.support.command import policy_ledger
from tests.support.stories import DATA


@pytest.mark.parametrize(
    ("setting", "seconds_a_step", "is_shown"), [("", 60, True), ("", 0, False), ("off", 60, False)]
)
def test_slow_work_shows_its_progress_unless_that_is_off(
    monkeypatch, setting, seconds_a_step, is_shown
):
    monkeypatch.setenv("POLICY_LEDGER_PROGRESS", setting)
    clock = SimpleNamespace(monotonic=count(0, seconds_a_step).__next__)
    monkeypatch.setattr(connection, "time", clock)
    outcome = policy_ledger("import", DATA / "events.csv")
    assert outcome.code == 0
    assert ("Recording: 100 %" in outcome.err) == is_shown
    assert "Recording" not in outcome.out


@pytest.mark.parametrize(
    ("line", "field"),
    [
        ("value --at {}", "at"),
        ("payments --from {} --to 1936-12-31", "from"),
        ("pay-run --dry-run --to {}", "to"),
        ("close {}", "date"),
    ],
)
def test_a_date_has_any_spelling_and_its_refusal_names_the_option(line, field):
    assert policy_ledger("import", DATA / "events.csv").code == 0
    assert f"field {field}: " in policy_ledger(*line.format("soon").split()).err
    outcome = policy_ledger(*line.format("31.12.1936").split())
    assert outcome.code == 0
    assert "1936-12-31" in outcome.out + outcome.err


def test_only_the_command_that_runs_is_built():
    script = (
        "import gc; from ledger.cli import run; from ledger.cli.shared.commands import Command;"
        "run(['tariff', 'list']);"
        "print([c.name for c in gc.get_objects() if type(c) is Command and 'built' in vars(c)])"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.splitlines()[-1] == "['list']"

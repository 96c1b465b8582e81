"""What the command prints, and where."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from ledger import Ledger
from ledger.cli.app import app
from tests.support.command import policy_ledger
from tests.support.stories import DATA, events

VALUE = ("value", "--at", "1936-12-31")


@pytest.fixture
def examples():
    assert policy_ledger("import", DATA / "events.csv").code == 0


def test_csv_has_the_contract_s_columns_and_no_total(examples):
    outcome = policy_ledger(*VALUE, "refund", "--format", "csv")
    assert outcome.out == (
        "policy,status,currency,pension,capital,capital_reserve,deckungskapital,"
        "accrued_pension,unearned_premium,total_reserve\n"
        "refund,in_payment,CHF,875.56,6000.00,6148.75,8492.93,471.44,0.00,15113.12\n"
    )
    assert outcome.err == ""


def test_json_gives_amounts_as_strings(examples):
    policy_ledger(
        "payments", "refund", "--from", "1937-04-15", "--to", "1937-04-15", "-o", "p.json"
    )
    assert json.loads(Path("p.json").read_text()) == [
        {
            "policy": "refund",
            "layer": "1911-04-15",
            "date": "1937-04-15",
            "kind": "pension",
            "direction": "out",
            "currency": "CHF",
            "amount": "875.56",
        }
    ]


@pytest.mark.parametrize(
    "arguments",
    [
        VALUE,
        ("payments", "--from", "1936-01-01", "--to", "1936-12-31"),
        ("history", "two-deposits"),
        ("explain", "two-deposits", "--at", "1946-04-15"),
        ("movement", "--from", "1935-12-31", "--to", "1936-12-31"),
        ("pay-run", "--to", "1936-12-31"),
        ("tariff", "list"),
        ("journal",),
    ],
    ids=lambda arguments: arguments[0],
)
def test_tables_fit_100_columns(examples, arguments):
    outcome = policy_ledger(*arguments)
    assert outcome.code == 0
    assert max(map(len, outcome.out.splitlines())) <= 100


def test_a_table_groups_digits_adds_up_and_never_cuts_a_figure():
    with Ledger("ledger.db") as ledger:
        for name in ("A" * 120, "B"):
            opening = "1911-04-15 open tariff=open-annuity-1911 birth_date=1881-01-20 sex=m"
            deposit = "1911-04-15 deposit amount=9999999999.99 refund=yes"
            ledger.record_all(events(f"{opening}\n{deposit}", name))
        total = ledger.value(at="1936-12-31").totals[0]
    printed = policy_ledger(*VALUE).out
    assert max(map(len, printed.splitlines())) <= 100
    assert "19,999,999,999.98" in printed
    assert all(f"{figure:,}" in printed for figure in total[3:] if figure)


def test_record_shows_its_effect_and_correct_takes_the_same_options(examples):
    options = ("--date", "1945-06-15", "--at", "1946-04-15")
    outcome = policy_ledger("record", "withdrawal", "refund", "--amount", "3000", *options)
    assert "Recorded event 4 of policy refund" in outcome.err
    assert ["pension", "875.56", "770.56", "-105.00"] in map(str.split, outcome.out.splitlines())
    outcome = policy_ledger(
        "correct", "refund", 4, "--amount", "all", "--reason", "Misread", *options
    )
    assert ["pension", "770.56", "665.56", "-105.00"] in map(str.split, outcome.out.splitlines())


def test_the_database_comes_from_the_option_then_the_environment(monkeypatch):
    monkeypatch.setenv("POLICY_LEDGER_DB", "from-environment.db")
    policy_ledger("upgrade")
    policy_ledger("--db", "sqlite:///from-option.db", "upgrade")
    assert sorted(path.name for path in Path().glob("*.db")) == [
        "from-environment.db",
        "from-option.db",
    ]


def test_the_demo_has_a_file_of_its_own_and_its_suggestions_run(examples):
    before = Path("ledger.db").read_bytes()
    for _ in range(2):
        outcome = policy_ledger("demo")
        assert "1,205.22" in outcome.out
    suggestions = [line.split()[1:] for line in outcome.err.splitlines() if line.startswith("  ")]
    assert [policy_ledger(*words).code for words in suggestions] == [0] * 4
    assert policy_ledger("demo", "ledger.db").code == 1
    assert Path("ledger.db").read_bytes() == before


def command_paths(command, path=()):
    yield path
    for name, inner in getattr(command, "commands", {}).items():
        yield from command_paths(inner, (*path, name))


def test_every_command_s_help_has_an_example():
    for path in command_paths(typer.main.get_command(app)):
        assert "Example: policy-ledger" in policy_ledger(*path, "--help").out, path


def test_help_imports_nothing_heavy():
    script = (
        "import sys; from ledger.cli import run; run(['--help']); run(['record', '--help']);"
        "print({'numpy', 'sqlalchemy', 'alembic'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.splitlines()[-1] == "set()"

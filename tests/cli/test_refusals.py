"""Bad input gets its own named refusal, with row and cause, and nothing is written."""

from pathlib import Path

import pytest

from tests.support.command import policy_ledger
from tests.support.database import contents

HEADER = "policy,date,event,tariff,birth_date,sex,amount,refund,first_payment,frequency,layer"
START = f"""{HEADER}
P,1911-04-15,open,open-annuity-1911,1881-01-20,m,,,,,
P,1911-04-15,deposit,,,,6000.00,yes,,,
P,1930-01-01,withdrawal,,,,5000.00,,,,
P,1950-01-01,death,,,,,,,,
"""
CASES = [
    ("unknown_policy", "Q,1920-01-01,death,,,,,,,,"),
    ("unknown_tariff", "Q,1920-01-01,open,open-annuity-1912,1881-01-20,m,,,,,"),
    ("unknown_event", "P,1920-01-01,lottery,,,,,,,,"),
    ("unknown_field", "P,1920-01-01,waiver,,,,1.00,,1921-01-01,,"),
    ("unknown_layer", "P,1920-01-01,waiver,,,,1.00,,,,other"),
    ("missing_field", "P,1920-01-01,withdrawal,,,,,,,,"),
    ("invalid_date", "P,1921-02-29,withdrawal,,,,1.00,,,,"),
    ("invalid_date", "P,1920-01-01,declaration,,,,,,1920-01-01,,"),
    ("invalid_date", "Q,1920-01-01,open,open-annuity-1911,1921-01-20,m,,,,,"),
    ("invalid_amount", "P,1920-01-01,deposit,,,,0,no,,,"),
    ("invalid_amount", "P,1920-01-01,deposit,,,,-5.00,no,,,"),
    ("invalid_amount", "P,1920-01-01,deposit,,,,NaN,no,,,"),
    ("invalid_amount", "P,1920-01-01,deposit,,,,inf,no,,,"),
    ("invalid_amount", "P,1920-01-01,deposit,,,,1.0001,no,,,"),
    ("limit_exceeded", "P,1920-01-01,deposit,,,,10000000000.01,no,,,"),
    ("invalid_value", "P,1920-01-01,deposit,,,,1.00,perhaps,,,"),
    ("invalid_value", "P,1920-01-01,declaration,,,,,,1921-01-01,3,"),
    ("layer_name_taken", "P,1920-01-01,deposit,,,,1.00,no,,,1911-04-15"),
    ("insufficient_capital", "P,1940-01-01,withdrawal,,,,1000.01,,,,"),
    ("already_open", "P,1920-01-01,open,open-annuity-1911,1881-01-20,m,,,,,"),
    ("before_opening", "P,1911-04-14,deposit,,,,1.00,no,,,"),
    ("after_death", "P,1950-01-02,deposit,,,,1.00,no,,,"),
    ("later_event_impossible", "P,1920-01-01,waiver,,,,1000.01,,,,"),
    ("event_does_not_fit", "P,1920-01-01,gradual_waiver,,,,,,,,"),
]


@pytest.fixture
def stored():
    Path("start.csv").write_text(START)
    assert policy_ledger("import", "start.csv").code == 0
    return contents("ledger.db")


@pytest.mark.parametrize(("name", "row"), CASES)
def test_in_a_file_and_as_options(stored, name, row):
    good = "R,1911-04-15,open,open-annuity-1911,1881-01-20,m,,,,,"
    Path("bad.csv").write_text(f"{HEADER}\n{good}\n{row}\n")
    cells = dict(zip(HEADER.split(","), row.split(","), strict=True))
    arguments = [cells.pop("event"), cells.pop("policy")]
    options = [f"--{field.replace('_', '-')}={cell}" for field, cell in cells.items() if cell]

    imported, recorded = (
        policy_ledger("import", "bad.csv"),
        policy_ledger("record", *arguments, *options),
    )
    for outcome in (imported, recorded):
        assert (outcome.code, outcome.out) == (1, "")
        assert f"[{name}]" in outcome.err
    assert " 3" in imported.err.split("policy")[0]
    assert f"policy {arguments[1]}" in imported.err
    assert contents("ledger.db") == stored


def test_an_unknown_option_lists_the_event_s_fields(stored):
    outcome = policy_ledger("record", "waiver", "P", "--date", "1920-01-01", "--amuont", "1")
    assert "did you mean amount?" in outcome.err
    assert "[unknown_field]" in outcome.err


@pytest.mark.parametrize("arguments", [["verify"], ["import", "start.csv"], ["upgrade"]])
def test_a_file_that_is_no_ledger_is_left_alone(stored, arguments):
    outcome = policy_ledger("--db", "start.csv", *arguments)
    assert "[not_a_ledger]" in outcome.err
    assert Path("start.csv").read_text() == START


def test_reading_says_that_there_is_no_ledger():
    assert "[no_ledger]" in policy_ledger("value", "--at", "2000-01-01").err
    assert list(Path().iterdir()) == []


def test_a_report_never_overwrites_the_ledger(stored):
    for arguments in (
        ["value", "--at", "1920-01-01"],
        ["export"],
        ["pay-run", "--to", "1920-01-01"],
    ):
        assert "[unwritable_file]" in policy_ledger(*arguments, "--output", "ledger.db").err
    assert contents("ledger.db") == stored


def test_a_pay_run_that_could_not_be_written_is_not_recorded(stored):
    assert policy_ledger("pay-run", "--to", "1920-01-01", "-o", "missing/run.csv").code == 1
    assert contents("ledger.db") == stored


def test_a_password_is_not_shown(postgresql_server):
    url = postgresql_server.url("missing").replace("ledger@", "ledger:sesame@")
    outcome = policy_ledger("--db", url, "verify")
    assert "[database_failure]" in outcome.err
    assert "sesame" not in outcome.err


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("record deposit P --date 2001-04-15 --amount 1 --amount 2", "more than once"),
        ("tariff list -o tariffs.xls", "no report is written as .xls"),
        ("value --at 2001-01-01 --known-at 31.03.2226", "2226-03-31T23:59:59.999999Z has not come"),
    ],
)
def test_options_that_cannot_mean_what_they_say(command, line, cause):
    command("upgrade")
    outcome = command(*line.split())
    assert outcome.code == 1
    assert cause in outcome.err

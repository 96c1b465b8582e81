"""No option is dropped in silence."""

from pathlib import Path

import pytest

from ledger.cli import run
from ledger.cli.app import root
from tests.support.command import policy_ledger


def walk(command, path=()):
    yield path, command
    for name, below in getattr(command, "commands", {}).items():
        yield from walk(below, (*path, name))


def test_every_option_of_every_command_takes_all_its_values_or_refuses():
    tried = 0
    for path, command in walk(root.built):
        for option in command.params:
            if option.param_type_name != "option" or option.multiple:
                continue
            if option.is_flag:
                given = [*option.opts[:1], *option.secondary_opts[:1]]
            else:
                given = [option.opts[0], "1", f"{max(option.opts, key=len)}=2"]
            if len(given) > 1:
                outcome = policy_ledger(*path, *given)
                assert outcome.code == 1, (path, given)
                assert "more than once" in outcome.err, (path, given)
                tried += 1
    assert tried > 150
    assert not list(Path().iterdir())


def test_the_same_value_twice_loses_nothing():
    line = "quote whole_life --table english-17 --age 30 --amount 1000 --interest 0.04"
    assert run([*line.split(), "--interest", "0.04"]) == 0
    assert policy_ledger(*line.split(), "--interest", "0.05").err == (
        "Refused: field interest: the option is given more than once; it takes one value"
        " [invalid_value]\n"
    )


@pytest.mark.parametrize(
    ("line", "field"),
    [
        ("close 1936-12-31 --list", "date"),
        ("close --list --show", "show"),
        ("close 1936-12-31 --names", "names"),
        ("pay-run --list --to 1936-12-31", "to"),
        ("pay-run --list --show 1", "show"),
        ("pay-run --show 1 --to 1936-12-31", "to"),
        ("pay-run --show 1 --dry-run", "dry_run"),
        ("export a.jsonl --output b.jsonl", "output"),
        ("backup a.db --output b.db", "output"),
        ("template a.csv --output b.csv", "output"),
        ("table commutation --tariff open-annuity-1911 --per-mille", "per_mille"),
        (
            "quote term --table x --interest 0 --age 30 --set age_shift=1 --set age-shift=2",
            "set",
        ),
    ],
)
def test_an_option_that_another_overrides_is_refused(line, field):
    outcome = policy_ledger(*line.split())
    assert outcome.code == 1
    assert f"field {field}: " in outcome.err
    assert "[invalid_value]" in outcome.err


@pytest.mark.parametrize("option", ["--year 2030", "--set final_payment=full"])
def test_a_quote_names_what_its_tariff_has_no_use_for(option):
    line = f"quote whole_life --table english-17 --age 30 --amount 1000 --interest 0.04 {option}"
    outcome = policy_ledger(*line.split())
    assert outcome.code == 0
    assert f"Note: {option.split()[0]} " in outcome.err
    assert "has no effect" in outcome.err

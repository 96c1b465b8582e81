"""`table` and `analyse` as they are typed."""

import shlex
import sys
from itertools import pairwise
from pathlib import Path

import pytest
from pytest import approx

from ledger import analyses
from tests.basis.support import csv_file, select_file, select_rate, tariff_file
from tests.support.command import policy_ledger


def run(line):
    return policy_ledger(*shlex.split(line))


def test_search_finds_the_swiss_tables_however_they_are_spelt():
    rows = run("table search grm95 --format csv").rows
    assert rows[0] == {"source": "soa:34060", "holds": "mortality", "name": "GRM_95"}


def test_show_gives_one_select_lifes_rates_and_rates_per_mille():
    rows = run(f"table show {select_file()} --selected-at 40 --format csv").rows
    assert [float(row["qx"]) for row in rows[:5]] == approx([select_rate(40, n) for n in range(5)])
    csv_file("q.csv", "age,qx", [(60, 12.5), (61, 700)])
    shown = run("table show q.csv --per-mille").out
    assert "0.012500" in shown and "nobody survives age 61" in shown


def test_commutation_numbers_agree_with_each_other_and_with_the_numbers_living():
    rows = analyses.commutation_numbers("english-17", 0.035)
    assert [round(row.lx) for row in rows[:3]] == [100000, 99324, 98650]
    for row, following in pairwise(rows):
        assert row.Dx == approx(row.lx / 1.035**row.age)
        assert row.Mx == approx(row.Nx / 1.035 - following.Nx)
        assert row.Rx == approx(row.Sx / 1.035 - following.Sx)


def test_an_analysis_takes_a_registered_tariff():
    run(f"tariff add {tariff_file()}")
    rows = run("table commutation --tariff t --age 65 --format csv").rows
    assert float(rows[0]["annuity_due"]) == approx(13.54979, abs=5e-6)


@pytest.mark.parametrize(
    ("line", "label"),
    [
        ("table show rentiers-francais", "mortality"),
        ("table commutation english-17 --interest 3.5%", "annuity due"),
        ("analyse riem --table english-17 --interest riem --age 30", "ωR"),
        ("analyse riem --table english-17 --interest 0 --age 30 --show premiums", "yearly term"),
        (
            "analyse riem --tariff open-annuity-1911 --age 30 --term 9 --show reserves",
            "with refund",
        ),
        ("analyse wait-or-buy --age 40 --interest 4.25%", "capital left"),
        ("analyse minimum-rates --interest 4% --interest 5%", "5 %"),
        ("analyse savings --age 30", "pension by saving"),
        ("analyse pension-rates --certain --interest 4% --interest 3.5%", "arrear"),
        ("analyse sensitivity --table english-17 --interest 3%", "pro rata, series"),
        ("analyse cashflows --at 1940-12-31", "pensions"),
        ("value --at 1940-12-31 --interest-shift -0.005", "revalued"),
    ],
)
def test_each_analysis_is_a_table_and_a_plot(line, label):
    if "--at" in line:
        run(f"import {Path(__file__).parent.parent / 'data' / 'events.csv'}")
    done = run(f"{line} --plot plot.svg")
    assert done.code == 0, done.err
    assert max(map(len, done.out.splitlines())) <= 100 and done.out.count("\n") > 9
    assert label in Path("plot.svg").read_text("utf-8")
    assert Path("ledger.db").exists() == ("--at" in line)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("table show english-17 --selected-at 40", "no select rates"),
        ("table show english-17 --plot plot.gif", "ends in .png"),
        ("table show english-17 --plot absent/plot.png", "no file can be written"),
        ("table show '{ law = '", "no inline TOML table"),
        ("table commutation english-17", "needs a rate of interest"),
        ("table commutation english-17 --interest 3.5", "3.5 % is written 0.035"),
        ("table commutation english-17 --interest nan", "not a rate"),
        ("table commutation english-17 --interest 0 --sex x", "Valid: m, f"),
        ("analyse riem --table english-17 --interest 0 --age 5", "runs from 10"),
        ("analyse riem --table english-17 --interest 0 --age 99", "nobody reaches age 100"),
        ("analyse riem --interest 0 --age 30", "either a table or --tariff"),
        ("analyse wait-or-buy --age 85 --interest 0", "sells no pension at age 85"),
        ("analyse savings --age 30 --tariff staff-pension-1932", "no open-term annuity"),
        ("analyse savings --age 30 --amount 5 --keep 6", "more than the amount"),
        ("analyse pension-rates --certain --interest 4%", "twice"),
        ("value --at 2020-01-01 --plot plot.png", "needs --basis"),
    ],
)
def test_a_wrong_request_is_refused(line, message):
    done = run(line)
    assert (done.code, done.out) == (1, "") and message in done.err


@pytest.mark.parametrize(
    ("module", "line", "extra"),
    [
        ("matplotlib", "table show english-17 --plot plot.png", "plots"),
        ("pymort", "table show soa:34060", "tables"),
    ],
)
def test_a_missing_extra_is_named(monkeypatch, module, line, extra):
    monkeypatch.setitem(sys.modules, module, None)
    assert f"install .[{extra}] [missing_extra]" in run(line).err

"""A product in a package of its own, found by its entry point in every process."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.command import in_own_process

ENDOWMENT = """
from engine.products.cover import CoverProduct
from engine.states.benefits import sum_at
from engine.states.changes import ALIVE

PRODUCT = CoverProduct(
    "{name}", lambda cover: [sum_at(cover.until, ALIVE)], term="needed", deferrable=False
)
"""
EVENTS = "policy,event,date,tariff,birth_date,sex,amount,term\n"
MARK = """
import multiprocessing
open("loaded-by-" + ("worker" if multiprocessing.parent_process() else "program"), "w").close()
"""
VERIFY_IN_SMALL_RANGES = """
import ledger.book.workers
ledger.book.workers.POLICIES_IN_A_RANGE = 2
with ledger.Ledger(processes=2) as book:
    assert book.verify().ok
"""
SERVE = """
from starlette.testclient import TestClient
from ledger import Ledger
from ledger.web.app import create_app
with Ledger() as book:
    book.accounts.add("anna", "clerk", "correct horse battery")
    headers = dict(Authorization="Bearer " + book.accounts.add_token("anna", "test"))
    client = TestClient(create_app(book), "http://localhost", headers=headers)
    answer = client.get("/api/v1/values?at=2010-12-31").json()
    assert answer["items"][0]["total_reserve"] == "{reserve}", answer
"""
QUOTE = ("--table", "english-17", "--interest", "0.035", "--age", "30", "--term", "20")


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Puts a distribution on the path of the processes that the test starts."""
    site = tmp_path / "site"
    monkeypatch.setenv("PYTHONPATH", str(site), prepend=os.pathsep)

    def write(package, name, source=ENDOWMENT):
        info = site / f"{package}-1.0.dist-info"
        info.mkdir(parents=True)
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
        entry = f"[policy_ledger.products]\n{name} = {package}:PRODUCT\n"
        (info / "entry_points.txt").write_text(entry)
        (site / f"{package}.py").write_text(source.format(name=name))

    return write


def add_tariff(product):
    path = Path(f"{product}.toml")
    basis = '[basis]\ntable = "english-17"\ninterest = 0.035\n'
    path.write_text(f'name = "{product}"\nproduct = "{product}"\n{basis}')
    return in_own_process("tariff", "add", path)


@pytest.mark.long
def test_the_command_the_workers_and_the_server_know_it(install):
    install("dowries", "dowry", ENDOWMENT + MARK)
    rows = [EVENTS]
    for product in ("dowry", "pure_endowment"):
        assert add_tariff(product).code == 0
        for number in range(10):
            rows += [f"{product}-{number},open,2001-04-01,{product},1971-01-20,f,,\n"]
            rows += [f"{product}-{number},cover,2001-04-01,,,,{1000 + number},20\n"]
    Path("events.csv").write_text("".join(rows))
    assert in_own_process("import", "events.csv").code == 0

    values = in_own_process("value", "--at", "2010-12-31", "--format", "csv").rows
    reserves = [row["total_reserve"] for row in values]
    assert reserves[:10] == reserves[10:20]  # the built-in twin's
    assert float(reserves[0]) > 0

    assert "worker" in who_loads_it(VERIFY_IN_SMALL_RANGES)
    assert who_loads_it(SERVE.format(reserve=reserves[0])) == {"program"}


def who_loads_it(program):
    for mark in Path().glob("loaded-by-*"):
        mark.unlink()
    subprocess.run([sys.executable, "-c", program], check=True, timeout=240)
    return {mark.name.removeprefix("loaded-by-") for mark in Path().glob("loaded-by-*")}


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import absent_module", "absent_module"),
        ("raise SystemExit(3)", "SystemExit"),
        ("PRODUCT = 'dowry'", "is no Product"),
        (ENDOWMENT.replace("{name}", "other"), "with the name dowry"),
    ],
    ids=["import", "exit", "type", "name"],
)
@pytest.mark.long
def test_a_broken_one_is_refused(install, source, cause):
    install("dowries", "dowry", source)
    outcome = in_own_process("quote", "dowry", *QUOTE)
    assert outcome.code == 1
    assert all(part in outcome.err for part in ("dowries:PRODUCT", cause, "[broken_plug_in]"))


@pytest.mark.long
def test_a_name_taken_twice_is_refused(install):
    for package, name in (("ours", "dowry"), ("theirs", "dowry"), ("terms", "term")):
        install(package, name)
    for name, sources in (("dowry", "ours:PRODUCT and theirs:PRODUCT"), ("term", "terms:PRODUCT")):
        outcome = add_tariff(name)
        assert outcome.code == 1
        assert sources in outcome.err
        assert "[product_conflict]" in outcome.err


@pytest.mark.long
def test_a_misspelt_name_is_told_the_installed_one(install):
    install("dowries", "dowry", "raise RuntimeError")
    assert "did you mean dowry?" in in_own_process("quote", "dowri", *QUOTE).err


@pytest.mark.long
def test_a_built_in_product_needs_no_search():
    program = """
import importlib.metadata, sys
importlib.metadata.entry_points = None
import engine.policy.replay
assert "engine.products" not in sys.modules
from ledger.quotes import tariff_of
tariff_of("term", "english-17", 0.035)
"""
    subprocess.run([sys.executable, "-c", program], check=True)

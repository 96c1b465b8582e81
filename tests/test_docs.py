"""Every example in the README and the manual runs, in a folder of its own for each page.

- A `console` block holds `$ commands` and what they print. `...` stands for any text,
  and runs of white space count as one. A command must succeed unless its output shown
  starts with `Refused` or holds `FAILED`. A line such as `# 2026-01-20` sets the ledger's clock.
- A block whose fence says `title="NAME"` is saved under that name.
- Any other `python` block runs, in one namespace for the page.
- Other blocks, such as `sh`, are not run. `examples/` is there as in a checkout.
"""

import importlib
import os
import pkgutil
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from unittest.mock import patch

import pytest

import engine
import ledger
from engine.products import PRODUCTS
from ledger import Refusal
from tests.support.command import policy_ledger
from tests.support.paying import set_clock

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)(?: title=\"(.+?)\")?\n(.*?)^```$", re.M | re.S)


def blocks(page):
    found = BLOCK.findall(page.read_text())
    return [block for block in found if block[1] or block[0] in ("console", "python")]


def run_line(line):
    if line.startswith("policy-ledger ") and not re.search(r"[|<>$;]|&&", line):
        return policy_ledger(*shlex.split(line)[1:], merged=True)[:2]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        line,
        shell=True,
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        env=os.environ | {"PATH": path},
        timeout=120,
    )
    return done.returncode, done.stdout


def run_console(text):
    for session in re.split(r"^\$ ", text.replace("\\\n", " "), flags=re.M)[1:]:
        line, _, shown = session.partition("\n")
        code, printed = run_line(line)
        assert bool(code) == (shown.startswith("Refused") or "FAILED" in shown), (line, printed)
        pieces = (re.escape(" ".join(piece.split())) for piece in shown.split("..."))
        if shown.strip():
            assert re.fullmatch(".*?".join(pieces), " ".join(printed.split())), (
                f"$ {line}\n{printed}"
            )


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda p: p.name)
@patch.dict(PRODUCTS)  # a page registers a product, which other tests must not see
def test_the_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    namespace = {"__name__": "example"}
    for language, title, text in blocks(page):
        if title:
            (tmp_path / title).write_text(text)
        elif language == "console":
            for part in re.split(r"^(?=# \d{4}-)", text, flags=re.M):
                if part.startswith("# "):
                    set_clock(monkeypatch, part[2:12])
                run_console(part)
        else:
            exec(compile(text, page.name, "exec", dont_inherit=True), namespace)


def links(page):
    """Each as the file that it leads to, and the anchor in it."""
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", BLOCK.sub("", page.read_text())):
        name, _, anchor = link.partition("#")
        yield (page.parent / name).resolve() if name else page, anchor


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", BLOCK.sub("", page.read_text()), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CONTRIBUTING.md"], ids=lambda p: p.name)
def test_the_links_lead_somewhere(page):
    broken = [
        f"{target.name}#{anchor}"
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert broken == []


def test_the_readme_leads_to_every_page():
    readme, *manual = PAGES
    assert {page.resolve() for page in manual} <= {target for target, _ in links(readme)}


def test_the_pages_that_the_source_names_exist():
    folders = ("benchmarks", "engine", "examples", "ledger", "tests")
    sources = (path for folder in folders for path in (ROOT / folder).rglob("*"))
    texts = (path.read_text() for path in sources if path.suffix in (".py", ".toml", ".po"))
    named = {name for text in texts for name in re.findall(r"docs/[\w-]+\.md", text)}
    assert named
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_every_refusal_is_documented_with_its_cause():
    for package in (engine, ledger):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            importlib.import_module(module.name)
    causes = {kind("").name: kind.__doc__.splitlines()[0] for kind in subclasses(Refusal)}
    text = (ROOT / "docs" / "refusals.md").read_text()
    assert dict(re.findall(r"^\| `(\w+)` \| (.+) \|$", text, re.M)) == causes


def subclasses(kind):
    for direct in kind.__subclasses__():
        yield direct
        yield from subclasses(direct)

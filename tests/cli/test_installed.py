"""Installed outside the checkout, the command finds its migrations and its bundled files."""

import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SHIPPED = ("pyproject.toml", "README.md", ".gitignore", "engine", "ledger", "migrations")


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def source(tmp_path):
    folder = tmp_path / "source"
    folder.mkdir()
    for name in SHIPPED:
        copy = shutil.copytree if (ROOT / name).is_dir() else shutil.copy
        copy(ROOT / name, folder / name)
    return folder


def demo_after_installing(requirement, tmp_path):
    """The dependencies are borrowed from this environment, so no network is needed."""
    target = tmp_path / "installed"
    offline = ("--no-deps", "--no-index", "--no-build-isolation", "--no-compile")
    run(sys.executable, "-m", "pip", "install", *offline, "--target", target, requirement)
    shutil.rmtree(tmp_path / "source")
    # -S leaves out the path file through which this environment sees the checkout.
    path = os.pathsep.join([str(target), sysconfig.get_path("purelib")])
    command = (sys.executable, "-S", target / "bin" / "policy-ledger", "demo")
    return run(*command, env=os.environ | {"PYTHONPATH": path})


def test_from_a_wheel(source, tmp_path):
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, source)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
    assert {name.split("/")[0] for name in names if "dist-info" not in name} == {"engine", "ledger"}
    assert "ledger/migrations/versions/0001_ledger.py" in names
    assert "1,205.22" in demo_after_installing(wheel, tmp_path)


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_from_a_git_url(source, tmp_path):
    identity = ("-c", "user.name=Test", "-c", "user.email=test@example.org")
    for arguments in (("init",), ("add", "."), (*identity, "commit", "-m", "Snapshot")):
        run("git", *arguments, cwd=source)
    assert "1,205.22" in demo_after_installing(f"git+{source.as_uri()}", tmp_path)

"""docs/operations.md, followed from an empty server to a rehearsed restore."""

import os
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

import pytest

from ledger import Ledger
from ledger.refusals import DatabaseFailure
from tests.faults.books import ROOT, fill
from tests.support import postgresql
from tests.support.command import policy_ledger
from tests.support.database import sql
from tests.support.pgbouncer import files_of_the_page
from tests.support.stories import event


def test_an_operator_follows_the_page(postgresql_server, start_pooler, tmp_path):
    server = postgresql_server
    for name, text in files_of_the_page().items():
        Path(name).write_text(text.replace("5432", str(server.port)))
    path = os.pathsep.join([str(Path(sys.executable).parent), str(postgresql.programs())])
    environment = os.environ | {"PATH": f"{path}:{os.environ['PATH']}", "PYTHONPATH": str(ROOT)}

    def run(script):
        return subprocess.run(["sh", "-e", script], env=environment, capture_output=True, text=True)

    def follow(script):
        done = run(script)
        assert done.returncode == 0, done.stderr

    server.execute("CREATE ROLE postgres LOGIN SUPERUSER")
    follow("create.sh")
    for role in ("owner", "office", "auditor"):
        server.execute(f"ALTER ROLE ledger_{role} PASSWORD 'of-{role}'")
    follow("userlist.sh")
    pooled = start_pooler(users=Path("userlist.txt").read_text()).url("book")
    owner, office, auditor = (
        pooled.replace("ledger@", f"ledger_{role}:of-{role}@")
        for role in ("owner", "office", "auditor")
    )

    with Ledger(fill(office, tmp_path, 3)) as ledger:
        ledger.record(event("2002-01-01 death", "A00001"))
        ledger.close("2005-12-31")
        ledger.pay_run("2005-12-31")
        assert ledger.rebuild() == 3
        with pytest.raises(DatabaseFailure, match="permission denied"):
            ledger.erase("A00001")
    for command in ("add anna --role admin --link", "add ben --role clerk --link", "token ben"):
        assert policy_ledger("--db", office, "user", *command.split()).code == 0
    assert policy_ledger("--db", office, "user", "disable", "ben").code == 0
    with pytest.raises(Exception, match="must be owner"):
        sql(office, "ALTER TABLE events DISABLE TRIGGER USER")
    assert policy_ledger("--db", owner, "erase", "A00001").code == 0

    with Ledger(auditor) as ledger:
        assert ledger.verify(ledger.backup("auditor.db")).ok
        assert len(ledger.value(at="2005-12-31", known_at=datetime.now(UTC))) == 3
        with pytest.raises(DatabaseFailure, match="permission denied"):
            ledger.record(event("2006-01-01 death", "A00002"))
    with pytest.raises(Exception, match="permission denied"):
        sql(auditor, "SELECT * FROM users")

    follow("backup.sh")
    follow("rehearse.sh")
    with Ledger(office) as ledger:  # a backup that lacks an entry fails its rehearsal
        Path("book.seal").write_text(str(ledger.record(event("2006-01-01 death", "A00002")).seal))
    failed = run("rehearse.sh")
    assert failed.returncode and "before the seal" in " ".join(failed.stdout.split())

import io
import signal
import subprocess
import sys
from datetime import UTC, datetime, timedelta

import httpx
import pytest

from ledger.access.attempts import MOST_FROM_AN_ADDRESS, Attempts, TooManyAttempts
from ledger.access.users import LastAdmin, LinkExpired, SignInFailed, UserExists
from ledger.web.server import listen
from tests.support.command import COMMAND, policy_ledger
from tests.web.office import PASSWORD


def test_a_user_from_adding_to_disabling(ledger, command, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO(PASSWORD + "\n"))
    assert command("user", "add", "anna", "--role", "clerk", "--password-stdin").code == 0
    accounts = ledger.accounts
    session = accounts.sign_in("anna", PASSWORD)
    first, second = (command("user", "token", "anna").out.strip() for _ in range(2))

    command("user", "role", "anna", "viewer")
    command("user", "revoke", "1")
    assert accounts.by_session(session) == accounts.by_token(second) == ("anna", "viewer")
    assert accounts.by_token(first) is None
    tokens = command("user", "tokens", "--format", "csv").rows
    assert [bool(token["revoked_at"]) for token in tokens] == [True, False]

    command("user", "disable", "anna")
    assert command("user", "list", "--format", "csv").rows[0]["state"] == "disabled"
    with pytest.raises(SignInFailed):
        accounts.sign_in("anna", PASSWORD)
    command("user", "enable", "anna")
    assert accounts.by_session(session) is accounts.by_token(second) is None
    assert accounts.sign_in("anna", PASSWORD)
    assert ledger.seal().position == 0


def test_no_secret_is_stored_and_no_user_is_exported(office):
    stored = office.ledger.path.read_bytes()
    assert stored.count(b"$argon2id$") >= 3
    for secret in (PASSWORD, *office.sessions.values(), *office.tokens.values()):
        assert secret.encode() not in stored
    assert b"viewer" not in b"".join(office.ledger.export_lines())


def test_sessions_and_links_expire(office):
    accounts = office.ledger.accounts
    link = accounts.link("clerk")
    accounts.clock = lambda: datetime.now(UTC) + timedelta(hours=12)
    assert accounts.by_session(office.sessions["clerk"]) is None
    assert accounts.link_holder(link) == "clerk"
    accounts.clock = lambda: datetime.now(UTC) + timedelta(hours=24)
    with pytest.raises(LinkExpired):
        accounts.redeem(link, PASSWORD)


def test_a_link_keeps_the_role_and_ends_other_sessions(office):
    accounts = office.ledger.accounts
    session = accounts.redeem(accounts.link("viewer"), "another long password", "admin")
    assert accounts.by_session(session) == ("viewer", "viewer")
    assert accounts.by_session(office.sessions["viewer"]) is None


def test_the_first_link_dies_when_a_user_is_added_otherwise(ledger):
    link = ledger.accounts.first_link()
    ledger.accounts.add("anna", "viewer")
    with pytest.raises(LinkExpired):
        ledger.accounts.redeem(link, PASSWORD, "bert")
    with pytest.raises(SignInFailed):
        ledger.accounts.sign_in("anna", "")


def test_the_only_admin_stays_and_names_differ_by_more_than_case(office):
    accounts = office.ledger.accounts
    with pytest.raises(LastAdmin):
        accounts.disable("admin")
    with pytest.raises(LastAdmin):
        accounts.set_role("admin", "clerk")
    with pytest.raises(UserExists):
        accounts.add("Admin", "viewer")
    assert accounts.by_session(office.sessions["admin"]) == ("admin", "admin")


def test_one_address_cannot_go_through_many_names():
    attempts, now = Attempts(), datetime.now(UTC)
    for number in range(MOST_FROM_AN_ADDRESS):
        attempts.begin(f"name {number}", "here", now)
    attempts.begin("anna", "elsewhere", now)
    with pytest.raises(TooManyAttempts):
        attempts.begin("anna", "here", now)


def test_a_first_start_listens_on_loopback_and_prints_a_link():
    command = [*COMMAND, "serve", "--port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            link = next(line.strip() for line in server.stderr if "/welcome?key=" in line)
            assert link.startswith("http://127.0.0.1:")
            assert "first admin" in httpx.get(link, trust_env=False, timeout=60).text
        finally:
            server.send_signal(signal.SIGTERM)
        assert server.stderr.read() == ""


def test_serve_names_what_keeps_it_from_starting(monkeypatch):
    with listen("127.0.0.1", 0) as taken:
        assert "[cannot_listen]" in policy_ledger("serve", "--port", taken.getsockname()[1]).err
    assert "[invalid_value]" in policy_ledger("serve", "--url", "ledger").err
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    assert "[missing_extra]" in policy_ledger("serve").err

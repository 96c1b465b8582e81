"""The back office behind real nginx. Clients differ by their loopback address."""

import ssl
from contextlib import ExitStack

import httpx
import pytest

from ledger.access import attempts
from ledger.web.app import create_app
from tests.support.command import policy_ledger
from tests.support.postgresql import free_port
from tests.web.browser import served
from tests.web.nginx import NAME, nginx
from tests.web.office import PASSWORD, Page

SMALL = {"event": "withdrawal", "policy": "P", "date": "1927-06-15", "amount": "1"}


@pytest.fixture
def behind_nginx(office, tmp_path):
    """Starts both servers, and returns what makes a client. The port is never 443."""
    with ExitStack() as stack:

        def start(prefix="", changes=None, proxies=()):
            port = free_port()
            origin = f"https://{NAME}:{port}"
            app = create_app(office.ledger, url=origin + prefix)
            upstream = stack.enter_context(served(app, proxies))
            trusted = stack.enter_context(nginx(tmp_path, port, upstream, changes))

            def client(address="127.0.0.2", **headers):
                context = ssl.create_default_context(cafile=trusted)
                made = httpx.Client(
                    base_url=f"https://127.0.0.1:{port}",
                    headers={"host": f"{NAME}:{port}", "origin": origin, **headers},
                    transport=httpx.HTTPTransport(verify=context, local_address=address),
                    timeout=60,
                )
                return stack.enter_context(made)

            return client

        yield start


def sign_in(client, user="admin", password=PASSWORD, prefix="", **headers):
    values = {"user": user, "password": password}
    return client.post(f"{prefix}/sign-in", data=values, headers=headers)


@pytest.mark.parametrize(
    ("prefix", "changes"),
    [("", {}), ("/ledger", {"location / ": "location /ledger/ "}), ("", {"$http_host": "$host"})],
)
def test_an_admin_signs_in_uploads_and_invites(office, behind_nginx, prefix, changes):
    browser = behind_nginx(prefix, changes)()
    signed_in = sign_in(browser, prefix=prefix)
    assert (signed_in.status_code, signed_in.headers["location"]) == (303, f"{prefix}/")
    assert "Secure" in signed_in.headers["set-cookie"]

    # Past nginx's own limit of 1 MB.
    rows = "policy,date,event,amount\nP,1927-06-15,withdrawal,1\n" + (" " * 999 + "\n") * 1100
    preview = Page(browser, browser.get(f"{prefix}/import")).submit({"file": ("a.csv", rows)})
    assert "The file is recorded" in preview.submit(step="confirm").text
    assert office.ledger.policy("P").version == 3

    users = Page(browser, browser.get(f"{prefix}/users"))
    invitation = users.submit(action="add", user="eva", role="clerk").all("code")[0]["text"]
    assert invitation.startswith(f"{browser.headers['origin']}{prefix}/welcome?key=")
    assert sign_in(browser, prefix=prefix, origin=f"https://{NAME}:1").status_code == 403


@pytest.mark.parametrize("proxy", [None, "127.0.0.9"])
def test_failed_sign_ins_count_by_the_clients_true_address(behind_nginx, monkeypatch, proxy):
    monkeypatch.setattr(attempts, "MOST_FROM_AN_ADDRESS", 2)
    elsewhere = {"proxy_http_version": f"proxy_bind {proxy}; proxy_http_version"}
    client = behind_nginx(changes=elsewhere, proxies=[proxy]) if proxy else behind_nginx()
    failing = client("127.0.0.2")
    statuses = [
        sign_in(failing, f"user{n}", **{"x-forwarded-for": f"127.0.1.{n}"}).status_code
        for n in range(3)
    ]
    assert statuses == [401, 401, 429]
    assert sign_in(client("127.0.0.3")).status_code == 303


def test_a_program_works_through_it(office, behind_nginx):
    api = behind_nginx()(authorization=f"Bearer {office.tokens['clerk']}")
    read = api.get("/api/v1/policies/P/history")
    assert (read.headers["content-encoding"], read.headers["etag"]) == ("gzip", 'W/"2"')
    guard = {"if-match": read.headers["etag"]}
    sent = [api.post("/api/v1/events", json=SMALL, headers=guard) for _ in range(2)]
    assert [response.status_code for response in sent] == [201, 412]

    office.ledger.record(office.ledger.policy("P").opening.changed(policy="12/34"))
    assert api.get("/api/v1/policies/12%2F34/history").json()["version"] == 1
    assert api.post("/api/v1/events", content=b" " * 260_000).json()["name"] == "body_too_large"
    assert api.head("/health").status_code == 200


@pytest.mark.parametrize(
    ("option", "value"),
    [("--proxy", "nginx"), ("--url", "https://example.org:port"), ("--url", "example.org")],
)
def test_serve_refuses_an_address_that_it_cannot_use(option, value):
    code, printed = policy_ledger("serve", "--port", "0", option, value, merged=True)[:2]
    assert code != 0
    assert value in printed

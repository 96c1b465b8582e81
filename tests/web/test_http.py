"""HTTP as RFC 9110 has it, below a prefix, and with a database that fails."""

import logging
from datetime import UTC, datetime

import httpx
import pytest
from starlette.applications import Starlette
from starlette.routing import Mount
from starlette.testclient import TestClient

from ledger import Ledger
from ledger.access.attempts import MOST_FROM_AN_ADDRESS, Attempts, TooManyAttempts
from ledger.refusals import DatabaseFailure
from ledger.web.visit import SESSION_COOKIE
from tests.web.browser import served
from tests.web.office import ADDRESS, PASSWORD, Browser, Office, Page
from tests.web.test_api import SMALL, refusal
from tests.web.test_routes import ROUTES, address, keep_the_books

OPENING = {
    **{"event": "open", "policy": "N", "date": "1911-04-15"},
    **{"tariff": "open-annuity-1911", "birth_date": "1881-01-20", "sex": "f"},
}
READABLE = [address(path, query) for _, method, path, query in ROUTES if method == "GET"]


@pytest.mark.parametrize(
    ("name", "lines", "status"),
    [
        *(("if-match", [tags], 200) for tags in ('"2", "3"', '"1","2"', ', "a,b" ,, "2",', "*")),
        *(("if-match", [tags], 200) for tags in ('W/"2"', "2")),
        ("if-match", ['"1"', '"2"'], 200),
        *(("if-match", [tags], 412) for tags in ('"1", "3"', '"other"', '""', '"x,2"')),
        *(("if-match", [tags], 400) for tags in ('"2" "3"', '*, "2"', '"2', "")),
        ("if-none-match", ['"1", "3"'], 200),
        *(("if-none-match", [tags], 412) for tags in ("*", '"1", W/"2"')),
    ],
)
def test_preconditions_on_a_policy_at_version_2(api, name, lines, status):
    headers, past = [(name, line) for line in lines], {"reason": "A slip"}
    for path, body in (
        ("/events", SMALL),
        ("/policies/P/events/2/reversal", past),
        ("/policies/P/events/2/correction", past | {"changes": {"amount": "5000"}}),
    ):
        assert api.post(f"{path}?dry_run=true", json=body, headers=headers).status_code == status
    read = 304 if (name, status) == ("if-none-match", 412) else status
    for path in ("/policies/P/history", "/policies/P/value?at=1930-01-01"):
        assert api.get(path, headers=headers).status_code == read


def test_a_star_asks_whether_the_policy_exists(office, api):
    def send(header):
        return api.post("/events", json=OPENING, headers={header: "*"}).status_code

    seal = office.ledger.seal()
    assert (send("if-match"), office.ledger.seal()) == (412, seal)
    assert [send("if-none-match"), send("if-none-match")] == [201, 412]


def test_a_precondition_holds_under_the_lock(office, api, monkeypatch):
    """A colleague records between the look at the version and the call's own event."""
    record, colleagues = Ledger.record, []

    def overtaken(ledger, event, **terms):
        if colleagues:
            record(ledger, event.changed(amount=colleagues.pop()))
        return record(ledger, event, **terms)

    monkeypatch.setattr(Ledger, "record", overtaken)
    for tags, status in (('"1", "2"', 412), ('"3", "4"', 201), ("*", 201)):
        colleagues.append(7)
        assert api.post("/events", json=SMALL, headers={"if-match": tags}).status_code == status


def test_head_is_get_without_the_body(office):
    keep_the_books(office.ledger)
    cookies, headers = {SESSION_COOKIE: office.sessions["admin"]}, office.program("admin").headers
    paths = ("/health", "/export", "/closes", "/static/base.css", "/api/v1/policies/P/history")
    with (
        served(office.app) as site,
        httpx.Client(base_url=site, cookies=cookies, headers=headers, trust_env=False) as client,
    ):
        for path in (*paths, "/new/open", "/nothing"):
            head, get = client.head(path), client.get(path)
            assert (head.status_code, head.content) == (get.status_code, b"")
            for name in ("content-type", "content-length", "etag"):
                assert head.headers.get(name) == get.headers.get(name), (path, name)


@pytest.mark.parametrize(
    ("path", "allowed"),
    [("/health", "GET, HEAD"), ("/import", "GET, HEAD, POST"), ("/api/v1/events", "POST")],
)
def test_a_wrong_method_is_told_all_the_right_ones(clerk, path, allowed):
    response = clerk.delete(path)
    assert (response.status_code, response.headers["allow"]) == (405, allowed)


def test_nothing_given_twice_is_dropped(office, api, clerk):
    seal = office.ledger.seal()
    twice = api.post("/events?dry_run=true&dry_run=false", json=SMALL)
    assert refusal(twice) == (400, "malformed_request", "dry_run")
    keys = [("idempotency-key", "a"), ("idempotency-key", "b")]
    assert refusal(api.post("/events", json=SMALL, headers=keys))[0] == 400
    batch = {"events": [SMALL], "expected_versions": {"P": 1, " P": 2}}
    assert refusal(api.post("/batches", json=batch))[0] == 400
    assert "given twice" in clerk.open("/?at=1930-01-01&at=1931-01-01").text
    form = clerk.open("/policies/P/record/withdrawal")
    assert form.submit(date="1920-01-01", amount=["5", "50"], step="confirm").status == 400
    assert office.ledger.seal() == seal

    api.post("/events", json=OPENING)
    assert api.get("/values?at=1930-01-01&at=1930-01-01&policy=P&policy=N").json()["total"] == 2


@pytest.fixture(params=["mounted", "nested", "stripped"])
def below(request, office):
    """The application, and the prefix in its links."""
    inner = Starlette(routes=[Mount("/my books", office.app)])

    async def stripped(scope, receive, send):
        """A server that states the prefix, but takes it out of the path."""
        path = scope["path"].removeprefix("/ledger")
        raw = scope["raw_path"].removeprefix(b"/ledger")
        changes = {"root_path": "/ledger", "path": path, "raw_path": raw}
        await office.app(scope | changes, receive, send)

    return {
        "mounted": (Starlette(routes=[Mount("/ledger", office.app)]), "/ledger"),
        "nested": (Starlette(routes=[Mount("/api", inner)]), "/api/my%20books"),
        "stripped": (stripped, "/ledger"),
    }[request.param]


def test_the_api_below_a_prefix(office, below):
    app, prefix = below
    api = TestClient(app, f"{ADDRESS}{prefix}/api/v1", follow_redirects=False)
    assert refusal(api.get("/verify"))[:2] == (401, "not_signed_in")
    api.headers.update(office.program("clerk").headers)
    assert refusal(api.get("/policies/X/history"))[:2] == (404, "unknown_policy")
    assert refusal(api.get("/nothing"))[:2] == (404, "not_found")
    assert api.post("/batches", content=b" " * 300_000 + b'{"events": []}').status_code == 200
    assert api.post("/events", json=OPENING | {"policy": "1/2"}).status_code == 201
    assert api.get("/policies/1%2F2/history").json()["version"] == 1
    following = api.get("/policies/P/history?limit=1").json()["next"]
    assert api.get(ADDRESS + following).json()["items"][0]["event"] == "deposit"
    assert api.get(f"{ADDRESS}{prefix}/openapi.json").json()["servers"] == [{"url": prefix}]


def test_the_pages_below_a_prefix(office, below):
    app, prefix = below
    keep_the_books(office.ledger)
    browser = Browser(app, ADDRESS)
    back = browser.open(f"{prefix}/policies/P").submit(user="admin", password=PASSWORD)
    assert back.response.url == f"{ADDRESS}{prefix}/policies/P"
    assert [cookie.path for cookie in browser.cookies.jar] == [prefix]
    assert browser.get(f"{prefix}/static/base.css").headers["cache-control"] == "no-cache"
    deposit = {"date": "1930-01-01", "amount": "500", "refund": "yes"}
    assert browser.record(f"{prefix}/policies/P/record/deposit", **deposit).status == 200

    responses = [browser.get(prefix + path) for path in READABLE if "/api/" not in path]
    targets = {
        element[name]
        for response in responses
        if "html" in response.headers["content-type"]
        for element in Page(browser, response).elements
        for name in {"href", "src", "action"} & element.keys()
    }
    assert len(targets) > 50
    assert {target for target in targets if not target.startswith((f"{prefix}/", "#"))} == set()
    assert not any(target.startswith(prefix * 2) for target in targets)


def test_every_route_explains_a_database_that_is_gone(
    request, ledger, database_kind, location, caplog
):
    ledger.upgrade()
    office = Office(ledger, {"admin": "any"}, {"admin": "any"})
    browser, headers = office.browser("admin"), office.program("admin").headers
    assert browser.get("/health").status_code == 200
    if database_kind == "sqlite":
        ledger.disconnect()
        ledger.path.write_bytes(b"no database " * 1000)
    else:
        server = request.getfixturevalue("postgresql_server")
        server.drop(location)
        request.addfinalizer(lambda: server.execute(f"CREATE DATABASE {location.split('/')[-1]}"))
    for role, method, path, query in ROUTES:
        if role == "anyone" and path != "/health" and (method, path) != ("POST", "/sign-in"):
            continue
        response = browser.request(method, address(path, query), headers=headers)
        assert response.status_code == 503, path
        is_api = path.startswith(("/api/", "/health"))
        assert ("urn:policy-ledger" if is_api else "That did not work") in response.text
        assert location.split("/")[-1] not in response.text
    assert location.split("/")[-1] in caplog.text
    assert not any(record.exc_info for record in caplog.records)


@pytest.mark.parametrize("lines", [0, 1])
def test_a_failing_export_never_passes_for_a_whole_one(office, monkeypatch, caplog, lines):
    def failing(_):
        yield from [b"{}\n"] * lines
        raise DatabaseFailure("the connection was lost")

    monkeypatch.setattr(Ledger, "export_lines", failing)
    cookies = {SESSION_COOKIE: office.sessions["viewer"]}
    with served(office.app) as site, httpx.Client(cookies=cookies, trust_env=False) as client:
        monkeypatch.setattr(logging.getLogger("uvicorn"), "propagate", True)
        if lines:
            with pytest.raises(httpx.RemoteProtocolError):
                client.get(f"{site}/export")
        else:
            assert client.get(f"{site}/export").status_code == 503
    assert "the connection was lost" in caplog.text
    assert "Traceback" not in caplog.text


def test_an_ipv6_network_is_one_client_and_mapped_addresses_are_many():
    attempts, now = Attempts(), datetime.now(UTC)
    for n in range(MOST_FROM_AN_ADDRESS):
        attempts.begin(f"a{n}", f"2001:db8::{n}", now)
        attempts.begin(f"b{n}", f"::ffff:192.0.2.{n}", now)
    with pytest.raises(TooManyAttempts):
        attempts.begin("c", "2001:db8::ffff", now)
    attempts.begin("c", "2001:db8:0:1::1", now)
    attempts.begin("c", "::ffff:192.0.2.200", now)

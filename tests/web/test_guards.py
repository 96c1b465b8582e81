"""Hosts, origins, sizes and sign-in attempts. All are headers sent to the app in this process."""

from datetime import UTC, datetime, timedelta

import pytest

from ledger import Ledger
from ledger.web.guard import LARGEST_BODY
from tests.web.office import PASSWORD, Office

DEPOSIT = "/policies/P/record/deposit"


@pytest.mark.parametrize(
    "host", ["other.example", "localhost.other.example", "other.example@localhost", "localhost/x"]
)
def test_a_foreign_host_gets_nothing(clerk, host):
    response = clerk.get("/policies/P", headers={"host": host})
    assert (response.status_code, response.json()["name"]) == (400, "foreign_host")


@pytest.mark.parametrize("host", ["127.0.0.1:8000", "[::1]:8000", "Ledger.example"])
def test_loopback_and_the_stated_host_are_served(office, host):
    browser = Office(office.ledger, hosts=["ledger.example"]).browser()
    assert browser.get("/health", headers={"host": host}).json() == {"status": "ok"}


@pytest.mark.parametrize(
    "headers",
    [
        {"origin": "http://other.example"},
        {"origin": "http://localhost:81"},
        {"origin": "null"},
        {"sec-fetch-site": "cross-site"},
        {"sec-fetch-site": "same-site"},
    ],
)
def test_a_form_from_another_site_is_refused_even_with_its_token(office, clerk, headers):
    preview = clerk.open(DEPOSIT).submit(date="1920-01-01", amount="5", refund="yes")
    sign_in = office.browser().open("/sign-in")
    clerk.headers.update(headers)
    sign_in.browser.headers.update(headers)
    assert preview.submit(step="confirm").status == 403
    assert sign_in.submit(user="clerk", password=PASSWORD).status == 403
    assert office.ledger.policy("P").version == 2


def test_a_form_needs_the_token_of_its_own_session(office, clerk):
    other = office.browser("admin").open(DEPOSIT).forms[0][1]["form_token"]
    for token in ("", "é", other):
        assert clerk.open(DEPOSIT).submit(form_token=token).status == 403


def test_a_session_does_not_open_the_api_nor_a_token_the_pages(clerk, api):
    assert clerk.get("/api/v1/verify").status_code == 401
    assert api.get("http://localhost/journal").url.path == "/sign-in"


def test_a_large_body_is_refused_whether_or_not_it_states_its_length(api, clerk):
    body = b" " * (LARGEST_BODY + 1)
    for content in (body, iter([body[:1000], body[1000:]])):
        assert api.post("/events", content=content).json()["name"] == "body_too_large"
    assert api.post("/batches", content=body + b'{"events": []}').status_code == 200
    assert clerk.post("/sign-in", data={"user": "x" * LARGEST_BODY}).status_code == 413


def test_five_failures_lock_a_name_for_a_quarter_of_an_hour(office):
    form = office.browser().open("/sign-in")
    assert [form.submit(user="clerk", password="wrong").status for _ in range(5)] == [401] * 5
    locked = form.submit(user="clerk", password=PASSWORD)
    assert locked.status == 429
    assert 800 < int(locked.response.headers["retry-after"]) <= 900
    office.ledger.accounts.clock = lambda: datetime.now(UTC) + timedelta(minutes=15)
    assert form.submit(user="clerk", password=PASSWORD).response.url.path == "/"


def test_signing_in_leads_back_only_within_the_site(office):
    browser = office.browser()
    back = browser.open("/policies/P?at=1930-01-01").submit(user="viewer", password=PASSWORD)
    assert back["at"] == "1930-01-01"
    for target in ("//other.example", "/\\other.example", "http://other.example", "/\t/x"):
        response = browser.get("/language", params={"next": target}, follow_redirects=False)
        assert response.headers["location"] == "/"


def test_the_cookie_is_out_of_reach_and_dies_with_signing_out(office):
    browser = Office(office.ledger, secure=True).browser()
    values = {"user": "viewer", "password": PASSWORD}
    cookie = browser.post("/sign-in", data=values, follow_redirects=False).headers["set-cookie"]
    assert {"HttpOnly", "SameSite=lax", "Secure"} <= set(cookie.split("; "))
    clerk = office.browser("clerk")
    clerk.post("/sign-out", data=clerk.open("/").forms[0][1])
    assert office.browser("clerk").get("/").url.path == "/sign-in"


def test_the_first_link_makes_one_admin_once(location):
    with Ledger(location) as ledger:
        stale, key = ledger.accounts.first_link(), ledger.accounts.first_link()
        browser = Office(ledger).browser()
        assert browser.open("/welcome", key=stale).status == 410
        form = browser.open("/welcome", key=key)
        short = form.submit(user="anna", password="short", password_again="short")
        assert "12 characters" in short["password-error"]
        assert "differ" in short.submit(password=PASSWORD)["password_again-error"]
        book = short.submit(password=PASSWORD, password_again=PASSWORD)
        assert "Describe the office" in book.text
        assert form.submit(user="bert", password=PASSWORD, password_again=PASSWORD).status == 410
        assert [user[:2] for user in ledger.accounts.users()] == [("anna", "admin")]
        assert ledger.accounts.first_link() is None


def test_an_admin_invites_a_user_who_makes_a_token_and_changes_the_password(office):
    invited = office.browser("admin").open("/users").submit(action="add", user="eva", role="clerk")
    eva = office.browser()
    eva.open(invited.all("code")[0]["text"]).submit(password=PASSWORD, password_again=PASSWORD)
    token = eva.open("/account").submit(action="token", label="payroll").all("code")[0]["text"]
    assert office.ledger.accounts.by_token(token) == ("eva", "clerk")
    assert eva.open("/account").submit(action="revoke", number="1").status == 404
    eva.open("/account").submit(action="revoke", number="4")
    assert office.ledger.accounts.by_token(token) is None

    new = {"action": "password", "password": "a" * 12, "password_again": "a" * 12}
    assert "wrong" in eva.open("/account").submit(**new, old_password="x")["old_password-error"]
    assert "is changed" in eva.open("/account").submit(**new, old_password=PASSWORD).text
    assert office.ledger.accounts.sign_in("eva", "a" * 12)

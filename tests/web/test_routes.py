"""Every route with every role and with none, and markup in every text."""

import json
from urllib.parse import quote

import pytest

from engine.events import Deposit, Open, Withdrawal
from ledger.access.users import ROLES
from ledger.approvals.refusals import AwaitsApproval
from ledger.bound import BoundLedger
from ledger.web import api, pages
from tests.web import test_money_routes
from tests.web.office import PASSWORD, Page

PERIOD = "from=1911-01-01&to=1930-12-31"
QUOTE = "tariff=open-annuity-1911&date=1930-01-01&birth_date=1890-01-01&sex=f&amount=100"
# The least role, the methods, the route and a query that suits it.
TABLE = f"""
    anyone GET,POST /sign-in
    anyone GET,POST /welcome
    anyone GET      /language
    anyone GET      /health
    viewer GET      /
    viewer GET      /book
    viewer GET      /coming
    viewer GET      /setup
    viewer GET      /search  q=b
    viewer GET      /office
    admin  GET,POST /office/edit
    viewer GET      /tariffs
    admin  GET,POST /new-tariff
    viewer GET      /tariffs/{{tariff}}
    admin  GET,POST /tariffs/{{tariff}}/close
    viewer GET      /quotes  {QUOTE}
    clerk  GET,POST /quotes/accept  {QUOTE}
    viewer GET      /bonuses
    admin  GET,POST /bonuses/new
    admin  GET,POST /bonuses/{{number}}/reverse
    viewer GET,POST /revaluation  at=1930-12-31
    viewer GET      /cashflows  at=1930-12-31
    viewer GET      /experience  {PERIOD}
    admin  GET,POST /policies/{{policy}}/erase
    admin  GET,POST /people/{{party}}/erase
    viewer GET      /api/v1/today
    viewer GET      /api/v1/search  q=b
    viewer GET      /api/v1/office
    admin  POST     /api/v1/office
    viewer GET      /api/v1/tariffs
    admin  POST     /api/v1/tariffs
    viewer GET      /api/v1/tariffs/{{tariff}}
    admin  POST     /api/v1/tariffs/{{tariff}}/closing
    viewer POST     /api/v1/quotes
    clerk  POST     /api/v1/quotes/acceptance
    viewer GET      /api/v1/bonuses
    admin  POST     /api/v1/bonuses
    admin  POST     /api/v1/bonuses/{{number}}/reversal
    viewer GET,POST /api/v1/revaluation  at=1930-12-31
    viewer GET      /api/v1/cashflows  at=1930-12-31
    viewer GET      /api/v1/experience  {PERIOD}
    viewer GET      /api/v1/closes
    admin  POST     /api/v1/closes  to=1921-12-31
    viewer GET      /api/v1/closes/{{day}}
    viewer GET      /policies/{{policy}}
    viewer GET      /policies/{{policy}}/payments
    viewer GET      /policies/{{policy}}/explanation  at=1930-12-31
    viewer GET      /policies/{{policy}}/statement
    clerk  GET,POST /new/{{kind}}
    clerk  GET,POST /policies/{{policy}}/record/{{kind}}
    clerk  GET,POST /policies/{{policy}}/events/{{number}}/correct
    clerk  GET,POST /policies/{{policy}}/events/{{number}}/reverse
    clerk  GET,POST /import
    clerk  GET      /import/template
    viewer GET      /movement
    viewer GET      /pay-runs
    clerk  GET,POST /pay-runs/new
    viewer GET      /pay-runs/{{number}}
    viewer GET      /closes
    admin  GET,POST /closes/new
    viewer GET      /closes/{{day}}
    viewer GET,POST /verify
    viewer GET      /journal
    viewer GET      /approvals
    viewer GET      /approvals/{{number}}
    clerk  POST     /approvals/{{number}}/{{decision}}
    viewer GET      /api/v1/approvals
    viewer GET      /api/v1/approvals/{{number}}
    clerk  POST     /api/v1/approvals/{{number}}/approval
    clerk  POST     /api/v1/approvals/{{number}}/decline
    clerk  POST     /api/v1/approvals/{{number}}/withdrawal
    viewer GET      /letters  show=yes&at=1920-12-31
    viewer GET      /api/v1/letters           kind=statement&at=1920-12-31
    viewer GET      /api/v1/letters/left-out  kind=invoice
    viewer GET      /api/v1/letters/pdf       kind=statement&at=1920-12-31
    viewer GET      /export
    viewer GET,POST /account
    admin  GET,POST /users
    viewer GET      /api/v1/values    at=1930-12-31
    viewer GET      /api/v1/policies  at=1930-12-31
    viewer GET      /api/v1/totals    at=1930-12-31
    viewer GET      /api/v1/payments  {PERIOD}
    viewer GET      /api/v1/movement  {PERIOD}
    viewer GET      /api/v1/verify
    viewer GET      /api/v1/policies/{{policy}}/value  at=1930-12-31
    viewer GET      /api/v1/policies/{{policy}}/history
    clerk  POST     /api/v1/events
    clerk  POST     /api/v1/batches
    clerk  POST     /api/v1/imports
    clerk  POST     /api/v1/policies/{{policy}}/events/{{number}}/reversal
    clerk  POST     /api/v1/policies/{{policy}}/events/{{number}}/correction
    viewer POST     /sign-out
"""
ROUTES = [
    (role, method, path, "".join(query))
    for role, methods, path, *query in map(str.split, TABLE.strip().splitlines())
    for method in methods.split(",")
]
MARKUP = """</textarea></title>"'><b onclick=x>/{0}{{7*7}}&amp;%2F?#"""


def address(path, query, policy="P"):
    filled = path.replace("{tariff}", "open-annuity-1911").format(
        policy=quote(policy, safe=""),
        kind="open",
        party="reader",
        decision="decline",
        number=1,
        day="1920-12-31",
    )
    return f"{filled}?{query}"


def keep_the_books(ledger):
    ledger.people.add("reader", {"name": "Müller, Hans", "postcode": "3600", "town": "Thun"})
    ledger.people.link("P", "insured", "reader")
    ledger.pay_run("1920-12-31")
    ledger.declare_bonus("open-annuity-1911", "1920-12-31", "0.01")
    ledger.close("1920-12-31")
    ask_for_approval(ledger)


def ask_for_approval(ledger):
    """Request 1 is void, as four eyes is then switched off again."""
    known = ledger.people.office()
    settings = known.settings if known else {"name": "Lindenhof", "town": "Bern", "country": "CH"}
    ledger.people.set_office(settings | {"approval": {"closes": True}})
    with pytest.raises(AwaitsApproval):
        BoundLedger(ledger).people.set_office(settings | {"name": "Other"})
    ledger.people.set_office(settings)


def test_the_table_names_every_route():
    routes = [route for router in (*pages.ROUTERS, *api.ROUTERS) for route in router.routes]
    served = {(method, route.path) for route in routes for method in route.methods}
    assert served - set(test_money_routes.SERVED) == {
        (method, path) for _, method, path, _ in ROUTES
    }


@pytest.mark.parametrize("user", [None, *ROLES])
def test_each_route_admits_its_roles_and_no_others(office, user):
    keep_the_books(office.ledger)
    seal, browser = office.ledger.seal(), office.browser(user)
    form = browser.open("/account").forms[0][1]
    granted = ["anyone", *(ROLES[: ROLES.index(user) + 1] if user else ())]
    for role, method, path, query in ROUTES:
        is_api = path.startswith("/api/")
        headers = office.program(user).headers if is_api else None
        data = form if method == "POST" else None
        response = browser.request(
            method, address(path, query), data=data, headers=headers, follow_redirects=False
        )
        status, to = response.status_code, response.headers.get("location", "")
        if role not in granted:
            assert status == (403 if user else 401 if is_api else 303), (method, path)
            assert user or is_api or to.startswith("/sign-in")
        elif role != "anyone" and method == "GET":
            assert status == 200, path
        elif path.endswith("/withdrawal"):
            assert response.json()["name"] == "others_request"
        elif role != "anyone":
            assert status in (200, 303, 400, 409, 412, 422), path
            assert path == "/sign-out" or not to.startswith("/sign-in")
        if user is None:
            assert not any(secret in response.text for secret in ("Müller", "6000", "6,000"))
        assert "default-src 'none'" in response.headers["content-security-policy"]
    if user in (None, "viewer"):
        assert office.ledger.seal() == seal


@pytest.mark.parametrize("language", ["en", "de"])
def test_markup_shows_as_text_everywhere(office, language):
    ledger, accounts = office.ledger.as_user(MARKUP), office.ledger.accounts
    tariff = ledger.tariff("open-annuity-1911")
    definition = json.loads(tariff.definition) | {"name": MARKUP}
    ledger.add_tariff(tariff.from_definition(definition))
    texts = {"policy": MARKUP, "date": "1911-04-15", "note": MARKUP}
    ledger.record(Open(**texts, tariff=MARKUP, birth_date="1881-01-20", sex="f", name=MARKUP))
    ledger.record(Deposit(**texts, amount=100, refund=True, layer=MARKUP, reference=MARKUP))
    ledger.record(Withdrawal(**texts, amount=1))
    ledger.reverse(MARKUP, 3, reason=MARKUP)
    keep_the_books(ledger)
    accounts.add(MARKUP, "admin", PASSWORD)
    accounts.add_token(MARKUP, MARKUP)
    office.sessions = {MARKUP: accounts.sign_in(MARKUP, PASSWORD)}
    browser = office.browser(MARKUP, language)

    seen = [browser.open("/welcome", key=accounts.link(MARKUP))]
    typed = "&".join(
        f"{name}={quote(MARKUP)}" for name in ("at", "known_at", "search", "next", "q")
    )
    for role, method, path, query in ROUTES:
        for own_query in (query, typed) if method == "GET" and role != "anyone" else ():
            response = browser.get(address(path, own_query, MARKUP))
            if response.headers["content-type"].startswith("text/html"):
                seen.append(Page(browser, response))
    form = browser.open(address("/policies/{policy}/record/deposit", "", MARKUP))
    seen.append(form.submit(amount=MARKUP, note=MARKUP))
    seen.append(form.submit(date="1930-01-01", amount="5", refund="yes", note=MARKUP))
    rows = 'policy,date,event\n"{}",1930-01-01,{}\n'
    for kind in ("death", "<b onclick=x>"):
        content = rows.format(MARKUP.replace('"', '""'), kind)
        seen.append(browser.open("/import").submit({"file": ("<b onclick=x>.csv", content)}))

    assert len(seen) > 45
    for page in seen:
        assert MARKUP in page.text, page.response.url
        assert not page.all("b"), page.response.url
        assert not any("onclick" in element for element in page.elements)
    assert MARKUP in browser.open(address("/policies/{policy}", "", MARKUP)).all("h1")[0]["text"]


@pytest.mark.parametrize("policy", ["12/34", "x/payments", "50%25", "..", "a b?c#d", "Ärni"])
def test_the_list_leads_to_a_policy_whatever_its_number(office, clerk, policy):
    office.ledger.record(office.ledger.policy("P").opening.changed(policy=policy))
    (link,) = (a["href"] for a in clerk.open("/book").all("a") if a["text"] == policy)
    assert clerk.open(link).all("h1")[0]["text"].startswith(policy)

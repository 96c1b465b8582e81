"""Each kind of page in Chromium: axe-core, a phone's width, and names that are full of markup."""

from importlib.resources import files
from urllib.parse import urlsplit

import pytest

from engine.events import Takeover
from ledger.web.app import ROUTERS
from ledger.web.visit import SESSION_COOKIE
from tests.web import september
from tests.web.browser import chromium, served
from tests.web.september import NEW_ACCOUNT, YEAR

_september, office = september._september, september.office
MARKUP = "\"'><blink>Zoë</blink>"
PERIOD = "from=2025-12-31&to=2026-12-31"
QUOTE = "tariff=fund&date=2026-03-15&birth_date=1996-02-02&sex=m&amount=50000"
NO_PAGES = {"/language", "/export", "/import/template", "/orders/{number}/file"}
PAGES = f"""
    / /setup /coming /search?q=blink /account /users /office /book /verify /journal
    /policies/R-1 /policies/R-1/payments /policies/R-1/explanation /policies/R-1/statement
    /policies/M-1/statement /policies/R-1/people /policies/R-1/erase /policies/nobody
    /people /people/anna /people/beat/erase /approvals /approvals/1 /approvals/2
    /money /pay-runs /pay-runs/7 /pay-runs/7?by=payee /pay-runs/new?to=2026-12-25
    /orders /orders/7 /statements /statements/8 /transactions?{PERIOD}
    /matching /matching/decisions /matching/references /trail?policy=R-1
    /postings?{PERIOD} /postings/balances /movement?{PERIOD} /movement/pensions?{PERIOD}
    /letters?kind=statement&show=yes&at=2026-08-31 /quotes?{QUOTE}
    /tariffs /tariffs/fund /tariffs/fund/close?from=2030-01-01 /bonuses /bonuses/1/reverse
    /cashflows?at=2026-08-31 /experience?{PERIOD} /revaluation?at=2026-08-31&shift=-1
    /closes /closes/2025-12-31 /closes/new?date=2026-06-30 /new/takeover
"""


def upload(name, text):
    return {"name": name, "mimeType": "text/plain", "buffer": text.encode()}


REASON = {"reason": MARKUP}
LIST = f"policy,event,date,salary,note\nM-1,salary,2026-09-01,900000,{MARKUP[1:]}\n"
# Forms, with what leads to their preview.
PREVIEWS = {
    "/new/open": {
        "policy": "N",
        "tariff": "open-annuity-1911",
        "birth_date": "1.1.1980",
        "sex": "f",
        "name": MARKUP,
    },
    "/policies/R-2/record/death": {"date": "2026-06-01", "note": MARKUP},
    "/policies/R-1/events/2/correct": {"date": "2026-03-10"} | REASON,
    "/policies/J-1/events/2/reverse": REASON,
    "/import": {"file": upload("<blink>.csv", LIST)},
    "/office/edit": {"town": MARKUP},
    "/new-tariff": {
        "file": upload("t.toml", (YEAR / "joint.toml").read_text().replace('"joint"', '"two"'))
    },
    f"/quotes/accept?{QUOTE}": {"policy": "M-2", "name": MARKUP},
    "/bonuses/new": {"tariff": "fund", "date": "2026-12-31", "rate": "1%"},
    "/orders/new": {"date": "2026-09-25"},
    "/statements/new": {"file": YEAR / "bank-09.xml"},
    "/transactions/8-2/match": {"policy": "R-1"} | REASON,
    "/people/new": {"party": "zoe", "name": MARKUP, "iban": NEW_ACCOUNT},
    "/people/anna/change": {"town": "Chur"},
}
# Forms that are sent with a fault, or with a list that needs choices.
REFUSED = {
    "/policies/R-2/record/death": {"date": MARKUP},
    "/import": {"file": upload("list.csv", f"Kennung,{MARKUP[1:]}\n7,{MARKUP[1:]}\n")},
}

AXE = """async () => {
    const found = await axe.run({resultTypes: ["violations"], preload: false});
    return found.violations.filter(fault => ["serious", "critical"].includes(fault.impact))
        .map(fault => `${fault.id}: ${fault.nodes[0].html.slice(0, 150)}`);
}"""
# Also what a table's own scroll bar would reach: nobody finds an amount there.
OFF_SCREEN = """() => [...document.querySelectorAll("a, button, input, select, td, dd, p, h1")]
    .filter(each => each.checkVisibility() && !each.closest(".skip, thead"))
    .filter(each => each.innerText || each.name)
    .filter(each => each.getBoundingClientRect().right > innerWidth + 1)
    .slice(0, 1).map(each => `off the screen: ${each.outerHTML.slice(0, 100)}`)
    .concat(document.documentElement.scrollWidth > innerWidth ? ["the page is too wide"] : [])"""


def faults_of(page, axe):
    page.evaluate(axe)
    faults = page.evaluate(AXE)
    if page.locator("blink").count():
        faults.append("a name has become markup")
    page.set_viewport_size({"width": 400, "height": 800})
    faults += page.evaluate(OFF_SCREEN)
    page.set_viewport_size({"width": 1200, "height": 800})
    return faults


@pytest.fixture(scope="module")
def axe():
    return (files("axe_playwright_python") / "axe.min.js").read_text(encoding="utf-8") + "; 0"


def fill_with_markup(office):
    ledger = office.ledger
    for party in ("anna", "beat", "carl", "dora"):
        ledger.people.change(
            party, {"name": MARKUP, "street": MARKUP, "postcode": "3600"}, date="2026-01-05"
        )
    person = {"birth_date": "1961-10-01", "sex": "f", "name": MARKUP, "note": MARKUP}
    ledger.record(
        Takeover(
            policy="<blink>",
            tariff="fund",
            date="2026-01-31",
            anniversary="2015-01-15",
            salary=1000,
            **person,
        )
    )
    ledger.people.hold("carl", reason=MARKUP)
    ledger.pay_run("2026-09-25")
    assert (
        office.program("admin")
        .post("/bonuses", json={"tariff": "fund", "date": "2026-10-31", "rate": "0.01"})
        .status_code
        == 201
    )
    settings = ledger.people.office().settings
    ledger.people.set_office(
        dict(settings, name=MARKUP, approval={"orders": True, "accounts": True})
    )
    api = office.program("clerk")
    assert api.post("/orders", json={"date": "2026-09-25"}).status_code == 202
    assert api.post("/people/dora/account", json={"iban": NEW_ACCOUNT}).status_code == 202


def send(page, typed):
    for name, value in typed.items():
        field = page.locator(f"main [name={name}]")
        if name == "file":
            field.set_input_files(value)
        elif field.evaluate("field => field.tagName") == "SELECT":
            field.select_option(value)
        else:
            field.evaluate("(field, value) => field.value = value", value)
    with page.expect_navigation():
        page.get_by_role("button", name="Preview", exact=True).first.click()


def walk(page, office):
    """Stops on each page, and names it."""
    yield page.goto("/sign-in").url
    yield page.goto(f"/welcome?key={office.ledger.accounts.link('viewer')}").url
    page.context.add_cookies(
        [{"name": SESSION_COOKIE, "value": office.sessions["admin"], "url": page.url}]
    )
    for address in PAGES.split():
        assert page.goto(address).status == (404 if "nobody" in address else 200), address
        yield address
    for address, typed in PREVIEWS.items():
        yield page.goto(address).url
        send(page, typed)
        assert page.get_by_role("button", name="Confirm", exact=True).count(), page.inner_text(
            "main"
        )
        yield f"{address} (preview)"
    for address, typed in REFUSED.items():
        page.goto(address)
        send(page, typed)
        assert "<blink>" in page.inner_text("main")
        yield f"{address} (refused)"


@pytest.mark.long
def test_no_page_has_a_serious_fault(office, axe):
    fill_with_markup(office)
    with chromium() as browser, served(office.app) as address:
        page = browser.new_context(base_url=address, locale="en").new_page()
        faults, with_markup = {}, 0
        for name in walk(page, office):
            with_markup += MARKUP in page.inner_text("main")
            faults[name] = faults_of(page, axe)
    assert {name: found for name, found in faults.items() if found} == {}
    assert with_markup > 20


def test_each_kind_of_fault_would_be_found(axe):
    with chromium() as browser:
        page = browser.new_page()
        page.set_content(f"<p style='color: #ccc; width: 500px'>{MARKUP}</p>")
        found = " ".join(faults_of(page, axe))
    assert all(fault in found for fault in ("color-contrast", "become markup", "off the screen"))


def test_the_walk_leaves_no_page_out():
    """The actions on money and people share one form and one preview, so a few stand for all."""
    walked = [urlsplit(each).path for each in (*PAGES.split(), *PREVIEWS, "/sign-in", "/welcome")]
    routes = [route for router in ROUTERS for route in router.routes if "GET" in route.methods]
    missed = {
        route.path
        for route in routes
        if route.endpoint.__name__ != "act" and not any(map(route.path_regex.match, walked))
    }
    assert missed == NO_PAGES

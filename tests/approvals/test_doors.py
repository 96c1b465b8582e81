"""Four eyes through the pages and the API."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import date

import pytest
import schemathesis
from hypothesis import HealthCheck, given, settings
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import response_schema_conformance

from engine.events import Open
from engine.refusals import Refusal
from ledger.web import api, pages
from ledger.web.actions import ACTIONS
from tests.approvals.routes import GUARDED, HARMLESS
from tests.approvals.test_requests import NEW, OPENING, WHY, book, deposit, last_of, refused
from tests.bank.story import on_one_database
from tests.support.paying import OFFICE
from tests.web.browser import served
from tests.web.office import PASSWORD, Office
from tests.web.test_routes import MARKUP

ROLES = {"maria": "admin", "otto": "clerk", "vera": "viewer"}


@pytest.fixture
def office(story):
    accounts, sessions, tokens = story.ledger.accounts, {}, {}
    for name, role in ROLES.items():
        accounts.add(name, role, PASSWORD)
        sessions[name], tokens[name] = (
            accounts.sign_in(name, PASSWORD),
            accounts.add_token(name, "t"),
        )
    story.ledger.record_all([Open(policy="N", **OPENING), deposit(900)])
    return Office(story.ledger, sessions, tokens)


def test_every_route_that_records_is_guarded_or_harmless():
    routes = [route for router in (*pages.ROUTERS, *api.ROUTERS) for route in router.routes]
    posted = {route.path for route in routes if route.methods - {"GET"}}
    classified = GUARDED + " ".join(HARMLESS.values()).split()
    assert posted == set(classified) and len(classified) == len(posted)


@on_one_database
def test_each_guarded_route_makes_a_request_and_changes_nothing(story, office):
    ledger, program, browser = office.ledger, office.program("maria"), office.browser("maria")
    ledger.record(Open(policy="O", **OPENING | {"date": "2025-01-05"}))
    ledger.record(deposit(900, "O", "2025-01-05"))
    ledger.pay_run("2026-03-01")
    story.book(story.credit(700, text="Unknown"), story.credit(600, text="Interest"))
    ledger.bank.book_as("interest", "1-2", **WHY)
    ledger.bank.write_off("C", direction="out", **WHY)
    ledger.declare_bonus("open-annuity-1911", "2026-02-09", "0.01")
    persons = {"file": ("list.csv", f"party,iban\nCleo,{NEW}\n")}
    events = {
        "file": ("list.csv", "policy,date,event,amount,refund\nN,2026-02-05,deposit,501,no\n")
    }
    event = {"date": "2026-02-05", "amount": "501", "refund": "no"}
    posted = {"event": "deposit", "policy": "N", **event}
    bodies = {
        "add_person": {"party": "Gus", "name": "Gus", "iban": NEW},
        "import_persons": persons,
        "change_person": {"iban": NEW},
        "change_account": {"iban": NEW},
        "link_person": {"role": "beneficiary", "party": "Eve"},
        "unlink_person": {"role": "insured", "party": "Anna"},
        "make_pay_run": {"to": "2026-04-01", "settled": True},
        "make_order": {"date": "2026-02-27"},
        "cancel_order": {},
        "settle_items": {"to": "2026-03-01", **WHY},
        "confirm_items": WHY,
        "reject_payments": {"payments": [story.ids["Anna"]], **WHY},
        "write_off": {"policy": "A", "direction": "out", **WHY},
        "match_transaction": {"policy": "D-1", **WHY},
        "unmatch_transaction": WHY,
        "book_transactions": {"transactions": ["1-1"], "as": "other", **WHY},
        "enter_receipt": {"policy": "D-1", "amount": "999", "date": "2026-02-10", **WHY},
        "undo_decision": {"entry": last_of(ledger, "write_off"), **WHY},
    }
    before, walked = book(ledger), set()

    def call(route, body, query=None, **parts):
        sent = {"files": body} if "file" in body else {"json": body}
        response = program.post(route.format(**parts), params=query, **sent)
        assert response.status_code == 202, (route, response.text)
        assert response.headers["location"] == f"/api/v1/approvals/{response.json()['number']}"
        walked.add(f"/api/v1{route}")

    def fill_in(route, body, query=None, **parts):
        form = browser.open(route.format(**parts), **query or {})
        typed = {name: each[0] if isinstance(each, list) else each for name, each in body.items()}
        preview = (
            form.submit(body, step="preview")
            if "file" in body
            else form.submit(step="preview", **typed)
        )
        confirm(route, preview)

    def confirm(route, preview):
        assert preview["will-wait"] and book(ledger) == before, route
        seen = {
            each["name"]: each["value"]
            for each in preview.all("input")
            if each.get("id") == "acknowledged"
        }
        page = preview.submit(step="confirm", **seen)
        assert "waits for a second user's approval" in page.text, (route, page.text)
        walked.add(route)

    for action in (action for action in ACTIONS if action.name in bodies):
        key = "1-2" if action.name == "unmatch_transaction" else "1-1"
        parts = {"policy": "A", "party": "Anna", "number": 1, "transaction": key}
        call(action.route, bodies[action.name], **parts)
        if action.page:
            fill_in(action.page, bodies[action.name], **parts)
    own, second = "/policies/{policy}/events/{number}", {"policy": "N", "number": 2}
    call("/events", posted)
    call("/batches", {"events": [posted]})
    call("/imports", events)
    call(f"{own}/reversal", WHY, **second)
    call(f"{own}/correction", {"changes": {"amount": "9"}, **WHY}, **second)
    fill_in("/new/{kind}", {"policy": "Z", "name": "Zed", "iban": NEW, **OPENING}, kind="open")
    fill_in("/policies/{policy}/record/{kind}", event, policy="N", kind="deposit")
    fill_in(f"{own}/reverse", WHY, **second)
    fill_in(f"{own}/correct", {"amount": "9", **WHY}, **second)
    fill_in("/import", events)
    confirm("/closes/new", browser.open("/closes/new", date="2025-12-31"))
    call("/closes", {"file": ("basis.toml", "[basis]\ninterest = 0.005")}, {"to": "2025-12-31"})
    call("/office", OFFICE)
    fill_in("/office/edit", {"approval.orders": ""})
    bonus = {"tariff": "open-annuity-1911", "date": "2026-02-10", "rate": "0.01"}
    call("/bonuses", bonus)
    fill_in("/bonuses/new", bonus)
    call("/bonuses/{number}/reversal", WHY, number=1)
    fill_in("/bonuses/{number}/reverse", WHY, number=1)
    quote = OPENING | {"tariff": "endowment", "amount": "50000", "term": "20"}
    call("/quotes/acceptance", quote | {"policy": "Q", "term": 20})
    fill_in("/quotes/accept", {"policy": "Q"}, quote)
    assert walked == set(GUARDED)
    assert book(ledger) == before
    (basis,) = (
        each
        for each in ledger.approvals.waiting(ground="closes")
        if "strengthening" in str(ledger.approvals.shown(each.number))
    )
    assert office.program("otto").post(f"/approvals/{basis.number}/approval").status_code == 200


@on_one_database
def test_a_preview_says_that_it_will_wait_only_if_it_will(office):
    browser, seal = office.browser("maria"), office.ledger.seal()

    def deposit_of(amount):
        form = browser.open("/policies/N/record/deposit")
        return form.submit(step="preview", date="2026-02-05", amount=amount, refund="no")

    previews = {
        deposit_of("500"): False,
        deposit_of("501"): True,
        browser.open("/people/Anna/change").submit(step="preview", town="Biel"): False,
        browser.open("/pay-runs/new", to="2026-04-01"): False,
        browser.open("/pay-runs/new", to="2026-04-01", settled="yes"): True,
    }
    for preview, waits in previews.items():
        assert "This is a preview" in preview.text
        assert ("Once you confirm, this waits" in preview.text) == waits
    assert office.ledger.seal() == seal


@on_one_database
def test_an_admin_cannot_become_a_second_user(office):
    accounts, users = office.ledger.accounts, office.browser("maria").open("/users")
    accounts.add("left", "clerk", PASSWORD)
    accounts.disable("left")
    before = list(accounts.users())
    for typed in (
        {"action": "add", "user": "twin", "role": "clerk"},
        {"action": "add", "user": "twin", "role": "admin"},
        {"action": "link", "name": "otto"},
        {"action": "role", "name": "vera", "new_role": "clerk"},
        {"action": "enable", "name": "left"},
    ):
        page = users.submit(**typed)
        assert page.status == 403 and "?key=" not in page.text, typed
    bound = office.app.state.ledger.as_user("maria").accounts
    assert refused(bound.add_token, "otto", "mine") == "users_fixed"
    assert refused(bound.set_password, "otto", PASSWORD) == "users_fixed"
    assert list(accounts.users()) == before

    assert "?key=" in users.submit(action="add", user="reader", role="viewer").text
    assert users.submit(action="role", name="otto", new_role="viewer").status == 200
    assert "?key=" in users.submit(action="link", name="otto").text
    assert users.submit(action="role", name="otto", new_role="clerk").status == 403
    own = office.browser("maria").post(
        "/account", data=users.forms[0][1] | {"action": "token", "label": "t"}
    )
    assert "plt_" in own.text
    office.ledger.people.set_office(OFFICE)
    assert "?key=" in users.submit(action="add", user="twin", role="clerk").text


@on_one_database
def test_four_eyes_is_not_switched_on_by_the_only_user_who_records(office):
    office.ledger.people.set_office(OFFICE)
    office.ledger.accounts.disable("otto")
    on = OFFICE | {"approval": {"orders": True}}
    assert office.program("maria").post("/office", json=on).json()["name"] == "second_user_needed"
    office.ledger.accounts.enable("otto")
    assert office.program("maria").post("/office", json=on).status_code == 201


@pytest.mark.parametrize(("amount", "status"), [("100", 201), ("600", 202)])
def test_a_key_holds_on_another_server(office, amount, status):
    ledger, body = office.ledger, {"policy": "A", "direction": "out", "amount": amount, **WHY}

    def post(user, key="k"):
        server = Office(ledger, tokens=office.tokens)
        return server.program(user).post("/write-offs", json=body, headers={"idempotency-key": key})

    assert post("maria").status_code == status
    if status == 202:
        assert office.program("otto").post("/approvals/1/approval").status_code == 200
    seal, again = ledger.seal(), post("maria")
    assert (again.status_code, again.json()["name"], ledger.seal()) == (409, "key_used", seal)
    assert len(ledger.journal(kind="write_off")) == 1 and ledger.verify().ok
    if status == 201:
        assert post("otto").status_code == 201


def test_of_two_calls_at_once_with_one_key_or_position_one_records(asking):
    def write_off(terms):
        with suppress(Refusal):
            return asking.once(**terms).bank.write_off("A", direction="out", amount=1, **WHY)

    with ThreadPoolExecutor(4) as pool:
        for terms in ({"position": asking.seal().position}, {"key": "k"}):
            assert sum(map(bool, pool.map(write_off, [terms] * 4))) == 1
    assert len(asking.journal(kind="write_off")) == 2


def test_two_users_change_an_account_on_the_pages(office):
    maria, otto, vera = map(office.browser, ROLES)
    preview = maria.open("/people/Anna/account").submit(step="preview", iban=NEW)
    own, again = preview.submit(step="confirm"), preview.submit(step="confirm")
    assert own.response.url.path == again.response.url.path == "/approvals/1"
    assert "Approve and record" not in own.text + vera.open("/approvals/1").text
    token = own.forms[-1][1]
    assert maria.post("/approvals/1/approve", data=token).status_code == 403
    assert office.program("maria").post("/approvals/1/approval").status_code == 403
    assert office.program("vera").post("/approvals/1/approval").status_code == 403
    assert "Request 1" in otto.open("/approvals").text
    assert office.ledger.people.person("Anna").iban != NEW

    request = otto.open("/approvals/1")
    assert NEW in request["changes"].replace(" ", "")
    for _ in range(2):
        assert request.submit()["state"].startswith("otto approved this")
    assert office.ledger.people.person("Anna").iban == NEW
    assert "/approvals/1" in [link["href"] for link in vera.open("/journal").all("a")]


@on_one_database
def test_what_waits_shows_on_its_records(office):
    places = ["/policies/A", "/people/Anna", "/orders", "/closes", "/office"]
    browser, program = office.browser("maria"), office.program("maria")

    def marked():
        return [place for place in places if "waits for approval" in browser.open(place).text]

    assert marked() == []
    program.post("/orders", json={"date": "2026-02-27"})
    assert marked() == places[:3]
    browser.open("/closes/new", date="2025-12-31").submit()
    program.post("/office", json=OFFICE)
    assert marked() == places
    for number in (1, 2, 3):
        assert browser.open(f"/approvals/{number}").submit()["state"].startswith("maria withdrew")
    assert marked() == []


@on_one_database
def test_a_program_asks_and_another_decides(office):
    maria, otto = office.program("maria"), office.program("otto")
    event = {
        "event": "deposit",
        "policy": "N",
        "date": "2026-02-05",
        "amount": "501",
        "refund": False,
    }

    def post(**query):
        return maria.post("/events", json=event, params=query, headers={"idempotency-key": "k"})

    assert post(dry_run=True).status_code == 200
    assert [post().json()["number"] for _ in range(2)] == [1, 1]
    assert otto.post("/approvals/1/decline", params={"reason": MARKUP}).json()["reason"] == MARKUP
    assert otto.post("/approvals/1/approval").status_code == 409
    page = office.browser("vera").open("/approvals/1")
    assert MARKUP in page.text and not page.all("b")
    (change,) = post().json()["changes"]
    assert (change["policy"], change["grounds"]) == ("N", "limit")
    assert [each["number"] for each in otto.get("/approvals?state=waiting").json()["items"]] == [2]
    assert otto.post("/approvals/2/approval").json()["decided_by"] == "otto"
    assert (post().status_code, office.ledger.history("N")[-1].date) == (200, date(2026, 2, 5))
    assert otto.get("/approvals/3").status_code == 404
    assert "202" in office.app.openapi()["paths"]["/api/v1/events"]["post"]["responses"]


@on_one_database
@pytest.mark.long
def test_the_answers_keep_to_their_schemas(office):
    assert office.program("maria").post("/orders", json={"date": "2026-02-27"}).status_code == 202
    checks, statuses = [not_a_server_error, response_schema_conformance], set()
    headers = {"authorization": office.program("otto").headers["authorization"]}
    with served(office.app) as address:
        schema = schemathesis.openapi.from_url(f"{address}/openapi.json")
        for found in schema.include(path_regex="/approvals").get_all_operations():

            @given(found.ok().as_strategy())
            @settings(max_examples=5, suppress_health_check=list(HealthCheck))
            def call(case):
                for _ in range(2):
                    statuses.add(
                        case.call_and_validate(
                            headers=headers, checks=checks, timeout=120
                        ).status_code
                    )
                    case.path_parameters = {"number": 1} if "{" in case.path else {}

            call()
    assert statuses >= {200, 403, 404, 409}

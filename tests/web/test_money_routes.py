"""Every route of money and people with every role, and with what Schemathesis thinks of."""

import os

import pytest
import schemathesis
from hypothesis import HealthCheck, given, settings
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import content_type_conformance, response_schema_conformance

from ledger.access.users import ROLES
from tests.web import september
from tests.web.browser import served
from tests.web.office import Page

_september, office = september._september, september.office
PERIOD = "from=2025-12-31&to=2026-12-31"
# The least role, the methods, the route and a query that suits it.
TABLE = f"""
    viewer GET      /money
    clerk  GET,POST /money/settle
    clerk  GET,POST /money/confirm
    clerk  GET,POST /money/write-off
    clerk  GET,POST /money/reject
    viewer GET      /orders
    clerk  GET,POST /orders/new
    viewer GET      /orders/{{number}}
    clerk  GET      /orders/{{number}}/file
    clerk  GET,POST /orders/{{number}}/cancel
    viewer GET      /statements
    clerk  GET,POST /statements/new
    viewer GET      /statements/{{number}}
    viewer GET      /transactions  {PERIOD}
    clerk  GET,POST /transactions/{{transaction}}/match
    clerk  GET,POST /transactions/{{transaction}}/unmatch
    viewer GET      /matching
    viewer GET      /matching/decisions
    viewer GET      /matching/references
    clerk  GET,POST /matching/book
    clerk  GET,POST /matching/receipt
    clerk  GET,POST /matching/undo
    viewer GET      /postings  {PERIOD}&by=policy
    viewer GET      /postings/balances
    viewer GET      /trail  policy=R-1
    viewer GET      /movement/{{line}}  {PERIOD}
    viewer GET      /people
    clerk  GET,POST /people/new
    clerk  GET,POST /people/import
    viewer GET      /people/{{party}}
    clerk  GET,POST /people/{{party}}/change
    clerk  GET,POST /people/{{party}}/account
    clerk  GET,POST /people/{{party}}/hold
    clerk  GET,POST /people/{{party}}/release
    clerk  GET,POST /people/{{party}}/death
    clerk  GET,POST /people/{{party}}/instalment
    viewer GET      /policies/{{policy}}/people
    clerk  GET,POST /policies/{{policy}}/people/link
    clerk  GET,POST /policies/{{policy}}/people/unlink
    viewer GET      /api/v1/pay-runs
    clerk  POST     /api/v1/pay-runs
    viewer GET      /api/v1/pay-runs/{{number}}
    viewer GET      /api/v1/pay-runs/{{number}}/payees
    viewer GET      /api/v1/open-items
    viewer GET      /api/v1/open-items/by-payee
    viewer GET      /api/v1/open-items/by-age
    clerk  POST     /api/v1/open-items/settlement
    clerk  POST     /api/v1/open-items/confirmation
    clerk  POST     /api/v1/write-offs
    viewer GET      /api/v1/orders
    clerk  POST     /api/v1/orders
    viewer GET      /api/v1/orders/{{number}}
    clerk  GET      /api/v1/orders/{{number}}/file
    clerk  POST     /api/v1/orders/{{number}}/cancellation
    clerk  POST     /api/v1/rejections
    viewer GET      /api/v1/statements
    clerk  POST     /api/v1/statements
    viewer GET      /api/v1/transactions
    clerk  POST     /api/v1/transactions/{{transaction}}/match
    clerk  POST     /api/v1/transactions/{{transaction}}/unmatch
    clerk  POST     /api/v1/bookings
    clerk  POST     /api/v1/receipts
    clerk  POST     /api/v1/undoings
    viewer GET      /api/v1/suspense
    viewer GET      /api/v1/suspense/offers
    viewer GET      /api/v1/decisions
    viewer GET      /api/v1/references
    viewer GET      /api/v1/postings
    viewer GET      /api/v1/postings/beancount
    viewer GET      /api/v1/balances  at=2026-12-31
    viewer GET      /api/v1/trail  transaction=7-1
    viewer GET      /api/v1/journal
    viewer GET      /api/v1/movement/{{line}}  {PERIOD}
    viewer GET      /api/v1/people
    clerk  POST     /api/v1/people
    clerk  POST     /api/v1/imports/people
    viewer GET      /api/v1/people/{{party}}
    viewer GET      /api/v1/people/{{party}}/history
    clerk  POST     /api/v1/people/{{party}}/change
    clerk  POST     /api/v1/people/{{party}}/account
    clerk  POST     /api/v1/people/{{party}}/hold
    clerk  POST     /api/v1/people/{{party}}/release
    clerk  POST     /api/v1/people/{{party}}/death
    clerk  POST     /api/v1/people/{{party}}/instalment
    admin  POST     /api/v1/people/{{party}}/erasure
    viewer GET      /api/v1/roles
    clerk  POST     /api/v1/policies/{{policy}}/people
    clerk  POST     /api/v1/policies/{{policy}}/people/removal
    admin  POST     /api/v1/policies/{{policy}}/erasure
"""
ROUTES = [
    (role, method, path, "".join(query))
    for role, methods, path, *query in map(str.split, TABLE.strip().splitlines())
    for method in methods.split(",")
]
SERVED = {(method, path): query for _, method, path, query in ROUTES}
KNOWN = {"policy": "R-1", "party": "beat", "transaction": "8-2", "number": 7, "line": "pensions"}


@pytest.mark.parametrize("user", [None, *ROLES])
def test_each_route_admits_its_roles_and_no_others(office, user):
    seal, browser = office.ledger.seal(), office.browser(user)
    form, token = browser.open("/account").forms[0][1], office.program(user).headers
    granted = ROLES[: ROLES.index(user) + 1] if user else ()
    for role, method, path, query in ROUTES:
        is_api = path.startswith("/api/")
        response = browser.request(
            method,
            f"{path.format(**KNOWN)}?{query}",
            data=form if method == "POST" else None,
            headers=token if is_api else None,
            follow_redirects=False,
        )
        status = response.status_code
        if role not in granted:
            assert status == (403 if user else 401 if is_api else 303), (method, path)
            assert "Frei" not in response.text
        else:
            assert status in ((200,) if method == "GET" else (200, 400, 422)), (method, path)
    assert office.ledger.seal() == seal


def test_no_page_breaks_on_what_is_typed_or_takes_it_for_markup(office):
    browser, markup = office.browser("clerk"), '"><b onclick=x>{0}'
    names = "policy party transaction transactions at from to due event after entry line by kind"
    queries = [dict.fromkeys(names.split(), markup), {"policy": markup, "party": markup}]
    for _, method, path, _ in ROUTES:
        for query in queries if method == "GET" and "/api/" not in path else ():
            response = browser.get(path.format(**KNOWN), params=query)
            assert response.status_code in (200, 404, 422), path
            assert path.endswith("/file") or not Page(browser, response).all("b"), path


@pytest.mark.parametrize("mode", schemathesis.GenerationMode, ids=lambda mode: mode.value)
@pytest.mark.long
def test_schemathesis_finds_no_server_error(office, mode):
    """SCHEMATHESIS_EXAMPLES asks for a longer run."""
    checks = [not_a_server_error, content_type_conformance, response_schema_conformance]
    headers, statuses = {"authorization": office.program("admin").headers["authorization"]}, set()
    with served(office.app) as address:
        schema = schemathesis.openapi.from_url(f"{address}/openapi.json")
        operations = (result.ok() for result in schema.get_all_operations())
        for operation in (own for own in operations if (own.method.upper(), own.path) in SERVED):

            @given(operation.as_strategy(generation_mode=mode))
            @settings(
                max_examples=int(os.environ.get("SCHEMATHESIS_EXAMPLES", "2")),
                suppress_health_check=list(HealthCheck),
            )
            def call(case):
                statuses.add(
                    case.call_and_validate(headers=headers, checks=checks, timeout=120).status_code
                )
                # Generated names would hardly ever meet a record.
                for values in (case.path_parameters, case.body):
                    if isinstance(values, dict):
                        values.update({name: KNOWN[name] for name in KNOWN.keys() & values.keys()})
                query = SERVED[case.method.upper(), case.operation.path]
                case.query = dict(pair.split("=") for pair in query.split("&") if pair)
                statuses.add(
                    case.call_and_validate(headers=headers, checks=checks, timeout=120).status_code
                )

            call()
    assert {200, 422} <= statuses

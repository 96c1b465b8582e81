import os

import pytest
import schemathesis
from hypothesis import HealthCheck, given, settings
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import content_type_conformance, response_schema_conformance

from ledger.web.api import ROUTERS
from tests.support.stories import event
from tests.web.browser import served
from tests.web.test_money_routes import SERVED

WITHDRAWAL = {"event": "withdrawal", "policy": "P", "date": "1927-06-15", "amount": "3000"}
SMALL = WITHDRAWAL | {"amount": "1"}


def refusal(response):
    assert response.headers["content-type"] == "application/problem+json"
    problem = response.json()
    assert problem["status"] == response.status_code
    assert problem["type"].endswith(problem["name"])
    return response.status_code, problem["name"], problem.get("field")


def pension(api, **query):
    return api.get("/policies/P/value", params={"at": "1936-04-15", **query}).json()["value"][
        "pension"
    ]


def test_record_read_correct_and_reverse(office, api):
    assert api.post("/events?dry_run=true", json=WITHDRAWAL).status_code == 200
    assert pension(api) == "875.56"
    recorded = api.post("/events", json=WITHDRAWAL)
    assert (recorded.status_code, recorded.headers["etag"]) == (201, '"3"')
    assert recorded.json()["payments"][0]["after"] == "3017.50"
    assert (pension(api), pension(api, known_at=3)) == ("686.33", "875.56")

    correction = {"reason": "A slip", "changes": {"amount": "all"}}
    assert api.post("/policies/P/events/3/correction", json=correction).json()["number"] == 5
    assert pension(api) == "497.11"
    assert api.post("/policies/P/events/5/reversal", json={"reason": "A slip"}).status_code == 201
    assert pension(api) == "875.56"
    history = api.get("/policies/P/history").json()["items"]
    assert [line["reversed_by"] for line in history] == [None, None, 4, None, 6, None]
    assert {line["recorded_by"] for line in history[2:]} == {"clerk"}
    verified = api.get("/verify").json()
    assert (verified["ok"], verified["seal"]) == (True, str(office.ledger.seal()))
    movement = api.get("/movement?from=1910-12-31&to=1911-04-15").json()["items"]
    assert {"line": "deposits", "currency": "CHF", "amount": "6000.00"} in movement


def test_verify_since_a_seal_replays_only_what_is_new(office, api):
    since = {"since": str(office.ledger.seal())}
    idle = api.get("/verify", params=since).json()
    assert (idle["ok"], idle["policies"]) == (True, 0)
    assert f"after position {office.ledger.seal().position}" in idle["not_checked"]
    api.post("/events", json=WITHDRAWAL)
    assert api.get("/verify", params=since).json()["policies"] == 1
    assert api.get("/verify").json()["not_checked"] is None
    foreign = api.get("/verify", params={"since": f"2:{'0' * 64}"}).json()
    assert [finding["check"] for finding in foreign["findings"]] == ["seal"]
    assert api.get("/verify?since=yesterday").json()["field"] == "since"


def test_an_idempotency_key_makes_a_retry_harmless(office, api):
    headers = {"idempotency-key": '"order-1"', "if-match": '"2"'}
    first, again = (api.post("/events", json=SMALL, headers=headers) for _ in range(2))
    assert (first.status_code, again.status_code) == (201, 200)
    assert (again.json()["repeated"], again.json()["number"]) == (True, 3)
    other = api.post("/events", json=WITHDRAWAL, headers={"idempotency-key": "order-1"})
    assert refusal(other) == (409, "reference_conflict", "reference")
    assert office.ledger.policy("P").version == 3


def test_so_it_does_for_a_batch(office, api):
    def send(*events):
        return api.post("/batches", json={"events": events}, headers={"idempotency-key": "june"})

    assert send(SMALL, SMALL).json()["events"] == 2
    assert send(SMALL, SMALL).json()["repeated"] == 2
    for other in ([SMALL], [SMALL] * 3, [SMALL, WITHDRAWAL], [WITHDRAWAL] * 2):
        assert refusal(send(*other))[0] == 409
    assert office.ledger.policy("P").version == 4


def test_if_match_guards_against_a_change_meanwhile(office, api):
    headers = {"if-match": api.get("/policies/P/history").headers["etag"]}
    office.ledger.record(event("1920-01-01 withdrawal amount=5"))
    assert refusal(api.post("/events", json=SMALL, headers=headers))[:2] == (
        412,
        "version_conflict",
    )
    assert refusal(api.post("/events", json=SMALL, headers={"if-match": "soon"}))[0] == 400
    batch = {"events": [SMALL], "expected_versions": {"P": 2}}
    assert refusal(api.post("/batches", json=batch))[0] == 412
    # A batch has many versions, so the header must not pass for a guard.
    assert refusal(api.post("/batches", json={"events": [SMALL]}, headers=headers))[0] == 400
    assert office.ledger.policy("P").version == 3


def test_a_batch_lands_whole_or_names_every_fault(office, api):
    items = [SMALL, SMALL | {"amount": "9000"}, SMALL | {"policy": "Q"}]
    errors = api.post("/batches", json={"events": items}).json()["errors"]
    assert [(error["place"], error["name"]) for error in errors] == [
        ("item 2", "insufficient_capital"),
        ("item 3", "unknown_policy"),
    ]
    assert office.ledger.policy("P").version == 2


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (SMALL | {"amount": 10.5}, (422, "invalid_amount", "amount")),
        (SMALL | {"date": "15.06.1927"}, (422, "invalid_date", "date")),
        (SMALL | {"corrects": 2}, (422, "unknown_field", "corrects")),
        (SMALL | {"event": "erasure"}, (422, "unknown_event", "event")),
        (SMALL | {"policy": "Q"}, (404, "unknown_policy", None)),
        ('{"amount": "1", "amount": "2"}', (400, "malformed_request", None)),
        ('{"event": "death", "policy": "\\ud800"}', (422, "invalid_value", "policy")),
        pytest.param("[" * 100_000, (400, "malformed_request", None), id="deep"),
    ],
)
def test_a_refusal_is_a_problem_with_its_name(api, body, expected):
    sent = {"content": body} if isinstance(body, str) else {"json": body}
    assert refusal(api.post("/events", **sent)) == expected


def test_so_are_the_frameworks_own(api):
    assert refusal(api.get("/values")) == (422, "missing_field", "at")
    assert refusal(api.get("/values?at=1930-01-01&limit=0")) == (422, "invalid_value", "limit")
    assert refusal(api.get("/nothing"))[:2] == (404, "not_found")
    assert refusal(api.delete("/events"))[:2] == (405, "method_not_allowed")


def test_pages_stay_pinned_while_others_record(office, api):
    office.ledger.record(event("1936-06-01 declaration first_payment=1937-04-15"))
    page = api.get("/payments?from=1937-01-01&to=1941-12-31&limit=2").json()
    office.ledger.record(event("1938-01-01 death"))
    rows = page["items"]
    while page["next"]:
        page = api.get(f"http://localhost{page['next']}").json()
        rows += page["items"]
    assert [(row["date"][:4], row["amount"]) for row in rows] == [
        (str(year), "875.56") for year in range(1937, 1942)
    ]
    assert page["totals"] == [{"direction": "out", "currency": "CHF", "amount": "4377.80"}]


def _aim(values):
    """Generated names would hardly ever meet a policy, and so never reach the rules."""
    if isinstance(values, dict):
        known = {"policy": "P", "tariff": "open-annuity-1911", "number": 2}
        values.update({name: known[name] for name in known.keys() & values.keys()})
        for item in values["events"] if isinstance(values.get("events"), list) else ():
            _aim(item)


@pytest.mark.parametrize("mode", schemathesis.GenerationMode, ids=lambda mode: mode.value)
@pytest.mark.long
def test_schemathesis_finds_no_server_error(office, mode):
    """SCHEMATHESIS_EXAMPLES asks for a longer run."""
    checks = [not_a_server_error, content_type_conformance, response_schema_conformance]
    headers, statuses = {"authorization": f"Bearer {office.tokens['admin']}"}, set()
    with served(office.app) as address:
        schema = schemathesis.openapi.from_url(f"{address}/openapi.json")
        operations = [result.ok() for result in schema.get_all_operations()]
        assert len(operations) == sum(len(router.routes) for router in ROUTERS)
        # Those need an office with money, and are tried with one.
        operations = [own for own in operations if (own.method.upper(), own.path) not in SERVED]
        for operation in (own for own in operations if own.path != "/health"):

            @given(operation.as_strategy(generation_mode=mode))
            @settings(
                max_examples=int(os.environ.get("SCHEMATHESIS_EXAMPLES", "8")),
                suppress_health_check=list(HealthCheck),
            )
            def call(case):
                for _ in range(2):
                    statuses.add(
                        case.call_and_validate(
                            headers=headers, checks=checks, timeout=120
                        ).status_code
                    )
                    _aim(case.path_parameters)
                    _aim(case.body)

            call()
    assert 422 in statuses
    assert 200 in statuses or mode.value == "negative"


@pytest.mark.parametrize("query", ["dryrun", "dry-run", "DRY_RUN", "preview", "expected_version"])
def test_a_mistyped_parameter_records_nothing(office, api, query):
    calls = {
        "/events": {"json": SMALL},
        "/batches": {"json": {"events": [SMALL]}},
        "/imports": {"files": {"file": ("a.csv", "policy,date,event\nP,1930-01-01,death\n")}},
        "/policies/P/events/2/reversal": {"json": {"reason": "A slip"}},
        "/policies/P/events/2/correction": {"json": {"reason": "A", "changes": {"amount": "5"}}},
    }
    for path, sent in calls.items():
        assert refusal(api.post(f"{path}?{query}=true", **sent)) == (422, "unknown_field", query)
    assert office.ledger.policy("P").version == 2


def test_a_mistyped_parameter_gives_no_other_answer(api):
    for query in ("knownAt", "known-at", "policies"):
        answer = api.get(f"/values?at=1930-01-01&{query}=1")
        assert refusal(answer) == (422, "unknown_field", query)
    assert api.get("/values?at=1930-01-01&_=1700000000&nocache=1").status_code == 200


def test_a_correction_does_not_seem_to_move_an_event(office, api):
    moved = {"reason": "Meant for Q", "changes": {"policy": "Q"}}
    answer = api.post("/policies/P/events/2/correction", json=moved)
    assert refusal(answer) == (422, "invalid_value", "policy")
    assert office.ledger.policy("P").version == 2

"""Warnings stop no program unless it is strict, and every clerk until they are acknowledged."""

from datetime import date

import pytest

from tests.support.stories import event
from tests.web.lists import FUND
from tests.web.test_api import refusal

AHEAD = f"{date.today().year + 30}-01-01"
DEATH = {"event": "death", "policy": "Q", "date": AHEAD}
ROWS = f"policy,date,event\nQ,{AHEAD},death\n"


@pytest.fixture(autouse=True)
def _young(office):
    opening = "1999-01-01 open tariff=open-annuity-1911 birth_date=1975-01-20 sex=f"
    office.ledger.record(event(opening, "Q"))
    office.ledger.record(event("1999-01-01 deposit amount=6000 refund=yes", "Q"))


def acknowledged(page):
    return page.submit(step="confirm", acknowledged=page["acknowledged"])


@pytest.mark.parametrize(
    ("path", "sent"),
    [
        ("/events", {"json": DEATH}),
        ("/batches", {"json": {"events": [DEATH]}}),
        ("/imports", {"files": {"file": ("a.csv", ROWS)}}),
        ("/policies/Q/events/3/correction", {"json": {"reason": "A", "changes": {"date": AHEAD}}}),
    ],
)
def test_the_api_returns_them_or_is_strict(office, api, path, sent):
    if "correction" in path:
        office.ledger.record(event("2020-01-01 death", "Q"))
    seal = office.ledger.seal()
    assert refusal(api.post(f"{path}?strict=true", **sent))[:2] == (422, "far_future_date")
    assert office.ledger.seal() == seal
    for query, status in (("?dry_run=true", 200), ("", 201)):
        response = api.post(path + query, **sent)
        (warning,) = response.json()["warnings"]
        assert (response.status_code, warning["name"]) == (status, "far_future_date")
        assert warning["policy"] == "Q"
        assert response.json()["warning_counts"] == {"far_future_date": 1}


@pytest.mark.parametrize("door", ["record", "correct", "import"])
def test_the_pages_record_only_what_is_acknowledged(office, clerk, door):
    if door == "record":
        preview = clerk.open("/policies/Q/record/death").submit(date=AHEAD)
    elif door == "correct":
        office.ledger.record(event("2020-01-01 death", "Q"))
        preview = clerk.open("/policies/Q/events/3/correct").submit(date=AHEAD, reason="A slip")
    else:
        preview = clerk.open("/import").submit({"file": ("a.csv", ROWS)})
    assert AHEAD in preview["warnings"]
    seal, version = office.ledger.seal(), office.ledger.policy("Q").version
    for given in ("", "yes"):
        again = preview.submit(step="confirm", acknowledged=given)
        assert (again.status, office.ledger.seal()) == (422, seal)
        assert "Nothing was recorded" in again.text
    assert [acknowledged(again).status for _ in range(2)] == [200, 200]
    assert office.ledger.policy("Q").version == version + (2 if door == "correct" else 1)


def test_the_same_deposit_typed_twice_is_questioned(office, clerk):
    typed = {"date": "1920-01-01", "amount": "5000", "refund": "yes"}
    clerk.record("/policies/P/record/deposit", **typed)
    preview = clerk.open("/policies/P/record/deposit").submit(**typed)
    assert "Equal to a recorded event" in preview["warnings"]
    assert preview.submit(step="confirm").status == 422
    assert office.ledger.policy("P").version == 3


@pytest.mark.parametrize("earlier", ["", f"Q,{AHEAD},death,\n"])
def test_a_warning_that_arises_after_the_preview_needs_its_own(office, clerk, earlier):
    office.ledger.add_tariff(FUND)
    joining = "2020-01-01 open tariff=lindenhof birth_date=1975-01-20 sex=f salary=60000"
    office.ledger.record(event(joining, "M"))
    rows = f"policy,date,event,salary\nM,2025-01-01,salary,70000\n{earlier}"
    preview = clerk.open("/import").submit({"file": ("a.csv", rows)})
    office.ledger.correct("M", 1, {"salary": 6000}, reason="A slip")
    again = acknowledged(preview) if earlier else preview.submit(step="confirm")
    assert (again.status, office.ledger.policy("M").version) == (422, 3)
    assert "Salary jump" in again["warnings"]
    assert "is recorded" in acknowledged(again).text
    assert office.ledger.policy("M").version == 4


def test_thousands_get_a_summary(office):
    rows = "policy,date,event,tariff,birth_date,sex\n" + "".join(
        f"N-{n},{AHEAD},open,open-annuity-1911,2020-01-20,f\n" for n in range(1200)
    )
    preview = office.browser("clerk", "de").open("/import").submit({"file": ("a.csv", rows)})
    assert "Datum weit in der Zukunft 1’200" in preview["warnings"]
    assert "1’195 weitere" in preview["warnings"]
    assert len(preview.all("li")) <= 300
    assert acknowledged(preview)["events"] == "1’200"


def test_a_reversal_s_warning_has_to_be_acknowledged(office, clerk):
    """Without the step between them, the salaries lie ninefold apart."""
    office.ledger.add_tariff(FUND)
    joining = "2020-01-01 open tariff=lindenhof birth_date=1975-01-20 sex=f salary=10000"
    for line in (joining, "2021-01-01 salary salary=40000", "2022-01-01 salary salary=90000"):
        assert not office.ledger.record(event(line, "M")).warnings
    preview = clerk.open("/policies/M/events/2/reverse").submit(reason="A slip")
    assert "Salary jump" in preview["warnings"]
    again = preview.submit(step="confirm")
    assert (again.status, office.ledger.policy("M").version) == (422, 3)
    assert "Recorded as event 4" in acknowledged(again).text

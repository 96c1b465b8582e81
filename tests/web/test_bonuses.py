from pathlib import Path

from tests.support.stories import event


def test_a_bonus_through_the_api_and_on_the_pages(office, api, clerk):
    """A deposit of 6000 yields 210 in its first year."""
    body = {"policy": "P", "event": "bonus", "date": "1911-05-01", "rate": "0.1"}
    assert api.post("/events", json=body).status_code == 201
    assert office.ledger.value(at="1911-05-01")[0].pension == 231
    office.ledger.declare_bonus("open-annuity-1911", "1912-12-31", "0.02")
    assert "1911-04-15, its bonus" in clerk.open("/policies/P", at="1912-01-01").text
    office.ledger.record(event("1912-06-01 death"))
    assert "Lapsed" in clerk.open("/policies/P", at="1912-01-01").text


def test_a_close_shows_its_strengthening(office, clerk):
    Path("today.toml").write_text("[basis]\ninterest = 0.02\n")
    total = office.ledger.close("1930-12-31", basis="today.toml").totals[0]
    assert f"Strengthening CHF {total.strengthening:,}" in clerk.open("/closes/1930-12-31").text
    period = {"from": "1929-12-31", "to": "1930-12-31"}
    assert "Strengthening" in clerk.open("/movement", **period).text

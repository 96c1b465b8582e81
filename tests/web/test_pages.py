"""The pages that only read."""

import csv
import io
import json
import sqlite3
import time
from contextlib import closing
from datetime import UTC, date, datetime
from decimal import Decimal

import openpyxl
import pytest

from ledger import Ledger
from ledger.web import entries
from ledger.web.charts import waterfall
from ledger.web.demo import build_demo
from tests.support.stories import event
from tests.web.office import PASSWORD, Office


def numbers_listed(page):
    return [a["text"] for a in page.all("a") if a["href"].startswith("/policies/")]


@pytest.fixture
def sixty(office):
    """Policies N00 to N59, with deposits of 100 to 6000."""
    opening = office.ledger.policy("P").opening
    office.ledger.record_all(
        own
        for n in range(60)
        for own in (
            opening.changed(policy=f"N{n:02}", name=f"Holder {n}"),
            event(f"1911-04-15 deposit amount={100 * n + 100} refund=yes", f"N{n:02}"),
        )
    )


def test_the_list_is_paged_sorted_and_searched(clerk, sixty):
    first = clerk.open("/", at="1911-04-15", sort="-total_reserve")
    assert "CHF 189,000.00" in first.text
    assert numbers_listed(first)[:3] == ["N59", "P", "N58"]
    (following,) = (a["href"] for a in first.all("a") if a["text"] == "Next")
    assert numbers_listed(clerk.open(following)) == [f"N{n:02}" for n in range(10, -1, -1)]
    assert "51 to 61 of 61" in clerk.open("/", page="99").text
    assert numbers_listed(clerk.open("/", search="hans MULLER")) == ["P"]
    assert numbers_listed(clerk.open("/", sort="-name"))[:2] == ["P", "N09"]
    assert "No policy matches" in clerk.open("/", status="ended").text


def test_a_download_holds_every_match_and_not_one_page(clerk, sixty):
    query = {"at": "1911-04-15", "search": "holder"}
    rows = list(
        csv.DictReader(io.StringIO(clerk.get("/", params=query | {"download": "csv"}).text))
    )
    assert sum(Decimal(row["capital"]) for row in rows) == 183_000
    workbook = clerk.get("/", params=query | {"download": "xlsx"}).content
    cells = {
        cell for row in openpyxl.load_workbook(io.BytesIO(workbook)).active.values for cell in row
    }
    assert {"N00", "N59"} <= cells


def test_as_known_at_gives_the_earlier_figure(office, clerk):
    before, then = office.ledger.seal().position, datetime.now(UTC)
    office.ledger.record(event("1927-06-15 withdrawal amount=3000"))
    assert clerk.open("/policies/P", at="1936-04-15")["pension"] == "686.33"
    for known_at in (before, then.isoformat()):
        page = clerk.open("/policies/P", at="1936-04-15", known_at=known_at)
        assert page["pension"] == "875.56"
        assert f"knew at position {before}" in page.text
    assert clerk.open("/policies/P", at="1936-04-15", known_at=date.today())["pension"] == "686.33"
    for known_at in ("yesterday", "2000-01-01", "01.01.2290 12:00", "2000-01-01 25:00", "999"):
        assert clerk.open("/policies/P", known_at=known_at)["known_at-error"]


def test_a_typed_time_is_the_end_of_that_minute_in_the_servers_zone(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "CET-1")
        time.tzset()
        moment = entries.known_at("31.01.2020 17:00")
    time.tzset()
    assert moment == datetime(2020, 1, 31, 16, 0, 59, 999_999, UTC)


def test_german_has_swiss_numbers_and_dates(office):
    browser = office.browser("viewer", "de-CH,en;q=0.8")
    page = browser.open("/policies/P", at="15.04.1936")
    assert page["capital"] == "6’000.00"
    assert "geboren am 20.01.1881" in page.text
    (english,) = (a["href"] for a in page.all("a") if a["text"] == "English")
    assert browser.open(english)["capital"] == "6,000.00"


@pytest.mark.parametrize("at", ["1700-01-01", "1911-04-15", "2299-12-31"])
def test_the_pages_hold_at_the_ends_of_time_and_with_nothing_in_force(office, clerk, at):
    addresses = [
        "/",
        *(f"/policies/P{to}" for to in ("", "/payments", "/explanation", "/statement")),
    ]
    for number in (None, 2, 1):
        if number:
            office.ledger.reverse("P", number, reason="A slip")
        assert [clerk.open(address, at=at).status for address in addresses] == [200] * 5
        assert clerk.open("/movement", **{"from": at, "to": at}).status == 200


def test_the_waterfall_runs_from_the_opening_to_the_closing():
    bars, base = waterfall([1000, 100, -40, 1060])
    assert base == 950
    assert [(bar.start, bar.end) for bar in bars] == [
        (0, 33.33),
        (33.33, 100),
        (100, 73.33),
        (0, 73.33),
    ]
    assert [bar.kind for bar in bars] == ["level", "rise", "fall", "level"]


def test_the_movement_lists_its_lines(clerk):
    page = clerk.open("/movement", **{"from": "1910-12-31", "to": "1911-04-15"})
    assert "Opening reserve 0.00 Deposits +6,000.00 Closing reserve 6,000.00" in page.text
    assert clerk.open("/movement", **{"from": "1912-01-01", "to": "1911-01-01"})["from-error"]


def test_verify_shows_the_seal_and_what_differs(office, clerk):
    form, seal = clerk.open("/verify"), str(office.ledger.seal())
    assert "Everything agrees" in form.submit(seal=seal).text
    assert seal in form.submit().text
    assert form.submit(seal="12")["seal-error"]
    with closing(sqlite3.connect(office.ledger.path)) as database:
        database.executescript("""
            DROP TRIGGER events_guard_update;
            UPDATE events SET payload = replace(payload, '6000', '9000');
        """)
    assert "does not agree" in form.submit().text
    assert json.loads(clerk.get("/export").text.splitlines()[-1])["type"] == "seal"


def test_the_demo_is_a_sound_book_whose_policies_all_show(tmp_path):
    build_demo(tmp_path / "demo.db", policies=250, today=date(2026, 6, 30))
    with Ledger(tmp_path / "demo.db") as ledger:
        assert ledger.verify().ok
        assert not ledger.accounts.users()
        tasks = {row.task for row in ledger.overview.agenda(date(2026, 6, 30)).tasks}
        assert {"order", "unmatched", "returns", "holds", "premiums"} <= tasks
        assert not tasks & {"pay_run", "statement", "unconfirmed"}
        assert [close.date.year for close in ledger.closes()] == [2024, 2025]
        lines = {
            row.line: row.amount for row in ledger.movement(start="2024-12-31", end="2025-12-31")
        }
        assert lines["restatements"] < 0
        examples = {line.event: line.policy for line in ledger.journal(count=10_000) if line.policy}
        assert {"reversal", "death", "cover", "partner", "surrender", "bonus"} <= examples.keys()
        ledger.accounts.add("anna", "clerk", PASSWORD)
        office = Office(ledger, {"anna": ledger.accounts.sign_in("anna", PASSWORD)})
        browser = office.browser("anna", "de")
        for policy in set(examples.values()):
            for below in ("", "/explanation", "/statement"):
                assert browser.open(f"/policies/{policy}{below}").status == 200
        covered = (line.policy for line in ledger.journal(count=10_000) if line.event == "cover")
        cover = ledger.policy(next(policy for policy in covered if policy[0] == "E")).event(2)
        statement = office.browser("anna").open(
            f"/policies/{cover.policy}/statement", at=cover.date
        )
        assert f"Sum on death {cover.amount:,}" in statement.text


def test_a_restated_close_is_named_and_can_be_shown_as_closed(office, clerk, api):
    office.ledger.close("1930-12-31")
    closed = office.ledger.value(at="1930-12-31")[0].total_reserve
    office.ledger.record(event("1930-06-01 death"), restate=True, reason="Found late")
    period = "/movement?from=1929-12-31&to=1930-12-31"
    page = clerk.open(period)
    assert f"was closed at CHF {closed:,}. Restated since by −{closed:,}." in page.text
    (link,) = (a["href"] for a in page.all("a") if a["text"] == "Show as closed")
    assert f"Closing reserve {closed:,}" in clerk.open(link).text
    for path in (period, "/values?at=1930-12-31"):
        (row,) = api.get(path).json()["restatements"]
        assert (row["as_closed"], row["restated_by"]) == (str(closed), str(-closed))


def test_a_download_has_the_pages_language_and_names_on_request(office):
    office.ledger.close("1930-12-31")
    browser = office.browser("viewer", "de")

    def cells(query):
        content = browser.get(f"/closes/1930-12-31?download=xlsx{query}").content
        sheet = openpyxl.load_workbook(io.BytesIO(content)).worksheets[0]
        return {cell for row in sheet.values for cell in row}

    assert "Police" in cells("")
    assert "Müller, Hans" in cells("&names=yes") - cells("")

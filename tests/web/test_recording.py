"""The forms. Pensions are those that the 1911 paper prints."""

import time
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import pytest

from engine.events import RECORDABLE
from ledger.web.forms import offered, unused_balances
from tests.support.stories import event

WITHDRAWAL = "/policies/P/record/withdrawal"
FILE = "policy,date,event,amount\nP,1927-06-15,withdrawal,3000\n"


def twice_at_once(page, **typed):
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(lambda _: page.submit(**typed), range(2)))


def offered_events(page):
    return [a["href"].split("/")[-1] for a in page.all("a") if "/record/" in a["href"]]


def test_the_preview_shows_before_and_after_and_records_nothing(office, clerk):
    preview = clerk.open(WITHDRAWAL).submit(date="15.06.1927", amount="Fr. 3'000.–")
    assert "Capital 6,000.00 3,000.00 −3,000.00" in preview.text
    # Two months' interest at 3.5 % on 3000 is 17.50.
    assert "Withdrawal 0.00 3,017.50 +3,017.50" in preview.text
    assert office.ledger.policy("P").version == 2
    assert preview.submit(step="edit")["amount"] == "Fr. 3'000.–"

    assert "Recorded as event 3" in preview.submit(step="confirm").text
    assert office.ledger.history("P")[-1].recorded_by == "clerk"
    assert clerk.open("/policies/P", at="1936-04-15")["pension"] == "686.33"


def test_each_error_stands_beside_its_field_and_keeps_what_was_typed(clerk):
    page = clerk.open("/policies/P/record/deposit").submit(
        date="31.02.1920", amount="6.000", note="Keep me"
    )
    assert page.status == 422
    assert "not a day of the calendar" in page["date-error"]
    assert "two ways" in page["amount-error"]
    assert "needed" in page["refund-error"]
    assert (page["date"], page["amount"], page["note"]) == ("31.02.1920", "6.000", "Keep me")


@pytest.mark.parametrize(
    ("amount", "cause"), [("7000", "capital of 6,000.00"), ("EUR 10", "is in EUR")]
)
def test_so_does_a_refusal_of_the_ledger(clerk, amount, cause):
    assert cause in clerk.open(WITHDRAWAL).submit(date="1927-06-15", amount=amount)["amount-error"]


@pytest.mark.parametrize(
    ("address", "typed", "entries"),
    [
        (WITHDRAWAL, {"date": "1927-06-15", "amount": "10"}, 1),
        ("/policies/P/events/2/reverse", {"reason": "A slip"}, 1),
        ("/policies/P/events/2/correct", {"reason": "A slip", "amount": "600"}, 2),
        (
            "/new/open",
            {
                "policy": "Q",
                "date": "1.2.1911",
                "tariff": "open-annuity-1911",
                "birth_date": "1.2.1890",
                "sex": "f",
            },
            1,
        ),
    ],
)
def test_a_double_click_records_once(office, clerk, address, typed, entries):
    before = office.ledger.seal().position
    pages = twice_at_once(clerk.open(address).submit(**typed), step="confirm")
    assert all("Recorded as event" in page.text for page in pages)
    assert office.ledger.seal().position == before + entries


@pytest.mark.parametrize("step", ["preview", "confirm"])
def test_a_stale_form_says_who_recorded_meanwhile(office, clerk, step):
    typed = {"date": "1927-06-15", "amount": "100"}
    page = clerk.open(WITHDRAWAL)
    page = page.submit(**typed) if step == "confirm" else page
    office.ledger.record(event("1927-06-15 withdrawal amount=200"))
    stale = page.submit(step=step, **typed)
    assert stale.status == 412
    assert "has changed since" in stale.text
    assert "colleague recorded event 3" in stale.text
    assert office.ledger.policy("P").version == 3
    assert "Recorded as event 4" in stale.submit(step="preview").submit(step="confirm").text


def test_a_closed_period_asks_for_a_restatement_and_its_reason(office, clerk):
    office.ledger.close("1930-12-31")
    page = clerk.open(WITHDRAWAL).submit(date="1927-06-15", amount="all")
    assert "closed up to 1930-12-31" in page["restate-error"]
    assert "--" not in page.text
    assert page.submit(restate="yes")["reason-error"]
    done = page.submit(restate="yes", reason="Found late").submit(step="confirm")
    assert "Reason: Found late" in done.text


def test_a_correction_starts_from_the_original_and_strikes_it_through(office, clerk):
    form = clerk.open("/policies/P/events/2/correct")
    assert (form["date"], form["amount"]) == ("1911-04-15", "6000.00")
    assert form.submit(refund="no")["reason-error"]
    page = form.submit(refund="no", reason="Wrong box").submit(step="confirm")
    assert "Deposit" in [struck["text"] for struck in page.all("del")]
    assert office.ledger.value("P", at="1936-04-15")[0].pension == Decimal("1205.22")
    assert clerk.open("/policies/P/events/3/reverse").status == 422


def test_only_what_fits_is_offered_and_only_to_a_clerk(office, clerk):
    assert {"withdrawal", "death"} <= set(offered_events(clerk.open("/policies/P")))
    assert "salary_increase" not in offered_events(clerk.open("/policies/P"))
    assert offered_events(office.browser("viewer").open("/policies/P")) == []
    office.ledger.record(event("1950-01-01 death"))
    assert offered_events(clerk.open("/policies/P")) == []


def test_every_event_has_a_form_with_all_its_fields(office):
    clerk = office.browser("clerk", "de")
    for kind, event_type in RECORDABLE.items():
        names = clerk.open(f"/policies/P/record/{kind}").forms[-1][1].keys()
        unused = (
            unused_balances(office.ledger.policy("P").state.tariff) if kind == "takeover" else ()
        )
        assert names >= {field.name for field in offered(event_type)} - {"policy", *unused}


def test_an_import_is_previewed_then_recorded_once(office, clerk):
    preview = clerk.open("/import").submit({"file": ("june.csv", FILE)})
    assert "P 1927-06-15 Withdrawal Amount 3,000.00" in preview.text
    assert office.ledger.policy("P").version == 2
    assert all("is recorded" in page.text for page in twice_at_once(preview, step="confirm"))
    assert [line.recorded_by for line in office.ledger.history("P")[2:]] == ["clerk"]
    assert "Nothing to do" in clerk.open("/import").submit({"file": ("copy.csv", FILE)}).text


def test_an_import_lists_all_errors_and_is_read_again_with_an_option(office, clerk):
    rows = "policy,date,event,amount\nP,01/02/1920,withdrawal,1\nP,03/04/1921,withdrawal,2\n"
    page = clerk.open("/import").submit({"file": ("slashes.csv", rows)})
    assert "Errors in slashes.csv: 2" in page.text
    assert "“Order of a date” dmy" in page.text
    assert page.submit(step="errors").response.text.count("ambiguous_input") == 2
    assert page.submit(century="soon")["century-error"]
    page.submit(date_order="mdy").submit(step="confirm")
    assert str(office.ledger.history("P")[2].date) == "1920-01-02"


def test_an_upload_is_its_users_alone_and_goes_when_its_time_is_up(office, clerk):
    preview = clerk.open("/import").submit({"file": ("june.csv", FILE)})
    key = preview.forms[-1][1]["upload"]
    assert office.browser("admin").open("/import").submit(upload=key, step="confirm").status == 410
    office.app.state.uploads.lifetime_seconds = 0.5
    preview = clerk.open("/import").submit({"file": ("june.csv", FILE)})
    deadline = time.monotonic() + 30
    while preview.status != 410 and time.monotonic() < deadline:
        time.sleep(0.1)
        preview = preview.submit(step="preview")
    assert "upload it again" in preview.text


def test_an_unreadable_upload_is_called_by_its_own_name(clerk, tmp_path):
    page = clerk.open("/import").submit({"file": ("broken.xlsx", b"PK\x03\x04 and no more")})
    assert page.status == 422
    assert "broken.xlsx" in page.text
    assert "/upload" not in page.text


def test_a_pay_run_is_recorded_once_and_only_as_previewed(office, clerk):
    preview = clerk.open("/pay-runs/new", to="1930-12-31")
    assert "Deposits CHF 6,000.00" in preview.text
    assert "To collect" not in preview.text
    office.ledger.record(event("1927-06-15 withdrawal amount=3000"))
    again = preview.submit()
    assert "has changed" in again.text
    assert "To pay CHF 3,017.50" in again.text
    assert not office.ledger.pay_runs()
    assert [page.response.url.path for page in twice_at_once(again)] == ["/pay-runs/1"] * 2
    assert [run.recorded_by for run in office.ledger.pay_runs()] == ["clerk"]


def test_a_close_is_recorded_once_and_never_backwards(office):
    admin = office.browser("admin")
    pages = twice_at_once(admin.open("/closes/new", date="31.12.1930"))
    assert all("Closed up to 1930-12-31" in page.text for page in pages)
    assert "closed up to" in admin.open("/closes/new", date="1929-12-31").submit()["date-error"]
    assert len(office.ledger.closes()) == 1


def test_a_deposit_is_not_said_to_be_collected(clerk):
    form = clerk.open("/policies/P/record/deposit")
    preview = form.submit(step="preview", date="1912-04-15", amount="500", refund="no")
    assert "+500.00" in preview.text and "to collect" not in preview.text

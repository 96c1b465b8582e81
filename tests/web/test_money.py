"""Money and people at both doors, on the fund of docs/a-year.md."""

import csv
import io
from decimal import Decimal

import pytest

from engine.events import Death
from tests.support.stories import events
from tests.web import september
from tests.web.september import NEW_ACCOUNT, YEAR

_september, office = september._september, september.office
MARKUP = "<b onclick=x>\"'{0}"


def statement(month):
    return {"file": (f"bank-{month:02}.xml", (YEAR / f"bank-{month:02}.xml").read_bytes())}


def follow(page, text):
    target = next(a["href"] for a in page.all("a") if a["text"].strip() == text)
    return page.browser.open(target)


def confirm(page, files=None, **typed):
    preview = page.submit(files, step="preview", **typed)
    assert preview.status == 200, preview.text
    boxes = {box["name"]: box["value"] for box in preview.all("input") if "required" in box}
    done = preview.submit(step="confirm", **boxes)
    assert "It is recorded." in done.text, done.text
    return done


def posted(api, path, /, **body):
    answer = api.post(path, json=body)
    assert answer.status_code == 201, answer.text
    return answer.json()


def amounts(report):
    return [row.amount for row in report]


def test_september_on_the_pages(office, clerk):
    ledger = office.ledger
    form = follow(clerk.open("/matching"), "Match")
    confirm(form, policy="R-1", reason="From the estate")
    assert amounts(ledger.money.open_items()) == [500]
    confirm(clerk.open("/money/write-off"), policy="R-1", reason="The estate is empty")
    assert "Nothing is open" in clerk.open("/money").text
    confirm(follow(clerk.open("/matching/decisions"), "Undo"), reason="An heir pays")
    confirm(follow(clerk.open("/money"), "Receipt"), date="18.09.2026", reason="In cash")
    assert not ledger.money.open_items()

    run = clerk.open("/pay-runs/new", to="2026-09-25").submit()
    assert "Anna Frei Out CHF 1,200.00" in follow(run, "By payee").text
    confirm(follow(clerk.open("/people/carl"), "Hold payments"), reason="No proof of life")
    preview = clerk.open("/orders/new").submit(step="preview", date="2026-09-25")
    assert "Left out, and why 1" in preview.text
    assert "Carl Roth CHF 1,000.00 payments are on hold" in preview.text
    order = confirm(clerk.open("/orders/new"), date="2026-09-25")
    confirm(follow(order, "Cancel the order"))
    confirm(follow(clerk.open("/people/carl"), "Release"))
    order = confirm(clerk.open("/orders/new"), date="2026-09-25")
    assert "CHF 2,200.00" in order.text
    assert clerk.get("/orders/10/file").content == ledger.money.order_contents(10)[0]

    form = clerk.open("/statements/new")
    assert "Statement 9" in confirm(form, statement(9)).text
    again = clerk.open("/statements/new").submit(statement(9), step="preview")
    assert "nothing to record" in again.text
    assert not ledger.money.open_items()
    assert ledger.verify().ok


def test_september_through_the_api(office, api):
    assert api.get("/suspense").json()["totals"][0]["amount"] == "3500.00"
    matched = posted(api, "/transactions/8-2/match", policy="R-1", reason="From the estate")
    posted(api, "/undoings", entry=matched["entry"], reason="A slip")
    posted(api, "/bookings", transactions=["8-2"], reason="Unknown", **{"as": "other"})
    posted(api, "/transactions/8-2/unmatch", reason="Known after all")
    posted(api, "/transactions/8-2/match", policy="R-1", reason="From the estate")
    posted(api, "/receipts", policy="R-1", amount="100", date="2026-09-19", reason="In cash")
    posted(api, "/people/beat/instalment", amount="50")
    assert (
        posted(api, "/write-offs", policy="R-1", reason="Empty")["moves"][0]["amount"] == "400.00"
    )
    assert posted(api, "/pay-runs", to="2026-09-25")["number"] == 9
    payees = api.get("/pay-runs/9/payees").json()["items"]
    assert [(row["party"], row["amount"]) for row in payees] == [
        ("anna", "1200.00"),
        ("carl", "1000.00"),
    ]
    order = posted(api, "/orders", date="2026-09-25")
    assert api.post("/orders", json={"date": "2026-09-25"}).json()["recorded"] is False
    assert api.get("/orders/9/file").content == office.ledger.money.order_contents(9)[0]
    posted(api, "/rejections", payments=[order["payments"][0]["end_to_end_id"]], reason="By phone")
    settled = posted(api, "/open-items/settlement", to="2026-09-30", reason="Paid by hand")
    assert [row["amount"] for row in settled["items"]] == ["1200.00"]
    assert [api.post("/statements", files=statement(9)).status_code for _ in "12"] == [201, 200]
    assert api.get("/verify").json()["ok"]


def test_a_dry_run_or_a_preview_records_nothing(office, api, clerk):
    seal, body = office.ledger.seal(), {"policy": "R-1", "amount": "100", "reason": "Given up"}
    assert api.post("/write-offs?dry_run=true", json=body).json()["moves"][0]["amount"] == "100.00"
    assert "100.00" in clerk.open("/money/write-off").submit(step="preview", **body).text
    assert office.ledger.seal() == seal


def test_a_repeat_or_a_stale_preview_records_nothing(office, api, clerk):
    body = {"policy": "R-1", "amount": "100", "reason": "Given up"}

    def claim():
        return sum(amounts(office.ledger.money.open_items("R-1")))

    stale = clerk.open("/money/write-off").submit(step="preview", **body | {"amount": "7"})
    preview = clerk.open("/money/write-off").submit(step="preview", **body)
    for _ in range(2):
        assert "It is recorded" in preview.submit(step="confirm").text
    assert "has changed since your preview" in stale.submit(step="confirm").text
    assert claim() == 3900

    key, position = {"idempotency-key": "k"}, office.ledger.seal().position
    first, second = (api.post("/write-offs", json=body, headers=key) for _ in range(2))
    assert (first.status_code, second.status_code, first.json()) == (201, 200, second.json())
    assert api.post("/write-offs", json=body | {"amount": "5"}, headers=key).status_code == 409
    assert api.post(f"/write-offs?position={position}", json=body).status_code == 412
    assert claim() == 3800


@pytest.mark.parametrize(
    ("body", "field"),
    [
        ({"to": "2026-12-31", "reason": "x", "policy": "R-1"}, "policy"),
        ({"to": "2026-12-31", "reason": "x", "policies": []}, "policies"),
        ({"to": "2026-12-31", "reason": "x", "policies": "R-1"}, "policies"),
        ({"to": 20261231, "reason": "x"}, "to"),
        ({"to": "2026-12-31"}, "reason"),
    ],
)
def test_a_slip_in_the_body_never_settles_the_whole_book(office, api, body, field):
    seal, answer = office.ledger.seal(), api.post("/open-items/settlement", json=body)
    assert (answer.status_code, answer.json()["field"]) == (422, field)
    assert office.ledger.seal() == seal


def test_a_warning_must_be_acknowledged(office, api, clerk):
    seal = office.ledger.seal()
    preview = clerk.open("/people/dora/account").submit(step="preview", iban=NEW_ACCOUNT)
    assert "Nothing was recorded" in preview.submit(step="confirm").text
    strict = api.post("/people/dora/account?strict=true", json={"iban": NEW_ACCOUNT})
    assert "shared_account" in strict.text
    assert office.ledger.seal() == seal
    confirm(clerk.open("/people/dora/account"), iban=NEW_ACCOUNT)
    assert office.ledger.people.person("dora").iban == NEW_ACCOUNT


def test_a_persons_page_answers_a_call(office, api, clerk):
    carl = api.get("/people/carl").json()
    # March came back, and was paid with April.
    paid = [(row["kind"], row["amount"]) for row in carl["paid"]][::-1]
    assert paid[2:5] == [("payment", "1000.00"), ("return", "1000.00"), ("payment", "2000.00")]
    assert len(paid) == 9
    text = clerk.open("/people/carl").text
    assert all(part in text for part in ("Biel", "CH10 0076 2000 0000 0000 4", "R-2", "12,000.00"))
    assert "Total In CHF 4,000.00" in clerk.open("/people/beat").text
    assert not office.ledger.money.open_with("anna")


def test_a_change_takes_only_what_the_clerk_has_altered(office, clerk):
    people, form = office.ledger.people, clerk.open("/people/anna/change")
    people.change("anna", {"language": "fr", "iban": "CH5604835012345678009"})
    confirm(form, street="Seeweg", town="")
    anna = people.person("anna")
    assert (anna.street, anna.town, anna.language) == ("Seeweg", None, "fr")
    assert anna.iban == "CH5604835012345678009"


@pytest.mark.parametrize("party", ["new", "..", "a/b?c", MARKUP])
def test_people_are_added_linked_and_found_whatever_their_number(office, clerk, party):
    form = follow(clerk.open("/policies/R-2/people"), "Add a person")
    page = confirm(form, party=party, name=MARKUP, town=MARKUP, share="25%")
    assert page.all("h1")[0]["text"] == MARKUP
    assert [link.share for link in office.ledger.people.links(party=party)] == [0.25]
    seen = [page, confirm(follow(page, "Hold payments"), reason=MARKUP), clerk.open("/people")]
    seen += [clerk.open("/journal"), clerk.open("/policies/R-2/people")]
    for each in seen:
        assert MARKUP in each.text
        assert not each.all("b")
    confirm(follow(seen[-1], "Unlink"))
    assert not office.ledger.people.links(party=party)


def test_a_file_of_persons_at_both_doors(office, api, clerk):
    def file(town, party="carl"):
        return {"file": ("moves.csv", f"party,town\n{party},{town}\n")}

    confirm(clerk.open("/people/import"), file("Chur"))
    assert office.ledger.people.person("carl").town == "Chur"
    assert api.post("/imports/people", files=file("Sion")).status_code == 201
    assert office.ledger.people.person("carl").town == "Sion"
    wrong = {"file": ("moves.csv", "party,iban\ncarl,CH00\n")}
    refused = clerk.open("/people/import").submit(wrong, step="preview")
    assert (refused.status, "line 2 An IBAN" in refused.text) == (422, True)


def test_an_order_waits_for_four_eyes_however_often_it_is_sent(office, api, clerk):
    ledger = office.ledger
    ledger.pay_run("2026-09-25")
    ledger.people.set_office(dict(ledger.people.office().settings, approval={"orders": True}))
    preview = clerk.open("/orders/new").submit(step="preview", date="2026-09-25")
    for _ in range(2):
        assert preview.submit(step="confirm").response.url.path == "/approvals/1"
    assert api.post("/orders", json={"date": "2026-09-25"}).status_code == 202
    assert len(ledger.money.orders()) == 8


def test_each_line_of_the_movement_is_the_sum_of_its_policies(office, api, clerk):
    ledger = office.ledger
    ledger.record(Death(policy="R-2", date="2025-12-31"), restate=True, reason="Found late")
    period = {"start": "2025-12-31", "end": "2026-12-31"}
    lines = {row.line: row.amount for row in ledger.movement(**period)}
    assert lines["restatements"] < 0
    for line, amount in lines.items():
        assert sum(amounts(ledger.movement_by_policy(line, **period))) == amount, line
    query = {"from": "2025-12-31", "to": "2026-12-31"}
    rows = api.get("/movement/pensions", params=query).json()["items"]
    # Beat's 4 x 2,000 and Anna's 8 x 1,200; and her own 4 x 300.
    assert {row["policy"]: Decimal(row["amount"]) for row in rows} == {"J-1": -1200, "R-1": -17600}
    assert "Death 2025-12-31" in follow(clerk.open("/movement", **query), "Restatements").text


def test_a_balance_leads_to_its_postings_and_on_to_the_bank_and_the_event(clerk):
    balances = clerk.open("/postings/balances", at="2026-09-20")
    target = next(a["href"] for a in balances.all("a") if "line=premiums" in a["href"])
    policies = follow(clerk.open(target), "Policies")
    assert "7,200.00" in policies.text
    trail = clerk.open(next(a["href"] for a in policies.all("a") if "/trail?" in a["href"]))
    assert "Event 1" in trail.text
    assert "Event 1" in follow(trail, "1-2").text
    text = clerk.get("/postings?download=beancount&by=policy").text
    assert 'policy: "M-1"' in text


def test_the_journal_has_amounts_reasons_and_restatements(office, api, clerk):
    ledger = office.ledger
    ledger.record(Death(policy="R-2", date="2025-12-31"), restate=True, reason="Found late")
    (late,) = ledger.journal(restatements=True)
    assert (late.policy, str(late.restates), late.reason) == ("R-2", "2025-12-31", "Found late")
    assert ledger.journal(user="colleague") == [late]
    orders = ledger.journal(kind="order", start="2026-04-01", end="2026-07-20")
    assert amounts(orders) == [4000, 3300, 3300, 4300]
    (match,) = api.get("/journal?kind=match").json()["items"]
    assert (match["amount"], match["direction"]) == ("7200.00", "in")
    assert match["reason"] == "Her contribution"
    page = clerk.open("/journal", restatements="yes")
    assert "Restates 2025-12-31" in page.text
    assert "Takeover" not in page.all("tbody")[0]["text"]
    rows = csv.DictReader(io.StringIO(clerk.get("/journal?kind=order&download=csv").text))
    assert len(list(rows)) == 8


def test_the_lines_add_up_on_a_stronger_basis_too(office, tmp_path):
    ledger, basis = office.ledger, tmp_path / "basis.toml"
    basis.write_text("[basis]\ninterest = 0.001\n")
    for day in ("2026-03-31", "2026-06-30"):
        ledger.close(day, basis=basis)
    for start in ("2026-03-31", "2026-04-15"):
        period = {"start": start, "end": "2026-08-31", "tariff": "fund"}
        lines = {row.line: row.amount for row in ledger.movement(**period)}
        assert lines["strengthening"]
        for line, amount in lines.items():
            assert sum(amounts(ledger.movement_by_policy(line, **period))) == amount, line


def test_the_other_steps_on_the_pages(office, clerk):
    ledger = office.ledger
    unmatch = follow(clerk.open("/statements/3"), "Unmatch").submit(step="preview", reason="Why")
    assert (unmatch.status, "unmatch that first" in unmatch.text) == (422, True)
    confirm(clerk.open("/transactions/1-2/unmatch"), reason="A slip")
    confirm(follow(clerk.open("/matching"), "Policy M-1"), reason="As offered")
    confirm(follow(clerk.open("/matching"), "Book away"), amount="1'000.50", reason="Unknown")
    assert amounts(ledger.bank.suspense()) == [Decimal("2499.50")]
    confirm(clerk.open("/people/beat/instalment"), amount="200")
    assert ledger.money.instalment("beat") == 200
    dead = confirm(clerk.open("/people/carl/death"), date="01.09.2026")
    assert str(ledger.people.person("carl").died_on) == "2026-09-01"
    confirm(follow(dead, "Take the death back"), reason="Another Carl")
    confirm(follow(clerk.open("/policies/R-2/people"), "Link a known person"), party="anna")
    assert ledger.people.links("R-2")[0][1:3] == ("beneficiary", "anna")

    run = clerk.open("/pay-runs/new", to="2026-09-25", settled="yes").submit()
    assert "Pay-run 9" in run.text
    assert sum(amounts(ledger.money.open_items())) == 4000
    by_age = clerk.open("/money", by="age", at="2026-09-21")
    assert "Beat Frei 2026-06-25" in follow(by_age, "Items").text
    assert "2026-05-25" not in follow(by_age, "Items").text
    confirm(clerk.open("/money/settle"), to="2026-05-31", policies="R-1\r\n", reason="In cash")
    assert amounts(ledger.money.open_items()) == [2000]


def test_a_pay_run_is_headed_by_what_the_payees_get(clerk):
    # Anna's 3 x 1,200 and Carl's 1,000; Beat's 2 x 2,000 and Anna's 2 x 300.
    for by in ("", "payee"):
        page = clerk.open("/pay-runs/7", by=by)
        assert "To pay CHF 4,600.00 To collect CHF 4,600.00" in page.text


def test_a_deposit_is_not_to_be_collected_in_any_view_of_a_pay_run(office, clerk):
    opening = "2026-09-01 open tariff=open-annuity-1911 birth_date=1970-01-01 sex=f"
    office.ledger.record_all(events(f"{opening}\n2026-09-01 deposit amount=777 refund=no"))
    preview = clerk.open("/pay-runs/new", to="2026-09-25")
    for page in (preview, preview.submit(), clerk.open("/pay-runs/9", by="payee")):
        assert "Deposits CHF 777.00" in page.text and "To collect" not in page.text


def test_the_trail_calls_nothing_open_that_has_been_paid(clerk):
    text = clerk.open("/trail", policy="R-2", due="2026-01-25").text
    assert ("1,000.00 Due" in text, "Still open" in text) == (True, False)

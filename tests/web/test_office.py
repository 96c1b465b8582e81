"""Setting up, tariffs, quotes, bonuses, closes and erasure, on the pages and in the API."""

from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

from engine.events import Takeover
from engine.refusals import Refusal
from ledger import Ledger
from ledger.web import demo, forms
from tests.support.stories import events
from tests.web.office import PASSWORD, Office, Page

IBAN = "CH9300762011623852957"
OFFICE = {"name": "Fund", "town": "Bern", "country": "CH"}
TABLE = "age,qx\n" + "".join(f"{age},{0.01 if age < 99 else 1}\n" for age in range(20, 100))
TARIFF = 'name = "own"\nproduct = "term"\n[basis]\ntable = {!r}\ninterest = 0\n'
BASIS = ("strong.toml", "[basis]\ninterest = 0.01\n")


@pytest.fixture
def admin(office):
    return office.browser("admin")


@pytest.fixture
def program(office):
    return office.program("admin")


def tariff_files(table="tables/q.csv", *names):
    return [("file", ("own.toml", TARIFF.format(table))), *(("tables", (n, TABLE)) for n in names)]


def register_demo_tariffs(ledger):
    return [ledger.add_tariff(path) for path in sorted(Path(demo.__file__).parent.glob("*.toml"))]


def test_an_empty_ledger_guides_its_admin(tmp_path):
    with Ledger(tmp_path / "new.db") as ledger:
        ledger.upgrade()
        ledger.accounts.add("ada", "admin", PASSWORD)
        browser = Office(ledger, {"ada": ledger.accounts.sign_in("ada", PASSWORD)}).browser("ada")

        def following():
            (link,) = (a for a in browser.open("/").all("a") if "primary" in a.get("class", ""))
            return link["href"]

        browser.record(following(), **OFFICE)
        browser.open(following()).submit(tariff_files("q.csv", "q.csv")).submit(step="confirm")
        assert following() == "/import"
        ledger.record_all(events("2020-01-01 open tariff=own birth_date=1980-01-01 sex=f"))
        assert "Nothing needs doing" in browser.open("/").text


def test_the_settings_keep_what_the_form_does_not_change(office, admin, program):
    more = {"bank": {"CHF": IBAN}, "holidays": ["2030-01-02"], "taxable_share": {"a=b": "0.4"}}
    more |= {"chart": {"bank_EUR": "1021"}, "retention_years": 10}
    assert program.post("/office?dry_run=true", json=OFFICE).json()["repeated"] is False
    assert program.get("/office").json() == {"settings": None}
    assert [program.post("/office", json=OFFICE | more).status_code for _ in "12"] == [201, 200]
    wrong = admin.open("/office/edit").submit(**{"bank.CHF": IBAN[:-1] + "8"})
    assert (wrong.status, bool(wrong["bank.CHF-error"])) == (422, True)

    preview, stale = (admin.open("/office/edit").submit(town=town) for town in ("Thun", "Biel"))
    assert office.ledger.people.office().town == "Bern"
    preview.submit(step="confirm")
    seal = office.ledger.seal()
    assert preview.submit(step="confirm").status == 200
    assert "A colleague has changed" in stale.submit(step="confirm").text
    assert office.ledger.seal() == seal
    assert program.get("/office").json()["settings"] == OFFICE | more | {"town": "Thun"}


def test_a_tariff_is_registered_read_and_closed(office, admin, program):
    seal = office.ledger.seal()
    preview = admin.open("/new-tariff").submit(tariff_files("tables/q.csv", "q.csv", "other.csv"))
    assert "q (ages 20 to 99)" in preview.text
    assert program.post("/tariffs?dry_run=true", files=tariff_files("q.csv", "q.csv")).is_success
    assert office.ledger.seal() == seal
    assert "The tariff is registered" in preview.submit(step="confirm").text
    assert program.post("/tariffs", files=tariff_files("q.csv", "q.csv")).json()["repeated"]

    closing = admin.open("/tariffs/own/close", **{"from": "2030-01-01"})
    assert "Closed from 2030-01-01" in closing.submit().text
    seal = office.ledger.seal()
    closing.submit()
    assert program.post("/tariffs/own/closing", json={"from": "2030-01-01"}).json()["repeated"]
    assert office.ledger.seal() == seal
    assert program.post("/tariffs/own/closing", json={"from": "2029-01-01"}).status_code == 201


def test_an_upload_reads_no_file_but_its_own(office, admin, program, tmp_path, monkeypatch):
    (own := tmp_path / "kept.csv").write_text(TABLE)
    monkeypatch.chdir(tmp_path)
    seal = office.ledger.seal()
    for table in (str(own), "../" * 12 + str(own), own.name, "..", f'{{ file = "{own}" }}'):
        problem = program.post("/tariffs", files=tariff_files(table)).json()
        assert "came with it" in problem["detail"], table
        assert problem["place"] == "own.toml"
        basis = {"file": ("b.toml", f"[basis]\ntable = {table!r}")}
        for address in ("/closes?to=1930-12-31", "/revaluation?at=1930-12-31"):
            assert "came with it" in program.post(address, files=basis).text
        assert "came with it" in admin.open("/revaluation").submit(basis).text
    alike = "{ m = 'm/q.csv', f = 'f/q.csv' }"
    assert "end alike" in admin.open("/new-tariff").submit(tariff_files(alike, "q.csv")).text
    assert "twice" in program.post("/tariffs", files=tariff_files("q.csv", "q.csv", "q.csv")).text
    program.post("/tariffs", files=tariff_files("kept.csv", str(tmp_path / "written.csv")))
    assert not (tmp_path / "written.csv").exists()
    assert office.ledger.seal() == seal


def test_a_quote_becomes_a_policy_once(office, clerk, program):
    program.post("/tariffs", files=tariff_files("q.csv", "q.csv"))
    asked = {"tariff": "own", "date": "1.3.2020", "birth_date": "1980-06-01", "sex": "f"}
    page = clerk.open("/quotes", **asked, amount="50'000", term="5")
    # Without interest, a level 1 % of deaths costs 1 % a year.
    assert page["quoted-yearly_premium"] == "500.00"
    assert clerk.open("/quotes", **asked, amount="EUR 5", term="5")["amount-error"]
    (link,) = (a["href"] for a in page.all("a") if a["href"].startswith("/quotes/accept"))
    form = Page(clerk, clerk.get(link))
    assert form.submit(policy="P", step="preview").status == 422
    preview = form.submit(policy="N", name="Neu", step="preview")
    for _ in range(2):
        assert "Recorded as event 2" in preview.submit(step="confirm").text
    assert office.ledger.policy("N").version == 2
    assert office.ledger.payments("N", start="2020-03-01", end="2020-03-01")[0].amount == 500


@pytest.mark.parametrize(
    "terms",
    [
        {"tariff": "endowment", "premium": "3000", "term": 20, "premium_frequency": 12},
        {"tariff": "endowment", "single_premium": "30000", "term": 20},
        {"tariff": "deferred-annuity", "amount": "6000", "deferral": 10, "frequency": 12},
        {"tariff": "annuity-2012", "single_premium": "30000", "deferral": 12, "frequency": 4},
        {"tariff": "staff-fund", "amount": "80000"},
    ],
    ids=lambda terms: terms["tariff"],
)
def test_the_policy_is_what_was_quoted(office, api, terms):
    ledger = office.ledger
    register_demo_tariffs(ledger)
    asked = terms | {"date": "2020-03-15", "birth_date": "1975-06-01", "sex": "f"}
    price = office.program("viewer").post("/quotes", json=asked).json()["price"]
    sent = {"json": asked | {"policy": "N"}, "headers": {"idempotency-key": "q-1"}}
    statuses = [
        api.post(f"/quotes/acceptance{q}", **sent).status_code for q in ("?dry_run=1", "", "")
    ]
    assert statuses == [200, 201, 200]
    paid = ledger.payments("N", start="2020-03-15", end="2020-03-15")
    (bill,) = (row.amount for row in paid if row.kind in ("premium", "deposit"))
    assert abs(bill - Decimal(price["billed_premium"])) <= Decimal("0.01")
    if price["pension"]:
        assert str(ledger.value("N", at="2033-01-01")[0].pension) == price["pension"]


def test_a_bonus_is_declared_at_the_cost_that_was_shown(office, admin, program):
    ledger, asked = office.ledger, {"tariff": "open-annuity-1911", "date": "1930-12-31"}
    preview = admin.open("/bonuses/new").submit(**asked, rate="2%")
    ledger.record_all(events("1920-04-15 deposit amount=100 refund=no"))
    again = preview.submit(step="confirm")
    assert "The cost has changed" in again.text
    assert not ledger.declared_bonuses()
    before = ledger.value(at="1930-12-31")[0].total_reserve
    for _ in range(2):
        assert "stands declared as bonus 1" in again.submit(step="confirm").text
    added = ledger.value(at="1930-12-31")[0].total_reserve - before
    assert abs(added - Decimal(again["cost"])) <= Decimal("0.01")
    assert program.post("/bonuses", json=asked | {"rate": "0.02"}).status_code == 200
    assert "Reversed" in admin.record("/bonuses/1/reverse", reason="Too much")["bonus-1"]
    assert program.post("/bonuses", json=asked | {"rate": "0.01"}).json()["number"] == 2
    assert program.post("/bonuses/2/reversal", json={"reason": "No"}).status_code == 201
    assert ledger.value(at="1930-12-31")[0].total_reserve == before


def test_a_close_on_a_stronger_basis_stores_what_was_shown(office, admin, program):
    revalued = admin.open("/revaluation").submit({"file": BASIS}, at="1930-12-31")
    (link,) = (a["href"] for a in revalued.all("a") if a["href"].startswith("/closes/new"))
    preview = Page(admin, admin.get(link))
    tried = program.post("/closes?to=1930-12-31&dry_run=true", files={"file": BASIS}).json()
    assert not office.ledger.closes()
    preview.submit()
    (stored,) = office.ledger.closed_values("1930-12-31")
    assert stored.strengthening > 0
    assert f"CHF {stored.strengthening:,}" in preview.text
    again = program.post("/closes?to=1930-12-31", files={"file": BASIS}).json()
    assert (again["repeated"], again["totals"]) == (True, tried["totals"])
    assert program.post("/closes?to=1930-12-31").status_code == 409
    assert program.post("/closes?to=1931-12-31", json={"basis": "x"}).status_code == 400
    assert program.post("/closes?to=1931-12-31").status_code == 201
    assert len(program.get("/closes").json()["items"]) == 2
    assert program.get("/closes/1930-12-31").json()["items"][0]["policy"] == "P"
    assert office.ledger.verify().ok


def test_the_close_proposes_no_day_that_is_still_to_come(office, admin):
    last_year = date(date.today().year - 1, 12, 31)
    office.ledger.close(last_year.replace(month=6, day=30))
    assert admin.open("/closes")["date"] == str(last_year)
    office.ledger.close(last_year)
    assert admin.open("/closes")["date"] == ""


def test_an_erasure_needs_the_number_typed(office, admin):
    assert "cannot be erased yet" in admin.open("/policies/P/erase").text
    office.ledger.record_all(events("1930-01-01 death"))
    form = admin.open("/policies/P/erase")
    assert form.submit(again="Q").status == 422
    assert "Müller" in admin.open("/search", q="mueller").text
    assert "Müller" not in form.submit(again="P").text
    assert "Müller" not in admin.open("/search", q="mueller").text


def test_totals_count_what_is_in_force_and_in_payment(office, clerk):
    register_demo_tariffs(office.ledger)
    opening = "2020-01-01 open tariff=immediate-annuity birth_date=1950-01-01 sex=f"
    covers = "2020-01-01 cover amount=1200\n2020-01-01 cover amount=700 deferral=9"
    office.ledger.record_all(events(f"{opening}\n{covers}", "both"))
    office.ledger.record_all(events(f"{opening}\n{covers}\n2020-06-01 death", "ended"))
    office.ledger.record_all(events("1930-01-01 death"))
    page = clerk.open("/book", at="2021-01-01")
    assert (page["in-force-CHF"], page["in-payment-CHF"]) == ("1", "1,200.00")


def test_previews_show_a_first_pension_and_a_net_total(office, clerk, api):
    year = date.today().year + 1
    opening = "2000-04-15 open tariff=open-annuity-1911 birth_date=1960-01-20 sex=m"
    office.ledger.record_all(events(f"{opening}\n2000-04-15 deposit amount=60000 refund=yes", "D"))
    typed = {"first_payment": f"{year}-10-15", "frequency": "12"}
    preview = clerk.open("/policies/D/record/declaration").submit(step="preview", **typed)
    first, second = (Decimal(preview[f"pension-{n}"].split()[1].replace(",", "")) for n in "12")
    assert round(first / second) == 6  # April to October

    office.ledger.record_all(events("2020-01-01 declaration first_payment=2020-04-15", "D"))
    death = {"event": "death", "policy": "D", "date": "2023-01-01"}
    answer = api.post("/events?dry_run=true", json=death).json()
    assert len(answer["payments"]) > 3
    assert Decimal(answer["net_change"]) == sum(Decimal(r["change"]) for r in answer["payments"])
    page = clerk.open("/policies/D/record/death").submit(step="preview", date="2023-01-01")
    assert f"{abs(Decimal(answer['net_change'])):,}" in page["net"]


def test_a_dead_members_page_says_who_is_paid(office, clerk):
    register_demo_tariffs(office.ledger)
    story = """
        2000-01-01 open tariff=staff-fund birth_date=1960-01-01 sex=m salary=50000
        2000-01-01 partner partner_birth_date=1962-01-01 partner_sex=f
        2010-05-05 death
    """
    office.ledger.record_all(events(story, "M"))
    assert "Died on 2010-05-05 In payment to survivors" in clerk.open("/policies/M").text
    assert "Died on" not in clerk.open("/policies/M", at="2010-05-04").text

    office.ledger.people.add("W", {"name": "Widow"})
    office.ledger.people.link("M", "partner", "W")
    pages = {"/book": {}, "/search": {"q": "1.1.1960"}, "/people/W": {}}

    def says_so(path, **query):
        return "In payment to survivors" in clerk.open(path, **query).text

    assert all(says_so(path, **query) for path, query in pages.items())
    assert not says_so("/book", at="2010-05-04")
    position = office.ledger.seal().position
    office.ledger.reverse("M", 3, reason="A namesake")
    assert not any("survivors" in clerk.open(path, **query).text for path, query in pages.items())
    assert says_so("/book", known_at=position)


def test_a_takeover_asks_for_its_products_balances(office, clerk):
    form = clerk.open("/new/takeover")
    assert "capital" not in form.forms[-1][1]
    values = form.submit(step="edit", tariff="open-annuity-1911").forms[-1][1]
    assert (values["capital"], values["gradual_waiver"], "salary" in values) == ("", "no", False)
    layers = clerk.open("/policies/P/record/withdrawal").all("option")
    assert [option["value"] for option in layers] == ["", "1911-04-15"]


def test_no_balance_is_hidden_that_the_product_would_take(office):
    given = dict.fromkeys(("pension", "capital", "amount", "salary", "contributions"), 100)
    given |= {"first_payment": "2021-01-01", "gradual_waiver": True, "paid_up": True}
    given |= {"term": 30, "premium_term": 5, "deferral": 2, "guarantee": 2}
    common = {"policy": "T", "date": "2020-01-01", "anniversary": "2019-01-01"}
    common |= {"birth_date": "1970-01-01", "sex": "f"}
    needed = {"open_annuity": ["pension"], "staff_pension": ["salary"], "annuity": ["amount"]}
    for tariff in register_demo_tariffs(office.ledger):
        own = {name: given[name] for name in needed.get(tariff.product.name, ["amount", "term"])}
        event = Takeover(**common, **own, tariff=tariff.name)
        office.ledger.record(event, dry_run=True)
        for name in forms.unused_balances(tariff) & given.keys():
            with pytest.raises(Refusal):
                office.ledger.record(event.changed(**{name: given[name]}), dry_run=True)


def test_a_close_keeps_its_basis_while_it_waits_for_approval(office, admin, program):
    ledger = office.ledger
    admin.record("/office/edit", **OFFICE, **{"approval.closes": "yes"})
    basis = [("file", ("b.toml", "[basis]\ntable = 'q.csv'")), ("tables", ("q.csv", TABLE))]
    assert program.post("/closes?to=1930-12-31", files=basis).status_code == 202
    assert "Requests: 1" in admin.open("/")["task-approvals"]
    assert not ledger.closes()
    assert office.program("clerk").post("/approvals/1/approval", json={}).is_success
    assert ledger.closed_basis("1930-12-31")["table"]["name"] == "q"
    assert program.post("/closes?to=1930-12-31", files=basis).json()["repeated"]


def test_a_basis_is_checked_when_it_is_uploaded(admin):
    page = admin.open("/revaluation").submit({"file": ("b.toml", "[basis]\ninterest = 2020-01-01")})
    assert (page.status, "b.toml basis.interest" in page.text) == (422, True)

"""Two users take an empty ledger through a year by the API alone."""

from tests.support.paying import set_clock
from tests.web.office import Office
from tests.web.september import NEW_ACCOUNT, YEAR
from tests.web.year import story


def file(name):
    return {"file": (name, (YEAR / name).read_bytes())}


def post(user, path, body=None, status=201, **form):
    answer = user.post(path, json=body, **form)
    assert answer.status_code == status, answer.text
    return answer.json()


def approved(asker, approver, path, body=None, **form):
    approval = f"/approvals/{post(asker, path, body, 202, **form)['number']}/approval"
    assert asker.post(approval, json={}).status_code == 403
    answer = approver.post(approval, json={})
    assert answer.is_success, answer.text


def move_in(ada, ben):
    office = {"name": "Lindenhof", "country": "CH", "postcode": "3011", "town": "Bern"}
    office |= {"taxable_share": {"fund": "100%", "joint": "40%"}}
    four_eyes = dict.fromkeys(("orders", "accounts", "closes"), True)
    post(ada, "/office", office | {"bank": {"CHF": story.OFFICE_ACCOUNT}, "approval": four_eyes})
    for name in ("fund", "joint"):
        post(ada, "/tariffs", files=file(f"{name}.toml"))
    approved(
        ben,
        ada,
        "/imports",
        files=file("book.csv"),
        data={"set": ["event=takeover", "date=2025-12-31"]},
    )
    approved(ben, ada, "/policies/R-1/people", {"role": "partner", "party": "anna"})
    approved(ben, ada, "/policies/J-1/people", {"role": "partner", "party": "beat"})
    post(ben, "/people", {"name": "Muster AG", "town": "Bern", "policy": "M-1", "role": "payer"})
    post(ben, "/imports/people", files={"file": ("a.csv", story.ADDRESSES)})
    approved(ada, ben, "/closes?to=2025-12-31")


def besides_paying(ada, ben, month):
    match month:
        case 2:
            post(ben, "/transactions/1-2/match", {"policy": "M-1", "reason": "Her contribution"})
        case 3:
            asked = {"tariff": "fund", "date": "2026-03-15", "amount": "50000"}
            asked |= {"birth_date": "1996-02-02", "sex": "m"}
            assert post(ben, "/quotes", asked, 200)["price"]["yearly_premium"] == "6000.00"
            person = {"first_name": "Emil", "name": "Graf", "postcode": "3007", "town": "Bern"}
            post(ben, "/quotes/acceptance", asked | person | {"policy": "M-2"})
        case 4:
            approved(ben, ada, "/people/carl/account", {"iban": NEW_ACCOUNT})
        case 7:
            death = {"event": "death", "date": "2026-05-10"}
            post(ben, "/events", death | {"policy": "R-1"})
            post(ben, "/events", death | {"policy": "J-1", "person": "partner"})
        case 9:
            post(ben, "/transactions/8-2/match", {"policy": "R-1", "reason": "From the estate"})
            post(ben, "/write-offs", {"policy": "R-1", "reason": "The estate is empty"})
        case 10:
            post(ben, "/people/carl/hold", {"reason": "No proof of life"})
        case 11:
            post(ben, "/people/carl/release", {})


def letters(ben, kind, **query):
    answer = ben.get("/letters/pdf", params={"kind": kind, **query})
    assert answer.status_code == 200, answer.text
    return answer.content


def test_a_year_through_the_api(empty, monkeypatch):
    tokens = {}
    for name, role in (("ada", "admin"), ("ben", "clerk")):
        empty.accounts.add(name, role)
        tokens[name] = empty.accounts.add_token(name, "year")
    office = Office(empty, tokens=tokens)
    ada, ben = office.program("ada"), office.program("ben")
    move_in(ada, ben)

    for month, total in story.ORDERS.items():
        set_clock(monkeypatch, f"2026-{month:02}-20")
        if month > 1:
            post(ben, "/statements", files=file(f"bank-{month - 1:02}.xml"))
        besides_paying(ada, ben, month)
        post(ben, "/pay-runs", {"to": f"2026-{month:02}-25"})
        approved(ben, ada, "/orders", {"date": f"2026-{month:02}-25"})
        assert story.total_of(ben.get(f"/orders/{month}/file").content) == total

    set_clock(monkeypatch, "2027-01-11")
    post(ben, "/statements", files=file("bank-12.xml"))
    approved(ada, ben, "/closes?to=2026-12-31")
    queries = {"statement": {"at": "2026-12-31"}, "tax_certificate": {"year": 2026}}
    queries |= {"invoice": {}, "proof_of_life": {}}
    pdfs = {kind: letters(ben, kind, **query) for kind, query in queries.items()}
    story.check_books(empty)
    story.check_letters(pdfs)

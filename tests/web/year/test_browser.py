"""Two users take an empty ledger through a year in Chromium, by links and buttons alone."""

import re

import pytest
from playwright.sync_api import expect

from ledger.web.app import create_app
from tests.support.paying import set_clock
from tests.web.browser import chromium, served
from tests.web.office import PASSWORD
from tests.web.september import NEW_ACCOUNT, YEAR
from tests.web.year import story

WILL_WAIT = "Once you confirm, this waits for a second user's approval."


class Desk:
    """One user's browser. The only address that it is given is their invitation."""

    def __init__(self, browser, invitation, **typed):
        self.page = browser.new_context(locale="en").new_page()
        self.page.set_default_timeout(60_000)
        self.main = self.page.locator("main")
        self.page.goto(invitation)
        self.fill(typed | {"Password": PASSWORD, "Repeat the password": PASSWORD})
        self.press("Continue")

    def click(self, element):
        """Without waiting for animation frames, which would double the time of the year."""
        with self.page.expect_navigation():
            element.click(force=True)

    def go(self, section, *links):
        self.click(self.page.locator("header nav").get_by_text(section, exact=True))
        self.follow(*links)

    def follow(self, *links):
        for name in links:
            self.click(self.main.get_by_role("link", name=name, exact=True).first)

    def press(self, name):
        self.click(self.page.get_by_role("button", name=name, exact=True))

    def find(self, text, hit, *links):
        self.page.get_by_role("searchbox").first.fill(text)
        self.press("Find")
        self.follow(hit, *links)

    def fill(self, typed):
        for label, value in typed.items():
            field = self.main.get_by_label(re.compile(rf"^\s*{re.escape(label)}( optional)?\s*$"))
            if value is True:
                field.check()
            elif not isinstance(value, str):
                field.set_input_files(value)
            elif field.evaluate("field => field.tagName") == "SELECT":
                field.select_option(label=value)
            else:
                field.fill(value)

    def record(self, typed, *shown):
        self.fill(typed)
        self.press("Preview")
        self.sees(*shown)
        for box in self.main.get_by_label("I have checked this").all():
            box.check()
        self.press("Confirm")
        assert not self.main.get_by_role("alert").all_inner_texts()

    def sees(self, *texts):
        for text in texts:
            expect(self.main).to_contain_text(text, use_inner_text=True)

    def download(self, name):
        with self.page.expect_download() as download:
            self.main.get_by_role("link", name=name).click()
        return download.value.path().read_bytes()

    def approve(self, asker, *shown):
        asker.sees("This waits for a second user's approval")
        assert not asker.main.get_by_role("button", name="Approve").count()
        self.go("Approvals", asker.main.locator("h1").inner_text())
        self.sees(*shown)
        self.press("Approve and record")
        self.sees("approved this")


def set_up(ada):
    ada.follow("Set up the office")
    address = {"Name": "Lindenhof", "Country": "CH", "Postcode": "3011", "Town": "Bern"}
    four_eyes = dict.fromkeys(("Payment orders", "Changed accounts", "Closes"), True)
    ada.main.get_by_text("For the tax certificates").click()
    ada.fill({"Taxable share by tariff": "fund = 100%\njoint = 40%"})
    ada.record(address | four_eyes | {"Account in CHF": story.OFFICE_ACCOUNT})
    for name in ("fund", "joint"):
        ada.go("Today", "Register a tariff")
        ada.record({"The tariff's file": YEAR / f"{name}.toml"})


def move_in(ada, ben):
    ben.go("Today", "Import the list")
    ben.fill({"File": YEAR / "book.csv"})
    ben.press("Preview")
    ben.record({"Event": "Takeover", "Date": "31.12.2025"})
    ada.approve(ben, "CH91 0076 2000 0000 0000 1")
    for policy, holder, partner in (("R-1", "Beat Frei", "anna"), ("J-1", "Anna Frei", "beat")):
        ben.find(policy, f"{policy} {holder}", "People", "Link a known person")
        ben.record({"Role": "Partner", "Person's number": partner})
        ada.approve(ben, policy)
    ben.find("suter", "M-1 Dora Suter", "People", "Add a person")
    ben.record({"Role": "Payer", "Name": "Muster AG", "Town": "Bern"})
    ben.go("Money", "People", "Import a file of persons")
    ben.record({"File": {"name": "a.csv", "mimeType": "text/csv", "buffer": story.ADDRESSES}})


def close(ada, ben, day):
    ada.go("Year-end", "Closes")
    ada.fill({"Close up to": day})
    ada.press("Preview the close")
    ada.sees(WILL_WAIT)
    ada.press("Close the period")
    ben.approve(ada, day)


def pay(ada, ben, month):
    day, total = f"25.{month}.2026", f"{story.ORDERS[month]:,}.00"
    ben.go("Money", "Pay-runs")
    ben.fill({"Settle up to": day})
    ben.press("Preview a pay-run")
    ben.press("Record the pay-run")
    ben.follow("New order")
    ben.record({"Pay on": day}, total, WILL_WAIT)
    ada.approve(ben, f"CHF {total}", *["The account of carl has changed"] * (month == 4))


def import_statement(ben, month):
    ben.go("Money", "Bank statements", "Import a bank file")
    ben.record({"File": YEAR / f"bank-{month:02}.xml"})


def match_the_contribution(ada, ben):
    ben.go("Today", "Match", "Policy M-1")
    ben.record({"Reason": "Dora Suter's contribution"}, "7,200.00")


def quote_a_new_member(ada, ben):
    ben.go("Today", "Make a quote")
    ben.fill({"Tariff": "fund"})
    ben.press("Choose")
    ben.fill({"Start": "15.3.2026", "Date of birth": "2.2.1996", "Sex": "Male"})
    ben.fill({"Yearly salary": "50'000"})
    ben.press("Calculate")
    ben.sees("6,000.00")
    ben.follow("Turn it into a policy")
    person = {"First name": "Emil", "Name": "Graf", "Postcode": "3007", "Town": "Bern"}
    ben.record({"Policy": "M-2"} | person)


def change_the_closed_account(ada, ben):
    ben.go("Today")
    ben.sees("Payments have come back")
    ben.follow("Carl Roth", "Change the account")
    ben.record({"IBAN": NEW_ACCOUNT}, WILL_WAIT)
    ada.approve(ben, "CH10 0076 2000 0000 0000 4")


def record_the_late_death(ada, ben):
    ben.find("11.2.1950", "R-1 Beat Frei", "Death")
    ben.record({"Date": "10.5.2026"})
    ben.sees("Died on 2026-05-10")
    ben.find("j1", "J-1 Anna Frei", "Death")
    ben.record({"Date": "10.5.2026", "Person": "Partner"}, "for the office to collect")


def settle_with_the_estate(ada, ben):
    ben.go("Money", "Matching", "Match")
    ben.record({"Policy": "R-1", "Reason": "From the estate"}, "3,500.00")
    ben.go("Money", "Write off")
    ben.record({"Policy": "R-1", "Reason": "The estate is empty"}, "500.00")


def hold(ada, ben):
    ben.find("roth", "Carl Roth", "Hold payments")
    ben.record({"Reason": "No proof of life"})


def release(ada, ben):
    ben.go("Today", "Carl Roth", "Release")
    ben.record({})


BESIDES = {
    2: match_the_contribution,
    3: quote_a_new_member,
    4: change_the_closed_account,
    7: record_the_late_death,
    9: settle_with_the_estate,
    10: hold,
    11: release,
}


def letters(ben, tab, typed):
    ben.go("Letters", tab)
    ben.fill(typed)
    ben.press("Show who gets one")
    return ben.download("Download the PDF")


@pytest.mark.long
def test_a_year_in_the_browser(empty, monkeypatch):
    with chromium() as browser, served(create_app(empty)) as address:
        first_link = f"{address}/welcome?key={empty.accounts.first_link()}"
        ada = Desk(browser, first_link, **{"User name": "ada"})
        ada.follow("Users")
        ada.fill({"User name": "ben"})
        ada.main.locator("#role").select_option(label="Clerk")
        ada.press("Add the user")
        ben = Desk(browser, ada.main.locator("code.secret").inner_text())
        ada.go("Today")
        set_up(ada)
        move_in(ada, ben)
        close(ada, ben, "2025-12-31")

        for month, total in story.ORDERS.items():
            set_clock(monkeypatch, f"2026-{month:02}-20")
            if month > 1:
                import_statement(ben, month - 1)
            if month in BESIDES:
                BESIDES[month](ada, ben)
            pay(ada, ben, month)
            if month in (1, 7):
                ada.follow("Fetch the order's file for the bank", f"Order {month}")
                assert story.total_of(ada.download("Download the file for the bank")) == total

        set_clock(monkeypatch, "2027-01-11")
        import_statement(ben, 12)
        close(ada, ben, "2026-12-31")
        pdfs = {
            "statement": letters(ben, "Yearly statement", {"Statement at": "31.12.2026"}),
            "tax_certificate": letters(ben, "Tax certificate", {"Year": "2026"}),
            "invoice": letters(ben, "Premium invoice", {}),
            "proof_of_life": letters(ben, "Proof of life", {}),
        }
    story.check_books(empty)
    story.check_letters(pdfs)

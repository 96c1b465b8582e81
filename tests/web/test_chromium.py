"""The back office in a real browser. Pensions are those that the 1911 paper prints."""

import re
from datetime import date

import openpyxl
import pytest
from playwright.sync_api import expect

from tests.support.stories import event
from tests.web.browser import chromium, served
from tests.web.lists import FUND, MEMBERS, members, salaries
from tests.web.office import PASSWORD


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def is_fault(message):
    """A file that needs choices is answered with a 422, which the console notes as an error."""
    asks = "status of 422" in message.text and message.location["url"].endswith("/import")
    return message.type == "error" and not asks


@pytest.fixture
def page(browser, office):
    """Signed in by keyboard alone. Nothing may break the policy or come from another host."""
    with served(office.app) as address, browser.new_context(base_url=address, locale="en") as own:
        page, faults = own.new_page(), []
        page.on("console", lambda message: is_fault(message) and faults.append(message.text))
        page.on("request", lambda sent: sent.url.startswith(address) or faults.append(sent.url))
        page.goto("/")
        expect(page.get_by_label("User name")).to_be_focused()
        page.keyboard.type("admin")
        page.keyboard.press("Tab")
        page.keyboard.type(PASSWORD + "\n")
        page.wait_for_url(f"{address}/")
        yield page
        assert faults == []


def follow(page, name):
    page.get_by_role("link", name=name, exact=True).click()


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def confirm(page):
    press(page, "Preview")
    press(page, "Confirm")
    expect(page.get_by_role("status")).to_contain_text(re.compile("recorded", re.I))


def expect_pension(page, pension, known_at=""):
    page.get_by_label("Value on").fill("15.04.1936")
    page.get_by_label("As known at").fill(str(known_at))
    press(page, "Show")
    expect(page.locator("#pension")).to_have_text(pension)


def test_a_clerks_year(office, page, tmp_path):
    ledger = office.ledger
    follow(page, "Book")
    follow(page, "Open a policy")
    page.get_by_label("Policy", exact=True).fill("A-1")
    page.get_by_label("Date", exact=True).fill("15.04.1911")
    page.get_by_label("Tariff").select_option("open-annuity-1911")
    page.get_by_label("Date of birth", exact=True).fill("20.01.1881")
    page.get_by_label("Sex", exact=True).select_option("m")
    confirm(page)

    follow(page, "Deposit")
    page.get_by_label("Date").fill("15.04.1911")
    page.get_by_label("Amount").fill("6'000")
    page.get_by_label("Refund").select_option("yes")
    confirm(page)
    expect_pension(page, "875.56")

    follow(page, "Withdrawal")
    page.get_by_label("Date").fill("15.06.1927")
    page.get_by_label("Amount").fill("3000")
    confirm(page)
    expect_pension(page, "686.33")
    with_withdrawal = ledger.seal().position

    follow(page, "Reverse event 3")
    page.get_by_label("Reason").fill("Meant for another policy")
    confirm(page)
    expect(page.locator("#event-3 del").first).to_have_css("text-decoration-line", "line-through")
    expect_pension(page, "875.56")
    expect_pension(page, "686.33", known_at=with_withdrawal)

    workbook = openpyxl.Workbook()
    workbook.active.append(["policy", "date", "event", "amount"])
    workbook.active.append(["A-1", date(1927, 6, 15), "waiver", 3000])
    workbook.save(tmp_path / "june.xlsx")
    follow(page, "Import")
    page.get_by_label("File", exact=True).set_input_files(tmp_path / "june.xlsx")
    confirm(page)
    follow(page, "To the book")
    follow(page, "A-1")
    expect_pension(page, "1,013.35")

    follow(page, "Year-end")
    follow(page, "Closes")
    page.get_by_label("Close up to").fill("31.12.1936")
    press(page, "Preview the close")
    press(page, "Close the period")
    expect(page.get_by_role("heading", name="Closed up to 1936-12-31")).to_be_visible()

    assert [(str(close.date), close.recorded_by) for close in ledger.closes()] == [
        ("1936-12-31", "admin")
    ]
    assert {line.recorded_by for line in ledger.history("A-1")} == {"admin"}
    assert ledger.verify().ok


def upload(page, content, profile=None):
    follow(page, "Import")
    page.get_by_label("File", exact=True).set_input_files(
        {"name": "list.xlsx", "mimeType": "application/octet-stream", "buffer": content}
    )
    if profile:
        page.get_by_label("Profile").set_input_files(profile)
    press(page, "Preview")


def choose(page, choices):
    for label, text in choices.items():
        page.get_by_label(label, exact=True).select_option(label=text)


def save_and_confirm(page, path):
    with page.expect_download() as download:
        press(page, "Save as a profile")
    download.value.save_as(path)
    press(page, "Confirm")
    expect(page.get_by_role("status")).to_contain_text("The file is recorded")
    return path


def test_a_member_list_then_salaries_and_next_year_from_the_profiles(office, page, tmp_path):
    ledger = office.ledger
    ledger.add_tariff(FUND)
    upload(page, members())
    expect(page.get_by_role("row", name="Filiale")).to_contain_text("Thun · Biel · Chur")
    expect(page.get_by_label("Date", exact=True)).to_have_value("2025-12-31")
    choose(
        page,
        {
            **{"Column Kennung": "Policy", "Column Dabei ab": "Anniversary"},
            **{"Column Bezüge p.a.": "Salary", "Event": "Takeover", "Tariff": "lindenhof"},
            **{"Code 1 in Geschlecht": "Male", "Code 2 in Geschlecht": "Female"},
        },
    )
    page.get_by_label("Pass over the other columns").check()
    press(page, "Preview")
    expect(page.locator("#money")).to_contain_text("218,400.00")
    expect(page.locator("#read")).to_contain_text(re.compile(r"Dabei ab\s*Anniversary"))
    expect(page.locator("#passed-over")).to_contain_text(re.compile("Filiale.*Buchhaltung", re.S))
    of_members = save_and_confirm(page, tmp_path / "members.toml")

    upload(page, salaries(2026, [91, 51.3, 62, 55]))
    choose(page, {"Column Neu in TCHF": "Salary", "Column Team": "Pass over"})
    choose(page, {"Event": "Salary", "Tariff": "lindenhof"})
    page.get_by_label("Open new members").check()
    press(page, "Preview")
    choose(page, {"Unit of Neu in TCHF": "Thousands"})
    with page.expect_navigation():
        page.get_by_label("Date", exact=True).press("Enter")
    expect(page.locator("#unchanged")).to_have_text("1")
    expect(page.locator("#opened")).to_have_text("1")
    of_salaries = save_and_confirm(page, tmp_path / "salaries.toml")

    upload(page, members(2026, [(2008, *MEMBERS[0][1:]), (2009, *MEMBERS[1][1:])]), of_members)
    press(page, "Confirm")
    expect(page.get_by_role("status")).to_contain_text("The file is recorded")
    upload(page, salaries(2027, [93, 51.3, 62, 550]), of_salaries)
    expect(page.locator("#warnings")).to_contain_text("2004")
    press(page, "Confirm")
    expect(page.get_by_label("I have checked this")).to_be_focused()
    page.keyboard.press("Space")
    press(page, "Confirm")
    expect(page.get_by_role("status")).to_contain_text("The file is recorded")

    found = {
        name: (view.opening.sex, [(str(event.date), event.salary) for event in view.events])
        for name in ("2001", "2002", "2003", "2004", "2009")
        for view in [ledger.policy(name)]
    }
    assert found == {
        "2001": ("f", [("2025-12-31", 91000), ("2027-01-01", 93000)]),
        "2002": ("m", [("2025-12-31", 68400), ("2026-01-01", 51300)]),
        "2003": ("m", [("2025-12-31", 59000), ("2026-01-01", 62000)]),
        "2004": ("f", [("2026-01-01", 55000), ("2027-01-01", 550000)]),
        "2009": ("m", [("2026-12-31", 68400)]),
    }


def test_a_long_story_prints_on_one_page_and_no_page_outgrows_a_phone(office, page):
    years = range(1912, 1950)
    office.ledger.record_all(event(f"{year}-05-01 deposit amount=900 refund=yes") for year in years)
    office.ledger.correct("P", 1, {"name": "Hans " * 200}, reason="A long name")
    page.goto("/language?to=de&next=/policies/P/statement?at=1949-12-31")
    expect(page.get_by_role("button", name="Drucken")).to_be_visible()
    assert len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True))) == 1

    page.set_viewport_size({"width": 360, "height": 700})
    for address in ("/", "/policies/P", "/new/takeover", "/import", "/movement", "/users"):
        page.goto(address)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360, address

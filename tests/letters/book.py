"""An office with holders, and ways to read their letters."""

from datetime import date
from io import BytesIO

from pypdf import PdfReader

from tests.products.cover.tariffs import tariff
from tests.support import paying
from tests.support.bank import camt053, debits
from tests.support.stories import events

OFFICE = paying.OFFICE | {"street": "Lindenweg", "building": "3", "postcode": "3011"}
OFFICE |= {"maximum_technical_rate": {"2020": "2.5%"}}
WIDOW, CHILD = "partner 1973-09-09", "child 2015-02-14"
FUND = {
    "contribution_rate": 0.12,
    "last_contribution_age": 64,
    "first_pension_age": 65,
    "pension_rate": 0.5,
    "disability_pension_rate": [0.01 * years for years in range(10, 41)],
    "widow_pension_rate": 0.25,
    "orphan_pension_rate": 0.05,
    "death_benefit_rate": 1,
    "pension_frequency": 12,
}


def holder(ledger, party, policy, role="insured", **details):
    own = {"first_name": "Anna", "name": party, "street": "Seeweg", "building": "4"}
    own |= {"postcode": "3600", "town": "Thun", "language": "en", "iban": paying.account(party)}
    ledger.people.add(party, {key: text for key, text in (own | details).items() if text})
    ledger.people.link(policy, role, party)


def annuitant(ledger, policy="A", party="Keller", **details):
    """1,000 are due on the first of each month."""
    paying.annuitant(ledger, policy)
    holder(ledger, party, policy, **details)


def member(ledger, **details):
    ledger.add_tariff(tariff("staff_pension", **FUND))
    story = """
        2001-01-01 open tariff=staff_pension birth_date=1970-06-01 sex=m salary=60000
        2003-05-10 partner partner_birth_date=1973-09-09 partner_sex=f
        2008-01-01 salary_increase salary=72000
        2015-02-14 child
    """
    ledger.record_all(events(story, "M"))
    for party, role in (("Member", "insured"), ("Widow", WIDOW), ("Child", CHILD)):
        holder(ledger, party, "M", role, **details)


def saver(ledger, party="Saver", **details):
    """A premium is due on each 1 March."""
    ledger.add_tariff(tariff("endowment"))
    story = """
        2020-03-01 open tariff=endowment birth_date=1980-01-20 sex=f
        2020-03-01 cover amount=100000 term=25
    """
    ledger.record_all(events(story, "E"))
    holder(ledger, party, "E", **details)


def import_statement(ledger, folder, entries):
    path = folder / "statement.xml"
    path.write_bytes(camt053(entries))
    return ledger.bank.import_file(path)


def pay(ledger, folder, day):
    """Order what is payable, and let the bank book it."""
    (order,) = ledger.money.order_contents(ledger.money.order(day).number)
    import_statement(ledger, folder, debits(order))


def lines(letter):
    tables = letter["tables"]
    return {line["text"]: line["amount"] for table in tables for line in table["lines"]}


def by_party(run):
    return {letter["party"]: letter for letter in run.data()}


def reasons(run):
    return {(line.policy, line.party): line.reason for line in run.left_out}


def pages(pdf):
    return [" ".join(page.extract_text().split()) for page in PdfReader(BytesIO(pdf)).pages]


END = date(2025, 12, 31)

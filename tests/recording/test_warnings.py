"""What is improbable is recorded with a warning, or refused under `strict`, by every way in."""

import json
from datetime import date, timedelta

import pytest

from engine.policy.tariff import Tariff
from ledger import BatchRefused
from ledger.warnings import Improbable
from tests.files.events.forms import saved
from tests.products.cover.tariffs import tariff
from tests.support.command import policy_ledger
from tests.support.stories import event, events

ANNUITY = "1911-04-15 open tariff=open-annuity-1911 birth_date=1881-01-20 sex=f"
SAVER = f"{ANNUITY}\n1911-04-15 deposit amount=6000 refund=yes"
MEMBER = "2020-01-01 open tariff=fund birth_date=1980-03-14 sex=m salary=80000"
LIVING = "1995-04-15 open tariff=open-annuity-1911 birth_date=1961-01-20 sex=f"
SOON, FAR = (date.today() + timedelta(days) for days in (30, 800))

# The warning, what went before, the event, and a change that makes it an ordinary one.
CASES = [
    ("far_future_date", MEMBER, f"{SOON} death", {"date": "2021-03-01"}),
    ("far_future_date", MEMBER, f"{FAR} salary salary=81000", {"date": SOON}),
    ("implausible_age", SAVER, "2006-03-01 death", {"date": "1960-03-01"}),
    ("implausible_age", "", ANNUITY.replace("1881", "1781"), {"birth_date": "1881-01-20"}),
    ("implausible_age", "", ANNUITY.replace("1881-01-20", "1911-04-15"), {"date": "1931-01-01"}),
    (
        "implausible_age",
        "",
        f"{MEMBER} partner_birth_date=2019-01-01 partner_sex=f",
        {"partner_birth_date": "1991-01-01"},
    ),
    ("salary_jump", MEMBER, "2021-01-01 salary salary=820000", {"salary": 82000}),
    ("salary_jump", MEMBER, "2021-01-01 salary_decrease salary=8200", {"salary": 40000}),
    ("unusual_amount", SAVER, "1912-01-01 deposit amount=6000000 refund=yes", {"amount": 9000}),
    ("unusual_amount", SAVER, "1912-01-01 deposit amount=6 refund=yes", {"amount": 5000}),
    ("historical_tariff", LIVING, "2001-01-01 deposit amount=5 refund=no", {"date": "1999-12-31"}),
]


def as_file(new):
    row = {"event": new.kind, **new.given()}
    return saved(json.dumps(row, default=str) + "\n", "one.jsonl")


def names(result):
    return [warning.name for warning in result.warnings]


@pytest.mark.parametrize(("name", "before", "line", "ordinary"), CASES)
def test_each_warning_by_every_way(book, name, before, line, ordinary):
    book.record_all(events(before))
    new = event(line)

    def check(way, *arguments, **options):
        seal = book.seal()
        assert names(way(*arguments, dry_run=True, **options)) == [name]
        with pytest.raises(Improbable) as raised:
            way(*arguments, strict=True, **options)
        assert (raised.value.code, raised.value.policy, book.seal()) == (name, "P", seal)

    check(book.record, new)
    check(book.record_all, [new])
    check(book.import_file, as_file(new))
    number = book.record(new.changed(**ordinary), strict=True).number
    back = {field: getattr(new, field) for field in ordinary}
    check(book.correct, "P", number, back, reason="As on the form")
    assert names(book.correct("P", number, back, reason="As on the form")) == [name]
    assert book.policy("P").version == number + 2


def test_an_equal_event(ledger):
    ledger.record_all(events(SAVER))
    again = events(SAVER)[1].changed(reference="r1")
    assert str(ledger.record(again).warnings[0]) == (
        "policy P: this deposit equals event 2 [equal_event]"
    )
    retry = ledger.record(again, strict=True)
    assert (retry.repeated, retry.number, retry.warnings) == (True, 3, [])
    other = again.changed(amount=500, reference=None)
    assert names(ledger.record_all([other, other], dry_run=True)) == ["equal_event"]
    ledger.reverse("P", ledger.record(other).number, reason="A slip", strict=True)
    assert not ledger.record(other).warnings


def test_a_first_import_is_compared_with_itself(ledger):
    salaries = [61000, 72000, 83000, 94000, 78000, 8800000]
    opening = (
        MEMBER.replace("fund", "staff-pension-1932").replace("2020", "1999").replace("1980", "1970")
    )
    batch = [event(opening, f"P{n}").changed(salary=s) for n, s in enumerate(salaries)]
    (warning,) = ledger.record_all(batch).warnings
    assert (warning.name, warning.place, warning.field) == ("unusual_amount", "item 6", "salary")
    assert names(ledger.record(batch[0].changed(policy="Q", salary=61))) == ["unusual_amount"]


def test_a_whole_batch_in_cents_is_no_measure_for_itself(book):
    book.record_all(events(SAVER))
    batch = [event(f"19{year}-01-01 deposit amount=700000 refund=no") for year in range(20, 30)]
    assert book.record_all(batch).warnings.counts == {"unusual_amount": 10}


def test_many_get_a_summary(book):
    rows = "".join(f"P{n},2001-04-15,open,open-annuity-1911,1961-01-20,f\n" for n in range(1200))
    file = saved(f"policy,date,event,tariff,birth_date,sex\n{rows}")
    with pytest.raises(BatchRefused, match="1,200 refusals"):
        book.import_file(file, strict=True)
    warnings = book.import_file(file, dry_run=True).warnings
    assert (len(warnings), warnings.total) == (100, 1200)
    assert warnings.summary()[5:] == ["1,195 more of this kind, 1,200 in all [historical_tariff]"]
    assert book.import_file(file, strict=True, acknowledged=warnings.fingerprint).events == 1200
    assert book.import_file(file, strict=True).imported_before


def test_an_acknowledgement_covers_no_other_warning(book):
    book.record(event(MEMBER))
    seen = book.record(event(f"{SOON} death"), dry_run=True).warnings.fingerprint
    with pytest.raises(Improbable):
        book.record(event(f"{FAR} death"), strict=True, acknowledged=seen)


def test_the_command_warns_on_standard_error(book):
    book.record(event(MEMBER))
    death = ("--db", book.path, "record", "death", "P", "--date", FAR, "--format", "json")
    refused = policy_ledger(*map(str, death), "--strict")
    assert (refused.code, book.policy("P").version) == (1, 1)
    taken = policy_ledger(*map(str, death))
    assert (taken.code, book.policy("P").version) == (0, 2)
    assert f"Warning: policy P, field date: this death lies in the future, on {FAR}" in taken.err
    assert json.loads(taken.out)


def test_an_amount_is_compared_with_those_of_its_own_currency(ledger):
    definition = json.loads(tariff("endowment").definition)
    for currency in ("CHF", "JPY"):
        ledger.add_tariff(
            Tariff.from_definition(definition | {"name": currency.lower(), "currency": currency})
        )

    def sold(policy, name, amount):
        opening = f"2001-04-15 open tariff={name} birth_date=1971-01-20 sex=m"
        return events(f"{opening}\n2001-04-15 cover amount={amount} term=20", policy)

    ledger.record_all(each for n in range(12) for each in sold(f"C{n}", "chf", 50_000))
    assert not ledger.record_all(sold("J", "jpy", 9_000_000)).warnings
    assert list(ledger.record_all(sold("C", "chf", 9_000_000)).warnings.counts) == [
        "unusual_amount"
    ]

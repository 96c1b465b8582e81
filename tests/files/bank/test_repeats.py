"""The same money is booked once, and two equal payments twice."""

import json
from itertools import permutations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ledger.files.bank.reading import read_bank_file
from ledger.files.bank.repeats import Seen, Sighting
from tests.support.bank import camt053, camt054, detail, entry, iban


def imported(*files):
    """The verdicts on each file, with the sightings stored in between as a ledger would."""
    stored, found = [], []
    for content in files:
        seen = Seen(Sighting(**json.loads(line)) for line in stored)
        found.append(seen.sort_out(*read_bank_file(content)))
        stored += [json.dumps(v.sighting._asdict()) for v in found[-1] if v.sighting]
    assert "Anna" not in "".join(stored)
    return found


def assert_booked(cents, *files):
    """In whichever order the files come, and if they all come again."""
    for ordered in permutations(files):
        found = imported(*ordered, *ordered)
        assert sum(t.signed for verdicts in found for v in verdicts for t in v.new) == cents
        again = [v for verdicts in found[len(files) :] for v in verdicts]
        assert not any(v.new or v.details or v.sighting for v in again)


def paid(bank_reference=None, amount="10.00", date="2026-01-26", **said):
    details = [detail(amount, name="Anna", **said)] if said else ()
    return entry(amount, date=date, details=details, bank_reference=bank_reference)


@pytest.mark.parametrize("reference", [None, "R"])
def test_two_equal_payments_stay_two_whatever_the_statement_is_called(reference):
    both = [paid(reference)] * 2
    renamed = camt053(both, message_id="other"), camt053(both, id="other", version="04")
    assert_booked(2000, camt053(both), *renamed, camt054(both))
    assert len({verdict.key for verdict in imported(camt053(both))[0]}) == 2


@pytest.mark.parametrize("reference", [None, "R"])
def test_statements_that_continue_each_other_repeat_nothing(reference):
    of_one_day = [camt053([paid(reference)], opening=f"{n}0.00", sequence=n) for n in (1, 2, 3)]
    assert_booked(3000, *of_one_day)


def test_a_balance_that_comes_round_again_hides_no_payment():
    there, back = [paid()], [entry("10.00", "debit")]
    files = camt053(there), camt053(back, opening="10.00", sequence=2), camt053(there, sequence=3)
    found = imported(*files, *files)
    assert [t.signed for (verdict,) in found for t in verdict.new] == [1000, -1000, 1000]


def test_a_months_statement_repeats_those_of_its_days():
    first, second = paid(), paid(date="2026-01-27")
    days = camt053([first]), camt053([second], opening="10.00", sequence=2)
    assert_booked(2000, *days, camt053([first, second], sequence=9))


def test_another_account_or_day_is_other_money():
    assert_booked(
        3000,
        camt053([paid("R")]),
        camt053([paid("R")], account=iban(7)),
        camt054([paid("R", date="2026-01-27")]),
    )


@pytest.mark.parametrize("reference", ["R", "other", None])
def test_a_notification_brings_the_details_of_a_statements_sum(reference):
    details = [detail("4.00", reference="1"), detail("6.00", reference="2")]
    files = (
        camt053([paid("R")]),
        camt054([entry("10.00", details=details, bank_reference=reference)]),
    )
    assert_booked(1000, *files)
    (lump,), (detailed,) = imported(*files)
    assert (detailed.key, [t.cents for t in detailed.details]) == (lump.key, [400, 600])
    assert bool(detailed.doubt) == (reference != "R")
    assert not imported(*reversed(files))[1][0].details


def test_equal_notifications_are_told_apart_by_their_details():
    one, two = paid("R", reference="1"), paid("R", reference="2")
    assert_booked(2000, camt054([one]), camt054([two]), camt053([two, one]))
    assert_booked(2000, camt054([paid("A", reference="1")]), camt053([paid("B", reference="2")]))
    _, (second, first) = imported(camt054([one]), camt053([two, one]))
    assert second.new and not first.new


def test_notifications_that_nothing_tells_apart_are_two_with_a_doubt():
    files = camt054([paid()], id="1"), camt054([paid()], id="2")
    assert_booked(2000, *files, camt053([paid(), paid()]))
    assert "second payment" in imported(*files)[1][0].doubt


@pytest.mark.parametrize("with_details", [True, False])
def test_what_is_notified_singly_may_be_collected_in_the_statement(with_details):
    singly = [paid("A", "4.00", reference="1"), paid("B", "6.00", reference="2")]
    details = [each["details"][0] for each in singly] * with_details
    collected = camt053([entry("10.00", details=details, bank_reference="C")])
    assert_booked(1000, camt054(singly), collected)
    assert_booked(1000, camt054(singly[:1]), collected)
    assert_booked(1000, camt054(singly[:1]), camt054(singly[1:]), collected)


def test_what_a_bare_sum_cannot_hold_or_did_not_hold_is_booked():
    lump, later = camt053([paid("C")]), paid("A", "4.00", reference="1")
    assert_booked(1400, lump, camt054([later]), camt053([later], opening="10.00", sequence=2))
    singly = [camt054([paid(name, "6.00", reference=name)]) for name in "12"]
    _, (part,), (beyond,) = imported(lump, *singly)
    assert (part.new, "a part of a sum" in part.doubt, beyond.new[0].cents) == ((), True, 600)


_PAYMENTS = st.tuples(st.sampled_from([1, 2]), st.sampled_from("12"), st.booleans())


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.lists(_PAYMENTS, min_size=1, max_size=5),
    st.sampled_from(["own", "same", "none"]),
    st.booleans(),
    st.randoms(),
)
def test_a_day_is_booked_once_however_its_files_come(payments, references, bare, random):
    files, entries = [], []
    for n, (francs, reference, is_notified) in enumerate(payments):
        own = {"own": f"R{n}", "same": "R", "none": None}[references], f"{francs}.00"
        full = entry(
            own[1],
            details=[detail(own[1], reference=reference, bank_reference=f"T{n}")],
            bank_reference=own[0],
        )
        files += [camt054([full])] * is_notified
        entries.append(paid(*own) if bare else full)
    files = [*files, camt053(entries)] * 2
    random.shuffle(files)
    new = [t.signed for verdicts in imported(*files) for v in verdicts for t in v.new]
    assert sorted(new) == sorted(100 * francs for francs, _, _ in payments)


_GROUPS = st.tuples(
    st.lists(st.sampled_from([1, 2, 3, 5, 8]), min_size=1, max_size=3), st.booleans()
)


@settings(max_examples=80, derandomize=True, deadline=None)
@given(st.lists(_GROUPS, min_size=1, max_size=3), st.randoms())
def test_sums_are_booked_once_whichever_of_their_parts_are_notified(groups, random):
    files, entries = [], []
    for group, (parts, is_detailed) in enumerate(groups):
        own = [
            paid(f"N{group}{n}", f"{a}.00", reference=f"{group}{n}") for n, a in enumerate(parts)
        ]
        details = [each["details"][0] for each in own] * is_detailed
        entries.append(entry(f"{sum(parts)}.00", details=details, bank_reference=f"G{group}"))
        files += [camt054([each]) for each in own if random.random() < 0.7]
    files.append(camt053(entries))
    random.shuffle(files)
    new = [t.signed for verdicts in imported(*files, *files) for v in verdicts for t in v.new]
    assert sum(new) == 100 * sum(sum(parts) for parts, _ in groups)

"""Check digits, against the examples of the standards, and the days on which banks work."""

from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.refusals import InvalidDate, InvalidValue, Refusal
from ledger.files.bank import identifiers as ids
from ledger.files.bank.banking_days import BankingDays
from tests.support.bank import iban, qr_iban


def test_published_examples_are_made_and_accepted():
    assert ids.check_iban(" iban ch93 0076\u00a02011 6238 5295 7") == "CH9300762011623852957"
    assert ids.make_qr_reference(21000000000313947143000901) == "210000000003139471430009017"
    assert ids.check_reference("21 00000 00003 13947 14300 09017") == "210000000003139471430009017"
    assert ids.make_rf_reference("539007547034") == "RF18539007547034"
    assert ids.check_reference("rf18 5390 0754 7034") == "RF18539007547034"
    assert ids.make_ahv_number(921707698) == "756.9217.0769.85"
    assert ids.check_ahv_number("7569217076985") == "756.9217.0769.85"


@pytest.mark.parametrize(
    ("check", "text", "name", "cause"),
    [
        (ids.check_iban, "CH9300762011623852958", "invalid_iban", "check digits do not fit"),
        (ids.check_iban, qr_iban(10**12), "invalid_iban", "length"),
        (ids.check_iban, "CH93007620116238529５7", "invalid_iban", "two letters"),
        (ids.check_iban, "", "invalid_iban", "two letters"),
        (ids.check_reference, "210000000003139471430009018", "invalid_reference", "do not fit"),
        (ids.check_reference, "21000000000313947143000901", "invalid_reference", "27 digits"),
        (ids.check_reference, "0" * 27, "invalid_reference", "not all"),
        (ids.check_reference, "RF19539007547034", "invalid_reference", "do not fit"),
        (ids.make_rf_reference, "1" * 22, "invalid_reference", "21"),
        (ids.make_qr_reference, "1" * 27, "invalid_reference", "26"),
        (ids.check_ahv_number, "756.9217.0769.84", "invalid_national_id", "do not fit"),
        (ids.check_ahv_number, "123.4567.8910.19", "invalid_national_id", "756"),
    ],
)
def test_a_wrong_number_is_refused_by_name(check, text, name, cause):
    with pytest.raises(Refusal, match=cause) as caught:
        check(text)
    assert caught.value.name == name


def test_a_qr_iban_shows_by_its_institution():
    found = [ids.is_qr_iban(qr_iban(1, n)) for n in (29999, 30000, 31999, 32000)]
    assert found == [False, True, True, False]
    assert not ids.is_qr_iban("DE00300000000000000001")


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.integers(1, 10**9 - 1), st.integers(1, 9), st.integers(1, 9))
def test_one_wrong_digit_always_shows(number, place, step):
    made = {
        ids.check_iban: iban(number),
        ids.check_qr_reference: ids.make_qr_reference(number),
        ids.check_rf_reference: ids.make_rf_reference(f"{number:09}"),
        ids.check_ahv_number: ids.make_ahv_number(number).replace(".", ""),
    }
    for check, text in made.items():
        assert check(text).replace(".", "") == text
        wrong = list(text)
        wrong[-place] = str((int(wrong[-place]) + step) % 10)
        with pytest.raises(Refusal):
            check("".join(wrong))


def closed_weekdays(days):
    year = map(date.fromordinal, range(date(2026, 1, 1).toordinal(), date(2027, 1, 1).toordinal()))
    return " ".join(f"{day:%m-%d}" for day in year if day.weekday() < 5 and not days.is_open(day))


def test_swiss_banks_close_on_good_friday_and_the_like():
    assert closed_weekdays(BankingDays("CH")) == "01-01 01-02 04-03 04-06 05-01 05-14 05-25 12-25"


def test_euros_need_target_to_be_open():
    may_day, good_friday = date(2026, 5, 1), date(2026, 4, 3)
    assert BankingDays("NL").is_open(may_day)
    assert not BankingDays("NL", ["EUR"]).is_open(may_day)
    assert not BankingDays("AT", ["EUR"]).is_open(good_friday)


def test_a_region_and_the_office_add_their_own_days():
    days = BankingDays("ch-ti", holidays=[date(2026, 4, 20)])
    assert not days.is_open(date(2026, 3, 19))
    assert not days.is_open(date(2026, 4, 20))
    with pytest.raises(InvalidValue, match="holidays of 'XX'"):
        BankingDays("XX")


def test_a_payment_comes_before_a_holiday_but_never_in_the_past():
    days, easter_monday = BankingDays("CH"), date(2026, 4, 6)
    assert days.execution_date(easter_monday, date(2026, 3, 30)) == date(2026, 4, 2)
    assert days.execution_date(easter_monday, date(2026, 4, 2)) == date(2026, 4, 2)
    assert days.execution_date(easter_monday, date(2026, 4, 3)) == date(2026, 4, 7)
    with pytest.raises(InvalidDate, match="has passed"):
        days.execution_date(date(2026, 4, 1), date(2026, 4, 2))

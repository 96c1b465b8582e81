"""An outside program takes our order, and we read its answers."""

from ledger.files.bank.orders import group_id
from ledger.files.bank.pain001 import order_bytes
from ledger.files.bank.reading import read_bank_file
from ledger.files.bank.records import Statement
from ledger.files.bank.repeats import Seen, breaks
from tests.files.bank.orders import every_kind
from tests.support.bank import ACCOUNT, iban
from tests.support.mock_bank import mock_bank  # noqa: F401


def test_an_order_is_paid_rejected_in_part_returned_and_known_again(mock_bank):  # noqa: F811
    order = every_kind()
    accounts = ACCOUNT, order.accounts["EUR"]
    mock_bank.open_account(accounts[1], "EUR")
    mock_bank.reject_payments_to(iban(6))
    mock_bank.return_later("E-1", days=2)
    mock_bank.send(order_bytes(order))
    (report,) = read_bank_file(*mock_bank.collect(*accounts))
    found = [report.status_of(group_id("M-1", own), own.end_to_end_id) for own in order.payments]
    assert [status.accepted for status in found] == [True] * 5 + [False, True]
    assert (found[5].rejected, found[5].reason) == (True, "AC04")

    mock_bank.receive("300.00", "Beat Keller", iban(9), reference="RF18539007547034")
    mock_bank.advance("2026-01-30")
    documents = [each for file in mock_bank.collect(*accounts) for each in read_bank_file(file)]
    assert {type(each) for each in documents} == {Statement}
    statements = [each for each in documents if (each.kind, each.account) == ("statement", ACCOUNT)]
    assert all(each.gap == 0 for each in statements)
    assert not any(map(list, map(breaks, statements, statements[1:])))
    assert statements[-1].closing == 100_000_000 + 30_000 - 3_005

    for files in (documents, documents[::-1]):
        seen = Seen()
        new = [t for each in files for verdict in seen.sort_out(each) for t in verdict.new]
        assert sorted((t.signed, t.reference or t.end_to_end_id) for t in new if t.signed > 0) == [
            (1005, "E-1"),
            (30_000, "RF18539007547034"),
        ]
        paid = {own.end_to_end_id: -own.cents for own in order.payments if own.iban != iban(6)}
        assert sorted((t.end_to_end_id, t.signed) for t in new if t.signed < 0) == sorted(
            paid.items()
        )
        assert [(t.reason, t.iban) for t in new if t.returned] == [("AC04", iban(1))]

    mock_bank.send(order_bytes(order))
    (again,) = read_bank_file(*mock_bank.collect(*accounts))
    assert again.status_of("", "E-1")[3:5] == ("RJCT", "DUPL")

"""The details of an entry, made into transactions that add up to it."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date
from typing import Literal, NamedTuple

from ledger.files.bank.elements import Money, Record
from ledger.files.bank.identifiers import compact, is_qr_iban
from ledger.files.bank.records import Direction, Entry, Transaction

DIRECTIONS: dict[str, Direction] = {"CRDT": "credit", "DBIT": "debit"}
SUB_FAMILY = "BkTxCd/Domn/Fmly/SubFmlyCd"

_INSTRUCTED = "AmtDtls/InstdAmt/Amt"
_AMOUNTS = ("AmtDtls/TxAmt/Amt", "AmtDtls/CntrValAmt/Amt", _INSTRUCTED)
_BLANK = Transaction(date.min, "credit", "", 0)


class Charge(NamedTuple):
    money: Money
    included: bool | None  # in the amount; None where the file does not say


class Detail(NamedTuple):
    """As the file has it. Which amount and party count depends on the entry."""

    said: Transaction = _BLANK
    amounts: tuple[Money, ...] = ()  # the one that is nearest to what was booked first
    instructed: Money | None = None
    direction: Direction | None = None
    charges: tuple[Charge, ...] = ()
    debtor: tuple[str, str] = ("", "")  # name and IBAN
    creditor: tuple[str, str] = ("", "")


def read_detail(record: Record, batch: Record) -> Detail:
    reference = record.text("RmtInf/Strd/CdtrRefInf/Ref")
    packed = compact(reference)
    # PostFinance puts flags of its own, such as ?REJECT?0, among the payer's words.
    remarks = [t for t in record.values.get("RmtInf/Strd/AddtlRmtInf", ()) if t[0] != "?"]
    text = " ".join([*record.values.get("RmtInf/Ustrd", ()), *remarks])
    said = _BLANK._replace(
        reference=packed if packed.isdigit() or packed.startswith("RF") else reference,
        end_to_end_id=record.id("Refs/EndToEndId"),
        instruction_id=record.id("Refs/InstrId"),
        message_id=record.id("Refs/MsgId") or batch.id("Btch/MsgId"),
        group_id=record.id("Refs/PmtInfId") or batch.id("Btch/PmtInfId"),
        returned=record.text(SUB_FAMILY) == "RRTN" or "RtrInf" in record.values,
        reason=record.text("RtrInf/Rsn/Cd", "RtrInf/Rsn/Prtry"),
        reason_text=record.joined("RtrInf/AddtlInf"),
        text=text or record.text("AddtlTxInf"),
        bank_reference=record.id("Refs/AcctSvcrRef") or record.id("Refs/TxId"),
    )
    return Detail(
        said,
        tuple(filter(None, (record.money("Amt"), *_amounts(record)))),
        record.money(_INSTRUCTED, strict=False),
        DIRECTIONS.get(record.text("CdtDbtInd")),
        _charges(record),
        _party(record, "Dbtr"),
        _party(record, "Cdtr"),
    )


def read_batch(batch: Record) -> Detail:
    """A batch that is booked without its details."""
    said = _BLANK._replace(message_id=batch.id("Btch/MsgId"), group_id=batch.id("Btch/PmtInfId"))
    total = batch.money("Btch/TtlAmt")
    return Detail(
        said, (total,) if total else (), None, DIRECTIONS.get(batch.text("Btch/CdtDbtInd"))
    )


def transactions(
    entry: Entry, record: Record, details: Sequence[Detail], account: str
) -> tuple[Transaction, ...]:
    """Each payment with its own amount, then the charges, then whatever is left over."""
    if len(details) <= 1:
        one = details[0] if details else Detail()
        details = [
            one._replace(
                amounts=one.amounts or _amounts(record),
                instructed=one.instructed or record.money(_INSTRUCTED, strict=False),
                charges=one.charges or _charges(record),
            )
        ]
    details, signed = _shares(entry, details)
    if sum(signed) == entry.signed:
        signed = [
            _before_charges(*pair, entry.currency) for pair in zip(details, signed, strict=True)
        ]
    found = [_payment(entry, *pair, account) for pair in zip(details, signed, strict=True)]
    if rest := entry.signed - sum(signed):
        own = [charge for detail in details for charge in detail.charges]
        stated = {
            _total(charges, entry.currency, wanted)
            for charges in (own, _charges(record))
            for wanted in ((True,), (True, None), (True, None, False))
        }
        found.append(_rest(entry, rest, "charges" if -rest in stated else "difference"))
    return tuple(found)


def _shares(entry: Entry, details: Sequence[Detail]) -> tuple[Sequence[Detail], list[int]]:
    """The signed amount of each detail. Several without one cannot be told apart."""
    sign = 1 if entry.direction == "credit" else -1
    stated = [
        next((m.cents for m in detail.amounts if m.currency in (entry.currency, "")), None)
        for detail in details
    ]
    known = [detail for detail, cents in zip(details, stated, strict=True) if cents is not None]
    signed = [sign * cents for cents in stated if cents is not None]
    if len(known) == len(details):
        # A detail's own direction can be wrong, so it counts only if that makes the sum right.
        mixed = [
            -cents if detail.direction not in (None, entry.direction) else cents
            for detail, cents in zip(details, signed, strict=True)
        ]
        return details, mixed if sum(signed) != entry.signed == sum(mixed) else signed
    left = sign * (entry.signed - sum(signed))
    if left < 0:
        return known, signed
    others = [detail for detail, cents in zip(details, stated, strict=True) if cents is None]
    foreign = [detail.amounts[0] for detail in others if detail.amounts]
    weights = [money.cents for money in foreign]
    if len(foreign) == len(others) and len({m.currency for m in foreign}) == 1 and any(weights):
        return known + others, signed + [sign * cents for cents in _apportioned(left, weights)]
    return [*known, others[0] if len(others) == 1 else _as_one(others)], [*signed, sign * left]


def _apportioned(cents: int, weights: list[int]) -> list[int]:
    shares, whole, so_far, given = [], sum(weights), 0, 0
    for weight in weights:
        so_far += weight
        shares.append((2 * cents * so_far + whole) // (2 * whole) - given)
        given += shares[-1]
    return shares


def _as_one(details: list[Detail]) -> Detail:
    """What they all say alike."""
    columns = zip(_BLANK, *(detail.said for detail in details), strict=True)
    return Detail(Transaction._make(c[1] if len(set(c[1:])) == 1 else c[0] for c in columns))


def _before_charges(detail: Detail, signed: int, currency: str) -> int:
    if not detail.charges:
        return signed
    if detail.instructed and detail.instructed.currency == currency:
        whole = signed + _total(detail.charges, currency, (True, None))
        return whole if abs(whole) == detail.instructed.cents else signed
    whole = signed + _total(detail.charges, currency, (True,))
    return whole if whole * signed > 0 else signed


def _payment(entry: Entry, detail: Detail, signed: int, account: str) -> Transaction:
    direction: Direction = "credit" if signed > 0 else "debit" if signed else entry.direction
    returned = detail.said.returned or entry.code.endswith("/RRTN")
    name, iban = _counterparty(detail, direction, returned, account)
    original = detail.instructed or next(
        (money for money in detail.amounts if money.currency not in (entry.currency, "")), None
    )
    if original == (entry.currency, abs(signed)):
        original = None
    return detail.said._replace(
        date=entry.date,
        direction=direction,
        currency=entry.currency,
        cents=abs(signed),
        returned=returned,
        name=name,
        iban=iban,
        text=detail.said.text or entry.text,
        entry_reference=entry.bank_reference,
        entry=entry.number,
        original_currency=original.currency if original else "",
        original_cents=original.cents if original else None,
    )


def _counterparty(
    detail: Detail, direction: Direction, returned: bool, account: str
) -> tuple[str, str]:
    """In a return, some banks keep the roles of the first payment and others swap them."""
    likely, other = detail.debtor, detail.creditor
    if (direction == "debit") != returned:
        likely, other = other, likely
    if returned:
        return other if not any(likely) or (account and likely[1] == account) else likely
    is_foreign = account and other[1] not in ("", account) and not is_qr_iban(other[1])
    return other if not any(likely) and is_foreign else likely


def _rest(entry: Entry, signed: int, kind: Literal["charges", "difference"]) -> Transaction:
    direction: Direction = "credit" if signed > 0 else "debit"
    rest = Transaction(entry.date, direction, entry.currency, abs(signed), kind=kind)
    return rest._replace(entry_reference=entry.bank_reference, entry=entry.number)


def _amounts(record: Record) -> tuple[Money, ...]:
    return tuple(filter(None, (record.money(path, strict=False) for path in _AMOUNTS)))


def _party(record: Record, role: str) -> tuple[str, str]:
    name = record.text(f"RltdPties/{role}/Pty/Nm", f"RltdPties/{role}/Nm")
    return name, compact(record.text(f"RltdPties/{role}Acct/Id/IBAN"))


def _charges(record: Record) -> tuple[Charge, ...]:
    """Version .02 has them side by side, and later ones as records under a total."""
    found = []
    for charge in (each for block in record.charges for each in block.charges or [block]):
        money = charge.money("Amt", strict=False) or charge.money("TtlChrgsAndTaxAmt", strict=False)
        if money:
            included = charge.flag("ChrgInclInd") if charge.text("ChrgInclInd") else None
            cents = -money.cents if charge.text("CdtDbtInd") == "CRDT" else money.cents
            found.append(Charge(Money(money.currency, cents), included))
    return tuple(found)


def _total(charges: Sequence[Charge], currency: str, included: tuple[bool | None, ...]) -> int:
    return sum(
        charge.money.cents
        for charge in charges
        if charge.money.currency == currency and charge.included in included
    )

"""Writing an order as pain.001.001.09.

A bank knows a repeated order by its file, so the same order must always give the same bytes.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from html import escape

from engine.money import from_cents
from ledger.files.bank.characters import fit_text
from ledger.files.bank.identifiers import check_iban, check_reference
from ledger.files.bank.orders import (
    LONGEST_TEXT,
    Group,
    Order,
    Party,
    Payment,
    check_order,
    groups,
    total_cents,
)

_NAMESPACE = "urn:iso:std:iso:20022:tech:xsd:pain.001.001.09"
_ADDRESS = ("StrtNm", "BldgNb", "PstCd", "TwnNm")


def order_bytes(order: Order) -> bytes:
    check_order(order)
    return b"".join(f"{line}\n".encode() for line in _document(order))


def _document(order: Order) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield f'<Document xmlns="{_NAMESPACE}"><CstmrCdtTrfInitn>'
    yield (
        f"<GrpHdr><MsgId>{order.message_id}</MsgId>"
        f"<CreDtTm>{order.created.isoformat(timespec='seconds')}</CreDtTm>"
        f"{_counts(order.payments)}<InitgPty>{_text('Nm', order.debtor.name)}</InitgPty></GrpHdr>"
    )
    for group in groups(order):
        yield f"<PmtInf>{_group_head(order, group)}"
        yield from map(_payment, group.payments)
        yield "</PmtInf>"
    yield "</CstmrCdtTrfInitn></Document>"


def _counts(payments: Sequence[Payment]) -> str:
    total = from_cents(total_cents(payments))
    return f"<NbOfTxs>{len(payments)}</NbOfTxs><CtrlSum>{total}</CtrlSum>"


def _group_head(order: Order, group: Group) -> str:
    iban = check_iban(order.accounts[group.currency])
    kind = "<SvcLvl><Cd>SEPA</Cd></SvcLvl>" * group.sepa
    kind += "<CtgyPurp><Cd>PENS</Cd></CtgyPurp>" * group.pension
    return (
        f"<PmtInfId>{group.id}</PmtInfId><PmtMtd>TRF</PmtMtd><BtchBookg>true</BtchBookg>"
        f"{_counts(group.payments)}{kind and f'<PmtTpInf>{kind}</PmtTpInf>'}"
        f"<ReqdExctnDt><Dt>{order.execution}</Dt></ReqdExctnDt>"
        f"<Dbtr>{_party(order.debtor)}</Dbtr><DbtrAcct><Id><IBAN>{iban}</IBAN></Id></DbtrAcct>"
        f"<DbtrAgt><FinInstnId>{_bank_of(iban)}</FinInstnId></DbtrAgt>"
        f"{'<ChrgBr>SLEV</ChrgBr>' * group.sepa}"
    )


def _bank_of(iban: str) -> str:
    """Swiss banks want their number, which the IBAN holds. Others go by the IBAN alone."""
    if iban[:2] not in ("CH", "LI"):
        return "<Othr><Id>NOTPROVIDED</Id></Othr>"
    system = "<ClrSysId><Cd>CHBCC</Cd></ClrSysId>"
    return f"<ClrSysMmbId>{system}<MmbId>{iban[4:9]}</MmbId></ClrSysMmbId>"


def _payment(payment: Payment) -> str:
    # Some banks give back only the instruction id with a return.
    own = payment.end_to_end_id
    return (
        f"<CdtTrfTxInf><PmtId><InstrId>{own}</InstrId><EndToEndId>{own}</EndToEndId></PmtId>"
        f'<Amt><InstdAmt Ccy="{payment.currency}">{from_cents(payment.cents)}</InstdAmt></Amt>'
        f"<Cdtr>{_party(payment.creditor)}</Cdtr>"
        f"<CdtrAcct><Id><IBAN>{check_iban(payment.iban)}</IBAN></Id></CdtrAcct>"
        f"{_remittance(payment)}</CdtTrfTxInf>"
    )


def _remittance(payment: Payment) -> str:
    if not payment.reference:
        text = _text("Ustrd", fit_text(payment.text)[:LONGEST_TEXT])
        return text and f"<RmtInf>{text}</RmtInf>"
    reference = check_reference(payment.reference)
    kind = "<Cd>SCOR</Cd>" if reference.startswith("RF") else "<Prtry>QRR</Prtry>"
    return (
        f"<RmtInf><Strd><CdtrRefInf><Tp><CdOrPrtry>{kind}</CdOrPrtry></Tp>"
        f"<Ref>{reference}</Ref></CdtrRefInf></Strd></RmtInf>"
    )


def _party(party: Party) -> str:
    address = "".join(map(_text, _ADDRESS, party[1:]))
    country = _text("Ctry", party.country.upper())
    return f"{_text('Nm', party.name)}<PstlAdr>{address}{country}</PstlAdr>"


def _text(tag: str, text: str) -> str:
    """Banks refuse an empty element."""
    fitted = escape(fit_text(text), quote=False)
    return fitted and f"<{tag}>{fitted}</{tag}>"

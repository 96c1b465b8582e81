"""A bank's files, made up: statements, notifications, and the answers to an order of ours.

Nothing here uses the code under test. Amounts are text, as in the files.
"""

import hashlib
import io
import zipfile
from collections import namedtuple
from decimal import Decimal
from xml.sax.saxutils import escape

from lxml import etree

Sent = namedtuple(
    "Sent", "message_id group_id end_to_end_id date account currency amount name iban"
)
_INDICATORS = {"credit": "CRDT", "debit": "DBIT"}


def _with_check_digits(country, account):
    number = int("".join(str(int(character, 36)) for character in f"{account}{country}00"))
    return f"{country}{98 - number % 97:02}{account}"


def iban(number, country="CH"):
    forms = {"CH": "00762{:012}", "DE": "37040044{:010}", "TR": "000610{:016}"}
    return _with_check_digits(country, forms[country].format(number))


def qr_iban(number, institution=30808):
    return _with_check_digits("CH", f"{institution}{number:012}")


ACCOUNT = iban(900_000_001)


def tag(path, content):
    """Nested elements around XML, or nothing if there is none."""
    for name in reversed(path.split("/")) if content not in (None, "") else ():
        content = f"<{name}>{content}</{name}>"
    return content or ""


def _text(path, text):
    return tag(path, escape(str(text or "")))


def money(path, amount, currency="CHF"):
    *outer, name = path.split("/")
    own = "" if amount is None else f'<{name} Ccy="{currency}">{amount}</{name}>'
    return tag("/".join(outer), own) if outer else own


def detail(amount=None, **fields):
    """Fields: reference, end_to_end_id, instruction_id, message_id, group_id, bank_reference,
    name, iban, text, reason, direction, and `xml` for what stands after the amount."""
    return {"amount": amount, **fields}


def entry(amount, direction="credit", date="2026-01-26", details=(), **fields):
    """Fields: currency, bank_reference, status, returned, reversal, text, `batch` as
    (message_id, group_id), and `xml` for what stands before the details."""
    return {"amount": amount, "direction": direction, "date": date, "details": details, **fields}


def _detail(own, of, version):
    get, currency = own.get, of.get("currency", "CHF")
    references = (
        _text("MsgId", get("message_id"))
        + _text("AcctSvcrRef", get("bank_reference"))
        + _text("PmtInfId", get("group_id"))
        + _text("InstrId", get("instruction_id"))
        + _text("EndToEndId", get("end_to_end_id"))
    )
    if version == "02":
        amount = money("AmtDtls/TxAmt/Amt", own["amount"], currency)
    else:
        amount = money("Amt", own["amount"], currency)
        amount += tag("CdtDbtInd", _INDICATORS[get("direction", of["direction"])])
    role = "Dbtr" if (of["direction"] == "credit") != bool(of.get("returned")) else "Cdtr"
    party = _text(f"{role}/Pty/Nm" if version == "08" else f"{role}/Nm", get("name"))
    party += _text(f"{role}Acct/Id/IBAN", get("iban"))
    remittance = _text("Ustrd", get("text")) + _text("Strd/CdtrRefInf/Ref", get("reference"))
    return (
        f"<TxDtls>{tag('Refs', references)}{amount}{get('xml', '')}{tag('RltdPties', party)}"
        f"{tag('RmtInf', remittance)}{_text('RtrInf/Rsn/Cd', get('reason'))}</TxDtls>\n"
    )


def _entry(own, version):
    get = own.get
    family = "ICDT" if own["direction"] == "debit" or get("returned") else "RCDT"
    code = tag("Cd", family) + tag("SubFmlyCd", "RRTN" if get("returned") else "AUTT")
    message_id, group_id = get("batch") or ("", "")
    batch = tag("Btch", _text("MsgId", message_id) + _text("PmtInfId", group_id))
    details = "".join(_detail(each, own, version) for each in own["details"])
    return tag(
        "Ntry",
        money("Amt", own["amount"], get("currency", "CHF"))
        + tag("CdtDbtInd", _INDICATORS[own["direction"]])
        + tag("RvslInd", "true" if get("reversal") else "")
        + tag("Sts/Cd" if version == "08" else "Sts", get("status", "BOOK"))
        + _text("BookgDt/Dt", own["date"])
        + _text("ValDt/Dt", own["date"])
        + _text("AcctSvcrRef", get("bank_reference"))
        + tag("BkTxCd/Domn", tag("Cd", "PMNT") + tag("Fmly", code))
        + get("xml", "")
        + tag("NtryDtls", batch + details)
        + _text("AddtlNtryInf", get("text")),
    )


def _balance(code, amount, currency, day):
    return tag(
        "Bal",
        tag("Tp/CdOrPrtry/Cd", code)
        + money("Amt", f"{abs(amount):.2f}", currency)
        + tag("CdtDbtInd", "DBIT" if amount < 0 else "CRDT")
        + _text("Dt/Dt", day),
    )


def _document(message, root, content):
    namespace = f"urn:iso:std:iso:20022:tech:xsd:{message}"
    head = '<?xml version="1.0" encoding="UTF-8"?>'
    return f'{head}\n<Document xmlns="{namespace}">{tag(root, content)}</Document>\n'.encode()


def _header(message_id, day):
    return tag("GrpHdr", _text("MsgId", message_id) + tag("CreDtTm", f"{day}T22:00:00"))


def _id_of(content):
    return hashlib.sha256(content.encode()).hexdigest()[:16]


def _camt(
    number,
    entries,
    *,
    account=ACCOUNT,
    opening="0.00",
    closing=None,
    sequence=1,
    id=None,
    message_id=None,
    version="08",
    currency=None,
):
    """Ids that are not given follow from the content."""
    currency = currency or (entries[0].get("currency", "CHF") if entries else "CHF")
    days = sorted(str(each["date"]) for each in entries) or ["2026-01-26"]
    body = "\n".join(_entry(each, version) for each in entries)
    if number == "053":
        moved = sum(
            Decimal(each["amount"]) * (1 if each["direction"] == "credit" else -1)
            for each in entries
            if each.get("status", "BOOK") == "BOOK"
        )
        end = Decimal(opening) + moved if closing is None else Decimal(closing)
        first = _balance("OPBD", Decimal(opening), currency, days[0])
        body = first + _balance("CLBD", end, currency, days[-1]) + body
    id = id or _id_of(f"{sequence}{body}")
    head = (
        _text("Id", id) + _text("ElctrncSeqNb", sequence) + tag("CreDtTm", f"{days[-1]}T22:00:00")
    )
    head += tag("Acct", _text("Id/IBAN", account) + _text("Ccy", currency))
    root, own = (
        ("BkToCstmrStmt", "Stmt") if number == "053" else ("BkToCstmrDbtCdtNtfctn", "Ntfctn")
    )
    content = _header(message_id or f"M-{id}", days[-1]) + tag(own, head + body)
    return _document(f"camt.{number}.001.{version}", root, content)


def camt053(entries, **options):
    return _camt("053", entries, **options)


def camt054(entries, **options):
    return _camt("054", entries, **options)


def _status(name, status):
    code, reason = status if isinstance(status, tuple) else (status, None)
    return _text(name, code) + _text("StsRsnInf/Rsn/Cd", reason)


def pain002(message_id, *, status=None, reason=None, groups=None, payments=None):
    """A status is a code, or a code and a reason. `payments` has (group, end-to-end id) as keys."""
    groups, within = groups or {}, {}
    for (group, own), its in (payments or {}).items():
        line = tag("TxInfAndSts", _text("OrgnlEndToEndId", own) + _status("TxSts", its))
        within.setdefault(group, []).append(line)
    original = _text("OrgnlMsgId", message_id) + tag("OrgnlMsgNmId", "pain.001.001.09")
    body = tag("OrgnlGrpInfAndSts", original + _status("GrpSts", (status, reason)))
    for group in {**groups, **within}:
        head = _text("OrgnlPmtInfId", group) + _status("PmtInfSts", groups.get(group))
        body += tag("OrgnlPmtInfAndSts", head + "\n".join(within.get(group, ())))
    header = _header(_id_of(body), "2026-01-23")
    return _document("pain.002.001.10", "CstmrPmtStsRpt", header + body)


def zipped(members, method=zipfile.ZIP_DEFLATED):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return file.getvalue()


def sent(order):
    """The payments in the bytes of a pain.001."""

    def find(element, path):
        return element.findtext("/".join(f"{{*}}{name}" for name in path.split("/")))

    root, found = etree.fromstring(order)[0], []
    for group in root.iterfind("{*}PmtInf"):
        ids = find(root, "GrpHdr/MsgId"), find(group, "PmtInfId")
        debit = find(group, "ReqdExctnDt/Dt"), find(group, "DbtrAcct/Id/IBAN")
        for payment in group.iterfind("{*}CdtTrfTxInf"):
            amount = payment.find("{*}Amt/{*}InstdAmt")
            payee = find(payment, "Cdtr/Nm"), find(payment, "CdtrAcct/Id/IBAN")
            own = find(payment, "PmtId/EndToEndId")
            found.append(Sent(*ids, own, *debit, amount.get("Ccy"), amount.text, *payee))
    return found


def _detail_of(payment):
    fields = ("message_id", "group_id", "end_to_end_id", "name", "iban")
    return detail(payment.amount, **{field: getattr(payment, field) for field in fields})


def debits(order, *, batch=False, details=True, without=()):
    """The entries that book an order: one a payment, or one a group. `without` were rejected."""
    booked, left_out = {}, set(without)
    for payment in sent(order):
        if payment.end_to_end_id not in left_out:
            key = payment.group_id if batch else payment.end_to_end_id
            booked.setdefault(key, []).append(payment)
    return [
        entry(
            str(sum(Decimal(payment.amount) for payment in own)),
            "debit",
            own[0].date,
            [_detail_of(payment) for payment in own] if details else (),
            currency=own[0].currency,
            bank_reference=_id_of(key),
            batch=own[0][:2] if batch else None,
        )
        for key, own in booked.items()
    ]


def returns(order, end_to_end_ids, date, reason="AC01", with_id=True):
    """The entries that bring payments back. Without ids, only name, account and amount tell."""
    payments = {payment.end_to_end_id: payment for payment in sent(order)}
    return [
        entry(
            own.amount,
            "credit",
            date,
            [
                (_detail_of(own) if with_id else detail(own.amount, name=own.name, iban=own.iban))
                | {"reason": reason}
            ],
            currency=own.currency,
            bank_reference=_id_of(f"return {own.end_to_end_id}"),
            returned=True,
        )
        for own in map(payments.__getitem__, end_to_end_ids)
    ]


def status_report(order, rejected=(), reason="AC01"):
    """As banks do, it lists only the payments that it rejects."""
    payments, bad = sent(order), set(rejected)
    listed = {own[1:3]: ("RJCT", reason) for own in payments if own.end_to_end_id in bad}
    groups = {own.group_id: "ACCP" for own in payments} | {group: "PART" for group, _ in listed}
    status = "PART" if listed else "ACCP"
    return pain002(payments[0].message_id, status=status, groups=groups, payments=listed)

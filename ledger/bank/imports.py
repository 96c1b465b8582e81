"""Importing a bank's file, all of it or nothing."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ledger.bank import lists, statements
from ledger.bank.answers import Answers
from ledger.bank.lists import StatementLine, TransactionLine
from ledger.bank.references import policies_named
from ledger.bank.refusals import (
    DoubtfulRepeat,
    ForeignAccount,
    ForeignFile,
    ForeignOrder,
    MissingStatement,
    StatementGap,
)
from ledger.bank.rules import Rules, match_waiting
from ledger.bank.sheet import Sheet
from ledger.bank.statements import Header, Sighted
from ledger.bank.statuses import code_of, order_answered, take_report
from ledger.bank.transactions import REPLACED, RETURN, REVERSAL, STATEMENT, UNMATCHED, Booked
from ledger.book.book import Book, as_of
from ledger.book.office import Office
from ledger.files.bank.reading import read_bank_file
from ledger.files.bank.records import Statement, StatusReport, Transaction
from ledger.files.bank.repeats import Verdict
from ledger.money.doubts import LostOrder
from ledger.money.order_files import ledger_mark
from ledger.people.office import require_office
from ledger.reports import Report
from ledger.store.writer import Writer
from ledger.warnings import DoubtfulReading, Warnings


@dataclass
class Imported:
    """What an import did, or in a dry run would do."""

    statements: Report[StatementLine]  # those that are new
    transactions: Report[TransactionLine]  # the new ones, and those that they have resolved
    repeated: int = 0  # entries that were booked before
    rejected: int = 0  # payments that a status report has opened again
    is_new: bool = False  # whether there was anything to record
    warnings: Warnings = field(default_factory=Warnings)


def import_file(office: Office, source: Path | bytes, name: str, dry_run: bool) -> Imported:
    # Before the lock is taken, as reading is most of the work.
    documents = read_bank_file(source, name)
    with office.book.database.writing(office.user) as writer:
        require_office(writer)
        run = _Import(office.book, writer)
        run.take(documents)
        is_new = writer.end != writer.start
        if dry_run:
            writer.abandon()
    facts = as_of(writer.start if dry_run else writer.end)
    return Imported(
        lists.statements_report(run.headers, run.known, facts),
        lists.transactions_report(run.changed.values(), run.left, facts),
        *(run.repeated, run.rejected, is_new, run.warnings),
    )


class _Import:
    def __init__(self, book: Book, writer: Writer) -> None:
        self._book, self._writer = book, writer
        self._answers = Answers(writer)
        self._orders: set[int] = set()
        self._mark, self._lost = ledger_mark(writer), set[str]()
        self.headers = statements.headers(writer)
        self._fingerprints = {header.fingerprint for header in self.headers}
        self.known = len(self.headers)
        self.warnings = Warnings()
        self.changed: dict[str, Booked] = {}
        self.left: dict[str, int] = {}
        self.repeated = self.rejected = 0

    def take(self, documents: Sequence[Statement | StatusReport]) -> None:
        """Rejections come first, as a batch is booked net of them."""
        reports = [each for each in documents if isinstance(each, StatusReport)]
        own = list(self._own([each for each in documents if isinstance(each, Statement)]))
        answered = sum(map(self._report, reports))
        if self.warnings and not own and not answered:
            raise ForeignFile(self.warnings[0].cause, place=self.warnings[0].place)
        sighted = Sighted(self._writer, own)
        for statement in sorted(own, key=_turn):
            self._statement(statement, sighted)
        if self._writer.end != self._writer.start:
            given = self._book, self._writer, self._answers, self.warnings, self._orders
            for sheet in match_waiting(*given):
                self._remember(sheet)
        for previous, header, cause in statements.missing(self.headers):
            if max(previous.number, header.number) > self.known:
                place = f"{header.account}, statement of {header.end}"
                self.warnings.add(MissingStatement(cause, place=place))

    def _sheet(self) -> Sheet:
        return Sheet(self._book, self._writer, self._answers, self.warnings)

    def _remember(self, sheet: Sheet) -> None:
        self._orders |= sheet.orders
        for booked in sheet.changed:
            self.changed[booked.key], self.left[booked.key] = booked, sheet.left[booked.key]

    def _own(self, found: list[Statement]) -> Iterator[Statement]:
        accounts = statements.own_accounts(self._writer)
        for statement in found:
            given = statement.account
            # Some banks give their own number of the account, which ends its IBAN.
            digits = "".join(filter(str.isalnum, given))
            fitting = {
                own.get(statement.currency) or min(own.values())
                for iban, own in accounts.items()
                if iban == given or (len(digits) >= 6 and iban.endswith(digits))
            }
            if not given:
                fitting = {own.get(statement.currency, "") for own in accounts.values()} - {""}
            if len(fitting) == 1:
                yield statement._replace(account=fitting.pop())
            else:
                cause = (
                    f"the account {given} is not the office's; office set names its accounts"
                    if given
                    else "it names no account, and the office has none or several in its currency"
                )
                self.warnings.add(ForeignAccount(cause, place=_place(statement)))

    def _report(self, report: StatusReport) -> bool:
        if (order := order_answered(self._answers, report)) is None:
            cause = f"it answers {report.original_message_id}, which is no order of this ledger"
            self._tell_if_lost(report.original_message_id, report.place)
            self.warnings.add(ForeignOrder(cause, place=report.place))
            return False
        sheet = self._sheet()
        self.rejected += take_report(sheet, order, report)
        self._remember(sheet)
        return True

    def _tell_if_lost(self, unknown: str, place: str) -> None:
        message = unknown.partition("-")[0]
        if message.startswith(self._mark) and message not in self._lost:
            self._lost.add(message)
            cause = (
                f"the bank has the order {message}, which the ledger has lost, as by a restored "
                "backup; match or settle what it has paid before the next order"
            )
            self.warnings.add(LostOrder(cause, place=place))

    def _statement(self, statement: Statement, sighted: Sighted) -> None:
        sheet, place = self._sheet(), _place(statement)
        header = statements.header_of(statement, len(self.headers) + 1, sheet.today)
        for cause in statement.warnings:
            kind = StatementGap if statement.gap and "balance" in cause else DoubtfulReading
            self.warnings.add(kind(cause, place=place))
        new: list[Booked] = []
        rows = []
        for verdict in sighted.seen.sort_out(statement):
            sighting, given, doubt = verdict.sighting, verdict.new, verdict.doubt
            self.repeated += not given
            if verdict.details:
                lump = sheet.take(sighted.keys(verdict.key))
                if self._replace(sheet, lump):
                    given = verdict.details
                elif any(sheet.left[each.key] or not each.order for each in lump):
                    doubt = f"it details {lump[0].key}, which is matched already and stays so"
                    # So that the details count as new, should a clerk unmatch it.
                    sighting = sighting and sighting._replace(depth=0)
            if doubt:
                self.warnings.add(
                    DoubtfulRepeat(doubt, place=f"{place}, entry {verdict.entry.number}")
                )
            first = len(new) + 1
            for each in _lumped(given):
                new.append(self._booked(f"{header.number}-{len(new) + 1}", each, verdict))
            if sighting:
                brought = (header.number, first, len(new) + 1 - first) if given else ()
                rows.append((sighting, verdict.key, brought))
        if new or header.fingerprint not in self._fingerprints:
            self._record(sheet, header._replace(transactions=len(new)), new)
            sighted.store(rows)

    def _record(self, sheet: Sheet, header: Header, new: list[Booked]) -> None:
        for booked in new:
            sheet.add(booked)
        Rules(sheet).apply(new)
        for booked in new:
            if booked.payment and booked.cents < 0 and not sheet.left[booked.key]:
                # The order says to whom it went; a copy would be more text to guard.
                booked.name = booked.iban = booked.text = booked.reference = ""
        # Even a debit that fits nothing yet shows that the bank has taken the order.
        accepted = sorted({booked.order for booked in new if booked.order})
        sheet.record(STATEMENT, header.end, {**header._asdict(), "accepted": accepted})
        self.headers.append(header)
        self._fingerprints.add(header.fingerprint)
        self._remember(sheet)

    def _replace(self, sheet: Sheet, lump: list[Booked]) -> bool:
        """Details take the place of a bare sum, unless that is matched already."""
        if not lump or any(each.how not in ("", UNMATCHED) or each.reversed_by for each in lump):
            return False
        for each in lump:
            sheet.shift(each, -each.cents, each.date)
            sheet.note(each, how=REPLACED)
        return True

    def _booked(self, key: str, given: Transaction, verdict: Verdict) -> Booked:
        kind: str = given.kind
        if kind == "payment" and (given.returned or verdict.entry.reversal):
            kind = RETURN if given.returned else REVERSAL
        booked = Booked(key, str(given.date), given.currency, given.signed, kind)
        booked.name, booked.iban, booked.text = given.name, given.iban, given.text
        booked.reference, booked.reason_text = given.reference, given.reason_text
        booked.reason = code_of(given.reason)
        if given.original_currency == given.currency:
            booked.instructed = given.original_cents or 0
        for name in (given.end_to_end_id, given.instruction_id, given.group_id, given.message_id):
            order = self._answers.named(name) if name else None
            if order and name in order.payments:
                booked.order, booked.payment = order.order.number, name
                return booked
            if order and name in order.batch_ids:
                booked.order, booked.batch = order.order.number, name
                return booked
            if not order:
                self._tell_if_lost(name, f"transaction {key}")
        named = list(policies_named(self._writer, given.reference))
        named = named or list(policies_named(self._writer, given.text))
        booked.policy = named[0] if len(named) == 1 else ""
        return booked


def _lumped(given: Sequence[Transaction]) -> Sequence[Transaction]:
    """Details that have only an amount and their batch say no more than their sum."""
    kinds = {each._replace(cents=0, bank_reference="") for each in given} if given[1:] else ()
    if len(kinds) != 1 or not (given[0].group_id or given[0].message_id):
        return given
    if given[0].name or given[0].iban or given[0].end_to_end_id or given[0].direction == "credit":
        return given
    return [given[0]._replace(cents=sum(each.cents for each in given))]


def _turn(statement: Statement) -> tuple[str, bool, int, int]:
    """A notification comes before its day's statement, as it tells more."""
    days = [entry.date for entry in statement.entries]
    last = max(days, default=statement.end)
    return str(last), statement.kind == "statement", statement.sequence or 0, statement.page


def _place(statement: Statement) -> str:
    return ", ".join(filter(None, (statement.place, f"{statement.kind} {statement.id}".strip())))

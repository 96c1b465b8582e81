"""The yearly statement, for the letter and for the policy's page alike."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from datetime import date, timedelta

from engine.calendar import add_months, to_date, to_day
from engine.events.fields import EARLIEST_DATE, LATEST_DATE
from engine.items.moves import DEPOSIT, Item
from engine.items.payees import BENEFICIARY, INSURED, PAYER
from engine.money import round_cents
from engine.policy.layers import INCOMING
from engine.policy.policy import Policy
from engine.policy.replay import Replay
from engine.products.staff_pension.member import Member
from ledger.letters.benefits import benefits, exit_value, retirement_date
from ledger.letters.cases import Case, Reader
from ledger.letters.content import Content, Line, Table
from ledger.letters.drafts import Draft, WordsFor, name_of
from ledger.letters.words import Words


def statements(case: Case, at: date, words_for: WordsFor) -> Iterator[Draft]:
    """One for each who has a benefit, or money in the twelve months. The insured comes first."""
    if case.policy.opened > to_day(at):
        return
    sheet = _Sheet(case, at)
    roles = sheet.family_roles
    readers = [reader for role in roles for reader in case.readers(role)]
    for reader in dict.fromkeys([*readers, *sheet.paid, *sheet.outstanding]):
        own = [role for role in roles if reader in case.readers(role)]
        # Who only pays the premiums gets invoices, and is not told the benefits.
        is_payer = not own and reader in case.readers(PAYER)
        if not is_payer and (content := sheet.content(reader, own, words_for(case, reader))):
            yield Draft(reader, content, sheet.doubt)


class _Sheet:
    def __init__(self, case: Case, at: date) -> None:
        self.case, self.at, day = case, at, to_day(at)
        self.first = max(to_date(add_months(day, -12)) + timedelta(days=1), EARLIEST_DATE)
        self.replay: Replay = case.until(at)
        assert self.replay.policy is not None
        self.policy: Policy = self.replay.policy
        self.is_fund = isinstance(self.policy.details, Member)
        named = (INSURED, case.family.partner, *case.family.children, *case.family.died)
        self.family_roles = [*dict.fromkeys(filter(None, named)), BENEFICIARY]
        died = case.family.died.get(INSURED)
        self.died = to_date(died) if died and died <= day else None
        self.doubt = case.doubt(at)
        self.due = case.due(to_day(self.first), day)
        self.coming = case.due(day + 1, min(add_months(day, 24), to_day(LATEST_DATE)), self.replay)
        self.paid = case.paid(self.first, at)
        self.outstanding = case.outstanding(at)
        if self.doubt:
            self.paid.clear()
            self.outstanding.clear()

    def content(self, reader: Reader, roles: list[str], _: Words) -> Content | None:
        is_insured, currency = INSURED in roles, self.policy.tariff.currency
        is_estate = is_insured and self.died is not None
        period = {"first": _.day(self.first), "last": _.day(self.at)}
        insured = [] if is_estate else self._benefits(roles, _)
        payments, premiums = self._payments(reader, _), self._premiums(reader, _)
        if is_estate:
            paying = _("Payments to the insured person, {first} to {last}", **period)
        else:
            paying = _("Payments to you, {first} to {last}", **period)
        paying_in = _("Premiums and deposits, {first} to {last}", **period)
        if self.is_fund:
            paying_in = _("Contributions, {first} to {last}", **period)
        parts = {
            _("Your benefits"): insured,
            paying: payments,
            paying_in: premiums,
            _("Coming up"): self._coming(reader, _),
        }
        tables = [Table(heading, currency, lines) for heading, lines in parts.items() if lines]
        if not tables:
            return None
        if is_estate:
            introduction = _("This is the account of the insured person, for the estate.")
        elif self.died:
            introduction = _("This is what the policy provides for you as a survivor.")
        else:
            introduction = _("This is where your policy stands.")
        notes = [_("The terms of the policy prevail. Please tell us if anything here is wrong.")]
        if self.doubt:
            notes.insert(0, _("This shows what fell due, and not whether it has been paid."))
        title = _("Statement at {date}", date=_.day(self.at))
        return Content(title, self._facts(reader, roles, _), introduction, tables, notes)

    def _facts(self, reader: Reader, roles: list[str], _: Words) -> list[tuple[str, str]]:
        case, policy = self.case, self.policy
        facts = [
            (_("Policy"), case.name),
            (_("Insured person"), case.holder),
        ]
        if self.died:
            facts.append((_("Died on"), _.day(self.died)))
        else:
            facts.append((_("Date of birth"), _.day(to_date(policy.insured.birth))))
        if INSURED not in roles:
            facts.append((_("Statement for"), name_of(case, reader) or _role(reader.role, _)))
        elif not self.died and isinstance(member := policy.details, Member) and not member.left:
            retires = retirement_date(policy)
            if member.salary and not (retires and retires <= self.at):
                facts.append(
                    (_("Insured salary"), f"{policy.tariff.currency} {_.money(member.salary)}")
                )
            if retires:
                facts.append((_("Retirement date"), _.day(retires)))
        return [fact for fact in facts if fact[1]]

    def _benefits(self, roles: list[str], _: Words) -> list[Line]:
        found, lines = benefits(self.replay, to_day(self.at), _), []
        for role in roles:
            is_shared = len(self.case.readers(role)) > 1
            for text, cents in found.whole.get(role, {}).items():
                shown = _("{benefit}, shared with others", benefit=text) if is_shared else text
                lines.append(Line(shown, _.money(round_cents(cents)), "strong"))
                if bonus := round_cents(found.bonus.get(role, {}).get(text, 0)):
                    lines.append(Line(_("of which from bonuses"), _.money(bonus), "part"))
        if lines and INSURED in roles and (value := exit_value(self.case, self.at)) is not None:
            day = _.day(self.at)
            if self.is_fund:
                text = _("Exit value, had you left on {date}", date=day)
            else:
                text = _("Surrender value on {date}", date=day)
            lines.append(Line(text, _.money(value)))
        return lines

    def _payments(self, reader: Reader, _: Words) -> list[Line]:
        due, paid, left = (
            _of(sums[reader], incoming=False) for sums in (self.due, self.paid, self.outstanding)
        )
        lines = _by_kind(due, 1, self.is_fund, _)
        owed = sum(cents for cents in left.values() if cents > 0)
        claim = -sum(cents for cents in left.values() if cents < 0)
        if not self.doubt and (lines or paid.total() or owed or claim):
            lines.append(Line(_("Paid out in this period"), _.money(paid.total()), "total"))
        if owed:
            lines.append(Line(_("Due, and not yet paid out"), _.money(owed)))
        if claim:
            lines.append(Line(_("Paid too much, and to be paid back"), _.money(claim), "strong"))
        return lines

    def _premiums(self, reader: Reader, _: Words) -> list[Line]:
        """The insured sees those that another pays too."""
        payer = self.case.readers(PAYER)[0]
        if reader != payer and reader not in self.case.readers(INSURED):
            return []
        lines = _by_kind(_of(self.due[payer], incoming=True), -1, self.is_fund, _)
        if reader != payer or self.doubt:
            return lines
        left = _of(self.outstanding[reader], incoming=True)
        # A deposit is money that has come, whether or not it is matched yet.
        unpaid = -sum(cents for item, cents in left.items() if item.kind != DEPOSIT)
        paid = _of(self.paid[reader], incoming=True)
        received = -sum(cents for item, cents in paid.items() if item.kind != DEPOSIT)
        if received:
            lines.append(Line(_("Received in this period"), _.money(received), "total"))
        if unpaid > 0:
            lines.append(Line(_("Due, and not yet received"), _.money(unpaid), "strong"))
        elif unpaid:
            lines.append(Line(_("Received too much, and to be refunded"), _.money(-unpaid)))
        return lines

    def _coming(self, reader: Reader, _: Words) -> list[Line]:
        lines = []
        for incoming in (False, True):
            own = _of(self.coming[reader], incoming)
            if incoming:
                own = Counter({item: -n for item, n in own.items() if item.kind == "premium"})
            if own:
                first = min(item.date for item in own)
                day = _.day(date.fromisoformat(first))
                cents = sum(cents for item, cents in own.items() if item.date == first)
                if incoming and self.is_fund:
                    text = _("Next contribution, due on {date}", date=day)
                elif incoming:
                    text = _("Next premium, due on {date}", date=day)
                else:
                    text = _("Next payment to you, due on {date}", date=day)
                lines.append(Line(text, _.money(cents)))
        return lines


def _of(sums: Counter[Item], incoming: bool) -> Counter[Item]:
    return Counter({i: n for i, n in sums.items() if n and (i.kind in INCOMING) == incoming})


def _by_kind(due: Counter[Item], sign: int, is_fund: bool, _: Words) -> list[Line]:
    texts = {
        "pension": _("Pensions due"),
        "benefit": _("Insured sums due"),
        "withdrawal": _("Withdrawals due"),
        "refund": _("Refunds due"),
        "surrender": _("Due on leaving or surrender"),
        "deposit": _("Deposits"),
        "premium": _("Contributions due") if is_fund else _("Premiums due"),
        "buy_in": _("Buy-ins due"),
    }
    sums: Counter[str] = Counter()
    for item, cents in due.items():
        sums[item.kind] += sign * cents
    return [Line(text, _.money(sums[kind])) for kind, text in texts.items() if sums[kind]]


def _role(role: str, _: Words) -> str:
    word, _space, born = role.partition(" ")
    if not born:
        return _("The beneficiaries")
    day = _.day(date.fromisoformat(born))
    if word == "child":
        return _("The child born on {date}", date=day)
    return _("The partner born on {date}", date=day)

"""The events of a policy. They hold facts, never results."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal

from engine.events import fields
from engine.events.fields import PERSON_FIELDS as PERSON_FIELDS
from engine.events.records import Event, Rank, spec
from engine.refusals import MissingField, UnknownEvent, choices, quoted

_FROM_LAYER = "The layer; by default the oldest deposit first"
_NEW_LAYER = "A name for the new layer; by default the date"
_SHARE = "Split this fraction off the layer, and apply the event to it"
_COVER = "The cover's layer; by default every running one"
_AMOUNT = "The sum insured, or the yearly pension"
_TERM = "Years that the cover runs, after its deferral"
_PREMIUM_TERM = "Years of premiums; 0 for a single premium"
_DEFERRAL = "Years before the cover pays anything"
_PREMIUM_FREQUENCY = "Premiums a year"
_GUARANTEE = "Years from an annuity's start that are paid whoever lives"
_CHILD = "The child's date of birth"
TERM = fields.count(1, 150)
RUNNING = fields.choice("active", "deferred", "in_payment")
PENSION_KINDS = ("old_age", "disability", "widow", "orphan")


def _personal(help: str) -> Any:
    return spec(fields.TEXT, help, None, private=True)


@dataclass(frozen=True, kw_only=True)
class _WithInsured(Event):
    """The `PERSON_FIELDS`. The ledger checks them, and records the person beside the policy."""

    first_name: str | None = _personal("The insured's first name")
    street: str | None = _personal("The street of the insured's address")
    building: str | None = _personal("The number in that street")
    postcode: str | None = _personal("The postcode")
    town: str | None = _personal("The town")
    country: str | None = _personal("Two letters, such as CH; by default the office's")
    iban: str | None = _personal("The account that is paid to")
    language: str | None = _personal("Two letters, such as de")
    national_id: str | None = _personal("The AHV or other national number")
    party: str | None = spec(fields.KEY, "The office's own number of the person", None)


@dataclass(frozen=True, kw_only=True)
class Open(_WithInsured):
    """Open a policy."""

    kind = "open"
    rank = Rank.OPENING

    tariff: str = spec(fields.KEY, "The tariff's name")
    birth_date: datetime.date = spec(fields.DATE, "The insured's date of birth")
    sex: str = spec(fields.SEX, "The insured's sex")
    name: str | None = spec(fields.TEXT, "The insured's name", None, private=True)
    partner_birth_date: datetime.date | None = spec(fields.DATE, "The partner's birth", None)
    partner_sex: str | None = spec(fields.SEX, "The partner's sex", None)
    salary: Decimal | None = spec(fields.MONEY, "The yearly salary, for a staff pension", None)


@dataclass(frozen=True, kw_only=True)
class Deposit(Event):
    """Pay money into an open-term annuity."""

    kind = "deposit"
    rank = Rank.NEW_LAYER

    amount: Decimal = spec(fields.MONEY, "The money paid in")
    refund: bool = spec(fields.FLAG, "Whether it is refunded on death")
    layer: str | None = spec(fields.LAYER, _NEW_LAYER, None)
    tariff: str | None = spec(fields.KEY, "A newer tariff for this money", None)


@dataclass(frozen=True, kw_only=True)
class Declaration(Event):
    """Declare when the pension starts."""

    kind = "declaration"

    first_payment: datetime.date = spec(fields.DATE, "The first due date")
    frequency: int = spec(fields.FREQUENCY, "Instalments a year", 1)
    layer: str | None = spec(fields.LAYER, "The layer; by default every undeclared one", None)
    share: Decimal | None = spec(fields.SHARE, _SHARE, None)


@dataclass(frozen=True, kw_only=True)
class Withdrawal(Event):
    """Take refundable capital out, with its interest."""

    kind = "withdrawal"

    amount: Decimal | Literal["all"] = spec(fields.MONEY_OR_ALL, "The capital taken out, or all")
    layer: str | None = spec(fields.LAYER, _FROM_LAYER, None)


@dataclass(frozen=True, kw_only=True)
class Waiver(Event):
    """Give up the refund of capital, for a higher pension."""

    kind = "waiver"

    amount: Decimal | Literal["all"] = spec(fields.MONEY_OR_ALL, "The capital given up, or all")
    layer: str | None = spec(fields.LAYER, _FROM_LAYER, None)


@dataclass(frozen=True, kw_only=True)
class GradualWaiver(Event):
    """Give up the refund by the amount of each later pension payment."""

    kind = "gradual_waiver"

    layer: str | None = spec(fields.LAYER, "The layer; by default every declared one", None)
    share: Decimal | None = spec(fields.SHARE, _SHARE, None)


@dataclass(frozen=True, kw_only=True)
class Salary(Event):
    """State a member's insured salary, whether it is higher, lower or the same."""

    kind = "salary"
    # Also for a cut: the order within a day must not depend on what came before.
    rank = Rank.NEW_LAYER

    salary: Decimal = spec(fields.MONEY, "The new yearly total")


@dataclass(frozen=True, kw_only=True)
class SalaryIncrease(Event):
    """Raise a member's insured salary."""

    kind = "salary_increase"
    rank = Rank.NEW_LAYER

    salary: Decimal = spec(fields.MONEY, "The new yearly total")


@dataclass(frozen=True, kw_only=True)
class SalaryDecrease(Event):
    """Lower a member's insured salary. The reserve of the part lost buys a paid-up layer."""

    kind = "salary_decrease"

    salary: Decimal = spec(fields.MONEY, "The new yearly total")


@dataclass(frozen=True, kw_only=True)
class Cover(Event):
    """Insure a sum or a pension."""

    kind = "cover"
    rank = Rank.NEW_LAYER

    amount: Decimal = spec(fields.MONEY, _AMOUNT)
    term: int | None = spec(TERM, _TERM, None)
    premium_term: int | None = spec(fields.YEARS, _PREMIUM_TERM, None)
    deferral: int = spec(fields.YEARS, _DEFERRAL, 0)
    frequency: int = spec(fields.FREQUENCY, "Instalments a year", 1)
    layer: str | None = spec(fields.LAYER, _NEW_LAYER, None)
    tariff: str | None = spec(fields.KEY, "The cover's tariff; by default the policy's", None)
    premium_frequency: int = spec(fields.FREQUENCY, _PREMIUM_FREQUENCY, 1)
    guarantee: int = spec(fields.YEARS, _GUARANTEE, 0)


@dataclass(frozen=True, kw_only=True)
class Conversion(Event):
    """End a cover, and let its reserve buy into a new one."""

    kind = "conversion"

    amount: Decimal | None = spec(fields.MONEY, "The new amount; by default the old one", None)
    term: int | None = spec(TERM, _TERM, None)
    premium_term: int | None = spec(fields.YEARS, _PREMIUM_TERM, None)
    deferral: int = spec(fields.YEARS, _DEFERRAL, 0)
    frequency: int | None = spec(fields.FREQUENCY, "Instalments a year", None)
    layer: str | None = spec(fields.LAYER, _COVER, None)
    tariff: str | None = spec(fields.KEY, "The new cover's tariff; by default the old one", None)
    premium_frequency: int | None = spec(fields.FREQUENCY, _PREMIUM_FREQUENCY, None)
    guarantee: int | None = spec(fields.YEARS, _GUARANTEE, None)


@dataclass(frozen=True, kw_only=True)
class Surrender(Event):
    """End a cover, or leave a fund, against what its reserve is worth."""

    kind = "surrender"

    layer: str | None = spec(fields.LAYER, _COVER, None)


@dataclass(frozen=True, kw_only=True)
class PaidUp(Event):
    """Stop the premiums, and keep the benefits that the reserve buys."""

    kind = "paid_up"

    layer: str | None = spec(fields.LAYER, _COVER, None)


@dataclass(frozen=True, kw_only=True)
class Bonus(Event):
    """Raise the yearly pension or the sum for good, at the insurer's cost."""

    kind = "bonus"

    rate: Decimal | None = spec(fields.SHARE, "The rise as a fraction, such as 0.02", None)
    amount: Decimal | None = spec(fields.MONEY, "The rise of the yearly pension or the sum", None)
    layer: str | None = spec(fields.LAYER, "The layer; by default every running one", None)
    of_declaration: int | None = spec(
        fields.EVENT_NUMBER, "Its number, if it was declared for a tariff", None, internal=True
    )
    of_tariff: str | None = spec(fields.KEY, "The tariff declared for", None, internal=True)
    of_status: str | None = spec(RUNNING, "The status declared for", None, internal=True)

    @property
    def order_in_day(self) -> Rank:
        return Rank.DECLARED_BONUS if self.of_declaration else Rank.CHANGE


@dataclass(frozen=True, kw_only=True)
class Disability(Event):
    """Record that the insured became disabled, for good."""

    kind = "disability"


@dataclass(frozen=True, kw_only=True)
class Partner(Event):
    """Name the insured's partner, or record a separation."""

    kind = "partner"
    # So that a cover of the same day finds the partner, if this is recorded first.
    rank = Rank.NEW_LAYER

    partner_birth_date: datetime.date | None = spec(fields.DATE, "The partner's birth", None)
    partner_sex: str | None = spec(fields.SEX, "The partner's sex", None)
    separation: bool = spec(fields.FLAG, "Whether the insured has no partner from now on", False)


@dataclass(frozen=True, kw_only=True)
class Child(Event):
    """Insure a member's child for an orphan's pension."""

    kind = "child"
    rank = Rank.NEW_LAYER

    child_birth_date: datetime.date | None = spec(fields.DATE, _CHILD, None)


@dataclass(frozen=True, kw_only=True)
class Death(Event):
    """Record a death."""

    kind = "death"
    rank = Rank.DEATH

    person: str = spec(fields.choice("insured", "partner", "child"), "Who died", "insured")
    child_birth_date: datetime.date | None = spec(fields.DATE, _CHILD, None)
    simultaneous: bool = spec(
        fields.FLAG, "Whether another of the policy's lives ended that day", False, internal=True
    )


@dataclass(frozen=True, kw_only=True)
class Takeover(_WithInsured):
    """Bring a layer in with its balances and without its history.

    The first one of a policy also opens it, and so needs tariff, birth date and sex.
    """

    kind = "takeover"

    anniversary: datetime.date | None = spec(
        fields.DATE, "The day on which the layer first started", None
    )
    tariff: str | None = spec(fields.KEY, "The tariff's name", None)
    birth_date: datetime.date | None = spec(fields.DATE, "The insured's date of birth", None)
    sex: str | None = spec(fields.SEX, "The insured's sex", None)
    name: str | None = spec(fields.TEXT, "The insured's name", None, private=True)
    partner_birth_date: datetime.date | None = spec(fields.DATE, "The partner's birth", None)
    partner_sex: str | None = spec(fields.SEX, "The partner's sex", None)
    pension: Decimal | None = spec(fields.BALANCE, "The yearly pension on that date", None)
    capital: Decimal | None = spec(fields.BALANCE, "The refundable capital on that date", None)
    first_payment: datetime.date | None = spec(fields.DATE, "The first due date, if declared", None)
    frequency: int = spec(fields.FREQUENCY, "Instalments a year", 1)
    gradual_waiver: bool = spec(fields.FLAG, "Whether a gradual waiver is running", False)
    salary: Decimal | None = spec(fields.MONEY, "The yearly salary, for a staff pension", None)
    contributions: Decimal | None = spec(
        fields.BALANCE, "What the member has paid in so far, for the exit settlement", None
    )
    child_birth_date: datetime.date | None = spec(fields.DATE, _CHILD, None)
    amount: Decimal | None = spec(fields.MONEY, _AMOUNT, None)
    term: int | None = spec(TERM, _TERM, None)
    premium_term: int | None = spec(fields.YEARS, _PREMIUM_TERM, None)
    deferral: int = spec(fields.YEARS, _DEFERRAL, 0)
    paid_up: bool = spec(fields.FLAG, "Whether the amount or salary is a paid-up one", False)
    disabled_on: datetime.date | None = spec(fields.DATE, "When the insured became disabled", None)
    died_on: datetime.date | None = spec(fields.DATE, "When the insured died", None)
    partner_died_on: datetime.date | None = spec(fields.DATE, "When the partner died", None)
    layer: str | None = spec(fields.LAYER, "A name for the layer; by default its anniversary", None)
    old_reserve: Decimal | None = spec(
        fields.SIGNED_MONEY, "The old system's total reserve, to compare with", None
    )
    premium_frequency: int = spec(fields.FREQUENCY, _PREMIUM_FREQUENCY, 1)
    guarantee: int = spec(fields.YEARS, _GUARANTEE, 0)
    pension_kind: str | None = spec(
        fields.choice(*PENSION_KINDS), "Which pension a staff pension is paying", None
    )
    bonus_part: Decimal | None = spec(
        fields.BALANCE, "How much of the yearly pension or the amount is bonus", None
    )

    @property
    def start(self) -> datetime.date:
        """The anniversary. For a fund's pension in payment, its first payment will do."""
        start = self.anniversary or (self.first_payment if self.pension_kind else None)
        if start is None:
            cause = "takeover needs a value here"
            if self.pension_kind or self.first_payment:
                cause += "; a fund's pension may have pension_kind and first_payment instead"
            raise MissingField(cause, field="anniversary")
        return start

    @property
    def order_in_day(self) -> Rank:
        return Rank.OPENING if self.birth_date else Rank.NEW_LAYER


@dataclass(frozen=True, kw_only=True)
class Reversal(Event):
    """Cancel an earlier event. It carries that event's date."""

    kind = "reversal"

    cancels: int = spec(fields.EVENT_NUMBER, "The number of the event that it cancels")


@dataclass(frozen=True, kw_only=True)
class Erasure(Event):
    """The names and free text of all earlier events were removed."""

    kind = "erasure"


# What a user can record. Reversals and erasures have commands of their own.
RECORDABLE: dict[str, type[Event]] = {
    event_type.kind: event_type
    for event_type in (
        Open,
        Deposit,
        Declaration,
        Withdrawal,
        Waiver,
        GradualWaiver,
        SalaryIncrease,
        SalaryDecrease,
        Cover,
        Conversion,
        Surrender,
        PaidUp,
        Disability,
        Partner,
        Child,
        Death,
        Takeover,
        Salary,
        Bonus,
    )
}
EVENT_TYPES: dict[str, type[Event]] = {**RECORDABLE, Reversal.kind: Reversal, Erasure.kind: Erasure}


def event_type_of(kind: str) -> type[Event]:
    if kind not in RECORDABLE:
        cause = f"{quoted(kind)} is no event; {choices(kind, RECORDABLE)}"
        raise UnknownEvent(cause, field="event")
    return RECORDABLE[kind]


def make_event(kind: str, values: Mapping[str, Any]) -> Event:
    """A checked event from its name and its fields. A value of None counts as absent."""
    return event_type_of(kind).from_fields(values)

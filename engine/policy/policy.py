"""A policy while its events are replayed: the working record that products change."""

from __future__ import annotations

from collections.abc import Callable
from typing import Generic, NamedTuple

from engine.calendar import FOREVER, Day, age_on, to_date, to_day, to_text
from engine.events import Open, Partner, Takeover
from engine.money import round_cents
from engine.policy.bonuses import Bonuses
from engine.policy.layers import (
    NO_TERMS,
    Layer,
    LayerState,
    Line,
    Note,
    Payment,
    idle_state,
    new_payment,
)
from engine.policy.product import Details, LayerTerms, TariffTerms
from engine.policy.tariff import Tariff
from engine.refusals import (
    CurrencyMismatch,
    InvalidDate,
    LayerNameTaken,
    LimitExceeded,
    MissingField,
    UnknownLayer,
    choices,
)
from engine.states.changes import Change
from engine.status import Status

MOST_LAYERS = 10_000

# Finds a tariff by its name, or refuses.
Tariffs = Callable[[str], Tariff]


class Person(NamedTuple):
    birth: Day
    sex: str

    def age(self, day: Day, tariff: Tariff) -> int:
        if day < self.birth:
            cause = f"{to_date(day)} lies before the birth on {to_date(self.birth)}"
            raise InvalidDate(cause)
        return age_on(self.birth, day, tariff.age_rule)


def partner_of(event: Open | Takeover | Partner, occasion: str) -> Person:
    birth, sex = event.partner_birth_date, event.partner_sex
    if birth is None or sex is None:
        absent = "partner_sex" if birth else "partner_birth_date"
        raise MissingField("a partner needs a birth date and a sex", field=absent)
    if birth > event.date:
        raise InvalidDate(f"{birth} lies after the {occasion}", field="partner_birth_date")
    return Person(to_day(birth), sex)


class Policy(Generic[Details, LayerTerms, TariffTerms]):
    """Everything that a policy's events have led to, and what is foreseen from there."""

    bonuses: Bonuses | None = None
    horizon: Day = FOREVER  # no event lies later, and nobody will ask about a later day
    booked: tuple[tuple[Day, Line, float], ...] = ()  # see `book`

    def __init__(
        self,
        name: str,
        opened: Day,
        tariff: Tariff[TariffTerms],
        insured: Person,
        partner: Person | None,
        tariffs: Tariffs,
    ) -> None:
        self.name = name
        self.opened = opened
        self.tariff = tariff
        self.insured = insured
        self.partner = partner
        self.tariffs = tariffs
        self.layers: dict[str, Layer[LayerTerms]] = {}
        self.payments: list[Payment] = []  # those that events cause; see `dues` for the rest
        self.died: Day | None = None  # the death after which no event is possible
        self.changes: list[tuple[Day, Change]] = []  # disablement and deaths, in their order
        self.details: Details = None  # type: ignore[assignment]  # until the product opens it
        # An empty layer, so that a policy has a row, a tariff and a status without any other.
        self.marker = Layer("", idle_state(tariff.idle(tariff.product.empty_status), opened), 0)
        self.place = 0  # of the event being applied: its number, or that of the one it corrects
        self.last_day = opened  # the latest of its events'
        self.states_a_death = False  # one of them does
        self.targets: dict[int, int] = {}  # by place: the event whose layer it named
        self.shortfalls: dict[int, int] = {}  # by place: cents that a flat buy-in left unpaid
        self.without_effect: tuple[int, ...] = ()  # the places of events that changed nothing
        # After a death or disablement before the takeover: what the old system had due too much.
        self.not_due: tuple[Payment, ...] | None = None

    # The name that `details` had in release 0.1.0.
    facts = property(lambda self: self.details, lambda self, value: setattr(self, "details", value))

    @property
    def first_day(self) -> Day:
        """Of its payments: the opening, or a death or disablement before the takeover."""
        if self.not_due is None:
            return self.opened
        return min([self.opened, *(payment.day for payment in self.payments)])

    def add_layer(
        self,
        name: str | None,
        state: LayerState,
        terms: LayerTerms = NO_TERMS,
        *,
        named_after: Day = 0,
    ) -> Layer[LayerTerms]:
        if len(self.layers) >= MOST_LAYERS:
            raise LimitExceeded(f"a policy holds at most {MOST_LAYERS:,} layers")
        if name is None:
            name = to_text(named_after or state.since)
            name = self.free_name(name + "-") if name in self.layers else name
        elif name in self.layers:
            raise LayerNameTaken(f"the policy has a layer {name} already", field="layer")
        layer = self.layers[name] = Layer(name, state, self.place, terms)
        return layer

    def free_name(self, stem: str) -> str:
        number = 2
        while f"{stem}{number}" in self.layers:
            number += 1
        return f"{stem}{number}"

    def layer(self, name: str) -> Layer[LayerTerms]:
        if name not in self.layers:
            cause = f"there is no layer {name} on that date; {choices(name, self.layers)}"
            raise UnknownLayer(cause, field="layer")
        layer = self.layers[name]
        self.targets[self.place] = layer.made_by
        return layer

    def tariff_for(self, name: str | None) -> Tariff:
        """The tariff of a new layer: the one named, or the policy's."""
        if name is None:
            return self.tariff
        tariff = self.tariffs(name)
        if tariff.currency != self.tariff.currency:
            cause = f"{name} is in {tariff.currency} and the policy in {self.tariff.currency}"
            raise CurrencyMismatch(cause, field="tariff")
        return tariff

    def pay(
        self, day: Day, layer: str, kind: str, cents: float, line: Line | None, note: Note = ()
    ) -> int:
        """Round and book a payment of the current event. Returns the cents paid."""
        if paid := round_cents(cents) if cents > 0 else 0:
            self.payments.append(new_payment((day, layer, kind, paid, line, note)))
        return paid

    def book(self, day: Day, line: Line, cents: float) -> None:
        """State on a line of `movement` what the current event adds to the reserve unpaid."""
        if cents:
            self.booked += ((day, line, cents),)

    def set_empty_status(self, day: Day, status: Status) -> None:
        """From the day on, the status that the policy has at the least."""
        self.marker.change(idle_state(self.tariff.idle(status), day))

    def day_of(self, change: Change) -> Day | None:
        """When it last happened, if it has."""
        for day, happened in reversed(self.changes):
            if happened is change:
                return day
        return None

    def end_by_death(self, day: Day) -> None:
        for layer in self.layers.values():
            layer.end(day, Line.RELEASE_BY_DEATH, ("Death ends the layer",))
        self.set_empty_status(day, Status.ENDED)
        self.changes.append((day, Change.DEATH))
        self.died = day

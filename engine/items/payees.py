"""To whom each of a policy's payments is owed: to a role, which the ledger links to people."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from fractions import Fraction

from engine.calendar import FOREVER, Day, to_day, to_text
from engine.events import Child, Death, Open, Partner, Takeover
from engine.events.fields import BONUS_SUFFIX
from engine.events.records import Event
from engine.items.moves import Item, outgoing, split
from engine.policy.dues import dues, spans
from engine.policy.layers import INCOMING, Line, Payment
from engine.policy.payments import ALL_LAYERS, payments, pool_of
from engine.policy.policy import Policy
from engine.policy.replay import Replay

INSURED, PAYER, BENEFICIARY = "insured", "payer", "beneficiary"
# These two go on with a date of birth, so that a new partner is not taken for the old one.
PARTNER, CHILD = "partner", "child"
_POOLS = (ALL_LAYERS, ALL_LAYERS + BONUS_SUFFIX)
_SUMS = ("benefit", "refund")


def role_of(word: str, birth: date) -> str:
    return f"{word} {birth}"


def role_word(role: str) -> str:
    return role.partition(" ")[0]


class Family:
    """The lives that a policy's events name, by role."""

    def __init__(self, events: Iterable[Event]) -> None:
        """`events` are those in force, in the order in which they apply."""
        self.partner = ""  # the last one, living or not; none after a separation
        self.children: list[str] = []  # twins have one role, which is here twice
        self.died: dict[str, Day] = {}
        self.lost_children: dict[Day, str] = {}
        for event in events:
            self._take(event)

    @classmethod
    def of(cls, replay: Replay) -> Family:
        return cls(event for _, event in replay.in_force())

    @property
    def roles(self) -> list[str]:
        """Those that people can be linked to."""
        named = [self.partner, *self.children]
        return [INSURED, PAYER, BENEFICIARY, *dict.fromkeys(filter(None, named))]

    def lives(self, role: str, day: Day) -> bool:
        """On the day of a death, what falls due is still that person's."""
        return bool(role) and day <= self.died.get(role, FOREVER)

    def _take(self, event: Event) -> None:
        if isinstance(event, Open | Takeover | Partner):
            if event.partner_birth_date:
                self.partner = role_of(PARTNER, event.partner_birth_date)
            elif isinstance(event, Partner):
                self.partner = ""
        if isinstance(event, Takeover):
            if event.child_birth_date:
                self.children.append(role_of(CHILD, event.child_birth_date))
            for role, died in ((INSURED, event.died_on), (self.partner, event.partner_died_on)):
                if role and died:
                    self.died[role] = to_day(died)
        elif isinstance(event, Child):
            self.children.append(role_of(CHILD, event.child_birth_date or event.date))
        elif isinstance(event, Death):
            self._die(event)

    def _die(self, event: Death) -> None:
        day = to_day(event.date)
        if event.person != CHILD:
            self.died[INSURED if event.person == INSURED else self.partner] = day
            return
        born = event.child_birth_date
        role = role_of(CHILD, born) if born else min(self.children, default="")
        self.lost_children[day] = role
        if role in self.children:
            self.children.remove(role)
        if role not in self.children:
            self.died[role] = day


def items(replay: Replay, first: Day | None, last: Day) -> Counter[Item]:
    """The payments of a period by role, in cents going out. With no `first`, from the start."""
    found: Counter[Item] = Counter()
    policy = replay.policy
    if policy is None:
        return found
    due = payments(policy, policy.first_day if first is None else first, last)
    if due:
        family, currency = Family.of(replay), policy.tariff.currency
        for payment in due:
            day, kind = to_text(payment.day), payment.kind
            for role, cents in _shares(policy, family, payment):
                item = Item(policy.name, day, payment.layer, kind, currency, role)
                found[item] += outgoing(kind, cents)
    return found


def _shares(policy: Policy, family: Family, payment: Payment) -> Iterator[tuple[str, int]]:
    day, kind = payment.day, payment.kind
    died = family.died.get(INSURED, FOREVER)
    if kind in INCOMING or (kind == "refund" and day < died and payment.line is not _BY_DEATH):
        yield PAYER, payment.cents
    elif day < died or (day == died and kind not in _SUMS):
        yield INSURED, payment.cents
    elif payment.layer not in _POOLS or not policy.tariff.product.pools_payments:
        yield _survivor(policy, family, payment), payment.cents
    elif kind in _SUMS:
        yield BENEFICIARY, payment.cents
    elif payment.line is Line.FAMILY_CHANGES and day in family.lost_children:
        yield family.lost_children[day], payment.cents
    else:
        weights = _pooled(policy, family, payment)
        parts = split(payment.cents, [Fraction(weight) for weight in weights.values()])
        yield from ((role, cents) for role, cents in zip(weights, parts, strict=True) if cents)


_BY_DEATH = Line.RELEASE_BY_DEATH


def _survivor(policy: Policy, family: Family, payment: Payment) -> str:
    """A cover on two lives goes on to the partner; all else to the beneficiaries."""
    layer = policy.layers.get(payment.layer)
    product = layer.states[0].curve.tariff.product if layer else None
    is_partners = getattr(product, "two_lives", False) and family.lives(family.partner, payment.day)
    return family.partner if is_partners else BENEFICIARY


def _pooled(policy: Policy, family: Family, payment: Payment) -> dict[str, float]:
    """What each survivor's layers add to a pension that is rounded on the whole policy."""
    day = payment.day
    partner = family.partner if family.lives(family.partner, day) else ""
    weights: defaultdict[str, float] = defaultdict(float)
    if payment.line is None:
        for layer in policy.layers.values():
            if pool_of(policy, layer.name) != payment.layer:
                continue
            # The terms of a child's layer are the child's birth.
            child = f"{CHILD} {to_text(layer.terms)}" if isinstance(layer.terms, int) else ""
            for state, start, end in spans(layer, day - 1, day):
                for _, kind, cents in dues(state, start, end):
                    if kind == payment.kind and cents > 0:
                        weights[child or partner or BENEFICIARY] += cents
    return dict(sorted(weights.items())) or {
        partner or max(family.children, default=BENEFICIARY): 1
    }

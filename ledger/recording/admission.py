"""Whether new events may join a policy, and what is stored if they do.

Nothing here touches the database, so a large batch can be shared among processes.
"""

from __future__ import annotations

from collections.abc import Sequence
from operator import attrgetter

from engine.events import Death, Erasure, Reversal, Salary, Takeover
from engine.events.day_order import marked_if_simultaneous
from engine.events.records import Event, Rank
from engine.policy.bonuses import is_declared_bonus
from engine.policy.packing import PACKING_VERSION, pack
from engine.policy.replay import Replay
from engine.refusals import (
    MissingField,
    Refusal,
    UnknownEvent,
    UnknownPolicy,
)
from ledger.book.streams import cache_row, events_of, usable_states
from ledger.recording.desk import Admitted, Case, Desk, Rules, in_force
from ledger.recording.drafts import Draft, as_draft, draft
from ledger.recording.fit import blame, check_money, check_order
from ledger.recording.identity import of_this_holder
from ledger.recording.insured import concerning_people
from ledger.recording.plausibility import doubts
from ledger.recording.receipt import bonus_costs, takeover_differences
from ledger.recording.repeats import without_repeats
from ledger.recording.salaries import with_opening
from ledger.recording.twins import may_stand_beside
from ledger.refusals import PeriodClosed
from ledger.store.codec import decode, encode, from_json, to_json
from ledger.store.schema import CacheRow

# Each refusal costs a replay, and later ones mostly follow from the first.
_MOST_REFUSALS_IN_A_POLICY = 50


def admit(cases: Sequence[Case], rules: Rules) -> Admitted:
    desk = Desk(rules)
    for case in cases:
        _take(desk, case)
    return desk.admitted


def _take(desk: Desk, case: Case) -> None:
    """Leave out what does not belong, replay the rest, check the result, and accept it."""
    refused_before, stored = len(desk.admitted.refusals), events_of(case.rows)
    drafts = list(map(as_draft, case.drafts))
    if desk.rules.open_new and not in_force(stored):
        drafts = with_opening(desk, drafts)
    if not drafts or (case.twin and not may_stand_beside(desk, case.twin, drafts[0])):
        return
    if any(map(attrgetter("stated"), drafts)):
        drafts = of_this_holder(desk, case, stored, drafts)
    if stored and desk.rules.repeats:
        drafts = without_repeats(desk, case, stored, drafts)
    drafts, new = _events(desk, stored, drafts)
    replay = _replayed(desk, stored, drafts, new)
    if (replay and replay.policy and replay.policy.without_effect and desk.rules.repeats) or (
        replay and replay.lapsed and is_declared_bonus(new[0])
    ):
        replay = _without_unchanged(desk, replay, stored, drafts, new)
    if replay is None:
        return
    if replay.policy is not None:
        check_money(desk, replay.policy, drafts, new)
        check_order(desk, replay, stored, drafts)
        for number, warning in doubts(replay, len(stored), desk.rules.today, desk.rules.usual):
            desk.warn(drafts[number - len(stored) - 1], warning)
    if len(desk.admitted.refusals) == refused_before:
        _accept(desk, case, replay, drafts)


def _events(desk: Desk, stored: list[Event], given: list[Draft]) -> tuple[list[Draft], list[Event]]:
    """The drafts as they will be stored, each correction after its reversal, and as events."""
    drafts: list[Draft] = []
    new: list[Event] = []
    is_plain = not desk.rules.reason and not desk.rules.closed_until
    for item in given:
        event = decode(item.policy, item.kind, item.date, item.payload)
        try:
            if event.corrects is not None:
                reversal = _reversal_for(event, item, stored)
                drafts.append(_restated(desk, as_draft(draft(reversal, item.place))))
                new.append(reversal)
            drafts.append(item if is_plain else _restated(desk, item))
            new.append(event)
        except Refusal as refusal:
            desk.refuse(item, refusal)
            if event.corrects is not None:
                return [], []
    if Death in map(type, new):
        for index, event in enumerate(new):
            if type(event) is Death:
                new[index] = marked = marked_if_simultaneous(event, stored + new)
                drafts[index] = drafts[index]._replace(payload=encode(marked)[0])
    return drafts, new


def _restated(desk: Desk, item: Draft) -> Draft:
    """The draft, with the reason that it needs if it reaches into a closed period."""
    rules = desk.rules
    if item.date > rules.closed_until and not (rules.reason and not rules.restate):
        return item
    if item.kind == Erasure.kind:
        return item
    text = ({"reason": rules.reason} if rules.reason else {}) | from_json(item.text or "{}")
    if item.date <= rules.closed_until and not (rules.restate and "reason" in text):
        cause = (
            f"{item.date} lies in the period closed up to {rules.closed_until}; "
            "to record it all the same, give --restate and a --reason"
        )
        raise PeriodClosed(cause, field="date")
    return item._replace(text=to_json(text))


def _replayed(
    desk: Desk, stored: list[Event], drafts: list[Draft], new: list[Event]
) -> Replay | None:
    """Replay with the new events. Each one that is refused is dropped, to find the next."""
    for _ in range(_MOST_REFUSALS_IN_A_POLICY):
        if not new:
            break
        try:
            return Replay(desk.tariff).extend(stored + new)
        except Refusal as refusal:
            index, blamed = blame(refusal, stored, new)
            is_salary = isinstance(new[index], Salary)
            if isinstance(blamed, UnknownPolicy) and is_salary and desk.rules.repeats:
                blamed.cause += "; give --open-new if such rows are new members"
            desk.refuse(drafts.pop(index), blamed)
            event = new.pop(index)
            opens = not stored and event.order_in_day == Rank.OPENING and index == 0
            if opens or event.corrects or isinstance(event, Reversal):
                break
    return None


def _without_unchanged(
    desk: Desk, replay: Replay, stored: list[Event], drafts: list[Draft], new: list[Event]
) -> Replay | None:
    idle = [n for n in range(len(new)) if replay.changed_nothing(len(stored) + n + 1)]
    for index in reversed(idle):
        del drafts[index], new[index]
    desk.admitted.unchanged += len(idle)
    return _replayed(desk, stored, drafts, new) if idle else replay


def _accept(desk: Desk, case: Case, replay: Replay, drafts: list[Draft]) -> None:
    admitted, policy, known = desk.admitted, replay.policy, len(case.rows)
    earlier = usable_states(case.cached) if case.cached and case.cached.version == known else None
    if earlier is None:
        earlier = cache_row(case.rows, desk.tariff).states if known else b""
    name = drafts[0].policy
    packed = pack(policy, desk.rules.batch, earlier)
    admitted.cache.append(CacheRow(name, known + len(drafts), PACKING_VERSION, packed))
    admitted.entries += [
        (name, number, item.kind, item.date, item.reference, item.payload, item.text)
        for number, item in enumerate(drafts, known + 1)
    ]
    admitted.people += concerning_people(drafts)
    if policy is not None and policy.shortfalls:
        admitted.shortfalls += [
            (name, event.date, policy.tariff.currency, policy.shortfalls[place])
            for number, event in enumerate(replay.events[known:], known + 1)
            if (place := replay.place_of(number)) in policy.shortfalls
        ]
    if policy is not None and policy.bonuses:
        admitted.bonuses += bonus_costs(replay, known)
    if Takeover in map(type, replay.events[known:]):
        admitted.takeovers += takeover_differences(replay, known)


def _reversal_for(correction: Event, item: Draft, stored: Sequence[Event]) -> Reversal:
    number = correction.corrects
    assert number is not None
    if number > len(stored):
        raise UnknownEvent(f"there is no event {number}; the last is {len(stored)}")
    reason = from_json(item.text or "{}").get("reason")
    if reason is None:
        raise MissingField("a correction needs a reason", field="reason")
    return Reversal(policy=item.policy, date=stored[number - 1].date, cancels=number, reason=reason)

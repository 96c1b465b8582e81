"""An employer's list of salaries: the rows that open a policy, and those that say nothing new."""

from __future__ import annotations

from collections.abc import Sequence

from engine.events import Open, Salary
from engine.events.records import Event, Rank
from engine.refusals import MissingField, Refusal
from ledger.recording.desk import Desk
from ledger.recording.drafts import Draft, as_draft, draft
from ledger.store.codec import from_json


def with_opening(desk: Desk, drafts: list[Draft]) -> list[Draft]:
    """For a policy that nothing else opens, its first salary does."""
    item = next((item for item in drafts if item.kind == Salary.kind), None)
    if item is None or any(other.rank == Rank.OPENING for other in drafts):
        return drafts
    try:
        opening = _as_opening(item)
    except Refusal as refusal:
        desk.refuse(item, refusal)
        return []
    desk.admitted.opened += 1
    return sorted(opening if other is item else other for other in drafts)


def _as_opening(item: Draft) -> Draft:
    """The salary of an unknown policy, with the person that its row states."""
    stated = from_json(item.stated or "{}")
    if absent := [name for name in ("birth_date", "sex", "tariff") if name not in stated]:
        advice = "; give --set tariff=NAME" if absent[0] == "tariff" else ""
        cause = f"the policy is unknown, and a salary needs this to open it{advice}"
        raise MissingField(cause, field=absent[0])
    values = stated | from_json(item.payload) | from_json(item.text or "{}")
    values |= {"policy": item.policy, "date": item.date, "reference": item.reference or None}
    return as_draft(draft(Open.from_fields(values), item.place, item.order, item.currency))


def said_already(drafts: Sequence[Draft], events: Sequence[Event]) -> set[Draft]:
    """The rows whose salary is the last word of the events in force on that very day."""
    said = {}
    for event in sorted(events, key=lambda event: event.order_in_day):
        if "salary" in (values := event.given()) and "paid_up" not in values:
            said[event.date.isoformat()] = str(values["salary"])
    rows = [item for item in drafts if item.kind == Salary.kind]
    news = {item.date for item in rows if from_json(item.payload)["salary"] != said.get(item.date)}
    return {item for item in rows if item.date not in news}

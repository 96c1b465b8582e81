"""What a list states beside a policy number, against the policy. It catches a mistyped number."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from engine.events.records import Event, Rank
from engine.refusals import Refusal, quoted
from ledger.files.reading.incoming import AMBIGUOUS
from ledger.files.reading.refusals import AmbiguousInput
from ledger.people.names import is_same, share_a_word
from ledger.recording.desk import Case, Desk, in_force
from ledger.recording.drafts import Draft
from ledger.store.codec import decode, from_json
from ledger.warnings import DetailDiffers, Improbable, NameDiffers

_ADVICE = "check the policy number, or correct the policy's opening"


class OtherHolder(Refusal):
    """The name, birth date or sex beside the policy number is not the holder's."""


def of_this_holder(desk: Desk, case: Case, stored: list[Event], drafts: list[Draft]) -> list[Draft]:
    """Without the rows that state another person, or whose word is in doubt on this policy."""
    events = in_force(stored) + [decode(d.policy, d.kind, d.date, d.payload) for d in drafts]
    opening = next((event for event in events if event.order_in_day == Rank.OPENING), None)
    if opening is None:
        return drafts
    text = next((item.text for item in drafts if item.rank == Rank.OPENING), "")
    name, kept = case.holder or from_json(text or "{}").get("name"), []
    for item in drafts:
        stated = from_json(item.stated or "{}")
        if desk.rules.open_new:
            stated.pop("tariff", None)  # it is for the new members
        try:
            for warning in _check_stated(stated, opening, name, events):
                desk.warn(item, warning)
            tariff = opening.given().get("tariff") if AMBIGUOUS in stated else None
            if tariff and desk.tariff(tariff).product.name == "staff_pension":
                raise AmbiguousInput(stated[AMBIGUOUS], field="event")
            kept.append(item)
        except Refusal as refusal:
            desk.refuse(item, refusal)
    return kept


def _check_stated(
    stated: Mapping[str, str], opening: Event, name: str | None, events: Sequence[Event]
) -> Iterator[Improbable]:
    """Raises for another person, and yields what is only in doubt.

    `name` is the holder's, unless there is none or it was erased. No message repeats it.
    """
    for field in ("birth_date", "sex"):
        if field in stated and stated[field] != (own := str(getattr(opening, field))):
            raise OtherHolder(f"the policy has {own}, not {stated[field]}; {_ADVICE}", field=field)
    if name and "name" in stated and not is_same(stated["name"], name):
        # A marriage changes one word, and so does a brother. The birth date tells which.
        given = quoted(stated["name"])
        if "birth_date" not in stated or not share_a_word(stated["name"], name):
            raise OtherHolder(f"{given} is not the holder's name; {_ADVICE}", field="name")
        cause = f"{given} is only in part the holder's name, though the birth date agrees"
        yield NameDiffers(cause, field="name")
    for field in ("tariff", "partner_birth_date", "partner_sex"):
        if field in stated and all(stated[field] != str(getattr(e, field, "")) for e in events):
            cause = f"no event of the policy has {stated[field]}, and this one does not record it"
            yield DetailDiffers(cause, field=field)

"""The person whom an opening describes: recorded with it, corrected and unlinked with it."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from engine.events import PERSON_FIELDS, Open, Reversal, Takeover
from engine.items.payees import INSURED, PARTNER
from engine.refusals import Refusal
from ledger.book.arguments import read_party
from ledger.book.holders import as_opened
from ledger.book.parties import DETAILS, DIED, HOLD, LAST_DAY, ROLES, Link, changes_until
from ledger.people import names
from ledger.people.fields import FIELDS, read_details
from ledger.people.persons import person_of
from ledger.people.refusals import AccountReplaced, OtherPerson, PersonDiffers
from ledger.people.roll import Roll, require_same, stem_for
from ledger.recording.drafts import Draft
from ledger.store.codec import from_json
from ledger.store.persons import is_in_use
from ledger.store.reader import NO_LIMIT
from ledger.store.writer import Writer
from ledger.warnings import Warnings

_OPENINGS = Open.kind, Takeover.kind
_NAMES_A_FIELD = re.compile(f'"(?:{"|".join(PERSON_FIELDS)})":').search
_NAMES = "name", "first_name"
_NOTHING = "", "-", "–", "—"
_CODED = "country", "language"


def concerning_people(drafts: Iterable[Draft]) -> list[Draft]:
    """Every recorded event passes here, so no JSON is read."""
    return [
        item
        for item in drafts
        if (item.kind in _OPENINGS and (_describes(item) or '"corrects":' in item.payload))
        or item.kind == Reversal.kind
        or (item.stated and _NAMES_A_FIELD(item.stated))
    ]


def _describes(item: Draft) -> bool:
    return bool(_NAMES_A_FIELD(item.text)) or '"party":' in item.payload


class Insured:
    """For one batch. It is given each chunk's drafts once their events are appended."""

    def __init__(self, writer: Writer) -> None:
        self._writer = writer
        self._roll: Roll | None = None

    def take(self, drafts: Sequence[Draft]) -> list[tuple[int, Refusal]]:
        """Returns the refusals, with the order of their rows."""
        if self._roll is None:
            if not any(map(_describes, drafts)) and not is_in_use(self._writer, ROLES.stream()):
                return []
            self._roll = Roll(self._writer)
        roll, refusals = self._roll, []
        rows = [(item, _values(item.payload, item.text)) for item in drafts]
        parties = (own.get("party") or stem_for(INSURED, item.policy) for item, own in rows)
        roll.load(parties, (item.policy for item in drafts))
        for item, values in rows:
            roll.where = item.policy, item.place or None
            try:
                if item.kind == Reversal.kind:
                    _reverse(roll, item.policy)
                elif item.kind not in _OPENINGS:
                    _compare(roll, item.policy, from_json(item.stated))
                elif "corrects" in values:
                    _correct(roll, item.policy, values)
                else:
                    _enrol(roll, item.policy, values)
            except Refusal as refusal:
                if item.place.startswith(("line", "sheet")) and refusal.field in _CODED:
                    refusal.cause += f"; --map '{refusal.field}:CELL=CODE' names a spelling"
                refusals.append(item.refused(refusal))
        roll.save()
        return refusals

    def finish(self) -> Warnings:
        return self._roll.finish() if self._roll else Warnings()


def _values(payload: str, text: str | None) -> dict[str, Any]:
    values: dict[str, Any] = from_json(payload) | from_json(text or "{}")
    if "party" in values:
        values["party"] = read_party(values["party"])
    return values


def _details(values: Mapping[str, Any]) -> dict[str, str]:
    """An old system's dash stands for nothing."""
    given = {field: values[field] for field in FIELDS if values.get(field, "") not in _NOTHING}
    return names.apart(read_details(given))


def _enrol(roll: Roll, policy: str, values: Mapping[str, Any]) -> None:
    linked = roll.holders(policy, INSURED)
    party = values.get("party") or (
        linked[0] if linked else roll.unused_party(stem_for(INSURED, policy))
    )
    if linked and linked != [party]:
        raise OtherPerson(f"the policy's insured is {linked[0]}, not {party}", field="party")
    given = _details(values)
    if "birth_date" not in given and not linked:  # a later layer's row
        name, born = as_opened(roll.writer, [policy], NO_LIMIT)[policy]
        given = _details({"name": name or "", "birth_date": born, **values})
    known = roll.details(party)
    if require_same(party, known, given):
        roll.warn(PersonDiffers(f"{party} has in part another name, which stays", field="name"))
    _warn_of_differences(roll, party, known, given)
    taken = {*known, *(_NAMES if "name" in known else ())}
    new = {field: value for field, value in given.items() if field not in taken}
    if new or party not in roll.persons:
        roll.state(party, new, roll.today if known else "", policy)
    roll.link(Link(policy, INSURED, party, None))


def _warn_of_differences(
    roll: Roll, party: str, known: Mapping[str, str], given: Mapping[str, str]
) -> None:
    for field, value in given.items():
        if field not in _NAMES and known.get(field, value).casefold() != value.casefold():
            cause = (
                f"{party} has another {field}, which stays; "
                "if this one is right, record it with person change or person import"
            )
            roll.warn(PersonDiffers(cause, field=field))


def _compare(roll: Roll, policy: str, stated: Mapping[str, Any]) -> None:
    """Beside a later event, the fields record nothing."""
    for party in roll.holders(policy, INSURED):
        if read_party(stated.get("party", party)) != party:
            raise OtherPerson(f"the policy's insured is {party}", field="party")
        given = _details({field: stated[field] for field in PERSON_FIELDS if field in stated})
        known = dict.fromkeys(given, "") | {"country": roll.country or given.get("country", "")}
        _warn_of_differences(roll, party, known | roll.details(party), given)


def _correct(roll: Roll, policy: str, values: Mapping[str, Any]) -> None:
    """Only what the correction changes reaches the person, who may have moved since."""
    entry, text = roll.writer.stream(policy)[values["corrects"] - 1]
    before = _values(entry.payload, text)
    role = f"{PARTNER} {before.get('partner_birth_date')}"
    if values.get("partner_birth_date") != before.get("partner_birth_date"):
        for party in roll.holders(policy, role):
            cause = f"{party} is linked as {role}; unlink them, and link the partner anew"
            roll.warn(PersonDiffers(cause, field="partner_birth_date"))
    link = next((own for own in roll.links[policy] if own.role == INSURED), None)
    if link and values.get("party") not in (before.get("party"), link.party):
        roll.unlink(link)
        link = _renumbered(roll, link, values.get("party"))
    if link is None:
        if not values.keys().isdisjoint(PERSON_FIELDS):
            _enrol(roll, policy, values)
        return
    old, new = _details(before), _details(values)
    changed = {f: new.get(f, "") for f in FIELDS if new.get(f) != old.get(f)}
    if values.get("name") == before.get("name"):
        changed.pop("name", None)  # a file's row holds the old first name in it too
    else:
        changed |= {field: new.get(field, "") for field in _NAMES}
    known = roll.details(link.party)
    whole = names.apart(known | changed)
    if changes := {field: text for field, text in whole.items() if known.get(field, "") != text}:
        if "iban" in changes and "iban" in known:
            roll.warn(AccountReplaced(f"the account of {link.party} is replaced", field="iban"))
        # What has been changed by date since then stays, and the warning of it says so.
        roll.state(link.party, changes, "")


def _renumbered(roll: Roll, old: Link, party: str | None) -> Link | None:
    """Only the number was wrong if the person was nobody else, and the new one is nobody's."""
    records = roll.persons[old.party]
    policies = {record.values.get("policy", old.policy) for record in records}
    if party is None or party in roll.persons or len(policies) > 1:
        cause = f"the insured is no longer {old.party}, whose changes and holds do not pass on"
        roll.warn(PersonDiffers(cause, field="party"))
        return None
    for change in changes_until(records, LAST_DAY):
        roll.note(party, DETAILS, change.date, {"policy": old.policy}, change.text or {})
    person = person_of(records, roll.today, roll.country)
    if person.hold:
        roll.note(party, HOLD, roll.today)
    if person.died:
        roll.note(party, DIED, person.died)
    roll.link(new := old._replace(party=party))
    return new


def _reverse(roll: Roll, policy: str) -> None:
    """The number may be opened again for a stranger, who must not find these people there."""
    if roll.links[policy] and not as_opened(roll.writer, [policy], NO_LIMIT):
        for link in list(roll.links[policy]):
            roll.unlink(link)

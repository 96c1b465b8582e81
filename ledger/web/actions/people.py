"""Persons, their roles and their erasure."""

from __future__ import annotations

from engine.refusals import InvalidValue, MissingField
from ledger.access.users import ADMIN
from ledger.files.reading.options import DATE_ORDERS, DECIMAL_MARKS
from ledger.ledger import Ledger
from ledger.people.desk import Changed
from ledger.people.fields import FIELDS
from ledger.people.linking import ROLE_WORDS
from ledger.web.actions.action import REASON, Action, Input, Outcome, Values
from ledger.web.imports.options import options_from
from ledger.web.links import party_link, policy_link


def add_person(ledger: Ledger, given: Values, dry_run: bool) -> Outcome:
    """A new person or employer. With a `policy` they are linked too, and need no `party`."""
    link = {name: given[name] for name in ("policy", "role", "share")}
    details = {name: given[name] for name in FIELDS}
    return _outcome(ledger.people.add(given["party"], details, **link, dry_run=dry_run))


def change_person(ledger: Ledger, given: Values, dry_run: bool) -> Outcome:
    """From the `date` on, by default today. An empty text clears its field."""
    details = {name: given[name] for name in FIELDS if given[name] is not None}
    party, day = given["party"], given["date"]
    return _outcome(ledger.people.change(party, details, date=day, dry_run=dry_run))


def change_account(ledger: Ledger, given: Values, dry_run: bool) -> Outcome:
    """From the `date` on. To state the same IBAN again confirms it, and ends its hold."""
    party, details = given["party"], {"iban": given["iban"]}
    return _outcome(ledger.people.change(party, details, date=given["date"], dry_run=dry_run))


def hold_person(ledger: Ledger, given: Values, dry_run: bool) -> Outcome:
    """Their items stay open, and no order takes them."""
    return _outcome(ledger.people.hold(given["party"], reason=given["reason"], dry_run=dry_run))


def release_person(ledger: Ledger, given: Values, dry_run: bool) -> Outcome:
    """End a hold, and that of an account after a return."""
    return _outcome(ledger.people.release(given["party"], reason=given["reason"], dry_run=dry_run))


def state_death(ledger: Ledger, given: Values, dry_run: bool) -> Outcome:
    """Stop payments to them from a `date`, or `undo` that. It changes no policy's figures."""
    party, day, reason = given["party"], given["date"], given["reason"]
    if day is None and not given["undo"]:
        raise MissingField("this is needed", field="date")
    if day is not None and given["undo"]:
        raise InvalidValue("to take a death back, give no date", field="date")
    return _outcome(ledger.people.state_death(party, day, reason=reason, dry_run=dry_run))


def link_person(ledger: Ledger, given: Values, dry_run: bool) -> Outcome:
    """Give a known person a role. Again with another `share` changes it."""
    link = given["policy"], given["role"], given["party"]
    changed = ledger.people.link(*link, share=given["share"], dry_run=dry_run)
    return _outcome(changed, policy_link(given["policy"], "/people"))


def unlink_person(ledger: Ledger, given: Values, dry_run: bool) -> Outcome:
    """End a person's role in the policy."""
    changed = ledger.people.unlink(given["policy"], given["role"], given["party"], dry_run=dry_run)
    return _outcome(changed, policy_link(given["policy"], "/people"))


def import_persons(ledger: Ledger, given: Values, dry_run: bool) -> Outcome:
    """Each row adds or changes a person, and links them. All of the file, or none."""
    typed = {each.name: given[each.name] for each in _READING if given[each.name]}
    options = options_from(
        {name: "\n".join(v) if isinstance(v, list) else str(v) for name, v in typed.items()}
    )
    upload = given["file"]
    with upload.on_disk() as path:
        changed = ledger.people.import_file(path, options, dry_run=dry_run)
    upload.rename(path, changed.warnings)
    outcome = _outcome(changed, "/people")
    outcome.members["passed_over"] = changed.passed_over
    return outcome


def erase_person(ledger: Ledger, given: Values, dry_run: bool) -> Outcome:
    """Remove their details and texts for good, with those of the policies that insured them."""
    erased = ledger.erase_person(given["party"], dry_run=dry_run)
    return Outcome(party_link(given["party"]), {"erased": erased})


def erase_policy(ledger: Ledger, given: Values, dry_run: bool) -> Outcome:
    """Remove an ended policy's names and texts for good, with its people who are not needed."""
    erased = ledger.erase(given["policy"], dry_run=dry_run)
    return Outcome(policy_link(given["policy"], "/people"), {"erased": erased})


def _outcome(changed: Changed, address: str = "") -> Outcome:
    members = {"entries": changed.entries, "parties": changed.parties}
    address = address or party_link(changed.parties[0])
    return Outcome(address, members, changed.warnings, bool(changed.entries))


_ORDER = ("first_name", "name", *FIELDS[2:])
_DETAILS = tuple(Input(name, "date" if name == "birth_date" else "text") for name in _ORDER)
_READING = (
    *(Input(name, is_rare=True) for name in ("sheet", "encoding")),
    Input("date_order", choices=tuple(DATE_ORDERS), is_rare=True),
    Input("decimal", choices=tuple(DECIMAL_MARKS), is_rare=True),
    Input("century", "count", is_rare=True),
    *(Input(name, "lines", is_rare=True) for name in ("map", "set")),
    Input("ignore_others", "flag", is_rare=True),
)
# A partner or child may be followed by a birth date, so a role is no plain choice.
_ROLE = Input("role", required=True, choices=tuple(ROLE_WORDS))
_PARTY, _DATE, _WHY = Input("party", required=True), Input("date", "date"), Input("reason", "text")
_CHANGED = {"entries": int, "parties": list[str]}
_OWN = "/people/{party}"
ACTIONS = [
    Action(
        add_person,
        "/people/new",
        "/people",
        (
            *_DETAILS,
            Input("party"),
            Input("policy"),
            _ROLE._replace(required=False),
            Input("share", "share"),
        ),
        _CHANGED,
    ),
    Action(
        import_persons,
        "/people/import",
        "/imports/people",
        (Input("file", "file", required=True), *_READING),
        _CHANGED | {"passed_over": list[str]},
    ),
    Action(change_person, f"{_OWN}/change", f"{_OWN}/change", (*_DETAILS, _DATE), _CHANGED),
    Action(
        change_account,
        f"{_OWN}/account",
        f"{_OWN}/account",
        (Input("iban", "text", required=True), _DATE),
        _CHANGED,
    ),
    Action(hold_person, f"{_OWN}/hold", f"{_OWN}/hold", (REASON,), _CHANGED),
    Action(release_person, f"{_OWN}/release", f"{_OWN}/release", (_WHY,), _CHANGED),
    Action(
        state_death,
        f"{_OWN}/death",
        f"{_OWN}/death",
        (_DATE, _WHY, Input("undo", "flag")),
        _CHANGED,
    ),
    Action(erase_person, None, f"{_OWN}/erasure", (), {"erased": int}, ADMIN),
    Action(
        link_person,
        "/policies/{policy}/people/link",
        "/policies/{policy}/people",
        (_ROLE, _PARTY, Input("share", "share")),
        _CHANGED,
    ),
    Action(
        unlink_person,
        "/policies/{policy}/people/unlink",
        "/policies/{policy}/people/removal",
        (_ROLE, _PARTY),
        _CHANGED,
    ),
    Action(
        erase_policy,
        None,
        "/policies/{policy}/erasure",
        (),
        {"erased": int},
        ADMIN,
    ),
]

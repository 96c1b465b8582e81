"""The commands for the office and for the people behind the policies."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date
from inspect import Parameter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from engine.events import PERSON_FIELDS, Declaration, Open
from engine.events.records import specs
from engine.refusals import InvalidValue, MissingField, Refusal
from ledger.cli.imports import FileOptions
from ledger.cli.shared.commands import Group, command
from ledger.cli.shared.messages import counted, say, warn
from ledger.cli.shared.options import (
    DryRunOption,
    KnownAtOption,
    Options,
    PolicyArgument,
    StrictOption,
    argument,
    option,
)
from ledger.cli.shared.output import Worded
from ledger.cli.shared.values import date_option, field_option
from ledger.reports import Report

if TYPE_CHECKING:
    from ledger.ledger import Ledger
    from ledger.people.desk import Changed

office = Group("office", "The office's address, accounts and settings.", "office set office.toml")
person = Group("person", "Persons and employers: addresses and accounts.", "person list muster")

PartyArgument = Annotated[str, argument("PARTY", "The person's number, as person list shows it")]
_ROLES = "insured, partner, child, beneficiary or payer"
RoleArgument = Annotated[str, argument("ROLE", _ROLES)]
ShareOption = Annotated[str | None, option("--share SHARE", "A beneficiary's, as 0.5 or 50%")]
AtOption = Annotated[date | None, option("--at DATE", "The day; by default today")]
WhyOption = Annotated[str | None, option("--reason", "Why")]


class Detail(NamedTuple):
    key: str
    value: str


class Checks(Options):
    dry_run: DryRunOption = False
    strict: StrictOption = False


class Details(Options):
    """An option for each field of a person."""

    @classmethod
    def parameters(cls) -> Iterator[Parameter]:
        for name in ("name", *PERSON_FIELDS, "birth_date"):
            if name != "party":
                help = specs(Open)[name].help.replace("insured's", "person's")
                own = option(f"--{name.replace('_', '-')} TEXT", help, "Fields")
                hint: Any = Annotated[str | None, own]
                yield Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=hint)

    def read(self) -> dict[str, Any]:
        given = dict(vars(self))
        if given["birth_date"]:
            given["birth_date"] = date_option(given["birth_date"], "birth_date")
        return {name: value for name, value in given.items() if value is not None}


def _share(text: str | None) -> Any:
    try:
        return field_option(text, specs(Declaration)["share"])[0] if text else None
    except Refusal as refusal:
        raise refusal.at(field="share") from None


def _told(changed: Changed, done: str) -> str:
    warn(changed.warnings)
    if not changed.entries:
        return "That is so already; nothing was recorded."
    return f"{'Dry run; would record' if changed.dry_run else 'Recorded'} {done}."


@office.command("office set office.toml", name="set")
def set_office(
    ledger: Ledger,
    file: Annotated[Path, argument("FILE", "TOML: name, address, [bank] and more")],
    dry_run: DryRunOption = False,
) -> str:
    """Record the office's settings, in the place of all earlier ones."""
    if not ledger.people.set_office(file, dry_run=dry_run):
        return "The office is set so already; nothing was recorded."
    return "Dry run; the file is sound." if dry_run else "The office is set."


@office.command("office show", name="show", prints=Worded)
def show_office(ledger: Ledger, known_at: KnownAtOption = None) -> Report[Any]:
    """List the office's settings."""
    return ledger.people.describe_office(known_at=known_at)


@person.command(
    'person add 90 --name "Muster AG" --town Bern',
    "person add --policy P-1 --role partner --name Muster --first-name Eva --town Bern",
)
def add(
    ledger: Ledger,
    party: Annotated[str | None, argument("[PARTY]", "The office's number of the person")] = None,
    *,
    policy: Annotated[str | None, option("--policy", "Link them to this policy")] = None,
    role: Annotated[str | None, option("--role", f"{_ROLES}; by default the first")] = None,
    share: ShareOption = None,
    details: Details,
    checks: Checks,
) -> str:
    """Record a new person or employer."""
    changed = ledger.people.add(
        party, details.read(), policy=policy, role=role, share=_share(share), **vars(checks)
    )
    return _told(changed, f"party {changed.parties[0]}")


@person.command("person change 4711 --street Seeweg --building 4 --date 2026-03-01")
def change(
    ledger: Ledger,
    party: PartyArgument,
    *,
    day: Annotated[date | None, option("--date DATE", "From when; by default today")] = None,
    details: Details,
    checks: Checks,
) -> str:
    """Change a name, an address or an account, for all their policies. "" clears a field."""
    changed = ledger.people.change(party, details.read(), date=day, **vars(checks))
    return _told(changed, f"the change of {party}")


@person.command("person import accounts.xlsx --dry-run", name="import")
def import_persons(
    ledger: Ledger,
    file: Annotated[Path, argument("FILE", "CSV, xlsx, xls, ods or JSON Lines")],
    *,
    checks: Checks,
    reading: FileOptions,
) -> str:
    """Add, change and link the persons of a file: all of it or none."""
    changed = ledger.people.import_file(file, reading.read(), **vars(checks))
    if changed.passed_over:
        say(f"Passed over: {', '.join(changed.passed_over)}.")
    count = counted(changed.entries, "entry")
    return _told(changed, f"{count} for the file's {counted(len(changed.parties), 'person')}")


@person.command("person show 4711", prints=Worded)
def show(
    ledger: Ledger, party: PartyArgument, at: AtOption = None, known_at: KnownAtOption = None
) -> Report[Any]:
    """Show a person and their roles."""
    seal = ledger.seal(known_at)
    line = ledger.people.person(party, at=at, known_at=seal.position)
    rows = [(key, str(value)) for key, value in line._asdict().items() if value]
    links = ledger.people.links(party=party, known_at=seal.position)
    for policy, role, _, share in links:
        rows.append((role, f"policy {policy}" + (f", share {share:g}" if share else "")))
    return Report(f"Party {line.party}", Detail, rows, facts=links.facts)


@person.command("person list", "person list mueller bern", name="list", prints=Worded)
def list_persons(
    ledger: Ledger,
    words: Annotated[
        list[str] | None, argument("[WORD]...", "Of a name, address, IBAN, birth date or policy")
    ] = None,
    at: AtOption = None,
    known_at: KnownAtOption = None,
) -> Report[Any]:
    """List all persons, or find some."""
    return ledger.people.persons(" ".join(words or ()), at=at, known_at=known_at)


@person.command("person history 4711", prints=Worded)
def history(ledger: Ledger, party: PartyArgument, known_at: KnownAtOption = None) -> Report[Any]:
    """List all that was recorded of a person."""
    return ledger.people.history(party, known_at=known_at)


@person.command("person roles P-1", prints=Worded)
def roles(
    ledger: Ledger,
    policies: Annotated[list[str] | None, argument("[POLICY]...", "By default all")] = None,
    known_at: KnownAtOption = None,
) -> Report[Any]:
    """List who has which role."""
    return ledger.people.links(*policies or (), known_at=known_at)


@person.command("person link P-1 beneficiary 4712 --share 50%")
def link(
    ledger: Ledger,
    policy: PolicyArgument,
    role: RoleArgument,
    party: PartyArgument,
    *,
    share: ShareOption = None,
    checks: Checks,
) -> str:
    """Give a person a role in a policy, or another share."""
    changed = ledger.people.link(policy, role, party, share=_share(share), **vars(checks))
    return _told(changed, f"{party} as {role} of policy {policy}")


@person.command("person unlink P-1 beneficiary 4712")
def unlink(
    ledger: Ledger,
    policy: PolicyArgument,
    role: RoleArgument,
    party: PartyArgument,
    dry_run: DryRunOption = False,
) -> str:
    """Take a role away. What is open for it goes to whoever has it next."""
    changed = ledger.people.unlink(policy, role, party, dry_run=dry_run)
    return _told(changed, f"that {party} is no longer {role} of policy {policy}")


@person.command("person death 4712 --date 2026-02-11")
def death(
    ledger: Ledger,
    party: PartyArgument,
    day: Annotated[date | None, option("--date DATE", "The day of the death")] = None,
    undo: Annotated[bool, option("--undo", "It was a mistake; needs a reason")] = False,
    reason: WhyOption = None,
    dry_run: DryRunOption = False,
) -> str:
    """State the death of someone, such as a beneficiary, for whom no policy has an event."""
    if undo == (day is not None):
        raise (InvalidValue if undo else MissingField)("give either --date or --undo")
    changed = ledger.people.state_death(party, day, reason=reason, dry_run=dry_run)
    return _told(changed, f"that {party} {'lives' if undo else f'died on {day}'}")


@person.command("person erase 4712")
def erase(ledger: Ledger, party: PartyArgument) -> str:
    """Remove a person's text for good, with that of the ended policies that insured them."""
    count = ledger.erase_person(party)
    if ledger.path is None:
        say("The server's write-ahead log keeps it until it is reused, and so does its archive.")
    return f"Erased the text of {counted(count, 'entry')} of {party}."


@command('hold 4711 --reason "No proof of life"')
def hold(
    ledger: Ledger,
    party: PartyArgument,
    reason: Annotated[str, option("--reason", "Why nothing is to be paid")],
    dry_run: DryRunOption = False,
) -> str:
    """Keep a payee's items open, and out of every order."""
    return _told(ledger.people.hold(party, reason=reason, dry_run=dry_run), f"a hold on {party}")


@command("release 4711")
def release(
    ledger: Ledger, party: PartyArgument, reason: WhyOption = None, dry_run: DryRunOption = False
) -> str:
    """End the hold on a payee or their account. The next order pays what is open."""
    changed = ledger.people.release(party, reason=reason, dry_run=dry_run)
    return _told(changed, f"the release of {party}")

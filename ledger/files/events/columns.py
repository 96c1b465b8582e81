"""Which column of an event file is which, and what options set for all rows."""

from __future__ import annotations

import re
from difflib import get_close_matches

from engine.events import PERSON_FIELDS, Open, event_type_of
from engine.events.records import Event, specs
from engine.refusals import InvalidValue, Refusal, choices, quoted
from ledger.files.events.header import join_header
from ledger.files.events.titles import date_in, line_of
from ledger.files.reading import limits
from ledger.files.reading.cells import Memo, column_letters, folded, trimmed
from ledger.files.reading.dates import Dates
from ledger.files.reading.grid import Grid, Headings
from ledger.files.reading.incoming import ColumnRead
from ledger.files.reading.options import IGNORE, ReadOptions
from ledger.files.reading.refusals import MissingColumn, UnknownColumn
from ledger.files.words.advice import option
from ledger.files.words.labels import DEATH, LEAVING
from ledger.files.words.spelling import Spelling
from ledger.files.words.vocabulary import (
    FIRST_NAME,
    Claim,
    Vocabulary,
    column_names,
    offered_fields,
)

NEEDED = ("policy", "date", "event")
# Beside a later event, these are checked against the policy.
STATED = [n for n in specs(Open) if n not in specs(Event) and n != "salary"]
# To pass over one of these would be to go on paying.
_NEVER_IDLE = ("died_on", "partner_died_on", "disabled_on")
_DESCRIBING = {*PERSON_FIELDS} - {FIRST_NAME}
# In a list of one event, the headings under which its date may stand.
DAY_OF_THE_EVENT = {
    "surrender": LEAVING,
    "death": DEATH,
    "open": re.compile("eintritt|entrée|entry|joined", re.I),
    "salary": re.compile(
        r"^(?:ab|per|seit|dès|from)$|^(?:änderung|mutation|gilt|gültig) (?:ab|per)", re.I
    ),
}
_RUNNING_NUMBER = re.compile(r"(?:lfd\W*|laufende )?(?:nr|no|n°|pos|#)?\.?", re.I)


def texts_set(options: ReadOptions, vocabulary: Vocabulary) -> dict[str, str]:
    """`options.set` by the fields' own names."""
    found: dict[str, str] = {}
    for key, text in options.set.items():
        name = vocabulary.field(key)
        if name is None or name == FIRST_NAME:
            valid = [name for name in column_names() if name != FIRST_NAME]
            raise InvalidValue(f"{quoted(key)} is no field; {choices(key, valid)}", field="set")
        if found.setdefault(name, str(text)) != str(text):
            raise InvalidValue(f"{name} is set to two values", field="set")
    return found


def headings_for(options: ReadOptions, vocabulary: Vocabulary) -> Headings:
    given = {*texts_set(options, vocabulary), *["date"] * options.title_date}
    needed = tuple(name for name in NEEDED if name not in given)
    advice = "; name it with --map 'HEADING={}'"
    names = Memo(lambda text: vocabulary.column(str(text)).name)
    return Headings(names.__getitem__, needed, advice, is_list=True)


class Columns:
    """`names` has a field for each column: None under no heading, `ignore` if not to be read."""

    def __init__(self, grid: Grid, spelling: Spelling, options: ReadOptions) -> None:
        self.grid, self.spelling, self.options = grid, spelling, options
        place = grid.place(grid.header_line)
        limits.require(
            len(grid.titles), limits.MOST_TITLE_ROWS, "title rows above this header", place
        )
        self.header_rows = join_header(grid, spelling.vocabulary)
        self.headings = list(map(trimmed, grid.header))
        self.titles = [line_of(row) for _, row in grid.titles]
        self.title_date = date_in(self.titles, Dates(options.date_order, options.century))
        self.set = texts_set(options, spelling.vocabulary)
        if options.title_date and self.title_date:
            self.set["date"] = str(self.title_date)
        self.faults: list[Refusal] = []
        self.names: list[str | None] = []
        self.currencies: list[str] = []
        self.remarks: dict[int, str] = {}
        self.unknown: list[int] = []
        self._name_columns()
        self.widest = len(self.names)  # a longer row has a delimiter too many
        self.index = {name: n for n, name in enumerate(self.names) if name and name != IGNORE}
        for name, column in self.index.items():
            spelling.vocabulary.assign(name, [self.label(column), lettered(column)])
        self.leaving_out: dict[int, Memo[bool]] = {}  # by column: whether a cell drops its row
        for column, own in enumerate(self.names):
            if test := spelling.vocabulary.leaving_out(
                [self.label(column), lettered(column), own or ""]
            ):
                self.leaving_out[column] = Memo(test)
        if "event" in self.set and "event" not in self.index and options.ignore_others:
            self._pass_over_idle()

    def label(self, column: int) -> str:
        """What an option calls the column."""
        return "".join(self.headings[column : column + 1]) or lettered(column)

    def widen(self, widest: int) -> None:
        """Rows reach further than the header."""
        self.widest = max(self.widest, widest)
        for column in range(len(self.names), self.widest):
            is_ignored = self.spelling.vocabulary.column(lettered(column)).name == IGNORE
            if is_ignored:
                self.spelling.vocabulary.notice_heading(lettered(column))
            self.names.append(IGNORE if is_ignored else None)

    def missing(self) -> list[str]:
        return [name for name in NEEDED if name not in self.index and name not in self.set]

    def require(self) -> None:
        """One refusal with all that the header lacks, so that the next try gets further."""
        if not (missing := self.missing()):
            return
        shown = ", ".join(map(quoted, [text for text in self.headings if text][:20]))
        ways = [self.way_to(name) for name in missing]
        ways += ["--ignore-others"] * bool(self.unknown and not self.options.ignore_others)
        cause = (
            f"no column for {', '.join(missing)} among {shown}; name a column with "
            f"--map 'HEADING={missing[0]}', or give every row a value; try {' '.join(ways)}"
        )
        raise MissingColumn(cause, place=self.grid.place(self.grid.header_line))

    def way_to(self, name: str) -> str:
        """The likeliest option for a field that has no column."""
        if name == "policy":
            # A running number is another person's next year.
            numbers = [self.index[own] for own in ("national_id", "party") if own in self.index]
            labels = sorted(map(self.label, sorted(self.unknown + numbers)), key=_is_no_identifier)
            return option("map", labels[0] if labels else "HEADING", name)
        if name == "event":
            is_stock = not self.index.keys().isdisjoint(["anniversary", "pension", "old_reserve"])
            guess = "takeover" if is_stock else "salary" if "salary" in self.index else "EVENT"
            return option("set", name, guess)
        own_day = DAY_OF_THE_EVENT.get(self.spelling.vocabulary.event(self.set.get("event", "")))
        if name == "date" and own_day and (found := [*filter(own_day.search, self.headings)]):
            return option("map", found[0], name)
        if name == "date" and self.title_date:
            return option("set", name, str(self.title_date))
        field = offered_fields()[name]
        is_date = field.kind.shape == "date"
        return option(
            "set", name, "DATE" if is_date else "|".join(field.kind.words) or name.upper()
        )

    def as_read(self) -> list[ColumnRead]:
        return [
            ColumnRead(
                column_letters(n),
                "".join(self.headings[n : n + 1]),
                None if name == IGNORE else name,
                self.remarks.get(n, ""),
            )
            for n, name in enumerate(self.names)
            if name
        ]

    def _name_columns(self) -> None:
        vocabulary = self.spelling.vocabulary
        meanings = []
        for column in range(len(self.headings)):
            # A letter tells two columns of one heading apart.
            label = lettered(column)
            if vocabulary.column(label).name is None:
                label = self.label(column)
            meanings.append(vocabulary.column(label))
            if meanings[-1].claim == Claim.MAPPED:
                vocabulary.notice_heading(label)
        best: dict[str | None, int] = {}
        for column, meaning in enumerate(meanings):
            if meaning.claim > meanings[best.setdefault(meaning.name, column)].claim:
                best[meaning.name] = column
        for name in best.keys() & _DESCRIBING if self.options.ignore_others else ():
            # One of two addresses may be the employer's, and nothing tells which.
            if sum(m.name == name and m.claim == meanings[best[name]].claim for m in meanings) > 1:
                meanings = [m._replace(name=None) if m.name == name else m for m in meanings]
        for column, (name, currency, claim) in enumerate(meanings):
            other = best.get(name, column)
            if name is None and self.headings[column]:
                name = self._unknown(column)
            elif name not in (None, IGNORE) and other != column:
                name = self._rival(column, other, str(name), claim < meanings[other].claim)
            self.names.append(name)
            self.currencies.append(currency)

    def _unknown(self, column: int) -> str:
        heading = self.headings[column]
        self.unknown.append(column)
        if not self.options.ignore_others:
            near = get_close_matches(folded(heading[:100]), column_names(), 1, 0.75)
            cause = (
                f"the column {quoted(heading)} is unknown; say what it is with "
                f"{option('map', heading, near[0] if near else 'FIELD')}, or drop it with "
                f"{option('map', heading, IGNORE)}; --ignore-others passes over all such columns"
            )
            self._refuse(column, cause)
        return IGNORE

    def _rival(self, column: int, other: int, name: str, is_weaker: bool) -> str:
        heading, taken = self.label(column), self.label(other)
        cause = f"the columns {quoted(taken)} and {quoted(heading)} both stand for {name}"
        if not is_weaker:
            labels = [taken, heading]
            if folded(heading) == folded(taken):
                labels = [lettered(other), lettered(column)]
            ways = " or ".join(option("map", label, IGNORE) for label in labels)
            self._refuse(column, f"{cause}; drop one with {ways}")
        elif not self.options.ignore_others:
            self.unknown.append(column)
            way = f"{option('map', heading, name)} reads the second"
            self._refuse(
                column, f"{cause}, and {way}; --ignore-others passes over all such columns"
            )
        self.remarks[column] = f"{name} is read from {taken}"
        return IGNORE

    def _pass_over_idle(self) -> None:
        """Columns that the one event of the list has no use for."""
        try:
            event_type = event_type_of(self.spelling.vocabulary.event(self.set["event"]))
        except Refusal:
            return  # reported with the other values that are set
        stated = set(STATED) if self.options.open_new else set(STATED) - _DESCRIBING
        used = {*specs(event_type), *stated, *_NEVER_IDLE, FIRST_NAME, "currency"}
        for name in self.index.keys() - used:
            column = self.index.pop(name)
            self.names[column] = IGNORE
            self.remarks[column] = f"{event_type.kind} has no {name}"

    def _refuse(self, column: int, cause: str) -> None:
        place = self.grid.place(self.grid.header_line, column)
        self.faults.append(UnknownColumn(cause, place=place))


def _is_no_identifier(heading: str) -> tuple[bool, bool]:
    is_number = re.search(r"(?:\bn[ro°]|nummer|number|numéro|\bid)(?![a-z])", heading, re.I)
    return not is_number, bool(_RUNNING_NUMBER.fullmatch(heading))


def lettered(column: int) -> str:
    return f"column {column_letters(column)}"

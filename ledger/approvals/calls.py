"""A call of the ledger, kept so that its approval can repeat it."""

from __future__ import annotations

import base64
import dataclasses
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from inspect import BoundArguments, signature
from operator import attrgetter
from os import PathLike
from pathlib import Path
from typing import Any

from engine.events import event_type_of
from engine.events.records import Event
from ledger.approvals.refusals import ApprovalNeeded
from ledger.files.reading.options import ReadOptions
from ledger.store.codec import from_json, to_json

# The methods of `Ledger` that can wait, each with its parameter that may name a file to read.
OPERATIONS = {
    **dict.fromkeys(("record", "record_all", "reverse", "correct"), ""),
    **dict.fromkeys(("declare_bonus", "reverse_bonus", "pay_run"), ""),
    "import_file": "path",
    "close": "basis",
    "people.set_office": "source",
    "people.import_file": "path",
    **{f"people.{name}": "" for name in ("add", "change", "link", "unlink")},
    **{f"money.{name}": "" for name in ("order", "cancel_order", "settle", "confirm")},
    **{f"bank.{name}": "" for name in ("match", "book_as", "unmatch", "receipt")},
    **{f"bank.{name}": "" for name in ("reject", "write_off", "undo")},
}
# The warnings are shown with the request, and an order's file is fetched once it is approved.
_NOT_REPEATED = ("strict", "acknowledged", "output")


@dataclasses.dataclass
class Call:
    operation: str
    arguments: dict[str, Any]

    @classmethod
    def of(
        cls, ledger: object, operation: str, given: Iterable[Any], named: Mapping[str, Any]
    ) -> Call:
        bound = signature(attrgetter(operation)(ledger)).bind(*given, **named).arguments
        # An iterator could be gone through only once.
        lasting = {name: list(v) if isinstance(v, Iterator) else v for name, v in bound.items()}
        return cls(operation, lasting)

    @property
    def file(self) -> Path | None:
        value = self.arguments.get(OPERATIONS[self.operation])
        return Path(value) if isinstance(value, str | PathLike) else None

    def run(self, ledger: object, **changed: Any) -> Any:
        method: Callable[..., Any] = attrgetter(self.operation)(ledger)
        bound = BoundArguments(signature(method), self.arguments | changed)
        return method(*bound.args, **bound.kwargs)

    def warnings(self, ledger: object) -> list[tuple[str, str | None, str]]:
        """Of its dry run: the name, policy and cause of each."""
        if "dry_run" not in signature(attrgetter(self.operation)(ledger)).parameters:
            return []
        lenient = {"strict": False} if "strict" in self.arguments else {}
        found = getattr(self.run(ledger, dry_run=True, **lenient), "warnings", ())
        return [(each.name, each.policy, each.cause) for each in found]

    def stored(self) -> dict[str, Any]:
        left_out = (*_NOT_REPEATED, OPERATIONS[self.operation] if self.file else "")
        arguments = {k: _packed(v) for k, v in self.arguments.items() if k not in left_out}
        if not self.file:
            return {"arguments": arguments}
        content = base64.b64encode(self.file.read_bytes()).decode()
        return {"arguments": arguments, "file": content, "suffix": self.file.suffix}


def repeat(ledger: object, operation: str, stored: Mapping[str, Any]) -> None:
    call = Call(operation, {name: _unpacked(value) for name, value in stored["arguments"].items()})
    if "file" not in stored:
        call.run(ledger)
        return
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "request").with_suffix(stored["suffix"])
        path.write_bytes(base64.b64decode(stored["file"]))
        call.run(ledger, **{OPERATIONS[operation]: path})


def _packed(value: Any) -> Any:
    """What JSON has no type for becomes a pair of its type and its value."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Decimal):
        return ["decimal", str(value)]
    if isinstance(value, date):
        return ["date", value.isoformat()[:10]]
    if isinstance(value, Event):
        return ["event", [value.kind, from_json(to_json(value.given()))]]
    if isinstance(value, ReadOptions):
        return ["options", _packed(vars(value))]
    if isinstance(value, Mapping):
        return ["mapping", [[_packed(key), _packed(each)] for key, each in value.items()]]
    if isinstance(value, Iterable):
        return ["list", list(map(_packed, value))]
    raise ApprovalNeeded(f"this needs approval, and a {type(value).__name__} cannot wait for it")


def _unpacked(value: Any) -> Any:
    return _READERS[value[0]](value[1]) if isinstance(value, list) else value


_READERS: dict[str, Callable[[Any], Any]] = {
    "decimal": Decimal,
    "date": date.fromisoformat,
    "event": lambda pair: event_type_of(pair[0]).from_fields(pair[1]),
    "options": lambda fields: ReadOptions(**_unpacked(fields)),
    "mapping": lambda pairs: {_unpacked(key): _unpacked(each) for key, each in pairs},
    "list": lambda items: list(map(_unpacked, items)),
}

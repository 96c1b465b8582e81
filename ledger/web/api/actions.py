"""A route for each action on money and people."""

import hashlib
import re
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Annotated, Any
from urllib.parse import unquote

from fastapi import APIRouter, Depends, Query, Request, Response
from starlette.datastructures import UploadFile

from engine.events.fields import count
from engine.refusals import InvalidValue, MissingField, UnknownField, choices
from ledger.book.arguments import read_argument
from ledger.book.batches import raise_refusals
from ledger.reports import Report
from ledger.web.actions import ACTIONS
from ledger.web.actions.action import Action, Answered, Input, Values
from ledger.web.api.answers import Answer, plain
from ledger.web.api.calls import PREFIX, Body, Clerk
from ledger.web.api.preconditions import require_unconditional
from ledger.web.api.receipts import WARNINGS, DryRun, Key, Strict, reference_of, warnings_of
from ledger.web.api.schemas import (
    DATE,
    FILE,
    FLAG,
    MONEY,
    TEXT,
    WHOLE,
    Schema,
    answers,
    many,
    or_null,
    record,
    rows,
)
from ledger.web.guard import require_single
from ledger.web.imports.uploads import Upload

router = APIRouter(prefix=PREFIX)

# Each shape's schema, its types in a body, and their name.
_SHAPES: dict[str, tuple[Schema, tuple[type, ...], str]] = {
    "key": (TEXT, (str,), "text"),
    "text": (TEXT, (str,), "text"),
    "date": (DATE, (str,), "a date as text"),
    "money": (MONEY, (str, int, Decimal), "an amount"),
    "share": (TEXT | {"examples": ["0.25"]}, (str, int, Decimal), "a fraction of 1"),
    "count": (WHOLE, (int,), "a whole number"),
    "flag": (FLAG, (bool,), "true or false"),
    "list": (many(TEXT), (list,), "a list of texts"),
    "lines": (many(TEXT), (list,), "a list of texts"),
    "file": (FILE, (Upload,), "a file"),
}
_MEMBERS: dict[Any, Schema] = {
    int: WHOLE,
    int | None: or_null(WHOLE),
    date: DATE,
    list[str]: many(TEXT),
}
_COMMON = {"recorded": FLAG, "dry_run": FLAG, "position": WHOLE, "seal": TEXT, **WARNINGS}
_WHERE = "Refuse unless the ledger is still at this position, as a dry run has given it"


@dataclass
class Call:
    ledger: Clerk
    request: Request
    response: Response
    dry_run: DryRun = False
    strict: Strict = False
    position: Annotated[int | None, Query(ge=0, description=_WHERE)] = None
    idempotency_key: Key = None

    def answer(self, action: Action, body: dict[str, Any]) -> Answer:
        require_unconditional(self.request, "money and people have no version; give a position")
        values = {**_checked(action, body), **self._in_path()}
        if self.dry_run:
            return self._run(action, values)
        answered: Answered = self.request.app.state.answered
        key = reference_of(self.idempotency_key)
        content = action.name, *(_digest(value) for value in values.values())
        answer, is_repeat = answered.once(
            key and (self.ledger.user, key), content, lambda: self._run(action, values, key)
        )
        self.response.status_code = 201 if answer["recorded"] and not is_repeat else 200
        return answer

    def _in_path(self) -> dict[str, Any]:
        given: dict[str, Any] = {k: unquote(v) for k, v in self.request.path_params.items()}
        if "number" in given:
            given["number"] = read_argument("number", count(1, 2**31).read, given["number"])
        return given

    def _run(self, action: Action, values: Values, key: str | None = None) -> Answer:
        ledger, dry_run = self.ledger.once(key=key, position=self.position), self.dry_run
        before = ledger.seal()
        if self.strict and (warnings := action.run(ledger, values, True).warnings):
            raise_refusals([(0, each) for each in warnings], warnings.total)
        outcome = action.run(ledger, values, dry_run)
        seal = before if dry_run else ledger.seal()
        return {
            **{name: _plain(member) for name, member in outcome.members.items()},
            "recorded": outcome.is_new and not dry_run,
            "dry_run": dry_run,
            "position": seal.position,
            "seal": str(seal),
            **warnings_of(outcome.warnings),
        }


def _plain(member: object) -> object:
    return plain(member) if isinstance(member, Report) else member


def _digest(value: object) -> bytes:
    return hashlib.sha256(value.content if isinstance(value, Upload) else b"%a" % (value,)).digest()


def _checked(action: Action, body: dict[str, Any]) -> dict[str, Any]:
    names = [each.name for each in action.inputs]
    for name in (name[:100] for name in body if name not in names):
        cause = "this call's body has no such field"
        raise UnknownField(f"{cause}; {choices(name, names)}" if names else cause, field=name)
    for each in action.inputs:
        value, (_, types, kind) = body.get(each.name), _SHAPES[each.shape]
        if value is None:
            if each.required:
                raise MissingField("this is needed", field=each.name)
        elif type(value) not in types or (
            isinstance(value, list) and not all(isinstance(one, str) for one in value)
        ):
            raise InvalidValue(f"it must be {kind}", field=each.name)
        elif value == []:
            # It would mean the whole book.
            raise InvalidValue("the list is empty", field=each.name)
    return {name: body.get(name) for name in names}


def _form_of(action: Action) -> Callable[..., AsyncIterator[dict[str, Any]]]:
    shapes = {each.name: each.shape for each in action.inputs}

    async def form_of(request: Request, ledger: Clerk) -> AsyncIterator[dict[str, Any]]:
        body: dict[str, Any] = {}
        async with request.form(max_files=1) as form:
            require_single(pair for pair in form.multi_items() if shapes.get(pair[0]) != "lines")
            for name, value in form.items():
                shape = shapes.get(name)
                if isinstance(value, UploadFile):
                    file = (value.filename or "file")[:200], await value.read()
                    body[name] = Upload(ledger.user, *file)
                elif shape == "lines":
                    body[name] = form.getlist(name)
                elif shape == "flag":
                    body[name] = {"true": True, "false": False}.get(value.lower(), value)
                elif shape == "count" and re.fullmatch("[0-9]{1,9}", value):
                    body[name] = int(value)
                else:
                    body[name] = value
        yield body

    return form_of


def _schema(given: Input) -> Schema:
    is_choice = given.choices and given.name != "role"
    return {"enum": list(given.choices)} if is_choice else _SHAPES[given.shape][0]


def _add(action: Action) -> None:
    def may(request: Request, _: Clerk) -> None:
        request.state.user.require(action.role)

    def with_json(call: Annotated[Call, Depends()], body: Body) -> Answer:
        return call.answer(action, body)

    def with_file(
        call: Annotated[Call, Depends()], body: Annotated[dict[str, Any], Depends(_form_of(action))]
    ) -> Answer:
        return call.answer(action, body)

    has_file = any(each.shape == "file" for each in action.inputs)
    optional = tuple(each.name for each in action.inputs if not each.required)
    body = record(optional, **{each.name: _schema(each) for each in action.inputs})
    given = {name: _MEMBERS.get(kind) or rows(kind) for name, kind in action.gives.items()}
    described = answers(
        record(**given, **_COMMON),
        body | {"additionalProperties": False},
        "multipart/form-data" if has_file else "application/json",
    )
    described["openapi_extra"]["parameters"] = [
        {
            "name": name,
            "in": "path",
            "required": True,
            "schema": WHOLE if name == "number" else TEXT,
        }
        for name in re.findall(r"{(\w+)}", action.route)
    ]
    router.add_api_route(
        action.route,
        with_file if has_file else with_json,
        methods=["POST"],
        name=action.name,
        description=action.run.__doc__,
        dependencies=[Depends(may)],
        **described,
    )


for _action in ACTIONS:
    _add(_action)

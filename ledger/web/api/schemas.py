"""The API's description, derived from the events' fields and the reports' columns."""

from __future__ import annotations

from typing import Any, get_args, get_type_hints

from fastapi import FastAPI, Response

from engine.events import RECORDABLE
from engine.events.fields import LONGEST_KEY, LONGEST_TEXT
from engine.events.records import Event, Spec
from ledger.reports import columns_of
from ledger.web.api.calls import PREFIX
from ledger.web.api.problems import MEDIA_TYPE
from ledger.web.forms import offered

Schema = dict[str, Any]

TEXT: Schema = {"type": "string"}
WHOLE: Schema = {"type": "integer"}
FLAG: Schema = {"type": "boolean"}
DATE: Schema = {"type": "string", "format": "date"}
MONEY: Schema = {"type": "string", "pattern": r"^-?[0-9]+(\.[0-9]{1,2})?$", "examples": ["6000.00"]}
REASON: Schema = {"type": "string", "minLength": 1, "maxLength": LONGEST_TEXT}
FILE: Schema = {"type": "string", "format": "binary"}

_JSON = "application/json"
_WHERE = ("policy", "field", "place")
_COLUMNS = {
    "text": TEXT,
    "money": MONEY,
    "date": DATE,
    "time": {"type": "string", "format": "date-time"},
    "whole": WHOLE,
    "number": {"type": "number"},
}
_SHAPES = {
    "key": {"type": "string", "minLength": 1, "maxLength": LONGEST_KEY},
    "text": REASON,
    "date": DATE,
    "money": MONEY,
    "share": {"type": "string", "pattern": r"^[01](\.[0-9]+)?$", "examples": ["0.5"]},
    "count": WHOLE,
    "flag": FLAG,
    "choice": TEXT,
}
_DESCRIPTION = (
    "Record events, and read values, payments, histories and movements. "
    "Amounts are strings. A refusal is an RFC 9457 problem, and means that nothing was written."
)


def named(name: str) -> Schema:
    return {"$ref": f"#/components/schemas/{name}"}


def record(optional: tuple[str, ...] = (), /, **members: Schema) -> Schema:
    required = [name for name in members if name not in optional]
    return {"type": "object", "properties": members, "required": required}


# A refusal or a warning.
CAUSE = record(_WHERE, name=TEXT, detail=TEXT, **dict.fromkeys(_WHERE, TEXT))


def many(item: Schema) -> Schema:
    return {"type": "array", "items": item}


def or_null(schema: Schema) -> Schema:
    return {"anyOf": [schema, {"type": "null"}]}


def row(row_type: type) -> Schema:
    hints = get_type_hints(row_type)
    members = {
        name: or_null(_COLUMNS[kind]) if type(None) in get_args(hints[name]) else _COLUMNS[kind]
        for name, kind in columns_of(row_type)
    }
    return {"title": row_type.__name__, **record(**members)}


def rows(row_type: type) -> Schema:
    return many(row(row_type))


def listed(row_type: type, **more: Schema) -> Schema:
    return record(items=rows(row_type), position=WHOLE, seal=TEXT, **more)


def paged(row_type: type, **more: Schema) -> Schema:
    return record(
        items=rows(row_type), total=WHOLE, next=or_null(TEXT), position=WHOLE, seal=TEXT, **more
    )


def totalled(row_type: type, **more: Schema) -> Schema:
    """Its `totals` are like the rows, without the columns that cannot be added."""
    total = row(row_type) | {"title": f"{row_type.__name__}Total", "required": ["currency"]}
    return paged(row_type, totals=many(total), **more)


def sends(*media_types: str) -> dict[str, Any]:
    """The keywords that describe a route whose answer is a file."""
    content = {each: {"schema": FILE} for each in media_types}
    return {"response_class": Response, "responses": {200: {"content": content}}}


def answers(schema: Schema, body: Schema | None = None, body_type: str = _JSON) -> dict[str, Any]:
    """The keywords that describe a route. One that takes a body may also answer 201."""

    def content(schema: Schema, media_type: str = _JSON) -> Schema:
        return {"content": {media_type: {"schema": schema}}}

    if body is None:
        return {"response_model": None, "responses": {200: content(schema)}}
    return {
        "response_model": None,
        "responses": {
            200: {"description": "A dry run, or a repeat: nothing was written", **content(schema)},
            201: {"description": "Recorded", **content(schema)},
        },
        "openapi_extra": {"requestBody": {"required": True, **content(body, body_type)}},
    }


def field_schema(field: Spec) -> Schema:
    kind = field.kind
    schema = _SHAPES[kind.shape]
    if kind.words and kind.shape == "money":
        schema = {"anyOf": [schema, {"enum": list(kind.words)}]}
    elif kind.words and kind.shape != "flag":
        schema = schema | {"enum": list(map(kind.read, kind.words))}
    default = {} if field.default is None else {"default": field.default}
    return {**schema, "description": field.help, **default}


def _event(event_type: type[Event]) -> Schema:
    fields = offered(event_type)
    optional = tuple(field.name for field in fields if not field.required)
    members = {"event": {"const": event_type.kind}} | {f.name: field_schema(f) for f in fields}
    description = (event_type.__doc__ or "").partition("\n")[0]
    return {
        **record(optional, **members),
        "description": description,
        "additionalProperties": False,
    }


def _components() -> dict[str, Schema]:
    events = {event_type.__name__: _event(event_type) for event_type in RECORDABLE.values()}
    mapping = {kind: named(event_type.__name__)["$ref"] for kind, event_type in RECORDABLE.items()}
    cause, errors = CAUSE["properties"], many(CAUSE)
    return {
        **events,
        "Event": {
            "oneOf": list(map(named, events)),
            "discriminator": {"propertyName": "event", "mapping": mapping},
        },
        "Problem": record(
            (*_WHERE, "errors"), type=TEXT, title=TEXT, status=WHOLE, **cause, errors=errors
        ),
    }


def describe(app: FastAPI) -> None:
    """Complete the framework's document, which it keeps and serves from then on."""
    app.description = _DESCRIPTION
    document = app.openapi()
    document["components"]["schemas"] = _components()
    refused = {"description": "Refused", "content": {MEDIA_TYPE: {"schema": named("Problem")}}}
    for path, operations in document["paths"].items():
        for operation in operations.values():
            operation["operationId"] = operation["summary"].lower().replace(" ", "_")
            operation["responses"].pop("422", None)
            if path.startswith(PREFIX):
                operation["responses"] |= {"4XX": refused, "503": refused}

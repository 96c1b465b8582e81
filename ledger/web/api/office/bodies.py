"""What these calls are sent: an object of known members, or a TOML file with its tables."""

from __future__ import annotations

from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from fastapi import Depends, Request
from starlette.datastructures import UploadFile

from engine.refusals import InvalidValue, MissingField, UnknownField, choices
from ledger.web.api.calls import Viewer
from ledger.web.api.schemas import FILE, Schema, answers, many, record
from ledger.web.definitions import MOST_TABLES, Read, read_uploaded
from ledger.web.refusals import MalformedRequest

_MULTIPART = "multipart/form-data"


def members(body: dict[str, Any], schema: Schema) -> dict[str, Any]:
    """The body without its nulls, if it has the schema's members and no others."""
    for name in body:
        if name not in schema["properties"]:
            raise UnknownField(choices(name[:100], schema["properties"]), field=name[:100])
    for name in schema["required"]:
        if body.get(name) is None:
            raise MissingField("this is needed", field=name)
    return {name: value for name, value in body.items() if value is not None}


@dataclass
class Sent:
    file: UploadFile | None
    tables: list[UploadFile]

    def read(self, read: Callable[[Path], Read]) -> Read:
        if self.file is None:
            raise MissingField(f"send it as {_MULTIPART}", field="file")
        return read_uploaded(read, self.file, self.tables)


async def _sent(request: Request, _: Viewer) -> AsyncIterator[Sent]:
    """Read here and not by the framework, so that the token is checked first."""
    is_form = request.headers.get("content-type", "").lower().startswith(_MULTIPART)
    if not is_form and await request.body():
        raise MalformedRequest(f"the body must be {_MULTIPART}")
    async with request.form(max_files=MOST_TABLES + 1) as form:
        files: dict[str, list[UploadFile]] = {"file": [], "tables": []}
        for name, value in form.multi_items():
            if name not in files:
                raise UnknownField(choices(name[:100], files), field=name[:100])
            if not isinstance(value, UploadFile):
                raise InvalidValue("it must be a file", field=name)
            files[name].append(value)
        if len(files["file"]) > 1 or (files["tables"] and not files["file"]):
            raise InvalidValue("send one TOML file, and the rest as tables", field="file")
        yield Sent(next(iter(files["file"]), None), files["tables"])


Files = Annotated[Sent, Depends(_sent)]


def with_files(schema: Schema, *, required: bool = True) -> dict[str, Any]:
    route = answers(schema, record(("tables",), file=FILE, tables=many(FILE)), _MULTIPART)
    route["openapi_extra"]["requestBody"]["required"] = required
    return route

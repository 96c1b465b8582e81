"""Listing, reading, registering and closing tariffs."""

from __future__ import annotations

import json
from datetime import date

from fastapi import APIRouter, Response

from engine.policy.tariff import Tariff
from engine.refusals import MissingField
from ledger.book.tariffs import TariffLine, keys_of
from ledger.files.tariffs import read_tariff
from ledger.web.links import TariffInPath, tariff_link
from ledger.web.pages.office.uploads import held
from ledger.web.refusals import NotFound
from ledger.web.visit import Admin, Viewer, Visit, see

router = APIRouter()


@router.get("/tariffs")
def tariffs(visit: Viewer) -> Response:
    return visit.page("office/tariffs.html", tariffs=visit.ledger.tariffs())


@router.api_route("/new-tariff", methods=["GET", "POST"])
def new_tariff(visit: Admin) -> Response:
    is_confirmed = visit.text("step") == "confirm"

    def registered() -> Tariff:
        definition = held(visit, lambda path: json.loads(read_tariff(path).definition))
        if definition is None:
            raise MissingField("choose the tariff's file", field="file")
        return visit.ledger.add_tariff(Tariff.from_definition(definition), dry_run=not is_confirmed)

    tariff = visit.attempt(registered, "file", "tables") if visit.is_posted else None
    if tariff and is_confirmed:
        return see(tariff_link(tariff.name, registered="yes"))
    return visit.page("office/new_tariff.html", tariff=tariff, keys=tariff and keys_of(tariff))


@router.get("/tariffs/{tariff}")
def tariff(visit: Viewer, tariff: TariffInPath) -> Response:
    line = _line(visit, tariff)
    visit.day("from", date(date.today().year + 1, 1, 1))
    return visit.page("office/tariff.html", line=line, keys=visit.ledger.describe_tariff(line.name))


@router.api_route("/tariffs/{tariff}/close", methods=["GET", "POST"])
def close_tariff(visit: Admin, tariff: TariffInPath) -> Response:
    line, first = _line(visit, tariff), visit.day("from", date(date.today().year + 1, 1, 1))
    if visit.is_posted and not visit.errors:
        visit.attempt(lambda: visit.ledger.close_tariff(line.name, first), "from")
        if not visit.errors:
            return see(tariff_link(line.name))
    if visit.errors:
        keys = visit.ledger.describe_tariff(line.name)
        return visit.page("office/tariff.html", line=line, keys=keys)
    return visit.page("office/close_tariff.html", line=line, first=first)


def _line(visit: Visit, name: str) -> TariffLine:
    for line in visit.ledger.tariffs():
        if line.name == name.strip():
            return line
    raise NotFound("there is no such tariff")

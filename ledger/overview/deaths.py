"""Whose insured has died, read from the events of a few policies without a replay."""

from __future__ import annotations

from datetime import date

from engine.events import Death, Reversal, Takeover
from ledger.store.codec import from_json
from ledger.store.reader import Reader


def with_dead_insured(reader: Reader, policies: list[str], day: date, position: int) -> set[str]:
    stated = reader.with_deaths(policies, position) if policies else []
    deaths: dict[tuple[str, int], str] = {}
    for entry, _ in reader.streams(stated, position) if stated else ():
        if entry.kind == Reversal.kind:
            deaths.pop((entry.policy, from_json(entry.payload)["cancels"]), None)
        elif entry.kind == Takeover.kind:
            if died := from_json(entry.payload).get("died_on"):
                deaths[entry.policy, entry.number] = died
        elif entry.kind == Death.kind and _is_of_the_insured(entry.payload):
            deaths[entry.policy, entry.number] = entry.date
    return {policy for (policy, _), died in deaths.items() if died <= str(day)}


def _is_of_the_insured(death: str) -> bool:
    return bool(from_json(death).get("person", "insured") == "insured")

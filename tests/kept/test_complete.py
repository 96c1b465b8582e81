"""Whatever a ledger can hold is in some kept one. If this fails, extend what `write` writes."""

import gzip
import json
import re
from functools import cache
from pathlib import Path

from engine.basis.sections import Section
from engine.events import EVENT_TYPES
from engine.events.records import specs
from engine.policy.tariff import Tariff
from engine.products import PRODUCTS
from ledger.book.registers import Register
from ledger.people import office
from tests.kept.test_kept import KEPT

ROOT = Path(__file__).parents[2]
_OF_EVERY_EVENT = {"policy", "date", "note", "reference", "reason", "corrects"}


@cache
def entries():
    exports = (gzip.decompress((folder / "export.jsonl.gz").read_bytes()) for folder in KEPT)
    lines = (json.loads(line) for export in exports for line in export.splitlines())
    return [line for line in lines if line["type"] == "entry"]


def payloads(kind):
    """With the text that is not erased."""
    return [
        json.loads(entry["payload"]) | json.loads(entry.get("text", {}).get("content", "{}"))
        for entry in entries()
        if entry["kind"] == kind
    ]


def register_of(entry):
    """Empty for a policy's entry, or the book's."""
    return entry["policy"].split()[0] if entry["policy"].startswith(" ") else ""


def documented_kinds():
    """Those in the tables of the export's page that have a column `kind`."""
    kinds = set()
    for table in re.findall(r"(?:^\|.*\n)+", (ROOT / "docs/audit.md").read_text(), re.M):
        head, _, *rows = ([cell.strip() for cell in row.split("|")] for row in table.splitlines())
        if "kind" in head:
            kinds |= {kind for row in rows for kind in row[head.index("kind")].split(", ")}
    return {kind.strip("`") for kind in kinds}


def test_every_kind_of_entry():
    assert {entry["kind"] for entry in entries()} == documented_kinds() | EVENT_TYPES.keys()


def test_every_register():
    sources = "".join(path.read_text() for path in (ROOT / "ledger").rglob("*.py"))
    registers = set(re.findall(rf'\b{Register.__name__}\("(\w+)"\)', sources))
    assert set(map(register_of, entries())) == {"", *registers}


def test_an_erasure_in_every_register_that_has_text():
    with_text = {register_of(entry) for entry in entries() if entry["text_digest"]}
    assert with_text <= {register_of(entry) for entry in entries() if entry["kind"] == "erasure"}


def test_every_field_of_every_event():
    missing = {
        f"{kind}.{field}"
        for kind, event_type in EVENT_TYPES.items()
        for field in specs(event_type).keys() - _OF_EVERY_EVENT - set().union(*payloads(kind))
    }
    assert not missing


def test_every_product():
    assert {tariff["product"] for tariff in payloads("tariff")} == PRODUCTS.keys()


def test_every_key_of_a_tariff(monkeypatch):
    asked, given, has = set(), set(), Section.has

    def noting(section, key):
        asked.add(section.field(key))
        return has(section, key)

    monkeypatch.setattr(Section, "has", noting)
    for tariff in payloads("tariff"):
        Tariff.from_definition(tariff)
        sections = (name for name, value in tariff.items() if isinstance(value, dict))
        given |= {*tariff, *(f"{name}.{key}" for name in sections for key in tariff[name])}
    assert {key for key in asked if key.count(".") < 2} == given


def test_every_setting_of_the_office():
    assert set().union(*payloads("office")) == office._KEYS.keys()

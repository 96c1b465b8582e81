"""Whatever a page can show has a German word."""

import re
from importlib import import_module
from pathlib import Path
from pkgutil import walk_packages
from string import Formatter

import engine
import ledger
from engine.events import EVENT_TYPES, RECORDABLE
from engine.figures.movement import LINES, PAYMENT_LINES
from engine.policy.formulas import FIGURE_NAMES
from engine.products import PRODUCTS
from engine.refusals import Refusal
from ledger.access.users import ROLES
from ledger.files.reading.options import UNITS
from ledger.files.words.vocabulary import column_names
from ledger.valuation.values import STATUS_NAMES
from ledger.warnings import Improbable
from ledger.web.forms import offered
from ledger.web.words import CONTROLS, words_in

GERMAN = words_in("de")
FIELDS = [(kind, field) for kind, own in RECORDABLE.items() for field in offered(own)]


def subclasses(base):
    return [kind for child in base.__subclasses__() for kind in (child, *subclasses(child))]


def test_every_name_of_the_ledger():
    names = {*EVENT_TYPES, *FIGURE_NAMES, *STATUS_NAMES, *LINES, *PAYMENT_LINES, *ROLES}
    names |= {field.name for _, field in FIELDS} | {
        "opening",
        "restatements",
        "rounding",
        "closing",
    }
    names |= {label for p in PRODUCTS.values() for label in (f"product.{p.name}", p.unit)}
    assert names - GERMAN.labels.keys() == set()


def test_every_hint_and_choice():
    for kind, field in FIELDS:
        assert GERMAN.hint(kind, field) != field.help, (kind, field.name)
        for word in field.kind.words:
            assert {word, f"{field.name}.{word}"} & GERMAN.labels.keys(), (field.name, word)


def test_every_refusal():
    for package in (engine, ledger):
        for module in walk_packages(package.__path__, f"{package.__name__}."):
            if not module.name.endswith("__main__"):
                import_module(module.name)
    own = (kind for kind in subclasses(Refusal) if kind.__module__.startswith(("engine", "ledger")))
    assert {kind("").name for kind in own} - {*GERMAN.refusals, *GERMAN.headlines} == set()


def test_every_warning_unit_and_control():
    warnings = {f"warning.{kind('').name}" for kind in subclasses(Improbable)}
    names = {*warnings, *(f"unit.{unit}" for unit in UNITS), *column_names()}
    assert names - GERMAN.labels.keys() == set()
    assert set(CONTROLS.values()) - GERMAN.texts.keys() == set()


def test_every_sentence_with_the_same_blanks():
    folder = Path(ledger.__file__).parent / "web"
    sources = [
        path.read_text() for ending in ("py", "html") for path in folder.rglob(f"*.{ending}")
    ]
    call = re.compile(r"""(?:\b_|words)\(\s*(["'])(.+?)\1[,)]""")
    sentences = {match[2] for source in sources for match in call.finditer(source)}
    assert len(sentences) > 200
    assert sentences - GERMAN.texts.keys() == set()
    for pair in GERMAN.texts.items():
        english, german = ({part[1] for part in Formatter().parse(text)} - {None} for text in pair)
        assert english == german, pair

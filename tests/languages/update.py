"""Brings the catalogues up to date with the templates and the source: `make words`."""

from importlib import import_module
from pkgutil import walk_packages

import polib

import engine
import ledger
from engine.events import EVENT_TYPES, RECORDABLE
from engine.figures.movement import LINES, PAYMENT_LINES
from engine.policy.formulas import FIGURE_NAMES
from engine.products import PRODUCTS
from ledger.access.users import ROLES
from ledger.files.reading.options import UNITS
from ledger.files.words.vocabulary import column_names
from ledger.languages import LANGUAGES, SAID, english, path_of
from ledger.languages.matching import EDGES
from ledger.valuation.values import STATUS_NAMES
from ledger.warnings import Improbable
from ledger.web.forms import offered
from tests.languages import sources

TRANSLATED = [code for code in LANGUAGES if code != "en"]


def _subclasses(base):
    return [kind for child in base.__subclasses__() for kind in (child, *_subclasses(child))]


def _labels():
    """The names that reach a page through a variable."""
    for package in (engine, ledger):
        for module in walk_packages(package.__path__, f"{package.__name__}."):
            if not module.name.endswith("__main__") and ".cli" not in module.name:
                import_module(module.name)
    yield from (*EVENT_TYPES, *FIGURE_NAMES, *STATUS_NAMES, *LINES, *PAYMENT_LINES, *ROLES)
    yield from (*column_names(), *(f"unit.{unit}" for unit in UNITS))
    yield from (f"warning.{kind('').name}" for kind in _subclasses(Improbable))
    for product in PRODUCTS.values():
        if type(product).__module__.startswith("engine"):
            yield from (f"product.{product.name}", product.unit)
    for field in (field for kind in RECORDABLE.values() for field in offered(kind)):
        yield field.name
        yield from (f"{field.name}.{w}" for w in field.kind.words if w not in english.LABELS)


def messages():
    """Each message's context and English text, with the files that have it."""
    found = {}
    names = {sort: dict(own) for sort, own in english.NAMES.items()}
    known = {name for own in names.values() for name in own}
    labels = set(_labels())
    for context, text, place in (*sources.in_templates(), *sources.in_source()):
        if context == "label":
            labels.add(text)
        else:
            found.setdefault((context, text), {})[place] = None
    names["label"] |= {name: english.spelled(name) for name in sorted(labels - known)}
    for sort, own in names.items():
        found |= {(f"{sort}:{name}", text): {} for name, text in own.items()}
    # The template's guide shows these.
    for kind in RECORDABLE.values():
        found.setdefault((SAID, kind.__doc__.split("\n")[0].strip(EDGES)), {})
    return {(SAID, part): {} for part in english.PARTS} | found


def update(code, found):
    """A new message is added empty, and one that is gone is dropped."""
    old = polib.pofile(str(path_of(code)))
    kept = {(entry.msgctxt or "", entry.msgid): entry for entry in old}
    new = polib.POFile(wrapwidth=0)
    new.header, new.metadata = old.header, old.metadata
    for (context, text), places in found.items():
        entry = kept.get((context, text)) or polib.POEntry(msgctxt=context or None, msgid=text)
        entry.occurrences = [(place, "") for place in list(places)[:1]]
        has_blanks = "{" in text.replace("{}", "").replace("{{", "")
        entry.flags = ["fuzzy"] * entry.fuzzy + ["python-brace-format"] * has_blanks
        new.append(entry)
    new.save(str(path_of(code)))
    return len(new) - len(new.translated_entries())


if __name__ == "__main__":
    everything = messages()
    for language in TRANSLATED:
        print(f"{language}.po: {update(language, everything)} of {len(everything)} to translate")

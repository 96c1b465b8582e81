"""Every message has its German and its French."""

import re
import shutil
import subprocess
import sys

import polib
import pytest

from ledger.languages import path_of, read
from tests.languages.update import TRANSLATED, messages

each_language = pytest.mark.parametrize("code", TRANSLATED)


@pytest.fixture(scope="module")
def extracted():
    return set(messages())


def blanks(text):
    return sorted(set(re.findall(r"\{\w+\}", text))), text.count("{}")


@each_language
def test_the_catalogue_has_exactly_the_messages_of_the_source(extracted, code):
    assert ("", "Sign out") in extracted
    assert ("ledger", "the policy was opened on {1}") in extracted
    assert extracted ^ set(read(path_of(code))) == set(), "run `make words`, and translate"


@each_language
def test_a_translation_keeps_the_blanks_and_the_options(code):
    for (_, english), text in read(path_of(code)).items():
        assert blanks(text) == blanks(english), english
        assert set(re.findall(r"--[a-z-]+", english)) <= set(re.findall(r"--[a-z-]+", text)) or (
            "order --show lists" in english  # the page itself lists them
        )
        assert "ß" not in text


@each_language
@pytest.mark.skipif(not shutil.which("msgfmt"), reason="needs gettext")
def test_gettext_accepts_the_catalogue(code, tmp_path):
    subprocess.run(["msgfmt", "--check", "-o", tmp_path / "out.mo", path_of(code)], check=True)


def test_a_fuzzy_translation_is_not_used(tmp_path):
    file = polib.POFile()
    file.append(polib.POEntry(msgid="Save", msgstr="Speichern"))
    file.append(polib.POEntry(msgid="Print", msgstr="Drücken", flags=["fuzzy"]))
    file.save(str(tmp_path / "de.po"))
    assert read(tmp_path / "de.po") == {("", "Save"): "Speichern"}


def test_english_loads_no_catalogue():
    program = (
        "import sys; from ledger.web.words import words_in; w = words_in('en'); "
        "print(w('Sign out'), w.label('buy_in'), w.sentence('the text is empty'), "
        "'polib' in sys.modules)"
    )
    said = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout
    assert said == "Sign out Buy-in The text is empty. False\n"

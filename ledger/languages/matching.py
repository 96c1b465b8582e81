"""Translates a finished English text by finding the templates that it was made from.

Causes and explanations are English for programs, and are put together from parts. A template's
blank says what fills it: `{given1}` a user's text, which is kept; `{word1}` one of the ledger's
names; `{1}` a figure, a date, or a further part. Of all the ways to read a text, the one wins in
which the templates account for the most letters. What stands in quotes is never touched.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from string import Formatter
from typing import NamedTuple

EDGES = " \n,;.:"  # a template has none of these at its ends
_LONGEST = 3000
_MOST_STEPS = 20_000
_DEEPEST = 60
_SLIGHT = 4  # letters
_QUOTED = re.compile(r"""(?<!\w)(['"])(?:\\.|(?!\1)[^\\]){0,250}\1(?!\w)""")
_OPENING_QUOTE = re.compile(r"""(?<!\w)['"](?!s )""")
_JOINT = re.compile(r"[,;.:] |(?<=\?) |\n")
_ADDED = re.compile(r"[(-]|\S+ \S")
_OPTION = re.compile(r"--[a-z-]+ ?(?:[^\s'\"]+ ?)?")
_BLANK = re.compile(r"\{\{|\}\}|\{(\w+)\}")


class _Template(NamedTuple):
    literals: list[str]  # before, between and after the blanks
    blanks: list[str]
    translation: str


class _Reading(NamedTuple):
    letters: int
    text: str
    is_open: bool = False  # it ends in a user's text without quotes, which may go on


class _TooHard(Exception):
    pass


def _template(english: str, translation: str) -> _Template:
    literals, blanks = [""], []
    for literal, blank, _, _ in Formatter().parse(english):
        literals[-1] += literal
        if blank is not None:
            blanks.append(blank)
            literals.append("")
    return _Template(literals, blanks, translation)


class Templates:
    def __init__(
        self,
        translations: Mapping[str, str],
        figure: Callable[[str], str],
        word: Callable[[str], str | None],
    ) -> None:
        templates = (_template(*pair) for pair in translations.items())
        self._all = [(max(each.literals, key=len), each) for each in templates]
        self.figure, self.word = figure, word

    def translate(self, text: str) -> str:
        """A text that is too long, or can be read in too many ways, stays as it is."""
        if len(text) > _LONGEST:
            return text
        likely = [
            each
            for longest, each in self._all
            if longest in text and all(literal in text for literal in each.literals)
        ]
        try:
            return _Search(self, likely, text).best(0, len(text), 0).text
        except _TooHard:
            return text


class _Search:
    def __init__(self, templates: Templates, likely: list[_Template], text: str) -> None:
        self.templates, self.likely, self.text = templates, likely, text
        self.steps = 0
        self.known: dict[tuple[int, int, bool], _Reading] = {}
        self.quoted = {n for m in _QUOTED.finditer(text) for n in range(m.start() + 1, m.end())}
        joints = {match.start() for match in _JOINT.finditer(text)}
        # A part may also be added after a mere space.
        for start in {each.literals[0] for each in likely if _ADDED.match(each.literals[0])}:
            joints |= {match.start() for match in re.finditer(f" {re.escape(start)}", text)}
        self.joints = sorted(joints - self.quoted)

    def best(self, start: int, end: int, depth: int, in_parts: bool = True) -> _Reading:
        text = self.text[start:end]
        core = text.strip(EDGES)
        if not core or start in self.quoted:
            return _Reading(0, text)
        if core != text:
            lead = text.index(core)
            inner = self.best(start + lead, start + lead + len(core), depth, in_parts)
            return inner._replace(text=text[:lead] + inner.text + text[lead + len(core) :])
        key = start, end, in_parts
        if key not in self.known:
            if depth > _DEEPEST:
                raise _TooHard
            readings = (self._in_parts if in_parts else self._whole)(start, end, depth + 1)
            self.known[key] = max(readings, key=lambda reading: reading.letters)
        return self.known[key]

    def _step(self) -> None:
        self.steps += 1
        if self.steps > _MOST_STEPS:
            raise _TooHard

    def _in_parts(self, start: int, end: int, depth: int) -> Iterator[_Reading]:
        yield (whole := self.best(start, end, depth, in_parts=False))
        # From the right, so that each tail is known already and a long list nests no deeper.
        for joint in reversed(self.joints):
            if start < joint < end:
                self._step()
                head = self.best(start, joint, depth, in_parts=False)
                if head.is_open and self.text[joint] not in ";:":
                    continue
                if head.letters or not whole.is_open:
                    tail = self.best(joint, end, depth)
                    yield _Reading(head.letters + tail.letters, head.text + tail.text, tail.is_open)

    def _whole(self, start: int, end: int, depth: int) -> Iterator[_Reading]:
        text = self.text[start:end]
        figure = self.templates.figure(text)
        yield _Reading(int(figure != text), figure)
        for each in self.likely:
            first, last = each.literals[0], each.literals[-1]
            if not each.blanks:
                if text == first:
                    yield _Reading(2 * len(text), _filled(each.translation, {}))
            elif text.startswith(first) and text.endswith(last):
                for spans in self._spans(each.literals[1:-1], start + len(first), end - len(last)):
                    if (start, end) not in spans and self._keeps_quotes(each, spans):
                        yield self._read(each, spans, depth)

    def _spans(self, between: list[str], start: int, end: int) -> Iterator[list[tuple[int, int]]]:
        """Each way to place the blanks around these literals."""
        self._step()
        if not between:
            if start <= end:
                yield [(start, end)]
            return
        literal = between[0]
        at = self.text.find(literal, start, end)
        while at >= 0:
            for rest in self._spans(between[1:], at + len(literal), end):
                yield [(start, at), *rest]
            at = self.text.find(literal, at + 1, end)

    def _keeps_quotes(self, template: _Template, spans: list[tuple[int, int]]) -> bool:
        """Only a template with quotes of its own has a blank that begins or ends within quotes."""
        has_quotes = any(_OPENING_QUOTE.search(literal) for literal in template.literals)
        return has_quotes or all(self.quoted.isdisjoint(span) for span in spans)

    def _read(self, template: _Template, spans: list[tuple[int, int]], depth: int) -> _Reading:
        parts = [
            self._blank(blank, *span, depth)
            for blank, span in zip(template.blanks, spans, strict=True)
        ]
        # A mere "is" or "of" proves nothing within an unknown sentence, or a user's text.
        if sum(map(str.isalpha, "".join(template.literals))) <= _SLIGHT and (
            any(not part.letters and _is_a_phrase(part.text) for part in parts)
            or any(part.letters and part.is_open for part in parts[:-1])
        ):
            return _Reading(-1, "")
        # Less one, so that a single template wins over several that say as much.
        letters = 2 * sum(map(len, template.literals)) - 1 + sum(part.letters for part in parts)
        values = {blank: part.text for blank, part in zip(template.blanks, parts, strict=True)}
        is_open = parts[-1].is_open and not template.literals[-1]
        return _Reading(letters, _filled(template.translation, values), is_open)

    def _blank(self, blank: str, start: int, end: int, depth: int) -> _Reading:
        text = self.text[start:end]
        if blank.startswith("given"):
            return _Reading(0, text, start + 1 not in self.quoted and not text.startswith("--"))
        if blank.startswith("word") and (word := self.templates.word(text)):
            return _Reading(len(text), word)
        return self.best(start, end, depth)


def _is_a_phrase(text: str) -> bool:
    return " " in _QUOTED.sub("", _OPTION.sub("", text)).strip()


def _filled(translation: str, values: Mapping[str, str]) -> str:
    return _BLANK.sub(lambda m: values.get(m[1], m[0]) if m[1] else m[0][0], translation)

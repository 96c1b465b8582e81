"""Text files: their encoding, and their lines."""

from __future__ import annotations

import codecs
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import IO, NamedTuple

from engine.refusals import quoted
from ledger.files.reading import code_pages, limits
from ledger.files.reading.refusals import AmbiguousInput
from ledger.refusals import UnreadableFile

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_START = 400
_CHUNK = 2**20
# What UTF-8, DOS, Macintosh and other code pages look like when read as Windows-1252.
_NOT_WINDOWS_1252 = re.compile(
    "[ÂÃÅ][\x80-\xbf€‚ƒ„…†‡ˆ‰Š‹ŒŽ‘’“”•–—˜™š›œžŸ]|â€"
    "|(?<=[A-Za-z])[‚ƒ„†‡ˆ‰Ÿ”³¹¿ŠŽ](?=[a-z])|(?<=[a-z])[‚ŠŽŸ]|[À-ÿ]{4}"
)
_WORD = re.compile(rb"(?<![A-Za-z\x80-\xff])[A-Za-z]{0,30}+[\x80-\xff][A-Za-z\x80-\xff]{0,30}")
_MOST_WORDS, _MOST_LINES = 1_000, 50_000
_CLEARLY = 2  # less odd than Windows-1252
_NOT_ASCII = re.compile(r"[^\x00-\x7f]")
_CELL_END = re.compile(r'[\n\r;,\t|"]|  ')
_UNDECODED = "\udc80"
codecs.register_error("policy-ledger-mark", lambda e: (_UNDECODED, getattr(e, "end", 0)))


class Text(NamedTuple):
    """A file that is known to decode, and to keep within the limits."""

    file: IO[bytes]
    encoding: str
    lacks_last_line_end: bool = False
    example: str = ""  # the first cell that is not plain ASCII
    is_guessed: bool = False

    @property
    def notes(self) -> list[str]:
        if not self.is_guessed:
            return []
        return [
            f"The encoding is taken to be Windows-1252, which gives {quoted(self.example)}. "
            "If that is misspelled, name another with --encoding."
        ]

    @contextmanager
    def lines(self) -> Iterator[IO[str]]:
        """The text from its start. Every kind of line end comes as a line feed."""
        with open(self.file.fileno(), "rb", closefd=False) as own:
            own.seek(0)
            yield io.TextIOWrapper(own, self.encoding, "policy-ledger-mark")


class _Misfit(Exception):
    """The encoding does not suit this line."""


def marked_encoding(content: bytes, stated: str | None = None) -> str | None:
    """What a byte-order mark says; else `stated`; else UTF-16 if it shows by its zero bytes."""
    start = content[:_START]
    found = next((name for mark, name in _MARKS if start.startswith(mark)), stated)
    if found is None and start.count(0) > len(start) // 4:
        return "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    return found


def read_text(file: IO[bytes], stated: str | None) -> Text:
    """A byte-order mark decides; then `stated`; then UTF-8 if all of it fits; then Windows-1252.

    Unless the encoding is stated, a text that looks garbled is refused.
    """
    file.seek(0)
    declared = marked_encoding(file.read(_START), stated)
    if declared == "utf-8-sig" and stated and codecs.lookup(stated).name == code_pages.TWICE:
        declared = stated
    try:
        return _checked(Text(file, declared or "utf-8"), is_stated=bool(stated))
    except (_Misfit, UnicodeError) as misfit:
        line = misfit.args[0] if isinstance(misfit, _Misfit) else 1
    if declared:
        raise UnreadableFile(f"this is not {declared}; see --encoding", place=f"line {line}")
    words = _words(file)
    try:
        text, fits = _checked(Text(file, "cp1252", is_guessed=True)), True
    except _Misfit as misfit:
        line, fits = max(line, misfit.args[0]), False
    ranks = code_pages.ranked(words)
    own = next(oddness for oddness, page in ranks if page == "cp1252")
    if fits and own - ranks[0][0] < _CLEARLY:
        return text
    raise _other_code_page(words, ranks, line)


def _words(file: IO[bytes]) -> dict[bytes, int]:
    """The first words that are not plain ASCII, each with its line."""
    found: dict[bytes, int] = {}
    with open(file.fileno(), "rb", closefd=False) as own:
        own.seek(0)
        # Latin-1 keeps each byte, and a Macintosh's line ends count too.
        lines = iter(partial(io.TextIOWrapper(own, "latin-1").readline, limits.LONGEST_LINE), "")
        accented = (pair for pair in enumerate(lines, 1) if not pair[1].isascii())
        for line, text in islice(accented, _MOST_LINES):
            for word in _WORD.findall(text.encode("latin-1"))[:_MOST_WORDS]:
                found.setdefault(word, line)
            if len(found) >= _MOST_WORDS:
                break
    return found


def _other_code_page(
    words: dict[bytes, int], ranks: list[tuple[int, str]], line: int
) -> AmbiguousInput:
    def read(word: bytes, page: str) -> str:
        return word.decode(page, "replace")

    best = ranks[0][1]
    if best == "cp1252" or any(code_pages.GARBLED.search(read(word, "cp1252")) for word in words):
        cause = (
            "the text is neither UTF-8 nor Windows-1252 throughout; name its encoding, as in "
            "--encoding cp1252, or if two files were joined, save each as UTF-8"
        )
        return AmbiguousInput(cause, place=f"line {line}")
    word = max(
        words,
        key=lambda w: code_pages.oddness(read(w, "cp1252")) - code_pages.oddness(read(w, best)),
    )
    # A second code page is worth naming if it is nearly as likely, and reads a word otherwise.
    offers = [f"--encoding {best} reads {quoted(read(word, best))}"]
    for oddness, page in ranks[1:]:
        differing = [other for other in (word, *words) if read(other, page) != read(other, best)]
        if differing and page != "cp1252" and oddness - ranks[0][0] < _CLEARLY:
            offers.append(f"--encoding {page} reads {quoted(read(differing[0], page))}")
            break
    garbled = quoted(read(word, "cp1252"))
    cause = (
        f"the text is not UTF-8, and looks garbled as Windows-1252: {garbled}; "
        f"{'; '.join(offers)}; --encoding cp1252 takes it as it stands"
    )
    return AmbiguousInput(cause, place=f"line {words[word]}")


def _checked(text: Text, is_stated: bool = False) -> Text:
    line, rest, example = 1, "", ""
    with text.lines() as stream:
        while chunk := stream.read(_CHUNK):
            chunk = rest + chunk
            if "\0" in chunk:
                place = line + chunk.count("\n", 0, chunk.index("\0"))
                cause = "this is neither text nor a workbook, or it is damaged"
                raise UnreadableFile(cause, place=f"line {place}")
            if not chunk.isascii():
                odd = _NOT_WINDOWS_1252.search(chunk) if text.is_guessed else None
                if (at := odd.start() if odd else chunk.find(_UNDECODED)) >= 0:
                    raise _Misfit(line + chunk.count("\n", 0, at))
                if text.is_guessed:
                    example = example or _example(chunk)
                elif not is_stated:
                    _refuse_garbled(chunk, line, text.encoding)
            lines = chunk.split("\n")
            longest = max(lines, key=len)
            place = line + lines.index(longest)
            what = "characters in a line"
            limits.require(len(longest), limits.LONGEST_LINE, what, f"line {place}")
            line, rest = line + len(lines) - 1, lines[-1]
            limits.require(line - 2, limits.MOST_ROWS, "rows")
    return text._replace(lacks_last_line_end=bool(rest), example=example)


def _example(chunk: str) -> str:
    """A name tells most, and a name is rarer than a heading or an event's word."""
    places = islice(_NOT_ASCII.finditer(chunk), 200)
    cells = Counter(_cell_at(chunk, match.start()) for match in places)
    return max(
        cells, key=lambda cell: (cell.istitle() or cell.isupper(), " " in cell, -cells[cell])
    )


def _cell_at(chunk: str, at: int) -> str:
    before, after = chunk[max(0, at - 40) : at], chunk[at : at + 40]
    return (_CELL_END.split(before)[-1] + _CELL_END.split(after)[0]).strip()


def _refuse_garbled(chunk: str, line: int, encoding: str) -> None:
    """Sound Unicode, of letters that an earlier program had misread."""
    is_suspect = any(sign in chunk for sign in "ÂÃÄÅâ")
    garbled = code_pages.GARBLED.search(chunk) if is_suspect else None
    if (at := garbled.start() if garbled else chunk.find("\ufffd")) < 0:
        return
    cell, name = _cell_at(chunk, at), encoding.removesuffix("-sig")
    if garbled and name == "utf-8" and (mended := code_pages.mended(cell)) != cell:
        cause = f"was saved as UTF-8 twice; --encoding {code_pages.TWICE} reads {quoted(mended)}"
    else:
        cause = "was garbled before this file was saved; export it anew"
    raise AmbiguousInput(
        f"{quoted(cell)} {cause}; --encoding {name} takes it as it stands",
        place=f"line {line + chunk.count(chr(10), 0, at)}",
    )

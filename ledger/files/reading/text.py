"""Text files: their encoding, and their lines."""

from __future__ import annotations

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, NamedTuple

from ledger.files.reading import limits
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
_UNDECODED = "\udc80"
codecs.register_error("policy-ledger-mark", lambda e: (_UNDECODED, getattr(e, "end", 0)))


class Text(NamedTuple):
    """A file that is known to decode, and to keep within the limits."""

    file: IO[bytes]
    encoding: str
    lacks_last_line_end: bool = False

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
    """A byte-order mark decides; then `stated`; then UTF-8 if all of it fits; then Windows-1252."""
    file.seek(0)
    declared = marked_encoding(file.read(_START), stated)
    line = 0
    for encoding in [declared] if declared else ["utf-8", "cp1252"]:
        try:
            return _checked(Text(file, encoding), is_guess=not declared and encoding == "cp1252")
        except _Misfit as misfit:
            line = max(line, misfit.args[0])
        except UnicodeError:
            line = 1
    if declared:
        raise UnreadableFile(f"this is not {declared}; see --encoding", place=f"line {line}")
    raise AmbiguousInput(
        "the text is neither UTF-8 nor Windows-1252 throughout; name its encoding, "
        "as in --encoding cp850 or --encoding mac-roman",
        place=f"line {line}",
    )


def _checked(text: Text, is_guess: bool) -> Text:
    line, rest = 1, ""
    with text.lines() as stream:
        while chunk := stream.read(_CHUNK):
            chunk = rest + chunk
            if "\0" in chunk:
                place = line + chunk.count("\n", 0, chunk.index("\0"))
                cause = "this is neither text nor a workbook, or it is damaged"
                raise UnreadableFile(cause, place=f"line {place}")
            if not chunk.isascii():
                odd = _NOT_WINDOWS_1252.search(chunk) if is_guess else None
                if (at := odd.start() if odd else chunk.find(_UNDECODED)) >= 0:
                    raise _Misfit(line + chunk.count("\n", 0, at))
            lines = chunk.split("\n")
            longest = max(lines, key=len)
            place = line + lines.index(longest)
            what = "characters in a line"
            limits.require(len(longest), limits.LONGEST_LINE, what, f"line {place}")
            line, rest = line + len(lines) - 1, lines[-1]
            limits.require(line - 2, limits.MOST_ROWS, "rows")
    return text._replace(lacks_last_line_end=bool(rest))

"""Files that hold no rows that we can read: what each is, and the way out."""

from __future__ import annotations

import re
from collections import Counter

from ledger.files.reading.cells import trimmed
from ledger.files.reading.text import marked_encoding

_SAVE = "open it in a spreadsheet program and save it as xlsx or CSV"
_WHATEVER = "whatever its name ends in"
_BY_FIRST_BYTES = {
    rb"SQLite format 3": "this is a database; to use a ledger, name it with --db",
    rb"%PDF": "this is a PDF; save the data as CSV or xlsx",
    rb"\x1f\x8b": "this file is packed with gzip; unpack it",
    rb"\x09[\x00\x02\x04][\x04\x06]\x00": f"this is a sheet of Excel 4 or earlier; {_SAVE}",
    rb"[\x03\x30\x83\x8b].[\x01-\x0c][\x01-\x1f]...\x00": f"this is a dBase table; {_SAVE}",
}
_BY_FIRST_TEXT = {
    r"\[\s*\{": "this is a JSON list; JSON Lines has one object a line, with no brackets or commas",
    r"<.*urn:schemas-microsoft-com:office:spreadsheet(?!.*<table\b[^>]*>\s*<(tr|col)\b)": (
        f"this is XML, a spreadsheet in the form of Excel 2003, {_WHATEVER}; {_SAVE}"
    ),
    r"<.*<office:document\b": f"this is XML, a flat OpenDocument file; {_SAVE}",
    r"(<.*)?<(!doctype\s+html|html|head|meta|body|table|style|div|h[1-6])[\s>]|MIME-Version:": (
        f"this is a web page, {_WHATEVER}; {_SAVE}"
    ),
    r"<[?!]|<[a-z][\w:.-]*(\s[^<>]*)?>\s*<": f"this is XML; {_SAVE}",
    r"ID;P[\w ]*(;[A-Z])*\s+[A-Z];": f"this is a spreadsheet in the form SYLK; {_SAVE}",
    r"TABLE\s+0,1\s": f"this is a spreadsheet in the form DIF; {_SAVE}",
    r"\{\\rtf": "this is a text document (RTF); copy its table into a spreadsheet",
}
_BY_MEMBER = {
    "xl/workbook.bin": (
        "this is a binary Excel workbook (xlsb), whose error cells and number formats "
        "cannot be checked; open it and save it as xlsx"
    ),
    "index/document.iwa": "this is a file of Apple Numbers; export it as xlsx",
    "word/document.xml": "this is a Word document; copy its table into a spreadsheet",
}
_TABLE = re.compile(r"<table[\s>].*<t[dh][\s>]", re.I | re.S)
_FIXED_WIDTH = (
    "this is a fixed-width file, with no delimiter between its columns; open it in a spreadsheet "
    "program as fixed width, with policy numbers as text, give each column a heading, "
    "and save it as xlsx"
)
SAMPLE = 2**15


def by_start(start: bytes) -> str | None:
    """What a file is, if its first bytes show that it is no list."""
    text = trimmed(_text(start))
    causes = [cause for mark, cause in _BY_FIRST_BYTES.items() if re.match(mark, start, re.S)]
    causes += [cause for mark, cause in _BY_FIRST_TEXT.items() if re.match(mark, text, re.I | re.S)]
    return causes[0] if causes else None


def by_members(names: set[str]) -> str:
    """What an archive is that holds no xlsx or ods."""
    causes = (cause for member, cause in _BY_MEMBER.items() if member in names)
    return next(causes, "this archive is no xlsx or ods; unpack it, or save it as xlsx")


def without_headings(start: bytes) -> str | None:
    """What a text is in which no header was found."""
    text = _text(start)
    if _TABLE.search(text):
        return f"this is a web page, {_WHATEVER}; {_SAVE}"
    lines = [line for line in text.splitlines()[:200] if sum(map(str.isdigit, line)) >= 6]
    lines = lines[: -1 if len(start) >= SAMPLE else None]
    # A comma may stand in a name or an amount, but hardly three in each line.
    plain = [line for line in lines if not re.search(r"[;\t|]|,.*,.*,", line)]
    if not plain or len(plain) < 0.8 * len(lines):
        return None
    length, alike = Counter(map(len, plain)).most_common(1)[0]
    starts = Counter(gap.end() for line in plain for gap in re.finditer(r"(?<=\S)  +", line))
    is_aligned = any(count >= 0.6 * len(plain) for count in starts.values())
    are_records = length >= 20 and alike >= max(2, 0.6 * len(plain)) and "," not in plain[-1]
    return _FIXED_WIDTH if is_aligned or are_records else None


def _text(start: bytes) -> str:
    return start.decode(marked_encoding(start) or "latin-1", "replace")

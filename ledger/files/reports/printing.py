"""How a sheet goes on paper: A4, as wide as the page, with a title and page numbers."""

from __future__ import annotations

import re
from datetime import date
from typing import Any

from ledger.files.reports.headings import Wording

_A4 = 9
_WIDEST_UPRIGHT = 115  # characters, which then print at about eight points
_LONGEST_HEADER = 240  # with its codes, a header has at most 255 characters


def set_up_page(
    sheet: Any, title: str, remark: str, wording: Wording, width: float, one_page: bool = False
) -> None:
    """`width` is that of all columns, in characters. `remark` follows the date at the foot."""
    sheet.set_paper(_A4)
    if width > _WIDEST_UPRIGHT and not one_page:
        sheet.set_landscape()
    sheet.fit_to_pages(1, 1 if one_page else 0)
    sheet.set_margins(left=0.6, right=0.5, top=0.9, bottom=0.8)
    # A wide sheet shrinks, and its title should not.
    unscaled = {"margin": 0.4, "scale_with_doc": False}
    sheet.set_header(f"&L&B{_as_text(title)}", unscaled)
    written = wording.frame("Written on {}", wording.day(date.today()))
    foot = _as_text(" · ".join(filter(None, [written, remark])))
    sheet.set_footer(f"&L&8{foot}&R&8{wording.frame('Page {} of {}', '&P', '&N')}", unscaled)


def _as_text(text: str) -> str:
    """In a header, & begins a code, such as &F for the file's name."""
    text = "".join(filter(str.isprintable, " ".join(text.split())))[:_LONGEST_HEADER]
    while True:
        # XlsxWriter takes even &&G and &&[Page] for codes, so bold goes off and on in between.
        escaped = re.sub(r"&&(?=[G\[])", "&&&B&B", text.replace("&", "&&"))
        if len(escaped.encode("utf-16-le")) <= 2 * _LONGEST_HEADER:
            return escaped
        text = text[:-2] + "…"

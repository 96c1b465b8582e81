"""The characters that banks take in an order's text and ids."""

from __future__ import annotations

import re
import unicodedata

_PLAIN = str.maketrans(
    {
        **dict.fromkeys("‘’‚‛‹›′ʼʻ", "'"),
        **dict.fromkeys("“”„‟″", '"'),
        **dict.fromkeys("‐‑‒–—―−", "-"),
        **dict.fromkeys("\u00ad\u200b\u200e\u200f\u2060\ufeff", ""),  # invisible
        "…": "...",
        "ﬁ": "fi",
        "ﬂ": "fl",
    }
)
_UNFIT = re.compile("[^\u0020-\u007e\u00a0-\u017fȘșȚț€]")
_ID = re.compile(r"(?![/ ])(?!.*//)[A-Za-z0-9'()+,\-./:? ]{1,35}(?<![/ ])")


def fit_text(text: str) -> str:
    """The same words in the banks' characters, as far as that changes no letter."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_PLAIN))
    return " ".join(text.split())


def unfit_characters(text: str) -> str:
    """Those that are left after fitting, each once."""
    return "".join(dict.fromkeys(_UNFIT.findall(fit_text(text))))


def is_id(text: str) -> bool:
    return bool(_ID.fullmatch(text))

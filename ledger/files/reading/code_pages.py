"""Which code page makes names of a file's bytes, and text that was saved as UTF-8 twice.

Libraries that detect encodings need running text. A list has a few accented letters, in names.
"""

from __future__ import annotations

import codecs
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

# Among equals the first is taken. For German and French, cp437 and cp850 are alike.
CODE_PAGES = (
    *("cp1252", "cp850", "mac-roman", "cp1250", "cp437"),
    *("cp852", "iso-8859-2", "cp1254", "cp1251"),
)
TWICE = "utf-8-twice"

_USUAL = "äöüéèàçßâêîôûëïáíóúñ"
_ALPHABETS = (
    *("äöüßéèàçâêîôûùëïœÿ", "áéíóúñüàèòïç", "ãõáéíóúâêôàç", "àèéìòù", "åäöéü", "æøåéü"),
    *("áéíóúýðþæö", "čćđšžäöü", "áéíóúůýčďěňřšťžäôľĺŕöü", "ąćęłńóśźżöü", "áéíóöőúüű"),
    *("ăâîşţ", "çğıöşüâî"),
)
_VOWELS = "aeiouyäöüàáâãåæèéêëìíîïòóôõøùúûýÿœąęěőűůăı"
# Signs that stand before or after a word, or between two.
_OPENING, _CLOSING, _BETWEEN = "„“‘«»‹›€£§¿¡", "“”‘«»‹›°ºª€…®™²†", "’´–—·\xa0\xad"
# Letters in a place where their languages do not put them, in lower case.
_MISPLACED = re.compile(
    r"[aeiou][äöüøåæ]|[äö]e|[äöü][ao]|[öü]i|^[ßèêìòùûïëñ]|[^aeiouäöü]ß|[bdfghklmstw]žu"
    r"|(?:ei|au|ie)á|[aeiou]á$|aè|[ei]è$|è[aeiouk]|ê[^tmvlncsqp]|[ìòù][a-z]|oó|[ie]ô|ô[vzgr]|ôs$"
    r"|ñ(?![aeiouáéíó])|ã(?![oes]|$)|õ(?!e)|ø[aouáí]|œ(?![uil])|yý|[aeiouy]þ|^þ[aeiu]|oða"
    r"|[^hc]ône$|[^rp]ôle$"
)
_CONTINUED = "[\x80-\xbf€‚ƒ„…†‡ˆ‰Š‹ŒŽ‘’“”•–—˜™š›œžŸ]"
_ONCE_TOO_OFTEN = re.compile(f"[Â-ß]{_CONTINUED}|[à-ï]{_CONTINUED}{{2}}")
# Only what no sound text has: "Fuß“" would pass for a letter of another script.
GARBLED = re.compile(f"[ÂÃ]{_CONTINUED}|â€|[ÄÅ]{_CONTINUED}(?=[a-z])|(?<=[a-z])[ÄÅ]{_CONTINUED}")


def oddness(word: str) -> int:
    """How unlike a name or word of a European language this is. 0 is nothing odd."""
    low = word.replace("İ", "I").lower()
    if re.fullmatch("[^a-z]*[а-я]{3}[^a-z]*", low):
        return int(not (word.istitle() or word.isupper() or word.islower())) * 4 + 1
    letters = {letter for letter in low if letter.isalpha() and not letter.isascii()}
    score = 0 if any(letters <= set(alphabet) for alphabet in _ALPHABETS) else 4
    score += 3 * len(_MISPLACED.findall(low)) + bool(letters - set(_USUAL))
    for at, sign in enumerate(word):
        if sign.isascii():
            continue
        before, after = word[at - 1 : at], word[at + 1 : at + 2]
        if not sign.isalpha() or sign in "ºªµˆ":
            score += _sign_oddness(sign, before.isalpha(), after.isalpha())
            score += 2 * (sign == "\xa0" and before.isalpha() and after.islower())
            continue
        if sign.isupper():
            score += 4 * before.islower() + 2 * (before.isupper() and after.islower())
        elif sign != "ß":
            score += 2 * (after.isupper() or (at > 1 and word[:at].isupper())) + (at == 0)
        # A consonant between two others more likely stands for a vowel: Kšnig.
        is_crowded = before and after and not set(low[at - 1 : at + 2]) & set(_VOWELS)
        score += 2 * bool(is_crowded or (low[at] in "šž" and low[at + 1 : at + 2] == "r"))
    return score


def _sign_oddness(sign: str, follows_letter: bool, precedes_letter: bool) -> int:
    if sign == "\ufffd" or unicodedata.category(sign) == "Cc":
        return 20
    if sign in _BETWEEN or not (follows_letter or precedes_letter):
        return 0
    if follows_letter and precedes_letter:
        return 6
    if sign in (_CLOSING if follows_letter else _OPENING):
        # One that opens or closes nothing may be a capital: …zdemir, €berli, £ukasz.
        return 3 if sign in "€£†‘" else 1
    return 5


def ranked(words: Iterable[bytes]) -> list[tuple[int, str]]:
    """Each code page with the oddness of these words in it, the likeliest first."""
    words = list(words)
    found = [
        (sum(oddness(word.decode(page, "replace")) for word in words), page) for page in CODE_PAGES
    ]
    return sorted(found, key=lambda pair: pair[0])


def mended(text: str) -> str:
    """Müller from MÃ¼ller. Sound words beside it stay as they are."""

    def once(match: re.Match[str]) -> str:
        raw = b"".join(s.encode("latin-1" if s < "\u0100" else "cp1252") for s in match[0])
        letter = raw.decode(errors="replace")
        return letter if letter < "\u0250" or "\u1e00" <= letter < "\u2200" else match[0]

    return _ONCE_TOO_OFTEN.sub(once, text)


def _decode_twice(content: Any, errors: str = "strict") -> tuple[str, int]:
    return mended(bytes(content).decode("utf-8", errors)).removeprefix("\ufeff"), len(content)


class _TwiceDecoder(codecs.BufferedIncrementalDecoder):
    def _buffer_decode(self, input: Any, errors: str, final: bool) -> tuple[str, int]:
        # What follows the last plain character may be the first half of a letter.
        whole = input if final else input.rstrip(bytes(range(128, 256)))
        return _decode_twice(whole or input[: len(input) * (len(input) > 2**20)], errors)


def _find_codec(name: str) -> codecs.CodecInfo | None:
    if name.replace("_", "-") != TWICE:
        return None
    return codecs.CodecInfo(
        codecs.utf_8_encode,
        _decode_twice,
        incrementalencoder=codecs.getincrementalencoder("utf-8"),
        incrementaldecoder=_TwiceDecoder,
        name=TWICE,
    )


# Python asks here only for an encoding that it does not know itself.
codecs.register(_find_codec)
